//! Which of a circuit's elements belong to which instance and net.

use std::ops::Range;

use crate::{Circuit, Logic, Node};

/// An instance that draws on a metered rail.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placed<'a> {
    /// The netlist's gate that it is, or is part of.
    pub name: &'a str,
    /// Its place in [`Design::cells`](crate::Design::cells).
    pub cell: usize,
    /// Its places in [`Network::transistors`](crate::Network::transistors), in its cell's order.
    pub transistors: Range<usize>,
    /// Its rail, from zero.
    pub rail: usize,
    /// A bit for each input that the world outside drives.
    pub driven_from_outside: usize,
}

/// What a wire's resistor or capacitor stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WirePart {
    /// Its resistance.
    Resistance,
    /// Its capacitance to the layers above and below.
    Ground,
    /// Its capacitance to a neighbour.
    Coupling,
    /// Both of those as one capacitor to ground.
    Whole,
}

/// A resistor or capacitor of a wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WireElement {
    /// Its place among the network's resistors, or its capacitors.
    pub place: u32,
    /// What it stands for.
    pub part: WirePart,
    /// Its net's place in [`Circuit::signals`].
    pub net: u32,
}

/// A net, and what drives it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signal<'a> {
    /// Its name.
    pub name: &'a str,
    /// The node at its driver; none for a constant or an unused net.
    pub node: Option<Node>,
    /// Its driver's place in [`Circuit::placed`]; none if it is driven from outside.
    pub driver: Option<usize>,
    /// The nets whose edges can move it: its driver's inputs, or for a flip-flop the clock.
    pub causes: &'a [u32],
}

impl Circuit {
    /// The instances on metered rails, in the order in which signals flow.
    pub fn placed(&self) -> Vec<Placed<'_>> {
        let design = &*self.design;
        let mut is_outside = vec![false; design.nets.len()];
        for &net in design.instances.iter().filter(|instance| instance.is_driver).flat_map(|driver| &driver.outputs) {
            is_outside[net as usize] = true;
        }
        let (mut all, mut first) = (Vec::new(), 0);
        for (instance, (supply, _)) in design.instances.iter().zip(&self.placed) {
            let transistors = first..first + design.cells[instance.cell as usize].schematic.transistors.len();
            first = transistors.end;
            let outside =
                instance.inputs.iter().enumerate().map(|(pin, &net)| usize::from(is_outside[net as usize]) << pin);
            all.extend((!instance.is_driver).then(|| Placed {
                name: &instance.name,
                cell: instance.cell as usize,
                transistors,
                rail: supply.index() - Node::SUPPLY.index(),
                driven_from_outside: outside.sum(),
            }));
        }
        all
    }

    /// The state of the cell of each of [`Circuit::placed`].
    pub fn cell_states(&self, logic: &Logic) -> impl Iterator<Item = usize> {
        let metered = self.design.instances.iter().enumerate().filter(|(_, instance)| !instance.is_driver);
        metered.map(move |(index, instance)| self.design.cell_state(logic, index, instance))
    }

    /// Every net of the design.
    pub fn signals(&self) -> Vec<Signal<'_>> {
        let design = &*self.design;
        let nets = design.nets.iter().zip(&self.net_nodes);
        let mut signals: Vec<Signal> = nets
            .map(|(name, nodes)| Signal { name, node: nodes.clone().next().map(Node), ..Signal::default() })
            .collect();
        for (place, instance) in design.instances.iter().filter(|instance| !instance.is_driver).enumerate() {
            let clock = design.cells[instance.cell as usize].clocking.as_ref().map(|clocking| clocking.pin);
            for &net in &instance.outputs {
                let signal = &mut signals[net as usize];
                signal.driver = Some(place);
                signal.causes = clock.map_or(&instance.inputs[..], |pin| &instance.inputs[pin..=pin]);
            }
        }
        signals
    }

    /// The resistors and capacitors that belong to wires, and not to cells or to the outputs' load.
    pub fn wire_elements(&self) -> &[WireElement] {
        &self.wire_elements
    }

    /// This circuit with a further probe on each of `nodes`.
    #[must_use]
    pub fn probing(&self, nodes: impl IntoIterator<Item = Node>) -> Self {
        let mut circuit = self.clone();
        circuit.network.probes.extend(nodes);
        circuit
    }
}
