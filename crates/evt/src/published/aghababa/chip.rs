//! The exact mean and variance of a sum of cell polynomials.
//!
//! The paper gives all instances the same sources. Here each may have its own too: with every
//! independent power written as its mean plus a centred part, terms are uncorrelated unless they hold
//! the centred parts of the very same sources.

use std::collections::{BTreeMap, HashMap};

use super::CellPolynomial;
use crate::optimise::even_grid;
use crate::space::Parameter;

/// The highest power in the product of two terms.
const HIGHEST: usize = 8;

/// What stands for one of a polynomial's sources in one instance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// Independent of all others. Instances that give the same number share it.
    Independent(usize),
    /// One quantity in one square of the die, correlated with the same in the other squares.
    Regional {
        /// Which quantity.
        quantity: usize,
        /// Which square.
        square: usize,
    },
}

/// Powers of regional sources, as quantity, square and power; in order.
type Regional = Vec<(usize, usize, u8)>;
/// The coefficients of the terms in one set of independent sources, by their powers and their regional part.
type Terms = BTreeMap<([u8; 2], Regional), f64>;

/// The total leakage of a circuit, as a polynomial.
#[derive(Debug, Clone)]
pub struct Chip {
    parameter: Parameter,
    correlation: Vec<Vec<f64>>,
    moments: [f64; HIGHEST + 1],
    groups: BTreeMap<Vec<usize>, Terms>,
}

impl Chip {
    /// A chip without cells, whose sources all follow `parameter`. `correlation` is that between the
    /// squares before any truncation.
    pub fn new(parameter: Parameter, correlation: Vec<Vec<f64>>) -> Self {
        let nodes = quadrature(801);
        let moment = |power| nodes.iter().map(|&(z, weight)| weight * parameter.from_normal(z).powi(power)).sum();
        let moments = std::array::from_fn(|power| if power % 2 == 1 { 0.0 } else { moment(power as i32) });
        Self { parameter, correlation, moments, groups: BTreeMap::new() }
    }

    /// Adds `weight` times a cell, with the `sources` that stand for its own.
    pub fn add(&mut self, cell: &CellPolynomial, sources: &[Source], weight: f64) {
        for (powers, coefficient) in &cell.terms {
            let (mut independent, mut regional) = (Vec::new(), Regional::new());
            for &(place, power) in powers.iter().filter(|(_, power)| *power > 0) {
                match sources[place] {
                    Source::Independent(number) => independent.push((number, power)),
                    Source::Regional { quantity, square } => regional.push((quantity, square, power)),
                }
            }
            independent.sort_unstable();
            regional.sort_unstable();
            for centred in 0..1 << independent.len() {
                let (mut share, mut numbers, mut powers) = (weight * coefficient, Vec::new(), [0; 2]);
                for (place, &(number, power)) in independent.iter().enumerate() {
                    if centred >> place & 1 == 1 {
                        powers[numbers.len()] = power;
                        numbers.push(number);
                    } else {
                        share *= self.moments[usize::from(power)];
                    }
                }
                if share != 0.0 {
                    *self.groups.entry(numbers).or_default().entry((powers, regional.clone())).or_default() += share;
                }
            }
        }
    }

    /// The mean and the standard deviation.
    pub fn moments(&self) -> (f64, f64) {
        let mut joint = HashMap::new();
        let plain = self.groups.get(&Vec::new()).into_iter().flatten();
        let mean: f64 = plain.map(|((_, regional), share)| share * self.expected(regional, &[], &mut joint)).sum();
        let covariance = |a: u8, b: u8| {
            let [a, b] = [a, b].map(usize::from);
            if a == 0 { 1.0 } else { self.moments[a + b] - self.moments[a] * self.moments[b] }
        };
        let mut square = 0.0;
        for terms in self.groups.values() {
            for ((a, left), first) in terms {
                for ((b, right), second) in terms {
                    let independent = covariance(a[0], b[0]) * covariance(a[1], b[1]);
                    square += first * second * independent * self.expected(left, right, &mut joint);
                }
            }
        }
        (mean, (square - mean * mean).max(0.0).sqrt())
    }

    /// The mean of the product of two regional parts. `joint` remembers the integrals.
    fn expected(
        &self,
        left: &[(usize, usize, u8)],
        right: &[(usize, usize, u8)],
        joint: &mut HashMap<u64, [[f64; 5]; 5]>,
    ) -> f64 {
        let partner =
            |quantity: usize, among: &[(usize, usize, u8)]| among.iter().find(|own| own.0 == quantity).copied();
        let unpaired = right.iter().filter(|own| partner(own.0, left).is_none());
        let mut product: f64 = unpaired.map(|own| self.moments[usize::from(own.2)]).product();
        for &(quantity, square, power) in left {
            product *= match partner(quantity, right) {
                None => self.moments[usize::from(power)],
                Some((_, same, other)) if same == square => self.moments[usize::from(power + other)],
                Some((_, apart, other)) => {
                    // Rounding lets squares that lie equally far apart share one integral.
                    let correlation = (self.correlation[square][apart] * 1e4).round() / 1e4;
                    let moments = joint.entry(correlation.to_bits()).or_insert_with(|| self.joint_moments(correlation));
                    moments[usize::from(power)][usize::from(other)]
                }
            };
        }
        product
    }

    /// E[XᵃYᵇ] for two sources whose normals have this correlation.
    fn joint_moments(&self, correlation: f64) -> [[f64; 5]; 5] {
        let (nodes, apart) = (quadrature(41), (1.0 - correlation * correlation).max(0.0).sqrt());
        let mut moments = [[0.0; 5]; 5];
        for &(first, outer) in &nodes {
            let x = self.parameter.from_normal(first);
            for &(second, inner) in &nodes {
                let y = self.parameter.from_normal(correlation * first + apart * second);
                for (a, b) in (0..5).flat_map(|a| (0..5).map(move |b| (a, b))) {
                    moments[a][b] += outer * inner * x.powi(a as i32) * y.powi(b as i32);
                }
            }
        }
        moments
    }
}

/// The trapezoid rule under a standard normal, which is very accurate on smooth functions.
fn quadrature(points: usize) -> Vec<(f64, f64)> {
    let (grid, density) = (even_grid(-9.0, 9.0, points), |z: f64| (-z * z / 2.0).exp());
    let total: f64 = grid.iter().map(|&z| density(z)).sum();
    grid.into_iter().map(|z| (z, density(z) / total)).collect()
}
