//! Finds the stages: the sets of nodes that channels and resistors join.

use tailspice_netgen::{Capacitor, Network, Node, Resistor, Transistor};

use super::wires::Wires;
use super::{NONE, Origins};

/// Disjoint sets, each named by its lowest member.
pub(super) struct Groups(Vec<u32>);

impl Groups {
    pub(super) fn new(members: usize) -> Self {
        Self((0..members as u32).collect())
    }

    pub(super) fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    pub(super) fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}

/// What one stage is made of, in the network's terms.
#[derive(Default)]
pub(super) struct Part {
    pub nodes: Vec<Node>,
    pub transistors: Vec<(Transistor, Merged)>,
    /// Each with its place in the network.
    pub resistors: Vec<(Resistor, u32)>,
    pub capacitors: Vec<(Capacitor, u32)>,
}

/// Identical transistors in parallel.
#[derive(Clone, Copy)]
pub(super) struct Merged {
    pub count: u32,
    /// Its place among all such.
    pub place: u32,
}

/// The parts, and the part of each node: [`NONE`] for rails, sources and unconnected nodes.
pub(super) struct Partition {
    pub parts: Vec<Part>,
    pub part_of: Vec<u32>,
    /// Between merged nodes. They are handed to parts once those are in order.
    pub capacitors: Vec<(Capacitor, u32)>,
}

pub(super) fn partition(network: &Network, wires: &Wires, symmetric: &[bool], origins: &mut Origins) -> Partition {
    let merged = |node: Node| wires.merged[node.index()];
    let transistors = merge_parallel(network, wires, symmetric, origins);
    let capacitors: Vec<_> = (network.capacitors.iter())
        .map(|capacitor| Capacitor { ends: capacitor.ends.map(merged), ..*capacitor })
        .zip(0..)
        .filter(|(capacitor, _)| capacitor.ends[0] != capacitor.ends[1])
        .collect();

    let mut groups = Groups::new(network.nodes);
    let mut free = vec![false; network.nodes];
    let channels = transistors.iter().map(|(transistor, _)| [transistor.drain, transistor.source]);
    for [a, b] in channels.chain(wires.resistors.iter().map(|(resistor, _)| resistor.ends)) {
        (free[a.index()], free[b.index()]) = (true, true);
        if !network.is_rail(a) && !network.is_rail(b) {
            groups.join(a.index(), b.index());
        }
    }
    for end in capacitors.iter().flat_map(|(capacitor, _)| capacitor.ends) {
        free[end.index()] = true;
    }
    for source in &network.sources {
        free[source.index()] = false;
    }

    let mut parts: Vec<Part> = Vec::new();
    let mut part_of = vec![NONE; network.nodes];
    for node in (Node::SUPPLY.index() + network.supplies..network.nodes).filter(|&node| free[node]) {
        let first = groups.find(node);
        if first == node {
            part_of[node] = parts.len() as u32;
            parts.push(Part::default());
        }
        part_of[node] = part_of[first];
        parts[part_of[node] as usize].nodes.push(Node(node as u32));
    }
    let owner = |[a, b]: [Node; 2]| part_of[a.index()].min(part_of[b.index()]) as usize;
    for entry @ (transistor, _) in transistors {
        if let Some(part) = parts.get_mut(owner([transistor.drain, transistor.source])) {
            part.transistors.push(entry);
        }
    }
    for &resistor in &wires.resistors {
        parts[owner(resistor.0.ends)].resistors.push(resistor);
    }
    Partition { parts, part_of, capacitors }
}

fn merge_parallel(
    network: &Network,
    wires: &Wires,
    symmetric: &[bool],
    origins: &mut Origins,
) -> Vec<(Transistor, Merged)> {
    let mut transistors: Vec<(Transistor, u32)> = network.transistors.iter().copied().zip(0..).collect();
    for (transistor, _) in &mut transistors {
        for terminal in [&mut transistor.drain, &mut transistor.gate, &mut transistor.source] {
            *terminal = wires.merged[terminal.index()];
        }
        if symmetric[transistor.device as usize] && transistor.drain < transistor.source {
            std::mem::swap(&mut transistor.drain, &mut transistor.source);
        }
    }
    transistors.sort_unstable_by_key(|(t, _)| (t.drain, t.source, t.gate, t.bulk, t.device));
    origins.transistors = vec![(0, 0.0); transistors.len()];
    let merge = |(same, place): (&[(Transistor, u32)], u32)| {
        same.iter().for_each(|&(_, origin)| origins.transistors[origin as usize] = (place, 1.0 / same.len() as f32));
        origins.merged_transistors += 1;
        (same[0].0, Merged { count: same.len() as u32, place })
    };
    transistors.chunk_by(|a, b| a.0 == b.0).zip(0..).map(merge).collect()
}
