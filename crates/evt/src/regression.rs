//! A sparse linear fit, for more parameters than there are samples.

/// Passes over the residual; each finds weaker effects than the last.
const PASSES: usize = 6;

/// Values explained by a few of many independent parameters.
pub(crate) struct LinearFit {
    pub slopes: Vec<f64>,
    /// What the fit leaves of each value.
    pub residuals: Vec<f64>,
}

impl LinearFit {
    /// Gives a slope only to a parameter whose effect stands `significance` standard errors clear of the noise.
    pub(crate) fn new(rows: &[Vec<f32>], values: &[f64], significance: f64) -> Self {
        let mut fit = Self { slopes: vec![0.0; rows.first().map_or(0, Vec::len)], residuals: centred(values.to_vec()) };
        for _ in 0..PASSES {
            let noise = significance * dot(&fit.residuals, &fit.residuals).sqrt();
            let mut direction = weighted_sum(rows, &fit.residuals, |z| z);
            for (slope, step) in fit.slopes.iter().zip(&mut direction) {
                if *slope == 0.0 && step.abs() <= noise {
                    *step = 0.0;
                }
            }
            let change = centred(rows.iter().map(|row| predict(&direction, row)).collect());
            let length = dot(&change, &fit.residuals) / dot(&change, &change);
            if !length.is_finite() {
                break;
            }
            fit.slopes.iter_mut().zip(&direction).for_each(|(slope, step)| *slope += length * step);
            fit.residuals.iter_mut().zip(&change).for_each(|(residual, step)| *residual -= length * step);
        }
        fit
    }
}

pub(crate) fn predict(slopes: &[f64], row: &[f32]) -> f64 {
    slopes.iter().zip(row).map(|(slope, &z)| slope * f64::from(z)).sum()
}

/// For each parameter, the sum over the rows of its `feature` times the row's weight.
pub(crate) fn weighted_sum(rows: &[Vec<f32>], weights: &[f64], feature: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; rows.first().map_or(0, Vec::len)];
    for (row, weight) in rows.iter().zip(weights) {
        sums.iter_mut().zip(row).for_each(|(sum, &z)| *sum += weight * feature(f64::from(z)));
    }
    sums
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    values
}
