//! One corner's run: choose an engine, do the long work, confirm its worst cases.

use std::cell::{Cell, RefCell, RefMut};
use std::collections::HashMap;
use std::time::Duration;

use futures_util::future::try_join3;
use serde_json::Value;
use tailspice_evt::Point;
use tailspice_runner::{Engine, Failure, Inspection};
use tokio::time::Instant;

use super::explore::planned_units;
use super::{Run, within};
use crate::log::{CornerLog, FailedCase, Goal, Record, Source};
use crate::plan::{Plan, Target};
use crate::subject::gates::{Choice, Examined, Gates};
use crate::subject::{Memory, Subject};
use crate::{Error, Event, rough_duration};

pub(super) struct CornerRun<'a> {
    pub run: &'a Run<'a>,
    pub plan: &'a Plan,
    pub subject: &'a Subject,
    pub goal: RefCell<Goal>,
    pub deadline: Option<Instant>,
    /// The longest cycle seen, in simulated seconds, from which ngspice's pace is forecast.
    pub cycle_seconds: Cell<f64>,
    /// What ngspice made of the points that it has checked, by their case.
    pub references: RefCell<HashMap<String, Examined>>,
}

/// How many simulations the budgets allow one corner, before any stopping rule.
pub(crate) fn planned_simulations(plan: &Plan, subject: &Subject) -> usize {
    let goal = first_goal(plan, subject, Engine::Ngspice);
    goal.samples + goal.units.iter().map(|unit| unit.budget).sum::<usize>()
}

fn first_goal(plan: &Plan, subject: &Subject, engine: Engine) -> Goal {
    let exhaustive = subject.enumerated().is_some();
    Goal {
        source: Source { engine, exhaustive },
        samples: subject.enumerated().unwrap_or(plan.budget.samples),
        units: if exhaustive { Vec::new() } else { planned_units(plan, engine) },
        notes: Vec::new(),
        comparisons: Vec::new(),
        worst: Vec::new(),
        shortfalls: Vec::new(),
        finished: false,
        die_vectors: subject.model.gates().map(Gates::die_vectors).unwrap_or_default(),
        insights: Vec::new(),
    }
}

impl<'a> CornerRun<'a> {
    pub(super) fn new(run: &'a Run<'a>, subject: &'a Subject, deadline: Option<Instant>) -> Self {
        let plan = &run.experiment.plan;
        let goal = RefCell::new(first_goal(plan, subject, Engine::Ngspice));
        let cycle_seconds = Cell::new(subject.model.gates().map_or(0.0, |gates| gates.simulator.typical_duration()));
        Self { run, plan, subject, goal, deadline, cycle_seconds, references: RefCell::default() }
    }

    pub(super) async fn work(&self) -> Result<(), Error> {
        self.log().draws.values_mut().for_each(|draws| draws.forget_mishaps());
        let choosing = self.subject.choose_vectors(Choice::Real, self, self.run.observer);
        if within(self.deadline, choosing).await.transpose()?.is_none() {
            self.fall_short(
                "time ran out before the dies' vectors were chosen; the same command goes on with it".to_owned(),
            );
            return self.record_goal();
        }
        let warnings = self.subject.model.gates().map(|gates| gates.warnings.clone()).unwrap_or_default();
        let refusal = self.subject.model.gates().and_then(|gates| gates.refusal.as_ref());
        let mut notes =
            Vec::from_iter(refusal.map(|reason| format!("the table engine cannot simulate this circuit: {reason}")));
        let mut checked: Vec<Point> =
            (0..self.plan.engine.random_checks()).map(|index| self.subject.random_point(index)).collect();
        let mut engines = self.subject.engines();
        // Only a whole run can find that an engine fails on the worst cases; shards go by what it found.
        let chosen = self
            .log()
            .goal
            .as_ref()
            .map(|(_, goal)| goal.source.engine)
            .filter(|engine| self.run.shard.is_some() && engines.contains(engine));
        engines.retain(|&engine| Some(engine) >= chosen);
        for engine in engines {
            if let Some(note) = notes.last() {
                self.see(Event::Notice(format!("{note}; {}", self.next_try(engine))));
            }
            self.goal.replace(Goal {
                notes: [warnings.as_slice(), &notes].concat(),
                ..first_goal(self.plan, self.subject, engine)
            });
            match self.attempt(&mut checked).await? {
                Some(miss) => notes.push(miss),
                None => return self.record_goal(),
            }
        }
        let message =
            format!("at corner {}, even at its finest, {}", self.subject.name, notes.last().map_or("", String::as_str));
        self.fall_short(message.clone());
        self.record_goal()?;
        Err(Error::untrustworthy(
            message,
            "set engine.kind = \"auto\" to fall back to ngspice, or raise engine.tolerance",
        ))
    }

    /// Does everything on the goal's engine. Says how it missed, if it fails the cross-check.
    async fn attempt(&self, checked: &mut Vec<Point>) -> Result<Option<String>, Error> {
        self.record_goal()?;
        let began = Instant::now();
        // The long work may not be crowded out by a slow cross-check.
        let early = self.deadline.map(|deadline| began + deadline.saturating_duration_since(began) / 2);
        if let Some(miss) = self.cross_check(checked, &[], early, "checking random samples in ngspice").await? {
            return Ok(Some(miss));
        }
        if self.run.prepare_only {
            return Ok(None);
        }
        let (total, done) = self.amount_of_work();
        self.see(Event::Stage { name: format!("{} on {}", self.subject.name, self.engine().name()), total, done });
        let long_work = try_join3(self.plain_samples(), self.search(), self.subset());
        if within(self.deadline.map(|deadline| deadline - self.time_to_confirm(deadline)), long_work)
            .await
            .transpose()?
            .is_none()
        {
            self.fall_short("time ran out before the work was done; the same command goes on with it".to_owned());
            self.record_searches_so_far()?;
        }
        if self.run.shard.is_some() {
            return Ok(None);
        }
        let candidates = self.candidates();
        let (known, mut extremes) = (checked.len(), Vec::new());
        for candidate in candidates.iter().flatten() {
            let case = self.subject.case(&candidate.point);
            if !checked.iter().chain(&extremes).any(|point| self.subject.case(point) == case) {
                if candidate.is_check { &mut *checked } else { &mut extremes }.push(candidate.point.clone());
            }
        }
        let stage = "confirming the worst cases in ngspice";
        if checked.len() + extremes.len() > known
            && self.plan.engine.cross_check > 0
            && let Some(miss) = self.cross_check(checked, &extremes, self.deadline, stage).await?
        {
            return Ok(Some(miss));
        }
        self.keep_worst(&candidates).await?;
        for target in &self.plan.targets {
            let insight = within(self.deadline, self.insight(target)).await.transpose()?;
            self.goal.borrow_mut().insights.push(insight.unwrap_or_default());
        }
        self.goal.borrow_mut().finished = true;
        Ok(None)
    }

    fn next_try(&self, engine: Engine) -> String {
        if engine != Engine::Ngspice {
            return "refining its step".to_owned();
        }
        let seconds = planned_simulations(self.plan, self.subject) as f64 * self.ngspice_seconds(engine);
        let cores = self.run.pool.jobs() * self.run.shard.map_or(1, |shard| shard.count);
        format!("falling back to ngspice, which will take about {}", rough_duration(seconds / cores as f64))
    }

    /// The time to keep back, before `deadline`, for the worst cases in ngspice.
    fn time_to_confirm(&self, deadline: Instant) -> Duration {
        const CAUTION: f64 = 2.0;
        let cases =
            if self.engine() == Engine::Ngspice { 1 } else { self.plan.confirmed_cases() } * self.plan.targets.len();
        let each = self.ngspice_seconds(self.judge_engine());
        let needed = 0.2 + CAUTION * each * cases.div_ceil(self.run.pool.jobs()) as f64;
        Duration::from_secs_f64(needed.min(deadline.saturating_duration_since(Instant::now()).as_secs_f64() / 2.0))
    }

    /// This process's simulations, and how many of them the log has.
    fn amount_of_work(&self) -> (usize, usize) {
        let (goal, log) = (self.goal.borrow(), self.log());
        let batch = self.subject.model.batch_size(goal.source.engine);
        let samples = || (0..goal.samples).filter(|index| self.run.owns(index / batch));
        let units = || goal.units.iter().enumerate().filter(|(number, _)| self.run.owns(*number)).map(|(_, unit)| unit);
        let told = |unit| log.steps.get(unit).map_or(0, |steps| steps.values().map(Vec::len).sum());
        let done = log.draws.get(&goal.source).map_or(0, |draws| samples().filter(|&index| draws.has(index)).count());
        let explored: usize = units().map(|unit| if log.has_finished(unit) { unit.budget } else { told(unit) }).sum();
        (samples().count() + units().map(|unit| unit.budget).sum::<usize>(), done + explored)
    }

    /// A guess at the seconds that ngspice needs for one point of a netlist.
    pub(super) fn ngspice_seconds(&self, engine: Engine) -> f64 {
        self.subject.model.gates().map_or(0.0, |gates| gates.ngspice_seconds(engine, self.cycle_seconds.get()))
    }

    /// The index and value of each of the goal's plain samples that has one.
    pub(super) fn plain_values(&self, target: &Target) -> Vec<(usize, f64)> {
        let (goal, log) = (self.goal.borrow(), self.log());
        log.draws.get(&goal.source).into_iter().flat_map(|draws| draws.values(target.column, goal.samples)).collect()
    }

    pub(super) fn engine(&self) -> Engine {
        self.goal.borrow().source.engine
    }

    /// The engine whose value is reported for a worst case.
    pub(super) fn judge_engine(&self) -> Engine {
        if self.engine() == Engine::Ngspice { Engine::Ngspice } else { Engine::Reference }
    }

    /// This corner's part of the log. It must be let go before anything is recorded or awaited.
    pub(super) fn log(&self) -> RefMut<'_, CornerLog> {
        RefMut::map(self.run.journal.borrow_mut(), |journal| journal.ledger.corner_mut(self.subject.name.clone()))
    }

    pub(super) fn see(&self, event: Event) {
        self.run.observer.see(event);
    }

    /// Logs the record that `make` gives for this corner's name.
    pub(super) fn record(&self, make: impl FnOnce(String) -> Record) -> Result<(), Error> {
        self.run.journal.borrow_mut().record(make(self.subject.name.clone()))
    }

    pub(super) fn record_goal(&self) -> Result<(), Error> {
        self.record(|corner| Record::Goal { corner, goal: Box::new(self.goal.borrow().clone()) })
    }

    pub(super) fn fall_short(&self, reason: String) {
        let shortfalls = &mut self.goal.borrow_mut().shortfalls;
        if !shortfalls.contains(&reason) {
            shortfalls.push(reason);
        }
    }

    /// Keeps a deck that reproduces a failure.
    pub(super) fn record_failure(&self, point: &Point, index: Option<usize>, failure: &Failure) -> Result<(), Error> {
        let (engine, vectors, case) = (self.engine(), self.subject.vectors(point), self.subject.case(point));
        tracing::info!("a simulation failed ({failure})");
        let rank = FailedCase::rank_of(index, &case);
        let earlier: Vec<bool> = self
            .log()
            .failed
            .iter()
            .filter(|known| known.engine == engine && known.rank() <= rank)
            .map(|known| known.rank() == rank)
            .collect();
        if earlier.len() >= FailedCase::MOST_SHOWN || earlier.contains(&true) {
            return Ok(());
        }
        let deck = self.run.journal.borrow_mut().record_deck(self.subject.model.deck(point))?;
        self.record(|corner| Record::Failed {
            corner,
            failed: FailedCase { engine, index, vectors, failure: failure.clone(), case, deck },
        })
    }
}

impl Memory for CornerRun<'_> {
    fn recall(&self, key: &str) -> Option<Value> {
        self.log().memos.get(key).cloned()
    }

    fn keep(&self, key: String, value: Value) -> Result<(), Error> {
        self.record(|corner| Record::Memo { corner, key, value })
    }

    fn recall_inspection(&self, engine: Engine, case: &str) -> Option<Inspection> {
        self.log().inspections.get(&(engine, case.to_owned())).cloned()
    }

    fn keep_inspection(&self, engine: Engine, case: String, inspection: &Inspection) -> Result<(), Error> {
        self.record(|corner| Record::Inspected { corner, engine, case, inspection: inspection.clone() })
    }
}
