//! The keys of `[stimulus]` that say how likely each vector pair is.

use tailspice_netgen::{InputError, VectorPair, excerpt, suggest};
use tailspice_runner::{InputGroup, JointToggling, Transitions, parse_bits, select_names};

use super::field::{Field, Section};

const WIDEST_ONE_HOT: usize = 256;

/// The inputs that a name or pattern stands for; at least one.
pub(super) fn select(field: &Field, pattern: &str, names: &[&str]) -> Result<Vec<usize>, InputError> {
    let found = select_names(pattern, names);
    if found.is_empty() {
        return Err(
            field.error(format!("no input matches `{}`", excerpt(pattern)), suggest(pattern, names.iter().copied()))
        );
    }
    Ok(found)
}

/// The inputs of a rule's `inputs` list, in that order.
fn members(rule: &Field, section: &Section, names: &[&str]) -> Result<Vec<usize>, InputError> {
    let mut members = Vec::new();
    for field in section.list("inputs") {
        members.extend(select(&field, &field.text()?, names)?);
    }
    let mut distinct = members.clone();
    distinct.sort_unstable();
    distinct.dedup();
    if members.is_empty() || distinct.len() < members.len() {
        return Err(rule.error("the rule must name its inputs, each once", "write inputs = [\"a\", \"sel[*]\"]"));
    }
    Ok(members)
}

/// Each input's transitions, and whether a rule of its own gave them.
pub(super) fn transitions(stimulus: &Section, names: &[&str]) -> Result<Vec<(Transitions, bool)>, InputError> {
    let overall =
        (stimulus.read("probability", Field::fraction)?.unwrap_or(0.5), stimulus.read("activity", Field::fraction)?);
    let blame = |error: InputError| stimulus.get("activity").into_iter().fold(error, |error, field| field.blame(error));
    let mut all = vec![(Transitions::stationary(overall.0, overall.1).map_err(blame)?, false); names.len()];
    let mut rules = stimulus.read("inputs", Field::entries)?.unwrap_or_default();
    // Where patterns overlap, the one that spells out more wins.
    rules.sort_by_key(|(pattern, _)| {
        (!pattern.contains(['*', '?']), pattern.chars().filter(|c| !"*?".contains(*c)).count())
    });
    for (pattern, field) in rules {
        let rule = field.section(&["fixed", "probability", "activity", "transitions"])?;
        let (probability, activity) =
            (rule.read("probability", Field::fraction)?, rule.read("activity", Field::fraction)?);
        let transitions = match (rule.read("fixed", Field::flag)?, rule.get("transitions"), probability.or(activity)) {
            (Some(level), None, None) => Transitions::stationary(f64::from(u8::from(level)), None)?,
            (None, Some(list), None) => four_transitions(list)?,
            (None, None, Some(_)) => Transitions::stationary(probability.unwrap_or(overall.0), activity.or(overall.1))
                .map_err(|error| field.blame(error))?,
            _ => {
                return Err(field.error(
                    "the rule must say one thing",
                    "give `fixed`, or `transitions`, or `probability` and `activity`",
                ));
            }
        };
        for input in select(&field, pattern, names)? {
            all[input] = (transitions, true);
        }
    }
    Ok(all)
}

fn four_transitions(field: &Field) -> Result<Transitions, InputError> {
    let listed = field.list().iter().map(Field::fraction).collect::<Result<Vec<f64>, _>>()?;
    let four: [f64; 4] = listed
        .try_into()
        .map_err(|_| field.error("expected four probabilities", "list those of 0->0, 0->1, 1->0 and 1->1"))?;
    sums_to_one(field, four.iter().sum())?;
    Ok(Transitions(four))
}

fn sums_to_one(field: &Field, total: f64) -> Result<(), InputError> {
    // Thirds written to three places are meant to be thirds.
    if (total - 1.0).abs() > 2e-3 {
        return Err(field.error(format!("the probabilities add up to {total:.4}"), "they must add up to 1"));
    }
    Ok(())
}

/// One `[[stimulus.group]]`.
pub(super) fn group(field: &Field, names: &[&str]) -> Result<InputGroup, InputError> {
    let rule = field.section(&["inputs", "one_hot", "values", "transitions"])?;
    let inputs = members(field, &rule, names)?;
    let width = inputs.len();
    let bits = |row: &Field, text: &str| {
        let hint = || format!("write {width} bits, in the order of `inputs`; a transition is \"01->10\"");
        parse_bits(text.trim())
            .filter(|bits| bits.len() == width)
            .ok_or_else(|| row.error(format!("`{}` is not a value of the group", excerpt(text)), hint()))
    };
    let independent = |values: Vec<(Vec<bool>, f64)>| -> Vec<(VectorPair, f64)> {
        let pair = |(first, p): &(Vec<bool>, f64), (second, q): &(Vec<bool>, f64)| {
            (VectorPair { first: first.clone(), second: second.clone() }, p * q)
        };
        values.iter().flat_map(|first| values.iter().map(move |second| pair(first, second))).collect()
    };
    let table = match (rule.read("one_hot", Field::flag)?.unwrap_or(false), rule.get("values"), rule.get("transitions"))
    {
        (true, None, None) if width <= WIDEST_ONE_HOT => independent(
            (0..width).map(|hot| ((0..width).map(|bit| bit == hot).collect(), 1.0 / width as f64)).collect(),
        ),
        (false, Some(values), None) if values.entries()?.len() <= 4 * WIDEST_ONE_HOT => {
            let rows = values
                .entries()?
                .iter()
                .map(|(text, row)| Ok((bits(row, text)?, row.fraction()?)))
                .collect::<Result<Vec<_>, InputError>>()?;
            sums_to_one(values, rows.iter().map(|(_, probability)| probability).sum())?;
            independent(rows)
        }
        (false, None, Some(transitions)) => {
            let mut rows = Vec::new();
            for (text, row) in transitions.entries()? {
                let (first, second) = text.split_once("->").or_else(|| text.split_once(',')).unwrap_or((text, ""));
                rows.push((VectorPair { first: bits(&row, first)?, second: bits(&row, second)? }, row.fraction()?));
            }
            sums_to_one(transitions, rows.iter().map(|(_, probability)| probability).sum())?;
            rows
        }
        _ => {
            let hint = format!(
                "give `one_hot = true` (up to {WIDEST_ONE_HOT} inputs), or `values` (up to {}), or `transitions`",
                4 * WIDEST_ONE_HOT
            );
            return Err(field.error("the group must say one thing", hint));
        }
    };
    Ok(InputGroup { inputs, table })
}

/// One `[[stimulus.joint]]`, which holds for every two of its inputs.
pub(super) fn joint(field: &Field, names: &[&str]) -> Result<Vec<JointToggling>, InputError> {
    const MOST_INPUTS: usize = 1024;
    let rule = field.section(&["inputs", "toggle"])?;
    let inputs = members(field, &rule, names)?;
    match rule.read("toggle", Field::fraction)? {
        Some(both) if (2..=MOST_INPUTS).contains(&inputs.len()) => Ok((0..inputs.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .map(|(a, b)| JointToggling { inputs: [inputs[a], inputs[b]], both })
            .collect()),
        _ => Err(field.error(
            format!("the rule needs from 2 to {MOST_INPUTS} inputs, and `toggle`"),
            "`toggle` is the fraction of cycles in which any two both toggle",
        )),
    }
}
