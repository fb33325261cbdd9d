//! The paper's model of one cell in one state.

use crate::error::{Result, require_count, require_usable};
use crate::least_squares::least_squares;

/// Up to two of the sources, each with its power. A power of zero stands for none.
pub(super) type Powers = [(usize, u8); 2];

/// A quartic in each standardised source, with XᵢXⱼ and Xᵢ²Xⱼ² for each two.
#[derive(Debug, Clone, PartialEq)]
pub struct CellPolynomial {
    pub(super) terms: Vec<(Powers, f64)>,
    residual: f64,
}

fn basis(sources: usize) -> Vec<Powers> {
    let own = (0..sources).flat_map(|i| (1..=4).map(move |power| [(i, power), (0, 0)]));
    let pairs = (0..sources).flat_map(|j| (0..j).flat_map(move |i| [1, 2].map(|power| [(i, power), (j, power)])));
    [[(0, 0); 2]].into_iter().chain(own).chain(pairs).collect()
}

fn product(powers: &Powers, point: &[f64]) -> f64 {
    powers.iter().filter(|(_, power)| *power > 0).map(|&(source, power)| point[source].powi(power.into())).product()
}

impl CellPolynomial {
    /// How many coefficients there are for this many `sources`.
    pub fn size(sources: usize) -> usize {
        sources * sources + 3 * sources + 1
    }

    /// Fits the leakage `values` at `points`, each of which holds a value for every source.
    pub fn fit(points: &[Vec<f64>], values: &[f64]) -> Result<Self> {
        require_count(points.len(), values.len())?;
        require_usable(values.iter().copied())?;
        let basis = basis(points.first().map_or(0, Vec::len));
        let rows: Vec<Vec<f64>> =
            points.iter().map(|point| basis.iter().map(|powers| product(powers, point)).collect()).collect();
        let terms = basis.into_iter().zip(least_squares(&rows, values)?).collect();
        let mut polynomial = Self { terms, residual: 0.0 };
        let errors = points.iter().zip(values).map(|(point, value)| (polynomial.value(point) - value).powi(2));
        polynomial.residual = (errors.sum::<f64>() / values.iter().map(|value| value * value).sum::<f64>()).sqrt();
        Ok(polynomial)
    }

    /// The leakage at a point within the range that was fitted.
    pub fn value(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|(powers, coefficient)| coefficient * product(powers, point)).sum()
    }

    /// The root mean square of the fit's error, over that of the values.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}
