//! The reversed Weibull distribution, G(x) = exp(-((μ - x)/s)^α), fitted to a few block maxima.

use serde::{Deserialize, Serialize};

use crate::optimise::{even_grid, maximise_over};

/// Ten points often have no likeliest μ, so its distance above them is kept within these
/// multiples of their range.
const GAP_LIMITS: (f64, f64) = (1e-3, 100.0);
/// The premise of Qiu, Wu and Pedram (1998), under which the fit is regular.
const LEAST_SHAPE: f64 = 2.0;

/// The fit to one hyper-sample.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WeibullFit {
    /// μ.
    pub endpoint: f64,
    /// s.
    pub scale: f64,
    /// α.
    pub shape: f64,
    /// The likelihood still rose at the farthest endpoint tried.
    pub at_cap: bool,
}

impl WeibullFit {
    /// Gives nothing if the maxima are all equal.
    pub(super) fn new(maxima: &[f64]) -> Option<Self> {
        let top = maxima.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let range = maxima.iter().map(|maximum| top - maximum).fold(0.0, f64::max);
        if range == 0.0 {
            return None;
        }
        let depths: Vec<f64> = maxima.iter().map(|maximum| (top - maximum) / range).collect();
        let grid = even_grid(GAP_LIMITS.0.ln(), GAP_LIMITS.1.ln(), 41);
        let gap = maximise_over(|log_gap| Profile::at(log_gap.exp(), &depths).likelihood, &grid).exp();
        let profile = Profile::at(gap, &depths);
        Some(Self {
            endpoint: top + gap * range,
            scale: profile.scale * range,
            shape: profile.shape,
            at_cap: gap > 0.999 * GAP_LIMITS.1,
        })
    }

    /// The value at which ln G is `-hazard`.
    pub(super) fn quantile(&self, hazard: f64) -> f64 {
        self.endpoint - self.scale * hazard.powf(1.0 / self.shape)
    }
}

/// The best shape and scale for one endpoint, in units of the range of the maxima.
struct Profile {
    shape: f64,
    scale: f64,
    likelihood: f64,
}

impl Profile {
    fn at(gap: f64, depths: &[f64]) -> Self {
        // Distances are divided by the greatest, so that no power of them overflows.
        let farthest = gap + 1.0;
        let logs: Vec<f64> = depths.iter().map(|depth| ((gap + depth) / farthest).ln()).collect();
        let count = logs.len() as f64;
        let mean_log = logs.iter().sum::<f64>() / count;
        let power_sums = |shape: f64| {
            logs.iter().fold([0.0; 3], |[plain, first, second], log| {
                let power = (shape * log).exp();
                [plain + power, first + power * log, second + power * log * log]
            })
        };

        // Newton's method on the score, from a start that lies below its root.
        let mut shape = -1.0 / mean_log;
        for _ in 0..30 {
            let [plain, first, second] = power_sums(shape);
            let centre = first / plain;
            let step = (1.0 / shape + mean_log - centre) / (shape.powi(-2) + second / plain - centre * centre);
            shape += step;
            if step.abs() < 1e-8 * shape {
                break;
            }
        }
        let shape = shape.max(LEAST_SHAPE);
        let log_mean_power = (power_sums(shape)[0] / count).ln();
        Self {
            shape,
            scale: farthest * (log_mean_power / shape).exp(),
            likelihood: (shape / farthest).ln() - log_mean_power + (shape - 1.0) * mean_log - 1.0,
        }
    }
}
