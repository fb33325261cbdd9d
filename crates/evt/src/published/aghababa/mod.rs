//! The leakage distribution of Aghababa, Khosropour, Afzali-Kusha and Pedram (2012).
//!
//! Fit a [`CellPolynomial`] for each cell and state, add the instances up in a [`Chip`], and match
//! an [`Aghababa`] to its moments.

mod chip;
mod polynomial;

use std::collections::BTreeMap;
use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use statrs::consts::EULER_MASCHERONI;
use statrs::function::gamma::gamma;

pub use self::chip::{Chip, Source};
pub use self::polynomial::CellPolynomial;
use crate::optimise::boundary;
use crate::quantiles::{normal_cdf, normal_quantile};

/// The percentiles that the paper reports.
pub const PERCENTILES: [u8; 3] = [90, 95, 99];
/// The shape at which a GEV's mean lies furthest above its mode.
const MOST_SKEWED_SHAPE: f64 = 0.192_891;
const LEAST_SHAPE: f64 = -0.5;
/// Nearer zero than this, a shape is taken as the Gumbel limit.
const GUMBEL_SHAPE: f64 = 1e-4;

/// Two distributions with a given mean and standard deviation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aghababa {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub standard_deviation: f64,
    /// Where the moments come from cell polynomials: their relative error, as a root mean square.
    pub residual: Option<f64>,
    /// The paper's own distribution.
    pub gev: Gev,
    /// The one that it compares with.
    pub lognormal: Lognormal,
}

/// A generalised extreme value distribution with the lognormal's mean, variance and mode.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gev {
    /// μ.
    pub location: f64,
    /// σ.
    pub scale: f64,
    /// ξ.
    pub shape: f64,
    /// No GEV has that mode, so this one comes as near as any.
    pub mode_unmatched: bool,
    /// By percent.
    pub percentiles: BTreeMap<String, f64>,
    /// The share at or below the limit, if there is one.
    #[serde(rename = "yield")]
    pub within_limit: Option<f64>,
}

/// A lognormal distribution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lognormal {
    /// The mean of the logarithm.
    pub mu: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// By percent.
    pub percentiles: BTreeMap<String, f64>,
    /// The share at or below the limit, if there is one.
    #[serde(rename = "yield")]
    pub within_limit: Option<f64>,
}

impl Aghababa {
    /// Nothing, unless both moments are above zero.
    pub fn from_moments(mean: f64, deviation: f64, limit: Option<f64>) -> Option<Self> {
        let variation = (deviation / mean).powi(2);
        if !(mean > 0.0 && deviation > 0.0 && variation.is_normal()) {
            return None;
        }
        let sigma = variation.ln_1p().sqrt();
        let mu = mean.ln() - sigma * sigma / 2.0;
        let lognormal = Lognormal {
            mu,
            sigma,
            percentiles: percentiles(|share| (mu + sigma * normal_quantile(share)).exp()),
            within_limit: limit.map(|limit| normal_cdf((limit.max(f64::MIN_POSITIVE).ln() - mu) / sigma)),
        };
        let mode = mean * (1.0 + variation).powf(-1.5);
        let gev = Gev::matching(mean, deviation, (mean - mode) / deviation, limit);
        Some(Self { mean, standard_deviation: deviation, residual: None, gev, lognormal })
    }
}

impl Gev {
    /// `gap` is how far the mean lies above the mode, in standard deviations.
    fn matching(mean: f64, deviation: f64, gap: f64, limit: Option<f64>) -> Self {
        let gap_at = |shape: f64| {
            let [mean, deviation, mode] = standard_gev(shape);
            (mean - mode) / deviation
        };
        let mode_unmatched = gap > gap_at(MOST_SKEWED_SHAPE);
        let shape = boundary(|shape| gap_at(shape) <= gap, LEAST_SHAPE, MOST_SKEWED_SHAPE);
        let [unit_mean, unit_deviation, _] = standard_gev(shape);
        let scale = deviation / unit_deviation;
        let location = mean - scale * unit_mean;
        let below = |value: f64| {
            let depth = (shape * (value - location) / scale).max(-1.0).ln_1p() / shape;
            (-(-depth).exp()).exp()
        };
        Self {
            location,
            scale,
            shape,
            mode_unmatched,
            percentiles: percentiles(|share| location + scale * (-shape * (-share.ln()).ln()).exp_m1() / shape),
            within_limit: limit.map(below),
        }
    }
}

/// The mean, standard deviation and mode at a location of 0 and a scale of 1.
fn standard_gev(shape: f64) -> [f64; 3] {
    if shape.abs() < GUMBEL_SHAPE {
        return [EULER_MASCHERONI, PI / 6_f64.sqrt(), 0.0];
    }
    let (first, second) = (gamma(1.0 - shape), gamma(1.0 - 2.0 * shape));
    [(first - 1.0) / shape, (second - first * first).sqrt() / shape.abs(), ((1.0 + shape).powf(-shape) - 1.0) / shape]
}

fn percentiles(quantile: impl Fn(f64) -> f64) -> BTreeMap<String, f64> {
    PERCENTILES.map(|percent| (percent.to_string(), quantile(f64::from(percent) / 100.0))).into()
}
