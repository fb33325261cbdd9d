//! A design expanded to transistors and wires.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::cell::{Schematic, intern};
use crate::netlist::Net;
use crate::spef::Wire;
use crate::{
    Capacitor, Design, Diode, Network, Node, Parasitics, Resistor, Technology, Transistor, WireElement, WirePart,
};

/// What lies between and beyond the cells.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Wiring {
    /// Farads on each primary output.
    pub load: f64,
    /// The metered rail, from zero, of each of [`Design::instances`]. If empty, all share one.
    pub rails: Vec<usize>,
    /// The extracted wires of this very design. A net without one gets the technology's wire load.
    pub parasitics: Option<Arc<Parasitics>>,
}

/// A place where timing is measured: a primary output or a flip-flop's input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Endpoint {
    /// The output's name, or `instance/pin`.
    pub name: String,
    /// Its place in [`Network::probes`].
    pub probe: usize,
    /// For a flip-flop, the probe on its clock pin and whether it captures on a rising edge there.
    pub clock: Option<(usize, bool)>,
    /// Its net's place in [`Circuit::signals`].
    pub net: usize,
}

/// A design as a flat network of transistors, which both engines simulate.
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) design: Arc<Design>,
    pub(crate) network: Network,
    /// The nodes of each net, the driver's first; none for a constant, which is a rail.
    pub(crate) net_nodes: Vec<Range<u32>>,
    /// For each instance, its supply and its first inner node.
    pub(crate) placed: Vec<(Node, u32)>,
    pub(crate) wire_elements: Vec<WireElement>,
    wiring: Wiring,
    endpoints: Vec<Endpoint>,
}

impl Circuit {
    /// Expands `design`, which must have been built in `technology`.
    pub fn new(design: Arc<Design>, technology: &Technology, wiring: &Wiring) -> Self {
        let supplies = wiring.rails.iter().max().map_or(1, |last| last + 1);
        let mut circuit = Self {
            design: Arc::clone(&design),
            network: Network { nodes: Node::SUPPLY.index() + supplies, supplies, ..Network::default() },
            net_nodes: vec![0..0; design.nets.len()],
            placed: Vec::new(),
            wire_elements: Vec::new(),
            wiring: wiring.clone(),
            endpoints: Vec::new(),
        };
        circuit.number_nodes(&design);
        circuit.add_instances(&design);
        circuit.add_wires(&design, technology.sizes.wire);
        circuit.add_endpoints(&design);
        circuit
    }

    /// The logic that it was expanded from.
    pub fn design(&self) -> &Arc<Design> {
        &self.design
    }

    /// What it was expanded with.
    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    /// The transistors and wires.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The outputs that are not constant, then the flip-flops' inputs.
    pub fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    fn wire(&self, net: Net) -> Option<&Wire> {
        self.wiring.parasitics.as_ref()?.wires[net as usize].as_ref()
    }

    /// Node number `along` of a net that is not constant.
    fn node(&self, net: Net, along: u32) -> Option<Node> {
        self.net_nodes[net as usize].clone().nth(along as usize).map(Node)
    }

    fn input_node(&self, instance: usize, pin: usize) -> Option<Node> {
        let along =
            self.wiring.parasitics.as_ref().and_then(|parasitics| parasitics.pins.get(&(instance as u32, pin as u32)));
        self.node(self.design.instances[instance].inputs[pin], along.copied().unwrap_or(0))
    }

    fn output_node(&self, net: Net) -> Option<Node> {
        self.node(net, self.wire(net).map_or(0, |wire| wire.port))
    }

    fn add_nodes(&mut self, count: usize) -> Range<u32> {
        self.network.nodes += count;
        (self.network.nodes - count) as u32..self.network.nodes as u32
    }

    fn number_nodes(&mut self, design: &Design) {
        for input in design.inputs.iter().chain(&design.clock) {
            self.net_nodes[input.source as usize] = self.add_nodes(1);
            self.network.sources.extend(self.node(input.source, 0));
        }
        let mut metered = 0;
        for instance in &design.instances {
            for &net in &instance.outputs {
                self.net_nodes[net as usize] = self.add_nodes(self.wire(net).map_or(1, |wire| wire.nodes as usize));
            }
            let rail = Node(Node::SUPPLY.0 + self.wiring.rails.get(metered).map_or(0, |&rail| rail as u32));
            metered += usize::from(!instance.is_driver);
            let inner = self.add_nodes(design.cells[instance.cell as usize].schematic.inner);
            self.placed.push((if instance.is_driver { Node::DRIVER_SUPPLY } else { rail }, inner.start));
        }
    }

    fn add_instances(&mut self, design: &Design) {
        let mut tied_high = vec![false; design.nets.len()];
        for &(net, value) in &design.constants {
            tied_high[net as usize] = value;
        }
        let mut devices: Vec<Vec<u32>> = Vec::new();
        for cell in &design.cells {
            devices
                .push(cell.schematic.devices.iter().map(|device| intern(&mut self.network.devices, device)).collect());
        }
        for (index, instance) in design.instances.iter().enumerate() {
            let (cell, devices) = (&design.cells[instance.cell as usize].schematic, &devices[instance.cell as usize]);
            let (supply, first_inner) = self.placed[index];
            let rails: [Node; Schematic::FIRST_PIN] = [Node::GROUND, supply, supply];
            let tie = |net: Net| if tied_high[net as usize] { supply } else { Node::GROUND };
            let inputs =
                instance.inputs.iter().enumerate().map(|(pin, &net)| self.input_node(index, pin).unwrap_or(tie(net)));
            let outputs = instance.outputs.iter().filter_map(|&net| self.node(net, 0));
            let nodes: Vec<Node> = rails
                .into_iter()
                .chain(inputs)
                .chain(outputs)
                .chain((first_inner..).take(cell.inner).map(Node))
                .collect();
            let at = |node: Node| nodes[node.index()];
            let network = &mut self.network;
            network.transistors.extend(
                cell.transistors.iter().map(|t| Transistor { device: devices[t.device as usize], ..t.moved(at) }),
            );
            network.resistors.extend(cell.resistors.iter().map(|r| Resistor { ends: r.ends.map(at), ..*r }));
            network.diodes.extend(cell.diodes.iter().map(|d| Diode { ends: d.ends.map(at), ..d.clone() }));
            network.capacitors.extend(cell.capacitors.iter().map(|c| Capacitor { ends: c.ends.map(at), ..*c }));
        }
    }

    fn add_wires(&mut self, design: &Design, unit_load: f64) {
        let mut pins = vec![1_u32; design.nets.len()];
        for &net in design.instances.iter().flat_map(|instance| &instance.inputs) {
            pins[net as usize] += 1;
        }
        let parasitics = self.wiring.parasitics.clone();
        let wires = || parasitics.iter().flat_map(|parasitics| parasitics.wires.iter().flatten());
        // Without any coupling capacitors, the extraction has folded them into the grounded ones.
        let has_coupling = wires().flat_map(|wire| &wire.capacitors).any(|(_, far, _)| far.is_some());
        let grounded = if has_coupling { WirePart::Ground } else { WirePart::Whole };
        for &net in design.instances.iter().flat_map(|instance| &instance.outputs) {
            let Some(wire) = parasitics.as_ref().and_then(|parasitics| parasitics.wires[net as usize].as_ref()) else {
                let farads = unit_load * f64::from(pins[net as usize]);
                self.add_capacitor([self.node(net, 0), None], farads, Some((WirePart::Whole, net)));
                continue;
            };
            let first = self.net_nodes[net as usize].start;
            for &(ends, ohms) in &wire.resistors {
                let place = self.network.resistors.len() as u32;
                self.wire_elements.push(WireElement { place, part: WirePart::Resistance, net });
                self.network.resistors.push(Resistor { ends: ends.map(|along| Node(first + along)), ohms });
            }
            for &(near, far, farads) in &wire.capacitors {
                let ends = [self.node(net, near), far.and_then(|(net, along)| self.node(net, along))];
                self.add_capacitor(
                    ends,
                    farads,
                    Some((if far.is_some() { WirePart::Coupling } else { grounded }, net)),
                );
            }
        }
        for &(_, net) in &design.outputs {
            self.add_capacitor([self.output_node(net), None], self.wiring.load, None);
        }
    }

    /// Without a far end it goes to ground.
    fn add_capacitor(&mut self, [near, far]: [Option<Node>; 2], farads: f64, wire: Option<(WirePart, Net)>) {
        if let Some(near) = near.filter(|_| farads > 0.0) {
            let place = self.network.capacitors.len() as u32;
            self.wire_elements.extend(wire.map(|(part, net)| WireElement { place, part, net }));
            self.network.capacitors.push(Capacitor { ends: [near, far.unwrap_or(Node::GROUND)], farads });
        }
    }

    fn add_endpoints(&mut self, design: &Design) {
        let (mut places, mut probes, mut endpoints) = (HashMap::new(), Vec::new(), Vec::new());
        let mut probe = |node: Node| {
            *places.entry(node).or_insert_with(|| {
                probes.push(node);
                probes.len() - 1
            })
        };
        for (name, net) in &design.outputs {
            endpoints.extend(self.output_node(*net).map(|node| Endpoint {
                name: name.clone(),
                probe: probe(node),
                clock: None,
                net: *net as usize,
            }));
        }
        for index in design.flip_flops.iter().map(|&index| index as usize) {
            let instance = &design.instances[index];
            let cell = &design.cells[instance.cell as usize];
            let Some(clocking) = &cell.clocking else { continue };
            let clock = self.input_node(index, clocking.pin).map(|node| (probe(node), clocking.rising));
            for &pin in &clocking.data_pins {
                let name = format!("{}/{}", instance.name, cell.schematic.inputs[pin]);
                endpoints.extend(self.input_node(index, pin).map(|node| Endpoint {
                    name,
                    probe: probe(node),
                    clock,
                    net: instance.inputs[pin] as usize,
                }));
            }
        }
        (self.network.probes, self.endpoints) = (probes, endpoints);
    }
}
