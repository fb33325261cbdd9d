//! The ways of making a new point from good ones.

use super::model::Model;
use super::population::Population;
use super::seeds::within_box;
use crate::random::Random;
use crate::space::{Point, Space};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operator {
    /// Each coordinate from either of two parents.
    Mix,
    /// A run of neighbouring coordinates from another parent.
    Splice,
    /// What sets one member apart from another, applied to a third.
    Difference,
    /// A new choice for one factor or a few.
    Change,
    /// One change of the bit pairs in a run: both bits flipped, the vectors swapped, and so on.
    Transform,
    /// Both bits flipped at a few inputs anywhere, which keeps what toggles and what rests.
    Invert,
    /// A run copied to another place, as the bits of a bus often want the same pattern.
    Repeat,
    /// Bit pairs exchanged between inputs, which keeps the number of each kind.
    Shuffle,
    /// Noise on some parameters.
    Jitter,
    /// Some parameters moved to a face of the box.
    Corner,
    /// Some parameters moved the way the model points.
    Ascend,
}

impl Operator {
    pub(super) fn suited_to(space: &Space) -> Vec<Self> {
        let mut operators = vec![Self::Mix, Self::Splice, Self::Difference];
        let free = space.free_factors();
        if !free.is_empty() {
            operators.push(Self::Change);
        }
        if free.iter().any(|&index| space.factors()[index].is_bit_pair()) {
            operators.extend([Self::Transform, Self::Repeat, Self::Shuffle, Self::Invert]);
        }
        if !space.parameters().is_empty() {
            operators.extend([Self::Jitter, Self::Corner, Self::Ascend]);
        }
        operators
    }
}

/// What each of 00, 01, 10 and 11 becomes.
const PAIR_TRANSFORMS: [[u32; 4]; 6] = [
    [3, 2, 1, 0], // both bits flipped
    [0, 2, 1, 3], // vectors swapped
    [2, 3, 0, 1], // first bit flipped
    [1, 0, 3, 2], // second bit flipped
    [1, 1, 2, 2], // toggling, from the same first bit
    [2, 1, 2, 1], // toggling, to the same second bit
];

pub(super) struct Breeder<'a> {
    pub(super) space: &'a Space,
    pub(super) free_factors: &'a [usize],
    pub(super) population: &'a Population,
    pub(super) model: &'a Model,
    pub(super) random: &'a mut Random,
}

impl Breeder<'_> {
    /// A child inside the box, with possible choices only. It may break the constraint.
    pub(super) fn child(&mut self, operator: Operator, parent: &Point) -> Point {
        let mut child = parent.clone();
        match operator {
            Operator::Mix => self.mix(&mut child),
            Operator::Splice => self.splice(&mut child),
            Operator::Difference => self.difference(&mut child),
            Operator::Change => self.change(&mut child),
            Operator::Transform => self.transform(&mut child),
            Operator::Invert => self.invert(&mut child),
            Operator::Repeat => self.repeat(&mut child),
            Operator::Shuffle => self.shuffle(&mut child),
            Operator::Jitter => self.jitter(&mut child),
            Operator::Corner => self.corner(&mut child),
            Operator::Ascend => self.ascend(&mut child),
        }
        within_box(self.space, child)
    }

    /// The smallest kind of move, for the last climb.
    pub(super) fn neighbour(&mut self, point: &Point) -> Point {
        let mut neighbour = point.clone();
        let index = self.random.below(self.free_factors.len() + point.normals.len());
        match index.checked_sub(self.free_factors.len()) {
            Some(index) => neighbour.normals[index] += self.random.log_uniform(0.01, 10.0) * self.random.normal(),
            None => self.change_factor(&mut neighbour, self.free_factors[index]),
        }
        within_box(self.space, neighbour)
    }

    fn mix(&mut self, child: &mut Point) {
        let mate = &self.population.pick(self.random).point;
        take_half(&mut child.choices, &mate.choices, self.random);
        take_half(&mut child.normals, &mate.normals, self.random);
    }

    fn splice(&mut self, child: &mut Point) {
        let mate = &self.population.pick(self.random).point;
        let run = self.run(child.choices.len());
        child.choices[run.clone()].copy_from_slice(&mate.choices[run]);
        let run = self.run(child.normals.len());
        child.normals[run.clone()].copy_from_slice(&mate.normals[run]);
    }

    /// Differential evolution (Storn and Price, 1997), and its likeness for choices.
    fn difference(&mut self, child: &mut Point) {
        let toward = &self.population.pick(self.random).point;
        let away = &self.random.pick(&self.population.members).point;
        let weight = 0.3 + 0.6 * self.random.unit();
        for (choice, (&toward, &away)) in child.choices.iter_mut().zip(toward.choices.iter().zip(&away.choices)) {
            if toward != away && self.random.chance(weight / 2.0) {
                *choice = toward;
            }
        }
        let best = &self.population.members[0].point;
        for (index, value) in child.normals.iter_mut().enumerate() {
            *value += weight * (best.normals[index] - *value + toward.normals[index] - away.normals[index]);
        }
    }

    fn change(&mut self, child: &mut Point) {
        let most = (self.free_factors.len() as f64 / 8.0).max(4.0);
        for _ in 0..self.random.log_uniform(1.0, most) as usize {
            let index = *self.random.pick(self.free_factors);
            self.change_factor(child, index);
        }
    }

    fn change_factor(&mut self, point: &mut Point, index: usize) {
        let possible = self.space.factors()[index].possible();
        let (&last, others) = possible.split_last().expect("a factor has a choice");
        let other = *self.random.pick(others);
        point.choices[index] = if other == point.choices[index] { last } else { other };
    }

    fn transform(&mut self, child: &mut Point) {
        let table = self.random.pick(&PAIR_TRANSFORMS);
        let count = child.choices.len();
        let run = if self.random.chance(0.1) { 0..count } else { self.run(count) };
        for index in run {
            if let Some(&choice) = table.get(child.choices[index] as usize) {
                self.set_bit_pair(child, index, choice);
            }
        }
    }

    fn invert(&mut self, child: &mut Point) {
        for _ in 0..self.random.log_uniform(1.0, 6.0) as usize {
            let index = *self.random.pick(self.free_factors);
            self.set_bit_pair(child, index, child.choices[index] ^ 0b11);
        }
    }

    fn repeat(&mut self, child: &mut Point) {
        let count = child.choices.len();
        let distance = self.random.log_uniform(1.0, count as f64) as usize;
        let forward = self.random.chance(0.5);
        let run = self.run(count);
        for step in 0..run.len() {
            let (to, from) = if forward {
                (run.start + step, (run.start + step + count - distance) % count)
            } else {
                (run.end - 1 - step, (run.end - 1 - step + distance) % count)
            };
            self.set_bit_pair(child, to, child.choices[from]);
        }
    }

    fn shuffle(&mut self, child: &mut Point) {
        let most = self.free_factors.len().min(10) as f64;
        for _ in 0..self.random.log_uniform(1.0, most + 1.0) as usize {
            let [a, b] = [(); 2].map(|()| *self.random.pick(self.free_factors));
            let (at_a, at_b) = (child.choices[a], child.choices[b]);
            self.set_bit_pair(child, a, at_b);
            self.set_bit_pair(child, b, at_a);
        }
    }

    fn set_bit_pair(&self, point: &mut Point, index: usize, choice: u32) {
        let factor = &self.space.factors()[index];
        if factor.is_bit_pair() && factor.allows(choice) {
            point.choices[index] = choice;
        }
    }

    fn jitter(&mut self, child: &mut Point) {
        let size = self.random.log_uniform(0.01, 3.0);
        for index in self.some_of(child.normals.len()) {
            child.normals[index] += size * self.random.normal();
        }
    }

    fn corner(&mut self, child: &mut Point) {
        let outward = self.random.chance(0.5);
        for index in self.some_of(child.normals.len()) {
            let side = if outward { child.normals[index] } else { self.random.unit() - 0.5 };
            child.normals[index] = self.space.parameters()[index].reach().copysign(side);
        }
    }

    fn ascend(&mut self, child: &mut Point) {
        let slopes = &self.model.slopes;
        let typical = slopes.iter().map(|slope| slope.abs()).sum::<f64>() / slopes.len() as f64;
        let size = self.random.log_uniform(0.03, 30.0) / typical.max(1e-150);
        for index in self.some_of(slopes.len()) {
            child.normals[index] += size * slopes[index];
        }
    }

    /// A run of neighbouring indices; short ones are the likelier.
    fn run(&mut self, count: usize) -> std::ops::Range<usize> {
        let length = (self.random.log_uniform(2.0, count as f64 / 2.0 + 2.0) as usize).min(count);
        let start = self.random.below(count - length + 1);
        start..start + length
    }

    /// At least one index, and up to all of them.
    fn some_of(&mut self, count: usize) -> Vec<usize> {
        let share = self.random.log_uniform(0.5 / count as f64, 2.0);
        let certain = self.random.below(count);
        (0..count).filter(|&index| index == certain || self.random.chance(share)).collect()
    }
}

fn take_half<T: Copy>(own: &mut [T], other: &[T], random: &mut Random) {
    for (own, &other) in own.iter_mut().zip(other) {
        if random.chance(0.5) {
            *own = other;
        }
    }
}
