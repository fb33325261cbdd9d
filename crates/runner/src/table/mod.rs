//! The table engine, with tables that ngspice makes from the user's own models.

mod cache;
mod skews;
mod sweep;

use std::cell::RefCell;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tailspice_netgen::{Die, Network, Stimulus, Technology};
use tailspice_tablesim::{DeviceTable, Engine, Refinement, SampleError, Scratch, Variant, Waveforms, needed_devices};

use self::cache::{Cache, Key};
use self::skews::Skews;
use self::sweep::Sweep;
use crate::ngspice::Pool;
use crate::variation::Process;
use crate::{Failure, FailureKind};

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// A network compiled for the table engine.
pub(crate) struct TableEngine {
    engine: Engine,
    skews: Option<Skews>,
}

impl TableEngine {
    /// The finest refinement; 0 is the fastest.
    pub(crate) const FINEST: u8 = Refinement::Finest as u8;
    /// Changes whenever the same stimulus would give other waveforms, so that a log is not continued.
    pub(crate) const REVISION: u32 = 4;

    /// Loads or makes the tables, telling `progress` how many of how many are done. The error says, in
    /// plain words, why the engine cannot simulate this network.
    pub(crate) async fn new(
        pool: &Pool,
        technology: &Technology,
        network: &Network,
        process: Option<&Process>,
        progress: &dyn Fn(usize, usize),
    ) -> Result<Self, String> {
        let tables = tables(pool, technology, network, progress).await?;
        let engine = Engine::new(network, &tables, technology.vdd).map_err(|reason| reason.to_string())?;
        let skews = match process {
            Some(process) => Some(Skews::measure(pool, technology, network, &tables, process).await?),
            None => None,
        };
        Ok(Self { engine, skews })
    }

    /// A die of the process that the engine was made with.
    pub(crate) fn variant(&self, die: &Die) -> Variant {
        self.skews.as_ref().map(|skews| skews.variant(die)).unwrap_or_default()
    }

    /// Simulates each stimulus on the calling thread. Supply currents leave the static leakage out.
    pub(crate) fn simulate(
        &self,
        stimuli: &[&Stimulus],
        variants: &[&Variant],
        refinement: u8,
    ) -> Vec<Result<Waveforms, Failure>> {
        let engine = self.engine.refined(match refinement {
            0 => Refinement::Standard,
            1 => Refinement::Fine,
            _ => Refinement::Finest,
        });
        let results = SCRATCH.with_borrow_mut(|scratch| engine.simulate_variants(stimuli, variants, scratch));
        results.into_iter().map(|result| result.map_err(failure)).collect()
    }
}

fn failure(error: SampleError) -> Failure {
    let kind = match error {
        SampleError::Diverged => FailureKind::NotConverged,
        SampleError::Unsettled { .. } | SampleError::NotStatic(_) => FailureKind::Unsettled,
        _ => FailureKind::Rejected,
    };
    Failure::new(kind, format!("in the table engine, {error}"))
}

/// A table for each device in use. `progress` hears only of those that the cache lacks.
async fn tables(
    pool: &Pool,
    technology: &Technology,
    network: &Network,
    progress: &dyn Fn(usize, usize),
) -> Result<Vec<Option<DeviceTable>>, String> {
    let cache = Cache::locate(std::env::var_os);
    let mut tables = vec![None; network.devices.len()];
    let mut sweeps = FuturesUnordered::new();
    let needed = Vec::from_iter(needed_devices(network).map_err(|reason| reason.to_string())?);
    let sweep_of = |index: usize| Sweep { technology, device: &network.devices[index] };
    let keys = Vec::from_iter(needed.iter().map(|&index| Key::new(pool.version(), &sweep_of(index).description())));
    let _turn = cache.take_turn(&keys).await;
    for (index, key) in needed.into_iter().zip(keys) {
        let sweep = sweep_of(index);
        tables[index] = cache.load(key);
        if tables[index].is_none() {
            sweeps.push(async move { (index, key, sweep.run(pool).await) });
        }
    }

    let missing = sweeps.len();
    if missing > 0 {
        progress(0, missing);
    }
    let mut unsaved = None;
    while let Some((index, key, reply)) = sweeps.next().await {
        let model = &network.devices[index].model;
        let table = reply.map_err(|reason| format!("ngspice could not tabulate `{model}`: {reason}"))?;
        unsaved = cache.store(key, &table).err().or(unsaved);
        tables[index] = Some(table);
        progress(missing - sweeps.len(), missing);
    }
    if let Some(error) = unsaved {
        tracing::warn!(
            "the device tables cannot be kept ({error}); set TAILSPICE_CACHE to a folder that can be written"
        );
    }
    Ok(tables)
}
