//! Rules that tell a run when it has drawn enough.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require_usable};
use crate::estimate::{Level, Method, Status};
use crate::published::evmorfopoulos::{PEAK_CURRENT, TIMING};
use crate::published::{Average, Maximum, mcpower, qiu, up_front_sample_size, yuan};
use crate::sample::Sample;
use crate::settings::{Settings, Tail};
use crate::tail_fit::level_of;

const FIRST_LOOK: usize = 2500;
const LEVEL_TOLERANCE: f64 = 0.1;
/// Mean over standard deviation of block maxima, as Evmorfopoulos and others (2002) assume it.
const ASSUMED_RATIO: f64 = 20.0;

/// A method whose own rule can drive a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StoppingRule {
    /// Doubles the sample until the level is tight; see [`sequential_level`].
    TailFit,
    /// Draws the up-front sample size, and once more as many as that pilot's fit asks for.
    Evmorfopoulos,
    /// Doubles the sample from 2,500 until the maximum is tight.
    Antoniadis,
    /// Adds hyper-samples of 300.
    Qiu,
    /// Adds draws until the band on the mean is tight.
    Yuan,
    /// Adds batches of 32.
    #[serde(rename = "mcpower")]
    McPower,
}

/// What a rule makes of the values so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    /// The tolerance was met by the first `samples` values.
    Met {
        /// Values that the rule consumed.
        samples: usize,
    },
    /// Ask again when there are `samples` values in all.
    Wants {
        /// More than there are, and within the budget.
        samples: usize,
    },
    /// The budget leaves no room for another look.
    NotMet,
}

impl StoppingRule {
    /// Decides on the values so far, which may be none, given a budget of values in all.
    /// Where a rule stops does not depend on how often it is asked.
    pub fn decide(self, values: &[f64], settings: &Settings, budget: usize) -> Result<Decision> {
        settings.validate()?;
        let values = &values[..values.len().min(budget)];
        require_usable(values.iter().copied())?;
        let wanted = |samples: usize| match samples.min(budget) {
            samples if samples > values.len() => Decision::Wants { samples },
            _ => Decision::NotMet,
        };
        let one_more = |size: usize| (values.len() / size + 1).max(2) * size;
        let averaged = |average: Average, next: usize| match average.status {
            Status::Ok | Status::Constant => Decision::Met { samples: average.samples },
            _ => wanted(next),
        };
        Ok(match self {
            Self::TailFit => sequential_level(values, settings, budget)?.0,
            Self::Evmorfopoulos => two_stages(values, settings, budget)?,
            Self::Antoniadis => first_success(values, &doubling_looks(budget), |seen| {
                Ok(is_tight(&TIMING.estimate(&Sample::new(seen, settings)?, settings), settings))
            })?,
            Self::Qiu if values.is_empty() => wanted(one_more(qiu::HYPER_SAMPLE)),
            Self::Qiu => match qiu::estimate(&Sample::new(values, settings)?, settings, budget) {
                found if found.status == Status::Ok => Decision::Met { samples: found.samples },
                _ => wanted(one_more(qiu::HYPER_SAMPLE)),
            },
            Self::Yuan => {
                let (average, next_look) = yuan::estimate(values, settings, budget);
                averaged(average, next_look)
            }
            Self::McPower => averaged(mcpower::estimate(values, settings), one_more(mcpower::BATCH)),
        })
    }
}

/// The sequential rule for the level, and the level at its latest look.
///
/// It looks at 2,500 values, twice as many, and so on to the budget. The looks share the risk
/// equally, so the interval is valid wherever the run stops.
pub fn sequential_level(values: &[f64], settings: &Settings, budget: usize) -> Result<(Decision, Level)> {
    settings.validate()?;
    let Settings { rarity, confidence, .. } = *settings;
    let looks = doubling_looks(budget);
    let each_look = 1.0 - (1.0 - confidence) / looks.len().max(1) as f64;
    let mut latest = Level::unknown(Method::TailFit, Status::TooFewSamples, rarity, confidence);
    let decision = first_success(values, &looks, |seen| {
        latest = Level { confidence, ..level_of(&Sample::new(seen, settings)?, rarity, each_look) };
        let severe = match settings.tail {
            Tail::Upper => latest.upper,
            Tail::Lower => latest.lower,
        };
        let tolerance = settings.tolerance.unwrap_or(LEVEL_TOLERANCE);
        Ok(latest.status == Status::Ok && is_within(latest.estimate, severe, tolerance))
    })?;
    if decision == Decision::NotMet && latest.status == Status::Ok {
        latest.status = Status::TargetNotMet;
    }
    Ok((decision, latest))
}

fn doubling_looks(budget: usize) -> Vec<usize> {
    let doubling = std::iter::successors(Some(FIRST_LOOK), |look| look.checked_mul(2));
    let below = doubling.take_while(|&look| look < budget);
    below.chain((budget > 0).then_some(budget)).collect()
}

fn first_success(
    values: &[f64],
    looks: &[usize],
    mut succeeds: impl FnMut(&[f64]) -> Result<bool>,
) -> Result<Decision> {
    for &samples in looks {
        match values.get(..samples) {
            None => return Ok(Decision::Wants { samples }),
            Some(seen) if succeeds(seen)? => return Ok(Decision::Met { samples }),
            Some(_) => {}
        }
    }
    Ok(Decision::NotMet)
}

/// The paper fixes its sample size beforehand, so drawing that many is success.
fn two_stages(values: &[f64], settings: &Settings, budget: usize) -> Result<Decision> {
    let count = |needed: Option<u64>| needed.and_then(|n| n.try_into().ok()).unwrap_or(usize::MAX);
    let assumed = count(up_front_sample_size(ASSUMED_RATIO, settings)?);
    let mut needed = assumed.max(PEAK_CURRENT.fewest_samples(settings));
    if let Some(pilot) = values.get(..needed) {
        let found = PEAK_CURRENT.estimate(&Sample::new(pilot, settings)?, settings);
        match &found.detail {
            _ if is_tight(&found, settings) => {}
            Some(detail) => needed = needed.max(count(detail.gumbel.samples_needed)),
            None => return Ok(Decision::NotMet),
        }
    }
    Ok(match needed.min(budget) {
        samples if samples > values.len() => Decision::Wants { samples },
        samples if samples == needed => Decision::Met { samples },
        _ => Decision::NotMet,
    })
}

/// The papers take a fit without an interval to have no error, and stop on it.
fn is_tight<Detail>(found: &Maximum<Detail>, settings: &Settings) -> bool {
    let within = |limit| is_within(found.estimate, limit, settings.published_tolerance());
    found.status == Status::NonRegular || (within(found.lower) && within(found.upper))
}

fn is_within(estimate: Option<f64>, limit: Option<f64>, tolerance: f64) -> bool {
    estimate.zip(limit).is_some_and(|(estimate, limit)| (limit - estimate).abs() <= tolerance * estimate.abs())
}
