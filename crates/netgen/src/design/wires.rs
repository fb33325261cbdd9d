//! Merges the nets that plain connections join, and sorts out the ports that are not signals.

use super::map::Draft;
use crate::netlist::{Net, Port};

/// Returns, for each net, the one that now stands for it: the first that was named, which is a port if any is.
pub(super) fn merge(draft: &mut Draft) -> Vec<Net> {
    let mut leaders: Vec<Net> = (0..draft.nets.len() as Net).collect();
    for &(a, b) in &draft.netlist.wires {
        let [a, b] = [a, b].map(|net| leader(&mut leaders, net));
        leaders[a.max(b) as usize] = a.min(b);
    }
    for net in 0..leaders.len() {
        leaders[net] = leaders[leaders[net] as usize];
    }
    let mut inouts = draft.netlist.inouts.clone();
    let pins = draft.instances.iter_mut().flat_map(|instance| instance.inputs.iter_mut().chain(&mut instance.outputs));
    let ports = draft.inputs.iter_mut().chain(&mut draft.outputs).chain(&mut inouts).map(|port| &mut port.net);
    let ties = draft.constants.iter_mut().chain(&mut draft.rails).map(|(net, ..)| net);
    pins.chain(ports).chain(ties).for_each(|net| *net = leaders[*net as usize]);

    // A net on a supply pin is that supply, even if the netlist calls it an input.
    let mut is_rail = vec![false; leaders.len()];
    for (net, level, place) in std::mem::take(&mut draft.rails) {
        if !std::mem::replace(&mut is_rail[net as usize], true) {
            draft.constants.push((net, level, place));
        }
    }
    draft.constants.sort_by_key(|&(net, level, _)| (net, level));
    draft.constants.dedup_by_key(|&mut (net, level, _)| (net, level));
    let mut is_read = vec![false; leaders.len()];
    draft.instances.iter().flat_map(|instance| &instance.inputs).for_each(|&net| is_read[net as usize] = true);
    let technology = draft.technology;
    let is_signal = |port: &Port| {
        !is_rail[port.net as usize]
            && (is_read[port.net as usize] || port.name == "0" || technology.rail(&port.name).is_none())
    };
    draft.inputs.retain(is_signal);
    let drivers = draft.drivers();
    for port in inouts.into_iter().filter(is_signal) {
        match (drivers[port.net as usize], is_read[port.net as usize]) {
            (Some(_), _) => draft.outputs.push(port),
            (None, true) => draft.inputs.push(port),
            (None, false) => {}
        }
    }
    leaders
}

fn leader(leaders: &mut [Net], mut net: Net) -> Net {
    while leaders[net as usize] != net {
        leaders[net as usize] = leaders[leaders[net as usize] as usize];
        net = leaders[net as usize];
    }
    net
}
