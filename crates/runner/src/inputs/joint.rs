//! Inputs that tend to toggle together: each toggles when its share of correlated normals is low.

use std::f64::consts::{FRAC_PI_2, PI};

use statrs::distribution::{ContinuousCDF, Normal};
use tailspice_netgen::InputError;

use super::Transitions;

const MOST_INPUTS: usize = 1024;

/// How often two inputs toggle in the same cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JointToggling {
    /// Their places among the inputs.
    pub inputs: [usize; 2],
    /// The fraction of cycles in which both toggle.
    pub both: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Copula {
    inputs: Vec<usize>,
    thresholds: Vec<f64>,
    /// The rows of a lower-triangular square root of the correlation matrix.
    root: Vec<Vec<f64>>,
}

impl Copula {
    pub(super) fn new(transitions: &[Transitions], rules: &[JointToggling]) -> Result<Self, InputError> {
        let mut inputs: Vec<usize> = rules.iter().flat_map(|rule| rule.inputs).collect();
        inputs.sort_unstable();
        inputs.dedup();
        if inputs.len() > MOST_INPUTS {
            return Err(InputError::new(
                format!("more than {MOST_INPUTS} inputs toggle jointly"),
                "replay a file of vectors instead",
            ));
        }
        let is_plain =
            |Transitions([low, rise, fall, high]): Transitions| rise == fall && rise > 0.0 && low + high > 0.0;
        if !inputs.iter().all(|&input| is_plain(transitions[input])) {
            let message =
                "an input that never or always toggles, or rises more often than it falls, cannot toggle jointly";
            return Err(InputError::new(message, "leave it out of the joint rule"));
        }
        let thresholds: Vec<f64> =
            inputs.iter().map(|&input| Normal::standard().inverse_cdf(transitions[input].activity())).collect();
        let mut matrix: Vec<Vec<f64>> = (0..inputs.len()).map(|row| [vec![0.0; row], vec![1.0]].concat()).collect();
        let mut latest = None;
        for rule in rules {
            let [a, b] = rule.inputs.map(|input| transitions[input].activity());
            let (least, most) = ((a + b - 1.0).max(0.0), a.min(b));
            if !(least - 1e-12..=most + 1e-12).contains(&rule.both) {
                let message =
                    format!("inputs of activity {a} and {b} cannot toggle together in {} of the cycles", rule.both);
                return Err(InputError::new(message, format!("that must lie between {least:.4} and {most:.4}")));
            }
            let [i, j] = rule.inputs.map(|input| inputs.partition_point(|&other| other < input));
            // A rule for a whole bus asks the same question for every two of its bits.
            let solved = match latest {
                Some((question, answer)) if question == (a, b, rule.both) => answer,
                _ if rule.both >= most => 1.0,
                _ if rule.both <= least => -1.0,
                _ => correlation(thresholds[i], thresholds[j], rule.both - a * b),
            };
            latest = Some(((a, b, rule.both), solved));
            matrix[i.max(j)][i.min(j)] = solved;
        }
        let root = square_root(matrix).ok_or_else(|| {
            let hint = "each two are possible, but not all at once; two inputs without a rule count as independent";
            InputError::new("the joint toggling rules contradict each other", hint)
        })?;
        Ok(Self { inputs, thresholds, root })
    }

    pub(super) fn inputs(&self) -> &[usize] {
        &self.inputs
    }

    /// Whether each of the inputs toggles.
    pub(super) fn toggles<'a>(&'a self, normals: &'a [f64]) -> impl Iterator<Item = bool> + 'a {
        self.root.iter().zip(&self.thresholds).map(move |(row, &threshold)| dot(row, normals) < threshold)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The correlation at which two normals both lie below `h` and `k` more often, by `excess`, than
/// independent ones do. The integral over the angle is Sheppard's (1900).
fn correlation(h: f64, k: f64, excess: f64) -> f64 {
    const SLICES: usize = 400;
    let density =
        |angle: f64| (-(h * h + k * k - 2.0 * h * k * angle.sin()) / (2.0 * angle.cos().powi(2))).exp() / (2.0 * PI);
    let integral = |to: f64| {
        (0..SLICES).map(|slice| density(to * (slice as f64 + 0.5) / SLICES as f64)).sum::<f64>() * to / SLICES as f64
    };
    let (mut low, mut high) = (-FRAC_PI_2, FRAC_PI_2);
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        *if integral(middle) < excess { &mut low } else { &mut high } = middle;
    }
    low.sin()
}

/// Cholesky's factor, allowing zero pivots; nothing if the matrix is not positive semi-definite.
fn square_root(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    const ZERO: f64 = 1e-9;
    for i in 0..rows.len() {
        for j in 0..=i {
            let left = rows[i][j] - dot(&rows[i][..j], &rows[j][..j]);
            rows[i][j] = match (i == j, rows[j][j] > 0.0) {
                (true, _) if left < -ZERO => return None,
                (true, _) => {
                    if left > ZERO {
                        left.sqrt()
                    } else {
                        0.0
                    }
                }
                (false, true) => left / rows[j][j],
                (false, false) if left.abs() > ZERO.sqrt() => return None,
                (false, false) => 0.0,
            };
        }
    }
    Some(rows)
}
