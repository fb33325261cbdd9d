//! One corner of an experiment, ready to simulate any point of its space.

use std::sync::Arc;

use futures_util::future::join_all;
use tailspice_evt::Point;
use tailspice_netgen::InputError;
use tailspice_runner::{Engine, Failure, FailureKind, Inspection, Pool, Sample, Simulator, format_bits};

use crate::log::Tally;
use crate::plan::{EngineKind, Plan};
use crate::population::Population;
use crate::{Error, Event, Experiment, Observer};

pub(crate) struct Subject {
    pub name: String,
    pub population: Population,
    pub simulator: Simulator,
    /// Why the table engine cannot be used, if it was wanted.
    pub refusal: Option<String>,
    seed: u64,
    kind: EngineKind,
    /// If all points fit in the budget: the number and probability of each that can occur.
    enumeration: Option<Vec<(u64, f64)>>,
}

impl Subject {
    /// Finds the resting states, and makes or loads the tables if the experiment allows that engine.
    pub(crate) async fn prepare(
        experiment: &Experiment,
        corner: usize,
        pool: &Arc<Pool>,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let (plan, population) = (&experiment.plan, experiment.population.clone());
        let name = plan.corners[corner].name.clone();
        let setup = experiment.setups[corner].clone();
        let card = setup.technology.models.files().first().map(|file| file.path.clone());
        let mut simulator = Simulator::new(Arc::clone(pool), setup).await.map_err(|failure| {
            let message = format!("ngspice cannot simulate the cells at corner {name}: {}", failure.detail);
            match failure.kind {
                FailureKind::Crashed | FailureKind::TimedOut | FailureKind::OutOfMemory => {
                    Error::untrustworthy(message, "check the model cards in plain ngspice")
                }
                _ => {
                    let error = InputError::new(message, "check the model cards, and technology.vdd, scale and length");
                    card.iter().fold(error, |error, card| error.in_file(card)).into()
                }
            }
        })?;
        let mut refusal = None;
        if plan.engine.kind != EngineKind::Ngspice {
            refusal = simulator.load_tables(&|done, total| observer.see(Event::Tables { done, total })).await.err();
        }
        if let Some(reason) = refusal.as_ref().filter(|_| plan.engine.kind == EngineKind::Table) {
            return Err(Error::untrustworthy(
                format!("the table engine cannot simulate this circuit: {reason}"),
                "set engine.kind = \"auto\" to let ngspice do it",
            ));
        }
        Ok(Self {
            name,
            enumeration: enumerate(plan, &population),
            population,
            simulator,
            refusal,
            seed: plan.seed,
            kind: plan.engine.kind,
        })
    }

    /// The engines that may do the long work, fastest first.
    pub(crate) fn engines(&self) -> Vec<Engine> {
        let tables = (0..=Engine::FINEST_TABLE)
            .map(Engine::Table)
            .filter(|_| self.kind != EngineKind::Ngspice && self.refusal.is_none());
        tables.chain((self.kind != EngineKind::Table).then_some(Engine::Ngspice)).collect()
    }

    /// How many points there are, if the plain samples are all of them in turn.
    pub(crate) fn enumerated(&self) -> Option<usize> {
        self.enumeration.as_ref().map(Vec::len)
    }

    pub(crate) fn random_point(&self, index: usize) -> Point {
        self.population.space.draw(self.seed, index as u64)
    }

    /// The point of plain sample `index`, and its probability if the space is enumerated.
    pub(crate) fn plain_point(&self, index: usize) -> (Point, Option<f64>) {
        let listed = self.enumeration.as_ref().and_then(|points| self.population.space.nth(points.get(index)?.0));
        listed.map_or_else(|| (self.random_point(index), None), |(point, probability)| (point, Some(probability)))
    }

    /// Simulates `points`. What the table engine cannot finish goes to ngspice, where that is allowed.
    pub(crate) async fn evaluate(&self, engine: Engine, points: &[Point]) -> (Vec<Result<Sample, Failure>>, Tally) {
        let pairs: Vec<_> = points.iter().map(|point| self.population.pair(point)).collect();
        let mut results = self.simulator.simulate(engine, &pairs).await;
        let mut tally = Tally::default();
        let stand_ins = [Engine::Table(Engine::FINEST_TABLE), Engine::Ngspice];
        for stand_in in stand_ins.into_iter().filter(|&other| other > engine && self.engines().contains(&other)) {
            let failed: Vec<usize> = (0..results.len()).filter(|&place| results[place].is_err()).collect();
            let again =
                join_all(failed.iter().map(|&place| self.simulator.simulate(stand_in, &pairs[place..=place]))).await;
            for (place, result) in failed.into_iter().zip(again.into_iter().flatten()) {
                tally.redone.extend((stand_in == Engine::Ngspice).then_some(place));
                results[place] = result;
            }
        }
        tally.late =
            (0..results.len()).filter(|&place| results[place].as_ref().is_ok_and(|sample| sample.late)).collect();
        (results, tally)
    }

    pub(crate) async fn inspect(&self, engine: Engine, point: &Point) -> Result<Inspection, Failure> {
        self.simulator.inspect(engine, &self.population.pair(point)).await
    }

    pub(crate) fn deck(&self, engine: Engine, point: &Point, duration: Option<f64>) -> String {
        self.simulator.deck(engine, &self.population.pair(point), duration)
    }

    pub(crate) fn vectors(&self, point: &Point) -> Vec<String> {
        let pair = self.population.pair(point);
        vec![format_bits(&pair.first), format_bits(&pair.second)]
    }

    /// A name that two points share exactly if they are the same simulation.
    pub(crate) fn case(&self, point: &Point) -> String {
        blake3::hash(self.vectors(point).join(",").as_bytes()).to_string()
    }
}

fn enumerate(plan: &Plan, population: &Population) -> Option<Vec<(u64, f64)>> {
    // A paper's rule that was asked for by name needs random draws.
    let is_wanted = plan.budget.enumerate && plan.targets.iter().all(|target| target.stop.is_none());
    let count = population.space.count().filter(|&count| is_wanted && count <= plan.budget.samples as u64)?;
    Some((0..count).filter_map(|number| Some((number, population.space.nth(number)?.1))).collect())
}
