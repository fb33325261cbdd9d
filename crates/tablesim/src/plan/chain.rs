//! Recognises inverters, NAND and NOR stages by their connections, for the unrolled kernel.

use super::{NONE, Rung, Shape, Stage};

const NANDS: [Shape; 4] = [Shape::Inverter, Shape::Nand2, Shape::Nand3, Shape::Nand4];
const NORS: [Shape; 4] = [Shape::Inverter, Shape::Nor2, Shape::Nor3, Shape::Nor4];

/// The shape and rungs of a stage that is one series stack against parallel transistors on the same
/// inputs. `reverse` gives the records of a cube with its drain and source exchanged.
pub(super) fn recognise(stage: &mut Stage, mut reverse: impl FnMut(usize) -> u32) -> Option<(Shape, Box<[Rung]>)> {
    let length = stage.unknowns as usize;
    let is_nor = stage.cubes.first().is_some_and(|cube| cube.tap != NONE);
    let in_stack = |tap: u32| (tap != NONE) == is_nor;
    let shape = *if is_nor { NORS } else { NANDS }.get(length - 1)?;
    let plain = stage.shunts.is_empty() && stage.links.is_empty() && stage.couplings.is_empty();
    let counts = [stage.inputs.len(), stage.planes.len(), stage.cubes.len(), stage.outputs.len(), stage.taps.len()];
    if !plain || counts != [length, length + 1, length - 1, 1, 1] || !stage.cubes.iter().all(|cube| in_stack(cube.tap))
    {
        return None;
    }
    let output = stage.outputs[0];
    if stage.inputs.iter().any(|input| input.net == output.net) {
        return None;
    }

    let mut rungs: Vec<Rung> = Vec::with_capacity(length);
    let (mut node, mut above) = (output.node, None);
    for place in 0..length {
        let drain = node;
        let (input, series, skew) = if place == length - 1 {
            let foot = stage.planes.iter().find(|plane| plane.drain == drain && in_stack(plane.tap))?;
            (foot.input, foot.records, foot.skew)
        } else {
            let below = |&index: &usize| Some(index) != above && stage.cubes[index].channel.ends.contains(&drain);
            let index = (0..length - 1).find(below)?;
            let (cube, [first, second]) = (stage.cubes[index], stage.cubes[index].channel.ends);
            (node, above) = (if first == drain { second } else { first }, Some(index));
            if first != drain {
                // Turned for the general kernel too, so that both count the same charges.
                let turned = &mut stage.cubes[index];
                turned.records = reverse(index);
                turned.channel.ends.reverse();
                turned.channel.slots.reverse();
            }
            (cube.input, stage.cubes[index].records, cube.skew)
        };
        let parallel = (stage.planes.iter())
            .find(|plane| plane.input == input && plane.drain == output.node && !in_stack(plane.tap))?;
        let (pin, node) = (stage.first_pin + input, stage.first_unknown + drain);
        if rungs.iter().any(|rung| rung.pin == pin || rung.node == node) {
            return None;
        }
        rungs.push(Rung {
            input: stage.inputs[input as usize],
            pin,
            node,
            series,
            parallel: parallel.records,
            skews: [skew, parallel.skew],
        });
    }
    Some((shape, rungs.into()))
}
