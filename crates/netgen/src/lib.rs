//! Reads gate netlists into one flat transistor circuit, evaluates its logic and writes SPICE decks.

mod network;

pub use network::{
    Capacitor, Device, Network, Node, Polarity, Ramp, Resistor, Stimulus, Transistor,
};
