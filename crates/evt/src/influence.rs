//! Which parameters matter most.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require_usable};
use crate::quantiles::normal_critical;
use crate::regression::{LinearFit, centred, dot, weighted_sum};
use crate::space::Space;

/// The samples' parameters are held in memory, so many parameters get fewer samples.
const MOST_NUMBERS: usize = 30_000_000;
const FEWEST_SAMPLES: usize = 30;
/// The chance that any idle parameter is listed.
const FALSE_ALARM: f64 = 0.05;

/// What one parameter does to a value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Influence {
    /// Its place in [`Space::parameters`].
    pub parameter: usize,
    /// The change of the value for one standard deviation.
    pub slope: f64,
    /// The fraction of the value's variance that it and its square explain.
    pub share: f64,
}

/// The parameters whose effect stands clear of the noise, largest first. Each of `samples` is the
/// index of a [`Space::draw`] with `seed`, and its value.
pub fn influence(space: &Space, seed: u64, samples: &[(u64, f64)]) -> Result<Vec<Influence>> {
    let count = space.parameters().len();
    let samples = &samples[..samples.len().min(MOST_NUMBERS / (count + 32))];
    require_usable(samples.iter().map(|sample| sample.1))?;
    if count == 0 || samples.len() < FEWEST_SAMPLES {
        return Ok(Vec::new());
    }
    let row = |&(index, _): &(u64, f64)| space.draw(seed, index).normals.iter().map(|&z| z as f32).collect();
    let rows: Vec<Vec<f32>> = samples.iter().map(row).collect();
    let values = centred(samples.iter().map(|sample| sample.1).collect());
    let significance = normal_critical(1.0 - FALSE_ALARM / (2 * count) as f64);
    let fit = LinearFit::new(&rows, &values, significance);

    let ones = vec![1.0; rows.len()];
    let (squares, fourths) = (weighted_sum(&rows, &ones, |z| z * z), weighted_sum(&rows, &ones, |z| z.powi(4)));
    let bends = weighted_sum(&rows, &fit.residuals, |z| z * z);
    let squared_residuals: Vec<f64> = fit.residuals.iter().map(|residual| residual * residual).collect();
    let bend_noise = weighted_sum(&rows, &squared_residuals, |z| (z * z - 1.0).powi(2));
    let describe = |parameter: usize| {
        let (slope, bend) = (fit.slopes[parameter], bends[parameter].powi(2));
        let spread_of_square = fourths[parameter] - squares[parameter].powi(2) / rows.len() as f64;
        let bent = if bend > significance.powi(2) * bend_noise[parameter] { bend / spread_of_square } else { 0.0 };
        Influence { parameter, slope, share: (slope * slope * squares[parameter] + bent) / dot(&values, &values) }
    };
    let mut found: Vec<Influence> = (0..count).map(describe).filter(|found| found.share > 0.0).collect();
    // Sampling noise can make the parts add up to a little more than the whole.
    let whole = found.iter().map(|found| found.share).sum::<f64>().max(1.0);
    found.iter_mut().for_each(|found| found.share /= whole);
    found.sort_by(|a, b| b.share.total_cmp(&a.share));
    Ok(found)
}
