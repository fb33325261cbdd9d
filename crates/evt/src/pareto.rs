//! The generalised Pareto distribution, P(Y > y) = (1 + θy)^(-1/ξ) with θ = ξ/σ, by maximum
//! likelihood. The best σ for each θ has a closed form (Grimshaw, 1993), so one dimension is left.

use crate::optimise::{boundary, even_grid, index_of_highest, neighbours, refine_peak};

/// Fits to more excesses than this use a condensed likelihood.
const EXACT_UP_TO: usize = 5000;

/// One distribution of the family.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pareto {
    pub(crate) theta: f64,
    pub(crate) scale: f64,
}

impl Pareto {
    pub(crate) fn shape(self) -> f64 {
        self.theta * self.scale
    }

    /// The excess that is passed with probability `exp(-depth)`.
    pub(crate) fn excess_at(self, depth: f64) -> f64 {
        (self.shape() * depth).exp_m1() / self.theta
    }

    /// The statistic of Anderson and Darling (1954), for excesses given largest first.
    pub(crate) fn anderson_darling(self, excesses: &[f64]) -> f64 {
        let count = excesses.len() as f64;
        let terms = excesses.iter().enumerate().map(|(rank, &excess)| {
            let log_above = (-(self.theta * excess).ln_1p() / self.shape()).min(-1e-12);
            let weight = 2.0 * rank as f64 + 1.0;
            weight * log_above + (2.0 * count - weight) * (-log_above.exp_m1()).ln()
        });
        -count - terms.sum::<f64>() / count
    }
}

/// The best scale for one θ.
#[derive(Debug, Clone, Copy)]
struct Slice {
    /// ln(1 + θ·largest excess): θ without units or bounds.
    position: f64,
    theta: f64,
    free_scale: f64,
    /// Keeps ξ ≥ -1, below which the likelihood has no maximum (Smith, 1985).
    scale_cap: f64,
    /// The log-likelihood of one excess at `free_scale`, in units of the largest excess.
    free_likelihood: f64,
}

impl Slice {
    fn best(&self) -> Pareto {
        Pareto { theta: self.theta, scale: self.free_scale.min(self.scale_cap) }
    }

    fn likelihood(&self) -> f64 {
        self.free_likelihood - scale_penalty((self.best().scale / self.free_scale).ln())
    }

    /// The least and greatest scale whose likelihood reaches `floor`.
    fn edges(&self, floor: f64) -> [Pareto; 2] {
        let room = (self.free_likelihood - floor).max(1e-14);
        let reach = (2.0 * room).sqrt();
        [-reach, reach + room].map(|mut log_ratio| {
            for _ in 0..12 {
                log_ratio += (scale_penalty(log_ratio) - room) / (-log_ratio).exp_m1();
            }
            let scale = (self.free_scale * log_ratio.exp()).min(self.scale_cap);
            Pareto { theta: self.theta, scale }
        })
    }
}

/// The likelihood lost, for each excess, when the scale is `exp(log_ratio)` times its best.
fn scale_penalty(log_ratio: f64) -> f64 {
    log_ratio + (-log_ratio).exp_m1()
}

struct Likelihood {
    /// Excesses over the largest one, with weights that sum to 1.
    nodes: Vec<(f64, f64)>,
    largest: f64,
}

impl Likelihood {
    /// In a long tail, each run of close neighbours becomes two points of the same mean and spread.
    fn new(excesses: &[f64], exact_up_to: usize) -> Self {
        let (count, largest) = (excesses.len(), excesses[0]);
        let mut nodes = Vec::new();
        let mut rank = 0;
        while rank < count {
            let from_end = rank.min(count - rank);
            let size = if count <= exact_up_to { 1 } else { (from_end / 64).max(1) };
            let run = excesses[rank..rank + size].iter().map(|excess| excess / largest);
            let mean = run.clone().sum::<f64>() / size as f64;
            let weight = size as f64 / count as f64;
            if size == 1 {
                nodes.push((mean, weight));
            } else {
                let spread = (run.map(|y| (y - mean).powi(2)).sum::<f64>() / size as f64).sqrt();
                let spread = spread.min(mean).min(1.0 - mean).max(0.0);
                nodes.extend([(mean - spread, weight / 2.0), (mean + spread, weight / 2.0)]);
            }
            rank += size;
        }
        Self { nodes, largest }
    }

    fn slice(&self, position: f64) -> Slice {
        // The exponential tail is a limit that the formulas only approach.
        let slope = if position.abs() < 1e-9 { 1e-9 } else { position.exp_m1() };
        let shape: f64 = self.nodes.iter().map(|(y, weight)| weight * (slope * y).ln_1p()).sum();
        let theta = slope / self.largest;
        Slice {
            position,
            theta,
            free_scale: shape / theta,
            scale_cap: if theta < 0.0 { -1.0 / theta } else { f64::INFINITY },
            free_likelihood: -(shape / slope).ln() - 1.0 - shape,
        }
    }
}

/// A fit, with what is needed to explore the distributions that fit nearly as well.
pub(crate) struct ParetoFit {
    likelihood: Likelihood,
    count: usize,
    /// A grid, and the best slice in its place among them.
    slices: Vec<Slice>,
    peak: Slice,
}

impl ParetoFit {
    /// Fits excesses given largest first; the first must be positive.
    pub(crate) fn new(excesses: &[f64]) -> Self {
        Self::of(Likelihood::new(excesses, EXACT_UP_TO), excesses.len())
    }

    fn of(likelihood: Likelihood, count: usize) -> Self {
        let grid = even_grid(-20.0, 16.0, 181);
        let mut slices: Vec<Slice> = grid.iter().map(|&at| likelihood.slice(at)).collect();
        let best = index_of_highest(slices.iter().map(Slice::likelihood));
        let (low, high) = neighbours(&grid, best);
        let position = refine_peak(|at| likelihood.slice(at).likelihood(), low, high, grid[best]);
        let peak = likelihood.slice(position);
        if let Err(place) = grid.binary_search_by(|at| at.total_cmp(&position)) {
            slices.insert(place, peak);
        }
        Self { likelihood, count, slices, peak }
    }

    pub(crate) fn best(&self) -> Pareto {
        self.peak.best()
    }

    /// The greatest `quantity`, which must be monotone in the scale, over all distributions whose
    /// deviance from the best is at most `deviance`.
    pub(crate) fn greatest(&self, deviance: f64, quantity: impl Fn(Pareto) -> f64) -> f64 {
        let floor = self.peak.likelihood() - deviance / (2.0 * self.count as f64);
        let on_slice = |slice: &Slice| {
            if slice.likelihood() < floor {
                return f64::NEG_INFINITY;
            }
            let [narrow, wide] = slice.edges(floor);
            quantity(narrow).max(quantity(wide))
        };
        let grid: Vec<f64> = self.slices.iter().map(|slice| slice.position).collect();
        let best = index_of_highest(self.slices.iter().map(on_slice));
        let inside = |at: f64| self.likelihood.slice(at).likelihood() >= floor;
        let reach = |end: f64| {
            if inside(end) { end } else { boundary(inside, grid[best], end) }
        };
        let (low, high) = neighbours(&grid, best);
        let value = |at: f64| on_slice(&self.likelihood.slice(at));
        value(refine_peak(value, reach(low), reach(high), grid[best]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn condensed_likelihood_finds_the_same_fit_and_the_true_shape() {
        let count = 30_000;
        for shape in [-0.6, -0.1, 0.4] {
            let truth = Pareto { theta: shape / 2.0, scale: 2.0 };
            let depth = |rank: usize| -((rank as f64 + 0.5) / count as f64).ln();
            let excesses: Vec<f64> = (0..count).map(|rank| truth.excess_at(depth(rank))).collect();
            let exact = ParetoFit::of(Likelihood::new(&excesses, count), count).best();
            let condensed = ParetoFit::new(&excesses).best();
            assert!((condensed.shape() - exact.shape()).abs() < 1e-6);
            assert!((condensed.scale / exact.scale - 1.0).abs() < 1e-6);
            assert!((exact.shape() - shape).abs() < 2e-3);
        }
    }
}
