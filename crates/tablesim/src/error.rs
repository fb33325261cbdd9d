//! Why a circuit, or one sample of it, has no answer.

use tailspice_netgen::Node;
use thiserror::Error;

/// Why the engine cannot simulate a circuit at all.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Unsupported {
    /// The tables hold one bulk voltage.
    #[error("a `{0}` transistor has its bulk neither on ground (N) nor on the supply (P)")]
    Bulk(String),
    /// Sources may drive gates and capacitors only.
    #[error("an ideal source feeds a channel, a resistor or a supply capacitor at node {}", .0.0)]
    LoadedSource(Node),
    /// A gate with no path to any transistor's channel.
    #[error("nothing drives the transistor gates on node {}", .0.0)]
    Undriven(Node),
    /// Something that conducts, or stores charge, straight between two rails.
    #[error("{0} lies directly between two rails")]
    BetweenRails(String),
    /// A mesh that would make every step slow.
    #[error("the {0} nodes joined by channels and resistors in one stage are too densely connected")]
    StageTooLarge(usize),
    /// No table was given for a device in use.
    #[error("there is no table for `{0}`")]
    MissingTable(String),
    /// The device does not behave as a logic switch at this supply.
    #[error("a `{0}` transistor does not switch on and off at this supply")]
    NotASwitch(String),
    /// A number or an index in the input makes no sense.
    #[error("the circuit is malformed: {0}")]
    Malformed(&'static str),
}

/// Why one sample has no waveforms.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum SampleError {
    /// The stimulus does not fit the network.
    #[error("the stimulus is malformed: {0}")]
    Malformed(&'static str),
    /// A voltage left the range of the tables.
    #[error("a node swung far outside the rails, beyond the device tables")]
    Diverged,
    /// The circuit oscillates, or is far slower than its loads explain.
    #[error("the circuit was still moving {seconds:.3e} s after its last input change")]
    Unsettled {
        /// How long it was given.
        seconds: f64,
    },
    /// Before or after the transient, the circuit is not static CMOS at rest.
    #[error("node {} rests between the rails or draws a steady current, as an analog stage does", .0.0)]
    NotStatic(Node),
}
