//! Quantiles of the standard distributions that stay accurate at ten million draws.

use std::sync::LazyLock;

use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use statrs::function::beta::{beta_reg, ln_beta};

/// Beyond this in both parameters, the continued fraction is slow and the expansion is accurate.
const LARGE_BETA: f64 = 2000.0;

pub(crate) fn normal_cdf(z: f64) -> f64 {
    Normal::standard().cdf(z)
}

pub(crate) fn normal_quantile(probability: f64) -> f64 {
    Normal::standard().inverse_cdf(probability)
}

/// [`normal_quantile`] within 2e-7 at a fifth of the cost, for draws: a die takes thousands.
pub(crate) fn quick_normal_quantile(probability: f64) -> f64 {
    const PIECES: usize = 2048;
    /// The outermost pieces bend too much for a cubic.
    const EXACT: usize = 16;
    /// Each knot's value, and its slope for one piece.
    static KNOTS: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
        let values = (EXACT..=PIECES - EXACT).map(|knot| normal_quantile(knot as f64 / PIECES as f64));
        values.map(|z| [z, 1.0 / (Normal::standard().pdf(z) * PIECES as f64)]).collect()
    });
    let place = probability * PIECES as f64 - EXACT as f64;
    let Some(&[[from, leaving], [to, arriving]]) =
        KNOTS.get(place as usize..place as usize + 2).filter(|_| place > 0.0)
    else {
        return normal_quantile(probability);
    };
    let (share, rise) = (place - (place as usize) as f64, to - from);
    from + share * (rise + (1.0 - share) * ((1.0 - share) * (leaving - rise) - share * (arriving - rise)))
}

/// Half-width, in standard deviations, of a two-sided normal interval.
pub(crate) fn normal_critical(confidence: f64) -> f64 {
    -normal_quantile((1.0 - confidence) / 2.0)
}

/// Half-width, in standard errors, of a two-sided Student interval.
pub(crate) fn student_critical(confidence: f64, freedom: usize) -> f64 {
    let nu = freedom as f64;
    if freedom > 2000 {
        // Fisher's expansion in 1/ν (1925).
        let z = normal_critical(confidence);
        let square = z * z;
        let first = (square + 1.0) / 4.0;
        let second = ((5.0 * square + 16.0) * square + 3.0) / 96.0;
        let third = (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0;
        return z * (1.0 + (first + (second + third / nu) / nu) / nu);
    }
    // ν / (ν + t²) follows Beta(ν/2, 1/2).
    let share = BetaQuantile::new(1.0 - confidence).of(nu / 2.0, 0.5);
    (nu * (1.0 - share) / share).sqrt()
}

/// One quantile of many beta distributions.
pub(crate) struct BetaQuantile {
    probability: f64,
    z: f64,
}

impl BetaQuantile {
    pub(crate) fn new(probability: f64) -> Self {
        Self { probability, z: normal_quantile(probability) }
    }

    pub(crate) fn of(&self, a: f64, b: f64) -> f64 {
        let guess = self.expansion(a, b);
        if a.min(b) > LARGE_BETA {
            return guess;
        }
        // Newton's method, which falls back on bisection when it leaves the bracket.
        let (mut low, mut high) = (0.0, 1.0);
        let mut x = if guess > low && guess < high { guess } else { a / (a + b) };
        let log_norm = ln_beta(a, b);
        for _ in 0..200 {
            let miss = beta_reg(a, b, x) - self.probability;
            *(if miss > 0.0 { &mut high } else { &mut low }) = x;
            let density = ((a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p() - log_norm).exp();
            let next = x - miss / density;
            if (next - x).abs() <= 1e-8 * x.min(1.0 - x) {
                return next;
            }
            x = if next > low && next < high { next } else { (low + high) / 2.0 };
        }
        x
    }

    /// Cornish and Fisher (1938), to the terms in kurtosis.
    fn expansion(&self, a: f64, b: f64) -> f64 {
        let (sum, z) = (a + b, self.z);
        let deviation = (a * b / (sum + 1.0)).sqrt() / sum;
        let skew = 2.0 * (b - a) / ((sum + 2.0) * sum * deviation);
        let kurtosis = (1.5 * skew * skew * (sum + 2.0) - 6.0) / (sum + 3.0);
        let shift = skew * (z * z - 1.0) / 6.0 + kurtosis * z * (z * z - 3.0) / 24.0
            - skew * skew * z * (2.0 * z * z - 5.0) / 36.0;
        a / sum + deviation * (z + shift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn student_matches_closed_forms_and_is_continuous() {
        for confidence in [0.5, 0.9, 0.95, 0.999] {
            let cauchy = (std::f64::consts::FRAC_PI_2 * confidence).tan();
            assert!((student_critical(confidence, 1) / cauchy - 1.0).abs() < 1e-9);
            let two = confidence * (2.0 / (1.0 - confidence * confidence)).sqrt();
            assert!((student_critical(confidence, 2) / two - 1.0).abs() < 1e-9);
            let at = |freedom| student_critical(confidence, freedom);
            assert!((at(1999) - 2.0 * at(2000) + at(2001)).abs() < 1e-7);
        }
    }

    #[test]
    fn beta_quantiles_invert_the_distribution() {
        for (a, b) in [(1.0, 1e7), (3.0, 5.0), (1e7, 2.0), (1999.0, 1e6), (2001.0, 9000.0)] {
            for probability in [1e-4, 0.025, 0.5, 0.975] {
                let x = BetaQuantile::new(probability).of(a, b);
                assert!((beta_reg(a, b, x) / probability - 1.0).abs() < 1e-4, "{a} {b} {x}");
            }
        }
    }

    #[test]
    fn quick_quantiles_are_close_everywhere() {
        for probability in (1..100_003).map(|step| f64::from(step) / 100_003.0).chain([1e-12, 1.0 - 1e-12]) {
            assert!((quick_normal_quantile(probability) - normal_quantile(probability)).abs() < 2e-7, "{probability}");
        }
    }
}
