//! Simulates a transistor circuit from tabulated device currents and charges.

mod waveforms;

pub use waveforms::{Trace, Waveforms};
