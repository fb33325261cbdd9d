//! The table engine, with tables that ngspice makes from the user's own models.

use tailspice_netgen::{Network, Stimulus, Technology};
use tailspice_tablesim::Waveforms;

use crate::Failure;
use crate::ngspice::Pool;

/// A network compiled for the table engine.
pub(crate) struct TableEngine;

impl TableEngine {
    /// The finest refinement; 0 is the fastest.
    pub(crate) const FINEST: u8 = 2;
    /// Changes whenever the same stimulus would give other waveforms, so that a log is not continued.
    pub(crate) const REVISION: u32 = 1;

    /// Loads or makes the tables, telling `progress` how many of how many are done. The error says, in
    /// plain words, why the engine cannot simulate this network.
    pub(crate) async fn new(
        _pool: &Pool,
        _technology: &Technology,
        _network: &Network,
        _progress: &dyn Fn(usize, usize),
    ) -> Result<Self, String> {
        Err("this build has no table engine".to_owned())
    }

    /// Simulates each stimulus on the calling thread. Supply currents leave the static leakage out.
    pub(crate) fn simulate(&self, _stimuli: &[&Stimulus], _refinement: u8) -> Vec<Result<Waveforms, Failure>> {
        Vec::new()
    }
}
