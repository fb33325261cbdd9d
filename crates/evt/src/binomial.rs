//! Exact limits that come from counting.

use crate::error::{Result, require, require_fraction};
use crate::estimate::Interval;
use crate::quantiles::BetaQuantile;

/// The probability behind `hits` in `trials`, with the limits of Clopper and Pearson (1934).
pub fn clopper_pearson(hits: u64, trials: u64, confidence: f64) -> Result<Interval> {
    require_fraction("confidence", confidence)?;
    require(trials > 0, "the number of trials", 0.0, "1 or more")?;
    require(hits <= trials, "the number of hits", hits as f64, "at most the number of trials")?;
    let (lower, upper) = probability_limits(hits, trials, confidence);
    Ok(Interval::between(hits as f64 / trials as f64, lower, upper))
}

fn probability_limits(hits: u64, trials: u64, confidence: f64) -> (f64, f64) {
    let risk = (1.0 - confidence) / 2.0;
    let (hit, missed) = (hits as f64, (trials - hits) as f64);
    let lower = if hits == 0 { 0.0 } else { BetaQuantile::new(risk).of(hit, missed + 1.0) };
    let upper = if hits == trials { 1.0 } else { BetaQuantile::new(1.0 - risk).of(hit + 1.0, missed) };
    (lower, upper)
}

/// Ranks, from 0 for the worst of `count` values, of the order statistics that bracket the level
/// at `rarity`: the mild limit, then the severe one. A sample may be too small for either.
pub(crate) fn bracketing_ranks(count: usize, rarity: f64, confidence: f64) -> (Option<usize>, Option<usize>) {
    let limits = |hits: usize| probability_limits(hits as u64, count as u64, confidence);
    // The value of rank r is passed with a probability that follows Beta(r + 1, count - r).
    let mild = first_true(count, |rank| limits(rank + 1).0 >= rarity);
    let past_severe = first_true(count, |rank| limits(rank).1 > rarity);
    ((mild < count).then_some(mild), past_severe.checked_sub(1))
}

/// The first index at which a rising condition holds, or `end`.
fn first_true(end: usize, holds: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, end);
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    low
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn ranks_are_the_tightest_that_the_binomial_allows() {
        for (count, rarity) in [(1000, 0.02), (10_000, 1e-6), (10_000, 3e-4), (600, 0.5)] {
            let passing = Binomial::new(rarity, count as u64).unwrap();
            let mild = (0..count).find(|&rank| passing.sf(rank as u64) <= 0.025);
            let severe = (0..count).rfind(|&rank| passing.cdf(rank as u64) <= 0.025);
            assert_eq!(bracketing_ranks(count, rarity, 0.95), (mild, severe));
        }
    }
}
