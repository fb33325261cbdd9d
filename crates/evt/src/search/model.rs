//! A running guess at what each coordinate adds to the value.

use crate::space::{Point, Space};

/// A factor with more choices than this is seen too thinly to learn.
const MOST_CHOICES: u32 = 256;
/// Choices interact strongly, so their effects are learned with more caution than slopes.
const CHOICE_RATE: f64 = 0.2;
const SLOPE_RATE: f64 = 0.7;

/// An additive model, learned from the differences between parents and their children.
pub(super) struct Model {
    /// By factor and choice.
    effects: Vec<Vec<f64>>,
    /// By parameter.
    pub(super) slopes: Vec<f64>,
}

impl Model {
    pub(super) fn new(space: &Space) -> Self {
        let effects = space.factors().iter().map(|factor| {
            let last = factor.possible().last().filter(|&&last| last < MOST_CHOICES);
            vec![0.0; last.map_or(0, |&last| last as usize + 1)]
        });
        Self { effects: effects.collect(), slopes: vec![0.0; space.parameters().len()] }
    }

    /// The expected gain of a move, and its squared length.
    pub(super) fn predict(&self, from: &Point, to: &Point) -> (f64, f64) {
        let (mut gain, mut length) = (0.0, 0.0);
        for (effects, (&old, &new)) in self.effects.iter().zip(from.choices.iter().zip(&to.choices)) {
            if old != new && !effects.is_empty() {
                gain += effects[new as usize] - effects[old as usize];
                length += 2.0;
            }
        }
        for (slope, (old, new)) in self.slopes.iter().zip(from.normals.iter().zip(&to.normals)) {
            gain += slope * (new - old);
            length += (new - old).powi(2);
        }
        (gain, length)
    }

    /// One step of normalised least mean squares (Nagumo and Noda, 1967).
    pub(super) fn learn(&mut self, from: &Point, to: &Point, gain: f64) {
        let (expected, length) = self.predict(from, to);
        let surprise = (gain - expected) / length.max(1e-12);
        let step = CHOICE_RATE * surprise;
        for (effects, (&old, &new)) in self.effects.iter_mut().zip(from.choices.iter().zip(&to.choices)) {
            if old != new && !effects.is_empty() {
                effects[new as usize] += step;
                effects[old as usize] -= step;
            }
        }
        for (slope, (old, new)) in self.slopes.iter_mut().zip(from.normals.iter().zip(&to.normals)) {
            *slope += SLOPE_RATE * surprise * (new - old);
        }
    }
}
