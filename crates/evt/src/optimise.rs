//! One-dimensional maximisation and root finding.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentOpt;

struct Negated<F>(F);

impl<F: Fn(f64) -> f64> CostFunction for Negated<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, argmin::core::Error> {
        Ok(-(self.0)(*x))
    }
}

/// Where in `[low, high]` a function with one peak is highest. Ends and `known` also compete,
/// as Brent's method never tries the ends and a likelihood may rise all the way to one.
pub(crate) fn refine_peak(f: impl Fn(f64) -> f64, low: f64, high: f64, known: f64) -> f64 {
    let solver = BrentOpt::new(low, high).set_tolerance(f64::EPSILON.sqrt(), 1e-9);
    let found = Executor::new(Negated(&f), solver)
        .configure(|state| state.max_iters(100))
        .run()
        .ok()
        .and_then(|result| result.state().get_best_param().copied());
    let candidates = [low, high, found.unwrap_or(known), known];
    candidates[index_of_highest(candidates.map(&f))]
}

/// Where a function is highest: the best point of a grid, refined between its neighbours.
pub(crate) fn maximise_over(f: impl Fn(f64) -> f64, grid: &[f64]) -> f64 {
    let best = index_of_highest(grid.iter().map(|&x| f(x)));
    let (low, high) = neighbours(grid, best);
    refine_peak(f, low, high, grid[best])
}

pub(crate) fn neighbours(grid: &[f64], index: usize) -> (f64, f64) {
    (grid[index.saturating_sub(1)], grid[(index + 1).min(grid.len() - 1)])
}

/// The first highest value; NaN never wins.
pub(crate) fn index_of_highest(values: impl IntoIterator<Item = f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, value) in values.into_iter().enumerate() {
        if value > best.1 {
            best = (index, value);
        }
    }
    best.0
}

/// The last point on the way from `inside` to `outside` at which a condition holds.
pub(crate) fn boundary(holds: impl Fn(f64) -> bool, mut inside: f64, mut outside: f64) -> f64 {
    for _ in 0..56 {
        let middle = inside.midpoint(outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

pub(crate) fn even_grid(low: f64, high: f64, points: usize) -> Vec<f64> {
    let step = (high - low) / (points - 1) as f64;
    (0..points).map(|index| low + step * index as f64).collect()
}
