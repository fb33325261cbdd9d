//! `[variation]` for a deck: its parameters, its resistors and capacitors, and its transistors.

use serde_json::{Value, json};
use tailspice_netgen::InputError;
use tailspice_netgen::testbench::Testbench;
use tailspice_runner::testbench::{Distribution, Scatter, Varying};
use tailspice_runner::variation::{Scope, Variation};

use crate::experiment::field::{Field, Section};
use crate::experiment::quantity::Unit;
use crate::experiment::variation::{self, TRANSISTOR_KEYS, read_truncation};

const OWN_KEYS: [&str; 3] = ["param", "element", "transistors"];
const ENTRY_KEYS: [&str; 6] = ["name", "distribution", "sigma", "tolerance", "truncate", "correlation"];
const DISTRIBUTIONS: [(&str, Distribution); 3] =
    [("normal", Distribution::Normal), ("lognormal", Distribution::Lognormal), ("uniform", Distribution::Uniform)];

/// One `[[variation.param]]` or `[[variation.element]]`.
struct Entry<'a> {
    names: Vec<(String, Field<'a>)>,
    scatter: Scatter,
}

pub(super) struct Spreads<'a> {
    field: Option<Field<'a>>,
    parameters: Vec<Entry<'a>>,
    correlations: Vec<(String, String, f64)>,
    last_correlation: Option<Field<'a>>,
    elements: Vec<Entry<'a>>,
    transistors: Variation,
    patterns: Vec<String>,
}

/// A number in any unit, since only the deck knows what it stands for.
pub(super) fn any_quantity(field: &Field) -> Result<f64, InputError> {
    let unit = field.text().ok().and_then(|text| Unit::written_in(&text)).unwrap_or(Unit::Number);
    field.quantity(unit, -1e30..=1e30)
}

impl<'a> Spreads<'a> {
    pub(super) fn read(root: &Section<'a>) -> Result<Self, InputError> {
        let section = root.section("variation", &[OWN_KEYS.as_slice(), &TRANSISTOR_KEYS].concat())?;
        let transistors = variation::read(&section, None)?;
        if let Some(source) = transistors.sources.iter().find(|source| source.scope == Scope::Region) {
            let error = InputError::new(
                "a deck does not say where its transistors lie, so it has no regions",
                "use die, gate or device",
            );
            return Err(section.get(&source.name()).into_iter().fold(error, |error, field| field.blame(error)));
        }
        if let Some(field) =
            section.get("truncate").or(section.get("transistors")).filter(|_| transistors.sources.is_empty())
        {
            let hint = "remove it; a [[variation.param]] or [[variation.element]] has a `truncate` of its own";
            return Err(field.error("this applies to transistors, and none varies", hint));
        }
        let mut spreads = Self {
            field: root.get("variation").cloned(),
            parameters: Vec::new(),
            correlations: Vec::new(),
            last_correlation: None,
            elements: Vec::new(),
            transistors,
            patterns: section.list("transistors").iter().map(Field::text).collect::<Result<_, _>>()?,
        };
        for field in section.list("param") {
            let keys = field.section(&ENTRY_KEYS)?;
            let entry = read_entry(&field, &keys)?;
            for (other, field) in keys.read("correlation", Field::entries)?.unwrap_or_default() {
                let coefficient = field.quantity(Unit::Fraction, -1.0..=1.0)?;
                spreads
                    .correlations
                    .extend(entry.names.iter().map(|(name, _)| (name.clone(), other.to_owned(), coefficient)));
                spreads.last_correlation = keys.get("correlation").cloned();
            }
            spreads.parameters.push(entry);
        }
        for field in section.list("element") {
            spreads.elements.push(read_entry(&field, &field.section(&ENTRY_KEYS[..5])?)?);
        }
        Ok(spreads)
    }

    pub(super) fn apply(&self, testbench: Testbench) -> Result<Varying, InputError> {
        let mut varying = Varying::new(testbench);
        for entry in &self.parameters {
            for (name, field) in &entry.names {
                varying.vary_parameters(name, &entry.scatter).map_err(|error| field.blame(error))?;
            }
        }
        if let Some(field) = &self.last_correlation {
            varying.correlate(&self.correlations).map_err(|error| field.blame(error))?;
        }
        for entry in &self.elements {
            for (name, field) in &entry.names {
                varying.vary_passives(name, &entry.scatter).map_err(|error| field.blame(error))?;
            }
        }
        if let Some(field) = self.field.as_ref().filter(|_| !self.transistors.sources.is_empty()) {
            varying.vary_transistors(&self.transistors, &self.patterns).map_err(|error| field.blame(error))?;
        }
        Ok(varying)
    }

    /// The tightest cut on any draw.
    pub(super) fn truncation(&self) -> Option<f64> {
        let own = self.parameters.iter().chain(&self.elements).filter_map(|entry| entry.scatter.truncate);
        own.chain(self.transistors.truncate).reduce(f64::min)
    }

    pub(super) fn resolved(&self) -> Value {
        let entries = |entries: &[Entry]| -> Value {
            let names = |entry: &Entry| Vec::from_iter(entry.names.iter().map(|(name, _)| name.to_lowercase()));
            entries.iter().map(|entry| json!({ "name": names(entry), "spread": entry.scatter })).collect()
        };
        json!({
            "param": entries(&self.parameters),
            "correlation": self.correlations,
            "element": entries(&self.elements),
            "transistors": { "names": self.patterns, "sources": self.transistors.sources, "truncate": self.transistors.truncate },
        })
    }
}

fn read_entry<'a>(field: &Field<'a>, keys: &Section<'a>) -> Result<Entry<'a>, InputError> {
    let names = keys
        .list("name")
        .into_iter()
        .map(|field| Ok((field.text()?, field)))
        .collect::<Result<Vec<_>, InputError>>()?;
    if names.is_empty() {
        return Err(field.error("this does not say what varies", "give it a `name`"));
    }
    let distribution = keys.read("distribution", |field| field.choice(&DISTRIBUTIONS))?.unwrap_or(Distribution::Normal);
    let is_uniform = distribution == Distribution::Uniform;
    let (spread, sigmas) = match (keys.get("sigma"), keys.get("tolerance")) {
        (Some(sigma), None) => (sigma, 1.0),
        (None, Some(tolerance)) => (tolerance, if is_uniform { 3_f64.sqrt() } else { 3.0 }),
        _ => return Err(field.error("this needs one spread", "give either `sigma` or `tolerance`, such as \"5%\"")),
    };
    let is_relative =
        spread.text().is_ok_and(|text| text.trim_end().ends_with('%') || text.trim_end().ends_with("ppm"));
    let width = if is_relative { spread.quantity(Unit::Fraction, 0.0..=10.0)? } else { any_quantity(spread)? };
    if width <= 0.0 {
        return Err(spread.error("a spread must be above 0", "remove the entry to hold the value fixed"));
    }
    let truncate = keys.read("truncate", read_truncation)?.flatten();
    if let Some(field) = keys.get("truncate").filter(|_| is_uniform && truncate.is_some()) {
        return Err(field.error("a uniform spread has its ends already", "remove this"));
    }
    Ok(Entry { names, scatter: Scatter { distribution, sigma: width / sigmas, is_relative, truncate } })
}
