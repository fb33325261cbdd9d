//! Estimates and intervals from independent replicates.
//!
//! A replicate's probabilities are close to unbiased however badly its chains mix (Bréhier and
//! others, 2016), but its level runs low. So curves are averaged first, and the level read off.

use super::{Curve, Outcome};
use crate::error::{Result, require};
use crate::estimate::{Interval, Level, Method, Probability, Status};
use crate::moments::Moments;
use crate::quantiles::student_critical;
use crate::settings::Settings;

/// An empirical allowance for the skew of the replicates, which Student's interval ignores.
const WIDENING: f64 = 1.1;

const MOST_SKEW: f64 = 2.0;
/// Thresholds chosen among ties make a probability run high, however many replicates there are.
/// Measured on sparse bits: each stage adds up to this, over its simulations, to the logarithm.
const STAGE_BIAS: f64 = 12.0;
/// Chains that mix well give both less bias and less spread. Measured on thirteen problems, smooth and tied: the
/// bias of the logarithm is at most this share of its variance between replicates.
const BIAS_FOR_VARIANCE: f64 = 0.4;
/// Fewer replicates agree by chance too often for their variance to bound the bias.
const ENOUGH_FOR_VARIANCE: usize = 10;

/// The uncertainty of a mean of probabilities.
struct Doubt {
    /// Half the interval of its logarithm.
    log_ratio: f64,
    /// How much farther the high side reaches: Cox's term for a lognormal mean (Land, 1972).
    skew: f64,
    /// Of one replicate's logarithm.
    log_variance: f64,
}

impl Doubt {
    fn factor_down(&self) -> f64 {
        self.log_ratio.exp()
    }

    fn factor_up(&self) -> f64 {
        (self.log_ratio * self.skew).exp()
    }
}

/// The finished replicates.
struct Replicates<'a> {
    outcomes: Vec<&'a Outcome>,
    /// Standard errors in half an interval.
    critical: f64,
}

impl<'a> Replicates<'a> {
    /// Gives nothing if there are fewer than two.
    fn new(outcomes: &'a [Outcome], confidence: f64) -> Option<Self> {
        let outcomes: Vec<_> = outcomes.iter().filter(|outcome| outcome.status != Status::TooFewSamples).collect();
        let freedom = outcomes.len().checked_sub(1).filter(|&freedom| freedom > 0)?;
        Some(Self { outcomes, critical: WIDENING * student_critical(confidence, freedom) })
    }

    fn curves(&self) -> impl Iterator<Item = &Curve> {
        self.outcomes.iter().map(|outcome| &outcome.curve)
    }

    fn moments(&self, of: impl Fn(&Curve) -> f64) -> Moments {
        self.curves().map(of).collect()
    }

    fn half_width(&self, moments: Moments) -> f64 {
        self.critical * moments.standard_error().unwrap_or(0.0)
    }

    /// How far the mean of a probability may be off.
    fn error(&self, probability: impl Fn(&Curve) -> f64) -> Doubt {
        let plain = self.moments(&probability);
        if plain.mean == 0.0 {
            return Doubt { log_ratio: 0.0, skew: 1.0, log_variance: 0.0 };
        }
        // The spread of the logarithms also shows a high side that went unsampled.
        let all = self.curves().map(probability);
        let logs: Moments = all.filter(|&p| p > 0.0).map(f64::ln).collect();
        let variation = plain.deviation().unwrap_or(0.0) / plain.mean;
        let log_variance = logs.deviation().unwrap_or(0.0).powi(2).max(variation.powi(2).ln_1p());
        Doubt {
            log_ratio: (self.half_width(plain) / plain.mean).max(self.half_width(logs)),
            skew: ((1.0 + log_variance / 2.0).sqrt() / WIDENING).clamp(1.0, MOST_SKEW),
            log_variance,
        }
    }

    /// The most that the logarithm of the probability beyond `limit` runs high.
    fn upward_bias(&self, limit: f64, doubt: &Doubt) -> f64 {
        let bias_of = |outcome: &&Outcome| {
            let stages = outcome.thresholds.iter().filter(|(threshold, _)| *threshold <= limit).count();
            STAGE_BIAS * stages as f64 / outcome.plain_draws().max(1) as f64
        };
        let by_stages = self.outcomes.iter().map(bias_of).collect::<Moments>().mean;
        if self.outcomes.len() < ENOUGH_FOR_VARIANCE {
            return by_stages;
        }
        by_stages.min(BIAS_FOR_VARIANCE * doubt.log_variance)
    }

    fn most(&self, holds: impl Fn(&Curve) -> bool) -> bool {
        2 * self.curves().filter(|curve| holds(curve)).count() > self.outcomes.len()
    }
}

/// The level at `settings.rarity`, from two or more replicates, in the user's sign.
///
/// Any rarity that the replicates climbed past may be asked for.
pub fn level(outcomes: &[Outcome], settings: &Settings) -> Result<Level> {
    settings.validate()?;
    let Settings { rarity, confidence, tail, .. } = *settings;
    let blank = |status| Level::unknown(Method::Subset, status, rarity, confidence);
    let Some(replicates) = Replicates::new(outcomes, confidence) else {
        return Ok(blank(Status::TooFewSamples));
    };
    let pooled = Curve::mean(replicates.curves());
    let (Some(estimate), Some(top)) = (pooled.level(rarity), pooled.top()) else {
        return Ok(blank(Status::TooFewSamples));
    };
    if pooled.steps().len() == 1 {
        return Ok(blank(Status::Constant).with(Interval::around(top, None), tail));
    }

    // Two intervals are joined. That of the replicates' own levels is blind on a tie, where they
    // all agree; that of the probability cannot reach beyond the values seen.
    let own_level = |curve: &Curve| curve.level(rarity).unwrap_or(estimate);
    let half = replicates.half_width(replicates.moments(own_level));
    let passing = replicates.error(|curve| curve.above(estimate));
    let reaching = replicates.error(|curve| curve.at_least(estimate));
    let at = |rarity| pooled.level(rarity).unwrap_or(estimate);
    let lower = at(rarity * reaching.factor_down()).min(estimate - half);
    let upper = at(rarity / passing.factor_up()).max(estimate + half * passing.skew);

    let aimed_this_far = outcomes.iter().all(|outcome| outcome.rarity <= rarity);
    let (status, upper) = if estimate < top && replicates.most(|curve| curve.top() > Some(own_level(curve))) {
        (Status::Ok, Some(upper))
    } else if estimate == top && aimed_this_far && replicates.most(|curve| curve.top() == Some(top)) {
        (Status::Plateau, Some(upper))
    } else {
        (Status::Stalled, None)
    };
    Ok(blank(status).with(Interval { estimate, lower: Some(lower), upper }, tail))
}

/// The probability of a value strictly beyond `limit`, which is in the user's sign.
///
/// Replicates see about ten times beyond their rarity; a rarer limit gets only a bound.
pub fn probability_beyond(outcomes: &[Outcome], limit: f64, settings: &Settings) -> Result<Probability> {
    settings.validate()?;
    require(limit.is_finite(), "the limit", limit, "finite")?;
    let (limit, confidence) = (settings.tail.orient(limit), settings.confidence);
    let blank =
        |status| Probability { method: Method::Subset, status, confidence, estimate: None, lower: None, upper: None };
    let Some(replicates) = Replicates::new(outcomes, confidence) else {
        return Ok(blank(Status::TooFewSamples));
    };
    let estimate = replicates.moments(|curve| curve.above(limit)).mean;
    let doubt = replicates.error(|curve| curve.above(limit));
    if !replicates.most(|curve| curve.above(limit) > 0.0) {
        // What is beyond the limit is also beyond the highest value that every replicate reached.
        let reached = replicates.curves().filter_map(|curve| curve.top()).fold(limit, f64::min);
        let at_reached = |curve: &Curve| curve.at_least(reached);
        let bound = replicates.moments(at_reached).mean * replicates.error(at_reached).factor_up();
        return Ok(Probability {
            estimate: (estimate > 0.0).then_some(estimate),
            lower: Some(0.0),
            upper: Some(bound.max(estimate * doubt.factor_up()).min(1.0)),
            ..blank(Status::BeyondReach)
        });
    }
    // Where every draw is beyond the limit the replicates agree, and only their size bounds it.
    let draws: usize = outcomes.iter().map(Outcome::plain_draws).sum();
    let all_beyond = ((1.0 - confidence) / 2.0).powf(1.0 / draws as f64);
    let bias = replicates.upward_bias(limit, &doubt);
    Ok(Probability {
        estimate: Some(estimate),
        lower: Some((estimate / (doubt.factor_down() * bias.exp())).min(all_beyond)),
        upper: Some((estimate * doubt.factor_up()).min(1.0)),
        ..blank(Status::Ok)
    })
}
