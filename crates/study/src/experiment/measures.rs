//! `[[measure]]`: what to measure, and what to judge it by.

use std::collections::BTreeMap;

use tailspice_evt::Tail;
use tailspice_netgen::{Design, InputError, excerpt, suggest};
use tailspice_runner::{Measure, select_names};

use super::budget::{read_rule, read_tolerance};
use super::field::{Field, Section};
use super::quantity::Unit;
use crate::plan::{Judge, Kind, Target};

const KEYS: [&str; 10] = ["kind", "name", "max", "min", "tail", "judge", "window", "instances", "tolerance", "stop"];
const KINDS: [(&str, Kind); 5] = [
    ("peak_current", Kind::PeakCurrent),
    ("cycle_power", Kind::CyclePower),
    ("average_power", Kind::AveragePower),
    ("arrival_time", Kind::ArrivalTime),
    ("slack", Kind::Slack),
];
const MOST_MEASURES: usize = 256;

pub(super) struct Measures {
    pub measures: Vec<(String, Measure)>,
    pub targets: Vec<Target>,
    /// The metered rail of each instance.
    pub rails: Vec<usize>,
    /// For each measure, its `instances` patterns.
    pub blocks: Vec<Vec<String>>,
}

pub(super) fn read(
    fields: &[Field],
    estimate: &Section,
    design: &Design,
    setup: f64,
    period: f64,
) -> Result<Measures, InputError> {
    if let Some(field) = fields.get(MOST_MEASURES) {
        return Err(field.error(format!("there are more than {MOST_MEASURES} measures"), "split the experiment"));
    }
    let sections = fields.iter().map(|field| field.section(&KEYS)).collect::<Result<Vec<_>, _>>()?;
    let (rails, members) = meter(&sections, design)?;
    let mut all = Measures { measures: Vec::new(), targets: Vec::new(), rails, blocks: Vec::new() };
    for (column, (field, section)) in fields.iter().zip(&sections).enumerate() {
        let missing = || field.error("the measure has no `kind`", suggest("", KINDS.map(|(name, _)| name)));
        let kind = section.read("kind", |field| field.choice(&KINDS))?.ok_or_else(missing)?;
        let name = section.read("name", Field::text)?.unwrap_or_else(|| kind.name().to_owned());
        if all.measures.iter().any(|(known, _)| *known == name)
            || ["corner", "index", "status"].contains(&name.as_str())
        {
            return Err(
                field.error(format!("the name `{}` is taken", excerpt(&name)), "give this measure a `name` of its own")
            );
        }
        let is_timing = matches!(kind, Kind::ArrivalTime | Kind::Slack);
        for (key, applies) in [("window", kind == Kind::PeakCurrent), ("instances", !is_timing)] {
            if let Some(field) = section.get(key).filter(|_| !applies) {
                return Err(field.error(format!("this does not apply to {}", kind.name()), "remove it"));
            }
        }
        let rails = (0..members.len()).filter(|&rail| members[rail][column]).collect();
        let (measure, unit, idle_value) = match kind {
            Kind::PeakCurrent => (
                Measure::PeakCurrent {
                    rails,
                    window: section.read("window", |field| field.quantity(Unit::Second, 1e-14..=0.1))?,
                },
                Unit::Ampere,
                None,
            ),
            Kind::CyclePower | Kind::AveragePower => (Measure::Power { rails }, Unit::Watt, None),
            Kind::ArrivalTime => (Measure::Arrival, Unit::Second, Some(0.0)),
            Kind::Slack => (Measure::Slack { setup }, Unit::Second, Some(period)),
        };
        let limit = |key: &str| section.read(key, |field| field.quantity(unit, -1e30..=1e30));
        let usual_judge = if kind == Kind::AveragePower { Judge::Mean } else { Judge::Worst };
        let target = Target {
            column,
            name: name.clone(),
            kind,
            unit: unit.symbol().to_owned(),
            tail: Tail::Upper,
            max: limit("max")?,
            min: limit("min")?,
            judge: section
                .read("judge", |field| {
                    field.choice(&[("worst", Judge::Worst), ("level", Judge::Level), ("mean", Judge::Mean)])
                })?
                .unwrap_or(usual_judge),
            tolerance: read_tolerance(section)?.or(read_tolerance(estimate)?),
            stop: read_rule(section)?.or(read_rule(estimate)?),
            idle_value,
        };
        all.targets.extend(tails(field, section, target)?);
        all.measures.push((name, measure));
        all.blocks.push(section.list("instances").iter().map(Field::text).collect::<Result<_, _>>()?);
    }
    Ok(all)
}

/// A target for each tail that is asked for, or that a limit lies in.
fn tails(field: &Field, section: &Section, target: Target) -> Result<Vec<Target>, InputError> {
    if target.min.zip(target.max).is_some_and(|(min, max)| min > max) {
        return Err(field.error("`min` is above `max`", "swap them"));
    }
    let asked = section.read("tail", |field| {
        field.choice(&[("upper", (true, false)), ("lower", (false, true)), ("both", (true, true))])
    })?;
    let leans_low = target.kind == Kind::Slack || (target.min.is_some() && target.max.is_none());
    let (upper, lower) = asked.unwrap_or((!leans_low, leans_low));
    if target.judge == Judge::Mean {
        return Ok(vec![Target { tail: if upper { Tail::Upper } else { Tail::Lower }, ..target }]);
    }
    let high = (upper || target.max.is_some()).then(|| Target { min: None, ..target.clone() });
    let low = (lower || target.min.is_some()).then(|| Target { tail: Tail::Lower, max: None, ..target.clone() });
    Ok(high.into_iter().chain(low).collect())
}

/// Instances that the same measures cover share a rail. Gives each instance's rail, and for each rail
/// which measures cover it.
fn meter(sections: &[Section], design: &Design) -> Result<(Vec<usize>, Vec<Vec<bool>>), InputError> {
    if sections.iter().all(|section| section.get("instances").is_none()) {
        return Ok((Vec::new(), vec![vec![true; sections.len()]]));
    }
    let names: Vec<&str> = design.instances().map(|(name, _)| name).collect();
    let whole: Vec<bool> = sections.iter().map(|section| section.get("instances").is_none()).collect();
    let mut covered = vec![whole; names.len()];
    for (column, section) in sections.iter().enumerate() {
        if let Some(field) = section.get("instances").filter(|field| field.list().is_empty()) {
            return Err(field.error("the list is empty", "name some instances, or remove the key"));
        }
        for field in section.list("instances") {
            let pattern = field.text()?;
            // The name of a block stands for all that is in it.
            let found = [select_names(&pattern, &names), select_names(&format!("{pattern}/*"), &names)].concat();
            if found.is_empty() {
                return Err(field.error(
                    format!("no instance matches `{}`", excerpt(&pattern)),
                    suggest(&pattern, names.iter().copied()),
                ));
            }
            found.into_iter().for_each(|instance| covered[instance][column] = true);
        }
    }
    let mut rails: BTreeMap<&[bool], usize> = covered.iter().map(|measures| (measures.as_slice(), 0)).collect();
    rails.values_mut().enumerate().for_each(|(place, rail)| *rail = place);
    Ok((
        covered.iter().map(|measures| rails[measures.as_slice()]).collect(),
        rails.keys().map(|measures| measures.to_vec()).collect(),
    ))
}
