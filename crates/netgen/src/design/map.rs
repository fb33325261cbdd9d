//! Builds each of a netlist's gates from cells.

use std::collections::{HashMap, HashSet};

use super::library::Known;
use super::{Input, Instance};
use crate::cell::Builtin;
use crate::netlist::{Function, Gate, Net, Operator, Place, Port};
use crate::{Cell, InputError, Netlist, Technology};

/// A design under construction.
pub(super) struct Draft<'a> {
    pub netlist: &'a Netlist,
    pub technology: &'a Technology,
    pub cells: Vec<Cell>,
    /// The place in `cells` of each built-in cell and drive strength.
    pub builtins: HashMap<(Builtin, usize), u32>,
    pub library: HashMap<String, Known>,
    /// The inverted copy of each net that has one.
    pub inverses: HashMap<Net, Net>,
    /// The nets on supply pins.
    pub rails: Vec<(Net, bool, Place)>,
    pub instances: Vec<Instance>,
    pub nets: Vec<String>,
    pub constants: Vec<(Net, bool, Place)>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub gates: usize,
}

impl<'a> Draft<'a> {
    pub(super) fn new(netlist: &'a Netlist, technology: &'a Technology) -> Result<Self, InputError> {
        let mut named = HashSet::new();
        let mut draft = Self {
            netlist,
            technology,
            cells: Vec::new(),
            builtins: HashMap::new(),
            library: HashMap::new(),
            inverses: HashMap::new(),
            rails: Vec::new(),
            instances: Vec::new(),
            nets: netlist.nets.clone(),
            constants: Vec::new(),
            inputs: netlist.inputs.clone(),
            outputs: netlist.outputs.iter().filter(|port| named.insert(&port.name)).cloned().collect(),
            gates: 0,
        };
        let mut own_clock = None;
        for gate in &netlist.gates {
            match &gate.function {
                &Function::Constant { value, output } => draft.constants.push((output, value, gate.place)),
                Function::Logic { operator, inverted, inputs, output } => {
                    draft.gates += 1;
                    draft.logic(gate, *operator, *inverted, inputs, *output)?;
                }
                Function::Cover { cubes, level, output } => draft.cover(gate, cubes, *level, *output)?,
                Function::Cell { cell, pins } => draft.library_instance(gate, cell, pins)?,
                &Function::FlipFlop { data, clock, rising, output } => {
                    let clock = clock.unwrap_or_else(|| *own_clock.get_or_insert_with(|| draft.add_clock(gate.place)));
                    let clock = draft.literal(gate, clock, rising)?;
                    draft.place(Builtin::FlipFlop, &gate.name, gate.place, &[data, clock], output)?;
                }
            }
        }
        Ok(draft)
    }

    pub(super) fn add_net(&mut self, name: String) -> Net {
        self.nets.push(name);
        self.nets.len() as Net - 1
    }

    /// The clock of a format that leaves it unsaid.
    fn add_clock(&mut self, place: Place) -> Net {
        let net = self.add_net("clock".to_owned());
        self.inputs.push(Port { name: "clock".to_owned(), net, place });
        net
    }

    pub(super) fn builtin(&mut self, kind: Builtin, drive: usize) -> Result<u32, InputError> {
        if let Some(&cell) = self.builtins.get(&(kind, drive)) {
            return Ok(cell);
        }
        let cell = self.cells.len() as u32;
        self.cells.push(Cell::analyse(kind.schematic(drive, self.technology)?)?);
        self.builtins.insert((kind, drive), cell);
        Ok(cell)
    }

    pub(super) fn place(
        &mut self,
        kind: Builtin,
        name: &str,
        place: Place,
        inputs: &[Net],
        output: Net,
    ) -> Result<Net, InputError> {
        let cell = self.builtin(kind, 1)?;
        self.instances.push(Instance {
            name: name.to_owned(),
            cell,
            inputs: inputs.to_vec(),
            outputs: vec![output],
            is_driver: false,
            place,
        });
        Ok(output)
    }

    /// The inverter that drives a primary input.
    pub(super) fn input_driver(&mut self) -> Result<u32, InputError> {
        self.builtin(if self.technology.inverter.is_some() { Builtin::Driver } else { Builtin::INVERTER }, 1)
    }

    /// An ideal ramp straight onto a gate would put a false peak in the supply current.
    pub(super) fn add_input_drivers(&mut self) -> Result<Vec<Input>, InputError> {
        let cell = self.input_driver()?;
        let driven = self.inputs.clone().into_iter().map(|Port { name, net, place }| {
            let source = self.add_net(format!("{name} (source)"));
            self.instances.push(Instance {
                name: name.clone(),
                cell,
                inputs: vec![source],
                outputs: vec![net],
                is_driver: true,
                place,
            });
            Input { name, source }
        });
        Ok(driven.collect())
    }

    /// Part of `gate`, onto a net of its own.
    fn part(&mut self, gate: &Gate, operator: Operator, inverted: bool, inputs: &[Net]) -> Result<Net, InputError> {
        let net = self.add_net(format!("{} (inside)", gate.name));
        self.logic(gate, operator, inverted, inputs, net)
    }

    pub(super) fn logic(
        &mut self,
        gate: &Gate,
        operator: Operator,
        inverted: bool,
        inputs: &[Net],
        output: Net,
    ) -> Result<Net, InputError> {
        let count = inputs.len();
        let operator = if count == 1 { Operator::And } else { operator };
        let (kind, inputs) = match (operator, inverted) {
            (Operator::And | Operator::Or, false) | (Operator::Xor, true) => {
                (Builtin::INVERTER, vec![self.part(gate, operator, !inverted, inputs)?])
            }
            (Operator::Xor, false) => {
                let (left, right) = inputs.split_at(count.div_ceil(2));
                let [a, b] = [self.reduce(gate, operator, left)?, self.reduce(gate, operator, right)?];
                let both = self.part(gate, Operator::And, true, &[a, b])?;
                let halves = [a, b].map(|input| self.part(gate, Operator::And, true, &[input, both]));
                (Builtin::Nand(2), halves.into_iter().collect::<Result<_, _>>()?)
            }
            (_, true) if count > Builtin::MOST_INPUTS => {
                let groups = count.div_ceil(Builtin::MOST_INPUTS);
                let members =
                    |group: usize| -> Vec<Net> { inputs.iter().skip(group).step_by(groups).copied().collect() };
                let parts: Result<Vec<Net>, _> =
                    (0..groups).map(|group| self.reduce(gate, operator, &members(group))).collect();
                return self.logic(gate, operator, true, &parts?, output);
            }
            (Operator::And, true) => (Builtin::Nand(count), inputs.to_vec()),
            (Operator::Or, true) => (Builtin::Nor(count), inputs.to_vec()),
        };
        self.place(kind, &gate.name, gate.place, &inputs, output)
    }

    /// A net that carries `operator` over `inputs`.
    fn reduce(&mut self, gate: &Gate, operator: Operator, inputs: &[Net]) -> Result<Net, InputError> {
        match inputs {
            &[only] => Ok(only),
            _ => self.part(gate, operator, false, inputs),
        }
    }

    /// For each net, the instance that drives it.
    pub(super) fn drivers(&self) -> Vec<Option<u32>> {
        let mut drivers = vec![None; self.nets.len()];
        for (index, instance) in self.instances.iter().enumerate() {
            for &net in &instance.outputs {
                drivers[net as usize] = Some(index as u32);
            }
        }
        drivers
    }
}
