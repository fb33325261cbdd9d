//! Reads gate netlists into one flat transistor circuit, evaluates its logic and writes SPICE decks.
//!
//! A [`Netlist`] is what a file says. A [`Design`] is that netlist checked and built from a
//! [`Technology`]'s cells. A [`Circuit`] is the design expanded to a [`Network`] of transistors.
//!
//! ```
//! use std::sync::Arc;
//! use tailspice_netgen::{Circuit, Design, Netlist, ReadOptions, Technology, TextFile, Wiring};
//!
//! let file = TextFile::new("gate.v", "module gate(input a, b, output y); nand (y, a, b); endmodule");
//! let technology = Technology::preset("45nm")?;
//! let design = Design::new(&Netlist::parse(&[file], &ReadOptions::default())?, &technology, None)?;
//! assert_eq!(design.output_levels(&design.settle(&[true, true], &[])), [false]);
//!
//! // Four for the gate, and two to drive each input.
//! let circuit = Circuit::new(Arc::new(design), &technology, &Wiring::default());
//! assert_eq!(circuit.network().transistors.len(), 8);
//! # Ok::<(), tailspice_netgen::InputError>(())
//! ```

mod cell;
mod circuit;
mod cycle;
mod deck;
mod design;
mod die;
mod error;
mod gzip;
mod layout;
mod netlist;
mod network;
mod read;
mod spef;
mod spice;
mod technology;
pub mod testbench;
mod text;

pub use cell::Cell;
pub use circuit::{Circuit, Endpoint, Wiring};
pub use cycle::{Cycle, Rest, Timing, VectorPair};
pub use design::{Design, Logic};
pub use die::{Deviation, Die};
pub use error::{InputError, InputErrorKind, excerpt, suggest};
pub use gzip::unpacked;
pub use layout::{Placed, Signal, WireElement, WirePart};
pub use netlist::Netlist;
pub use network::{Capacitor, Device, Diode, Network, Node, Polarity, Ramp, Resistor, Stimulus, Transistor};
pub use read::{FlipFlopModule, ReadOptions};
pub use spef::{Parasitics, SpefOptions, Triple};
pub use spice::{ModelFile, Models, spice_number};
pub use technology::{Sizes, Technology};
pub use text::{FileHash, TextFile, marked_encoding};
