//! The circuit as the kernel runs it: stages in the order of the signal, joined by nets.

mod assemble;
mod chain;
mod elimination;
mod library;
mod order;
mod origins;
mod partition;
mod stage;
mod validate;
mod wires;

pub(crate) use assemble::build;
pub(crate) use library::Library;
pub(crate) use origins::{Origins, Overlay, SkewLanes};
pub(crate) use validate::validate;

use std::ops::Range;

use tailspice_netgen::Node;

/// Stands for "no stage", "no tap" or "no net".
pub(crate) const NONE: u32 = u32::MAX;

/// The most stages in a wave.
pub(crate) const WAVE: usize = 32;

/// Everything about a circuit that is the same for every sample.
pub(crate) struct Plan {
    pub library: Library,
    pub origins: Origins,
    pub stages: Vec<Stage>,
    pub waves: Vec<Wave>,
    /// The rails come first, numbered as their nodes, then the sources.
    pub nets: Vec<Net>,
    /// The network's node behind each unknown. A stage's unknowns are consecutive.
    pub unknowns: Vec<Node>,
    /// The net that each probe reads.
    pub probes: Vec<u32>,
    pub network_nodes: usize,
    pub supplies: usize,
    pub sources: usize,
    pub pins: usize,
    pub taps: usize,
    /// Whether any stage reads itself or a later one, or is coupled to another.
    pub has_feedback: bool,
    /// Time for the slowest path to settle, generously.
    pub settling_time: f32,
}

impl Plan {
    /// How many rails there are.
    pub(crate) fn rails(&self) -> usize {
        Node::SUPPLY.index() + self.supplies
    }
}

/// A voltage that is read outside the equations that set it.
pub(crate) struct Net {
    pub node: Node,
    /// The stage that sets it, or [`NONE`] for rails and sources.
    pub driver: u32,
    pub readers: Box<[u32]>,
    /// The first probe that reads it, or [`NONE`].
    pub probe: u32,
}

/// Nodes joined by channels or resistors, which are solved together.
///
/// Nodes are numbered within the stage in the order of elimination. The equations live in one list
/// of *slots*: right-hand sides, then the diagonal, then the other entries of the matrix.
#[derive(Default)]

pub(crate) struct Stage {
    pub shape: Shape,
    /// For the shapes that have a kernel of their own, the transistors from the output down.
    pub rungs: Box<[Rung]>,
    pub outputs: Box<[Output]>,
    /// The supplies it touches, by meter: 0 is the drivers' supply, and the metered rails follow.
    pub taps: Box<[u32]>,
    pub first_tap: u32,

    pub first_unknown: u32,
    pub unknowns: u32,
    pub first_pin: u32,
    pub slots: u32,
    pub inputs: Box<[Input]>,
    pub planes: Box<[Plane]>,
    pub cubes: Box<[Cube]>,
    pub shunts: Box<[Shunt]>,
    pub links: Box<[Link]>,
    pub couplings: Box<[Coupling]>,
    pub elimination: Box<[Update]>,
    /// More supply current than this at rest is not leakage.
    pub static_limit: f32,
    /// One over the least current that moves its nodes: through its weakest transistor and all its wire.
    pub per_drive: f32,
}

impl Stage {
    /// The places of its unknowns.
    #[inline(always)]
    pub(crate) fn nodes(&self) -> Range<usize> {
        self.first_unknown as usize..self.first_unknown as usize + self.unknowns as usize
    }
}

/// Consecutive stages of which none reads another.
#[derive(Clone, Copy)]
pub(crate) struct Wave {
    pub first: u32,
    /// A bit for each stage.
    pub members: u32,
}

/// One input of an inverter, NAND or NOR stage. Places are in the whole plan, not in the stage.
#[derive(Clone, Copy)]
pub(crate) struct Rung {
    pub input: Input,
    pub pin: u32,
    /// The drain of the series transistor.
    pub node: u32,
    /// The series transistor's records: a plane for the last rung, else a cube.
    pub series: u32,
    /// The parallel transistor's plane.
    pub parallel: u32,
    /// The skews of the series and the parallel transistor.
    pub skews: [u32; 2],
}

/// Which kernel steps a stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    Inverter,
    /// Series N transistors under parallel P ones.
    Nand2,
    Nand3,
    Nand4,
    /// Series P transistors over parallel N ones.
    Nor2,
    Nor3,
    Nor4,
    #[default]
    General,
}

/// A net that a stage reads and loads.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub net: u32,
    /// The stage that sets the net; one past the last stage for rails and sources.
    pub driver: u32,
    /// Whether the net is solved after this stage, so that its voltage must be extrapolated.
    pub extrapolated: bool,
    /// 1 if the driver next sees this load a step later, so that it must be extrapolated; else 0.
    pub lookahead: f32,
}

/// A node of a stage that is also a net.
#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub node: u32,
    pub net: u32,
}

/// A transistor with its source on its bulk's rail.
#[derive(Clone, Copy)]
pub(crate) struct Plane {
    pub records: u32,
    pub skew: u32,
    pub input: u32,
    pub drain: u32,
    pub tap: u32,
}

/// A transistor between two nodes of a stage.
#[derive(Clone, Copy)]
pub(crate) struct Cube {
    pub records: u32,
    pub skew: u32,
    pub input: u32,
    pub channel: Branch,
    /// The rail of its bulk.
    pub tap: u32,
}

/// Two nodes of a stage, and the slots for the effect of the second on the first and the reverse.
#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub ends: [u32; 2],
    pub slots: [u32; 2],
}

/// A conductance and a capacitance from a node to a rail.
#[derive(Clone, Copy)]
pub(crate) struct Shunt {
    pub node: u32,
    pub tap: u32,
    pub level: f32,
    /// Its place in [`Origins::sums`].
    pub sum: u32,
}

/// A conductance and a capacitance between two nodes of a stage.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub branch: Branch,
    /// Its place in [`Origins::sums`].
    pub sum: u32,
}

/// A capacitor from a node to a net of an earlier stage.
#[derive(Clone, Copy)]
pub(crate) struct Coupling {
    pub node: u32,
    pub input: u32,
    pub sum: u32,
}

/// One operation of Gaussian elimination on slots: `target -= left * right / pivot`.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub target: u32,
    pub left: u32,
    pub right: u32,
    pub pivot: u32,
}
