//! Chooses the vectors that every die is tried on.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tailspice_evt::Point;
use tailspice_netgen::VectorPair;
use tailspice_runner::{StateMix, parse_bits};

use super::scout::Scout;
use super::{Column, FixedVectors, Gates, bits};
use crate::population::Population;
use crate::subject::Memory;
use crate::summary::{DiePair, DieVectors};
use crate::{Error, Event, Observer};

/// Pairs that stand for all in a mean of power. Each costs a transient on every die.
const POWER_STRATA: usize = 8;
/// States that stand for all in a mean of leakage, and the most that are simply all taken.
const LEAKAGE_STRATA: usize = 16;
const MOST_STATES: usize = 32;
const MOST_LISTED_PAIRS: u64 = 1 << 16;

/// How much care the choice gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Real,
    /// As many random pairs as a real choice may have, which is enough to forecast a run.
    Trial,
}

/// One measure's vectors, with their weights if it is a mean.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Selection {
    pub described: DieVectors,
    pub weights: Vec<f64>,
}

/// The vectors of all measures.
pub(super) struct Chosen {
    /// Those of the transients. A measure that takes the worst looks at all of them.
    pub pairs: Vec<Arc<VectorPair>>,
    /// For each measure that takes a mean, its places in `pairs`, or for leakage in its selection, and their weights.
    pub shares: Vec<Vec<(usize, f64)>>,
    pub mixes: Vec<Option<Arc<StateMix>>>,
    selections: Vec<Option<Selection>>,
}

impl Selection {
    fn of(source: &str, pairs: impl IntoIterator<Item = (VectorPair, f64)>) -> Self {
        let (pairs, weights) = pairs
            .into_iter()
            .map(|(pair, weight)| (DiePair { vectors: bits(&pair), covers: Vec::new() }, weight))
            .unzip();
        Self { described: DieVectors { source: source.to_owned(), pairs, ..DieVectors::default() }, weights }
    }

    fn pairs(&self) -> impl Iterator<Item = VectorPair> {
        let parse = |pair: &DiePair| {
            Some(VectorPair { first: parse_bits(pair.vectors.first()?)?, second: parse_bits(pair.vectors.get(1)?)? })
        };
        self.described.pairs.iter().filter_map(parse)
    }

    fn states(&self) -> Vec<(Vec<bool>, f64)> {
        self.pairs().map(|pair| pair.first).zip(self.weights.iter().copied()).collect()
    }
}

impl Chosen {
    pub(super) fn states(&self, column: usize) -> Vec<(Vec<bool>, f64)> {
        self.selections[column].as_ref().map(Selection::states).unwrap_or_default()
    }
}

impl FixedVectors {
    pub(super) fn takes_all(&self, population: &Population) -> bool {
        population.space.count().is_some_and(|count| count <= self.most_pairs as u64)
    }
}

impl Gates {
    /// Must precede the first sample. It does nothing unless every die is tried on the same vectors.
    pub(crate) async fn choose_vectors(
        &self,
        choice: Choice,
        memory: &dyn Memory,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        let Some(fixed) = self.fixed.filter(|_| self.chosen.get().is_none()) else { return Ok(()) };
        let mut chosen = Chosen { pairs: Vec::new(), shares: Vec::new(), mixes: Vec::new(), selections: Vec::new() };
        for (column, reading) in self.columns.iter().enumerate() {
            let selection = match reading {
                Column::Leakage { state: Some(_) } => None,
                _ => Some(
                    memory
                        .remember(format!("vectors {column}"), self.select(column, fixed, choice, memory, observer))
                        .await?,
                ),
            };
            let is_cycle = matches!(reading, Column::Cycle { .. });
            let mut places = Vec::new();
            for (number, pair) in selection.iter().flat_map(Selection::pairs).enumerate() {
                let known = chosen.pairs.iter().position(|known| **known == pair);
                places.push(if is_cycle { known.unwrap_or(chosen.pairs.len()) } else { number });
                chosen.pairs.extend((is_cycle && known.is_none()).then(|| Arc::new(pair)));
            }
            let weights = selection
                .iter()
                .filter(|_| !matches!(reading, Column::Cycle { worse: Some(_), .. }))
                .flat_map(|one| &one.weights);
            chosen.shares.push(places.into_iter().zip(weights.copied()).collect());
            chosen
                .mixes
                .push(selection.as_ref().filter(|_| !is_cycle).map(|one| self.simulator.state_mix(one.states())));
            chosen.selections.push(selection);
        }
        self.chosen.get_or_init(|| chosen);
        Ok(())
    }

    /// About how many dies could be simulated in the time that a real choice takes.
    pub(crate) fn cost_of_choice(&self) -> f64 {
        /// Different pairs share less of their work than dies on one pair do.
        const DEARER: f64 = 2.0;
        let searched = self.fixed.filter(|fixed| !fixed.takes_all(&self.population));
        let trials = searched.map_or(0, |fixed| fixed.budget * self.simulator.setup().measures.len());
        DEARER * trials as f64 / self.chosen.get().map_or(1, |chosen| chosen.pairs.len().max(1)) as f64
    }

    /// For each measure, once they are chosen.
    pub(crate) fn die_vectors(&self) -> Vec<Option<DieVectors>> {
        let selections = self.chosen.get().into_iter().flat_map(|chosen| &chosen.selections);
        selections.map(|selection| Some(selection.as_ref()?.described.clone())).collect()
    }

    async fn select(
        &self,
        column: usize,
        fixed: FixedVectors,
        choice: Choice,
        memory: &dyn Memory,
        observer: &dyn Observer,
    ) -> Result<Selection, Error> {
        let source = if fixed.given { "given" } else { "all" };
        let Column::Cycle { measure, worse } = self.columns[column] else {
            return Ok(self.typical_states(fixed, source));
        };
        if let Some(all) = self.every_pair().filter(|_| fixed.takes_all(&self.population)) {
            return Ok(Selection::of(source, all));
        }
        if choice == Choice::Trial {
            let count = if worse.is_some() { fixed.most_pairs } else { POWER_STRATA };
            return Ok(Selection::of(
                "random",
                self.pilot(count).iter().map(|point| (self.population.pair(point), 1.0 / count as f64)),
            ));
        }
        observer.see(Event::Stage {
            name: format!("choosing vectors for {}", self.names[column]),
            total: fixed.budget,
            done: 0,
        });
        let scout = Scout::new(self, measure, memory, observer);
        let mut selection = match worse {
            Some(tail) => Selection { described: scout.worst_pairs(tail, fixed).await?, weights: Vec::new() },
            None => {
                let points = self.pilot(fixed.budget);
                let values = scout.values(&points).await?;
                let known =
                    points.iter().zip(values).filter_map(|(point, value)| Some((self.population.pair(point), value?)));
                stratified(known.collect(), POWER_STRATA)
            }
        };
        (selection.described.simulations, selection.described.failed) = scout.counts();
        if selection.described.pairs.is_empty() {
            let message = format!("no vector pair could be simulated for {}", self.names[column]);
            return Err(Error::untrustworthy(
                message,
                "`tailspice deck --vectors` prints a deck to try in plain ngspice",
            ));
        }
        Ok(selection)
    }

    /// Random pairs, apart from those of the plain samples.
    fn pilot(&self, count: usize) -> Vec<Point> {
        (0..count as u64).map(|index| self.population.space.draw(self.seed, u64::MAX - index)).collect()
    }

    /// With their probabilities, if there are few enough to list.
    fn every_pair(&self) -> Option<Vec<(VectorPair, f64)>> {
        let count = self.population.space.count().filter(|&count| count <= MOST_LISTED_PAIRS)?;
        let all: Vec<(Point, f64)> = (0..count).filter_map(|number| self.population.space.nth(number)).collect();
        let total: f64 = all.iter().map(|(_, probability)| probability).sum();
        Some(all.iter().map(|(point, probability)| (self.population.pair(point), probability / total)).collect())
    }

    /// States whose mean leakage is that of the whole population.
    fn typical_states(&self, fixed: FixedVectors, source: &str) -> Selection {
        let inputs = self.simulator.setup().circuit.design().inputs().len();
        let at_rest = |first: Vec<bool>| VectorPair { second: first[..inputs].to_vec(), first };
        let mut states: BTreeMap<Vec<bool>, f64> = BTreeMap::new();
        self.every_pair()
            .into_iter()
            .flatten()
            .for_each(|(pair, probability)| *states.entry(pair.first).or_default() += probability);
        if !states.is_empty() && (states.len() <= MOST_STATES || fixed.takes_all(&self.population)) {
            return Selection::of(source, states.into_iter().map(|(first, probability)| (at_rest(first), probability)));
        }
        let valued = |point: &Point| {
            let pair = self.population.pair(point);
            let watts = self.simulator.nominal_leakage(&self.simulator.state_mix(vec![(pair.first.clone(), 1.0)]));
            (at_rest(pair.first), watts)
        };
        stratified(self.pilot(fixed.budget).iter().map(valued).collect(), LEAKAGE_STRATA)
    }
}

/// From each of some equal `strata` of the sorted sample, the pair that is nearest to that stratum's mean.
fn stratified(mut sample: Vec<(VectorPair, f64)>, strata: usize) -> Selection {
    sample.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mean_of = |part: &[(VectorPair, f64)]| part.iter().map(|(_, value)| value).sum::<f64>() / part.len() as f64;
    let (count, mean) = (sample.len() as f64, mean_of(&sample));
    let typical = |part: &[(VectorPair, f64)]| {
        let wanted = mean_of(part);
        let (pair, value) = part.iter().min_by(|a, b| (a.1 - wanted).abs().total_cmp(&(b.1 - wanted).abs()))?;
        Some((pair.clone(), part.len() as f64 / count, *value))
    };
    let picked: Vec<_> = sample.chunks(sample.len().div_ceil(strata).max(1)).filter_map(typical).collect();
    // What the picks miss of the mean goes into their weights.
    let correction = mean / picked.iter().map(|(_, weight, value)| weight * value).sum::<f64>();
    let correction = if correction.is_normal() { correction } else { 1.0 };
    let mut selection =
        Selection::of("random", picked.into_iter().map(|(pair, weight, _)| (pair, weight * correction)));
    let error = (sample.iter().map(|(_, value)| (value - mean).powi(2)).sum::<f64>()).sqrt() / count / mean.abs();
    selection.described.sampling_error = if error.is_finite() { error } else { 0.0 };
    selection
}
