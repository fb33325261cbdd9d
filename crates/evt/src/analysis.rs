//! Everything that a plain sample tells.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::estimate::{Interval, Level, finite};
use crate::moments::Moments;
use crate::published::Published;
use crate::sample::Sample;
use crate::settings::Settings;
use crate::tail_fit::level_of;

/// What holds for any distribution (Wilks, 1941): at `confidence`, a new draw passes `value`
/// with a probability of at most `rarity`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DistributionFree {
    /// The worst value in the sample.
    pub value: f64,
    /// The bound on the probability.
    pub rarity: f64,
    /// Of the statement.
    pub confidence: f64,
}

/// All estimates from one sample, in the user's units and sign.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The number of values.
    pub samples: usize,
    /// The highest value.
    pub sample_max: f64,
    /// The lowest value.
    pub sample_min: f64,
    /// With Student's interval, which constant data lack.
    pub mean: Interval,
    /// Of one value.
    pub standard_deviation: Option<f64>,
    /// The statement that needs no model.
    pub distribution_free: DistributionFree,
    /// The level at the rarity asked for.
    pub level: Level,
    /// What the papers' methods say.
    pub published: Published,
}

/// Runs every estimator on independent draws, given in the order they were generated.
pub fn analyse(values: &[f64], settings: &Settings) -> Result<Analysis> {
    let sample = Sample::new(values, settings)?;
    let moments: Moments = values.iter().copied().collect();
    let mean =
        if sample.is_constant() { Interval::around(values[0], None) } else { moments.interval(settings.confidence) };
    Ok(Analysis {
        samples: values.len(),
        sample_max: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        sample_min: values.iter().copied().fold(f64::INFINITY, f64::min),
        mean,
        standard_deviation: moments.deviation().and_then(finite),
        distribution_free: DistributionFree {
            value: settings.tail.orient(sample.worst()),
            rarity: -((-settings.confidence).ln_1p() / values.len() as f64).exp_m1(),
            confidence: settings.confidence,
        },
        level: level_of(&sample, settings.rarity, settings.confidence),
        published: Published::of(&sample, settings),
    })
}
