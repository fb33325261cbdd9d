//! The methods of the papers. Their intervals for a maximum often miss it; they are here to be
//! compared with, not signed off against.

pub mod aghababa;
pub(crate) mod evmorfopoulos;
mod gumbel;
pub(crate) mod mcpower;
pub(crate) mod qiu;
mod student_rule;
mod weibull;
pub(crate) mod yuan;

use serde::{Deserialize, Serialize};

pub use self::evmorfopoulos::{BetaBranch, Branch, DiagramPoint, Evmorfopoulos};
pub use self::gumbel::{GumbelBranch, up_front_sample_size};
pub use self::qiu::{Qiu, QiuForm};
pub use self::student_rule::{Iteration, Step};
pub use self::weibull::WeibullFit;
use crate::estimate::{Interval, Status};
use crate::sample::Sample;
use crate::settings::{Settings, Tail};
use crate::{Decision, Error, StoppingRule};

/// Every published method on one sample.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Published {
    /// The maximum of Evmorfopoulos, Stamoulis and Avaritsiotis (2002): blocks of 100, 95%.
    pub evmorfopoulos: Maximum<Evmorfopoulos>,
    /// The same as Antoniadis and others (2018) apply it to timing: blocks of 25, 99%.
    pub antoniadis: Maximum<Evmorfopoulos>,
    /// The maximum of Qiu, Wu and Pedram (1998), at 90%.
    pub qiu: Maximum<Qiu>,
    /// The mean by the order statistics of Yuan, Teng and Kang (1996), at 99%.
    pub yuan: Average,
    /// The mean by McPower (Burch and others, 1993), at 99%.
    pub mcpower: Average,
}

impl Published {
    pub(crate) fn of(sample: &Sample, settings: &Settings) -> Self {
        let mut evmorfopoulos = evmorfopoulos::PEAK_CURRENT.estimate(sample, settings);
        if let Some(detail) = &mut evmorfopoulos.detail {
            detail.diagram = evmorfopoulos::diagram(sample);
        }
        Self {
            evmorfopoulos,
            antoniadis: evmorfopoulos::TIMING.estimate(sample, settings),
            qiu: qiu::estimate(sample, settings, qiu::MOST_VALUES),
            yuan: yuan::estimate(sample.values, settings, yuan::MOST_VALUES).0,
            mcpower: mcpower::estimate(sample.values, settings),
        }
    }

    /// Marks as refuted each maximum that a real case, in the user's sign, lies beyond.
    pub fn confront(&mut self, real_case: f64) {
        self.evmorfopoulos.confront(real_case);
        self.antoniadis.confront(real_case);
        self.qiu.confront(real_case);
    }
}

/// The procedure of Antoniadis and others (2018) on as many of `values` as it asks for: 2,500, doubled
/// until the interval is tight. Its status is [`Status::TargetNotMet`] if the values run out first.
pub fn antoniadis(values: &[f64], settings: &Settings) -> Result<Maximum<Evmorfopoulos>, Error> {
    let decision = StoppingRule::Antoniadis.decide(values, settings, values.len())?;
    let used = if let Decision::Met { samples } = decision { samples } else { values.len() };
    let mut found = evmorfopoulos::TIMING.estimate(&Sample::new(&values[..used], settings)?, settings);
    if found.status == Status::Ok && decision == Decision::NotMet {
        found.status = Status::TargetNotMet;
    }
    values[used..].iter().for_each(|&value| found.confront(value));
    Ok(found)
}

/// A paper's claim about the worst possible value.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Maximum<Detail> {
    /// Whether the method could be applied.
    pub status: Status,
    /// With [`Tail::Lower`] the claim is a minimum.
    pub tail: Tail,
    /// What the paper claims for the interval.
    pub confidence: f64,
    /// Values that the claim rests on.
    pub samples: usize,
    /// The claimed worst value.
    pub estimate: Option<f64>,
    /// The lower limit.
    pub lower: Option<f64>,
    /// The upper limit.
    pub upper: Option<f64>,
    /// The estimate or a limit fell short of the sample's own worst value and was moved to it.
    pub raised: bool,
    /// A real case lies beyond the whole interval, or beyond an estimate that has none.
    pub refuted: bool,
    /// The method's own results, never moved.
    pub detail: Option<Detail>,
}

impl<Detail> Maximum<Detail> {
    fn none(status: Status, sample: &Sample, confidence: f64) -> Self {
        let constant = sample.is_constant();
        Self {
            status: if constant { Status::Constant } else { status },
            tail: sample.tail,
            confidence,
            samples: sample.len(),
            estimate: constant.then_some(sample.values[0]),
            lower: None,
            upper: None,
            raised: false,
            refuted: false,
            detail: None,
        }
    }

    /// Takes a claim in the user's sign, and keeps it from falling short of what was seen.
    fn claiming(self, claim: Interval, sample: &Sample) -> Self {
        let (raw, seen) = (claim.oriented(self.tail), sample.worst());
        let moved = Interval {
            estimate: raw.estimate.max(seen),
            lower: raw.lower.map(|limit| limit.max(seen)),
            upper: raw.upper.map(|limit| limit.max(seen)),
        };
        let Interval { estimate, lower, upper } = moved.oriented(self.tail);
        Self {
            estimate: Some(estimate),
            lower,
            upper,
            raised: moved != raw,
            refuted: seen > raw.upper.unwrap_or(raw.estimate),
            ..self
        }
    }

    /// Marks the claim as refuted if a real case, in the user's sign, lies beyond it.
    pub fn confront(&mut self, real_case: f64) {
        let outer = match self.tail {
            Tail::Upper => self.upper,
            Tail::Lower => self.lower,
        };
        if let Some(claim) = outer.or(self.estimate) {
            self.refuted |= self.tail.orient(real_case) > self.tail.orient(claim);
        }
    }
}

/// A paper's estimate of the mean, at the point where its rule stops or the values run out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Average {
    /// [`Status::Ok`] if the rule stopped.
    pub status: Status,
    /// What the paper claims for the interval.
    pub confidence: f64,
    /// Values that the rule consumed.
    pub samples: usize,
    /// Their mean.
    pub estimate: Option<f64>,
    /// The lower limit.
    pub lower: Option<f64>,
    /// The upper limit.
    pub upper: Option<f64>,
    /// McPower's batches.
    pub batches: Option<Iteration>,
}

impl Average {
    fn too_few(confidence: f64) -> Self {
        Self {
            status: Status::TooFewSamples,
            confidence,
            samples: 0,
            estimate: None,
            lower: None,
            upper: None,
            batches: None,
        }
    }

    fn of(used: &[f64], mean: Interval, met: bool, confidence: f64) -> Self {
        let (status, mean) = if used.iter().all(|&value| value == used[0]) {
            (Status::Constant, Interval::around(used[0], None))
        } else {
            (if met { Status::Ok } else { Status::TargetNotMet }, mean)
        };
        Self {
            status,
            confidence,
            samples: used.len(),
            estimate: Some(mean.estimate),
            lower: mean.lower,
            upper: mean.upper,
            batches: None,
        }
    }
}
