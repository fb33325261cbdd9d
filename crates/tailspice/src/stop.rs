//! The signals that would stop a run.

use tailspice_runner::Unavailable;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// From now on, a write past the limit on a file's size fails as on a full disk, and does not end the process.
pub(crate) fn outlive_size_limit() -> Result<(), Unavailable> {
    Ok(signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)?)
}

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
