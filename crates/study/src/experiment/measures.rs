//! `[[measure]]`: what to measure, and what to judge it by.

use tailspice_evt::Tail;
use tailspice_netgen::{InputError, excerpt, suggest};

use super::budget::{read_rule, read_tolerance};
use super::field::{Field, Section};
use super::quantity::Unit;
use crate::plan::{Judge, Kind, Plan, Target};

pub(super) const KEYS: [&str; 13] = [
    "kind",
    "name",
    "max",
    "min",
    "tail",
    "judge",
    "window",
    "instances",
    "tolerance",
    "stop",
    "state",
    "unit",
    "on_failure",
];
const KINDS: [Kind; 7] = [
    Kind::PeakCurrent,
    Kind::CyclePower,
    Kind::AveragePower,
    Kind::ArrivalTime,
    Kind::Slack,
    Kind::Leakage,
    Kind::Spice,
];
const JUDGES: [(&str, Judge); 3] = [("worst", Judge::Worst), ("level", Judge::Level), ("mean", Judge::Mean)];
const MOST_MEASURES: usize = 256;

/// Gives `plan` its columns and targets.
pub(super) fn read(fields: &[Field], estimate: &Section, is_deck: bool, plan: &mut Plan) -> Result<(), InputError> {
    if let Some(field) = fields.get(MOST_MEASURES) {
        return Err(field.error(format!("there are more than {MOST_MEASURES} measures"), "split the experiment"));
    }
    for (column, field) in fields.iter().enumerate() {
        let section = field.section(&KEYS)?;
        let kind = read_kind(field, &section, is_deck)?;
        let name = section.read("name", Field::text)?.unwrap_or_else(|| kind.name().to_owned());
        if plan.columns.contains(&name) || ["corner", "index", "status"].contains(&name.as_str()) {
            return Err(
                field.error(format!("the name `{}` is taken", excerpt(&name)), "give this measure a `name` of its own")
            );
        }
        let unit = read_unit(&section, kind)?;
        let limit = |key: &str| section.read(key, |field| field.quantity(unit, -1e30..=1e30));
        let usual_judge = if kind == Kind::AveragePower { Judge::Mean } else { Judge::Worst };
        let breaks = section.read("on_failure", |field| field.choice(&[("error", false), ("breaks_limit", true)]))?;
        let target = Target {
            column,
            name: name.clone(),
            kind,
            unit: unit.symbol().to_owned(),
            tail: Tail::Upper,
            max: limit("max")?,
            min: limit("min")?,
            judge: section.read("judge", |field| field.choice(&JUDGES))?.unwrap_or(usual_judge),
            tolerance: read_tolerance(&section)?.or(read_tolerance(estimate)?),
            stop: read_rule(&section)?.or(read_rule(estimate)?),
            idle_value: None,
            breaks: breaks.unwrap_or(false),
        };
        if let Some(field) = section.get("on_failure").filter(|_| target.breaks && target.max.or(target.min).is_none())
        {
            return Err(field.error("there is no limit to break", "give the measure a `max` or a `min`"));
        }
        plan.targets.extend(tails(field, &section, target)?);
        plan.columns.push(name);
    }
    Ok(())
}

/// What must wait until the circuit has been read: its errors come first, and variation changes the usual judge.
pub(super) fn finish(fields: &[Field], plan: &mut Plan) -> Result<(), InputError> {
    if fields.is_empty() {
        return Err(InputError::new("the experiment has no measure", "add [[measure]] with kind = \"peak_current\""));
    }
    for target in plan.targets.iter_mut().filter(|target| plan.varies && target.judge == Judge::Worst) {
        if fields[target.column].section(&KEYS)?.get("judge").is_none() {
            target.judge = Judge::Level;
        }
    }
    Ok(())
}

fn read_kind(field: &Field, section: &Section, is_deck: bool) -> Result<Kind, InputError> {
    let missing = || field.error("the measure has no `kind`", suggest("", KINDS.map(Kind::name)));
    let kind = section.read("kind", |field| field.choice(&KINDS.map(|kind| (kind.name(), kind))))?;
    let kind = kind.or(is_deck.then_some(Kind::Spice)).ok_or_else(missing)?;
    if is_deck && (kind != Kind::Spice || section.get("name").is_none()) {
        let hint = "write kind = \"spice\" and the `name` of a .meas or of a scalar; `tailspice init DECK` lists them";
        return Err(field.error("a deck is measured by its own results", hint));
    }
    let is_supply = matches!(kind, Kind::PeakCurrent | Kind::CyclePower | Kind::AveragePower);
    let keys = [
        ("window", kind == Kind::PeakCurrent),
        ("instances", is_supply),
        ("state", kind == Kind::Leakage),
        ("unit", kind == Kind::Spice),
    ];
    match keys.into_iter().find_map(|(key, applies)| section.get(key).filter(|_| !applies)) {
        Some(field) => Err(field.error(format!("this does not apply to {}", kind.name()), "remove it")),
        None => Ok(kind),
    }
}

/// A deck's result has the unit that is named, or else the one that its limit is written in.
fn read_unit(section: &Section, kind: Kind) -> Result<Unit, InputError> {
    Ok(match kind {
        Kind::PeakCurrent => Unit::Ampere,
        Kind::CyclePower | Kind::AveragePower | Kind::Leakage => Unit::Watt,
        Kind::ArrivalTime | Kind::Slack => Unit::Second,
        Kind::Spice => {
            let named =
                section.read("unit", |field| field.choice(&Unit::PHYSICAL.map(|unit| (unit.symbol(), unit))))?;
            let written = ["max", "min"].into_iter().find_map(|key| Unit::written_in(&section.get(key)?.text().ok()?));
            named.or(written).unwrap_or(Unit::Number)
        }
    })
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
