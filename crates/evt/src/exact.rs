//! Answers for a space whose every point was simulated.

use crate::error::{Result, require_count, require_fraction, require_usable, total_weight};
use crate::estimate::{Interval, Level, Method, Probability, Status};
use crate::settings::Tail;

/// The whole distribution of a measure, in the user's units and sign.
#[derive(Debug, Clone)]
pub struct Exact {
    tail: Tail,
    /// Oriented values with their probabilities, worst first.
    cases: Vec<(f64, f64)>,
}

impl Exact {
    /// Takes each point's value and probability. The probabilities are scaled to sum to 1, so
    /// points that a constraint rejects are simply left out.
    pub fn new(values: &[f64], probabilities: &[f64], tail: Tail) -> Result<Self> {
        require_count(values.len(), probabilities.len())?;
        require_usable(values.iter().copied())?;
        let total = total_weight(probabilities)?;
        let possible = values.iter().zip(probabilities).filter(|(_, weight)| **weight > 0.0);
        let mut cases: Vec<_> = possible.map(|(&value, weight)| (tail.orient(value), weight / total)).collect();
        cases.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(Self { tail, cases })
    }

    /// The maximum, or the minimum for a lower tail.
    pub fn worst(&self) -> f64 {
        self.tail.orient(self.cases[0].0)
    }

    /// The mean, with limits that equal it.
    pub fn mean(&self) -> Interval {
        let worst = self.cases[0].0;
        let shortfall: f64 = self.cases.iter().map(|(value, share)| (worst - value) * share).sum();
        Interval::around(worst - shortfall, Some(0.0)).oriented(self.tail)
    }

    /// The mildest value that is strictly passed with a probability of at most `rarity`.
    pub fn level(&self, rarity: f64) -> Result<Level> {
        require_fraction("rarity", rarity)?;
        let mut passed = 0.0;
        let found = self.cases.iter().find(|(_, share)| {
            passed += share;
            // A sum that equals the rarity must not pass it by rounding.
            passed > rarity * (1.0 + 1e-10)
        });
        let value = found.unwrap_or(&self.cases[self.cases.len() - 1]).0;
        let level = Level::unknown(Method::Exact, Status::Ok, rarity, 1.0);
        Ok(level.with(Interval::around(value, Some(0.0)), self.tail))
    }

    /// The probability of a value strictly beyond `limit`.
    pub fn probability_beyond(&self, limit: f64) -> Probability {
        let beyond = self.cases.iter().take_while(|(value, _)| *value > self.tail.orient(limit));
        let share = Some(beyond.fold(0.0, |sum, (_, share)| sum + share).min(1.0));
        Probability {
            method: Method::Exact,
            status: Status::Ok,
            confidence: 1.0,
            estimate: share,
            lower: share,
            upper: share,
        }
    }
}
