//! Evmorfopoulos, Stamoulis and Avaritsiotis (2002): a test of the tail picks one of two fits.

use serde::{Deserialize, Serialize};

use super::{GumbelBranch, Maximum};
use crate::estimate::{Interval, Status, finite};
use crate::moments::Moments;
use crate::optimise::even_grid;
use crate::pareto::{Pareto, ParetoFit};
use crate::quantiles::normal_critical;
use crate::sample::Sample;
use crate::settings::Settings;

const FEWEST_EXCEEDANCES: usize = 50;
const FEWEST_BLOCKS: usize = 10;
const BOUNDED_FROM: f64 = 7.0;
const HEAVY_BELOW: f64 = -3.0;
const DIAGRAM_POINTS: usize = 16;

/// Which fit gives the maximum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Branch {
    /// The paper's type II: a tail that is clearly bounded.
    Beta,
    /// The paper's type I: a tail that is close to exponential.
    Gumbel,
}

/// The fit of P(Y > y) = (1 - y/σ)^β to the worst tenth.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BetaBranch {
    /// β.
    pub beta: f64,
    /// σ.
    pub sigma: f64,
    /// σ beyond the threshold. It has limits only where β > 2.
    pub endpoint: Interval,
}

/// One point of the diagram of estimates; a flat stretch marks thresholds that can be used.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiagramPoint {
    /// Values fitted.
    pub exceedances: usize,
    /// ξ = -1/β.
    pub shape: f64,
    /// The endpoint, which a negative shape has.
    pub estimate: Option<f64>,
}

/// The steps of Evmorfopoulos' method.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evmorfopoulos {
    /// Draws in a block of the Gumbel branch.
    pub block_size: usize,
    /// Where the worst tenth starts.
    pub threshold: f64,
    /// T: about standard normal for an exponential tail, and high for a bounded one.
    pub tail_statistic: f64,
    /// T is so low that the data support no endpoint at all.
    pub heavy_tail: bool,
    /// The branch that the test chose.
    pub branch: Branch,
    /// Absent where the fitted tail has no end.
    pub beta: Option<BetaBranch>,
    /// Always fitted, whichever is chosen.
    pub gumbel: GumbelBranch,
    /// Left empty under `antoniadis`, where it would be the same.
    pub diagram: Vec<DiagramPoint>,
}

/// The choices in which the papers that use this method differ.
#[derive(Clone, Copy)]
pub(crate) struct Paper {
    pub(super) block_size: usize,
    pub(super) confidence: f64,
}

pub(crate) const PEAK_CURRENT: Paper = Paper { block_size: 100, confidence: 0.95 };
pub(crate) const TIMING: Paper = Paper { block_size: 25, confidence: 0.99 };

impl Paper {
    pub(super) fn adjusted(self, settings: &Settings) -> Self {
        Self {
            block_size: settings.block_size.unwrap_or(self.block_size),
            confidence: settings.published_confidence.unwrap_or(self.confidence),
        }
    }

    pub(crate) fn fewest_samples(self, settings: &Settings) -> usize {
        self.adjusted(settings).block_size.saturating_mul(FEWEST_BLOCKS).max(10 * FEWEST_EXCEEDANCES)
    }

    pub(crate) fn estimate(self, sample: &Sample, settings: &Settings) -> Maximum<Evmorfopoulos> {
        let paper = self.adjusted(settings);
        let blank = |status| Maximum::none(status, sample, paper.confidence);
        if sample.len() < self.fewest_samples(settings) {
            return blank(Status::TooFewSamples);
        }
        let Some(detail) = paper.fit(sample, settings.published_tolerance()) else {
            return blank(Status::Discrete);
        };
        let claim = match (detail.branch, detail.beta) {
            (Branch::Beta, Some(beta)) => beta.endpoint,
            _ => detail.gumbel.endpoint,
        };
        let status = match claim.half_width() {
            None => Status::NonRegular,
            Some(_) if detail.heavy_tail => Status::IrregularTail,
            Some(_) => Status::Ok,
        };
        Maximum { detail: Some(detail), ..blank(status).claiming(claim, sample) }
    }

    fn fit(self, sample: &Sample, tolerance: f64) -> Option<Evmorfopoulos> {
        let count = sample.len() / 10;
        let excesses = excesses(sample, count)?;
        let moments: Moments = excesses.iter().copied().collect();
        let ratio = moments.mean / moments.deviation()?;
        let tail_statistic = finite((count as f64).sqrt() / 2.0 * (ratio * ratio - 1.0))?;
        let beta = self.beta_branch(sample, count, ParetoFit::new(&excesses).best());
        let bounded = tail_statistic >= BOUNDED_FROM && beta.is_some();
        Some(Evmorfopoulos {
            block_size: self.block_size,
            threshold: sample.tail.orient(sample.top[count]),
            tail_statistic,
            heavy_tail: tail_statistic < HEAVY_BELOW,
            branch: if bounded { Branch::Beta } else { Branch::Gumbel },
            beta,
            gumbel: GumbelBranch::new(sample, self.block_size, self.confidence, tolerance)?,
            diagram: Vec::new(),
        })
    }

    fn beta_branch(self, sample: &Sample, count: usize, fit: Pareto) -> Option<BetaBranch> {
        let estimate = endpoint(sample, count, fit)?;
        let (beta, sigma) = (-1.0 / fit.shape(), -1.0 / fit.theta);
        // At β ≤ 2 the estimate is not asymptotically normal (Smith, 1985).
        let half = (beta > 2.0).then(|| {
            let relative_error = (beta - 1.0) * ((beta - 2.0) / (beta * count as f64)).sqrt();
            normal_critical(self.confidence) * sigma * relative_error
        });
        Some(BetaBranch { beta, sigma, endpoint: Interval::around(estimate, half) })
    }
}

/// How far the `count` worst values lie beyond the next; nothing if they are all equal.
fn excesses(sample: &Sample, count: usize) -> Option<Vec<f64>> {
    let (worst, threshold) = (&sample.top[..count], sample.top[count]);
    (worst[0] > worst[count - 1]).then(|| worst.iter().map(|value| value - threshold).collect())
}

fn endpoint(sample: &Sample, count: usize, fit: Pareto) -> Option<f64> {
    finite(sample.tail.orient(sample.top[count] - 1.0 / fit.theta)).filter(|_| fit.theta < 0.0)
}

pub(super) fn diagram(sample: &Sample) -> Vec<DiagramPoint> {
    let (fewest, most) = (FEWEST_EXCEEDANCES as f64, (sample.len() / 4) as f64);
    let logs = even_grid(fewest.ln(), most.ln(), DIAGRAM_POINTS);
    let point = |log: f64| {
        let count = log.exp().round() as usize;
        let fit = ParetoFit::new(&excesses(sample, count)?).best();
        Some(DiagramPoint { exceedances: count, shape: finite(fit.shape())?, estimate: endpoint(sample, count, fit) })
    };
    logs.into_iter().filter_map(point).collect()
}
