//! Reads an experiment, runs its plan and summarises the log.
//!
//! [`Experiment::load`] reads and checks every input. A [`Run`] then does whatever the log in its
//! folder lacks, and [`Results`] are made from that log alone.

mod check;
pub mod compare;
mod deck;
mod error;
mod experiment;
pub mod farm;
mod fit;
mod init;
mod log;
mod plan;
mod population;
mod progress;
mod run;
mod subject;
pub mod summary;

pub use check::Check;
pub use deck::Which;
pub use error::Error;
pub use experiment::Experiment;
pub use fit::fit;
pub use init::starter_experiment;
pub use plan::{CircuitSize, Judge, Kind};
pub use progress::{Event, Observer, rough_duration};
pub use run::{Run, RunOptions, Shard};
pub use summary::Results;
