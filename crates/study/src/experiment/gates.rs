//! An experiment on a gate netlist.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tailspice_netgen::{Circuit, Design, FileHash, InputError, Technology, Wiring};
use tailspice_runner::Setup;

use super::field::{Field, Section};
use super::{circuit, dies, metering, stimulus, technology};
use crate::plan::{CircuitSize, CornerPlan, Plan};
use crate::subject::gates::{Column, GateSetup};

/// Reads the circuit, its technology and its stimulus into `plan`, and gives a setup for each of its corners.
pub(super) fn resolve(root: &Section, plan: &mut Plan) -> Result<Vec<GateSetup>, InputError> {
    let circuit = root.section("circuit", &circuit::KEYS)?;
    let section = root.section("stimulus", &stimulus::KEYS)?;
    let mut technologies = Vec::new();
    for (name, section) in technology::corners(root)? {
        let (technology, resolved) = technology::read(&section)?;
        technologies.push((name, technology, resolved));
    }
    let sources = circuit::read(&circuit, &technologies[0].1)?;
    let netlist = &sources.netlist;
    let clock = section.read("clock", Field::text)?;
    let build = |technology: &Technology| Design::new(netlist, technology, clock.as_deref()).map(Arc::new);
    let first = build(&technologies[0].1)?;
    let stimulus = stimulus::read(&section, &first, plan.seed)?;
    let metering = metering::read(&root.list("measure"), plan, &first, &stimulus)?;
    let dies = dies::read(root, &section, &stimulus)?;
    let mut wiring = Wiring::default();
    (wiring.load, wiring.rails) = (stimulus.load, metering.rails);

    plan.settings = json!({
        "seed": plan.seed,
        "circuit": sources.resolved,
        "stimulus": stimulus.resolved,
        "measure": metering.resolved,
        "engine": { "step": plan.engine.step },
    });
    if let Some(variation) = &dies.variation {
        (plan.varies, plan.truncate, plan.settings["variation"]) = (true, variation.truncate, dies.resolved);
        let is_mean = |column: &Column| matches!(column, Column::Cycle { worse: None, .. });
        plan.settings["variation"]["means"] = metering.columns.iter().map(is_mean).collect();
    }
    let mut files: Vec<FileHash> = [netlist.files(), &stimulus.files].concat();
    files.extend(sources.spef.iter().map(|(file, _)| file.hash()));
    let mut circuits: BTreeMap<String, Arc<Circuit>> = BTreeMap::new();
    let mut setups: Vec<GateSetup> = Vec::new();
    for (name, technology, resolved) in technologies {
        // Corners that differ only in supply and temperature share their circuit.
        let mut structure = resolved.clone();
        (structure["vdd"], structure["temperature"]) = (Value::Null, Value::Null);
        if !circuits.contains_key(&structure.to_string()) {
            let design = if circuits.is_empty() { Arc::clone(&first) } else { build(&technology)? };
            wiring.parasitics = sources.parasitics(&design)?;
            circuits.insert(structure.to_string(), Arc::new(Circuit::new(design, &technology, &wiring)));
        }
        files.extend_from_slice(technology.models.files());
        let circuit = Arc::clone(&circuits[&structure.to_string()]);
        if let Some((variation, field)) = dies.variation.as_ref().zip(root.get("variation")) {
            variation.check(circuit.network(), &technology).map_err(|error| field.blame(error))?;
        }
        let mut setup = Setup::new(circuit, technology, stimulus.timing, metering.measures.clone());
        (setup.step, setup.timeout) = (plan.engine.step, plan.engine.timeout.map(Duration::from_secs_f64));
        (setup.variation, setup.leakage) = (dies.variation.clone(), metering.measures.len() < metering.columns.len());
        let (population, columns) = (stimulus.population.clone(), metering.columns.clone());
        setups.push(GateSetup { setup, population, columns, fixed: dies.fixed });
        plan.corners.push(CornerPlan { name, technology: resolved });
    }
    let circuit = &setups[0].setup.circuit;
    plan.circuit = CircuitSize::of(circuit);
    if plan.targets.iter().any(|target| target.kind.is_timing()) {
        plan.endpoints = circuit.endpoints().iter().map(|endpoint| endpoint.name.clone()).collect();
    }
    (plan.input_model, plan.states) =
        (dies.description.unwrap_or(stimulus.description), stimulus.states.map(str::to_owned));
    plan.warnings.extend(wiring.parasitics.iter().flat_map(|parasitics| parasitics.mismatches().to_vec()));
    plan.add_files(files);
    Ok(setups)
}
