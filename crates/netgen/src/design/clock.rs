//! Finds the clock, and gives built-in flip-flops a tree to bring it to them.

use super::map::Draft;
use crate::cell::Builtin;
use crate::netlist::Net;
use crate::{InputError, suggest};

/// How many flip-flops or buffers one clock buffer feeds.
const FAN_OUT: usize = 8;

/// Returns the clock's place among the inputs.
pub(super) fn connect(draft: &mut Draft, named: Option<&str>) -> Result<Option<usize>, InputError> {
    let mut clock = named.map(|name| by_name(draft, name)).transpose()?;
    let drivers = draft.drivers();
    let mut roots: Vec<Option<Net>> = vec![None; draft.nets.len()];
    for instance in &draft.instances {
        let Some(clocking) = &draft.cells[instance.cell as usize].clocking else { continue };
        let pin = instance.inputs[clocking.pin];
        let root = *roots[pin as usize].get_or_insert_with(|| through_buffers(draft, &drivers, pin));
        let name = &draft.nets[root as usize];
        let Some(input) = draft.inputs.iter().position(|port| port.net == root) else {
            let message =
                format!("flip-flop `{}` is clocked by `{name}`, a gated, derived or constant clock", instance.name);
            return Err(draft.netlist.error(
                instance.place,
                message,
                "only one clock, from a primary input through buffers and inverters, is supported",
            ));
        };
        let first = *clock.get_or_insert(input);
        if first != input {
            let message = format!(
                "there are several clocks: flip-flop `{}` uses `{name}`, not `{}`",
                instance.name, draft.inputs[first].name
            );
            return Err(draft.netlist.error(
                instance.place,
                message,
                "only one clock is supported; analyse each clock domain by itself",
            ));
        }
    }
    if let Some(input) = clock {
        grow_tree(draft, input)?;
    }
    Ok(clock)
}

fn by_name(draft: &Draft, name: &str) -> Result<usize, InputError> {
    draft.inputs.iter().position(|port| port.name == name).ok_or_else(|| {
        InputError::new(
            format!("the clock `{name}` is not an input of the netlist"),
            suggest(name, draft.inputs.iter().map(|port| port.name.as_str())),
        )
    })
}

/// The net that `net` is a buffered or inverted copy of.
fn through_buffers(draft: &Draft, drivers: &[Option<u32>], mut net: Net) -> Net {
    // A ring of inverters is reported later, as a loop.
    for _ in 0..draft.instances.len() {
        match drivers[net as usize].map(|driver| draft.instances[driver as usize].inputs.as_slice()) {
            Some(&[input]) => net = input,
            _ => break,
        }
    }
    net
}

/// Puts buffers, all paths equally deep, between the clock and the built-in flip-flops right on it.
fn grow_tree(draft: &mut Draft, input: usize) -> Result<(), InputError> {
    let Some(&flip_flop) = draft.builtins.get(&(Builtin::FlipFlop, 1)) else { return Ok(()) };
    let (clock, place) = (draft.inputs[input].net, draft.inputs[input].place);
    let on_clock =
        |index: &usize| draft.instances[*index].cell == flip_flop && draft.instances[*index].inputs[1] == clock;
    let mut sinks: Vec<(usize, usize)> = (0..draft.instances.len()).filter(on_clock).map(|index| (index, 1)).collect();
    let mut is_leaves = true;
    while sinks.len() > usize::from(!std::mem::take(&mut is_leaves)) {
        let mut buffers = Vec::new();
        for group in sinks.chunks(sinks.len().div_ceil(sinks.len().div_ceil(FAN_OUT))) {
            let [inverted, restored] =
                ["clock (inverted)", "clock (buffered)"].map(|name| draft.add_net(name.to_owned()));
            buffers.push((draft.instances.len(), 0));
            draft.place(Builtin::INVERTER, "clock_tree", place, &[clock], inverted)?;
            draft.place(Builtin::INVERTER, "clock_tree", place, &[inverted], restored)?;
            // A clock edge must be sharper than a signal's.
            let strong = draft.builtin(Builtin::INVERTER, group.len().div_ceil(2).next_power_of_two())?;
            draft.instances.last_mut().into_iter().for_each(|buffer| buffer.cell = strong);
            for &(sink, pin) in group {
                draft.instances[sink].inputs[pin] = restored;
            }
        }
        sinks = buffers;
    }
    Ok(())
}
