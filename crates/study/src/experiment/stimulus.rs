//! `[stimulus]`: when the inputs move, and which vector pairs occur.

use std::collections::HashMap;

use serde_json::{Value, json};
use tailspice_netgen::{Design, FileHash, InputError, Logic, Timing, VectorPair};
use tailspice_runner::{InputGroup, InputModel, Transitions, VectorFile};

use super::field::{Field, Section};
use super::quantity::Unit;
use super::recording::{self, Recording};
use super::{inputs, states};
use crate::population::Population;

pub(super) const KEYS: [&str; 19] = [
    "slew",
    "period",
    "load",
    "clock",
    "setup",
    "input_delay",
    "probability",
    "activity",
    "inputs",
    "group",
    "joint",
    "min_activity",
    "vectors",
    "vcd",
    "state",
    "reset",
    "each_die",
    "die_vectors",
    "vector_search",
];
/// The keys that a file of vectors leaves nothing to say for.
const RANDOM_KEYS: [&str; 5] = ["probability", "activity", "inputs", "group", "joint"];

pub(super) struct Stimulus {
    pub timing: Timing,
    pub load: f64,
    pub setup: f64,
    pub population: Population,
    /// Whether the population is a list of the user's own pairs.
    pub is_listed: bool,
    /// The input model in words.
    pub description: String,
    /// Where the flip-flops' states come from, if there are any.
    pub states: Option<&'static str>,
    pub files: Vec<FileHash>,
    pub resolved: Value,
}

pub(super) fn read(section: &Section, design: &Design, seed: u64) -> Result<Stimulus, InputError> {
    let time = |key: &str, least: f64, most: f64| section.read(key, |field| field.quantity(Unit::Second, least..=most));
    let timing = Timing {
        slew: time("slew", 1e-14, 1e-5)?.unwrap_or(20e-12),
        period: time("period", 1e-12, 0.1)?.unwrap_or(1e-9),
        input_delay: time("input_delay", 0.0, 0.1)?.unwrap_or(0.0),
    };
    if let Some(field) = section
        .get("slew")
        .or(section.get("period"))
        .filter(|_| design.clock().is_some() && 2.0 * timing.slew >= timing.period)
    {
        return Err(
            field.error("the clock's edges take longer than its period", "make `slew` less than half of `period`")
        );
    }
    if let Some(field) = section.get("input_delay").filter(|_| timing.input_delay >= timing.period) {
        return Err(field.error("the inputs would switch after the cycle has ended", "make it less than `period`"));
    }
    let load = section.read("load", |field| field.quantity(Unit::Farad, 0.0..=1e-8))?.unwrap_or(1e-15);
    let setup = time("setup", -1e-3, 1e-3)?.unwrap_or(0.0);

    let names: Vec<&str> = design.inputs().collect();
    let mut reset = Vec::new();
    for (pattern, field) in section.read("reset", Field::entries)?.unwrap_or_default() {
        let level = field.flag()?;
        reset.extend(inputs::select(&field, pattern, &names)?.into_iter().map(|input| (input, level)));
    }
    let flip_flops = design.flip_flops().len();
    let reachable = section
        .read("state", |field| field.choice(&[("random", false), ("reachable", true)]))?
        .unwrap_or(!reset.is_empty());
    let start = (reachable && flip_flops > 0).then(|| states::after_reset(design, &reset));
    let mut states = (flip_flops > 0).then_some(if reachable { "reachable" } else { "random" });

    let recording = recording::read(section, design)?;
    let (model, mut description) = match &recording {
        Some(Recording { vectors: VectorFile::Stream(stream), replay: false, name, .. }) => {
            if let Some(other) = section.get("probability").or(section.get("activity")) {
                return Err(other.error(
                    "this has no effect beside a dump",
                    "remove it, or give single inputs rules under stimulus.inputs",
                ));
            }
            let (model, _) = random_inputs(section, design, Some(stream), &reset, start.as_ref(), seed)?;
            (model, format!("random inputs with the probabilities of the {} cycles in {name}", stream.len()))
        }
        Some(Recording { vectors, field, name, .. }) => {
            if let Some(other) = RANDOM_KEYS.iter().find_map(|key| section.get(key)) {
                return Err(other.error("this has no effect on vectors that are replayed", "remove it"));
            }
            let pairs = match vectors {
                VectorFile::Stream(stream) => states::replay(design, start.as_ref(), stream),
                VectorFile::Pairs(pairs) if pairs[0].first.len() > names.len() => {
                    states = Some("given");
                    pairs.clone()
                }
                VectorFile::Pairs(_) if start.is_some() => {
                    return Err(field.error(
                        "separate pairs lead to no state",
                        "write one vector a line, or end each first vector with the state",
                    ));
                }
                VectorFile::Pairs(pairs) => pairs.clone(),
            };
            let description =
                format!("the {} vector pair{} of {name}", pairs.len(), if pairs.len() == 1 { "" } else { "s" });
            (
                InputModel::new(&vec![Transitions([0.25; 4]); names.len()], flip_flops, vec![counted(pairs)], &[])?,
                description,
            )
        }
        None => random_inputs(section, design, None, &reset, start.as_ref(), seed)?,
    };
    let files = Vec::from_iter(recording.as_ref().map(|recording| recording.hash.clone()));
    let is_listed = recording.as_ref().is_some_and(|read| read.replay || matches!(read.vectors, VectorFile::Pairs(_)));
    let floor = section.read("min_activity", Field::fraction)?.unwrap_or(0.0);
    if floor > 0.0 {
        description += &format!(", at least {}% of them toggling", (floor * 1e4).round() / 100.0);
    }
    let blame =
        |error: InputError| section.get("min_activity").into_iter().fold(error, |error, field| field.blame(error));
    let population = Population::new(model.with_activity_floor(floor)).map_err(blame)?;

    let mut resolved = json!({
        "slew": timing.slew, "period": timing.period, "load": load, "clock": design.clock(), "setup": setup,
        "input_delay": timing.input_delay, "probability": section.read("probability", Field::fraction)?.unwrap_or(0.5),
        "activity": section.read("activity", Field::fraction)?, "min_activity": floor, "state": states,
        "vectors": files.first().map(|file| &file.hash), "vcd": recording.and_then(|recording| recording.options),
    });
    for key in ["inputs", "group", "joint", "reset"] {
        resolved[key] = section.get(key).map_or(Value::Null, |field| field.entry.to_json());
    }
    Ok(Stimulus { timing, load, setup, population, is_listed, description, states, files, resolved })
}

/// Each distinct pair, weighted by how often it occurs.
fn counted(pairs: Vec<VectorPair>) -> InputGroup {
    let inputs = (0..pairs[0].first.len()).collect();
    let mut places: HashMap<VectorPair, usize> = HashMap::new();
    let mut table: Vec<(VectorPair, f64)> = Vec::new();
    for pair in pairs {
        let place = *places.entry(pair).or_insert_with_key(|pair| {
            table.push((pair.clone(), 0.0));
            table.len() - 1
        });
        table[place].1 += 1.0;
    }
    InputGroup { inputs, table }
}

/// `observed` vectors give the probabilities of the inputs that have no rule.
fn random_inputs(
    section: &Section,
    design: &Design,
    observed: Option<&[Vec<bool>]>,
    reset: &[(usize, bool)],
    start: Option<&Logic>,
    seed: u64,
) -> Result<(InputModel, String), InputError> {
    let names: Vec<&str> = design.inputs().collect();
    let (mut transitions, has_rule): (Vec<Transitions>, Vec<bool>) =
        inputs::transitions(section, &names)?.into_iter().unzip();
    for (stream, input) in observed.into_iter().flat_map(|stream| (0..names.len()).map(move |input| (stream, input))) {
        if !has_rule[input] {
            transitions[input] = Transitions::observed(stream, input);
        }
    }
    for &(input, level) in reset.iter().filter(|(input, _)| !has_rule[*input]) {
        transitions[input] = Transitions::stationary(f64::from(u8::from(!level)), None)?;
    }
    let mut groups = Vec::new();
    for field in section.list("group") {
        let group = inputs::group(&field, &names)?;
        if let Some(&input) = group.inputs.iter().find(|&&input| has_rule[input]) {
            return Err(field.error(
                format!("input `{}` also has a rule under stimulus.inputs", names[input]),
                "give each input one rule",
            ));
        }
        groups.push(group);
    }
    let joint =
        section.list("joint").iter().map(|field| inputs::joint(field, &names)).collect::<Result<Vec<_>, _>>()?.concat();
    let build = |groups: Vec<InputGroup>| {
        let model = InputModel::new(&transitions, design.flip_flops().len(), groups, &joint);
        model.map_err(|error| {
            section.get("joint").or(section.get("group")).into_iter().fold(error, |error, field| field.blame(error))
        })
    };
    let is_plain = groups.is_empty() && joint.is_empty() && transitions.windows(2).all(|two| two[0] == two[1]);
    let description = match transitions.first() {
        Some(Transitions([_, rise, fall, high])) if is_plain && transitions[0] != Transitions([0.25; 4]) => {
            format!("random inputs of probability {:.3} and activity {:.3}", rise + high, rise + fall)
        }
        _ if is_plain => "uniformly random inputs".to_owned(),
        _ => "random inputs that follow the experiment's rules".to_owned(),
    };
    if let Some(start) = start {
        groups.push(states::reachable(design, start, &Population::new(build(groups.clone())?)?, seed));
    }
    Ok((build(groups)?, description))
}
