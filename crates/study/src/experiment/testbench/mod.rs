//! An experiment on the user's own deck.

mod corners;
mod spreads;

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::json;
use tailspice_netgen::testbench::{DeckOptions, Testbench};
use tailspice_netgen::{InputError, excerpt};
use tailspice_runner::testbench::Bench;

use self::corners::Corner;
use self::spreads::Spreads;
use super::field::{Field, Section};
use super::{budget, measures, technology};
use crate::plan::{CornerPlan, EngineKind, Plan};
use crate::subject::testbench::TestbenchSetup;

const CIRCUIT_KEYS: [&str; 4] = ["deck", "spiceinit", "allow_shell", "netlist"];

/// Reads `[circuit]`, `[variation]` and the corners. `plan` comes with its name, seed, budgets, engine,
/// measures and the experiment file's hash, and gets the rest here. Gives a setup for each of its corners.
pub(super) fn resolve(root: &Section, plan: &mut Plan) -> Result<Vec<TestbenchSetup>, InputError> {
    let circuit = root.section("circuit", &CIRCUIT_KEYS)?;
    refuse_netlist_settings(root, &circuit, plan)?;
    let Some(field) = circuit.get("deck") else { return Ok(Vec::new()) };
    let (path, mut options) = (field.path()?, DeckOptions::default());
    options.spiceinit = circuit.read("spiceinit", Field::path)?;
    options.allow_shell = circuit.read("allow_shell", Field::flag)?.unwrap_or(false);
    if let Some((field, path)) =
        circuit.get("spiceinit").zip(options.spiceinit.as_ref()).filter(|(_, path)| !path.is_file())
    {
        return Err(field.error(format!("there is no file {}", path.display()), "the path is relative to this file"));
    }
    let written = Testbench::read(&path, &options).map_err(|error| field.blame(error))?;
    require_results(root, &written)?;
    let spreads = Spreads::read(root)?;

    let mut decks: HashMap<Vec<(String, String)>, Testbench> = HashMap::from([(Vec::new(), written.clone())]);
    let mut setups = Vec::new();
    for corner in corners::read(root)? {
        options.sections = corner.sections(&written)?;
        if !decks.contains_key(&options.sections) {
            decks.insert(
                options.sections.clone(),
                Testbench::read(&path, &options).map_err(|error| corner.blame_sections(error))?,
            );
        }
        let mut testbench = decks[&options.sections].clone();
        corner.apply(&mut testbench)?;
        plan.add_files(testbench.files().iter().cloned());
        plan.corners.push(corner_plan(&corner, &testbench));
        plan.circuit.transistors = testbench.transistors().len();
        let bench = spreads.apply(testbench)?.finish(&plan.columns)?;
        describe(&bench, &corner.name, plan);
        setups.push(TestbenchSetup { path: path.clone(), bench: Arc::new(bench) });
    }
    plan.truncate = spreads.truncation();
    plan.settings = json!({
        "seed": plan.seed,
        "circuit": { "allow_shell": options.allow_shell },
        "variation": spreads.resolved(),
        "measure": plan.columns,
    });
    Ok(setups)
}

/// What only a netlist heeds would be ignored in silence.
fn refuse_netlist_settings(root: &Section, circuit: &Section, plan: &Plan) -> Result<(), InputError> {
    if let Some(field) = circuit.get("netlist") {
        return Err(field.error("an experiment has a netlist or a deck, not both", "remove one"));
    }
    let (technology, engine) =
        (root.section("technology", &technology::KEYS)?, root.section("engine", &budget::ENGINE_KEYS)?);
    let unheeded = technology::KEYS.iter().filter(|key| **key != "temperature").filter_map(|key| technology.get(key));
    if let Some(field) = unheeded.chain(root.get("stimulus")).chain(engine.get("step")).next() {
        let hint =
            "a deck has its own models, sources and analyses; a [[corner]] can set its params, sources and sections";
        return Err(field.error("this would change nothing in a deck", hint));
    }
    match engine.get("kind").filter(|_| plan.engine.kind == EngineKind::Table) {
        Some(field) => Err(field.error("only ngspice can run a deck", "remove this")),
        None => Ok(()),
    }
}

fn require_results(root: &Section, testbench: &Testbench) -> Result<(), InputError> {
    let fields = root.list("measure");
    if fields.is_empty() {
        let known = testbench.results().join(", ");
        let hint = format!("add [[measure]] with kind = \"spice\" and a name; the deck has: {}", excerpt(&known));
        return Err(InputError::new("the experiment has no measure", hint));
    }
    for field in fields {
        field
            .section(&measures::KEYS)?
            .read("name", |name| testbench.require_result(&name.text()?).map_err(|error| name.blame(error)))?;
    }
    Ok(())
}

fn corner_plan(corner: &Corner, testbench: &Testbench) -> CornerPlan {
    let mut technology = corner.resolved();
    technology["deck"] = testbench.files().iter().map(|file| file.hash.clone()).collect();
    CornerPlan { name: corner.name.clone(), technology }
}

/// Tells `plan` what varies at one corner, and what follows from that.
fn describe(bench: &Bench, corner: &str, plan: &mut Plan) {
    let mut warnings = bench.warnings().to_vec();
    let count = bench.coordinates().iter().filter(|coordinate| coordinate.name.is_some()).count();
    plan.varies |= !bench.coordinates().is_empty();
    if bench.coordinates().is_empty() {
        let place = if corner == "nominal" { String::new() } else { format!(" at corner {corner}") };
        warnings.push(format!(
            "nothing varies{place}, so there is only one case; add [variation], or random calls to the deck"
        ));
    }
    if let Some(cause) = bench.unsteered() {
        (plan.budget.subset, plan.budget.search, plan.budget.blockade) = (0, 0, 0);
        warnings.push(format!(
            "{cause} can be seeded but not steered, so subset simulation is off and levels come from the tail fit"
        ));
    }
    if plan.input_model.is_empty() {
        let seeded = if bench.unsteered().is_some() { ", and ngspice's own random numbers" } else { "" };
        plan.input_model = format!(
            "the deck's own sources, with {count} random variable{}{seeded}",
            if count == 1 { "" } else { "s" }
        );
    }
    warnings.retain(|warning| !plan.warnings.contains(warning));
    plan.warnings.extend(warnings);
}
