//! The experiment file, read and checked with everything that it names.

mod budget;
mod circuit;
mod document;
mod field;
mod inputs;
mod measures;
mod quantity;
mod recording;
mod states;
mod stimulus;
mod technology;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tailspice_netgen::{Circuit, Design, FileHash, InputError, Technology, TextFile, Wiring, suggest};
use tailspice_runner::Setup;

use self::document::Document;
use self::field::{Field, Section};
use crate::plan::{CircuitSize, CornerPlan, Plan};
use crate::population::Population;

const KEYS: [&str; 8] = ["seed", "circuit", "technology", "stimulus", "measure", "estimate", "engine", "corner"];

/// An experiment whose inputs have all been read. Later edits to its files do not reach it.
pub struct Experiment {
    pub(crate) plan: Plan,
    /// One for each of the plan's corners.
    pub(crate) setups: Vec<Setup>,
    pub(crate) population: Population,
}

impl Experiment {
    /// Reads the file at `path`, with `overrides` of the form `KEY=VALUE`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        let file = TextFile::read(path)?;
        let mut document = Document::parse(&file)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let root = Field::root(&document).section(&KEYS)?;
        Self::resolve(&file, &root).map_err(|error| error.in_file(path))
    }

    fn resolve(file: &TextFile, root: &Section) -> Result<Self, InputError> {
        let seed = root.read("seed", |field| field.count(u64::MAX))?.unwrap_or(1);
        let circuit = root.section("circuit", &circuit::KEYS)?;
        let stimulus = root.section("stimulus", &stimulus::KEYS)?;
        let estimate = root.section("estimate", &budget::ESTIMATE_KEYS)?;
        let budget = budget::read_estimate(&estimate)?;
        let engine = budget::read_engine(&root.section("engine", &budget::ENGINE_KEYS)?)?;
        let mut technologies = Vec::new();
        for (name, section) in technology::corners(root)? {
            let (technology, resolved) = technology::read(&section)?;
            technologies.push((name, technology, resolved));
        }
        let sources = circuit::read(&circuit, &technologies[0].1)?;
        let netlist = &sources.netlist;
        if root.list("measure").is_empty() {
            return Err(InputError::new(
                "the experiment has no measure",
                "add [[measure]] with kind = \"peak_current\"",
            ));
        }

        let clock = stimulus.read("clock", Field::text)?;
        let build = |technology: &Technology| Design::new(netlist, technology, clock.as_deref()).map(Arc::new);
        let first = build(&technologies[0].1)?;
        let stimulus = stimulus::read(&stimulus, &first, seed)?;
        let measures =
            measures::read(&root.list("measure"), &estimate, &first, stimulus.setup, stimulus.timing.period)?;
        let mut wiring = Wiring::default();
        (wiring.load, wiring.rails) = (stimulus.load, measures.rails);

        let measured = measures.measures.iter().zip(&measures.blocks);
        let settings = json!({
            "seed": seed,
            "circuit": sources.resolved,
            "stimulus": stimulus.resolved,
            "measure": measured.map(|((name, measure), instances)| json!({ "name": name, "reads": measure, "instances": instances })).collect::<Vec<_>>(),
            "engine": { "step": engine.step },
        });
        let mut files: Vec<FileHash> = [&[file.hash()], netlist.files(), &stimulus.files].concat();
        files.extend(sources.spef.iter().map(|(file, _)| file.hash()));
        let mut circuits: BTreeMap<String, Arc<Circuit>> = BTreeMap::new();
        let (mut corners, mut setups) = (Vec::new(), Vec::new());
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
            let mut setup = Setup::new(
                Arc::clone(&circuits[&structure.to_string()]),
                technology,
                stimulus.timing,
                measures.measures.clone(),
            );
            (setup.step, setup.timeout) = (engine.step, engine.timeout.map(Duration::from_secs_f64));
            setups.push(setup);
            corners.push(CornerPlan { name, technology: resolved });
        }
        let plan = Plan {
            name: file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            seed,
            circuit: CircuitSize::of(&setups[0].circuit),
            columns: measures.measures.into_iter().map(|(name, _)| name).collect(),
            targets: measures.targets,
            corners,
            budget,
            engine,
            input_model: stimulus.description,
            states: stimulus.states.map(str::to_owned),
            warnings: wiring.parasitics.map(|parasitics| parasitics.mismatches().to_vec()).unwrap_or_default(),
            settings,
            files: files.into_iter().map(|file| (file.path.display().to_string(), file.hash)).collect(),
        };
        Ok(Self { plan, setups, population: stimulus.population })
    }

    /// The file's name without its extension.
    pub fn name(&self) -> &str {
        &self.plan.name
    }

    /// Keeps only the corners of these `names`; all of them if there are no names.
    pub fn keep_corners(&mut self, names: &[String]) -> Result<(), InputError> {
        let known = || self.plan.corners.iter().map(|corner| corner.name.as_str());
        if let Some(unknown) = names.iter().find(|name| !known().any(|corner| corner == *name)) {
            return Err(InputError::new(
                format!("the experiment has no corner `{unknown}`"),
                suggest(unknown, known()),
            ));
        }
        let all = std::mem::take(&mut self.plan.corners).into_iter().zip(std::mem::take(&mut self.setups));
        (self.plan.corners, self.setups) =
            all.filter(|(corner, _)| names.is_empty() || names.contains(&corner.name)).unzip();
        Ok(())
    }
}
