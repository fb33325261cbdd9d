//! Subset simulation and search, as independent units.
//!
//! A unit's course depends only on the values that it is told, so it resumes by being told the logged
//! ones again.

use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use tailspice_evt::blockade::{self, Blockade};
use tailspice_evt::search::{self, Island};
use tailspice_evt::subset::{self, Replicate};
use tailspice_evt::{Explorer, Point, Status};
use tailspice_runner::Engine;

use super::corner::CornerRun;
use crate::log::{BROKEN, Method, Outcome, Record, Unit};
use crate::plan::{Plan, Target};
use crate::{Error, Event};

/// Without a time limit, a tolerance may multiply the subset budget by no more than this.
const MOST_ROUNDS: usize = 32;

/// The units that the budgets pay for. The targets take turns, so that all advance if time is short.
pub(super) fn planned_units(plan: &Plan, engine: Engine) -> Vec<Unit> {
    let islands = search::plan(plan.budget.search);
    let targets = || plan.targets.iter().filter(|target| target.explores());
    let island = |target: &Target, index| unit(engine, target, Method::Search, index, islands.budget_each);
    let mut units: Vec<Unit> = targets()
        .flat_map(|target| {
            let draws = plan.budget.blockade;
            let screening = unit(engine, target, Method::Blockade(draws), 0, blockade::simulations(draws));
            (0..islands.islands)
                .map(move |index| island(target, index))
                .chain(replicates(plan, target, engine, 0))
                .chain((draws > 0).then_some(screening))
        })
        .collect();
    units.sort_by_key(|unit| (unit.method != Method::Search, unit.index));
    units
}

/// One budget's worth of replicates; a later `round` adds as many again.
fn replicates(plan: &Plan, target: &Target, engine: Engine, round: usize) -> Vec<Unit> {
    let rarity = plan.budget.estimators.rarity;
    let Ok(each) = subset::plan(plan.budget.subset, rarity) else { return Vec::new() };
    let replicate = |index| unit(engine, target, Method::Subset(rarity.to_bits()), index, each.budget_each);
    (round * each.replicates..(round + 1) * each.replicates).map(replicate).collect()
}

fn unit(engine: Engine, target: &Target, method: Method, index: usize, budget: usize) -> Unit {
    Unit {
        engine,
        column: target.column,
        tail: target.tail,
        method,
        index: index as u64,
        budget,
        breaks: target.breaks,
    }
}

impl CornerRun<'_> {
    pub(super) async fn search(&self) -> Result<(), Error> {
        self.finish_units(|unit| unit.method == Method::Search).await
    }

    /// Runs the replicates, and adds more while a level is not as tight as its tolerance.
    pub(super) async fn subset(&self) -> Result<(), Error> {
        for round in 1.. {
            self.finish_units(|unit| unit.method != Method::Search).await?;
            let mut more = Vec::new();
            for target in self
                .plan
                .targets
                .iter()
                .filter(|target| self.run.shard.is_none() && target.rule(&self.plan.budget).is_none())
            {
                let outcomes = self.log().replicates(&self.goal.borrow(), target);
                let Some(tolerance) = target.tolerance.filter(|_| !outcomes.is_empty()) else { continue };
                let level = subset::level(&outcomes, &target.estimators(&self.plan.budget))?;
                match level.relative_half_width() {
                    _ if level.status == Status::Constant => {}
                    Some(width) if width <= tolerance => {}
                    Some(_) if round < MOST_ROUNDS || self.plan.budget.time_limit.is_some() => more.extend(replicates(self.plan, target, self.engine(), round)),
                    _ => self.fall_short(format!("the level of {} did not reach its tolerance; raise estimate.subset, or set estimate.time_limit", target.name)),
                }
            }
            if more.is_empty() {
                break;
            }
            self.see(Event::Extended(
                more.iter().filter(|unit| !self.log().has_finished(unit)).map(|unit| unit.budget).sum(),
            ));
            self.goal.borrow_mut().units.extend(more);
            self.record_goal()?;
        }
        Ok(())
    }

    async fn finish_units(&self, wanted: fn(&Unit) -> bool) -> Result<(), Error> {
        let units = self.goal.borrow().units.clone();
        let mine = units
            .into_iter()
            .enumerate()
            .filter(|(number, unit)| wanted(unit) && self.run.owns(*number) && !self.log().has_finished(unit));
        // A few at a time, so that a time limit leaves finished units rather than many halves.
        stream::iter(mine)
            .map(|(_, unit)| self.finish_unit(unit))
            .buffer_unordered(self.run.pool.jobs() + 1)
            .try_collect()
            .await
    }

    async fn finish_unit(&self, unit: Unit) -> Result<(), Error> {
        let outcome = match unit.method {
            Method::Search => Outcome::Search(self.drive(unit, self.island(unit)?).await?.outcome()),
            Method::Subset(rarity) => {
                let replicate = Replicate::new(
                    self.subject.model.space(),
                    self.plan.seed,
                    unit.index,
                    unit.budget,
                    f64::from_bits(rarity),
                )?;
                Outcome::Subset(self.drive(unit, replicate).await?.outcome())
            }
            Method::Blockade(draws) => {
                let blockade = Blockade::new(self.subject.model.space(), self.plan.seed, draws)?;
                Outcome::Blockade(self.drive(unit, blockade).await?.outcome())
            }
        };
        self.record(|corner| Record::Outcome { corner, unit, outcome })
    }

    fn island(&self, unit: Unit) -> Result<Island, Error> {
        let corners = self.subject.model.gates().and_then(|gates| gates.process_corners(&self.subject.random_point(0)));
        let starts = corners.map(Vec::from).unwrap_or_default();
        Ok(Island::new(self.subject.model.space(), self.plan.seed, unit.index, unit.budget, &starts)?)
    }

    /// The points that `explorer` asks for, in the pieces that are simulated and logged, by offset.
    fn pieces<'p>(
        &self,
        unit: Unit,
        explorer: &'p impl Explorer,
        told: usize,
    ) -> impl Iterator<Item = (usize, &'p [Point])> {
        // Smaller than a plain batch, so that a single island can use several cores.
        const LARGEST_PIECE: usize = 32;
        let size = self.subject.model.batch_size(unit.engine).min(LARGEST_PIECE);
        (told..).step_by(size).zip(explorer.ask().chunks(size))
    }

    async fn drive<E: Explorer>(&self, unit: Unit, mut explorer: E) -> Result<E, Error> {
        let mut told = 0;
        while !explorer.ask().is_empty() {
            let values = try_join_all(
                self.pieces(unit, &explorer, told).map(|(offset, points)| self.piece_values(unit, offset, points)),
            )
            .await?
            .concat();
            told += values.len();
            explorer.tell(&values)?;
        }
        self.see(Event::Advanced(unit.budget.saturating_sub(told)));
        Ok(explorer)
    }

    fn logged(&self, unit: Unit, offset: usize, count: usize) -> Option<Vec<Option<f64>>> {
        self.log().steps.get(&unit)?.get(&offset).filter(|values| values.len() == count).cloned()
    }

    async fn piece_values(&self, unit: Unit, offset: usize, points: &[Point]) -> Result<Vec<Option<f64>>, Error> {
        if let Some(values) = self.logged(unit, offset, points.len()) {
            return Ok(values);
        }
        let (rows, mut tally) = self.subject.model.evaluate(unit.engine, points).await;
        for (point, row) in points.iter().zip(&rows).filter(|(_, row)| row.values[unit.column].is_none()) {
            row.failure.iter().try_for_each(|failure| self.record_failure(point, None, failure))?;
        }
        let target = Target { tail: unit.tail, ..self.plan.first_target(unit.column).clone() };
        let mut values: Vec<Option<f64>> = rows.iter().map(|row| target.severity(row)).collect();
        tally.broken = (0..values.len()).filter(|&place| values[place] == Some(BROKEN)).collect();
        // Only subset simulation can make use of a case that has no value.
        if !matches!(unit.method, Method::Subset(_)) {
            tally.broken.iter().for_each(|&place| values[place] = None);
        }
        self.record(|corner| Record::Steps { corner, unit, offset, values: values.clone(), tally })?;
        self.see(Event::Advanced(points.len()));
        Ok(values)
    }

    /// When time has run out, an unfinished search still has its best cases to give.
    pub(super) fn record_searches_so_far(&self) -> Result<(), Error> {
        let units = self.goal.borrow().units.clone();
        for unit in
            units.into_iter().filter(|unit| unit.method == Method::Search && self.log().steps.contains_key(unit))
        {
            let (mut island, mut told) = (self.island(unit)?, 0);
            while let Some(values) = self
                .pieces(unit, &island, told)
                .map(|(offset, points)| self.logged(unit, offset, points.len()))
                .collect::<Option<Vec<_>>>()
            {
                if values.is_empty() {
                    break;
                }
                told += island.ask().len();
                island.tell(&values.concat())?;
            }
            self.record(|corner| Record::Outcome { corner, unit, outcome: Outcome::SearchSoFar(island.outcome()) })?;
        }
        Ok(())
    }
}
