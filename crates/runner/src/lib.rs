//! Turns draws into samples, on pooled ngspice or the table engine, and keeps them in a log.

mod calibration;
mod failure;
mod measure;
mod ngspice;
mod rest;
mod simulator;
mod standalone;
mod table;
mod transient;
mod waveform;

pub use failure::{Failure, FailureKind};
pub use measure::Measure;
pub use ngspice::{Pool, PoolOptions, Unavailable, WORKER_ARGUMENT, serve_worker};
pub use simulator::{Engine, Inspection, Sample, Setup, Simulator};
