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

/// The finished replicates.
struct Replicates<'a> {
    curves: Vec<&'a Curve>,
    /// Standard errors in half an interval.
    critical: f64,
}

impl<'a> Replicates<'a> {
    /// Gives nothing if there are fewer than two.
    fn new(outcomes: &'a [Outcome], confidence: f64) -> Option<Self> {
        let finished = outcomes
            .iter()
            .filter(|outcome| outcome.status != Status::TooFewSamples);
        let curves: Vec<&Curve> = finished.map(|outcome| &outcome.curve).collect();
        let freedom = curves.len().checked_sub(1).filter(|&freedom| freedom > 0)?;
        Some(Self {
            curves,
            critical: WIDENING * student_critical(confidence, freedom),
        })
    }

    fn moments(&self, of: impl Fn(&Curve) -> f64) -> Moments {
        self.curves.iter().map(|curve| of(curve)).collect()
    }

    fn half_width(&self, moments: Moments) -> f64 {
        self.critical * moments.standard_error().unwrap_or(0.0)
    }

    /// The factor by which the mean of a probability may be off.
    fn error_factor(&self, probability: impl Fn(&Curve) -> f64) -> f64 {
        let plain = self.moments(&probability);
        if plain.mean == 0.0 {
            return 1.0;
        }
        // The spread of the logarithms also shows a skew whose high side went unsampled.
        let positive = self
            .curves
            .iter()
            .map(|curve| probability(curve))
            .filter(|&p| p > 0.0);
        let logs: Moments = positive.map(f64::ln).collect();
        (self.half_width(plain) / plain.mean)
            .max(self.half_width(logs))
            .exp()
    }

    fn most(&self, holds: impl Fn(&Curve) -> bool) -> bool {
        2 * self.curves.iter().filter(|curve| holds(curve)).count() > self.curves.len()
    }
}

/// The level at `settings.rarity`, from two or more replicates, in the user's sign.
///
/// Any rarity that the replicates climbed past may be asked for.
pub fn level(outcomes: &[Outcome], settings: &Settings) -> Result<Level> {
    settings.validate()?;
    let Settings {
        rarity,
        confidence,
        tail,
        ..
    } = *settings;
    let blank = |status| Level::unknown(Method::Subset, status, rarity, confidence);
    let Some(replicates) = Replicates::new(outcomes, confidence) else {
        return Ok(blank(Status::TooFewSamples));
    };
    let pooled = Curve::mean(replicates.curves.iter().copied());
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
    let rarer = rarity / replicates.error_factor(|curve| curve.above(estimate));
    let commoner = rarity * replicates.error_factor(|curve| curve.at_least(estimate));
    let lower = pooled
        .level(commoner)
        .unwrap_or(estimate)
        .min(estimate - half);
    let upper = pooled.level(rarer).unwrap_or(estimate).max(estimate + half);

    let aimed_this_far = outcomes.iter().all(|outcome| outcome.rarity <= rarity);
    let (status, upper) = if estimate < top
        && replicates.most(|curve| curve.top() > Some(own_level(curve)))
    {
        (Status::Ok, Some(upper))
    } else if estimate == top && aimed_this_far && replicates.most(|curve| curve.top() == Some(top))
    {
        (Status::Plateau, Some(upper))
    } else {
        (Status::Stalled, None)
    };
    Ok(blank(status).with(
        Interval {
            estimate,
            lower: Some(lower),
            upper,
        },
        tail,
    ))
}

/// The probability of a value strictly beyond `limit`, which is in the user's sign.
///
/// Replicates see about ten times beyond their rarity; a rarer limit gets only a bound.
pub fn probability_beyond(
    outcomes: &[Outcome],
    limit: f64,
    settings: &Settings,
) -> Result<Probability> {
    settings.validate()?;
    require(limit.is_finite(), "the limit", limit, "finite")?;
    let (limit, confidence) = (settings.tail.orient(limit), settings.confidence);
    let blank = |status| Probability {
        method: Method::Subset,
        status,
        confidence,
        estimate: None,
        lower: None,
        upper: None,
    };
    let Some(replicates) = Replicates::new(outcomes, confidence) else {
        return Ok(blank(Status::TooFewSamples));
    };
    let estimate = replicates.moments(|curve| curve.above(limit)).mean;
    let factor = replicates.error_factor(|curve| curve.above(limit));
    if !replicates.most(|curve| curve.above(limit) > 0.0) {
        // What is beyond the limit is also beyond the highest value that every replicate reached.
        let reached = replicates
            .curves
            .iter()
            .filter_map(|curve| curve.top())
            .fold(limit, f64::min);
        let at_reached = |curve: &Curve| curve.at_least(reached);
        let bound = replicates.moments(at_reached).mean * replicates.error_factor(at_reached);
        return Ok(Probability {
            estimate: (estimate > 0.0).then_some(estimate),
            lower: Some(0.0),
            upper: Some(bound.max(estimate * factor).min(1.0)),
            ..blank(Status::BeyondReach)
        });
    }
    // Where every draw is beyond the limit the replicates agree, and only their size bounds it.
    let draws: usize = outcomes.iter().map(Outcome::plain_draws).sum();
    let all_beyond = ((1.0 - confidence) / 2.0).powf(1.0 / draws as f64);
    Ok(Probability {
        estimate: Some(estimate),
        lower: Some((estimate / factor).min(all_beyond)),
        upper: Some((estimate * factor).min(1.0)),
        ..blank(Status::Ok)
    })
}
