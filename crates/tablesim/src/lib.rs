//! Simulates a transistor circuit from tabulated device currents and charges.
//!
//! Build an [`Engine`] from a network and one [`DeviceTable`] for each of its [`needed_devices`],
//! then give it stimuli. `docs/table-engine.md` describes the method.
//!
//! Inside the crate, time is in picoseconds, current in milliamperes, charge in femtocoulombs, and
//! voltage in *levels*: positions on the tables' grid, on which ground is 10 and the supply is 30.
//!
//! ```
//! use tailspice_netgen::{Capacitor, Network, Node, Polarity, Ramp, Stimulus, Transistor};
//! use tailspice_tablesim::{DeviceSweep, DeviceTable, Engine, GRID_POINTS as N, Scratch, grid_volts};
//! # use tailspice_netgen::{Design, Netlist, Technology, TextFile};
//! # let file = TextFile::new("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
//! # let design = Design::new(&Netlist::parse(&[file], &Default::default())?, &Technology::preset("45nm")?, None)?;
//! # let mut devices = design.inverter().network().devices;
//! # devices.sort_by_key(|device| device.polarity == Polarity::P);
//!
//! // Square-law transistors at a supply of 1 V. `tailspice-runner` sweeps real ones in ngspice.
//! let table = |polarity: Polarity| {
//!     let sign = if polarity == Polarity::N { 1.0 } else { -1.0 };
//!     let channel = |gate: f64, side: f64| sign * 250e-6 * (sign * (gate - side) - 0.4).max(0.0).powi(2);
//!     let points = (0..N.pow(3)).map(|at| [at / N / N, at / N % N, at % N].map(|index| grid_volts(index, 1.0)));
//!     let sweep = DeviceSweep {
//!         current: points.map(|[gate, drain, source]| channel(gate, source) - channel(gate, drain)).collect(),
//!         by_gate: vec![[1e-16, 0.0, 0.0]; N.pow(3)],
//!         by_drain: vec![[0.0; 3]; N * N],
//!         by_source: vec![[0.0; 3]; N * N],
//!     };
//!     DeviceTable::from_sweep(&sweep, polarity, 1.0)
//! };
//!
//! // An inverter that drives 20 fF.
//! let (input, output) = (Node(3), Node(4));
//! let mut network = Network::default();
//! (network.nodes, network.supplies, network.devices) = (5, 1, devices);
//! (network.sources, network.probes) = (vec![input], vec![output]);
//! for (device, rail) in [(0, Node::GROUND), (1, Node::SUPPLY)] {
//!     network.transistors.push(Transistor { drain: output, gate: input, source: rail, bulk: rail, device });
//! }
//! network.capacitors.push(Capacitor { ends: [output, Node::GROUND], farads: 20e-15 });
//!
//! let engine = Engine::new(&network, &[table(Polarity::N), table(Polarity::P)], 1.0)?;
//! let fall = Ramp { source: 0, start: 0.0, duration: 20e-12, to: 0.0 };
//! let stimulus = Stimulus { resting: vec![0.0, 1.0, 1.0, 1.0, 0.0], ramps: vec![fall] };
//! let waveforms = engine.simulate(&[stimulus], &mut Scratch::default()).remove(0)?;
//!
//! // The supply gives the load its charge, C V.
//! let steps = waveforms.supplies[0].points.windows(2);
//! let coulombs: f32 = steps.map(|two| (two[1].0 - two[0].0) * (two[0].1 + two[1].1) / 2.0).sum();
//! assert!((coulombs / 20e-15 - 1.0).abs() < 0.03, "{coulombs:e}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod burst;
mod engine;
mod error;
mod kernel;
mod pace;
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
