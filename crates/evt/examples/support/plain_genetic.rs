//! The plainest genetic search over vector pairs, as a baseline for benchmarks.
//!
//! It needs `rand`, `rand_chacha` and `tailspice_evt`, and can be included by path.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tailspice_evt::Point;

const FIRST_GENERATION: usize = 200;
const CHILDREN: usize = 100;
const PARENTS: usize = 50;

/// The best pair, with its value, that `budget` simulations find among uniform inputs.
/// `simulate` gives the values of a batch of points, whose choices are `first * 2 + second`.
pub(crate) fn plain_genetic_search(
    inputs: usize,
    budget: usize,
    seed: u64,
    mut simulate: impl FnMut(&[Point]) -> Vec<f64>,
) -> (Point, f64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let point = |choices| Point { choices, normals: Vec::new() };
    let mut batch: Vec<Point> = (0..FIRST_GENERATION.min(budget))
        .map(|_| point((0..inputs).map(|_| rng.random_range(0..4)).collect()))
        .collect();
    let (mut parents, mut left) = (Vec::<(Point, f64)>::new(), budget);
    while !batch.is_empty() {
        left -= batch.len();
        let values = simulate(&batch);
        for (child, value) in batch.into_iter().zip(values) {
            if parents.iter().all(|parent| parent.0 != child) {
                parents.push((child, value));
            }
        }
        parents.sort_by(|a, b| b.1.total_cmp(&a.1));
        parents.truncate(PARENTS);
        batch = (0..CHILDREN.min(left)).map(|_| point(child_of(&parents, &mut rng))).collect();
    }
    parents.swap_remove(0)
}

/// Uniform crossover of one of the better half with any parent; 1.5 bits flip on average.
fn child_of(parents: &[(Point, f64)], rng: &mut ChaCha8Rng) -> Vec<u32> {
    let good = &parents[rng.random_range(0..parents.len().div_ceil(2))].0.choices;
    let any = &parents[rng.random_range(0..parents.len())].0.choices;
    let flip = 0.75 / good.len() as f64;
    let inherit = |(&good, &any): (&u32, &u32)| {
        let pair = if rng.random() { good } else { any };
        pair ^ (2 * u32::from(rng.random_bool(flip)) + u32::from(rng.random_bool(flip)))
    };
    good.iter().zip(any).map(inherit).collect()
}
