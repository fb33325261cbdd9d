//! What each measure reads from a gate netlist, and from which supply rails.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tailspice_netgen::{Design, InputError, excerpt, suggest};
use tailspice_runner::{Measure, format_bits, parse_bits, select_names};

use super::field::{Field, Section};
use super::measures::KEYS;
use super::quantity::Unit;
use super::stimulus::Stimulus;
use crate::plan::{Kind, Plan};
use crate::subject::gates::Column;

pub(super) struct Metering {
    /// Those that are read from a cycle.
    pub measures: Vec<(String, Measure)>,
    pub columns: Vec<Column>,
    /// The metered rail of each instance.
    pub rails: Vec<usize>,
    pub resolved: Vec<Value>,
}

/// `fields` are the measures, which `plan` has already. It gains their idle values.
pub(super) fn read(
    fields: &[Field],
    plan: &mut Plan,
    design: &Design,
    stimulus: &Stimulus,
) -> Result<Metering, InputError> {
    let sections = fields.iter().map(|field| field.section(&KEYS)).collect::<Result<Vec<_>, _>>()?;
    let (rails, members) = meter(&sections, design)?;
    let mut all = Metering { measures: Vec::new(), columns: Vec::new(), rails, resolved: Vec::new() };
    for (column, section) in sections.iter().enumerate() {
        let rails = (0..members.len()).filter(|&rail| members[rail][column]).collect();
        let window = section.read("window", |field| field.quantity(Unit::Second, 1e-14..=0.1))?;
        let kind = plan.first_target(column).kind;
        let (measure, idle_value) = match kind {
            Kind::PeakCurrent => (Measure::PeakCurrent { rails, window }, None),
            Kind::CyclePower | Kind::AveragePower => (Measure::Power { rails }, None),
            Kind::ArrivalTime => (Measure::Arrival, Some(0.0)),
            Kind::Slack => (Measure::Slack { setup: stimulus.setup }, Some(stimulus.timing.period)),
            Kind::Leakage => {
                let state = section.read("state", |field| read_state(field, design))?;
                all.resolved.push(json!({ "name": plan.columns[column], "reads": "Leakage", "state": state.as_deref().map(format_bits) }));
                all.columns.push(Column::Leakage { state });
                continue;
            }
            Kind::Spice => {
                return Err(
                    fields[column].error("this kind reads a result of your own deck", "name one with circuit.deck")
                );
            }
        };
        plan.targets
            .iter_mut()
            .filter(|target| target.column == column)
            .for_each(|target| target.idle_value = idle_value);
        let instances = section.list("instances").iter().map(Field::text).collect::<Result<Vec<_>, _>>()?;
        all.resolved.push(json!({ "name": plan.columns[column], "reads": measure, "instances": instances }));
        all.columns.push(Column::Cycle {
            measure: all.measures.len(),
            worse: (kind != Kind::AveragePower).then(|| kind.worse()),
        });
        all.measures.push((plan.columns[column].clone(), measure));
    }
    Ok(all)
}

fn read_state(field: &Field, design: &Design) -> Result<Vec<bool>, InputError> {
    let (inputs, flip_flops) = (design.inputs().len(), design.flip_flops().len());
    parse_bits(field.text()?.trim()).filter(|bits| bits.len() == inputs + flip_flops).ok_or_else(|| {
        let stored =
            if flip_flops > 0 { format!(", then one for each of the {flip_flops} flip-flops") } else { String::new() };
        field.error(
            "this is not a state of the circuit",
            format!("write {inputs} bits in quotes, in the netlist's input order{stored}"),
        )
    })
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
