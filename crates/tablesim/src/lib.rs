//! Simulates a transistor circuit from tabulated device currents and charges.
//!
//! Build an [`Engine`] from a network and one [`DeviceTable`] for each of its [`needed_devices`],
//! then give it stimuli. `docs/table-engine.md` describes the method.
//!
//! Inside the crate, time is in picoseconds, current in milliamperes, charge in femtocoulombs, and
//! voltage in *levels*: positions on the tables' grid, on which ground is 10 and the supply is 30.

mod burst;
mod engine;
mod error;
mod kernel;
mod plan;
mod recording;
mod records;
mod skew;
mod sources;
mod stepping;
mod table;
mod transient;
mod waveforms;

pub use engine::{Engine, Scratch, needed_devices};
pub use error::{SampleError, Unsupported};
pub use kernel::{Instructions, LANES};
pub use skew::{Response, Skew, Variant};
pub use stepping::Refinement;
pub use table::{DeviceSweep, DeviceTable, GRID_POINTS, grid_volts};
pub use waveforms::{Trace, Waveforms};
