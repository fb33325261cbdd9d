//! Matches a SPEF file's nets and pins to a design's.

use std::collections::{HashMap, HashSet};

use super::read::{NodeName, SpefNet};
use super::{Tap, Wire};
use crate::Design;
use crate::netlist::Net;

/// A smaller resistor is a short circuit, and would only make the equations stiff.
const SHORT_OHMS: f64 = 1e-3;

type Bound = (Vec<Option<Wire>>, HashMap<(u32, u32), u32>, Vec<String>);

/// A pin in the design: its instance's place and, unless it is an output, its own.
struct Terminal {
    name: NodeName,
    instance: u32,
    input: Option<u32>,
}

pub(super) fn bind(nets: &[SpefNet], design: &Design, lumped: bool) -> Bound {
    let terminals = terminals(design);
    let by_pin: HashMap<&NodeName, Net> =
        terminals.iter().zip(0..).flat_map(|(pins, net)| pins.iter().map(move |pin| (&pin.name, net))).collect();
    let by_name: HashMap<&str, Net> =
        design.nets.iter().map(String::as_str).zip(design.leaders.iter().copied()).collect();
    let mut described: Vec<Option<&SpefNet>> = vec![None; design.nets.len()];
    let [mut unknown, mut altered, mut broken, mut doubled] = [const { Vec::new() }; 4];
    for spef in nets {
        // Tools rename nets freely, so the pins decide where the name does not.
        match by_name.get(spef.name.as_str()).or_else(|| spef.connections.iter().find_map(|pin| by_pin.get(pin))) {
            Some(&net) if !terminals[net as usize].iter().any(|pin| pin.input.is_none()) => {}
            Some(&net) if described[net as usize].is_none() => described[net as usize] = Some(spef),
            _ => unknown.push(spef.name.as_str()),
        }
    }

    let mut wires: Vec<Option<Wire>> = vec![None; design.nets.len()];
    let mut pins = HashMap::new();
    let mut nodes: HashMap<&NodeName, Tap> = HashMap::new();
    let outputs: HashSet<&str> = design.outputs().collect();
    for (spef, net) in described.iter().zip(0..).filter_map(|(spef, net)| Some(((*spef)?, net))) {
        let (own, listed) = (&terminals[net as usize], HashSet::<&NodeName>::from_iter(&spef.connections));
        let has_stranger = spef.connections.iter().any(|pin| by_pin.get(pin).is_some_and(|&other| other != net));
        let matches = !has_stranger && own.iter().all(|pin| listed.contains(&pin.name));
        altered.extend((!matches && !listed.is_empty()).then_some(spef.name.as_str()));
        let driver = own
            .iter()
            .find(|pin| pin.input.is_none())
            .and_then(|pin| listed.get(&pin.name).copied())
            .filter(|_| matches && !lumped);
        let (mut wire, numbers) = tree(spef, driver);
        let is_cut_off = |pin: &Terminal| !numbers.contains_key(&pin.name);
        let is_broken = driver.is_some() && !spef.resistors.is_empty() && own.iter().any(is_cut_off);
        broken.extend(is_broken.then_some(spef.name.as_str()));
        doubled.extend((spef.total_has_pins && spef.capacitors.is_empty()).then_some(spef.name.as_str()));
        let at = |name: &NodeName| numbers.get(name).copied().unwrap_or(0);
        pins.extend(own.iter().filter_map(|pin| Some(((pin.instance, pin.input?), at(&pin.name)))));
        wire.port =
            spef.connections.iter().find(|(name, pin)| pin.is_none() && outputs.contains(name.as_str())).map_or(0, at);
        let named = spef.connections.iter().chain(spef.resistors.iter().flat_map(|(ends, _)| ends));
        nodes.extend(
            named
                .chain(spef.capacitors.iter().filter(|(_, other, _)| other.is_none()).map(|(node, ..)| node))
                .map(|name| (name, (net, at(name)))),
        );
        wires[net as usize] = Some(wire);
    }

    // Both of its nets list a coupling capacitor, as a rule, and it must count once.
    let mut listed_by: HashMap<[&NodeName; 2], Net> = HashMap::new();
    for (net, (spef, wire)) in (0..).zip(described.iter().zip(&mut wires)) {
        let Some((spef, wire)) = spef.zip(wire.as_mut()) else { continue };
        let mut merged: HashMap<(u32, Option<Tap>), f64> = HashMap::new();
        merged.extend(spef.capacitors.is_empty().then_some(((0, None), spef.total)));
        for (first, second, farads) in &spef.capacitors {
            let mut ends = [nodes.get(first).copied(), second.as_ref().and_then(|second| nodes.get(second).copied())];
            if ends[1].is_some_and(|(owner, _)| owner == net) {
                ends.reverse();
            }
            let near = ends[0].filter(|(owner, _)| *owner == net).map_or(0, |(_, node)| node);
            let far = ends[1].filter(|&(owner, _)| !lumped || owner == net);
            let is_counted = second
                .as_ref()
                .filter(|_| far.is_some())
                .is_some_and(|second| *listed_by.entry([first.min(second), first.max(second)]).or_insert(net) != net);
            if !is_counted && far != Some((net, near)) {
                *merged.entry((near, far)).or_default() += farads;
            }
        }
        wire.capacitors = merged
            .into_iter()
            .filter(|(_, farads)| *farads > 0.0)
            .map(|((near, far), farads)| (near, far, farads))
            .collect();
        wire.capacitors.sort_by_key(|&(near, far, _)| (near, far));
    }

    let is_wired = |net: usize| {
        net < design.named_nets && terminals[net].len() > 1 && terminals[net].iter().any(|pin| pin.input.is_none())
    };
    let missing: Vec<&str> = (0..wires.len())
        .filter(|&net| wires[net].is_none() && is_wired(net))
        .map(|net| design.nets[net].as_str())
        .collect();
    let reports = [
        (unknown, "in the SPEF file but not in the netlist, and left out"),
        (altered, "on other pins in the SPEF file than in the netlist, and lumped"),
        (broken, "in pieces that no resistor joins, and tied together at the driver"),
        (doubled, "given only as a total with the pins' capacitance, which then counts twice"),
        (missing, "not in the SPEF file, and given the default wire load"),
    ];
    (
        wires,
        pins,
        reports.into_iter().filter(|(names, _)| !names.is_empty()).map(|(names, what)| report(&names, what)).collect(),
    )
}

fn report(names: &[&str], what: &str) -> String {
    const LISTED: usize = 10;
    let more = if names.len() > LISTED { ", ..." } else { "" };
    format!(
        "{} {} {what}: {}{more}",
        names.len(),
        if names.len() == 1 { "net is" } else { "nets are" },
        names[..names.len().min(LISTED)].join(", ")
    )
}

/// Each net's pins, named as a SPEF file would. A primary input's driver is its port.
fn terminals(design: &Design) -> Vec<Vec<Terminal>> {
    let mut terminals: Vec<Vec<Terminal>> = design.nets.iter().map(|_| Vec::new()).collect();
    for (instance, index) in design.instances.iter().zip(0..) {
        let cell = &design.cells[instance.cell as usize].schematic;
        let inputs = instance.inputs.iter().zip(&cell.inputs).zip((0..).map(Some)).filter(|_| !instance.is_driver);
        for ((&net, pin), input) in
            inputs.chain(instance.outputs.iter().zip(&cell.outputs).map(|output| (output, None)))
        {
            let name = (instance.name.clone(), (!instance.is_driver).then(|| pin.clone()));
            terminals[net as usize].push(Terminal { name, instance: index, input });
        }
    }
    terminals
}

/// The resistors that can be reached from `driver`, and the node of each name. Any other name is at node 0.
fn tree<'a>(spef: &'a SpefNet, driver: Option<&'a NodeName>) -> (Wire, HashMap<&'a NodeName, u32>) {
    let mut neighbours: HashMap<&NodeName, Vec<(&NodeName, f64)>> = HashMap::new();
    for ([a, b], ohms) in &spef.resistors {
        neighbours.entry(a).or_default().push((b, *ohms));
        neighbours.entry(b).or_default().push((a, *ohms));
    }
    let mut wire = Wire { nodes: 1, ..Wire::default() };
    let mut numbers: HashMap<&NodeName, u32> = driver.map(|driver| (driver, 0)).into_iter().collect();
    let mut pending = Vec::from_iter(driver);
    while let Some(name) = pending.pop() {
        for &(next, ohms) in neighbours.get(name).into_iter().flatten() {
            if !numbers.contains_key(next) {
                wire.nodes += u32::from(ohms >= SHORT_OHMS);
                numbers.insert(next, if ohms >= SHORT_OHMS { wire.nodes - 1 } else { numbers[name] });
                pending.push(next);
            }
        }
    }
    let resistors = spef
        .resistors
        .iter()
        .filter_map(|([a, b], ohms)| Some(([*numbers.get(a)?, *numbers.get(b)?], ohms.max(SHORT_OHMS))));
    wire.resistors = resistors.filter(|([a, b], _)| a != b).collect();
    (wire, numbers)
}
