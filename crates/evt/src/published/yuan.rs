//! Yuan, Teng and Kang (1996): limits on the mean from a band around the empirical distribution.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::Average;
use crate::estimate::Interval;
use crate::quantiles::BetaQuantile;
use crate::settings::Settings;

const FIRST_LOOK: usize = 64;
const STRIDE: usize = 32;
/// A mean near zero never meets a relative tolerance, so a summary gives up here.
pub(crate) const MOST_VALUES: usize = 200_000;
/// Each time the rule is asked it takes its early looks again, so their edges are kept: 2 MB at most.
const LONGEST_KEPT_EDGE: usize = 4096;

/// Runs the rule on at most `most` values. Also gives the count at which it would look next.
pub(crate) fn estimate(values: &[f64], settings: &Settings, most: usize) -> (Average, usize) {
    let confidence = settings.published_confidence.unwrap_or(0.99);
    let available = values.len().min(most) / STRIDE * STRIDE;
    if available < FIRST_LOOK {
        return (Average::too_few(confidence), FIRST_LOOK);
    }
    let mut planned = FIRST_LOOK;
    loop {
        let used = &values[..planned.min(available)];
        let mean = band_limits(used, confidence, settings.physical_bound);
        let (half, allowed) = (mean.half_width().unwrap_or(f64::MAX), settings.allowed_error(mean.estimate));
        if used.len() == planned {
            planned = next_look(planned, half / allowed);
        }
        if half <= allowed || used.len() == available {
            return (Average::of(used, mean, half <= allowed, confidence), planned);
        }
    }
}

/// The paper looks after every 32 draws. The band narrows about as 1/√n and at best as 1/n, so
/// the looks before √shortfall times as many draws cannot succeed and are passed over.
fn next_look(count: usize, shortfall: f64) -> usize {
    let hopeless_until = (count as f64 * shortfall.sqrt().min(2.0)) as usize;
    (hopeless_until / STRIDE * STRIDE).max(count + STRIDE)
}

fn band_limits(values: &[f64], confidence: f64, physical_bound: Option<f64>) -> Interval {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let count = sorted.len();
    let floor = sorted[0].min(0.0);
    let ceiling = physical_bound.map_or(sorted[count - 1], |bound| bound.max(sorted[count - 1]));

    // The band is symmetric, so one edge serves both limits.
    let (mut lower, mut upper, mut covered) = (0.0, 0.0, 0.0);
    for ((rising, falling), &edge) in sorted.iter().zip(sorted.iter().rev()).zip(band_edge(count, confidence).iter()) {
        upper += rising * (edge - covered);
        lower += falling * (edge - covered);
        covered = edge;
    }
    let mean = sorted.iter().sum::<f64>() / count as f64;
    Interval::between(mean, lower + floor * (1.0 - covered), upper + ceiling * (1.0 - covered))
}

/// The lower limit of the cdf at each value. At the i-th smallest it follows Beta(i, n - i + 1).
fn band_edge(count: usize, confidence: f64) -> Rc<[f64]> {
    /// By count, and the bits of the confidence.
    type Edges = HashMap<(usize, u64), Rc<[f64]>>;
    thread_local! {
        static KNOWN: RefCell<Edges> = RefCell::default();
    }
    let quantile = BetaQuantile::new((1.0 - confidence) / 2.0);
    let compute = || (0..count).map(|index| quantile.of((index + 1) as f64, (count - index) as f64)).collect();
    if count > LONGEST_KEPT_EDGE {
        return compute();
    }
    KNOWN.with_borrow_mut(|known| Rc::clone(known.entry((count, confidence.to_bits())).or_insert_with(compute)))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn passing_over_hopeless_looks_stops_where_the_paper_does() {
        let settings = Settings { tolerance: Some(0.1), ..Settings::default() };
        for seed in 0..20 {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let mut exponential = || -rng.random::<f64>().ln();
            let values: Vec<f64> = (0..3000).map(|_| 1.0 + exponential()).collect();
            let every_look = (FIRST_LOOK..values.len()).step_by(STRIDE).find(|&count| {
                let mean = band_limits(&values[..count], 0.99, None);
                mean.half_width().unwrap() <= 0.1 * mean.estimate
            });
            assert_eq!(Some(estimate(&values, &settings, usize::MAX).0.samples), every_look);
        }
    }
}
