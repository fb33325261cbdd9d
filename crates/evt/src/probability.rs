//! The probability of passing a limit, from a plain sample, and probabilities as sigmas.

use crate::binomial::clopper_pearson;
use crate::error::{Result, require};
use crate::estimate::{Method, Probability, Status};
use crate::quantiles::{normal_cdf, normal_quantile};
use crate::sample::Sample;
use crate::settings::Settings;
use crate::tail_fit::{ENOUGH_TO_COUNT, fitted_probability};

/// How many standard deviations out a normal distribution's one tail has this `probability`.
pub fn sigmas(probability: f64) -> Option<f64> {
    (probability > 0.0 && probability < 1.0).then(|| -normal_quantile(probability))
}

/// The probability of a normal distribution's one tail, beyond this many standard deviations.
pub fn rarity_of(sigmas: f64) -> f64 {
    normal_cdf(-sigmas)
}

impl Probability {
    /// From `hits` in `trials` independent draws.
    pub fn counted(hits: u64, trials: u64, confidence: f64) -> Result<Self> {
        let found = clopper_pearson(hits, trials, confidence)?;
        Ok(Self {
            method: Method::Empirical,
            status: if hits == 0 { Status::BeyondReach } else { Status::Ok },
            confidence,
            estimate: Some(found.estimate),
            lower: found.lower,
            upper: found.upper,
        })
    }
}

/// The probability of a value strictly beyond `limit`: counted where enough of the independent
/// `values` pass it, and otherwise read from the fitted tail.
pub fn probability_beyond(values: &[f64], limit: f64, settings: &Settings) -> Result<Probability> {
    require(limit.is_finite(), "the limit", limit, "finite")?;
    let (sample, limit) = (Sample::new(values, settings)?, settings.tail.orient(limit));
    let hits = values.iter().filter(|&&value| settings.tail.orient(value) > limit).count();
    let counted = Probability::counted(hits as u64, values.len() as u64, settings.confidence)?;
    let fitted = (hits as f64 <= ENOUGH_TO_COUNT).then(|| fitted_probability(&sample, limit, settings.confidence));
    let Some((status, [lower, estimate, upper])) = fitted.flatten() else { return Ok(counted) };
    // The count holds whatever the tail's shape, so the fit may narrow its interval but not leave it.
    let within = |fitted: f64| Some(fitted.clamp(counted.lower.unwrap_or(0.0), counted.upper.unwrap_or(1.0)));
    Ok(Probability {
        method: Method::TailFit,
        status,
        estimate: within(estimate),
        lower: within(lower),
        upper: within(upper),
        ..counted
    })
}
