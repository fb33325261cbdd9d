//! Reproducible random numbers.

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::quantiles::quick_normal_quantile;

/// Keeps the numbers of different phases apart, though they share a seed.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Draw,
    ConstraintCheck,
    Subset,
    Search,
    Blockade,
}

/// Turns ChaCha's raw words into variates itself, so that no upgrade of `rand` changes a run.
pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(purpose: Purpose, seed: u64, index: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&index.to_le_bytes());
        key[16] = purpose as u8;
        Self(ChaCha8Rng::from_seed(key))
    }

    /// Uniform, and strictly between 0 and 1.
    pub(crate) fn unit(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.0.next_u64()) * end as u128) >> 64) as usize
    }

    pub(crate) fn normal(&mut self) -> f64 {
        quick_normal_quantile(self.unit())
    }

    /// Between two positive numbers, with every order of magnitude as likely.
    pub(crate) fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.unit())
    }

    pub(crate) fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}
