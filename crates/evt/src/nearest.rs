//! The most probable failing point: of those beyond a limit, the nearest to nominal.

use crate::explorer::Case;
use crate::regression::dot;
use crate::space::{Point, Space};

/// Points tried at once along a ray; three such rounds place the limit within 0.3% of its length.
const RAY_POINTS: usize = 8;
const RAY_ROUNDS: usize = 3;
const MOST_TURNS: usize = 8;
/// The step of a finite difference, in standard deviations.
const NUDGE: f64 = 0.2;
/// A turn that gains less than this fraction of the distance is the last.
const LEAST_GAIN: f64 = 0.003;

/// Moves `failing`, whose value is above `limit`, towards nominal for as long as it still fails, in
/// about `budget` simulations at most. The result has itself been simulated, and has the same choices.
///
/// It turns along the gradient as Hasofer and Lind (1974) do. Where there are too many parameters to
/// measure that, `guess` stands for it. `simulate` gives `None` for a point without a value.
pub async fn nearest_failure<E>(
    space: &Space,
    failing: Case,
    limit: f64,
    guess: &[f64],
    budget: usize,
    simulate: impl AsyncFn(&[Point]) -> Result<Vec<Option<f64>>, E>,
) -> Result<Case, E> {
    let mut walk = Walk { space, limit, simulate, best: failing, left: budget };
    walk.try_ray(&walk.best.point.normals.clone()).await?;
    walk.try_ray(guess).await?;
    let count = space.parameters().len();
    for turn in 0..MOST_TURNS {
        if walk.left < 2 * count {
            break;
        }
        let before = walk.distance();
        let gradient = walk.gradient().await?;
        walk.try_ray(&gradient).await?;
        if walk.distance() == before {
            // A full turn overshoots where the limit curves.
            let scale = before / length(&gradient);
            let between = walk.best.point.normals.iter().zip(&gradient).map(|(z, slope)| z + scale * slope);
            walk.try_ray(&Vec::from_iter(between)).await?;
        }
        if turn == 0 || walk.distance() == before {
            walk.drop_idle_parameters().await?;
        }
        if walk.distance() > before * (1.0 - LEAST_GAIN) {
            break;
        }
    }
    Ok(walk.best)
}

struct Walk<'a, F> {
    space: &'a Space,
    limit: f64,
    simulate: F,
    best: Case,
    left: usize,
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

impl<E, F: AsyncFn(&[Point]) -> Result<Vec<Option<f64>>, E>> Walk<'_, F> {
    fn distance(&self) -> f64 {
        length(&self.best.point.normals)
    }

    fn at(&self, normals: impl Iterator<Item = f64>) -> Point {
        let normals = normals.zip(self.space.parameters()).map(|(z, parameter)| parameter.nearest_allowed(z)).collect();
        Point { choices: self.best.point.choices.clone(), normals }
    }

    /// Simulates `points`, and keeps any that fails nearer than the best.
    async fn values(&mut self, points: Vec<Point>) -> Result<Vec<Option<f64>>, E> {
        self.left = self.left.saturating_sub(points.len());
        let values = (self.simulate)(&points).await?;
        for (point, value) in points.into_iter().zip(&values) {
            match *value {
                Some(value) if value > self.limit && length(&point.normals) < self.distance() => {
                    self.best = Case { point, value };
                }
                _ => {}
            }
        }
        Ok(values)
    }

    fn fails(&self, value: &Option<f64>) -> bool {
        value.is_some_and(|value| value > self.limit)
    }

    /// Looks for the first failure on the way out from nominal in `direction`.
    async fn try_ray(&mut self, direction: &[f64]) -> Result<(), E> {
        let (mut near, mut far) = (0.0, self.distance() / length(direction));
        for _ in (0..RAY_ROUNDS).take_while(|_| length(direction) > 0.0) {
            let step = (far - near) / (RAY_POINTS - 1) as f64;
            let along = |place: usize| self.at(direction.iter().map(|z| z * (near + step * place as f64)));
            let values = self.values((0..RAY_POINTS).map(along).collect()).await?;
            let Some(first @ 1..) = values.iter().position(|value| self.fails(value)) else { break };
            (near, far) = (near + step * (first - 1) as f64, near + step * first as f64);
        }
        Ok(())
    }

    /// Taken a little on the passing side, as a failing point may have no value.
    async fn gradient(&mut self) -> Result<Vec<f64>, E> {
        let inward = (1.0 - 2.0 * NUDGE / self.distance()).max(0.0);
        let base: Vec<f64> = self.best.point.normals.iter().map(|z| z * inward).collect();
        let nudge = |place: usize| -NUDGE.copysign(base[place]);
        let nudged = |moved: usize| {
            self.at(base.iter().enumerate().map(|(place, z)| z + if place == moved { nudge(place) } else { 0.0 }))
        };
        let values = self.values((0..=base.len()).map(nudged).collect()).await?;
        let passing = |place: usize| values[place].filter(|&value| value <= self.limit);
        let slope = |place| passing(place).zip(passing(base.len())).map(|(moved, base)| (moved - base) / nudge(place));
        Ok((0..base.len()).map(|place| slope(place).unwrap_or(0.0)).collect())
    }

    /// Needs no gradient, so it also serves where a value only says pass or fail.
    async fn drop_idle_parameters(&mut self) -> Result<(), E> {
        const BEYOND: f64 = 1.05;
        let base: Vec<f64> = self.best.point.normals.iter().map(|z| z * BEYOND).collect();
        let without =
            |dropped: usize| self.at(base.iter().enumerate().map(|(place, &z)| if place == dropped { 0.0 } else { z }));
        let values = self.values((0..base.len()).map(without).collect()).await?;
        let needed = base.iter().zip(&values).map(|(&z, value)| if self.fails(value) { 0.0 } else { z });
        self.try_ray(&Vec::from_iter(needed)).await
    }
}
