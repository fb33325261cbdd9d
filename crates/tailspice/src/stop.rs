//! The signals that ask a run to stop cleanly.

use tailspice_runner::Unavailable;
use tokio::signal::unix::{Signal, SignalKind, signal};

pub(crate) struct Stop([Signal; 3]);

impl Stop {
    /// From now on these signals no longer end the process.
    pub(crate) fn listen() -> Result<Self, Unavailable> {
        // LSF sends SIGUSR2 at a job's time limit.
        Ok(Self([
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
            signal(SignalKind::user_defined2())?,
        ]))
    }

    pub(crate) async fn asked(&mut self) {
        let [interrupt, terminate, out_of_time] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = out_of_time.recv() => {}
        }
    }
}
