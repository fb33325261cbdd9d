//! A cell: a few transistors, and the logic that follows from them.

mod behaviour;
mod builtin;
mod switches;

pub(crate) use builtin::Builtin;

use crate::{Capacitor, Device, Diode, InputError, Network, Node, Resistor, Transistor};

/// The transistors of one kind of gate.
///
/// Its nodes are numbered as in a [`Network`] with one supply: the rails, then the inputs, the
/// outputs and the inner nodes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schematic {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// How many nodes are neither rail nor pin.
    pub inner: usize,
    pub devices: Vec<Device>,
    pub transistors: Vec<Transistor>,
    pub resistors: Vec<Resistor>,
    pub capacitors: Vec<Capacitor>,
    pub diodes: Vec<Diode>,
}

impl Schematic {
    pub(crate) const FIRST_PIN: usize = 3;

    pub(crate) fn input(&self, pin: usize) -> Node {
        Node((Self::FIRST_PIN + pin) as u32)
    }

    pub(crate) fn output(&self, pin: usize) -> Node {
        self.input(self.inputs.len() + pin)
    }

    pub(crate) fn first_inner(&self) -> usize {
        self.output(self.outputs.len()).index()
    }

    pub(crate) fn nodes(&self) -> usize {
        self.first_inner() + self.inner
    }

    /// Moves every element to the nodes that `at` gives for its present ones.
    pub(crate) fn renumber(&mut self, at: impl Fn(Node) -> Node) {
        self.transistors.iter_mut().for_each(|transistor| *transistor = transistor.moved(&at));
        self.resistors.iter_mut().for_each(|resistor| resistor.ends = resistor.ends.map(&at));
        self.capacitors.iter_mut().for_each(|capacitor| capacitor.ends = capacitor.ends.map(&at));
        self.diodes.iter_mut().for_each(|diode| diode.ends = diode.ends.map(&at));
        self.capacitors.retain(|capacitor| capacitor.ends[0] != capacitor.ends[1]);
    }

    pub(crate) fn add_node(&mut self) -> Node {
        self.inner += 1;
        Node(self.nodes() as u32 - 1)
    }
}

/// The place of `device` in `devices`, where it is added if new.
pub(crate) fn intern(devices: &mut Vec<Device>, device: &Device) -> u32 {
    let place = devices.iter().position(|known| known == device).unwrap_or_else(|| {
        devices.push(device.clone());
        devices.len() - 1
    });
    place as u32
}

/// How a flip-flop is clocked.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clocking {
    /// The clock's place among the inputs.
    pub pin: usize,
    /// Whether it captures on the rising edge.
    pub rising: bool,
    /// The inputs that are captured, as opposed to those that set or clear it at once.
    pub data_pins: Vec<usize>,
    /// For each state, the stored bit after the clock pin next changes.
    pub next: Vec<bool>,
}

/// A cell and its behaviour.
///
/// A state is a number whose low bits are the inputs; a flip-flop's stored bit comes above them.
#[derive(Clone, Debug)]
pub struct Cell {
    pub(crate) schematic: Schematic,
    /// For each state, each node's level; none where nothing drives it.
    pub(crate) levels: Vec<Vec<Option<bool>>>,
    /// For each state, the outputs as bits.
    pub(crate) truth: Vec<u32>,
    pub(crate) clocking: Option<Clocking>,
}

impl Cell {
    /// Works out the function of `schematic` from its transistors alone.
    pub(crate) fn analyse(schematic: Schematic) -> Result<Self, InputError> {
        let (levels, clocking) = behaviour::explore(&schematic)?;
        let bit =
            |levels: &[Option<bool>], pin: usize| u32::from(levels[schematic.output(pin).index()] == Some(true)) << pin;
        let truth =
            levels.iter().map(|levels| (0..schematic.outputs.len()).map(|pin| bit(levels, pin)).sum()).collect();
        Ok(Self { schematic, levels, truth, clocking })
    }

    /// The cell's name.
    pub fn name(&self) -> &str {
        &self.schematic.name
    }

    /// For each state, the logic level of each node of [`Cell::network`]; none where it floats.
    pub fn levels(&self) -> &[Vec<Option<bool>>] {
        &self.levels
    }

    /// Whether it stores a bit.
    pub fn is_flip_flop(&self) -> bool {
        self.clocking.is_some()
    }

    /// The cell by itself, with a source on each input and a probe on each output.
    pub fn network(&self) -> Network {
        let schematic = &self.schematic;
        Network {
            nodes: schematic.nodes(),
            supplies: 1,
            devices: schematic.devices.clone(),
            transistors: schematic.transistors.clone(),
            resistors: schematic.resistors.clone(),
            capacitors: schematic.capacitors.clone(),
            diodes: schematic.diodes.clone(),
            sources: (0..schematic.inputs.len()).map(|pin| schematic.input(pin)).collect(),
            probes: (0..schematic.outputs.len()).map(|pin| schematic.output(pin)).collect(),
        }
    }
}
