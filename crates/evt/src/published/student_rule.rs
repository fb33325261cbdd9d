//! Averaging estimates until Student's interval is tight, as both McPower and Qiu do.

use serde::{Deserialize, Serialize};

use crate::estimate::Interval;
use crate::moments::Moments;
use crate::quantiles::normal_critical;

/// The average of the first `count` estimates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Batches or hyper-samples averaged.
    pub count: usize,
    /// Values consumed up to the last of them.
    pub samples: usize,
    /// Their mean, with Student's interval.
    pub interval: Interval,
}

/// Where a rule stops, and where it would end on all values.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Iteration {
    /// The first step that meets the tolerance.
    pub stop: Option<Step>,
    /// The last step.
    pub all: Step,
}

impl Iteration {
    /// Averages estimates, each given with the values consumed so far. Two are needed.
    pub(super) fn over(
        estimates: impl Iterator<Item = (usize, f64)>,
        confidence: f64,
        allowed_error: impl Fn(f64) -> f64,
    ) -> Option<Self> {
        let step =
            |moments: &Moments, samples| Step { count: moments.count, samples, interval: moments.interval(confidence) };
        let z = normal_critical(confidence);
        let (mut moments, mut consumed, mut stop) = (Moments::default(), 0, None);
        for (samples, estimate) in estimates {
            moments.add(estimate);
            consumed = samples;
            let allowed = allowed_error(moments.mean);
            // Student's interval is the wider and the dearer, so the normal one screens for it.
            if stop.is_none() && moments.standard_error().is_some_and(|error| z * error <= allowed) {
                stop = Some(step(&moments, samples))
                    .filter(|step| step.interval.half_width().is_some_and(|half| half <= allowed));
            }
        }
        (moments.count >= 2).then(|| Self { stop, all: step(&moments, consumed) })
    }

    pub(super) fn reported(&self) -> Step {
        self.stop.unwrap_or(self.all)
    }
}
