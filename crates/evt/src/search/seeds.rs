//! First guesses. Regular patterns, and ones that toggle every input, are often among the worst
//! and are never drawn by chance.

use crate::random::Random;
use crate::space::{Point, Space};

const RISE: u32 = 0b01;
const FALL: u32 = 0b10;
const TOGGLES: &[u32] = &[RISE, FALL];
const ANY_PAIR: &[u32] = &[RISE, FALL, 0b00, 0b11];

/// Regular points, simplest first. They may repeat, and may break the constraint.
pub(super) fn regular(space: &Space, random: &mut Random) -> impl Iterator<Item = Point> + use<> {
    let (space, base) = (space.clone(), space.draw_with(random));
    let base = within_box(&space, base);
    let corners = [1.0, -1.0, 0.0].map(|side| Point {
        normals: space.parameters().iter().map(|parameter| side * parameter.reach()).collect(),
        ..base.clone()
    });
    let families = [(TOGGLES, 2), (TOGGLES, 4), (TOGGLES, 3), (ANY_PAIR, 2), (TOGGLES, 5), (TOGGLES, 6)];
    let motifs = families.into_iter().flat_map(|(alphabet, period)| {
        let letter = move |code: usize, place| alphabet[code / alphabet.len().pow(place) % alphabet.len()];
        (0..alphabet.len().pow(period)).map(move |code| (0..period).map(|place| letter(code, place)).collect())
    });
    let periodic = motifs.map(move |motif: Vec<u32>| {
        let mut letters = motif.into_iter().cycle();
        with_bit_pairs(&space, base.clone(), || letters.next())
    });
    corners.into_iter().chain(periodic)
}

/// A plain draw, or one that ignores the probabilities. It may break the constraint.
pub(super) fn scattered(space: &Space, random: &mut Random) -> Point {
    if random.chance(0.25) {
        return within_box(space, space.draw_with(random));
    }
    let anywhere = Point {
        choices: space.factors().iter().map(|factor| *random.pick(factor.possible())).collect(),
        normals: (space.parameters().iter()).map(|parameter| parameter.reach() * (2.0 * random.unit() - 1.0)).collect(),
    };
    if random.chance(0.25) {
        return with_bit_pairs(space, anywhere, || Some(*random.pick(TOGGLES)));
    }
    // A lopsided mix of 00, 01, 10 and 11 gives such pairs as all ones to nearly all ones.
    let mix: Vec<u32> = (0..1 + random.below(4)).map(|_| *random.pick(ANY_PAIR)).collect();
    let share = random.unit().sqrt();
    let main = *random.pick(ANY_PAIR);
    with_bit_pairs(space, anywhere, || Some(if random.chance(share) { *random.pick(&mix) } else { main }))
}

fn with_bit_pairs(space: &Space, mut point: Point, mut next: impl FnMut() -> Option<u32>) -> Point {
    for (choice, factor) in point.choices.iter_mut().zip(space.factors()) {
        if factor.is_bit_pair() {
            *choice = next().filter(|&wanted| factor.allows(wanted)).unwrap_or(*choice);
        }
    }
    point
}

pub(super) fn within_box(space: &Space, mut point: Point) -> Point {
    for (value, parameter) in point.normals.iter_mut().zip(space.parameters()) {
        *value = value.clamp(-parameter.reach(), parameter.reach());
    }
    point
}
