//! The experiment file, read and checked with everything that it names.

mod budget;
mod circuit;
mod dies;
mod document;
mod field;
mod gates;
mod inputs;
mod measures;
mod metering;
mod quantity;
mod recording;
mod states;
mod stimulus;
mod technology;
mod testbench;
#[cfg(test)]
mod tests;
mod variation;

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;
use tailspice_netgen::{InputError, TextFile, suggest};

use self::document::Document;
use self::field::{Field, Section};
use crate::plan::{CircuitSize, Plan};
use crate::subject::CornerSetup;
use crate::summary::Invocation;

const KEYS: [&str; 9] =
    ["seed", "circuit", "technology", "stimulus", "variation", "measure", "estimate", "engine", "corner"];

/// An experiment whose inputs have all been read. Later edits to its files do not reach it.
pub struct Experiment {
    pub(crate) plan: Plan,
    /// One for each of the plan's corners.
    pub(crate) setups: Vec<CornerSetup>,
}

impl Experiment {
    /// Reads the file at `path`, with `overrides` of the form `KEY=VALUE`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        let file = TextFile::read(path)?;
        let mut document = Document::parse(&file)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let root = Field::root(&document).section(&KEYS)?;
        let mut experiment = Self::resolve(&file, &root).map_err(|error| error.in_file(path))?;
        let whole_path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        experiment.plan.invocation =
            Some(Invocation { experiment: whole_path.display().to_string(), overrides: overrides.to_vec() });
        Ok(experiment)
    }

    fn resolve(file: &TextFile, root: &Section) -> Result<Self, InputError> {
        let estimate = root.section("estimate", &budget::ESTIMATE_KEYS)?;
        let mut plan = Plan {
            name: file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            seed: root.read("seed", |field| field.count(u64::MAX))?.unwrap_or(1),
            budget: budget::read_estimate(&estimate)?,
            engine: budget::read_engine(&root.section("engine", &budget::ENGINE_KEYS)?)?,
            circuit: CircuitSize::default(),
            columns: Vec::new(),
            targets: Vec::new(),
            corners: Vec::new(),
            input_model: String::new(),
            states: None,
            warnings: Vec::new(),
            settings: Value::Null,
            files: BTreeMap::new(),
            varies: false,
            truncate: None,
            endpoints: Vec::new(),
            invocation: None,
        };
        plan.add_files([file.hash()]);
        let circuit = root.read("circuit", Field::entries)?.unwrap_or_default();
        let is_deck = circuit.iter().any(|(key, _)| key.eq_ignore_ascii_case("deck"));
        let measures = root.list("measure");
        measures::read(&measures, &estimate, is_deck, &mut plan)?;
        let setups = if is_deck {
            testbench::resolve(root, &mut plan)?.into_iter().map(|setup| CornerSetup::Testbench(setup.into())).collect()
        } else {
            gates::resolve(root, &mut plan)?.into_iter().map(|setup| CornerSetup::Gates(setup.into())).collect()
        };
        measures::finish(&measures, &mut plan)?;
        if let Some(field) = estimate.get("blockade").filter(|_| plan.budget.blockade > 0 && !plan.varies) {
            return Err(
                field.error("blockade screens dies, and no parameter varies", "add [variation], or remove this")
            );
        }
        Ok(Self { plan, setups })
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
