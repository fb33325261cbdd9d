//! Turns draws into samples, on pooled ngspice or the table engine, and keeps them in a log.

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
pub use pattern::{name_matches, select_names};
pub use replay::{Printed, Replay};
pub use simulator::{Engine, Setup, Simulator};
pub use static_power::LeakageCase;
pub use trial::{Inspection, Sample, Trial};
