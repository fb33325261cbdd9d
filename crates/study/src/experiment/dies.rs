//! What a sample of a netlist is when parameters vary.

use serde_json::{Value, json};
use tailspice_netgen::InputError;
use tailspice_runner::variation::{Scope, Variation};

use super::field::{Field, Section};
use super::stimulus::Stimulus;
use super::variation::{self, LAYOUT_KEYS, TRANSISTOR_KEYS};
use crate::subject::gates::FixedVectors;

const TRUNCATION: f64 = 3.0;
const USUAL_PAIRS: usize = 12;
const MOST_PAIRS: u64 = 10_000;
const USUAL_BUDGET: usize = 8000;
const LEAST_BUDGET: usize = 200;

#[derive(Default)]
pub(super) struct Dies {
    pub variation: Option<Variation>,
    pub fixed: Option<FixedVectors>,
    /// What a sample is, in words.
    pub description: Option<String>,
    pub resolved: Value,
}

/// `section` is `[stimulus]`, and `stimulus` what has been read from it.
pub(super) fn read(root: &Section, section: &Section, stimulus: &Stimulus) -> Result<Dies, InputError> {
    let keys = root.read("variation", Field::entries)?.unwrap_or_default();
    if let Some((_, field)) = keys.iter().find(|(key, _)| key.eq_ignore_ascii_case("param")) {
        return Err(field.error("a gate netlist has no .param to vary", "vary vth, length, width or the wires"));
    }
    let variation = variation::read(
        &root.section("variation", &[TRANSISTOR_KEYS.as_slice(), &LAYOUT_KEYS].concat())?,
        Some(TRUNCATION),
    )?;
    let is_random =
        section.read("each_die", |field| field.choice(&[("worst", false), ("random", true)]))?.unwrap_or(false);
    let most_pairs = section.read("die_vectors", |field| at_least(field, 1, MOST_PAIRS))?;
    let budget =
        section.read("vector_search", |field| at_least(field, LEAST_BUDGET, 10_000_000))?.unwrap_or(USUAL_BUDGET);
    if variation.sources.is_empty() {
        return Ok(Dies::default());
    }
    if let Some(field) = section.get("die_vectors").or(section.get("vector_search")).filter(|_| is_random) {
        return Err(field.error("this has no effect where each die gets one random pair", "remove it, or each_die"));
    }
    let usual = if stimulus.is_listed { MOST_PAIRS as usize } else { USUAL_PAIRS };
    let fixed = (!is_random).then_some(FixedVectors {
        given: stimulus.is_listed,
        most_pairs: most_pairs.unwrap_or(usual),
        budget,
    });

    let mut description = match fixed {
        Some(_) => format!("process variation, each die on fixed vectors from {}", stimulus.description),
        None => format!("process variation, each die on one pair of {}", stimulus.description),
    };
    if variation.sources.iter().any(|source| source.scope == Scope::Region) {
        description += &format!("; the cells fill {0} by {0} regions in the order of the signal", variation.grid);
    }
    let mut resolved = json!(variation);
    resolved["each_die"] = json!(if is_random { "random" } else { "worst" });
    (resolved["die_vectors"], resolved["vector_search"]) =
        (json!(fixed.map(|fixed| fixed.most_pairs)), json!(fixed.map(|_| budget)));
    Ok(Dies { variation: Some(variation), fixed, description: Some(description), resolved })
}

fn at_least(field: &Field, least: usize, most: u64) -> Result<usize, InputError> {
    let count = field.count(most)? as usize;
    if count < least { Err(field.error("this is too small", format!("give {least} or more"))) } else { Ok(count) }
}
