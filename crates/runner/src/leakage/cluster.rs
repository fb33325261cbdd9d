//! Splits a resting cell into the groups of transistors that leak independently.
//!
//! At rest most nodes sit on a rail. Only a node that floats, as inside a stack that is off, ties the
//! currents of its transistors together. The same few groups recur in all cells and states.

use tailspice_netgen::{Device, Network, Node, Polarity, Rest};

/// A driven node this near a rail, as a fraction of the supply, counts as on it.
const ON_RAIL: f32 = 0.02;
/// Resistances are rounded to a power of this, so that clusters recur.
pub(super) const OHMS_STEP: f64 = 1.25;

/// What a terminal is tied to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Tie {
    /// Through transistors that are on, with so many [`OHMS_STEP`]s of resistance; directly at 0.
    Ground(u8),
    /// Likewise.
    Supply(u8),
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
    /// The whole network's devices, and the ohms of each when it is on.
    pub switches: (&'a [Device], &'a [f64]),
    pub vdd: f32,
}

impl RestingCell<'_> {
    /// The clusters that draw on the supply, each with its transistors' places in the cell.
    pub(super) fn clusters(&self) -> Vec<(Cluster, Vec<u32>)> {
        let network = self.network;
        // A resistor inside a cell drops nothing at these currents.
        let wires = leaders(network.nodes, network.resistors.iter().map(|resistor| resistor.ends.map(Node::index)));
        let ties: Vec<Tie> = wires.iter().map(|&leader| self.tie(leader)).collect();
        let ohms = self.ohms_to_rails(&wires, &ties);
        let terminals = |place: usize| {
            let t = network.transistors[place];
            let [drain, gate, source, bulk] = [t.drain, t.gate, t.source, t.bulk].map(|node| ties[node.index()]);
            // On a leaky die the drop is millivolts, which a short transistor answers with percent.
            let behind = |tie: Tie, node: Node| {
                let steps = ohms[wires[node.index()]].map_or(0, |ohms| ohms.log(OHMS_STEP).round() as u8);
                match tie {
                    Tie::Ground(_) if drain != source => Tie::Ground(steps),
                    Tie::Supply(_) if drain != source => Tie::Supply(steps),
                    other => other,
                }
            };
            [behind(drain, t.drain), gate, behind(source, t.source), bulk]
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
            let ties = || cluster.iter().flat_map(|(_, ties)| ties);
            (ties().any(|tie| matches!(tie, Tie::Supply(_))) && ties().any(|tie| matches!(tie, Tie::Ground(_))))
                .then(|| (cluster.clone(), places.iter().map(|&place| place as u32).collect()))
        };
        places.chunk_by(|a, b| groups[network.nodes + a] == groups[network.nodes + b]).filter_map(cluster).collect()
    }

    /// For each node that the cell drives, roughly the resistance to its rail, by the shortest ways there.
    fn ohms_to_rails(&self, wires: &[usize], ties: &[Tie]) -> Vec<Option<f64>> {
        let (network, (devices, on_ohms)) = (self.network, self.switches);
        let mut ohms = Vec::from_iter((0..network.nodes).map(|node| network.is_rail(Node(node as u32)).then_some(0.0)));
        loop {
            let mut siemens = vec![0.0; network.nodes];
            for (t, &device) in network.transistors.iter().zip(self.devices) {
                let is_on = match ties[t.gate.index()] {
                    Tie::Floating(_) => false,
                    gate => (gate == Tie::Ground(0)) == (devices[device as usize].polarity == Polarity::P),
                };
                let [drain, source] = [t.drain, t.source].map(|node| wires[node.index()]);
                for (from, to) in [(drain, source), (source, drain)] {
                    if let (Some(before), None, true) = (ohms[from], ohms[to], is_on && ties[from] == ties[to]) {
                        siemens[to] += 1.0 / (before + on_ohms[device as usize]);
                    }
                }
            }
            if siemens.iter().all(|&siemens| siemens == 0.0) {
                return ohms;
            }
            ohms.iter_mut()
                .zip(siemens)
                .filter(|(_, siemens)| *siemens > 0.0)
                .for_each(|(ohms, siemens)| *ohms = Some(1.0 / siemens));
        }
    }

    fn tie(&self, node: usize) -> Tie {
        let (share, pin) =
            (self.rest.volts[node] / self.vdd, self.network.sources.iter().position(|pin| pin.index() == node));
        let is_driven = self.levels[node].is_some() || self.network.is_rail(Node(node as u32));
        match pin {
            _ if !is_driven || (share - share.round()).abs() > ON_RAIL => Tie::Floating(node as u32),
            _ if share < 0.5 => Tie::Ground(0),
            Some(pin) if self.driven_from_outside >> pin & 1 == 1 => Tie::Outside,
            _ => Tie::Supply(0),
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
