//! A checked sample, seen on the scale where higher is worse.

use crate::error::{Error, Result, require_usable};
use crate::settings::{Settings, Tail};

pub(crate) struct Sample<'a> {
    /// In generation order, with the user's sign.
    pub(crate) values: &'a [f64],
    pub(crate) tail: Tail,
    /// The worst quarter and one more, oriented, worst first. No fit looks deeper.
    pub(crate) top: Vec<f64>,
    /// How many values were drawn.
    draws: usize,
}

impl<'a> Sample<'a> {
    pub(crate) fn new(values: &'a [f64], settings: &Settings) -> Result<Self> {
        settings.validate()?;
        require_usable(values.iter().copied())?;
        if values.is_empty() {
            return Err(Error::Empty);
        }
        let mut top = worst_first_up_to(values, settings.tail, values.len() / 4);
        top.shrink_to_fit();
        top.sort_unstable_by(|a, b| b.total_cmp(a));
        Ok(Self { values, tail: settings.tail, top, draws: values.len() })
    }

    /// A sample of which only the `worst` values, oriented, are known.
    pub(crate) fn worst_of(worst: &'a [f64], draws: usize, tail: Tail) -> Self {
        let mut top = worst.to_vec();
        top.sort_unstable_by(|a, b| b.total_cmp(a));
        Self { values: worst, tail, top, draws }
    }

    pub(crate) fn len(&self) -> usize {
        self.draws
    }

    pub(crate) fn worst(&self) -> f64 {
        self.top[0]
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.len() > 1 && self.values.iter().all(|&value| value == self.values[0])
    }

    /// The oriented value of this rank, from 0 for the worst.
    pub(crate) fn ranked(&self, rank: usize) -> f64 {
        match self.top.get(rank) {
            Some(&value) => value,
            None => worst_first_up_to(self.values, self.tail, rank)[rank],
        }
    }

    /// The oriented maximum of each complete block, in generation order.
    pub(crate) fn block_maxima(&self, size: usize) -> impl Iterator<Item = f64> {
        self.values
            .chunks_exact(size)
            .map(|block| block.iter().map(|&value| self.tail.orient(value)).fold(f64::NEG_INFINITY, f64::max))
    }
}

/// The values of ranks 0 to `rank`; only the last is in its place.
fn worst_first_up_to(values: &[f64], tail: Tail, rank: usize) -> Vec<f64> {
    let mut oriented: Vec<f64> = values.iter().map(|&value| tail.orient(value)).collect();
    oriented.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
    oriented.truncate(rank + 1);
    oriented
}
