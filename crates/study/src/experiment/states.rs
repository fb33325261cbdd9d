//! Flip-flop states that logic simulation reaches from reset.

use std::collections::BTreeMap;

use tailspice_netgen::{Design, Logic, VectorPair};
use tailspice_runner::InputGroup;

use crate::population::Population;

const RESET_CYCLES: usize = 8;
const WALKS: u64 = 16;
/// Each step is a vector pair, so two cycles.
const STEPS: u64 = 512;

/// The design after some cycles from all zeros with the `reset` inputs at their levels.
pub(super) fn after_reset(design: &Design, reset: &[(usize, bool)]) -> Logic {
    let mut inputs = vec![false; design.inputs().len()];
    for &(input, level) in reset {
        inputs[input] = level;
    }
    let cleared = design.settle(&inputs, &vec![false; design.flip_flops().len()]);
    (0..if reset.is_empty() { 0 } else { RESET_CYCLES }).fold(cleared, |logic, _| design.cycle(&logic, &inputs))
}

/// The states that random walks from `start` visit, as often as they visit them.
pub(super) fn reachable(design: &Design, start: &Logic, inputs: &Population, seed: u64) -> InputGroup {
    let count = design.inputs().len();
    let mut visits: BTreeMap<Vec<bool>, f64> = BTreeMap::new();
    for walk in 0..WALKS {
        let mut logic: Option<Logic> = None;
        for step in 0..STEPS {
            // From the far end, so that no walk shares its inputs with a sample.
            let pair = inputs.pair(&inputs.space.draw(seed, u64::MAX - walk * STEPS - step));
            for vector in [&pair.first[..count], &pair.second] {
                let next =
                    logic.map_or_else(|| design.settle(vector, start.state()), |logic| design.cycle(&logic, vector));
                *visits.entry(next.state().to_vec()).or_default() += 1.0;
                logic = Some(next);
            }
        }
    }
    let table = visits.into_iter().map(|(first, weight)| (VectorPair { first, second: Vec::new() }, weight)).collect();
    InputGroup { inputs: (count..count + design.flip_flops().len()).collect(), table }
}

/// Each two vectors that follow one another, and with `start` the state that the stream has led to.
pub(super) fn replay(design: &Design, start: Option<&Logic>, stream: &[Vec<bool>]) -> Vec<VectorPair> {
    let mut logic = start.map(|start| design.settle(&stream[0], start.state()));
    let pairs = stream.windows(2).map(|vectors| {
        let first = [vectors[0].as_slice(), logic.as_ref().map_or(&[], Logic::state)].concat();
        logic = logic.as_ref().map(|logic| design.cycle(logic, &vectors[1]));
        VectorPair { first, second: vectors[1].clone() }
    });
    pairs.collect()
}
