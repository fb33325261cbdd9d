//! The level at a rarity, from a plain sample.

use serde::{Deserialize, Serialize};

use crate::binomial::bracketing_ranks;
use crate::error::Result;
use crate::estimate::{Interval, Level, Method, Status, finite};
use crate::pareto::{Pareto, ParetoFit};
use crate::quantiles::normal_critical;
use crate::sample::Sample;
use crate::settings::Settings;

const FEWEST_SAMPLES: usize = 500;
const FEWEST_EXCEEDANCES: usize = 50;
const FEWEST_DISTINCT: usize = 20;
/// With more expected exceedances than this, counting beats fitting.
pub(crate) const ENOUGH_TO_COUNT: f64 = 10.0;
const ACCEPTED_MISFIT: f64 = 1.0;
/// An empirical allowance for the choice of threshold and for a tail that is not quite Pareto.
const WIDENING: f64 = 1.5;
const HEAVY_SHAPE: f64 = 0.15;
/// Normal data fit a shape near -0.13, so a negative shape alone proves no bound.
const BOUNDED_SHAPE: f64 = -0.2;

/// The generalised Pareto distribution fitted beyond a threshold.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TailFit {
    /// Where the fitted tail starts.
    pub threshold: f64,
    /// Values beyond the threshold.
    pub exceedances: usize,
    /// ξ: negative for a bounded tail, positive for a heavy one.
    pub shape: f64,
    /// The greatest shape that the data allow.
    pub shape_upper: f64,
    /// σ, in the units of the values.
    pub scale: f64,
    /// The Anderson-Darling statistic; a fit passes at 1 or less.
    pub anderson_darling: f64,
    /// The shape suggests a heavy tail or a second mode.
    pub heavy_tail: bool,
    /// The worst possible value, where the data determine one.
    pub endpoint: Option<Interval>,
}

/// The level at `settings.rarity` alone; [`analyse`](crate::analyse) gives it with all the rest.
pub fn level(values: &[f64], settings: &Settings) -> Result<Level> {
    Ok(level_of(&Sample::new(values, settings)?, settings.rarity, settings.confidence))
}

pub(crate) fn level_of(sample: &Sample, rarity: f64, confidence: f64) -> Level {
    let blank = |method, status| Level::unknown(method, status, rarity, confidence);
    if sample.is_constant() {
        let value = Interval::around(sample.worst(), None);
        return blank(Method::Empirical, Status::Constant).with(value, sample.tail);
    }
    if sample.len() < FEWEST_SAMPLES {
        return blank(Method::TailFit, Status::TooFewSamples);
    }
    let expected = sample.len() as f64 * rarity;
    let (mild_rank, severe_rank) = bracketing_ranks(sample.len(), rarity, confidence);
    let counted_mild = mild_rank.map(|rank| sample.ranked(rank));
    if expected > ENOUGH_TO_COUNT {
        let counted = Interval {
            estimate: sample.ranked((expected as usize).min(sample.len() - 1)),
            lower: counted_mild,
            upper: severe_rank.map(|rank| sample.ranked(rank)),
        };
        return blank(Method::Empirical, Status::Ok).with(counted, sample.tail);
    }
    let Some((rung, status)) = choose_rung(sample) else {
        return blank(Method::TailFit, Status::Discrete);
    };

    let deviance = (WIDENING * normal_critical(confidence)).powi(2);
    let depth = (rung.exceedances as f64 / expected).ln();
    let level = |tail: Pareto| rung.threshold + tail.excess_at(depth);
    let mild = -rung.fit.greatest(deviance, |tail| -level(tail));
    let severe = rung.fit.greatest(deviance, level);
    let counted_mild = counted_mild.unwrap_or(mild);
    let fitted = Interval::between(level(rung.fit.best()), mild.min(counted_mild), severe.max(counted_mild));
    Level {
        fit: Some(rung.describe(sample, status, deviance)),
        ..blank(Method::TailFit, status).with(fitted, sample.tail)
    }
}

/// The least, best and greatest probability that the fitted tail gives to passing the oriented `limit`.
pub(crate) fn fitted_probability(sample: &Sample, limit: f64, confidence: f64) -> Option<(Status, [f64; 3])> {
    /// Stands for "never", beyond the end of a bounded tail.
    const DEEPEST: f64 = 800.0;
    let (rung, status) = (sample.len() >= FEWEST_SAMPLES).then(|| choose_rung(sample)).flatten()?;
    let excess = (limit - rung.threshold).max(0.0);
    let depth = |tail: Pareto| ((tail.theta * excess).max(-1.0).ln_1p() / tail.shape()).min(DEEPEST);
    let deviance = (WIDENING * normal_critical(confidence)).powi(2);
    let depths =
        [rung.fit.greatest(deviance, depth), depth(rung.fit.best()), -rung.fit.greatest(deviance, |tail| -depth(tail))];
    Some((status, depths.map(|depth| rung.exceedances as f64 / sample.len() as f64 * (-depth).exp())))
}

/// One candidate threshold.
struct Rung {
    threshold: f64,
    exceedances: usize,
    fit: ParetoFit,
    misfit: f64,
}

impl Rung {
    /// Fits the values strictly above the one of this rank.
    fn new(sample: &Sample, rank: usize) -> Option<Self> {
        let below = sample.top[rank];
        let above = &sample.top[..sample.top.partition_point(|&value| value > below)];
        if above.len() < FEWEST_EXCEEDANCES || above.chunk_by(|a, b| a == b).count() < FEWEST_DISTINCT {
            return None;
        }
        let threshold = below.midpoint(above[above.len() - 1]);
        let excesses: Vec<f64> = above.iter().map(|value| value - threshold).collect();
        let fit = ParetoFit::new(&excesses);
        let misfit = finite(fit.best().anderson_darling(&excesses))?;
        Some(Self { threshold, exceedances: above.len(), fit, misfit })
    }

    fn describe(&self, sample: &Sample, status: Status, deviance: f64) -> TailFit {
        let best = self.fit.best();
        let shape_upper = self.fit.greatest(deviance, Pareto::shape);
        let endpoint = (status == Status::Ok && shape_upper < BOUNDED_SHAPE).then(|| {
            let end = |theta: f64| (self.threshold - 1.0 / theta).max(sample.worst());
            let farthest = end(self.fit.greatest(deviance, |tail| tail.theta));
            Interval::between(end(best.theta), sample.worst(), farthest).oriented(sample.tail)
        });
        TailFit {
            threshold: sample.tail.orient(self.threshold),
            exceedances: self.exceedances,
            shape: best.shape(),
            shape_upper,
            scale: best.scale,
            anderson_darling: self.misfit,
            heavy_tail: best.shape() > HEAVY_SHAPE,
            endpoint,
        }
    }
}

/// Halves the tail until a fit passes; failing that, takes the least bad one.
fn choose_rung(sample: &Sample) -> Option<(Rung, Status)> {
    if sample.top[4] == sample.worst() {
        return None;
    }
    let first = (sample.len() / 10).min((25 * sample.len()).isqrt()).min(sample.top.len() - 1);
    let ranks = std::iter::successors(Some(first), |rank| Some(rank / 2));
    let mut failed = Vec::new();
    for rung in ranks.map_while(|rank| Rung::new(sample, rank)) {
        if rung.misfit <= ACCEPTED_MISFIT {
            let status = if failed.len() < 2 { Status::Ok } else { Status::IrregularTail };
            return Some((rung, status));
        }
        failed.push(rung);
    }
    let least_bad = failed.into_iter().min_by(|a, b| a.misfit.total_cmp(&b.misfit))?;
    Some((least_bad, Status::IrregularTail))
}
