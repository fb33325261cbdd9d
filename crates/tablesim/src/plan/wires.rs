//! Merges the nodes of a wire that are too close for the time step to tell apart.

use tailspice_netgen::{Network, Node, Resistor};

use super::partition::Groups;
use crate::table::Drive;

/// Wire delays below this share of the switching time are not resolved.
const RESOLUTION: f64 = 0.01;
/// In a mesh, resistors that drop less than this share of the supply are shorted: single
/// precision cannot hold them beside a transistor.
const NEGLIGIBLE_DROP: f64 = 1e-4;

/// The wires after merging.
pub(super) struct Wires {
    /// The node that stands for each of the network's.
    pub merged: Vec<Node>,
    /// Between merged nodes, each with the place of one of the network's that it holds.
    pub resistors: Vec<(Resistor, u32)>,
}

/// A tree with one driver keeps, at each node that remains, its Elmore delay (Elmore 1948); nodes
/// merged into it are early by less than the resolution. Anything else keeps its resistors.
pub(super) fn reduce(network: &Network, drives: &[Drive], switching_time: f32, supply_volts: f64) -> Wires {
    let mut wires = Wires { merged: (0..network.nodes as u32).map(Node).collect(), resistors: Vec::new() };
    if network.resistors.is_empty() {
        return wires;
    }
    let mut farads = vec![0.0; network.nodes];
    let mut amperes = vec![0.0; network.nodes];
    for capacitor in &network.capacitors {
        for end in capacitor.ends {
            farads[end.index()] += capacitor.farads;
        }
    }
    for transistor in &network.transistors {
        let drive = drives[transistor.device as usize];
        farads[transistor.gate.index()] += f64::from(drive.gate_charge) * 1e-15 / supply_volts;
        for end in [transistor.drain, transistor.source] {
            amperes[end.index()] += f64::from(drive.on_current) * 1e-3;
        }
    }
    let mut neighbours = vec![Vec::new(); network.nodes];
    for (resistor, place) in
        network.resistors.iter().zip(0..).filter(|(resistor, _)| resistor.ends[0] != resistor.ends[1])
    {
        let [a, b] = resistor.ends;
        neighbours[a.index()].push((b, resistor.ohms, place));
        neighbours[b.index()].push((a, resistor.ohms, place));
    }

    let resolution = RESOLUTION * f64::from(switching_time) * 1e-12;
    let mut seen = vec![false; network.nodes];
    let mut in_tree = vec![false; network.nodes];
    let mut strongest = vec![0.0; network.nodes];
    for root in (0..network.nodes).filter(|&node| amperes[node] > 0.0 && !neighbours[node].is_empty()) {
        if seen[root] {
            continue;
        }
        let walk = walk_from(Node(root as u32), &neighbours, &mut seen);
        let ends: usize = walk.iter().map(|visit| neighbours[visit.node.index()].len()).sum();
        let drivers = walk.iter().filter(|visit| amperes[visit.node.index()] > 0.0).count();
        let is_tree =
            ends == 2 * (walk.len() - 1) && drivers == 1 && !walk.iter().any(|visit| network.is_rail(visit.node));
        let current: f64 = walk.iter().map(|visit| amperes[visit.node.index()]).sum();
        for visit in &walk {
            in_tree[visit.node.index()] = is_tree;
            strongest[visit.node.index()] = current;
        }
        if is_tree {
            reduce_tree(&walk, &farads, resolution, &mut wires);
        }
    }

    let mut shorts = Groups::new(network.nodes);
    let others = || network.resistors.iter().zip(0..).filter(|(resistor, _)| !in_tree[resistor.ends[0].index()]);
    for (resistor, _) in others().filter(|(resistor, _)| !resistor.ends.iter().any(|&end| network.is_rail(end))) {
        let [a, b] = resistor.ends.map(Node::index);
        if resistor.ohms * strongest[a].max(1e-4) < NEGLIGIBLE_DROP * supply_volts {
            shorts.join(a, b);
        }
    }
    for node in (0..network.nodes).filter(|&node| !in_tree[node]) {
        wires.merged[node] = Node(shorts.find(node) as u32);
    }
    for (resistor, place) in others() {
        let ends = resistor.ends.map(|end| wires.merged[end.index()]);
        if ends[0] != ends[1] {
            wires.resistors.push((Resistor { ends, ohms: resistor.ohms }, place));
        }
    }
    wires
}

/// A node, the place in the walk of the node it was reached from, and the resistor between them.
struct Visit {
    node: Node,
    parent: usize,
    ohms: f64,
    resistor: u32,
}

fn walk_from(root: Node, neighbours: &[Vec<(Node, f64, u32)>], seen: &mut [bool]) -> Vec<Visit> {
    seen[root.index()] = true;
    let mut walk = vec![Visit { node: root, parent: 0, ohms: 0.0, resistor: 0 }];
    let mut parent = 0;
    while parent < walk.len() {
        for &(node, ohms, resistor) in &neighbours[walk[parent].node.index()] {
            if !std::mem::replace(&mut seen[node.index()], true) {
                walk.push(Visit { node, parent, ohms, resistor });
            }
        }
        parent += 1;
    }
    walk
}

fn reduce_tree(walk: &[Visit], farads: &[f64], resolution: f64, wires: &mut Wires) {
    let mut downstream: Vec<f64> = walk.iter().map(|visit| farads[visit.node.index()]).collect();
    for (place, visit) in walk.iter().enumerate().skip(1).rev() {
        downstream[visit.parent] += downstream[place];
    }
    let mut delay_in_cluster = vec![0.0; walk.len()];
    for (place, visit) in walk.iter().enumerate().skip(1) {
        let cluster = wires.merged[walk[visit.parent].node.index()];
        let delay = delay_in_cluster[visit.parent] + visit.ohms * downstream[place];
        if delay < resolution {
            delay_in_cluster[place] = delay;
            wires.merged[visit.node.index()] = cluster;
        } else {
            wires
                .resistors
                .push((Resistor { ends: [cluster, visit.node], ohms: delay / downstream[place] }, visit.resistor));
        }
    }
}
