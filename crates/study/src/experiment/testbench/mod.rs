//! An experiment on the user's own deck.

use tailspice_netgen::InputError;

use super::field::Section;
use crate::plan::Plan;
use crate::subject::testbench::TestbenchSetup;

/// Reads `[circuit]`, `[variation]` and the corners. `plan` comes with its name, seed, budgets, engine,
/// measures and the experiment file's hash, and gets the rest here. Gives a setup for each of its corners.
pub(super) fn resolve(_root: &Section, _plan: &mut Plan) -> Result<Vec<TestbenchSetup>, InputError> {
    Err(InputError::new("circuit.deck is not supported", "name a gate netlist with circuit.netlist"))
}
