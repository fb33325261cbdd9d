//! Picks each target's worst case, and keeps it as a deck.

use std::collections::HashSet;

use tailspice_evt::{Point, search};
use tailspice_runner::Engine;

use super::corner::CornerRun;
use super::within;
use crate::Error;
use crate::log::WorstCase;
use crate::plan::Target;

/// One of a target's worst cases, as the engine of the long work saw it.
pub(super) struct Candidate {
    pub point: Point,
    /// Higher is worse.
    severity: f64,
    found_by: &'static str,
}

impl CornerRun<'_> {
    /// For each target, its worst few distinct cases, worst first.
    pub(super) fn candidates(&self) -> Vec<Vec<Candidate>> {
        let count = if self.engine() == Engine::Ngspice { 1 } else { self.plan.engine.highest_checks().max(1) };
        self.plan.targets.iter().map(|target| self.worst_few(target, count)).collect()
    }

    fn worst_few(&self, target: &Target, count: usize) -> Vec<Candidate> {
        let (goal, log) = (self.goal.borrow(), self.log());
        let draws = log.draws.get(&goal.source).into_iter().flat_map(|draws| draws.values(target.column, goal.samples));
        let mut plain: Vec<(usize, f64)> = draws.map(|(index, value)| (index, target.tail.orient(value))).collect();
        let worse_first = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
        if plain.len() > count {
            plain.select_nth_unstable_by(count, worse_first);
            plain.truncate(count);
        }
        plain.sort_by(worse_first);
        let found_by = if goal.source.exhaustive { "enumeration" } else { "sample" };
        let mut all: Vec<Candidate> = plain
            .into_iter()
            .map(|(index, severity)| Candidate { point: self.subject.plain_point(index).0, severity, found_by })
            .collect();
        let searched = search::combine(&log.islands(&goal, target)).best.into_iter().map(|case| (case, "search"));
        let climbed = log.replicates(&goal, target).into_iter().filter_map(|outcome| Some((outcome.best?, "subset")));
        all.extend(searched.chain(climbed).map(|(case, found_by)| Candidate {
            point: case.point,
            severity: case.value,
            found_by,
        }));
        all.sort_by(|a, b| b.severity.total_cmp(&a.severity));
        let mut seen = HashSet::new();
        all.into_iter().filter(|candidate| seen.insert(self.subject.case(&candidate.point))).take(count).collect()
    }

    /// Of the candidates that ngspice has simulated, the worst by its values; else the engine's own worst.
    pub(super) async fn keep_worst(&self, candidates: &[Vec<Candidate>]) -> Result<(), Error> {
        let engine = self.engine();
        for (target, candidates) in self.plan.targets.iter().zip(candidates) {
            let wants_confirming = engine != Engine::Ngspice && self.plan.engine.cross_check > 0;
            let confirmed = candidates
                .iter()
                .filter(|_| wants_confirming)
                .filter_map(|candidate| Some((candidate, self.inspected(Engine::Reference, &candidate.point)?)));
            let severity = |values: &[f64]| target.tail.orient(values[target.column]);
            let confirmed = confirmed.rev().max_by(|a, b| severity(&a.1.values).total_cmp(&severity(&b.1.values)));
            let Some(candidate) = confirmed.as_ref().map(|(candidate, _)| *candidate).or(candidates.first()) else {
                self.goal.borrow_mut().worst.push(None);
                continue;
            };
            let deadline = self.deadline.filter(|_| engine == Engine::Ngspice);
            let own = within(deadline, self.inspect(engine, &candidate.point)).await.transpose()?.and_then(Result::ok);
            let reference = confirmed.map(|(_, inspection)| inspection);
            let own_value = target.tail.orient(candidate.severity);
            let duration = reference
                .as_ref()
                .map(|case| case.duration)
                .or(own.as_ref().map(|case| self.subject.simulator.padded(engine, case.duration)));
            let deck = self.subject.deck(Engine::Reference, &candidate.point, duration);
            let pair = self.subject.population.pair(&candidate.point);
            let breakdown = within(deadline, self.subject.simulator.breakdown(engine, &pair, target.column)).await;
            let worst = WorstCase {
                breakdown: breakdown.flatten().and_then(Result::ok),
                value: reference.as_ref().map_or(own_value, |case| case.values[target.column]),
                engine: if reference.is_some() { Engine::Reference } else { engine },
                found_by: candidate.found_by.to_owned(),
                vectors: self.subject.vectors(&candidate.point),
                deck: self.run.journal.borrow_mut().record_deck(deck)?,
                table_value: reference.is_some().then_some(own_value),
                currents: [(engine, own), (Engine::Reference, reference)]
                    .into_iter()
                    .filter_map(|(engine, case)| Some((engine, case?.current)))
                    .collect(),
            };
            self.goal.borrow_mut().worst.push(Some(worst));
        }
        Ok(())
    }
}
