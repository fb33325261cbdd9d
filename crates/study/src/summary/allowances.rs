//! Widens a result's intervals by the errors that its samples cannot show.

use tailspice_evt::{Level, Status, sigmas};

use super::{Entry, FailureProbability};
use crate::log::BROKEN;
use crate::plan::{Kind, Plan};

impl Entry {
    fn levels_mut(&mut self) -> impl Iterator<Item = &mut Level> {
        self.level
            .iter_mut()
            .chain(&mut self.tail_fit)
            .chain(self.subset.iter_mut().flat_map(|subset| &mut subset.levels))
    }

    /// Where failures that break the limit are commoner than a rarity, no value is the level there.
    pub(super) fn allow_for_broken(&mut self, broken_samples: usize) {
        let share = broken_samples as f64 / self.samples.max(1) as f64;
        for level in self.levels_mut() {
            let is_swamped = share > level.rarity;
            for figure in [&mut level.estimate, &mut level.lower, &mut level.upper] {
                if figure.take_if(|figure| is_swamped || figure.abs() > BROKEN.sqrt()).is_some() {
                    level.status = Status::Stalled;
                }
            }
        }
    }

    /// A mean over a few fixed vectors is off by the same fraction on every die, which no number of dies shows.
    pub(super) fn allow_for_chosen_vectors(&mut self, confidence: f64) {
        let Some(error) = self.die_vectors.as_ref().map(|set| set.sampling_error).filter(|&error| error > 0.0) else {
            return;
        };
        let fraction = error * sigmas((1.0 - confidence) / 2.0).unwrap_or(0.0);
        let widen = |estimate: f64, limit: &mut Option<f64>, side: f64| {
            *limit = limit.map(|limit| estimate + side * (limit - estimate).hypot(fraction * estimate));
        };
        if let Some(mean) = &mut self.mean {
            widen(mean.estimate, &mut mean.lower, -1.0);
            widen(mean.estimate, &mut mean.upper, 1.0);
        }
        for level in self.levels_mut() {
            let Some(estimate) = level.estimate else { continue };
            widen(estimate, &mut level.lower, -1.0);
            widen(estimate, &mut level.upper, 1.0);
        }
    }

    /// How far the cells' leakage models were from ngspice on the tail's dies, if past the tolerance.
    pub(super) fn carried_error(&self, plan: &Plan) -> Option<f64> {
        let check = self.cross_check.as_ref().filter(|_| plan.varies && self.kind == Some(Kind::Leakage))?;
        Some(check.max_error).filter(|&error| error > plan.engine.tolerance)
    }

    /// `moved` are the failure probabilities with the limit moved by the fraction `error`, each way.
    pub(super) fn allow_for_models(&mut self, error: f64, moved: [Option<FailureProbability>; 2]) {
        for level in self.levels_mut() {
            level.lower = level.lower.map(|lower| lower * (1.0 - error));
            level.upper = level.upper.map(|upper| upper * (1.0 + error));
        }
        let Some(chance) = &mut self.failure_probability else { return };
        for other in moved.into_iter().flatten() {
            chance.lower = chance.lower.zip(other.lower).map(|(own, other)| own.min(other));
            chance.upper = chance.upper.zip(other.upper).map(|(own, other)| own.max(other));
        }
        chance.least_sigmas = chance.upper.and_then(sigmas);
    }
}
