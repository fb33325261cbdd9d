//! One circuit on the table engine, with uniform inputs and an experiment's default settings.

use std::path::Path;
use std::sync::Arc;

use tailspice_evt::{Explorer, Factor, Level, Point, Settings, Space, search, subset};
use tailspice_netgen::{
    Circuit, Design, ModelFile, Models, Netlist, ReadOptions, Technology, Timing, VectorPair, Wiring,
};
use tailspice_runner::{Engine, Measure, Pool, PoolOptions, Setup, Simulator};
use tokio::runtime::Runtime;

use crate::Result;

/// The order of a sample's values.
pub(crate) const MEASURES: [&str; 3] = ["peak_current", "cycle_power", "arrival_time"];

pub(crate) struct Rig {
    pub name: String,
    pub space: Space,
    /// Differs whenever the netlist, the models or the engine's revision do.
    pub identity: String,
    simulator: Simulator,
    pool: Arc<Pool>,
    runtime: Runtime,
}

impl Rig {
    pub(crate) fn new(path: &Path, models: Option<&Path>, jobs: Option<usize>) -> Result<Self> {
        let mut technology = Technology::preset("45nm")?;
        if let Some(path) = models {
            technology.models = Models::read(&[ModelFile { path: path.to_owned(), section: None }])?;
        }
        let netlist = Netlist::read(&[path.to_owned()], &ReadOptions::default())?;
        let design = Arc::new(Design::new(&netlist, &technology, None)?);
        if design.flip_flops().len() > 0 {
            return Err(format!("{} has flip-flops", path.display()).into());
        }
        let space = Space::new(vec![Factor::bit_pair([0.25; 4])?; design.inputs().len()], Vec::new());
        let files = netlist.files().iter().chain(technology.models.files());
        let hashes: String = files.map(|file| format!("{:.12}-", file.hash)).collect();

        let mut wiring = Wiring::default();
        wiring.load = 1e-15;
        let circuit = Arc::new(Circuit::new(design, &technology, &wiring));
        let reads = [
            Measure::PeakCurrent { rails: vec![0], window: None },
            Measure::Power { rails: vec![0] },
            Measure::Arrival,
        ];
        let measures = MEASURES.map(str::to_owned).into_iter().zip(reads).collect();
        let setup = Setup::new(circuit, technology, Timing { slew: 20e-12, period: 1e-9, input_delay: 0.0 }, measures);

        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let jobs = jobs.unwrap_or(std::thread::available_parallelism()?.get());
        let pool = Arc::new(runtime.block_on(Pool::start(PoolOptions::new("/proc/self/exe", jobs)))?);
        let mut simulator =
            runtime.block_on(Simulator::new(Arc::clone(&pool), setup)).map_err(|failure| failure.to_string())?;
        runtime.block_on(simulator.load_tables(&|_, _| {}))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, space, identity: format!("{hashes}{}", Engine::REVISION), simulator, pool, runtime })
    }

    /// Each point's [`MEASURES`]. A failed simulation is an error, as it may have been the worst.
    pub(crate) fn simulate(&self, points: &[Point]) -> Result<Vec<Vec<f64>>> {
        let pair = |point: &Point| VectorPair {
            first: point.choices.iter().map(|choice| choice & 2 != 0).collect(),
            second: point.choices.iter().map(|choice| choice & 1 != 0).collect(),
        };
        let pairs: Vec<VectorPair> = points.iter().map(pair).collect();
        let results = self.runtime.block_on(self.simulator.simulate(Engine::Table(0), &pairs));
        results.into_iter().map(|result| Ok(result.map_err(|failure| failure.to_string())?.values)).collect()
    }

    /// In amperes.
    pub(crate) fn peaks(&self, points: &[Point]) -> Result<Vec<f64>> {
        Ok(self.simulate(points)?.iter().map(|values| values[0]).collect())
    }

    /// The highest of `values` that a run's search finds with this seed.
    pub(crate) fn search(&self, seed: u64, values: impl Fn(&[Point]) -> Result<Vec<f64>>) -> Result<f64> {
        let plan = search::plan(search::DEFAULT_BUDGET);
        let mut outcomes = Vec::new();
        for index in 0..plan.islands as u64 {
            let island = search::Island::new(&self.space, seed, index, plan.budget_each, &[])?;
            outcomes.push(finished(island, &values)?.outcome());
        }
        Ok(search::combine(&outcomes).best.first().ok_or("the search found nothing")?.value)
    }

    /// The level of `values` that a run's subset simulation gives with this seed.
    pub(crate) fn level(&self, seed: u64, rarity: f64, values: impl Fn(&[Point]) -> Result<Vec<f64>>) -> Result<Level> {
        let plan = subset::plan(subset::DEFAULT_BUDGET, rarity)?;
        let mut outcomes = Vec::new();
        for index in 0..plan.replicates as u64 {
            let replicate = subset::Replicate::new(&self.space, seed, index, plan.budget_each, rarity)?;
            outcomes.push(finished(replicate, &values)?.outcome());
        }
        Ok(subset::level(&outcomes, &Settings { rarity, ..Settings::default() })?)
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.runtime.block_on(self.pool.close());
    }
}

fn finished<E: Explorer>(mut explorer: E, values: &impl Fn(&[Point]) -> Result<Vec<f64>>) -> Result<E> {
    while !explorer.ask().is_empty() {
        let told: Vec<Option<f64>> = values(explorer.ask())?.into_iter().map(Some).collect();
        explorer.tell(&told)?;
    }
    Ok(explorer)
}
