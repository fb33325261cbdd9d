//! Splits a resting cell into the groups of transistors that leak independently.
//!
//! At rest most nodes sit on a rail. Only a node that floats, as inside a stack that is off, ties the
//! currents of its transistors together. The same few groups recur in all cells and states.

use tailspice_netgen::{Network, Node, Rest};

/// A driven node this near a rail, as a fraction of the supply, counts as on it.
const ON_RAIL: f32 = 0.02;

/// What a terminal is tied to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Tie {
    Ground,
    Supply,
    /// High, but fed from outside, so that its current is not the circuit's.
    Outside,
    /// One of the cluster's own nodes.
    Floating(u32),
}

/// Transistors as their device in the whole network, and their drain, gate, source and bulk.
pub(super) type Cluster = Vec<(u32, [Tie; 4])>;

/// A cell in one state, with these inputs driven from outside.
pub(super) struct RestingCell<'a> {
    pub network: &'a Network,
    pub levels: &'a [Option<bool>],
    pub rest: &'a Rest,
    pub driven_from_outside: usize,
    /// For each of its transistors, the device in the whole network.
    pub devices: &'a [u32],
    pub vdd: f32,
}

impl RestingCell<'_> {
    /// The clusters that draw on the supply, each with its transistors' places in the cell.
    pub(super) fn clusters(&self) -> Vec<(Cluster, Vec<u32>)> {
        let network = self.network;
        // A resistor inside a cell drops nothing at these currents.
        let wires = leaders(network.nodes, network.resistors.iter().map(|resistor| resistor.ends.map(Node::index)));
        let ties: Vec<Tie> = wires.iter().map(|&leader| self.tie(leader)).collect();
        let terminals = |place: usize| {
            let t = network.transistors[place];
            [t.drain, t.gate, t.source, t.bulk].map(|node| ties[node.index()])
        };
        // Transistors are numbered after the nodes, and joined to their floating ones.
        let count = network.transistors.len();
        let joints = (0..count).flat_map(|place| {
            let floating = terminals(place)
                .into_iter()
                .filter_map(|tie| if let Tie::Floating(node) = tie { Some(node) } else { None });
            floating.map(move |node| [node as usize, network.nodes + place])
        });
        let groups = leaders(network.nodes + count, joints);
        let mut places: Vec<usize> = (0..count).collect();
        places.sort_by_key(|&place| groups[network.nodes + place]);
        let cluster = |places: &[usize]| {
            let mut nodes = Vec::new();
            let mut renumbered = |tie: Tie| match tie {
                Tie::Floating(node) => {
                    nodes.extend((!nodes.contains(&node)).then_some(node));
                    Tie::Floating(nodes.iter().take_while(|&&known| known != node).count() as u32)
                }
                rail => rail,
            };
            let cluster: Cluster =
                places.iter().map(|&place| (self.devices[place], terminals(place).map(&mut renumbered))).collect();
            let touches = |rail: Tie| cluster.iter().any(|(_, ties)| ties.contains(&rail));
            (touches(Tie::Supply) && touches(Tie::Ground))
                .then(|| (cluster.clone(), places.iter().map(|&place| place as u32).collect()))
        };
        places.chunk_by(|a, b| groups[network.nodes + a] == groups[network.nodes + b]).filter_map(cluster).collect()
    }

    fn tie(&self, node: usize) -> Tie {
        let (share, pin) =
            (self.rest.volts[node] / self.vdd, self.network.sources.iter().position(|pin| pin.index() == node));
        let is_driven = self.levels[node].is_some() || self.network.is_rail(Node(node as u32));
        match pin {
            _ if !is_driven || (share - share.round()).abs() > ON_RAIL => Tie::Floating(node as u32),
            _ if share < 0.5 => Tie::Ground,
            Some(pin) if self.driven_from_outside >> pin & 1 == 1 => Tie::Outside,
            _ => Tie::Supply,
        }
    }
}

/// For each of `count` members, the lowest that the `joints` connect it to.
fn leaders(count: usize, joints: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..count).collect();
    for joint in joints {
        let [a, b] = joint.map(|member| leaders[member]);
        leaders.iter_mut().filter(|leader| **leader == a.max(b)).for_each(|leader| *leader = a.min(b));
    }
    leaders
}
