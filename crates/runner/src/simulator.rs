//! One circuit at one corner, ready to turn vector pairs into measured samples on either engine.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use serde::{Deserialize, Serialize};
use tailspice_netgen::{Circuit, Cycle, Rest, Technology, Timing, VectorPair};
use tailspice_tablesim::{Trace, Waveforms};

use crate::breakdown::{Breakdown, Groups};
use crate::calibration::calibrate;
use crate::measure::Reading;
use crate::rest::resting_states;
use crate::standalone::Standalone;
use crate::table::TableEngine;
use crate::transient::{Stepping, Transient};
use crate::{Failure, Measure, Pool, format_bits, waveform};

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
}

impl Setup {
    /// A setup with the default step and timeout.
    pub fn new(
        circuit: Arc<Circuit>,
        technology: Technology,
        timing: Timing,
        measures: Vec<(String, Measure)>,
    ) -> Self {
        Self { circuit, technology, timing, measures, step: None, timeout: None }
    }
}

/// One measured cycle.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// A value for each measure.
    pub values: Vec<f64>,
    /// Whether an endpoint was still switching after the period.
    pub late: bool,
}

/// One measured cycle, with what the cross-check and the reports need besides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inspection {
    /// A value for each measure.
    pub values: Vec<f64>,
    /// If a glitch turns close to half the supply: for each measure, the range of values that a
    /// slightly different glitch would give.
    pub marginal: Option<Vec<(f64, f64)>>,
    /// Seconds and amperes of the whole supply current.
    pub current: Vec<(f32, f32)>,
    /// The seconds until the circuit was quiet.
    pub duration: f64,
}

/// What the threads of the table engine share.
struct Shared {
    setup: Setup,
    rests: Vec<Vec<Rest>>,
}

/// Turns vector pairs into samples.
pub struct Simulator {
    pool: Arc<Pool>,
    shared: Arc<Shared>,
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
        Ok(Self { pool, shared: Arc::new(Shared { setup, rests }), stepping, table: None })
    }

    /// Readies the table engine, telling `progress` how many of how many tables are made. The error
    /// says why it cannot simulate this circuit.
    pub async fn load_tables(&mut self, progress: &dyn Fn(usize, usize)) -> Result<(), String> {
        let setup = &self.shared.setup;
        if let Some(diode) = setup.circuit.network().diodes.first() {
            return Err(format!("it has no table for the diode `{}`", diode.model));
        }
        self.table =
            Some(Arc::new(TableEngine::new(&self.pool, &setup.technology, setup.circuit.network(), progress).await?));
        Ok(())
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

    /// Simulates `pairs` on all cores. A sample does not depend on the others.
    ///
    /// # Panics
    /// If the table engine is asked for before [`Simulator::load_tables`].
    pub async fn simulate(&self, engine: Engine, pairs: &[VectorPair]) -> Vec<Result<Sample, Failure>> {
        let batches = pairs.chunks(self.batch_size(engine)).map(|batch| self.run(engine, batch, Shared::sample));
        join_all(batches).await.concat()
    }

    /// Simulates one pair, and looks closely at it.
    pub async fn inspect(&self, engine: Engine, pair: &VectorPair) -> Result<Inspection, Failure> {
        self.run(engine, std::slice::from_ref(pair), Shared::inspection).await.remove(0)
    }

    /// Simulates `pair` with a supply for each block and kind of cell, to see which of them draw the peak
    /// of measure number `column`. Nothing, if that is no peak current.
    pub async fn breakdown(
        &self,
        engine: Engine,
        pair: &VectorPair,
        column: usize,
    ) -> Option<Result<Breakdown, Failure>> {
        let setup = self.setup();
        let Measure::PeakCurrent { rails, .. } = &setup.measures[column].1 else { return None };
        let groups = Groups::of(&setup.circuit, rails);
        let mut wiring = setup.circuit.wiring().clone();
        wiring.rails.clone_from(&groups.rails);
        let circuit = Arc::new(Circuit::new(Arc::clone(setup.circuit.design()), &setup.technology, &wiring));
        let shared = Arc::new(Shared { setup: Setup { circuit, ..setup.clone() }, rests: self.shared.rests.clone() });
        let mut split = Self { pool: Arc::clone(&self.pool), shared, stepping: self.stepping, table: None };
        if matches!(engine, Engine::Table(_)) {
            split.load_tables(&|_, _| {}).await.ok()?;
        }
        let supplies = split
            .run(engine, std::slice::from_ref(pair), |_, reading| reading.waveforms.supplies.clone())
            .await
            .pop()?;
        Some(supplies.map(|supplies| groups.at_peak(&supplies, engine.name())))
    }

    async fn run<T: Send + 'static>(
        &self,
        engine: Engine,
        pairs: &[VectorPair],
        read: fn(&Shared, &Reading) -> T,
    ) -> Vec<Result<T, Failure>> {
        let Engine::Table(refinement) = engine else {
            let each = pairs.iter().map(|pair| async move {
                let cycle = self.shared.cycle(pair);
                let waveforms = self.transient(engine).run(&self.pool, &cycle.stimulus, self.timeout()).await?;
                Ok(read(&self.shared, &self.shared.reading(&cycle, &waveforms)))
            });
            return join_all(each).await;
        };
        let table = Arc::clone(self.table.as_ref().expect("the tables are loaded before the table engine is used"));
        let (shared, pairs) = (Arc::clone(&self.shared), pairs.to_vec());
        let work = move || {
            let cycles: Vec<Cycle> = pairs.iter().map(|pair| shared.cycle(pair)).collect();
            let results = table.simulate(&Vec::from_iter(cycles.iter().map(|cycle| &cycle.stimulus)), refinement);
            let measured = cycles
                .iter()
                .zip(results)
                .map(|(cycle, result)| Ok(read(&shared, &shared.reading(cycle, &with_leakage(result?, cycle)))));
            measured.collect()
        };
        self.pool.compute(work).await
    }

    fn transient(&self, engine: Engine) -> Transient<'_> {
        let step =
            if engine == Engine::Ngspice { self.stepping.step } else { self.stepping.step / REFERENCE_REFINEMENT };
        Transient {
            network: self.setup().circuit.network(),
            technology: &self.setup().technology,
            stepping: Stepping { step, ..self.stepping },
        }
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
        let Transient { network, stepping, .. } = self.transient(engine);
        let transistors = network.transistors.len() as f64;
        // Ordering and solving the matrix grow faster than the circuit does.
        let crowding = (1.0 + transistors / 10_000.0) * if stepping.inner_resistors { 3.0 } else { 1.0 };
        SECONDS_FOR_EACH_TRANSISTOR_STEP * transistors * crowding * (stepping.lead + duration) / stepping.step
    }

    fn timeout(&self) -> Duration {
        let slow_cycle = 200.0 * self.stepping.window
            + self.setup().circuit.design().clock().map_or(0.0, |_| self.setup().timing.period);
        let generous = 60.0 + 20.0 * self.ngspice_seconds(Engine::Reference, slow_cycle);
        self.setup().timeout.unwrap_or_else(|| Duration::from_secs(generous.min(1e8) as u64))
    }

    /// A deck that simulates `pair` for `duration` seconds as `engine` does, and prints each measure in
    /// plain `ngspice -b`. For the table engine that is the reference. Without a `duration` it is the period.
    pub fn deck(&self, engine: Engine, pair: &VectorPair, duration: Option<f64>) -> String {
        let Setup { circuit, technology, timing, measures, .. } = self.setup();
        let (cycle, transient) = (self.shared.cycle(pair), self.transient(engine));
        let duration = duration.unwrap_or(timing.period) + self.stepping.window;
        let control =
            Standalone { circuit, cycle: &cycle, timing, vdd: technology.vdd, stepping: transient.stepping, duration }
                .control(measures);
        let plain = |name: &str| name.replace(|c: char| !c.is_ascii_alphanumeric() && !"_[]/.".contains(c), "_");
        let legend: String = circuit
            .endpoints()
            .iter()
            .map(|end| format!("* {} is {}\n", circuit.network().probes[end.probe], plain(&end.name)))
            .collect();
        format!(
            "* tailspice: one vector pair\n* from {}\n* to   {}\n{legend}{}{control}",
            format_bits(&pair.first),
            format_bits(&pair.second),
            transient.circuit(&cycle.stimulus)
        )
    }
}

impl Shared {
    fn cycle(&self, pair: &VectorPair) -> Cycle {
        self.setup.circuit.cycle(pair, &self.setup.timing, self.setup.technology.vdd, &self.rests)
    }

    fn reading<'a>(&'a self, cycle: &'a Cycle, waveforms: &'a Waveforms) -> Reading<'a> {
        Reading {
            waveforms,
            cycle,
            endpoints: self.setup.circuit.endpoints(),
            timing: &self.setup.timing,
            vdd: self.setup.technology.vdd,
        }
    }

    fn sample(&self, reading: &Reading) -> Sample {
        let values = self.setup.measures.iter().map(|(_, measure)| reading.value(measure)).collect();
        let period = self.setup.timing.period;
        Sample {
            values,
            late: waveform::end(&reading.waveforms.supplies[0]) > period && reading.value(&Measure::Arrival) > period,
        }
    }

    fn inspection(&self, reading: &Reading) -> Inspection {
        let ranges = || self.setup.measures.iter().map(|(_, measure)| reading.marginal_range(measure)).collect();
        let current = reading.current(&Vec::from_iter(0..reading.waveforms.supplies.len())).into_owned();
        Inspection {
            values: self.sample(reading).values,
            marginal: reading.has_marginal_glitch().then(ranges),
            duration: waveform::end(&current),
            current: current.points,
        }
    }
}

/// The tables are too coarse for leakage, so it comes from the cells' operating points.
fn with_leakage(mut waveforms: Waveforms, cycle: &Cycle) -> Waveforms {
    for (rail, Trace { points }) in waveforms.supplies.iter_mut().enumerate() {
        let leakage = ((cycle.leakage_before[rail] + cycle.leakage_after[rail]) / 2.0) as f32;
        if points.is_empty() {
            points.push((0.0, 0.0));
        }
        points.iter_mut().for_each(|point| point.1 += leakage);
    }
    waveforms
}
