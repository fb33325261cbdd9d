//! One corner of an experiment, ready to simulate any point of its space.

pub(crate) mod gates;
mod memory;
pub(crate) mod testbench;

use std::ops::Range;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use tailspice_evt::{Point, Space};
use tailspice_runner::{Engine, Failure, Pool};

use self::gates::{Choice, GateSetup, Gates};
pub(crate) use self::memory::{Forgetful, Memory};
use self::testbench::TestbenchSetup;
use crate::log::Tally;
use crate::plan::Plan;
use crate::{Error, Experiment, Observer};

/// What one corner simulates, as the experiment's files give it.
pub(crate) enum CornerSetup {
    Gates(Box<GateSetup>),
    Testbench(Box<TestbenchSetup>),
}

/// What one point gave.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    /// For each measure, a finite value or none.
    pub values: Vec<Option<f64>>,
    /// Why, if and only if some value is missing.
    pub failure: Option<Failure>,
    /// For each timing measure in turn, its value at each endpoint; NaN where that did not switch.
    pub endpoints: Vec<f32>,
}

impl Row {
    pub(crate) fn failed(measures: usize, failure: Failure) -> Self {
        Self { values: vec![None; measures], failure: Some(failure), endpoints: Vec::new() }
    }
}

/// What the run needs of any kind of circuit.
pub(crate) trait Model {
    /// All that varies from one simulation to the next.
    fn space(&self) -> &Space;

    /// How many points one core should take at a time. It must not depend on the machine.
    fn batch_size(&self, engine: Engine) -> usize;

    /// Simulates `points` on all cores. A row depends on its point alone.
    fn evaluate<'a>(&'a self, engine: Engine, points: &'a [Point]) -> LocalBoxFuture<'a, (Vec<Row>, Tally)>;

    /// A deck that prints each measure of `point` in plain `ngspice -b`. It simulates nothing to make it.
    fn deck(&self, point: &Point) -> String;

    /// What the user would call one of the space's parameters; nothing if it only feeds a random choice.
    fn parameter_name(&self, place: usize) -> Option<String>;

    /// The model as a gate netlist, which has vectors, a second engine and waveforms.
    fn gates(&self) -> Option<&Gates> {
        None
    }
}

pub(crate) struct Subject {
    pub name: String,
    pub model: Box<dyn Model>,
    pool: Arc<Pool>,
    seed: u64,
    varies: bool,
    /// If all points fit in the budget: the number and probability of each that can occur.
    enumeration: Option<Vec<(u64, f64)>>,
}

impl Subject {
    /// Does all that precedes the first sample, but for choosing the vectors that dies are tried on.
    pub(crate) async fn prepare(
        experiment: &Experiment,
        corner: usize,
        pool: &Arc<Pool>,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let plan = &experiment.plan;
        let name = plan.corners[corner].name.clone();
        let model: Box<dyn Model> = match &experiment.setups[corner] {
            CornerSetup::Gates(setup) => Box::new(Gates::prepare(setup, plan, &name, pool, observer).await?),
            CornerSetup::Testbench(setup) => setup.prepare(plan, &name, pool).await?,
        };
        let enumeration = enumerate(plan, model.space());
        Ok(Self { name, model, pool: Arc::clone(pool), seed: plan.seed, varies: plan.varies, enumeration })
    }

    /// Must precede the first sample.
    pub(crate) async fn choose_vectors(
        &self,
        choice: Choice,
        memory: &dyn Memory,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        match self.model.gates() {
            Some(gates) => gates.choose_vectors(choice, memory, observer).await,
            None => Ok(()),
        }
    }

    /// The engines that may do the long work, fastest first.
    pub(crate) fn engines(&self) -> Vec<Engine> {
        self.model.gates().map_or(vec![Engine::Ngspice], Gates::engines)
    }

    /// How many points there are, if the plain samples are all of them in turn.
    pub(crate) fn enumerated(&self) -> Option<usize> {
        self.enumeration.as_ref().map(Vec::len)
    }

    pub(crate) fn random_point(&self, index: usize) -> Point {
        self.model.space().draw(self.seed, index as u64)
    }

    /// The point of plain sample `index`, and its probability if the space is enumerated.
    pub(crate) fn plain_point(&self, index: usize) -> (Point, Option<f64>) {
        let listed = self.enumeration.as_ref().and_then(|points| self.model.space().nth(points.get(index)?.0));
        listed.map_or_else(|| (self.random_point(index), None), |(point, probability)| (point, Some(probability)))
    }

    /// The same for many. Drawing a die can cost as much as simulating it, so that uses any core.
    pub(crate) async fn plain_points(&self, indices: Range<usize>) -> Vec<(Point, Option<f64>)> {
        const WORTH_A_THREAD: usize = 10_000;
        let (space, seed) = (self.model.space().clone(), self.seed);
        if indices.len() * space.parameters().len() < WORTH_A_THREAD {
            return indices.map(|index| self.plain_point(index)).collect();
        }
        self.pool.compute(move || indices.map(|index| (space.draw(seed, index as u64), None)).collect()).await
    }

    /// The first and second vector, if the point has a pair of its own.
    pub(crate) fn vectors(&self, point: &Point) -> Vec<String> {
        self.model.gates().map(|gates| gates.vectors(point)).unwrap_or_default()
    }

    /// A name that two points share exactly if they are the same simulation.
    pub(crate) fn case(&self, point: &Point) -> String {
        case_name(&self.vectors(point), if self.varies { &point.normals } else { &[] })
    }

    /// The deck of `point`. For a netlist only a simulation on `engine` tells how long it must run.
    pub(crate) async fn replay_deck(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        point: &Point,
    ) -> Result<String, Error> {
        let Some(gates) = self.model.gates() else { return Ok(self.model.deck(point)) };
        Ok(match gates.examine(memory, engine, point).await? {
            Ok(examined) => gates.deck_of(&examined),
            Err(_) => gates.deck(point),
        })
    }

    /// Simulates in ngspice a worst case that another run stored: its `vectors`, on the die that
    /// `parameters` give. Nothing, if this circuit has other inputs or parameters.
    pub(crate) async fn replay(&self, vectors: &[String], parameters: &[f64]) -> Option<Row> {
        if let Some(gates) = self.model.gates() {
            return gates.replay(&Forgetful, vectors, parameters).await;
        }
        let point = Point { choices: Vec::new(), normals: parameters.to_vec() };
        self.model.space().contains(&point).then_some(())?;
        self.model.evaluate(Engine::Ngspice, &[point]).await.0.pop()
    }
}

fn case_name(vectors: &[String], normals: &[f64]) -> String {
    let mut hash = blake3::Hasher::new();
    hash.update(vectors.join(",").as_bytes());
    hash.update(&Vec::from_iter(normals.iter().flat_map(|normal| normal.to_le_bytes())));
    hash.finalize().to_string()
}

fn enumerate(plan: &Plan, space: &Space) -> Option<Vec<(u64, f64)>> {
    // A paper's rule that was asked for by name needs random draws.
    let is_wanted = plan.budget.enumerate && plan.targets.iter().all(|target| target.stop.is_none());
    let count = space.count().filter(|&count| is_wanted && count <= plan.budget.samples as u64)?;
    Some((0..count).filter_map(|number| Some((number, space.nth(number)?.1))).collect())
}
