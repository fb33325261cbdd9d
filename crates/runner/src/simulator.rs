//! One circuit at one corner, ready to turn vector pairs into measured samples on either engine.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use tailspice_netgen::{Circuit, Network, Technology, Timing};

use crate::breakdown::{Breakdown, Groups};
use crate::calibration::calibrate;
use crate::leakage::Leakage;
use crate::measure::Reading;
use crate::path::trace_back;
use crate::rest::resting_states;
use crate::shared::Shared;
use crate::table::TableEngine;
use crate::transient::{Stepping, Transient};
use crate::variation::{Process, Quantity, Spread, Variation, pin_devices};
use crate::{Failure, Inspection, Measure, PathStep, Pool, Sample, Trial};

/// How many times finer than the everyday step ngspice's is when it serves as the reference.
const REFERENCE_REFINEMENT: f64 = 3.0;

/// What simulates a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Engine {
    /// The table engine, at a refinement from 0, the fastest, to [`Engine::FINEST_TABLE`].
    Table(u8),
    /// ngspice, tuned for speed.
    Ngspice,
    /// ngspice at a step fine enough to judge the others by.
    Reference,
}

impl Engine {
    /// The table engine's finest refinement.
    pub const FINEST_TABLE: u8 = TableEngine::FINEST;
    /// Changes when an engine would give other values for the same sample.
    pub const REVISION: u32 = TableEngine::REVISION;

    /// `table` or `ngspice`.
    pub fn name(self) -> &'static str {
        if matches!(self, Self::Table(_)) { "table" } else { "ngspice" }
    }
}

/// What to simulate, and what to measure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The circuit.
    pub circuit: Arc<Circuit>,
    /// The models, supply and temperature.
    pub technology: Technology,
    /// When the inputs move.
    pub timing: Timing,
    /// The measures, by name.
    pub measures: Vec<(String, Measure)>,
    /// ngspice's longest time step, in seconds. By default it follows the technology's speed.
    pub step: Option<f64>,
    /// How long one ngspice simulation may take. By default it grows with the circuit.
    pub timeout: Option<Duration>,
    /// What varies from die to die. It must have passed [`Variation::check`].
    pub variation: Option<Variation>,
    /// Whether static power will be asked for.
    pub leakage: bool,
}

impl Setup {
    /// A setup with the default step and timeout.
    pub fn new(
        circuit: Arc<Circuit>,
        technology: Technology,
        timing: Timing,
        measures: Vec<(String, Measure)>,
    ) -> Self {
        Self { circuit, technology, timing, measures, step: None, timeout: None, variation: None, leakage: false }
    }

    pub(crate) fn reads_supply(&self) -> bool {
        self.measures.iter().any(|(_, measure)| !measure.is_timing())
    }
}

/// Turns vector pairs into samples.
pub struct Simulator {
    pub(crate) pool: Arc<Pool>,
    pub(crate) shared: Arc<Shared>,
    stepping: Stepping,
    table: Option<Arc<TableEngine>>,
}

impl Simulator {
    /// Finds the cells' resting states and the technology's speed. It fails if ngspice cannot
    /// simulate the cells on these models.
    pub async fn new(pool: Arc<Pool>, setup: Setup) -> Result<Self, Failure> {
        let design = setup.circuit.design();
        let rests = resting_states(&pool, &setup.technology, design.cells()).await?;
        let inverter = design.cells().iter().position(|cell| std::ptr::eq(cell, design.inverter())).unwrap_or(0);
        let mut stepping = calibrate(&pool, &setup.technology, design.inverter(), &rests[inverter]).await?;
        stepping.step = setup.step.unwrap_or(stepping.step);
        tracing::debug!("{stepping:?}");
        let mut process = None;
        if let Some(variation) = &setup.variation {
            let mut thresholds = variation.sources.iter().filter(|source| source.quantity == Quantity::Threshold);
            let is_relative = thresholds.any(|source| matches!(source.spread, Spread::Relative(_)));
            let devices = pin_devices(&pool, &setup.technology, &setup.circuit.network().devices, is_relative).await?;
            process = Some(Arc::new(Process::new(variation, &setup.circuit, &setup.technology, devices)));
        }
        let mut leakage = None;
        // A leaky die's static current is part of its power.
        if setup.leakage || (process.is_some() && setup.reads_supply()) {
            leakage =
                Some(Leakage::new(&pool, &setup, &rests, process.as_deref(), stepping.transistor_options()).await?);
        }
        Ok(Self { pool, shared: Arc::new(Shared { setup, rests, process, leakage }), stepping, table: None })
    }

    /// Readies the table engine, telling `progress` how many of how many tables are made. The error
    /// says why it cannot simulate this circuit.
    pub async fn load_tables(&mut self, progress: &dyn Fn(usize, usize)) -> Result<(), String> {
        let setup = &self.shared.setup;
        if let Some(diode) = setup.circuit.network().diodes.first() {
            return Err(format!("it has no table for the diode `{}`", diode.model));
        }
        if !setup.measures.is_empty() {
            let table =
                TableEngine::new(&self.pool, &setup.technology, setup.circuit.network(), self.process(), progress);
            self.table = Some(Arc::new(table.await?));
        }
        Ok(())
    }

    /// The parameters of a die, if anything varies.
    pub fn process(&self) -> Option<&Process> {
        self.shared.process.as_deref()
    }

    /// What it simulates.
    pub fn setup(&self) -> &Setup {
        &self.shared.setup
    }

    /// How many pairs one core should take at a time.
    pub fn batch_size(&self, engine: Engine) -> usize {
        // Enough to outweigh the hand-over, few enough to finish well within a second.
        const ELEMENTS_FOR_EACH_BATCH: usize = 250_000;
        // The table engine runs this many samples side by side, for little more than the cost of two.
        const LANES: usize = 8;
        let network = self.setup().circuit.network();
        let elements = network.transistors.len() + 4 * network.resistors.len();
        match engine {
            Engine::Table(_) => LANES * (ELEMENTS_FOR_EACH_BATCH / elements / LANES).clamp(1, 32),
            _ => 1,
        }
    }

    /// Simulates `trials`, or plain vector pairs, on all cores. A sample does not depend on the others.
    ///
    /// # Panics
    /// If the table engine is asked for before [`Simulator::load_tables`].
    pub async fn simulate(&self, engine: Engine, trials: &[impl Clone + Into<Trial>]) -> Vec<Result<Sample, Failure>> {
        let batches = stream::iter(trials.chunks(self.batch_size(engine)));
        let running =
            batches.map(|batch| self.run(engine, batch.iter().cloned().map(Into::into).collect(), Shared::sample));
        // A trial that waits for a core holds its own copy of the network.
        running.buffered(2 * self.pool.jobs()).concat().await
    }

    /// Simulates one trial, and looks closely at it.
    pub async fn inspect(&self, engine: Engine, trial: &(impl Clone + Into<Trial>)) -> Result<Inspection, Failure> {
        self.run(engine, vec![trial.clone().into()], Shared::inspection).await.remove(0)
    }

    /// Simulates `trial` with a supply for each block and kind of cell, to see which of them draw the peak
    /// of measure number `column`. Nothing, if that is no peak current.
    pub async fn breakdown(
        &self,
        engine: Engine,
        trial: &(impl Clone + Into<Trial>),
        column: usize,
    ) -> Option<Result<Breakdown, Failure>> {
        let setup = self.setup();
        let Measure::PeakCurrent { rails, .. } = &setup.measures[column].1 else { return None };
        let groups = Groups::of(&setup.circuit, rails);
        let mut wiring = setup.circuit.wiring().clone();
        wiring.rails.clone_from(&groups.rails);
        let split =
            self.rewired(engine, Circuit::new(Arc::clone(setup.circuit.design()), &setup.technology, &wiring)).await?;
        let supplies = split
            .run(engine, vec![trial.clone().into()], |_, reading| reading.waveforms.supplies.clone())
            .await
            .pop()?;
        Some(supplies.map(|supplies| groups.at_peak(&supplies, engine.name())))
    }

    /// Simulates `trial` with a probe on every net, to see by which of them the edge that decides measure
    /// number `column` arrives. It is empty if that is not of timing, if nothing switches or if the simulation fails.
    pub async fn critical_path(&self, engine: Engine, trial: &Trial, column: usize) -> Vec<PathStep> {
        let (circuit, measure) = (Arc::clone(&self.setup().circuit), self.setup().measures[column].1.clone());
        if !measure.is_timing() {
            return Vec::new();
        }
        let nodes = circuit.signals().into_iter().filter_map(|signal| signal.node);
        let Some(probed) = self.rewired(engine, circuit.probing(nodes)).await else { return Vec::new() };
        let read = move |_: &Shared, reading: &Reading| {
            reading.critical_endpoint(&measure).map(|end| trace_back(&circuit, reading, end))
        };
        probed.run(engine, vec![trial.clone()], read).await.remove(0).ok().flatten().unwrap_or_default()
    }

    /// This simulator on the same transistors and wires, with other supplies or probes.
    async fn rewired(&self, engine: Engine, circuit: Circuit) -> Option<Self> {
        let setup = Setup { circuit: Arc::new(circuit), ..self.setup().clone() };
        let shared =
            Shared { setup, rests: self.shared.rests.clone(), process: self.shared.process.clone(), leakage: None };
        let mut other =
            Self { pool: Arc::clone(&self.pool), shared: Arc::new(shared), stepping: self.stepping, table: None };
        if matches!(engine, Engine::Table(_)) {
            other.load_tables(&|_, _| {}).await.ok()?;
        }
        Some(other)
    }

    async fn run<T: Send + 'static>(
        &self,
        engine: Engine,
        trials: Vec<Trial>,
        read: impl Fn(&Shared, &Reading) -> T + Send + 'static,
    ) -> Vec<Result<T, Failure>> {
        let Engine::Table(refinement) = engine else {
            let each = trials.iter().map(|trial| async {
                let die = self.shared.die(trial.die.as_deref());
                let (cycle, network) =
                    (self.shared.cycle(&trial.pair, die.as_ref()), self.shared.network_on(die.as_ref()));
                let waveforms =
                    self.transient(engine, &network).run(&self.pool, &cycle.stimulus, self.timeout()).await?;
                Ok(read(&self.shared, &self.shared.reading(&cycle, &waveforms)))
            });
            return join_all(each).await;
        };
        let table = Arc::clone(self.table.as_ref().expect("the tables are loaded before the table engine is used"));
        let shared = Arc::clone(&self.shared);
        self.pool.compute(move || shared.on_table(&table, refinement, &trials, read)).await
    }

    pub(crate) fn transient<'a>(&'a self, engine: Engine, network: &'a Network) -> Transient<'a> {
        let step =
            if engine == Engine::Ngspice { self.stepping.step } else { self.stepping.step / REFERENCE_REFINEMENT };
        Transient { network, technology: &self.setup().technology, stepping: Stepping { step, ..self.stepping } }
    }

    /// A guess, before any simulation, at the seconds that a cycle lasts.
    pub fn typical_duration(&self) -> f64 {
        let has_clock = self.setup().circuit.design().clock().is_some();
        15.0 * self.stepping.window + if has_clock { self.setup().timing.period / 2.0 } else { 0.0 }
    }

    /// The seconds that ngspice should simulate of a cycle that `engine` found quiet after `duration`.
    pub fn padded(&self, engine: Engine, duration: f64) -> f64 {
        if matches!(engine, Engine::Table(_)) { 1.1 * duration + 3.0 * self.stepping.window } else { duration }
    }

    /// A rough guess at the seconds that ngspice needs for a cycle that lasts `duration` seconds.
    pub fn ngspice_seconds(&self, engine: Engine, duration: f64) -> f64 {
        const SECONDS_FOR_EACH_TRANSISTOR_STEP: f64 = 4e-6;
        let Transient { network, stepping, .. } = self.transient(engine, self.setup().circuit.network());
        let transistors = network.transistors.len() as f64;
        // Ordering and solving the matrix grow faster than the circuit does.
        let crowding = (1.0 + transistors / 10_000.0) * if stepping.inner_resistors { 3.0 } else { 1.0 };
        SECONDS_FOR_EACH_TRANSISTOR_STEP * transistors * crowding * (stepping.lead + duration) / stepping.step
    }

    pub(crate) fn timeout(&self) -> Duration {
        let slow_cycle = 200.0 * self.stepping.window
            + self.setup().circuit.design().clock().map_or(0.0, |_| self.setup().timing.period);
        let generous = 60.0 + 20.0 * self.ngspice_seconds(Engine::Reference, slow_cycle);
        self.setup().timeout.unwrap_or_else(|| Duration::from_secs(generous.min(1e8) as u64))
    }
}
