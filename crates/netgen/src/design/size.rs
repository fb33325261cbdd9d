//! Strengthens the built-in cells that drive many pins.

use super::map::Draft;
use crate::InputError;
use crate::cell::Builtin;

/// How many pins a cell of the least strength may drive.
const PINS_FOR_EACH_DRIVE: usize = 16;

/// Goes from the outputs back, since a stronger cell is a heavier load in its turn.
pub(super) fn strengthen(draft: &mut Draft, order: &[u32]) -> Result<(), InputError> {
    let mut pins = vec![0_usize; draft.nets.len()];
    for &net in draft.instances.iter().flat_map(|instance| &instance.inputs) {
        pins[net as usize] += 1;
    }
    let mut kinds = vec![None; draft.cells.len()];
    for (&kind, &cell) in &draft.builtins {
        kinds[cell as usize] = Some(kind);
    }
    for &index in order.iter().rev() {
        let instance = &draft.instances[index as usize];
        let Some((kind, drive)) = kinds[instance.cell as usize] else { continue };
        let needed = pins[instance.outputs[0] as usize].div_ceil(PINS_FOR_EACH_DRIVE).next_power_of_two();
        if needed > drive {
            for &net in instance.inputs.iter().filter(|_| kind != Builtin::FlipFlop) {
                pins[net as usize] += needed - drive;
            }
            draft.instances[index as usize].cell = draft.builtin(kind, needed)?;
        }
    }
    Ok(())
}
