//! ngspice in worker processes, one library instance each.
//!
//! The library has global state, leaks, and can hang or crash. A process can be killed, and its job
//! done again with the same result.

mod job;
mod library;
mod messages;
mod pool;
mod process;
mod quiet;
mod system;
mod worker;

pub(crate) use job::{Job, Program, Quiet, Step};
pub(crate) use library::OUTPUT_CUT;
pub(crate) use messages::{TRANSIENT_START, check, complaint, is_error};
pub use pool::{Pool, PoolOptions, Unavailable};
pub use worker::{WORKER_ARGUMENT, serve_worker};
