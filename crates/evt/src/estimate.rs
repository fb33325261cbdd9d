//! The results that several methods share.

use serde::{Deserialize, Serialize};

use crate::moments::Moments;
use crate::settings::Tail;
use crate::tail_fit::TailFit;

/// How far a result can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The method's premises hold, as far as the data show.
    Ok,
    /// Every value was the same: it is the estimate, and there is no interval.
    Constant,
    /// More values, or a larger budget, are needed.
    TooFewSamples,
    /// The tail has too few distinct values to fit.
    Discrete,
    /// The tail fits badly: a second mode, a hard cut-off or ties. Show the numbers with a warning.
    IrregularTail,
    /// The likelihood is not regular at the fitted endpoint, so the paper gives no interval.
    NonRegular,
    /// The values ran out before the interval was as tight as asked.
    TargetNotMet,
    /// Subset simulation could not climb to the rarity; only the mild limit is known.
    Stalled,
    /// Independent runs all ended on one worst value that is commoner than the rarity. It is the
    /// level, unless there is a worse one that none of them found.
    Plateau,
    /// Too few runs got as far as the limit, so its probability has only an upper bound.
    BeyondReach,
}

/// Where a level or a probability comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// A generalised Pareto distribution fitted to the worst values.
    TailFit,
    /// Counting in the sample, with binomial limits.
    Empirical,
    /// Subset simulation.
    Subset,
    /// Every point of the space was simulated.
    Exact,
}

/// An estimate, and the limits that the data determine.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// The best single value.
    pub estimate: f64,
    /// The lower confidence limit.
    pub lower: Option<f64>,
    /// The upper confidence limit.
    pub upper: Option<f64>,
}

impl Interval {
    pub(crate) fn between(estimate: f64, lower: f64, upper: f64) -> Self {
        Self { estimate, lower: finite(lower), upper: finite(upper) }
    }

    pub(crate) fn around(estimate: f64, half_width: Option<f64>) -> Self {
        Self {
            estimate,
            lower: half_width.and_then(|half| finite(estimate - half)),
            upper: half_width.and_then(|half| finite(estimate + half)),
        }
    }

    /// Maps between the user's scale and the one on which higher is worse.
    pub(crate) fn oriented(self, tail: Tail) -> Self {
        let (lower, upper) = tail.limits(self.lower, self.upper);
        Self { estimate: tail.orient(self.estimate), lower, upper }
    }

    /// The mean of independent `values`, with Student's limits.
    pub fn mean_of(values: &[f64], confidence: f64) -> Self {
        values.iter().copied().collect::<Moments>().interval(confidence)
    }

    /// The distance from the estimate to the farther limit.
    pub fn half_width(&self) -> Option<f64> {
        Some((self.upper? - self.estimate).max(self.estimate - self.lower?))
    }
}

/// The value that one draw passes with probability `rarity`, in the user's units and sign.
///
/// Sign off against `upper`, or against `lower` for a lower tail.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Level {
    /// Where it comes from.
    pub method: Method,
    /// How far it can be trusted.
    pub status: Status,
    /// The probability that one draw passes the level.
    pub rarity: f64,
    /// Of the interval.
    pub confidence: f64,
    /// The best single value.
    pub estimate: Option<f64>,
    /// The lower confidence limit.
    pub lower: Option<f64>,
    /// The upper confidence limit.
    pub upper: Option<f64>,
    /// The distribution behind a [`Method::TailFit`].
    pub fit: Option<TailFit>,
}

impl Level {
    pub(crate) fn unknown(method: Method, status: Status, rarity: f64, confidence: f64) -> Self {
        Self { method, status, rarity, confidence, estimate: None, lower: None, upper: None, fit: None }
    }

    /// Fills in numbers given on the higher-is-worse scale.
    pub(crate) fn with(self, interval: Interval, tail: Tail) -> Self {
        let Interval { estimate, lower, upper } = interval.oriented(tail);
        Self { estimate: finite(estimate), lower, upper, ..self }
    }

    /// The distance from the estimate to the farther limit, as a fraction of the estimate.
    pub fn relative_half_width(&self) -> Option<f64> {
        let estimate = self.estimate?;
        let half = (self.upper? - estimate).max(estimate - self.lower?);
        if half == 0.0 { Some(0.0) } else { finite(half / estimate.abs()) }
    }
}

/// The probability that one draw is strictly beyond a limit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Probability {
    /// Where it comes from.
    pub method: Method,
    /// How far it can be trusted.
    pub status: Status,
    /// Of the interval.
    pub confidence: f64,
    /// The best single value.
    pub estimate: Option<f64>,
    /// The lower confidence limit.
    pub lower: Option<f64>,
    /// The upper confidence limit.
    pub upper: Option<f64>,
}

pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
