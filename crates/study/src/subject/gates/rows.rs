//! Many points at once: each one's trials, boiled down to a value for each measure.

use std::sync::Arc;

use futures_util::future::join_all;
use tailspice_evt::{Point, Tail};
use tailspice_netgen::VectorPair;
use tailspice_runner::{Engine, Failure, Sample, Trial};

use super::{Column, Gates, LANES};
use crate::log::Tally;
use crate::subject::Row;

/// What one trial gave, and whether ngspice had to stand in for the table engine.
pub(super) type Tried = (Result<Sample, Failure>, bool);

impl Gates {
    pub(super) async fn rows(&self, engine: Engine, points: &[Point]) -> (Vec<Row>, Tally) {
        let dies: Vec<_> = points.iter().map(|point| self.die(point)).collect();
        let pairs: Vec<_> = points.iter().map(|point| self.pairs(point)).collect();
        let blank = Row { values: vec![None; self.columns.len()], ..Row::default() };
        let (mut rows, mut tally) = (vec![blank; points.len()], Tally::default());
        if self.has_cycles() {
            for (place, tried) in self.try_all(engine, &dies, &pairs).await.into_iter().enumerate() {
                tally.redone.extend(tried.iter().any(|(_, redone)| *redone).then_some(place));
                match tried.into_iter().map(|(result, _)| result).collect::<Result<Vec<_>, _>>() {
                    Ok(samples) => {
                        tally.late.extend(samples.iter().any(|sample| sample.late).then_some(place));
                        tally.astray.extend(samples.iter().any(|sample| sample.astray).then_some(place));
                        self.fill(&mut rows[place], samples);
                    }
                    Err(failure) => rows[place].failure = Some(failure),
                }
            }
        }
        for column in (0..self.columns.len()).filter(|&column| matches!(self.columns[column], Column::Leakage { .. })) {
            let fixed = self.fixed_mix(column);
            let own = |pairs: &[Arc<VectorPair>]| {
                self.simulator.state_mix(self.states(column, pairs.first().map(Arc::as_ref)))
            };
            let cases =
                dies.iter().zip(&pairs).map(|(die, pairs)| (die.clone(), fixed.clone().unwrap_or_else(|| own(pairs))));
            for (row, watts) in rows.iter_mut().zip(self.simulator.leakage(engine, cases.collect()).await) {
                match watts {
                    Ok(watts) => row.values[column] = Some(watts),
                    Err(failure) => row.failure = Some(failure),
                }
            }
        }
        (rows, tally)
    }

    /// Each of `dies` on its own `pairs`, of which all have equally many.
    pub(super) async fn try_all(
        &self,
        engine: Engine,
        dies: &[Option<Arc<[f64]>>],
        pairs: &[Vec<Arc<VectorPair>>],
    ) -> Vec<Vec<Tried>> {
        // Dies that share a pair switch alike, so side by side they cost little more than one.
        let order: Vec<(usize, usize)> = (0..dies.len())
            .step_by(LANES)
            .flat_map(|first| {
                (0..pairs[0].len())
                    .flat_map(move |pair| (first..dies.len().min(first + LANES)).map(move |die| (die, pair)))
            })
            .collect();
        let trials: Vec<Trial> = order
            .iter()
            .map(|&(die, pair)| Trial { pair: Arc::clone(&pairs[die][pair]), die: dies[die].clone() })
            .collect();
        let mut tried: Vec<Tried> =
            self.simulator.simulate(engine, &trials).await.into_iter().map(|result| (result, false)).collect();
        // What the table engine cannot finish goes to its finest step, and then to ngspice where that is allowed.
        let stand_ins = [Engine::Table(Engine::FINEST_TABLE), Engine::Ngspice];
        for stand_in in stand_ins.into_iter().filter(|&other| other > engine && self.engines().contains(&other)) {
            let failed: Vec<usize> = (0..tried.len()).filter(|&place| tried[place].0.is_err()).collect();
            let again =
                join_all(failed.iter().map(|&place| self.simulator.simulate(stand_in, &trials[place..=place]))).await;
            for (place, result) in failed.into_iter().zip(again.into_iter().flatten()) {
                tried[place] = (result, stand_in == Engine::Ngspice);
            }
        }
        let mut by_die = vec![Vec::new(); dies.len()];
        order.into_iter().zip(tried).for_each(|((die, _), tried)| by_die[die].push(tried));
        by_die
    }

    fn fill(&self, row: &mut Row, mut samples: Vec<Sample>) {
        let ends = samples[0].ends_high.len();
        row.endpoints = std::mem::take(&mut samples[0].endpoints);
        let mut endpoints = row.endpoints.chunks_mut(ends.max(1)).enumerate();
        for (column, reading) in self.columns.iter().enumerate() {
            let Column::Cycle { measure, worse } = *reading else { continue };
            let shares = self.shares(column, |pair| samples.get(pair).map(|sample| sample.values[measure]));
            row.values[column] =
                Some(shares.iter().map(|&(pair, weight)| weight * samples[pair].values[measure]).sum());
            let is_timing = self.simulator.setup().measures[measure].1.is_timing();
            let Some((place, worst)) = is_timing.then(|| endpoints.next()).flatten() else { continue };
            for sample in &samples[1..] {
                for (worst, &value) in worst.iter_mut().zip(&sample.endpoints[place * ends..]) {
                    *worst = if worse == Some(Tail::Lower) { worst.min(value) } else { worst.max(value) };
                }
            }
        }
    }

    /// The pairs that the value in `column` is made of, with their weights, given the `value` of each pair
    /// that has been simulated.
    pub(super) fn shares(&self, column: usize, value: impl Fn(usize) -> Option<f64>) -> Vec<(usize, f64)> {
        match (self.chosen.get(), &self.columns[column]) {
            (Some(chosen), &Column::Cycle { worse: Some(tail), .. }) => {
                let known = (0..chosen.pairs.len()).rev().filter_map(|pair| Some((pair, tail.orient(value(pair)?))));
                Vec::from_iter(known.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(pair, _)| (pair, 1.0)))
            }
            (Some(chosen), _) => chosen.shares[column].clone(),
            (None, _) => vec![(0, 1.0)],
        }
    }
}
