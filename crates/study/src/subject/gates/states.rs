//! What the cells' models say of leakage beyond the samples.

use tailspice_evt::published::aghababa::Aghababa;
use tailspice_evt::search::{self, Island};
use tailspice_evt::{Explorer, Point, Tail};
use tailspice_runner::format_bits;

use super::{Column, Gates};
use crate::Error;
use crate::summary::LeakageStates;

/// Random states that stand for all in the moments, where each die has a state of its own.
const MIXED_STATES: u64 = 256;

impl Gates {
    /// The states of least and most leakage on the nominal die, if `column` is of leakage.
    pub(crate) async fn leakage_states(&self, column: usize) -> Result<Option<LeakageStates>, Error> {
        if !matches!(self.columns[column], Column::Leakage { .. }) {
            return Ok(None);
        }
        let state = |point: &Point| self.population.pair(point).first;
        let watts =
            |point: &Point| self.simulator.nominal_leakage(&self.simulator.state_mix(vec![(state(point), 1.0)]));
        let mut ends = Vec::new();
        for tail in [Tail::Lower, Tail::Upper] {
            let mut island = Island::new(&self.population.space, self.seed, 0, search::DEFAULT_BUDGET, &[])?;
            while !island.ask().is_empty() {
                island.tell(&Vec::from_iter(island.ask().iter().map(|point| Some(tail.orient(watts(point))))))?;
                // A signal or a deadline gets its turn.
                tokio::task::yield_now().await;
            }
            let outcome = island.outcome();
            ends.extend(
                outcome
                    .best
                    .first()
                    .map(|case| ((format_bits(&state(&case.point)), tail.orient(case.value)), outcome.exhaustive)),
            );
        }
        Ok(<[_; 2]>::try_from(ends).ok().map(|[(lowest, exact), (highest, _)]| LeakageStates {
            lowest,
            highest,
            exact,
        }))
    }

    /// The paper's distributions of the leakage in `column` over dies, with their yields at `limit`.
    pub(crate) async fn aghababa(&self, column: usize, limit: Option<f64>) -> Option<Aghababa> {
        self.simulator.process().filter(|_| matches!(self.columns[column], Column::Leakage { .. }))?;
        let random = |index| {
            (self.population.pair(&self.population.space.draw(self.seed, index)).first, 1.0 / MIXED_STATES as f64)
        };
        let mix =
            self.fixed_mix(column).unwrap_or_else(|| self.simulator.state_mix((0..MIXED_STATES).map(random).collect()));
        self.simulator.aghababa(mix, limit).await
    }
}
