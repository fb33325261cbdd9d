//! Lets ngspice check the table engine.

use futures_util::future::try_join_all;
use tailspice_evt::Point;
use tailspice_runner::{Engine, Failure};
use tokio::time::Instant;

use super::corner::CornerRun;
use super::within;
use crate::log::Comparison;
use crate::plan::{Kind, Target};
use crate::subject::gates::{Examined, Gates};
use crate::{Error, Event, rough_duration};

/// A case in which next to nothing switches has no meaningful relative error, so an error is never
/// taken relative to less than this fraction of the largest case.
const SMALLEST_SCALE: f64 = 0.1;
/// No step is so coarse as to be this far off: the engines disagree on what happened.
const GROSS_ERROR: f64 = 0.1;
/// The seconds past which the wait for ngspice is worth a warning.
const LONG_WAIT: f64 = 600.0;

impl CornerRun<'_> {
    /// Compares `points` on the goal's engine and in ngspice, and says how the engine missed, if it did.
    /// ngspice simulates the `extremes` too, for their values alone.
    pub(super) async fn cross_check(
        &self,
        points: &[Point],
        extremes: &[Point],
        deadline: Option<Instant>,
        stage: &str,
    ) -> Result<Option<String>, Error> {
        let engine = self.engine();
        let Some(gates) = self.subject.model.gates().filter(|_| engine != Engine::Ngspice && !points.is_empty()) else {
            return Ok(None);
        };
        let fast = try_join_all(points.iter().map(|point| self.examine(gates, engine, point))).await?;
        let all = || extremes.iter().chain(points);
        let (total, done) = (all().count(), all().filter(|point| self.reference(point).is_some()).count());
        let each = self.ngspice_seconds(Engine::Reference);
        let wait = each * (total - done).div_ceil(self.run.pool.jobs()) as f64;
        if wait > LONG_WAIT {
            self.see(Event::Notice(format!(
                "the cross-check will take about {}; engine.cross_check = 0 leaves it out",
                rough_duration(wait)
            )));
        }
        self.see(Event::Stage { name: stage.to_owned(), total, done });
        match within(deadline, try_join_all(all().map(|point| self.examine(gates, Engine::Reference, point))))
            .await
            .transpose()?
        {
            Some(results) => {
                for failure in results.iter().filter_map(|result| result.as_ref().err()) {
                    self.fall_short(format!("ngspice could not finish the cross-check ({failure})"));
                }
            }
            None => self.fall_short("time ran out before the cross-check was done".to_owned()),
        }
        // A case that the table engine cannot finish is simulated by ngspice in the long work too.
        let pairs: Vec<(Examined, Examined)> =
            points.iter().zip(fast).filter_map(|(point, fast)| fast.ok().zip(self.reference(point))).collect();
        let comparisons = compare(&pairs, &self.plan.targets, self.plan.engine.tolerance);
        let errors = comparisons.iter().enumerate().flat_map(|(case, comparison)| {
            let past = move |(column, error): (usize, &Option<f64>)| {
                Some((error.filter(|&error| error > self.allowed_error(case, column))?, &self.plan.columns[column]))
            };
            comparison.errors.iter().enumerate().filter_map(past)
        });
        let inputs_race = self.plan.circuit.flip_flops > 0 && gates.simulator.setup().timing.input_delay == 0.0;
        let may_be_a_race = |error: f64| inputs_race && error > GROSS_ERROR;
        let miss = errors.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(error, name)| {
            format!(
                "the table engine is {:.3}% from ngspice on {name}, past the tolerance of {}%{}",
                100.0 * error,
                (1e11 * self.plan.engine.tolerance).round() / 1e9,
                if may_be_a_race(error) {
                    " (an input may be racing the clock: try a stimulus.input_delay)"
                } else {
                    ""
                }
            )
        });
        self.goal.borrow_mut().comparisons = comparisons;
        Ok(miss)
    }

    /// On the leakiest dies one cell's current lifts the next one's gate, which models of single cells cannot
    /// follow. Days in ngspice would narrow the level by little, so the results carry that error instead.
    fn allowed_error(&self, case: usize, column: usize) -> f64 {
        const CARRIED: f64 = 5.0;
        let is_tail_die = self.plan.varies && case >= self.plan.engine.random_checks();
        let is_carried = is_tail_die && self.plan.first_target(column).kind == Kind::Leakage;
        self.plan.engine.tolerance * if is_carried { CARRIED } else { 1.0 }
    }

    /// What ngspice made of `point`, if it has checked it.
    pub(super) fn reference(&self, point: &Point) -> Option<Examined> {
        self.references.borrow().get(&self.subject.case(point)).cloned()
    }

    pub(super) async fn examine(
        &self,
        gates: &Gates,
        engine: Engine,
        point: &Point,
    ) -> Result<Result<Examined, Failure>, Error> {
        let result = gates.examine(self, engine, point).await?;
        if let Ok(case) = &result {
            self.cycle_seconds.set(self.cycle_seconds.get().max(case.duration));
            if engine == Engine::Reference
                && self.references.borrow_mut().insert(self.subject.case(point), case.clone()).is_none()
            {
                self.see(Event::Advanced(1));
            }
        }
        Ok(result)
    }
}

/// Each pair is one case on the table engine and in ngspice.
fn compare(pairs: &[(Examined, Examined)], targets: &[Target], tolerance: f64) -> Vec<Comparison> {
    let mut comparisons: Vec<Comparison> = pairs
        .iter()
        .map(|(table, ngspice)| Comparison {
            table: table.readings.iter().map(|reading| reading.value).collect(),
            ngspice: ngspice.readings.iter().map(|reading| reading.value).collect(),
            errors: vec![None; table.readings.len()],
        })
        .collect();
    for target in targets {
        let column = target.column;
        // Slack can be zero, so its error is taken against the time that was used.
        let size = |case: &Examined| (case.readings[column].value - target.idle_value.unwrap_or(0.0)).abs();
        let largest = pairs.iter().map(|(table, ngspice)| size(ngspice).max(size(table))).fold(0.0, f64::max);
        for (comparison, (table, ngspice)) in comparisons.iter_mut().zip(pairs) {
            let scale = size(ngspice).max(SMALLEST_SCALE * largest).max(f64::MIN_POSITIVE);
            let error = (table.readings[column].value - ngspice.readings[column].value).abs() / scale;
            let could_give = |case: &Examined, value: f64| {
                let range = case.readings[column].marginal;
                range.is_some_and(|(low, high)| (low - tolerance * scale..=high + tolerance * scale).contains(&value))
            };
            let is_marginal = target.kind.is_timing()
                && error > tolerance
                && (could_give(ngspice, table.readings[column].value)
                    || could_give(table, ngspice.readings[column].value));
            comparison.errors[column] = (!is_marginal).then_some(error);
        }
    }
    comparisons
}
