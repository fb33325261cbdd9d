//! A gate netlist at one corner, on the table engine and in ngspice.

mod choose;
mod examine;
mod rows;
mod scout;
mod states;

use std::cell::OnceCell;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use tailspice_evt::{Point, Space, Tail};
use tailspice_netgen::{InputError, VectorPair};
use tailspice_runner::variation::Process;
use tailspice_runner::{Engine, Pool, Setup, Simulator, StateMix, format_bits};

pub(crate) use self::choose::Choice;
use self::choose::Chosen;
pub(crate) use self::examine::Examined;
use super::{Model, Row};
use crate::log::{Tally, is_mishap};
use crate::plan::{EngineKind, Plan};
use crate::population::Population;
use crate::{Error, Event, Observer};

/// The table engine runs this many trials side by side.
const LANES: usize = 8;
/// Correlations that had to change by less than this are not worth a warning.
const NOTABLE_ADJUSTMENT: f64 = 0.005;

/// What the experiment's files give for one corner.
#[derive(Clone)]
pub(crate) struct GateSetup {
    pub setup: Setup,
    pub population: Population,
    /// For each measure.
    pub columns: Vec<Column>,
    /// If every die is tried on the same vectors.
    pub fixed: Option<FixedVectors>,
}

/// Where a measure's value comes from.
#[derive(Clone, Debug)]
pub(crate) enum Column {
    /// One of the setup's measures. A die's value is its worst over the vectors, or else their mean.
    Cycle { measure: usize, worse: Option<Tail> },
    /// Static power, in this state or in the population's.
    Leakage { state: Option<Vec<bool>> },
}

/// How the vectors that every die is tried on are chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FixedVectors {
    /// Whether the population is the user's own list.
    pub given: bool,
    /// For each measure.
    pub most_pairs: usize,
    /// The simulations that the choice may take, for each measure.
    pub budget: usize,
}

pub(crate) struct Gates {
    pub simulator: Simulator,
    /// Why the table engine cannot be used, if it was wanted.
    pub refusal: Option<String>,
    pub warnings: Vec<String>,
    names: Vec<String>,
    population: Population,
    columns: Vec<Column>,
    fixed: Option<FixedVectors>,
    chosen: OnceCell<Chosen>,
    space: Space,
    /// Whether a point holds a vector pair, which then comes before any die.
    has_own_pair: bool,
    has_tables: bool,
    kind: EngineKind,
    seed: u64,
}

impl Gates {
    /// Finds the resting states, and makes or loads the tables if they can be of use.
    pub(super) async fn prepare(
        setup: &GateSetup,
        plan: &Plan,
        corner: &str,
        pool: &Arc<Pool>,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let GateSetup { setup, population, columns, fixed } = setup.clone();
        let card = setup.technology.models.files().first().map(|file| file.path.clone());
        let mut simulator = Simulator::new(Arc::clone(pool), setup).await.map_err(|failure| {
            let message = format!("ngspice cannot simulate the cells at corner {corner}: {}", failure.detail);
            if is_mishap(&failure) {
                return Error::untrustworthy(message, "check the model cards in plain ngspice");
            }
            let varied = if plan.varies { ", and that the model holds over the whole of [variation]" } else { "" };
            let error = InputError::new(
                message,
                format!("check the model cards, and technology.vdd, scale and length{varied}"),
            );
            card.iter().fold(error, |error, card| error.in_file(card)).into()
        })?;
        // The table engine chooses the dies' vectors for either engine, so that both get the same ones.
        let wants_tables =
            plan.engine.kind != EngineKind::Ngspice || fixed.is_some_and(|fixed| !fixed.takes_all(&population));
        let mut refusal = None;
        if wants_tables {
            refusal = simulator.load_tables(&|done, total| observer.see(Event::Tables { done, total })).await.err();
        }
        if let Some(reason) = refusal.as_ref().filter(|_| plan.engine.kind == EngineKind::Table) {
            return Err(Error::untrustworthy(
                format!("the table engine cannot simulate this circuit: {reason}"),
                "set engine.kind = \"auto\" to let ngspice do it",
            ));
        }
        let needs_vectors = columns.iter().any(|column| !matches!(column, Column::Leakage { state: Some(_) }));
        let (has_own_pair, parameters) =
            (needs_vectors && fixed.is_none(), simulator.process().map_or(&[][..], Process::parameters));
        let space =
            if has_own_pair { population.space_with(parameters)? } else { Space::new(Vec::new(), parameters.to_vec()) };
        let adjustment =
            simulator.process().map(Process::correlation_adjustment).filter(|&change| change > NOTABLE_ADJUSTMENT);
        let warnings = Vec::from_iter(adjustment.map(|change| {
            format!("no grid can have these correlations, so they were changed by up to {change:.2}; lower variation.correlation")
        }));
        Ok(Self {
            has_tables: wants_tables && refusal.is_none(),
            refusal: refusal.filter(|_| plan.engine.kind != EngineKind::Ngspice),
            simulator,
            warnings,
            names: plan.columns.clone(),
            population,
            columns,
            fixed,
            chosen: OnceCell::new(),
            space,
            has_own_pair,
            kind: plan.engine.kind,
            seed: plan.seed,
        })
    }

    pub(super) fn engines(&self) -> Vec<Engine> {
        // The cells' leakage models have no step to refine.
        let finest = if self.has_cycles() { Engine::FINEST_TABLE } else { 0 };
        let tables = (0..=finest).map(Engine::Table).filter(|_| self.kind != EngineKind::Ngspice && self.has_tables);
        tables.chain((self.kind != EngineKind::Table).then_some(Engine::Ngspice)).collect()
    }

    fn has_cycles(&self) -> bool {
        !self.simulator.setup().measures.is_empty()
    }

    /// The place among the simulator's measures of the one in `column`, unless that is of leakage.
    pub(crate) fn cycle_measure(&self, column: usize) -> Option<usize> {
        if let Column::Cycle { measure, .. } = self.columns[column] { Some(measure) } else { None }
    }

    /// Whether every die is tried on the same vectors.
    pub(crate) fn has_fixed_vectors(&self) -> bool {
        !self.has_own_pair
    }

    /// How many of a point's normals belong to its vector pair.
    fn pair_normals(&self) -> usize {
        if self.has_own_pair { self.population.space.parameters().len() } else { 0 }
    }

    fn die(&self, point: &Point) -> Option<Arc<[f64]>> {
        self.simulator.process().map(|_| point.normals[self.pair_normals()..].into())
    }

    /// For each of the point's normals, how far from nominal it puts what it is named after.
    pub(crate) fn sigmas(&self, point: &Point) -> Vec<f64> {
        let (own, die) = point.normals.split_at(self.pair_normals());
        self.simulator.process().map_or(Vec::new(), |process| [own, &process.sigmas(die)].concat())
    }

    /// The pairs that `point` is simulated on.
    fn pairs(&self, point: &Point) -> Vec<Arc<VectorPair>> {
        match self.chosen.get() {
            _ if self.has_own_pair => vec![Arc::new(self.population.pair(point))],
            Some(chosen) => chosen.pairs.clone(),
            None => Vec::new(),
        }
    }

    /// The states that the leakage in `column` is the mean over, with `own` the point's pair if it has one.
    fn states(&self, column: usize, own: Option<&VectorPair>) -> Vec<(Vec<bool>, f64)> {
        match (&self.columns[column], own) {
            (Column::Leakage { state: Some(state) }, _) => vec![(state.clone(), 1.0)],
            (_, Some(pair)) => vec![(pair.first.clone(), 1.0)],
            _ => self.chosen.get().map(|chosen| chosen.states(column)).unwrap_or_default(),
        }
    }

    /// The same, ready to evaluate, if they are the same for every point.
    fn fixed_mix(&self, column: usize) -> Option<Arc<StateMix>> {
        match &self.columns[column] {
            Column::Leakage { state: Some(_) } => Some(self.simulator.state_mix(self.states(column, None))),
            _ => self.chosen.get()?.mixes[column].clone(),
        }
    }

    pub(super) fn vectors(&self, point: &Point) -> Vec<String> {
        if self.has_own_pair { bits(&self.population.pair(point)) } else { Vec::new() }
    }

    /// `base` on the nominal, the all-slow and the all-fast die; nothing if nothing varies.
    pub(crate) fn process_corners(&self, base: &Point) -> Option<[Point; 3]> {
        let slow = self.simulator.process()?.all_slow();
        Some([0.0, 1.0, -1.0].map(|side| Point {
            choices: base.choices.clone(),
            normals: base.normals[..self.pair_normals()].iter().copied().chain(slow.iter().map(|z| side * z)).collect(),
        }))
    }

    /// A guess at the seconds that ngspice needs for one point, whose cycles last `duration`.
    pub(crate) fn ngspice_seconds(&self, engine: Engine, duration: f64) -> f64 {
        /// An operating point costs about as much as this share of a typical cycle.
        const OPERATING_POINT: f64 = 0.2;
        let simulator = &self.simulator;
        let count = |column: usize| self.chosen.get().map_or(1, |chosen| chosen.shares[column].len().max(1));
        let (mut cycles, mut rests) = (0, 0);
        for (place, column) in self.columns.iter().enumerate() {
            *if matches!(column, Column::Cycle { .. }) { &mut cycles } else { &mut rests } += count(place);
        }
        let all = self.chosen.get().map_or(1, |chosen| chosen.pairs.len());
        let cycles = if engine == Engine::Reference || cycles == 0 { cycles.min(all) } else { all };
        cycles as f64 * simulator.ngspice_seconds(engine, duration)
            + rests as f64 * OPERATING_POINT * simulator.ngspice_seconds(Engine::Ngspice, simulator.typical_duration())
    }
}

fn bits(pair: &VectorPair) -> Vec<String> {
    vec![format_bits(&pair.first), format_bits(&pair.second)]
}

/// The pair in which nothing moves from `state`.
fn resting_in(state: &[bool], inputs: usize) -> Arc<VectorPair> {
    Arc::new(VectorPair { first: state.to_vec(), second: state[..inputs].to_vec() })
}

impl Model for Gates {
    fn space(&self) -> &Space {
        &self.space
    }

    fn batch_size(&self, engine: Engine) -> usize {
        let (trials, pairs) =
            (self.simulator.batch_size(engine), self.chosen.get().map_or(1, |chosen| chosen.pairs.len()));
        if matches!(engine, Engine::Table(_)) { (trials / pairs.max(1) / LANES).max(1) * LANES } else { trials }
    }

    fn evaluate<'a>(&'a self, engine: Engine, points: &'a [Point]) -> LocalBoxFuture<'a, (Vec<Row>, Tally)> {
        Box::pin(self.rows(engine, points))
    }

    fn deck(&self, point: &Point) -> String {
        self.simulator.replay_deck(Engine::Ngspice, &self.replay_of_all(point))
    }

    fn parameter_name(&self, place: usize) -> Option<String> {
        Some(self.simulator.process()?.name(place.checked_sub(self.pair_normals())?))
    }

    fn gates(&self) -> Option<&Gates> {
        Some(self)
    }
}
