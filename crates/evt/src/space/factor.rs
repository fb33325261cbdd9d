//! The two kinds of coordinate: a choice among cases, and a normal parameter.

use std::sync::Arc;

use crate::error::{Result, require, total_weight};
use crate::quantiles::{normal_cdf, normal_quantile, quick_normal_quantile};
use crate::random::Random;

/// A choice among numbered cases, independent of every other factor. Clones share their tables.
#[derive(Debug, Clone)]
pub struct Factor {
    /// The choices of positive probability, ascending.
    possible: Arc<[u32]>,
    probabilities: Arc<[f64]>,
    cumulative: Arc<[f64]>,
    is_bit_pair: bool,
}

impl Factor {
    /// Choice `i` has a probability in proportion to `weights[i]`.
    pub fn categorical(weights: &[f64]) -> Result<Self> {
        let total = total_weight(weights)?;
        let count = weights.len();
        require(u32::try_from(count).is_ok(), "the number of choices", count as f64, "below 2^32")?;
        let possible: Arc<[u32]> = (0..count as u32).filter(|&i| weights[i as usize] > 0.0).collect();
        let probabilities: Arc<[f64]> = possible.iter().map(|&i| weights[i as usize] / total).collect();
        let running = probabilities.iter().scan(0.0, |sum, probability| {
            *sum += probability;
            Some(*sum)
        });
        Ok(Self { possible, cumulative: running.collect(), probabilities, is_bit_pair: false })
    }

    /// `count` equally likely choices.
    pub fn uniform(count: usize) -> Result<Self> {
        Self::categorical(&vec![1.0; count])
    }

    /// One input's bit in two vectors: the choice is `first * 2 + second`, so the weights are
    /// those of 00, 01, 10 and 11.
    pub fn bit_pair(weights: [f64; 4]) -> Result<Self> {
        Ok(Self { is_bit_pair: true, ..Self::categorical(&weights)? })
    }

    pub(crate) fn is_bit_pair(&self) -> bool {
        self.is_bit_pair
    }

    pub(crate) fn possible(&self) -> &[u32] {
        &self.possible
    }

    pub(crate) fn allows(&self, choice: u32) -> bool {
        self.possible.binary_search(&choice).is_ok()
    }

    /// The possible choice of this rank, and its probability.
    pub(super) fn nth(&self, rank: usize) -> (u32, f64) {
        (self.possible[rank], self.probabilities[rank])
    }

    pub(crate) fn draw(&self, random: &mut Random) -> u32 {
        let target = random.unit();
        let all_but_last = &self.cumulative[..self.cumulative.len() - 1];
        self.possible[all_but_last.partition_point(|&sum| sum <= target)]
    }
}

/// A standard normal parameter, independent of every other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Parameter {
    truncation: f64,
    /// The probability cut off on each side.
    cut: f64,
    reach: f64,
}

impl Parameter {
    /// Not truncated. Search stays within ±3, or within [`Self::searched_within`].
    pub const NORMAL: Self = Self { truncation: f64::INFINITY, cut: 0.0, reach: 3.0 };

    /// Conditional on lying within ±`sigmas`, which is also the box for search.
    pub fn truncated(sigmas: f64) -> Result<Self> {
        require(sigmas > 0.0 && sigmas.is_finite(), "the truncation", sigmas, "above 0")?;
        Ok(Self { truncation: sigmas, cut: normal_cdf(-sigmas), reach: sigmas })
    }

    /// Keeps search within ±`sigmas`, and within any truncation. Draws do not change.
    pub fn searched_within(self, sigmas: f64) -> Result<Self> {
        require(sigmas > 0.0 && sigmas.is_finite(), "the search box", sigmas, "above 0")?;
        Ok(Self { reach: sigmas.min(self.truncation), ..self })
    }

    /// Half the width of the box for search.
    pub(crate) fn reach(&self) -> f64 {
        self.reach
    }

    pub(crate) fn allows(&self, value: f64) -> bool {
        value.is_finite() && value.abs() <= self.truncation
    }

    pub(crate) fn nearest_allowed(&self, value: f64) -> f64 {
        value.clamp(-self.truncation, self.truncation)
    }

    /// The value that lies at the same percentile as `normal` does in a standard normal.
    pub fn from_normal(&self, normal: f64) -> f64 {
        if self.cut == 0.0 {
            return normal;
        }
        let below = normal_quantile(self.cut + normal_cdf(-normal.abs()) * (1.0 - 2.0 * self.cut));
        self.nearest_allowed(below.copysign(normal))
    }

    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        let value = quick_normal_quantile(self.cut + random.unit() * (1.0 - 2.0 * self.cut));
        // Only rounding can put it outside.
        self.nearest_allowed(value)
    }
}
