//! Refuses networks that the engine would get wrong.

use tailspice_netgen::{Network, Node, Polarity};

use super::partition::Groups;
use crate::Unsupported;

/// Checks all that can be checked without device tables.
pub(crate) fn validate(network: &Network) -> Result<(), Unsupported> {
    check_form(network)?;
    let mut is_source = vec![false; network.nodes];
    for &source in &network.sources {
        if network.is_rail(source) || std::mem::replace(&mut is_source[source.index()], true) {
            return Err(Unsupported::Malformed("a source is on a rail or on another source"));
        }
    }
    let unloaded = |ends: [Node; 2]| match ends.into_iter().find(|end| is_source[end.index()]) {
        Some(source) => Err(Unsupported::LoadedSource(source)),
        None => Ok(()),
    };
    let on_rails = |ends: [Node; 2]| ends.into_iter().all(|end| network.is_rail(end));
    let across = |[a, b]: [Node; 2]| (a == Node::GROUND) != (b == Node::GROUND);

    let mut wires = Groups::new(network.nodes);
    for resistor in &network.resistors {
        unloaded(resistor.ends)?;
        if on_rails(resistor.ends) && resistor.ends[0] != resistor.ends[1] {
            return Err(Unsupported::BetweenRails("a resistor".into()));
        }
        wires.join(resistor.ends[0].index(), resistor.ends[1].index());
    }
    for capacitor in &network.capacitors {
        if capacitor.ends.iter().any(|&end| end >= Node::SUPPLY && network.is_rail(end)) {
            unloaded(capacitor.ends)?;
        }
    }
    let mut driven = vec![false; network.nodes];
    for transistor in &network.transistors {
        let device = &network.devices[transistor.device as usize];
        let wants_ground = device.polarity == Polarity::N;
        if !network.is_rail(transistor.bulk) || (transistor.bulk == Node::GROUND) != wants_ground {
            return Err(Unsupported::Bulk(device.model.clone()));
        }
        let channel = [transistor.drain, transistor.source];
        unloaded(channel)?;
        let held_off = network.is_rail(transistor.gate) && (transistor.gate == Node::GROUND) == wants_ground;
        let inert = held_off || network.is_rail(transistor.gate) && !across(channel);
        if on_rails(channel) && across(channel) && !inert {
            return Err(Unsupported::BetweenRails(format!("the channel of a `{}` transistor", device.model)));
        }
        if on_rails(channel) && !inert {
            return Err(Unsupported::BetweenRails(format!("a `{}` transistor used as a capacitor", device.model)));
        }
        for end in channel {
            driven[wires.find(end.index())] = true;
        }
    }
    for node in (0..network.nodes).filter(|&node| is_source[node] || network.is_rail(Node(node as u32))) {
        driven[wires.find(node)] = true;
    }
    match network.transistors.iter().find(|transistor| !driven[wires.find(transistor.gate.index())]) {
        Some(transistor) => Err(Unsupported::Undriven(transistor.gate)),
        None => Ok(()),
    }
}

fn check_form(network: &Network) -> Result<(), Unsupported> {
    let require = |holds: bool, problem| holds.then_some(()).ok_or(Unsupported::Malformed(problem));
    let rails = Node::SUPPLY.index() + network.supplies;
    require(network.supplies > 0 && network.nodes >= rails, "it has no supply")?;
    let mut nodes = (network.transistors.iter().flat_map(|t| [t.drain, t.gate, t.source, t.bulk]))
        .chain(network.resistors.iter().flat_map(|resistor| resistor.ends))
        .chain(network.capacitors.iter().flat_map(|capacitor| capacitor.ends))
        .chain(network.sources.iter().chain(&network.probes).copied());
    require(nodes.all(|node| node.index() < network.nodes), "a node does not exist")?;
    let known = network.transistors.iter().all(|t| (t.device as usize) < network.devices.len());
    require(known, "a device does not exist")?;
    let mut values = (network.resistors.iter().map(|resistor| resistor.ohms))
        .chain(network.capacitors.iter().map(|capacitor| capacitor.farads));
    require(values.all(|value| value > 0.0 && value.is_finite()), "a resistance or capacitance is not above zero")
}
