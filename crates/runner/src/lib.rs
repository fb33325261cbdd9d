//! Turns draws into samples, on pooled ngspice or the table engine, and keeps them in a log.
//!
//! ```standalone_crate
//! use std::sync::Arc;
//! use tailspice_netgen::{Circuit, Design, Netlist, Technology, TextFile, Timing, VectorPair, Wiring};
//! use tailspice_runner::{Engine, Measure, Pool, PoolOptions, Setup, Simulator, WORKER_ARGUMENT, serve_worker};
//!
//! #[tokio::main(flavor = "current_thread")]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     // The pool starts this very program again as its workers.
//!     if std::env::args().any(|argument| argument == WORKER_ARGUMENT) {
//!         return Ok(serve_worker()?);
//!     }
//!     let pool = Pool::start(PoolOptions::new(std::env::current_exe()?, 1)).await?;
//!
//!     let file = TextFile::new("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
//!     let technology = Technology::preset("45nm")?;
//!     let design = Design::new(&Netlist::parse(&[file], &Default::default())?, &technology, None)?;
//!     let circuit = Circuit::new(Arc::new(design), &technology, &Wiring::default());
//!     let timing = Timing { slew: 20e-12, period: 1e-9, input_delay: 0.0 };
//!     let setup = Setup::new(Arc::new(circuit), technology, timing, vec![("delay".to_owned(), Measure::Arrival)]);
//!
//!     let simulator = Simulator::new(Arc::new(pool), setup).await?;
//!     let rising = VectorPair { first: vec![false], second: vec![true] };
//!     let seconds = simulator.inspect(Engine::Reference, &rising).await?.values[0];
//!     assert!((1e-12..50e-12).contains(&seconds));
//!     Ok(())
//! }
//! ```

mod breakdown;
mod calibration;
mod failure;
mod inputs;
mod leakage;
mod log;
mod measure;
mod ngspice;
mod path;
mod pattern;
mod replay;
mod rest;
mod shared;
mod simulator;
mod standalone;
mod static_power;
mod table;
pub mod testbench;
mod transient;
mod trial;
pub mod variation;
mod waveform;

pub use breakdown::Breakdown;
pub use failure::{Failure, FailureKind};
pub use inputs::{
    DumpOptions, Factor, InputGroup, InputModel, JointToggling, Sampling, Transitions, VectorFile, dumped_vectors,
    format_bits, parse_bits,
};
pub use leakage::StateMix;
pub use log::{LogWriter, read_log};
pub use measure::Measure;
pub use ngspice::{Pool, PoolOptions, Unavailable, WORKER_ARGUMENT, serve_worker};
pub use path::PathStep;
pub use pattern::select_names;
pub use replay::{Printed, Replay};
pub use simulator::{Engine, Setup, Simulator};
pub use static_power::LeakageCase;
pub use trial::{Inspection, Sample, Trial};
