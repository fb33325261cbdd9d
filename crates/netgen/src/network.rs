//! The electrical view of a circuit: all that a simulator needs.

/// An electrical node, numbered from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub u32);

impl Node {
    /// The 0 V rail.
    pub const GROUND: Node = Node(0);
    /// The rail of the input drivers. It sits at the supply voltage, and its current is not counted.
    pub const DRIVER_SUPPLY: Node = Node(1);
    /// The first of the [`Network::supplies`] metered rails, which are numbered consecutively.
    pub const SUPPLY: Node = Node(2);

    /// The node's place in any per-node list.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Which carrier a transistor conducts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Polarity {
    /// Conducts when its gate is high.
    N,
    /// Conducts when its gate is low.
    P,
}

/// A model and a geometry. Transistors that share one behave alike.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Device {
    /// The `.model` name, or the name of the PDK's wrapper subcircuit.
    pub model: String,
    /// Whether `model` is a subcircuit with pins drain, gate, source and bulk.
    pub wrapped: bool,
    /// N or P.
    pub polarity: Polarity,
    /// Instance parameters in lower case (`w`, `l`, `ad`, ...), before any `.option scale`.
    pub parameters: Vec<(String, f64)>,
    /// The name that the model files know it by.
    pub(crate) family: String,
    /// The cards of a model that was made for this device alone.
    pub(crate) card: Option<std::sync::Arc<str>>,
}

impl Device {
    /// One of its parameters.
    pub(crate) fn size(&self, name: &str) -> Option<f64> {
        self.parameters.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }
}

/// One MOS transistor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transistor {
    /// The terminal that `ad` and `pd` describe. It may well act as the source.
    pub drain: Node,
    /// The gate terminal.
    pub gate: Node,
    /// The terminal that `as` and `ps` describe.
    pub source: Node,
    /// The bulk terminal.
    pub bulk: Node,
    /// Its place in [`Network::devices`].
    pub device: u32,
}

impl Transistor {
    /// The same device, with each terminal on the node that `at` gives for its present one.
    #[must_use]
    pub fn moved(self, at: impl Fn(Node) -> Node) -> Self {
        Self { drain: at(self.drain), gate: at(self.gate), source: at(self.source), bulk: at(self.bulk), ..self }
    }
}

/// A linear resistor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resistor {
    /// Its two ends.
    pub ends: [Node; 2],
    /// Always above zero.
    pub ohms: f64,
}

/// A linear capacitor, to a rail or between two signals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Capacitor {
    /// Its two ends.
    pub ends: [Node; 2],
    /// Always above zero.
    pub farads: f64,
}

/// A diode inside a cell. Only ngspice simulates these.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diode {
    /// Its anode and cathode.
    pub ends: [Node; 2],
    /// The `.model` name.
    pub model: String,
    /// Instance parameters in lower case.
    pub parameters: Vec<(String, f64)>,
}

/// Transistors, resistors and capacitors between numbered nodes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// How many nodes there are, rails included.
    pub nodes: usize,
    /// How many metered rails follow [`Node::DRIVER_SUPPLY`]: one, or one for each block of cells.
    pub supplies: usize,
    /// The distinct models and geometries.
    pub devices: Vec<Device>,
    /// Every transistor, the input drivers' too.
    pub transistors: Vec<Transistor>,
    /// Wire resistances.
    pub resistors: Vec<Resistor>,
    /// Wire, coupling and load capacitances.
    pub capacitors: Vec<Capacitor>,
    /// The cells' diodes.
    pub diodes: Vec<Diode>,
    /// Nodes held by ideal voltage sources, which a [`Stimulus`] moves.
    pub sources: Vec<Node>,
    /// Nodes whose waveforms the measurements need.
    pub probes: Vec<Node>,
}

impl Network {
    /// Whether `node` is ground or any supply.
    pub fn is_rail(&self, node: Node) -> bool {
        node.index() < Node::SUPPLY.index() + self.supplies
    }
}

/// A straight change of one source's voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ramp {
    /// Its place in [`Network::sources`].
    pub source: usize,
    /// When it begins, in seconds; zero or later.
    pub start: f64,
    /// How long it takes, in seconds.
    pub duration: f64,
    /// The voltage it ends on.
    pub to: f64,
}

/// One transient: where the circuit rests before time zero, and how its sources then move.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stimulus {
    /// The voltage of every node at rest, rails and sources included.
    pub resting: Vec<f32>,
    /// Sorted by start. Those of one source do not overlap.
    pub ramps: Vec<Ramp>,
}
