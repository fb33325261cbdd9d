//! All that a run's log says, in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::Value;
use tailspice_evt::{blockade, search, subset};
use tailspice_runner::{Engine, Failure, Inspection};

use super::record::{Block, FailedCase, Goal, Header, Outcome, Record, Source, Unit, is_mishap};
use crate::plan::Target;

#[derive(Default)]
pub(crate) struct Ledger {
    /// The latest header.
    pub header: Option<Header>,
    corners: HashMap<String, CornerLog>,
    pub decks: HashMap<String, String>,
    /// Lines that failed their checksum, or make no sense under their header.
    pub damaged: usize,
}

#[derive(Default)]
pub(crate) struct CornerLog {
    /// The latest goal, and the sequence number of its writer's header.
    pub goal: Option<(u64, Goal)>,
    pub draws: HashMap<Source, Draws>,
    pub steps: HashMap<Unit, HashMap<usize, Vec<Option<f64>>>>,
    /// How many values each of those records held. This outlasts them.
    step_sizes: HashMap<Unit, HashMap<usize, usize>>,
    pub outcomes: HashMap<Unit, Outcome>,
    /// For each unit, the numbers of its simulations that ngspice did for the table engine.
    pub redone: HashMap<Unit, BTreeSet<usize>>,
    /// Likewise those whose failure counts as breaking the limit.
    pub broken: HashMap<Unit, BTreeSet<usize>>,
    pub memos: HashMap<String, Value>,
    pub inspections: HashMap<(Engine, String), Inspection>,
    pub failed: Vec<FailedCase>,
}

/// Plain samples by index.
#[derive(Default)]
pub(crate) struct Draws {
    /// For each measure. NaN stands where there is no value.
    columns: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// The first samples' values at the endpoints, a sample after another.
    pub endpoints: Vec<f32>,
    pub failures: BTreeMap<usize, Failure>,
    pub late: Marks,
    pub astray: Marks,
    pub redone: BTreeSet<usize>,
}

/// A yes or no for each plain sample.
#[derive(Default)]
pub(crate) struct Marks(Vec<bool>);

impl Marks {
    fn add(&mut self, start: usize, places: &[usize]) {
        for index in places.iter().map(|place| start + place) {
            self.0.resize(self.0.len().max(index + 1), false);
            self.0[index] = true;
        }
    }

    /// How many of the first `count` samples are marked.
    pub(crate) fn among(&self, count: usize) -> usize {
        self.0.iter().take(count).filter(|&&is_marked| is_marked).count()
    }
}

impl Ledger {
    /// Takes in a record that was written under the header numbered `sequence`.
    pub(crate) fn apply(&mut self, record: Record, sequence: u64) {
        match record {
            Record::Header(header) => {
                if self.header.as_ref().is_none_or(|latest| latest.sequence <= header.sequence) {
                    self.header = Some(*header);
                }
            }
            Record::Goal { corner, goal } => {
                let latest = &mut self.corner_mut(corner).goal;
                if latest.as_ref().is_none_or(|(known, _)| *known <= sequence) {
                    *latest = Some((sequence, *goal));
                }
            }
            Record::Samples { corner, source, block } => {
                self.corner_mut(corner).draws.entry(source).or_default().insert(block)
            }
            Record::Steps { corner, unit, offset, values, tally } => {
                let log = self.corner_mut(corner);
                log.redone.entry(unit).or_default().extend(tally.redone.iter().map(|place| offset + place));
                log.broken.entry(unit).or_default().extend(tally.broken.iter().map(|place| offset + place));
                log.step_sizes.entry(unit).or_default().insert(offset, values.len());
                log.steps.entry(unit).or_default().insert(offset, values);
            }
            Record::Outcome { corner, unit, outcome } => {
                let log = self.corner_mut(corner);
                if !log.has_finished(&unit) {
                    log.outcomes.insert(unit, outcome);
                }
                if log.has_finished(&unit) {
                    log.steps.remove(&unit);
                }
            }
            Record::Inspected { corner, engine, case, inspection } => {
                _ = self.corner_mut(corner).inspections.insert((engine, case), inspection)
            }
            Record::Deck { hash, text } => _ = self.decks.insert(hash, text),
            Record::Failed { corner, failed } => self.corner_mut(corner).failed.push(failed),
            Record::Memo { corner, key, value } => _ = self.corner_mut(corner).memos.insert(key, value),
        }
    }

    /// After damage, forgets whatever rests on a lost record, so that it is done again and not reported short.
    pub(super) fn forget_unfounded(&mut self) {
        for log in self.corners.values_mut() {
            // Only its steps say which of a unit's simulations broke the limit.
            let told = |unit: &Unit| log.step_sizes.get(unit).map_or(0, |sizes| sizes.values().sum());
            log.outcomes.retain(|unit, outcome| told(unit) >= outcome.simulations());
            log.failed.retain(|failed| self.decks.contains_key(&failed.deck));
            if let Some((_, goal)) = &mut log.goal {
                let nearest = goal.insights.iter().filter_map(|insight| Some(&insight.nearest_failure.as_ref()?.deck));
                let mut decks = goal.worst.iter().flatten().map(|worst| &worst.deck).chain(nearest);
                goal.finished &= decks.all(|deck| self.decks.contains_key(deck));
            }
        }
    }

    pub(crate) fn corner(&self, name: &str) -> Option<&CornerLog> {
        self.corners.get(name)
    }

    pub(crate) fn corner_mut(&mut self, name: String) -> &mut CornerLog {
        self.corners.entry(name).or_default()
    }
}

impl CornerLog {
    /// Whether the unit has run to its end.
    pub(crate) fn has_finished(&self, unit: &Unit) -> bool {
        matches!(self.outcomes.get(unit), Some(Outcome::Subset(_) | Outcome::Search(_) | Outcome::Blockade(_)))
    }

    fn outcomes_for<'a>(&'a self, goal: &'a Goal, target: &'a Target) -> impl Iterator<Item = &'a Outcome> {
        goal.units.iter().filter(|unit| unit.serves(target)).filter_map(|unit| self.outcomes.get(unit))
    }

    /// The goal's finished subset replicates for `target`.
    pub(crate) fn replicates(&self, goal: &Goal, target: &Target) -> Vec<subset::Outcome> {
        let replicate =
            |outcome: &Outcome| if let Outcome::Subset(outcome) = outcome { Some(outcome.clone()) } else { None };
        self.outcomes_for(goal, target).filter_map(replicate).collect()
    }

    /// What the goal's search islands have found for `target`.
    pub(crate) fn islands(&self, goal: &Goal, target: &Target) -> Vec<search::Outcome> {
        let island = |outcome: &Outcome| match outcome {
            Outcome::Search(outcome) | Outcome::SearchSoFar(outcome) => Some(outcome.clone()),
            Outcome::Subset(_) | Outcome::Blockade(_) => None,
        };
        self.outcomes_for(goal, target).filter_map(island).collect()
    }

    /// The goal's finished blockade for `target`.
    pub(crate) fn blockade<'a>(&'a self, goal: &'a Goal, target: &'a Target) -> Option<&'a blockade::Outcome> {
        self.outcomes_for(goal, target)
            .find_map(|outcome| if let Outcome::Blockade(outcome) = outcome { Some(outcome) } else { None })
    }

    /// The failures that break the limit, in those of the goal's finished units for `target` that are `wanted`.
    pub(crate) fn broken_in(&self, goal: &Goal, target: &Target, wanted: fn(&Unit) -> bool) -> usize {
        let units = goal.units.iter().filter(|unit| unit.serves(target) && wanted(unit) && self.has_finished(unit));
        units.filter_map(|unit| self.broken.get(unit)).map(BTreeSet::len).sum()
    }
}

impl Draws {
    fn insert(&mut self, block: Block) {
        let end = block.start + block.rows.len();
        let (mut failures, samples) = (block.failures.into_iter(), block.rows.len());
        for (index, row) in (block.start..).zip(block.rows) {
            let values = row.unwrap_or_default();
            let is_whole = !values.is_empty() && values.iter().all(Option::is_some);
            match (!is_whole).then(|| failures.next()).flatten() {
                // A failure does not undo what another writer got.
                Some(_)
                    if values.is_empty()
                        && (0..self.columns.len()).any(|column| self.value(column, index).is_some()) => {}
                Some(failure) => _ = self.failures.insert(index, failure),
                None => _ = self.failures.remove(&index),
            }
            self.columns.resize(self.columns.len().max(values.len()), Vec::new());
            for (column, value) in self.columns.iter_mut().zip(values) {
                column.resize(column.len().max(end), f64::NAN);
                column[index] = value.unwrap_or(f64::NAN);
            }
        }
        let digits = (0..block.endpoints.len() / 8).filter_map(|place| block.endpoints.get(8 * place..8 * place + 8));
        let endpoints: Vec<f32> =
            digits.map(|digits| u32::from_str_radix(digits, 16).map_or(f32::NAN, f32::from_bits)).collect();
        if let Some(width) = endpoints.len().checked_div(samples).filter(|&width| width > 0) {
            self.endpoints.resize(self.endpoints.len().max(end * width), f32::NAN);
            self.endpoints[block.start * width..end * width].copy_from_slice(&endpoints[..samples * width]);
        }
        if !block.weights.is_empty() {
            self.weights.resize(self.weights.len().max(end), 0.0);
            self.weights.splice(block.start..end, block.weights);
        }
        self.late.add(block.start, &block.tally.late);
        self.astray.add(block.start, &block.tally.astray);
        self.redone.extend(block.tally.redone.iter().map(|place| block.start + place));
    }

    pub(crate) fn value(&self, column: usize, index: usize) -> Option<f64> {
        self.columns.get(column)?.get(index).copied().filter(|value| !value.is_nan())
    }

    /// The index and value of each of the first `count` samples that has one.
    pub(crate) fn values(&self, column: usize, count: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns
            .get(column)
            .into_iter()
            .flatten()
            .copied()
            .take(count)
            .enumerate()
            .filter(|(_, value)| !value.is_nan())
    }

    pub(crate) fn weight(&self, index: usize) -> f64 {
        self.weights[index]
    }

    /// Whether the sample has been simulated, well or not.
    pub(crate) fn has(&self, index: usize) -> bool {
        self.value(0, index).is_some() || self.failures.contains_key(&index)
    }

    /// Forgets the failures that the machine, or a short timeout, may have caused.
    pub(crate) fn forget_mishaps(&mut self) {
        self.failures.retain(|_, failure| !is_mishap(failure));
    }

    /// Among the first `count` samples, the failures that lack the measure in `column`.
    pub(crate) fn failed(&self, column: usize, count: usize) -> impl Iterator<Item = (usize, &Failure)> {
        let failures = self.failures.range(..count).map(|(&index, failure)| (index, failure));
        failures.filter(move |&(index, _)| self.value(column, index).is_none())
    }

    /// The indices of those that count as breaking the target's limit.
    pub(crate) fn broken(&self, target: &Target, count: usize) -> impl Iterator<Item = usize> {
        self.failed(target.column, count).filter(|(_, failure)| target.is_broken_by(failure)).map(|(index, _)| index)
    }
}
