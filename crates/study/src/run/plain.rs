//! The plain samples, which all measures share.

use std::cell::Cell;
use std::fmt::Write;
use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use tailspice_evt::{Decision, Point, Settings, StoppingRule};

use super::corner::CornerRun;
use crate::log::{Block, Record};
use crate::plan::{Judge, Target};
use crate::{Error, Event};

/// If this many samples fail before any succeeds, the night is not spent on more.
const HOPELESS_FAILURES: usize = 100;

impl CornerRun<'_> {
    /// Draws the budget, or as many as the stopping rules ask for.
    pub(super) async fn plain_samples(&self) -> Result<(), Error> {
        let budget = &self.plan.budget;
        let next_estimate = Cell::new(1);
        let is_exhaustive = self.goal.borrow().source.exhaustive;
        if is_exhaustive
            || self.run.shard.is_some()
            || self.plan.targets.iter().all(|target| target.rule(budget).is_none())
        {
            let count = self.goal.borrow().samples;
            return self.draw(0..count, &next_estimate).await;
        }
        let (mut count, mut announced) = (0, budget.samples);
        loop {
            let wanted =
                self.plan.targets.iter().map(|target| self.wanted(target, count)).collect::<Result<Vec<_>, _>>()?;
            let next = wanted.iter().flatten().fold(count, |most, &samples| most.max(samples));
            self.goal.borrow_mut().samples = next;
            if next == count {
                for (target, _) in self.plan.targets.iter().zip(wanted).filter(|(_, wanted)| wanted.is_none()) {
                    self.fall_short(format!("{} did not reach its tolerance in {count} samples; raise estimate.samples, or set estimate.time_limit", target.name));
                }
                return Ok(());
            }
            self.record_goal()?;
            self.see(Event::Extended(next.saturating_sub(announced)));
            self.draw(count..next, &next_estimate).await?;
            (count, announced) = (next, announced.max(next));
        }
    }

    /// How many samples in all `target` wants, having seen `count`; nothing if its rule has given up.
    fn wanted(&self, target: &Target, count: usize) -> Result<Option<usize>, Error> {
        let budget = &self.plan.budget;
        let Some(rule) = target.rule(budget) else { return Ok(Some(budget.samples)) };
        let values = self.values(target, count);
        let decision = match rule.decide(&values, &target.estimators(budget), budget.most_samples())? {
            Decision::Met { .. } if rule == StoppingRule::Antoniadis && self.plan.varies => {
                self.antoniadis_on_outputs(target, count)?
            }
            decision => decision,
        };
        Ok(match decision {
            Decision::Met { .. } => Some(count),
            // A failed sample takes an index and gives no value.
            Decision::Wants { samples } if count < 2 * budget.most_samples() => {
                Some(count + samples.saturating_sub(values.len()).max(1))
            }
            _ => None,
        })
    }

    /// The paper goes on until every output's interval is tight, not only the circuit's.
    fn antoniadis_on_outputs(&self, target: &Target, count: usize) -> Result<Decision, Error> {
        let (source, budget) = (self.goal.borrow().source, &self.plan.budget);
        let mut log = self.log();
        let rows = self.plan.endpoint_rows(log.draws.entry(source).or_default(), target, count);
        let settings = Settings { tail: target.kind.worse(), ..target.estimators(budget) };
        let most = budget.most_samples().min(self.plan.endpoint_samples());
        for place in 0..self.plan.endpoints.len() {
            let values: Vec<f64> = rows.iter().map(|(_, row)| f64::from(row[place])).collect();
            // An endpoint that does not switch on every die has no such distribution as the paper fits.
            if values.iter().all(|value| !value.is_nan())
                && count < most
                && let wants @ Decision::Wants { .. } = StoppingRule::Antoniadis.decide(&values, &settings, most)?
            {
                return Ok(wants);
            }
        }
        Ok(Decision::Met { samples: count })
    }

    fn values(&self, target: &Target, count: usize) -> Vec<f64> {
        let source = self.goal.borrow().source;
        self.log().draws.entry(source).or_default().values(target.column, count).map(|(_, value)| value).collect()
    }

    async fn draw(&self, indices: Range<usize>, next_estimate: &Cell<usize>) -> Result<(), Error> {
        let source = self.goal.borrow().source;
        let size = self.subject.model.batch_size(source.engine);
        let batches = (indices.start / size..indices.end.div_ceil(size)).filter(|&batch| self.run.owns(batch));
        let missing = batches.flat_map(|batch| {
            let mut log = self.log();
            let draws = log.draws.entry(source).or_default();
            let lacking: Vec<usize> = (indices.start.max(batch * size)..indices.end.min((batch + 1) * size))
                .filter(|&index| !draws.has(index))
                .collect();
            lacking.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect::<Vec<_>>()
        });
        let blocks =
            stream::iter(missing).map(|block| self.simulate_block(block)).buffer_unordered(2 * self.run.pool.jobs());
        blocks.try_for_each(|end| async move { self.review(end, next_estimate) }).await
    }

    /// Returns the index after the block.
    async fn simulate_block(&self, indices: Range<usize>) -> Result<usize, Error> {
        let source = self.goal.borrow().source;
        let (points, weights): (Vec<Point>, Vec<Option<f64>>) =
            self.subject.plain_points(indices.clone()).await.into_iter().unzip();
        let (rows, tally) = self.subject.model.evaluate(source.engine, &points).await;
        let mut block = Block {
            start: indices.start,
            rows: Vec::new(),
            failures: Vec::new(),
            weights: weights.into_iter().flatten().collect(),
            endpoints: String::new(),
            tally,
        };
        let width = if indices.start < self.plan.endpoint_samples() { self.plan.endpoint_width() } else { 0 };
        for ((index, point), row) in indices.clone().zip(&points).zip(rows) {
            if let Some(failure) = row.failure {
                self.record_failure(point, Some(index), &failure)?;
                block.failures.push(failure);
            }
            for place in 0..width {
                let _ = write!(block.endpoints, "{:08x}", row.endpoints.get(place).unwrap_or(&f32::NAN).to_bits());
            }
            block.rows.push(Some(row.values).filter(|values| values.iter().any(Option::is_some)));
        }
        self.record(|corner| Record::Samples { corner, source, block })?;
        self.see(Event::Advanced(indices.len()));
        Ok(indices.end)
    }

    /// Gives up on a hopeless run, and now and then shows how the first measure stands.
    fn review(&self, count: usize, next_estimate: &Cell<usize>) -> Result<(), Error> {
        if count < next_estimate.get() {
            return Ok(());
        }
        next_estimate.set(2 * count);
        let target = &self.plan.targets[0];
        let values = self.values(target, count);
        if values.is_empty() {
            let source = self.goal.borrow().source;
            let failures: Vec<String> =
                self.log().draws.entry(source).or_default().failures.values().map(ToString::to_string).collect();
            if failures.len() < HOPELESS_FAILURES || target.breaks {
                return Ok(());
            }
            return Err(Error::untrustworthy(
                format!("the first {} samples all failed ({})", failures.len(), failures[0]),
                "the run folder has their decks, under failed/",
            ));
        }
        // A fit costs as much as hundreds of samples, and a shard's would be of its own part alone.
        let wants_level = self.run.shard.is_none() && !self.goal.borrow().source.exhaustive;
        let fit = wants_level.then(|| tailspice_evt::level(&values, &target.estimators(&self.plan.budget)));
        let level = fit.transpose()?.and_then(|level| level.estimate);
        let (label, value) = match level {
            _ if target.judge == Judge::Mean => ("mean", values.iter().sum::<f64>() / values.len() as f64),
            Some(level) => ("level about", level),
            None => (
                "worst so far",
                target
                    .tail
                    .orient(values.iter().map(|&value| target.tail.orient(value)).fold(f64::NEG_INFINITY, f64::max)),
            ),
        };
        self.see(Event::Estimate { label, value, unit: target.unit.clone() });
        Ok(())
    }
}
