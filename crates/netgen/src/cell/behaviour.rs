//! Finds out whether a cell is a gate or a flip-flop, and the level of its nodes in every state.

use std::collections::VecDeque;

use super::switches::Switches;
use super::{Clocking, Schematic};
use crate::InputError;

const MOST_INPUTS: usize = 12;

type Levels = Vec<Vec<Option<bool>>>;

pub(super) fn explore(cell: &Schematic) -> Result<(Levels, Option<Clocking>), InputError> {
    let unsupported = |what: &str| {
        InputError::new(
            format!("cell `{}` {what}", cell.name),
            "only logic gates and edge-triggered flip-flops are supported; map the design without this cell",
        )
    };
    if cell.inputs.len() > MOST_INPUTS {
        return Err(unsupported(&format!("has more than {MOST_INPUTS} inputs")));
    }
    let patterns = 1 << cell.inputs.len();
    let fresh: Vec<Switches> = (0..patterns).map(|inputs| Switches::unknown(cell).settle(cell, inputs)).collect();
    if fresh.iter().all(|switches| switches.is_resolved(cell)) {
        return Ok((fresh.iter().map(Switches::levels).collect(), None));
    }
    let states = reachable_states(cell, &fresh)
        .ok_or_else(|| unsupported("leaves an output undriven, as a tri-state cell does"))?;
    let clocking = clocking(cell, &states).ok_or_else(|| unsupported("is a latch or a clock gate"))?;
    Ok((states.iter().map(Switches::levels).collect(), Some(clocking)))
}

/// The stored bit is what the first output shows.
fn stored(cell: &Schematic, switches: &Switches) -> bool {
    switches.charge[cell.output(0).index()] == Some(true)
}

/// Every state that changing one input at a time can reach. A state that a set or clear input rules
/// out is replaced by the one that it forces.
fn reachable_states(cell: &Schematic, fresh: &[Switches]) -> Option<Vec<Switches>> {
    let (pins, patterns) = (cell.inputs.len(), fresh.len());
    let pulsed = |inputs: usize, pin: usize| {
        let twice = [inputs ^ 1 << pin, inputs, inputs ^ 1 << pin, inputs];
        (inputs, twice.into_iter().fold(fresh[inputs].clone(), |now, next| now.settle(cell, next)))
    };
    let mut starts = (0..patterns)
        .flat_map(|inputs| (0..pins).map(move |pin| (inputs, pin)))
        .map(|(inputs, pin)| pulsed(inputs, pin));
    let mut pending = VecDeque::from([starts.find(|(_, switches)| switches.is_resolved(cell))?]);
    let mut states: Vec<Option<Switches>> = vec![None; 2 * patterns];
    while let Some((inputs, switches)) = pending.pop_front() {
        if !switches.is_resolved(cell) {
            return None;
        }
        let slot = &mut states[inputs | usize::from(stored(cell, &switches)) << pins];
        if slot.is_none() {
            pending
                .extend((0..pins).map(|pin| inputs ^ 1 << pin).map(|next| (next, switches.clone().settle(cell, next))));
            *slot = Some(switches);
        }
    }
    (0..2 * patterns).map(|state| states[state].clone().or_else(|| states[state ^ patterns].clone())).collect()
}

/// The clock is the pin whose edge can change the stored bit between two patterns that both hold it.
fn clocking(cell: &Schematic, states: &[Switches]) -> Option<Clocking> {
    let (pins, patterns) = (cell.inputs.len(), states.len() / 2);
    let holds = |state: usize| stored(cell, &states[state]) != stored(cell, &states[state ^ patterns]);
    let after =
        |state: usize, pin: usize| stored(cell, &states[state].clone().settle(cell, (state % patterns) ^ 1 << pin));
    let mut edges = (0..states.len()).flat_map(|state| (0..pins).map(move |pin| (state, pin)));
    let (state, pin) = edges.find(|&(state, pin)| {
        holds(state) && holds(state ^ 1 << pin) && after(state, pin) != stored(cell, &states[state])
    })?;
    let next: Vec<bool> = (0..states.len()).map(|state| after(state, pin)).collect();
    let is_captured =
        |other: &usize| *other != pin && (0..patterns).all(|state| holds(state) == holds(state ^ 1 << other));
    Some(Clocking { pin, rising: state >> pin & 1 == 0, data_pins: (0..pins).filter(is_captured).collect(), next })
}
