//! Checks that every net has one driver and that the logic has no loop.

use super::Instance;
use super::map::Draft;
use crate::InputError;
use crate::netlist::{Net, Place};

pub(super) fn check_drivers(draft: &Draft) -> Result<(), InputError> {
    let netlist = draft.netlist;
    if draft.instances.is_empty() {
        let hint = "check that this is the right file, and that it was saved whole";
        return Err(InputError::new("the netlist has no gates", hint).in_file(&netlist.files[0].path));
    }
    let mut driven: Vec<Option<Place>> = vec![None; draft.nets.len()];
    let ports = draft.inputs.iter().map(|port| (port.net, port.place));
    let constants = draft.constants.iter().map(|&(net, _, place)| (net, place));
    let gates = draft.instances.iter().flat_map(|instance| instance.outputs.iter().map(|&net| (net, instance.place)));
    for (net, place) in ports.chain(constants).chain(gates) {
        if let Some(first) = driven[net as usize].replace(place) {
            let message =
                format!("net `{}` is driven twice: here and on line {}", draft.nets[net as usize], first.line);
            return Err(netlist.error(place, message, "rename one of the two, or remove it"));
        }
    }
    let pins = draft.instances.iter().flat_map(|instance| instance.inputs.iter().map(|&net| (net, instance.place)));
    for (net, place) in pins.chain(draft.outputs.iter().map(|port| (port.net, port.place))) {
        if driven[net as usize].is_none() {
            let message = format!("nothing drives net `{}`", draft.nets[net as usize]);
            return Err(netlist.error(place, message, "check its spelling, declare it as an input, or add its gate"));
        }
    }
    if draft.inputs.is_empty() {
        return Err(InputError::new("the netlist has no inputs, so nothing can switch", "declare its inputs")
            .in_file(&netlist.files[0].path));
    }
    Ok(())
}

/// The nets that an instance's outputs follow at once: a flip-flop's data and clock are not among them.
fn causes<'a>(draft: &'a Draft, instance: &'a Instance) -> impl Iterator<Item = Net> + 'a {
    let clocking = draft.cells[instance.cell as usize].clocking.as_ref();
    let waits =
        move |pin: usize| clocking.is_some_and(|clocking| clocking.pin == pin || clocking.data_pins.contains(&pin));
    instance.inputs.iter().enumerate().filter(move |&(pin, _)| !waits(pin)).map(|(_, &net)| net)
}

/// The instances in an order in which signals flow, by logic depth.
pub(super) fn sort(draft: &Draft) -> Result<Vec<u32>, InputError> {
    let drivers = draft.drivers();
    let mut waiting = vec![0_u32; draft.instances.len()];
    let mut readers: Vec<Vec<u32>> = vec![Vec::new(); draft.instances.len()];
    for (index, instance) in draft.instances.iter().enumerate() {
        for driver in causes(draft, instance).filter_map(|net| drivers[net as usize]) {
            waiting[index] += 1;
            readers[driver as usize].push(index as u32);
        }
    }
    let mut order: Vec<u32> = (0..waiting.len() as u32).filter(|&index| waiting[index as usize] == 0).collect();
    let mut done = 0;
    while let Some(&next) = order.get(done) {
        done += 1;
        for &reader in &readers[next as usize] {
            waiting[reader as usize] -= 1;
            if waiting[reader as usize] == 0 {
                order.push(reader);
            }
        }
    }
    match waiting.iter().position(|&count| count > 0) {
        None => Ok(order),
        Some(stuck) => Err(describe_loop(draft, &drivers, &waiting, stuck)),
    }
}

/// Walks back from a stuck instance through stuck drivers, which must come round to one of them.
fn describe_loop(draft: &Draft, drivers: &[Option<u32>], waiting: &[u32], stuck: usize) -> InputError {
    const SHOWN: usize = 12;
    let mut seen_at = vec![None; waiting.len()];
    let mut path: Vec<Net> = Vec::new();
    let mut current = stuck;
    while seen_at[current].is_none() {
        seen_at[current] = Some(path.len());
        let mut upstream =
            causes(draft, &draft.instances[current]).filter_map(|net| Some((net, drivers[net as usize]? as usize)));
        if let Some((net, driver)) = upstream.find(|&(_, driver)| waiting[driver] > 0) {
            path.push(net);
            current = driver;
        }
    }
    let circle =
        path[seen_at[current].unwrap_or(0)..].iter().rev().filter(|&&net| (net as usize) < draft.netlist.nets.len());
    let mut names: Vec<&str> = circle.map(|&net| draft.nets[net as usize].as_str()).take(SHOWN + 1).collect();
    if names.len() > SHOWN {
        names[SHOWN] = "...";
    }
    names.extend(names.first().copied());
    let message = format!("the logic has a loop: {}", names.join(" -> "));
    draft.netlist.error(draft.instances[current].place, message, "break it, or put a flip-flop in it")
}
