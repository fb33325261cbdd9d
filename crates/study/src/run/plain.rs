//! The plain samples, which all measures share.

use std::cell::Cell;
use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use tailspice_evt::{Decision, Point};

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
        Ok(match rule.decide(&values, &target.estimators(budget), budget.most_samples())? {
            Decision::Met { .. } => Some(count),
            // A failed sample takes an index and gives no value.
            Decision::Wants { samples } if count < 2 * budget.most_samples() => Some(count + samples - values.len()),
            _ => None,
        })
    }

    fn values(&self, target: &Target, count: usize) -> Vec<f64> {
        let source = self.goal.borrow().source;
        self.log().draws.entry(source).or_default().values(target.column, count).map(|(_, value)| value).collect()
    }

    async fn draw(&self, indices: Range<usize>, next_estimate: &Cell<usize>) -> Result<(), Error> {
        let source = self.goal.borrow().source;
        let size = self.subject.simulator.batch_size(source.engine);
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
            indices.clone().map(|index| self.subject.plain_point(index)).unzip();
        let (results, tally) = self.subject.evaluate(source.engine, &points).await;
        let mut block = Block {
            start: indices.start,
            rows: Vec::new(),
            failures: Vec::new(),
            weights: weights.into_iter().flatten().collect(),
            tally,
        };
        for ((index, point), result) in indices.clone().zip(&points).zip(results) {
            if let Err(failure) = &result {
                self.record_failure(point, Some(index), failure)?;
                block.failures.push(failure.clone());
            }
            block.rows.push(result.ok().map(|sample| sample.values));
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
        next_estimate.set(count + count / 4);
        let target = &self.plan.targets[0];
        let values = self.values(target, count);
        if values.is_empty() {
            let source = self.goal.borrow().source;
            let failures: Vec<String> =
                self.log().draws.entry(source).or_default().failures.values().map(ToString::to_string).collect();
            if failures.len() < HOPELESS_FAILURES {
                return Ok(());
            }
            return Err(Error::untrustworthy(
                format!("the first {} samples all failed ({})", failures.len(), failures[0]),
                "the run folder has their decks, under failed/",
            ));
        }
        let level = tailspice_evt::level(&values, &target.estimators(&self.plan.budget))?
            .estimate
            .filter(|_| !self.goal.borrow().source.exhaustive);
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
