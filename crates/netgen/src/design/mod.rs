//! A netlist mapped to cells, checked, and put in the order in which signals flow.

mod clock;
mod cover;
mod library;
mod logic;
mod map;
mod order;
mod size;
mod wires;

pub use logic::Logic;

use crate::netlist::{Net, Place};
use crate::{Cell, InputError, Netlist, Technology};

/// One use of a cell.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    /// The name of the netlist's gate that it is, or is part of.
    pub name: String,
    /// A place in [`Design::cells`].
    pub cell: u32,
    pub inputs: Vec<Net>,
    pub outputs: Vec<Net>,
    /// Whether it stands for the world outside, and so draws on the drivers' supply.
    pub is_driver: bool,
    pub place: Place,
}

/// A primary input: an ideal source, and an inverter that drives the net from it.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub name: String,
    pub source: Net,
}

/// Cell instances between nets: the circuit's logic, before it has nodes and wires.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) cells: Vec<Cell>,
    /// In an order in which each comes after whatever sets its outputs.
    pub(crate) instances: Vec<Instance>,
    pub(crate) nets: Vec<String>,
    /// How many of the nets, from the first, are the netlist's own.
    pub(crate) named_nets: usize,
    /// For each of those, the net that it was merged into.
    pub(crate) leaders: Vec<Net>,
    pub(crate) constants: Vec<(Net, bool)>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) clock: Option<Input>,
    pub(crate) outputs: Vec<(String, Net)>,
    /// Places in `instances`, in the netlist's order.
    pub(crate) flip_flops: Vec<u32>,
    /// For each instance that is a flip-flop, its place in `flip_flops`.
    pub(crate) storage: Vec<u32>,
    /// The place in `cells` of the plainest input driver.
    pub(crate) inverter: u32,
    gates: usize,
}

impl Design {
    /// Checks `netlist` and builds it from `technology`'s cells. `clock` names the clock input, which
    /// is otherwise found from the flip-flops.
    pub fn new(netlist: &Netlist, technology: &Technology, clock: Option<&str>) -> Result<Self, InputError> {
        let mut draft = map::Draft::new(netlist, technology)?;
        let leaders = wires::merge(&mut draft);
        order::check_drivers(&draft)?;
        let clock = clock::connect(&mut draft, clock)?;
        let mut inputs = draft.add_input_drivers()?;
        let clock = clock.map(|place| inputs.remove(place));
        let order = order::sort(&draft)?;
        let inverter = draft.input_driver()?;
        size::strengthen(&mut draft, &order)?;

        let mut rank = vec![0; order.len()];
        for (sorted, &original) in order.iter().enumerate() {
            rank[original as usize] = sorted as u32;
        }
        let stores = |original: &usize| draft.cells[draft.instances[*original].cell as usize].is_flip_flop();
        let flip_flops: Vec<u32> = (0..order.len()).filter(stores).map(|original| rank[original]).collect();
        let mut storage = vec![0; order.len()];
        for (bit, &instance) in flip_flops.iter().enumerate() {
            storage[instance as usize] = bit as u32;
        }
        let mut ranked: Vec<(u32, Instance)> = rank.into_iter().zip(draft.instances).collect();
        ranked.sort_unstable_by_key(|(rank, _)| *rank);
        Ok(Self {
            named_nets: netlist.nets.len(),
            leaders,
            gates: draft.gates,
            cells: draft.cells,
            instances: ranked.into_iter().map(|(_, instance)| instance).collect(),
            nets: draft.nets,
            constants: draft.constants.iter().map(|&(net, value, _)| (net, value)).collect(),
            outputs: draft.outputs.into_iter().map(|port| (port.name, port.net)).collect(),
            inputs,
            clock,
            flip_flops,
            storage,
            inverter,
        })
    }

    /// The primary inputs in the netlist's order, without the clock.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.inputs.iter().map(|input| input.name.as_str())
    }

    /// The primary outputs in the netlist's order.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.outputs.iter().map(|(name, _)| name.as_str())
    }

    /// The flip-flops in the netlist's order.
    pub fn flip_flops(&self) -> impl ExactSizeIterator<Item = &str> {
        self.flip_flops.iter().map(|&instance| self.instances[instance as usize].name.as_str())
    }

    /// The clock input, if there is one.
    pub fn clock(&self) -> Option<&str> {
        self.clock.as_ref().map(|clock| clock.name.as_str())
    }

    /// How many logic gates the netlist has, flip-flops and constants aside.
    pub fn gates(&self) -> usize {
        self.gates
    }

    /// Every kind of cell that is used.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The inverter that drives a lightly loaded input, by which to judge the technology's speed.
    pub fn inverter(&self) -> &Cell {
        &self.cells[self.inverter as usize]
    }

    /// The name of each instance that draws on the metered supply, and of its cell.
    pub fn instances(&self) -> impl Iterator<Item = (&str, &str)> {
        let metered = self.instances.iter().filter(|instance| !instance.is_driver);
        metered.map(|instance| (instance.name.as_str(), self.cells[instance.cell as usize].name()))
    }
}
