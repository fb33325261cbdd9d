//! From independent standard normals to the number that fills a hole.

use statrs::distribution::{ContinuousCDF, Normal};

/// What is made of a standard normal before it is scaled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Normal,
    /// The normal within this many sigmas that has the same quantile.
    Truncated(f64),
    /// From -1 to 1.
    Uniform,
    Sign,
}

/// How the scaled draw acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Shift,
    /// One plus the draw.
    Factor,
    /// The same, for what cannot be negative.
    PositiveFactor,
    Exponential,
}

#[derive(Clone, Debug)]
pub(super) struct Law {
    /// What it varies, for a message.
    pub name: String,
    /// The weight of each coordinate.
    pub terms: Vec<(usize, f64)>,
    pub shape: Shape,
    pub scale: f64,
    pub action: Action,
}

impl Law {
    pub(super) fn value(&self, normals: &[f64]) -> f64 {
        let z: f64 = self.terms.iter().map(|&(coordinate, weight)| weight * normals[coordinate]).sum();
        let normal = Normal::standard();
        // Working from the nearer tail keeps its digits.
        let beyond = || normal.cdf(-z.abs());
        let shaped = match self.shape {
            Shape::Normal => z,
            _ if z == 0.0 => 0.0,
            Shape::Truncated(sigmas) => {
                let cut = normal.cdf(-sigmas);
                -z.signum() * normal.inverse_cdf(cut + beyond() * (1.0 - 2.0 * cut))
            }
            Shape::Uniform => z.signum() * (1.0 - 2.0 * beyond()),
            Shape::Sign => z.signum(),
        };
        match self.action {
            Action::Shift => self.scale * shaped,
            Action::Factor | Action::PositiveFactor => 1.0 + self.scale * shaped,
            Action::Exponential => (self.scale * shaped).exp(),
        }
    }
}

/// The lower triangle whose product with its transpose is `correlation`; nothing if no variables can be so
/// correlated. A variable that others determine gets a zero on the diagonal.
pub(super) fn cholesky(correlation: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    const NOTHING: f64 = 1e-9;
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for (own, wanted) in correlation.iter().enumerate() {
        let mut row = Vec::new();
        for (column, earlier) in rows.iter().enumerate() {
            let rest = wanted[column] - row.iter().zip(earlier).map(|(a, b)| a * b).sum::<f64>();
            row.push(if earlier[column] > 0.0 {
                rest / earlier[column]
            } else {
                (rest.abs() < NOTHING).then_some(0.0)?
            });
        }
        let rest = wanted[own] - row.iter().map(|weight| weight * weight).sum::<f64>();
        row.push(if rest > NOTHING { rest.sqrt() } else { (rest > -NOTHING).then_some(0.0)? });
        rows.push(row);
    }
    Some(rows)
}
