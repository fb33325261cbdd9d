//! A move that knows which way the value rises.
//!
//! Far out in a tail, the points above a threshold lie in a thin layer beyond a nearly flat boundary. Steps
//! that are the same in every direction must be as small as that layer is thin, so chains barely move. Here the
//! half-space that holds the layer is mapped onto a whole standard normal space, where steps can be large.
//! The move is reversible whatever the direction, so a poor one costs efficiency and nothing else.

use super::stage::State;
use crate::quantiles::{normal_cdf, normal_quantile};
use crate::random::Random;

/// A direction is fitted only with this many points for each parameter.
const POINTS_EACH: usize = 4;
const FIT_STEPS: usize = 40;
/// Values this many quartile gaps from the median stand for a failure, and say nothing of the slope.
const OUTLYING: f64 = 40.0;
/// How far short of the lowest survivor the half-space starts, in the survivors' mean depth beyond it.
/// With none, the boundary would cling to that survivor, and probabilities would run high.
const MARGIN: f64 = 0.3;

/// The half-space beyond `start` along the unit vector `direction`.
pub(super) struct Guide {
    direction: Vec<f64>,
    start: f64,
    /// Its probability.
    mass: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Guide {
    /// From points that were `simulated` lately, and the `survivors` of a cut.
    pub(super) fn fit(simulated: &[State], survivors: &[State]) -> Option<Self> {
        let slope = slope(simulated)?;
        let length = dot(&slope, &slope).sqrt();
        let direction: Vec<f64> = slope.iter().map(|part| part / length).collect();
        let depths = || survivors.iter().map(|state| dot(&direction, &state.point.normals));
        let least = depths().reduce(f64::min)?;
        let start = least - MARGIN * (depths().sum::<f64>() / survivors.len() as f64 - least);
        let mass = normal_cdf(-start);
        (length.is_normal() && mass.is_normal()).then_some(Self { direction, start, mass })
    }

    /// Moves `normals` by a step of which the share `spread` is new. A point outside the half-space stays.
    pub(super) fn step(&self, normals: &mut [f64], spread: f64, random: &mut Random) {
        let depth = dot(&self.direction, normals);
        let mapped =
            Some(normal_cdf(-depth) / self.mass).filter(|share| depth > self.start && *share > 0.0 && *share < 1.0);
        let Some(mapped) = mapped.map(normal_quantile) else { return };
        let kept = (1.0 - spread * spread).sqrt();
        let new_depth = -normal_quantile(self.mass * normal_cdf(kept * mapped + spread * random.normal()));
        for value in normals.iter_mut() {
            *value = kept * *value + spread * random.normal();
        }
        let correction = new_depth - dot(&self.direction, normals);
        for (value, part) in normals.iter_mut().zip(&self.direction) {
            *value += correction * part;
        }
    }
}

/// The gradient of the plane that fits `states` best, by conjugate gradients on the normal equations.
fn slope(states: &[State]) -> Option<Vec<f64>> {
    let mut values: Vec<f64> = states.iter().map(|state| state.value).collect();
    values.sort_by(f64::total_cmp);
    let (low, high) = (*values.get(values.len() / 4)?, values[values.len() / 2]);
    let usual: Vec<&State> =
        states.iter().filter(|state| (state.value - high).abs() <= OUTLYING * (high - low)).collect();
    let (count, size) = (usual.len() as f64, usual.first()?.point.normals.len());
    if usual.len() < POINTS_EACH * (size + 1) || high == low {
        return None;
    }
    let centred = |column: Vec<f64>| {
        let mean = column.iter().sum::<f64>() / count;
        column.into_iter().map(|value| value - mean).collect::<Vec<f64>>()
    };
    let columns: Vec<Vec<f64>> =
        (0..size).map(|index| centred(usual.iter().map(|state| state.point.normals[index]).collect())).collect();
    let mut residual = centred(usual.iter().map(|state| (state.value - high) / (high - low)).collect());
    let gradient = |residual: &[f64]| columns.iter().map(|column| dot(column, residual)).collect::<Vec<f64>>();
    let (mut slope, mut search) = (vec![0.0; size], gradient(&residual));
    let mut steepness = dot(&search, &search);
    let flat = steepness * 1e-12;
    for _ in 0..FIT_STEPS {
        if steepness <= flat {
            break;
        }
        let mut change = vec![0.0; residual.len()];
        for (column, weight) in columns.iter().zip(&search) {
            change.iter_mut().zip(column).for_each(|(sum, value)| *sum += weight * value);
        }
        let length = steepness / dot(&change, &change);
        slope.iter_mut().zip(&search).for_each(|(part, step)| *part += length * step);
        residual.iter_mut().zip(&change).for_each(|(part, step)| *part -= length * step);
        let next = gradient(&residual);
        let carried = dot(&next, &next) / steepness;
        steepness *= carried;
        search.iter_mut().zip(next).for_each(|(step, part)| *step = part + carried * *step);
    }
    Some(slope)
}
