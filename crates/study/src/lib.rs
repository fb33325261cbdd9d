//! Reads an experiment, runs its plan and summarises the log.
//!
//! [`Experiment::load`] reads and checks every input. A [`Run`] then does whatever the log in its
//! folder lacks, and [`Results`] are made from that log alone.
//!
//! ```standalone_crate
//! use std::sync::Arc;
//! use tailspice_runner::{Pool, PoolOptions, WORKER_ARGUMENT, serve_worker};
//! use tailspice_study::{Event, Experiment, Run, RunOptions};
//!
//! #[tokio::main(flavor = "current_thread")]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     // The pool starts this very program again as its workers.
//!     if std::env::args().any(|argument| argument == WORKER_ARGUMENT) {
//!         return Ok(serve_worker()?);
//!     }
//!     let folder = tempfile::tempdir()?;
//!     let path = |name: &str| folder.path().join(name);
//!     std::fs::write(path("divider.cir"), "A divider\nv1 in 0 2\nr1 in out 1k\nr2 out 0 3k\n.op")?;
//!     std::fs::write(path("a.toml"), "circuit.deck = 'divider.cir'\nmeasure = [{ kind = 'spice', name = 'v(out)' }]")?;
//!
//!     let experiment = Experiment::load(&path("a.toml"), &[])?;
//!     let pool = Pool::start(PoolOptions::new(std::env::current_exe()?, 1)).await?;
//!     let mut options = RunOptions::default();
//!     options.folder = path("run");
//!     let run = Run::open(&experiment, &options, Arc::new(pool), &|_: Event| {})?;
//!     run.work().await?;
//!     let results = run.finish()?;
//!     assert!((results.samples().next().unwrap().values[0] - 1.5).abs() < 1e-9);
//!     Ok(())
//! }
//! ```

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
