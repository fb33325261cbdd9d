//! A design expanded to transistors and wires.

use std::ops::Range;
use std::sync::Arc;

use crate::cell::{Schematic, intern};
use crate::design::Instance;
use crate::{Capacitor, Design, Network, Node, Resistor, Technology, Transistor};

/// What lies between and beyond the cells.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Wiring {
    /// Farads on each primary output.
    pub load: f64,
    /// The metered rail, from zero, of each of [`Design::instances`]. If empty, all share one.
    pub rails: Vec<usize>,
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
}

/// A design as a flat network of transistors, which both engines simulate.
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) design: Arc<Design>,
    pub(crate) network: Network,
    /// The nodes of each net; none for a constant, which is a rail.
    pub(crate) net_nodes: Vec<Range<u32>>,
    /// For each instance, its supply and its first inner node.
    pub(crate) placed: Vec<(Node, u32)>,
    endpoints: Vec<Endpoint>,
}

impl Circuit {
    /// Expands `design`, which must have been built in `technology`.
    pub fn new(design: Arc<Design>, technology: &Technology, wiring: &Wiring) -> Self {
        let supplies = wiring.rails.iter().max().map_or(1, |last| last + 1);
        let network = Network { nodes: Node::SUPPLY.index() + supplies, supplies, ..Network::default() };
        let mut circuit = Self {
            design: Arc::clone(&design),
            network,
            net_nodes: vec![0..0; design.nets.len()],
            placed: Vec::new(),
            endpoints: Vec::new(),
        };
        let mut tied_high = vec![false; design.nets.len()];
        for &(net, value) in &design.constants {
            tied_high[net as usize] = value;
        }
        for input in design.inputs.iter().chain(&design.clock) {
            circuit.net_nodes[input.source as usize] = circuit.add_nodes(1);
            circuit.network.sources.push(Node(circuit.net_nodes[input.source as usize].start));
        }
        let mut rails = wiring.rails.iter();
        for instance in &design.instances {
            for &net in &instance.outputs {
                circuit.net_nodes[net as usize] = circuit.add_nodes(1);
            }
            let supply = if instance.is_driver {
                Node::DRIVER_SUPPLY
            } else {
                Node(Node::SUPPLY.0 + rails.next().map_or(0, |&rail| rail as u32))
            };
            let inner = circuit.add_nodes(design.cells[instance.cell as usize].schematic.inner);
            circuit.placed.push((supply, inner.start));
        }
        let devices: Vec<Vec<u32>> = design
            .cells
            .iter()
            .map(|cell| {
                cell.schematic.devices.iter().map(|device| intern(&mut circuit.network.devices, device)).collect()
            })
            .collect();
        for (index, instance) in design.instances.iter().enumerate() {
            circuit.add_instance(index, instance, &devices[instance.cell as usize], &tied_high);
        }
        circuit.add_wire_loads(technology.sizes.wire, wiring.load);
        circuit.add_endpoints();
        circuit
    }

    /// The logic that it was expanded from.
    pub fn design(&self) -> &Arc<Design> {
        &self.design
    }

    /// The transistors and wires.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The outputs that are not constant, then the flip-flops' inputs.
    pub fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    fn add_nodes(&mut self, count: usize) -> Range<u32> {
        self.network.nodes += count;
        (self.network.nodes - count) as u32..self.network.nodes as u32
    }

    fn node_of(&self, net: u32) -> Option<Node> {
        self.net_nodes[net as usize].clone().next().map(Node)
    }

    fn add_instance(&mut self, index: usize, instance: &Instance, devices: &[u32], tied_high: &[bool]) {
        let design = Arc::clone(&self.design);
        let cell = &design.cells[instance.cell as usize].schematic;
        let (supply, first_inner) = self.placed[index];
        let pin = |&net: &u32| self.node_of(net).unwrap_or(if tied_high[net as usize] { supply } else { Node::GROUND });
        let rails: [Node; Schematic::FIRST_PIN] = [Node::GROUND, supply, supply];
        let inner = (first_inner..).take(cell.inner).map(Node);
        let nodes: Vec<Node> =
            rails.into_iter().chain(instance.inputs.iter().chain(&instance.outputs).map(pin)).chain(inner).collect();
        let at = |node: Node| nodes[node.index()];
        self.network.transistors.extend(cell.transistors.iter().map(|t| Transistor {
            drain: at(t.drain),
            gate: at(t.gate),
            source: at(t.source),
            bulk: at(t.bulk),
            device: devices[t.device as usize],
        }));
        self.network.resistors.extend(cell.resistors.iter().map(|r| Resistor { ends: r.ends.map(at), ohms: r.ohms }));
        self.network
            .capacitors
            .extend(cell.capacitors.iter().map(|c| Capacitor { ends: c.ends.map(at), farads: c.farads }));
    }

    fn add_wire_loads(&mut self, wire: f64, load: f64) {
        let design = Arc::clone(&self.design);
        let mut farads = vec![wire; design.nets.len()];
        for &net in design.instances.iter().flat_map(|instance| &instance.inputs) {
            farads[net as usize] += wire;
        }
        for &(_, net) in &design.outputs {
            farads[net as usize] += load;
        }
        for &net in design.instances.iter().flat_map(|instance| &instance.outputs) {
            if let Some(node) = self.node_of(net).filter(|_| farads[net as usize] > 0.0) {
                self.network.capacitors.push(Capacitor { ends: [node, Node::GROUND], farads: farads[net as usize] });
            }
        }
    }

    fn add_endpoints(&mut self) {
        let design = Arc::clone(&self.design);
        let mut probe_of = vec![None; self.network.nodes];
        let mut probes = Vec::new();
        let mut probe = |node: Node| {
            *probe_of[node.index()].get_or_insert_with(|| {
                probes.push(node);
                probes.len() - 1
            })
        };
        let mut endpoints = Vec::new();
        for (name, net) in &design.outputs {
            endpoints.extend(self.node_of(*net).map(|node| Endpoint {
                name: name.clone(),
                probe: probe(node),
                clock: None,
            }));
        }
        for instance in design.flip_flops.iter().map(|&index| &design.instances[index as usize]) {
            let cell = &design.cells[instance.cell as usize];
            let Some(clocking) = &cell.clocking else { continue };
            let clock = self.node_of(instance.inputs[clocking.pin]).map(|node| (probe(node), clocking.rising));
            for &pin in &clocking.data_pins {
                let name = format!("{}/{}", instance.name, cell.schematic.inputs[pin]);
                endpoints.extend(self.node_of(instance.inputs[pin]).map(|node| Endpoint {
                    name,
                    probe: probe(node),
                    clock,
                }));
            }
        }
        (self.network.probes, self.endpoints) = (probes, endpoints);
    }
}
