//! Recognises inverters, NAND and NOR stages by their connections, for the unrolled kernel.

use super::{Branch, Cube, NONE, Plane, Shape, Stage};

/// The longest stack that has a kernel of its own.
const LONGEST: usize = 4;

/// If the stage is one series stack against parallel transistors on the same inputs, says so, and
/// lists its transistors as that kernel expects them: `planes[j]` and `cubes[j]` share the input
/// `j` places from the output, and the last plane ends the stack. Cubes point away from the output.
///
/// `reverse` gives the records of a cube with its drain and source exchanged.
pub(super) fn recognise(stage: &mut Stage, mut reverse: impl FnMut(usize) -> u32) {
    let length = stage.unknowns as usize;
    let plain = stage.shunts.is_empty() && stage.links.is_empty() && stage.couplings.is_empty();
    let counts = [stage.inputs.len(), stage.planes.len(), stage.cubes.len(), stage.outputs.len(), stage.taps.len()];
    if length > LONGEST || !plain || counts != [length, length + 1, length - 1, 1, 1] {
        return;
    }
    let output = stage.outputs[0].node;
    let mut path: Vec<(usize, bool)> = Vec::new();
    let mut end = output;
    while path.len() < length - 1 {
        let unused = |index: &usize| path.iter().all(|(used, _)| used != index);
        let Some(index) = (0..length - 1).filter(unused).find(|&index| stage.cubes[index].channel.ends.contains(&end))
        else {
            return;
        };
        let [drain, source] = stage.cubes[index].channel.ends;
        path.push((index, drain != end));
        end = if drain == end { source } else { drain };
    }
    let is_nor = stage.cubes.first().is_some_and(|cube| cube.tap != NONE);
    let in_stack = |tap: u32| (tap != NONE) == is_nor;
    let Some(&foot) = stage.planes.iter().find(|plane| plane.drain == end && in_stack(plane.tap)) else {
        return;
    };
    let inputs: Vec<u32> = path.iter().map(|&(index, _)| stage.cubes[index].input).chain([foot.input]).collect();
    let opposite = |&input: &u32| {
        stage.planes.iter().find(|plane| plane.input == input && plane.drain == output && !in_stack(plane.tap)).copied()
    };
    let Some(mut planes) = inputs.iter().map(opposite).collect::<Option<Vec<Plane>>>() else {
        return;
    };
    let distinct = (0..length as u32).all(|input| inputs.contains(&input));
    if !distinct || !stage.cubes.iter().all(|cube| in_stack(cube.tap)) {
        return;
    }

    planes.push(foot);
    stage.planes = planes.into();
    let oriented = |(index, backwards): (usize, bool)| {
        let cube = stage.cubes[index];
        let Branch { ends: [a, b], slots: [ab, ba] } = cube.channel;
        match backwards {
            true => Cube { records: reverse(index), channel: Branch { ends: [b, a], slots: [ba, ab] }, ..cube },
            false => cube,
        }
    };
    stage.cubes = path.into_iter().map(oriented).collect();
    stage.shape = if is_nor { Shape::Nor(length as u8) } else { Shape::Nand(length as u8) };
}
