//! Moves that leave the distribution of the inputs unchanged.

use super::guide::Guide;
use crate::random::Random;
use crate::space::{Point, Space};

/// The target of Papaioannou and others (2015).
const ACCEPTED_SHARE: f64 = 0.44;
const TRIES_TO_JUDGE: usize = 16;
/// The other moves keep within reach what lies outside a guide's half-space.
const GUIDED_SHARE: f64 = 0.9;

/// Factors and parameters move in turn, as they need steps of different sizes.
#[derive(Clone, Copy)]
pub(super) enum Move {
    Factors,
    Parameters,
    Guided,
}

/// A step size that is steered toward a fixed share of accepted moves.
struct Stride {
    size: f64,
    least: f64,
    tried: usize,
    accepted: usize,
}

impl Stride {
    fn new(size: f64, least: f64) -> Self {
        Self { size: size.max(least), least, tried: 0, accepted: 0 }
    }

    fn adapt(&mut self) {
        if self.tried >= TRIES_TO_JUDGE {
            let surplus = self.accepted as f64 / self.tried as f64 - ACCEPTED_SHARE;
            self.size = (self.size * surplus.exp()).clamp(self.least, 1.0);
            (self.tried, self.accepted) = (0, 0);
        }
    }
}

pub(super) struct Kernel {
    free_factors: Vec<usize>,
    /// The chance that a factor is drawn afresh.
    refresh: Stride,
    /// The share of a parameter's deviation that is new.
    spread: Stride,
    guided_spread: Stride,
    pub(super) guide: Option<Guide>,
}

impl Kernel {
    pub(super) fn new(space: &Space) -> Self {
        let free_factors = space.free_factors();
        let one_factor = (1.0 / free_factors.len() as f64).min(1.0);
        Self {
            free_factors,
            refresh: Stride::new(0.25, one_factor),
            spread: Stride::new(0.7, 1e-6),
            guided_spread: Stride::new(0.8, 1e-6),
            guide: None,
        }
    }

    /// Whether parameters are all that moves.
    pub(super) fn is_continuous(&self) -> bool {
        self.free_factors.is_empty()
    }

    pub(super) fn propose(&self, space: &Space, from: &Point, random: &mut Random) -> (Point, Move) {
        let mut point = from.clone();
        if space.parameters().is_empty() || (!self.free_factors.is_empty() && random.chance(0.5)) {
            for &index in &self.free_factors {
                if random.chance(self.refresh.size) {
                    point.choices[index] = space.factors()[index].draw(random);
                }
            }
            return (point, Move::Factors);
        }
        if let Some(guide) = self.guide.as_ref().filter(|_| random.chance(GUIDED_SHARE)) {
            guide.step(&mut point.normals, self.guided_spread.size, random);
            return (point, Move::Guided);
        }
        // Conditional sampling (Papaioannou and others, 2015). A coordinate that would leave its
        // truncation stays put, which is the Metropolis rule for that coordinate.
        let spread = self.spread.size;
        let kept = (1.0 - spread * spread).sqrt();
        for (value, parameter) in point.normals.iter_mut().zip(space.parameters()) {
            let moved = kept * *value + spread * random.normal();
            if parameter.allows(moved) {
                *value = moved;
            }
        }
        (point, Move::Parameters)
    }

    pub(super) fn record(&mut self, kind: Move, accepted: bool) {
        let stride = match kind {
            Move::Factors => &mut self.refresh,
            Move::Parameters => &mut self.spread,
            Move::Guided => &mut self.guided_spread,
        };
        stride.tried += 1;
        stride.accepted += usize::from(accepted);
    }

    pub(super) fn adapt(&mut self) {
        self.refresh.adapt();
        self.spread.adapt();
        self.guided_spread.adapt();
    }
}
