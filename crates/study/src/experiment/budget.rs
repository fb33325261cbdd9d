//! `[estimate]` and `[engine]`: how much to simulate, and with what.

use tailspice_evt::published::QiuForm;
use tailspice_evt::{Settings, StoppingRule, rarity_of, search, subset};
use tailspice_netgen::InputError;

use super::field::{Field, Section};
use super::quantity::Unit;
use crate::plan::{Budget, EngineKind, EngineSettings};

pub(super) const ESTIMATE_KEYS: [&str; 13] = [
    "samples",
    "subset",
    "search",
    "blockade",
    "rarity",
    "confidence",
    "tolerance",
    "time_limit",
    "max_failed",
    "stop",
    "enumerate",
    "population",
    "population_form",
];
pub(super) const ENGINE_KEYS: [&str; 5] = ["kind", "cross_check", "tolerance", "timeout", "step"];
/// Every sample's values are held in memory.
const MOST_SIMULATIONS: u64 = 200_000_000;
const YEAR: f64 = 365.0 * 86_400.0;

pub(super) fn read_estimate(section: &Section) -> Result<Budget, InputError> {
    let budget = |key: &str, default: usize| {
        Ok::<_, InputError>(
            section.read(key, |field| field.count(MOST_SIMULATIONS))?.map_or(default, |count| count as usize),
        )
    };
    let defaults = Settings::default();
    let estimators = Settings {
        rarity: section.read("rarity", read_rarity)?.unwrap_or(defaults.rarity),
        confidence: section
            .read("confidence", |field| field.quantity(Unit::Fraction, 0.5..=0.999_999))?
            .unwrap_or(defaults.confidence),
        population: section.read("population", |field| field.quantity(Unit::Number, 2.0..=1e300))?,
        qiu_form: section
            .read("population_form", |field| {
                field.choice(&[("printed", QiuForm::Printed), ("corrected", QiuForm::Corrected)])
            })?
            .unwrap_or(defaults.qiu_form),
        ..defaults
    };
    let budget = Budget {
        samples: budget("samples", 10_000)?,
        subset: budget("subset", subset::DEFAULT_BUDGET)?,
        search: budget("search", search::DEFAULT_BUDGET)?,
        blockade: budget("blockade", 0)?,
        estimators,
        time_limit: section.read("time_limit", |field| field.quantity(Unit::Duration, 0.001..=YEAR))?,
        max_failed: section.read("max_failed", Field::fraction)?.unwrap_or(0.0),
        enumerate: section.read("enumerate", Field::flag)?.unwrap_or(true),
    };
    match section.get("samples") {
        Some(field) if budget.samples + budget.subset + budget.search == 0 => {
            Err(field.error("every budget is 0, so there is nothing to do", "raise one"))
        }
        _ => Ok(budget),
    }
}

/// A probability, or one tail of a normal distribution as `"6 sigma"`.
fn read_rarity(field: &Field) -> Result<f64, InputError> {
    let text = field.text().unwrap_or_default().to_lowercase();
    let sigmas = ["sigmas", "sigma", "\u{3c3}"].into_iter().find_map(|word| text.trim().strip_suffix(word));
    let hint = "write a probability such as 1e-6, or \"4.5 sigma\"";
    match sigmas.map(|number| number.trim_end_matches([' ', '-']).parse::<f64>()) {
        Some(Ok(sigmas)) if (0.0..=7.0).contains(&sigmas) => Ok(rarity_of(sigmas)),
        Some(_) => Err(field.error("expected from 0 to 7 sigma", hint)),
        None => field.quantity(Unit::Fraction, 1e-12..=0.5).map_err(|mut error| {
            hint.clone_into(&mut error.hint);
            error
        }),
    }
}

pub(super) fn read_tolerance(section: &Section) -> Result<Option<f64>, InputError> {
    section.read("tolerance", |field| field.quantity(Unit::Fraction, 1e-9..=0.99))
}

pub(super) fn read_rule(section: &Section) -> Result<Option<StoppingRule>, InputError> {
    const RULES: [(&str, StoppingRule); 6] = [
        ("tail_fit", StoppingRule::TailFit),
        ("evmorfopoulos", StoppingRule::Evmorfopoulos),
        ("antoniadis", StoppingRule::Antoniadis),
        ("qiu", StoppingRule::Qiu),
        ("yuan", StoppingRule::Yuan),
        ("mcpower", StoppingRule::McPower),
    ];
    section.read("stop", |field| field.choice(&RULES))
}

pub(super) fn read_engine(section: &Section) -> Result<EngineSettings, InputError> {
    const KINDS: [(&str, EngineKind); 3] =
        [("auto", EngineKind::Auto), ("table", EngineKind::Table), ("ngspice", EngineKind::Ngspice)];
    Ok(EngineSettings {
        kind: section.read("kind", |field| field.choice(&KINDS))?.unwrap_or(EngineKind::Auto),
        cross_check: section.read("cross_check", |field| field.count(100_000))?.unwrap_or(8) as usize,
        tolerance: read_tolerance(section)?.unwrap_or(0.02),
        timeout: section.read("timeout", |field| field.quantity(Unit::Duration, 1e-6..=YEAR))?,
        step: section.read("step", |field| field.quantity(Unit::Second, 1e-15..=1e-6))?,
    })
}
