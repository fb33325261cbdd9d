//! Picks each target's worst case, and keeps it as a deck.

use std::collections::HashSet;

use tailspice_evt::{Point, search};
use tailspice_runner::Engine;

use super::corner::CornerRun;
use super::within;
use crate::Error;
use crate::log::{BROKEN, WorstCase};
use crate::plan::Target;
use crate::subject::gates::{Examined, Gates};

/// One of a target's worst cases, as the engine of the long work saw it.
pub(super) struct Candidate {
    pub point: Point,
    /// Higher is worse.
    severity: f64,
    found_by: &'static str,
    /// Whether the engine must match ngspice on it.
    pub is_check: bool,
}

impl CornerRun<'_> {
    /// For each target, its worst few distinct cases, worst first.
    pub(super) fn candidates(&self) -> Vec<Vec<Candidate>> {
        let count = if self.engine() == Engine::Ngspice { 1 } else { self.plan.engine.highest_checks().max(1) };
        self.plan.targets.iter().map(|target| self.worst_few(target, count)).collect()
    }

    fn worst_few(&self, target: &Target, count: usize) -> Vec<Candidate> {
        let mut plain = self.plain_values(target);
        plain.iter_mut().for_each(|(_, value)| *value = target.tail.orient(*value));
        let (goal, log) = (self.goal.borrow(), self.log());
        let worse_first = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
        if plain.len() > count {
            plain.select_nth_unstable_by(count, worse_first);
            plain.truncate(count);
        }
        plain.sort_by(worse_first);
        let found_by = if goal.source.exhaustive { "enumeration" } else { "sample" };
        let mut all: Vec<Candidate> = plain
            .into_iter()
            .map(|(index, severity)| Candidate {
                point: self.subject.plain_point(index).0,
                severity,
                found_by,
                is_check: true,
            })
            .collect();
        let searched = search::combine(&log.islands(&goal, target)).best.into_iter().map(|case| (case, "search"));
        let climbed = log.replicates(&goal, target).into_iter().filter_map(|outcome| Some((outcome.best?, "subset")));
        all.extend(searched.chain(climbed).map(|(case, found_by)| Candidate {
            point: case.point,
            severity: case.value,
            found_by,
            is_check: true,
        }));
        all.retain(|candidate| candidate.severity < BROKEN);
        all.sort_by(|a, b| b.severity.total_cmp(&a.severity));
        let mut seen = HashSet::new();
        all.retain(|candidate| seen.insert(self.subject.case(&candidate.point)));
        // The searched die lies in a corner of the box, far beyond any that the estimates rest on. ngspice
        // gives its value, and the engine is checked on the tail that they do rest on.
        let mut extreme = None;
        if self.plan.varies && self.engine() != Engine::Ngspice && all.iter().any(|one| one.found_by != "search") {
            extreme = all.extract_if(.., |one| one.found_by == "search").reduce(|worst, _| worst);
        }
        all.truncate(count);
        all.extend(extreme.map(|extreme| Candidate { is_check: false, ..extreme }));
        all.sort_by(|a, b| b.severity.total_cmp(&a.severity));
        all
    }

    /// Of the candidates that ngspice has simulated, the worst by its values; else the engine's own worst.
    pub(super) async fn keep_worst(&self, candidates: &[Vec<Candidate>]) -> Result<(), Error> {
        let wants_confirming = self.engine() != Engine::Ngspice && self.plan.engine.cross_check > 0;
        for (target, candidates) in self.plan.targets.iter().zip(candidates) {
            let confirmed = candidates
                .iter()
                .filter(|_| wants_confirming)
                .filter_map(|candidate| Some((candidate, self.reference(&candidate.point)?)));
            let severity = |case: &Examined| target.tail.orient(case.readings[target.column].value);
            let confirmed = confirmed.rev().max_by(|a, b| severity(&a.1).total_cmp(&severity(&b.1)));
            let Some(candidate) = confirmed.as_ref().map(|(candidate, _)| *candidate).or(candidates.first()) else {
                self.goal.borrow_mut().worst.push(None);
                continue;
            };
            let point = &candidate.point;
            let mut worst = WorstCase {
                value: target.tail.orient(candidate.severity),
                engine: self.engine(),
                found_by: candidate.found_by.to_owned(),
                vectors: self.subject.vectors(point),
                deck: String::new(),
                table_value: None,
                breakdown: None,
                currents: Vec::new(),
                die: if self.plan.varies { point.normals.clone() } else { Vec::new() },
                parameters: self.settings(point),
                critical_path: Vec::new(),
            };
            let deck = match self.subject.model.gates() {
                Some(gates) => {
                    self.look_closer(gates, target, point, confirmed.map(|(_, case)| case), &mut worst).await?
                }
                None => self.subject.model.deck(point),
            };
            worst.deck = self.run.journal.borrow_mut().record_deck(deck)?;
            self.goal.borrow_mut().worst.push(Some(worst));
        }
        Ok(())
    }

    /// Adds to a netlist's `worst` case ngspice's value, the waveforms and their cause, and gives its deck.
    async fn look_closer(
        &self,
        gates: &Gates,
        target: &Target,
        point: &Point,
        reference: Option<Examined>,
        worst: &mut WorstCase,
    ) -> Result<String, Error> {
        let engine = self.engine();
        let deadline = self.deadline.filter(|_| engine == Engine::Ngspice);
        let own = within(deadline, self.examine(gates, engine, point)).await.transpose()?.and_then(Result::ok);
        if let Some(case) = &reference {
            (worst.table_value, worst.value, worst.engine) =
                (Some(worst.value), case.readings[target.column].value, Engine::Reference);
        }
        let Some(best) = reference.as_ref().or(own.as_ref()) else { return Ok(self.subject.model.deck(point)) };
        let (reading, deck) = (&best.readings[target.column], gates.deck_of(best));
        worst.vectors = reading.vectors();
        if let Some((trial, measure)) = reading.trial.as_ref().zip(gates.cycle_measure(target.column)) {
            let breakdown = within(deadline, gates.simulator.breakdown(engine, trial, measure)).await;
            worst.breakdown = breakdown.flatten().and_then(Result::ok);
            worst.critical_path =
                within(deadline, gates.simulator.critical_path(engine, trial, measure)).await.unwrap_or_default();
        }
        let cases = [(engine, own), (Engine::Reference, reference)].into_iter();
        worst.currents = cases
            .filter_map(|(engine, case)| Some((engine, case?.readings.swap_remove(target.column).current)))
            .collect();
        worst.currents.retain(|(_, current)| !current.is_empty());
        Ok(deck)
    }
}
