//! One point, looked at closely: for the cross-check, the worst case and decks.

use std::sync::Arc;

use futures_util::future::try_join_all;
use tailspice_evt::Point;
use tailspice_netgen::VectorPair;
use tailspice_runner::{Engine, Failure, Inspection, Printed, Replay, Trial, parse_bits};

use super::{Column, Gates, bits, resting_in};
use crate::Error;
use crate::subject::{Memory, Row, case_name};

/// One point on one engine.
#[derive(Clone, Debug, Default)]
pub(crate) struct Examined {
    /// For each measure.
    pub readings: Vec<Reading>,
    /// The seconds until its longest cycle was quiet.
    pub duration: f64,
    /// All that a deck needs to give the same values.
    replay: Replay,
}

/// One measure of one point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub value: f64,
    /// The values that a slightly different glitch would give, if one turns close to half the supply.
    pub marginal: Option<(f64, f64)>,
    /// The one trial that decides it; none for a mean.
    pub trial: Option<Trial>,
    /// That trial's supply current.
    pub current: Vec<(f32, f32)>,
}

impl Reading {
    pub(crate) fn vectors(&self) -> Vec<String> {
        self.trial.as_ref().map(|trial| bits(&trial.pair)).unwrap_or_default()
    }
}

/// The place of `pair` in `replay`, to which it is added if it is new.
fn place_in(replay: &mut Replay, pair: &Arc<VectorPair>) -> usize {
    replay.pairs.extend((!replay.pairs.contains(pair)).then(|| Arc::clone(pair)));
    replay.pairs.iter().take_while(|known| *known != pair).count()
}

impl Gates {
    /// ngspice's results are kept, as they are dear. As the reference it gets only those of a die's pairs
    /// that the table engine finds deciding.
    pub(crate) async fn examine(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        point: &Point,
    ) -> Result<Result<Examined, Failure>, Error> {
        self.examine_on(memory, engine, self.die(point), &self.pairs(point)).await
    }

    async fn examine_on(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        die: Option<Arc<[f64]>>,
        pairs: &[Arc<VectorPair>],
    ) -> Result<Result<Examined, Failure>, Error> {
        let trial = |pair: &Arc<VectorPair>| Trial { pair: Arc::clone(pair), die: die.clone() };
        let wanted = self.wanted_pairs(engine, &die, pairs).await;
        let each = pairs.iter().zip(wanted).map(|(pair, is_wanted)| async move {
            if is_wanted { self.inspect(memory, engine, &trial(pair)).await.map(Some) } else { Ok(None) }
        });
        let cases = match try_join_all(each).await?.into_iter().map(Option::transpose).collect::<Result<Vec<_>, _>>() {
            Ok(cases) => cases,
            Err(failure) => return Ok(Err(failure)),
        };
        let duration = cases.iter().flatten().map(|case| case.duration).fold(0.0, f64::max);
        let replay =
            Replay { die: die.clone(), duration: Some(self.simulator.padded(engine, duration)), ..Replay::default() };
        let mut examined = Examined { readings: Vec::new(), duration, replay };
        let own = pairs.first().filter(|_| self.chosen.get().is_none());
        for (column, name) in self.names.iter().enumerate() {
            let mut reading = Reading::default();
            let (measure, used): (Option<usize>, Vec<(Arc<VectorPair>, f64)>) = match self.columns[column] {
                Column::Cycle { measure, .. } => {
                    let shares = self.shares(column, |pair| Some(cases.get(pair)?.as_ref()?.values[measure]));
                    for (case, weight) in
                        shares.iter().filter_map(|&(pair, weight)| Some((cases[pair].as_ref()?, weight)))
                    {
                        reading.value += weight * case.values[measure];
                        if shares.len() == 1 {
                            reading.marginal = case.marginal.as_ref().map(|ranges| ranges[measure]);
                            reading.current.clone_from(&case.current);
                        }
                    }
                    (
                        Some(measure),
                        shares.into_iter().map(|(pair, weight)| (Arc::clone(&pairs[pair]), weight)).collect(),
                    )
                }
                Column::Leakage { .. } => {
                    let states = self.states(column, own.map(Arc::as_ref));
                    match self.leakage(memory, engine, &die, &states).await? {
                        Ok(watts) => reading.value = watts,
                        Err(failure) => return Ok(Err(failure)),
                    }
                    (None, self.rests(&states, own))
                }
            };
            reading.trial = (used.len() == 1).then(|| trial(&used[0].0));
            let shares = used.iter().map(|(pair, weight)| (place_in(&mut examined.replay, pair), *weight)).collect();
            examined.replay.results.push(Printed { name: name.clone(), measure, shares });
            examined.readings.push(reading);
        }
        Ok(Ok(examined))
    }

    /// A pair that starts in each of the `states`: the point's `own` where that does.
    fn rests(&self, states: &[(Vec<bool>, f64)], own: Option<&Arc<VectorPair>>) -> Vec<(Arc<VectorPair>, f64)> {
        let inputs = self.simulator.setup().circuit.design().inputs().len();
        let pair = |state: &Vec<bool>| {
            own.filter(|own| own.first == *state).cloned().unwrap_or_else(|| resting_in(state, inputs))
        };
        states.iter().map(|(state, weight)| (pair(state), *weight)).collect()
    }

    async fn wanted_pairs(&self, engine: Engine, die: &Option<Arc<[f64]>>, pairs: &[Arc<VectorPair>]) -> Vec<bool> {
        if !(engine == Engine::Reference && self.has_tables && self.has_cycles() && pairs.len() > 1) {
            return vec![self.has_cycles(); pairs.len()];
        }
        let tried = self.try_all(Engine::Table(0), std::slice::from_ref(die), &[pairs.to_vec()]).await.concat();
        let mut wanted: Vec<bool> = tried.iter().map(|(result, _)| result.is_err()).collect();
        for (column, reading) in self.columns.iter().enumerate() {
            let Column::Cycle { measure, .. } = *reading else { continue };
            let shares = self.shares(column, |pair| Some(tried[pair].0.as_ref().ok()?.values[measure]));
            shares.into_iter().for_each(|(pair, _)| wanted[pair] = true);
        }
        wanted
    }

    async fn inspect(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        trial: &Trial,
    ) -> Result<Result<Inspection, Failure>, Error> {
        let case = case_name(&bits(&trial.pair), trial.die.as_deref().unwrap_or_default());
        if let Some(known) = memory.recall_inspection(engine, &case) {
            return Ok(Ok(known));
        }
        let result = self.simulator.inspect(engine, trial).await;
        if let Some(inspection) = result.as_ref().ok().filter(|_| !matches!(engine, Engine::Table(_))) {
            memory.keep_inspection(engine, case, inspection)?;
        }
        Ok(result)
    }

    async fn leakage(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        die: &Option<Arc<[f64]>>,
        states: &[(Vec<bool>, f64)],
    ) -> Result<Result<f64, Failure>, Error> {
        let key = format!("leakage {}", case_name(&[format!("{states:?}")], die.as_deref().unwrap_or_default()));
        let is_dear = !matches!(engine, Engine::Table(_));
        if let Some(watts) = memory.recall(&key).and_then(|known| known.as_f64()).filter(|_| is_dear) {
            return Ok(Ok(watts));
        }
        let result = self
            .simulator
            .leakage(engine, vec![(die.clone(), self.simulator.state_mix(states.to_vec()))])
            .await
            .remove(0);
        if let Some(&watts) = result.as_ref().ok().filter(|_| is_dear) {
            memory.keep(key, watts.into())?;
        }
        Ok(result)
    }

    /// A deck that gives the values of `examined` at the reference's step.
    pub(crate) fn deck_of(&self, examined: &Examined) -> String {
        self.simulator.replay_deck(Engine::Reference, &examined.replay)
    }

    /// Where it is not known which pairs decide: each measure on every pair, numbered if there are several.
    pub(super) fn replay_of_all(&self, point: &Point) -> Replay {
        self.replay_on(self.die(point), self.pairs(point))
    }

    fn replay_on(&self, die: Option<Arc<[f64]>>, pairs: Vec<Arc<VectorPair>>) -> Replay {
        let mut replay = Replay { die, pairs: pairs.clone(), ..Replay::default() };
        let own = pairs.first().filter(|_| self.chosen.get().is_none());
        for (column, name) in self.names.iter().enumerate() {
            if let Column::Cycle { measure, .. } = self.columns[column] {
                replay.results.extend((0..pairs.len()).map(|pair| Printed {
                    name: if pairs.len() > 1 { format!("{name}_{}", pair + 1) } else { name.clone() },
                    measure: Some(measure),
                    shares: vec![(pair, 1.0)],
                }));
            } else {
                let rests = self.rests(&self.states(column, own.map(Arc::as_ref)), own);
                let shares = rests.iter().map(|(pair, weight)| (place_in(&mut replay, pair), *weight)).collect();
                replay.results.push(Printed { name: name.clone(), measure: None, shares });
            }
        }
        replay
    }

    /// The deck of one pair on the nominal die. The dies' vectors must not have been chosen.
    pub(crate) async fn deck_of_pair(&self, memory: &dyn Memory, pair: VectorPair) -> Result<String, Error> {
        let pairs = vec![Arc::new(pair)];
        Ok(match self.examine_on(memory, self.engines()[0], None, &pairs).await? {
            Ok(examined) => self.deck_of(&examined),
            Err(_) => self.simulator.replay_deck(Engine::Ngspice, &self.replay_on(None, pairs)),
        })
    }

    /// One stored pair in ngspice, on the die that ends `normals`. Likewise before the vectors are chosen.
    pub(in crate::subject) async fn replay(
        &self,
        memory: &dyn Memory,
        vectors: &[String],
        normals: &[f64],
    ) -> Option<Row> {
        let [first, second] = vectors else { return None };
        let pair = VectorPair { first: parse_bits(first)?, second: parse_bits(second)? };
        let (design, process) = (self.simulator.setup().circuit.design(), self.simulator.process());
        let (inputs, parameters) = (design.inputs().len(), process.map_or(0, |_| self.space.parameters().len()));
        let fits = (pair.first.len(), pair.second.len(), normals.len())
            == (inputs + design.flip_flops().len(), inputs, parameters);
        let die = fits.then(|| self.die(&Point { choices: Vec::new(), normals: normals.to_vec() }))?;
        Some(match self.examine_on(memory, Engine::Reference, die, &[Arc::new(pair)]).await.ok()? {
            Ok(examined) => {
                Row { values: examined.readings.iter().map(|reading| Some(reading.value)).collect(), ..Row::default() }
            }
            Err(failure) => Row::failed(self.columns.len(), failure),
        })
    }
}
