//! Builds the plan from a network and its device tables.

use tailspice_netgen::{Network, Node};

use super::library::Librarian;
use super::partition::{Merged, Part, Partition, partition};
use super::stage::StageBuilder;
use super::{NONE, Net, Origins, Plan, Stage, WAVE, Wave, order, validate, wires};
use crate::Unsupported;
use crate::table::{DeviceTable, SWING};

/// The nets, and what stages need to know while they are built.
pub(super) struct Context<'a> {
    pub network: &'a Network,
    pub librarian: Librarian<'a>,
    pub origins: Origins,
    pub nets: Vec<Net>,
    /// For each node, or [`NONE`].
    pub net_of: Vec<u32>,
    pub volts_per_level: f64,
    /// How many stages there will be.
    pub stages: u32,
    /// Those of the stages built so far.
    pub unknowns: Vec<Node>,
    pub pins: u32,
    pub taps: u32,
}

impl Context<'_> {
    /// Femtocoulombs for each level.
    pub(super) fn capacitance(&self, farads: f64) -> f32 {
        (farads * 1e15 * self.volts_per_level) as f32
    }

    /// Milliamperes for each level.
    pub(super) fn conductance(&self, ohms: f64) -> f32 {
        (1e3 * self.volts_per_level / ohms) as f32
    }

    fn add_net(&mut self, node: Node, driver: u32) -> u32 {
        if self.net_of[node.index()] == NONE {
            self.net_of[node.index()] = self.nets.len() as u32;
            self.nets.push(Net { node, driver, readers: Box::default(), probe: NONE });
            self.origins.sums.push([0.0; 2]);
        }
        self.net_of[node.index()]
    }
}

pub(crate) fn build(network: &Network, tables: &[Option<DeviceTable>], supply_volts: f64) -> Result<Plan, Unsupported> {
    validate(network)?;
    if !(supply_volts > 0.0 && supply_volts.is_finite()) {
        return Err(Unsupported::Malformed("the supply is not above zero"));
    }
    let librarian = Librarian::new(network, tables)?;
    let wires = wires::reduce(network, &librarian.drives, librarian.library.speed.switching_time, supply_volts);
    let mut origins = Origins::default();
    let mut partition = partition(network, &wires, &librarian.symmetric, &mut origins);
    order::sort(&mut partition);

    let volts_per_level = supply_volts / f64::from(SWING);
    let mut context = Context {
        network,
        librarian,
        origins,
        nets: Vec::new(),
        net_of: vec![NONE; network.nodes],
        volts_per_level,
        stages: partition.parts.len() as u32,
        unknowns: Vec::new(),
        pins: 0,
        taps: 0,
    };
    let probes: Vec<Node> = network.probes.iter().map(|probe| wires.merged[probe.index()]).collect();
    let probes = find_nets(&mut context, &mut partition, &probes);
    let settling_time = settling_time(&context, &partition, supply_volts);

    let mut stages: Vec<Stage> = Vec::with_capacity(partition.parts.len());

    let mut readers = vec![Vec::new(); context.nets.len()];

    for (index, part) in (0..).zip(partition.parts) {
        let stage = StageBuilder::build(&mut context, index, &part)?;
        for input in &stage.inputs {
            readers[input.net as usize].push(index);
        }
        stages.push(stage);
    }
    for (net, readers) in context.nets.iter_mut().zip(readers) {
        net.readers = readers.into();
    }
    Ok(Plan {
        library: context.librarian.library,
        origins: context.origins,
        waves: waves(&stages),
        has_feedback: stages
            .iter()
            .any(|stage| !stage.couplings.is_empty() || stage.inputs.iter().any(|input| input.extrapolated)),
        stages,
        nets: context.nets,
        unknowns: context.unknowns,
        probes,
        network_nodes: network.nodes,
        supplies: network.supplies,
        sources: network.sources.len(),
        pins: context.pins as usize,
        taps: context.taps as usize,
        settling_time,
    })
}

fn waves(stages: &[Stage]) -> Vec<Wave> {
    let mut waves: Vec<Wave> = Vec::new();
    // For each stage, one past the last earlier stage that it reads or that reads it.
    let mut free_from = vec![0; stages.len()];
    for (index, stage) in (0..).zip(stages) {
        for input in stage.inputs.iter().filter(|input| input.driver != index) {
            if let Some(from) = free_from.get_mut(input.driver.max(index) as usize) {
                *from = (input.driver.min(index) + 1).max(*from);
            }
        }
        match waves.last_mut() {
            Some(wave) if index - wave.first < WAVE as u32 && free_from[index as usize] <= wave.first => {
                wave.members |= 1 << (index - wave.first)
            }
            _ => waves.push(Wave { first: index, members: 1 }),
        }
    }
    waves
}

/// Gives each capacitor to the later of its stages, numbers the nets, and returns the probes' nets.
fn find_nets(context: &mut Context, partition: &mut Partition, probes: &[Node]) -> Vec<u32> {
    let network = context.network;
    let part_of = &partition.part_of;
    let mut is_read = vec![false; network.nodes];
    for (mut capacitor, place) in std::mem::take(&mut partition.capacitors) {
        // Rails and sources, which have no part, wrap round to come first.
        capacitor.ends.sort_by_key(|end| part_of[end.index()].wrapping_add(1));
        let [earlier, later] = capacitor.ends.map(|end| part_of[end.index()]);
        if later != NONE {
            is_read[capacitor.ends[0].index()] |= earlier != later;
            partition.parts[later as usize].capacitors.push((capacitor, place));
        }
    }
    let gates = partition.parts.iter().flat_map(|part| &part.transistors).map(|(transistor, _)| transistor.gate);
    for node in gates.chain(probes.iter().copied()) {
        is_read[node.index()] = true;
    }
    let rails = (0..Node::SUPPLY.0 + network.supplies as u32).map(Node);
    for node in rails.chain(network.sources.iter().copied()) {
        context.add_net(node, NONE);
    }
    for (index, part) in (0..).zip(&partition.parts) {
        for &node in part.nodes.iter().filter(|node| is_read[node.index()]) {
            context.add_net(node, index);
        }
    }
    let probe = |(index, &node)| {
        let net = context.add_net(node, NONE);
        let first = &mut context.nets[net as usize].probe;
        *first = (*first).min(index);
        net
    };
    (0..).zip(probes).map(probe).collect()
}

/// A bound on the longest path: each stage gets many times what its weakest transistor needs to
/// swing its whole load, and what its wires need.
fn settling_time(context: &Context, partition: &Partition, supply_volts: f64) -> f32 {
    const MARGIN: f64 = 30.0;
    let drives = &context.librarian.drives;
    let mut femtocoulombs = vec![0.0; partition.parts.len()];
    let mut add = |node: Node, charge: f64| {
        if let Some(sum) = femtocoulombs.get_mut(partition.part_of[node.index()] as usize) {
            *sum += charge;
        }
    };
    for part in &partition.parts {
        for (transistor, Merged { count, .. }) in &part.transistors {
            let drive = drives[transistor.device as usize];
            add(transistor.gate, f64::from(drive.gate_charge) * f64::from(*count));
            add(part.nodes[0], f64::from(drive.drain_charge) * f64::from(*count));
        }
        for (capacitor, _) in &part.capacitors {
            capacitor.ends.into_iter().for_each(|end| add(end, capacitor.farads * 1e15 * supply_volts));
        }
    }
    let kilohms = |part: &Part| {
        let currents = part.transistors.iter().map(|(transistor, _)| drives[transistor.device as usize].on_current);
        let channel = currents.reduce(f32::min).map_or(0.0, |weakest| supply_volts / f64::from(weakest));
        channel + part.resistors.iter().map(|(resistor, _)| resistor.ohms * 1e-3).sum::<f64>()
    };
    let mut settled = vec![0.0; partition.parts.len()];
    for (index, part) in partition.parts.iter().enumerate() {
        let drivers = part.transistors.iter().map(|(transistor, _)| partition.part_of[transistor.gate.index()]);
        let start = drivers.filter_map(|driver| settled.get(driver as usize).copied()).fold(0.0, f64::max);
        settled[index] = start + MARGIN * kilohms(part) * femtocoulombs[index] / supply_volts;
    }
    settled.into_iter().fold(0.0, f64::max) as f32 + 1000.0 * context.librarian.library.speed.switching_time
}
