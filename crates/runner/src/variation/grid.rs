//! Correlated draws for the squares of a die.

use nalgebra::DMatrix;

use super::Correlation;

pub(super) struct Grid {
    pub side: usize,
    /// Turns independent normals into correlated ones. It is close to symmetric, so that each square's
    /// own normal moves it most.
    mixing: DMatrix<f64>,
    /// The largest change that it took to make the correlations possible.
    pub adjustment: f64,
}

impl Grid {
    pub(super) fn new(side: usize, law: Correlation) -> Self {
        let wanted = DMatrix::from_fn(side * side, side * side, |a, b| {
            let distance = ((a / side).abs_diff(b / side) as f64).hypot((a % side).abs_diff(b % side) as f64);
            match law {
                _ if a == b => 1.0,
                Correlation::Inverse(neighbours) => neighbours / distance,
                Correlation::Exponential(length) => (-distance / length).exp(),
            }
        });
        let mut spectrum = wanted.clone().symmetric_eigen();
        spectrum.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
        let mut mixing = spectrum.recompose();
        for mut row in mixing.row_iter_mut() {
            row /= row.norm();
        }
        // Rounded, so that the last bits of one machine's arithmetic do not change a die.
        mixing.apply(|weight| *weight = (*weight * 1e9).round() / 1e9);
        let mut grid = Self { side, mixing, adjustment: 0.0 };
        let found = grid.correlation().into_iter().flatten();
        grid.adjustment = found.zip(&wanted).map(|(found, wanted)| (found - wanted).abs()).fold(0.0, f64::max);
        grid
    }

    pub(super) fn squares(&self) -> usize {
        self.side * self.side
    }

    /// The correlated normal of one square.
    pub(super) fn mix(&self, square: usize, independent: &[f64]) -> f64 {
        self.mixing.row(square).iter().zip(independent).map(|(weight, normal)| weight * normal).sum()
    }

    /// Between each two squares, as they are drawn.
    pub(super) fn correlation(&self) -> Vec<Vec<f64>> {
        let row = |a: usize| self.mixing.row_iter().map(|other| self.mixing.row(a).dot(&other)).collect();
        (0..self.squares()).map(row).collect()
    }

    /// Without a placement, the `count` instances fill the squares evenly in the order in which signals
    /// flow, down one column and up the next, so that neighbours in that order are neighbours on the die.
    pub(super) fn square_of(&self, instance: usize, count: usize) -> usize {
        let along = instance * self.squares() / count;
        let (column, row) = (along / self.side, along % self.side);
        column * self.side + if column % 2 == 0 { row } else { self.side - 1 - row }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn possible_correlations_are_kept_and_impossible_ones_reported() {
        let possible = Grid::new(3, Correlation::Inverse(0.5));
        assert!(possible.adjustment < 1e-6);
        assert!((possible.correlation()[0][4] - 0.5 / 2_f64.sqrt()).abs() < 1e-6);
        let impossible = Grid::new(2, Correlation::Inverse(1.0));
        assert!(impossible.adjustment > 0.05);
        assert!((impossible.correlation()[1][1] - 1.0).abs() < 1e-6);
    }
}
