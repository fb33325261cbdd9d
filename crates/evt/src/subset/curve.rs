//! An estimated upper tail.

use serde::{Deserialize, Serialize};

/// The probability of reaching each value seen.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    steps: Vec<(f64, f64)>,
}

impl Curve {
    /// Distinct values, ascending, each with the probability of that value or a higher one.
    pub fn steps(&self) -> &[(f64, f64)] {
        &self.steps
    }

    /// The probability of a value strictly above `limit`.
    pub fn above(&self, limit: f64) -> f64 {
        self.probability_from(self.steps.partition_point(|step| step.0 <= limit))
    }

    /// The lowest value that is strictly passed with a probability of at most `rarity`.
    pub fn level(&self, rarity: f64) -> Option<f64> {
        let common = self.steps.partition_point(|step| step.1 > rarity);
        Some(self.steps.get(common.saturating_sub(1))?.0)
    }

    /// The mean of several curves.
    pub fn mean<'a>(curves: impl IntoIterator<Item = &'a Curve>) -> Curve {
        let (mut masses, mut count) = (Vec::new(), 0.0);
        for curve in curves {
            let steps = curve.steps.iter().enumerate();
            masses.extend(steps.map(|(i, step)| (step.0, step.1 - curve.probability_from(i + 1))));
            count += 1.0;
        }
        // Summing from the rare end keeps its digits; the full order keeps sums reproducible.
        masses.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
        let mut total = 0.0;
        let merge = |tied: &[(f64, f64)]| {
            total += tied.iter().map(|mass| mass.1).sum::<f64>();
            (tied[0].0, (total / count).min(1.0))
        };
        let mut steps: Vec<_> = masses.chunk_by(|a, b| a.0 == b.0).map(merge).collect();
        steps.reverse();
        Curve { steps }
    }

    pub(super) fn at_least(&self, value: f64) -> f64 {
        self.probability_from(self.steps.partition_point(|step| step.0 < value))
    }

    pub(super) fn top(&self) -> Option<f64> {
        self.steps.last().map(|step| step.0)
    }

    /// Adds the lowest `count` of a stage's ascending values, which together have `probability`.
    pub(super) fn extend(&mut self, values: &[f64], count: usize, probability: f64) {
        for (rank, &value) in values[..count].iter().enumerate() {
            if self.top() != Some(value) {
                let share = (values.len() - rank) as f64 / values.len() as f64;
                self.steps.push((value, probability * share));
            }
        }
    }

    fn probability_from(&self, index: usize) -> f64 {
        self.steps.get(index).map_or(0.0, |step| step.1)
    }
}
