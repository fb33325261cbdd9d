//! The Gumbel branch of Evmorfopoulos, Stamoulis and Avaritsiotis (2002).

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use statrs::consts::EULER_MASCHERONI;
use statrs::function::gamma::gamma_ur;

use crate::error::Result;
use crate::estimate::{Interval, finite};
use crate::optimise::boundary;
use crate::quantiles::normal_critical;
use crate::sample::Sample;
use crate::settings::Settings;

/// A Gumbel distribution fitted to block maxima, and the "endpoint" drawn from it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GumbelBranch {
    /// μ.
    pub location: f64,
    /// σ.
    pub scale: f64,
    /// μ + cσ, where c depends on the block size alone.
    pub endpoint: Interval,
    /// The rarity at which the fitted distribution has that level. It is no true maximum.
    pub nominal_rarity: f64,
    /// Values needed to meet the tolerance, judging by this fit.
    pub samples_needed: Option<u64>,
}

impl GumbelBranch {
    /// Gives nothing if the block maxima are all equal.
    pub(super) fn new(sample: &Sample, block_size: usize, confidence: f64, tolerance: f64) -> Option<Self> {
        let maxima: Vec<f64> = sample.block_maxima(block_size).collect();
        let (location, scale) = fit(&maxima)?;
        let blocks = Blocks::new(block_size);
        let z = normal_critical(confidence);
        let half = z * scale * (blocks.variance() / maxima.len() as f64).sqrt();
        Some(Self {
            location: sample.tail.orient(location),
            scale,
            endpoint: Interval::around(location + blocks.reach * scale, Some(half)).oriented(sample.tail),
            nominal_rarity: -(-(-blocks.reach).exp() / block_size as f64).exp_m1(),
            samples_needed: blocks.samples_needed(location / scale, z, tolerance),
        })
    }
}

/// The values that Evmorfopoulos' method needs for `settings.tolerance`, given the ratio of mean
/// to standard deviation of block maxima: a pilot run's, or the paper's 20.
pub fn up_front_sample_size(mean_over_deviation: f64, settings: &Settings) -> Result<Option<u64>> {
    settings.validate()?;
    let paper = super::evmorfopoulos::PEAK_CURRENT.adjusted(settings);
    let location_over_scale = PI / 6f64.sqrt() * mean_over_deviation - EULER_MASCHERONI;
    let z = normal_critical(paper.confidence);
    Ok(Blocks::new(paper.block_size).samples_needed(location_over_scale, z, settings.published_tolerance()))
}

/// The constants that follow from a block size.
struct Blocks {
    size: usize,
    /// c: scales from the location to the endpoint.
    reach: f64,
}

impl Blocks {
    fn new(size: usize) -> Self {
        let log = (size as f64).ln();
        // Q(1/2, L) is erfc(√L), and is computed to the digits that the subtraction needs.
        let reach = 1.0 / (1.0 - size as f64 * (PI * log).sqrt() * gamma_ur(0.5, log));
        Self { size, reach }
    }

    /// The variance of the endpoint from one block, in squared scales.
    fn variance(&self) -> f64 {
        1.0 + 6.0 * ((self.reach + 1.0 - EULER_MASCHERONI) / PI).powi(2)
    }

    fn samples_needed(&self, location_over_scale: f64, z: f64, tolerance: f64) -> Option<u64> {
        let blocks = self.variance() * (z / (tolerance * (location_over_scale + self.reach))).powi(2);
        finite(blocks.ceil() * self.size as f64).map(|samples| samples as u64)
    }
}

/// Location and scale by maximum likelihood (Gumbel, 1958).
fn fit(maxima: &[f64]) -> Option<(f64, f64)> {
    let least = maxima.iter().copied().fold(f64::INFINITY, f64::min);
    let count = maxima.len() as f64;
    let mean_rise = maxima.iter().map(|maximum| maximum - least).sum::<f64>() / count;
    if mean_rise == 0.0 {
        return None;
    }
    let weighted = |scale: f64| {
        maxima.iter().fold((0.0, 0.0), |(weights, rises), maximum| {
            let weight = ((least - maximum) / scale).exp();
            (weights + weight, rises + weight * (maximum - least))
        })
    };
    let too_wide = |scale: f64| {
        let (weights, rises) = weighted(scale);
        scale + rises / weights >= mean_rise
    };
    let scale = boundary(too_wide, mean_rise, 0.0);
    Some((least - scale * (weighted(scale).0 / count).ln(), scale))
}
