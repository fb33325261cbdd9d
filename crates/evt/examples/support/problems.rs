//! Problems whose rare levels are known, and how often subset simulation gets them right.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Normal};
use tailspice_evt::{Exact, Explorer, Factor, Parameter, Point, Settings, Space, Status, Tail, subset};

use super::toggles::{Measure, Network};

pub(crate) struct Problem {
    pub(crate) name: String,
    pub(crate) space: Space,
    pub(crate) value: Box<dyn Fn(&Point) -> f64>,
    /// The probability of a value strictly above this one.
    pub(crate) above: Box<dyn Fn(f64) -> f64>,
}

fn normal_above(z: f64) -> f64 {
    Normal::standard().sf(z)
}

impl Problem {
    pub(crate) fn new(
        name: &str,
        space: Space,
        value: impl Fn(&Point) -> f64 + 'static,
        above: impl Fn(f64) -> f64 + 'static,
    ) -> Self {
        Self { name: name.to_owned(), space, value: Box::new(value), above: Box::new(above) }
    }

    pub(crate) fn linear(normals: usize) -> Self {
        let space = Space::new(vec![], vec![Parameter::NORMAL; normals]);
        let value = move |point: &Point| point.normals.iter().sum::<f64>() / (normals as f64).sqrt();
        Self::new(&format!("sum of {normals} normals"), space, value, normal_above)
    }

    /// Six failure regions, all as likely.
    pub(crate) fn largest_of_six() -> Self {
        let space = Space::new(vec![], vec![Parameter::NORMAL; 6]);
        let value = |point: &Point| point.normals.iter().copied().fold(f64::MIN, f64::max);
        Self::new("largest of 6 normals", space, value, |x| -(6.0 * (-normal_above(x)).ln_1p()).exp_m1())
    }

    /// The region that matters far out is the lesser one in the bulk.
    pub(crate) fn overtaking_regions() -> Self {
        let space = Space::new(vec![], vec![Parameter::NORMAL; 2]);
        let value = |point: &Point| point.normals[0].max(1.5 * point.normals[1] - 2.0);
        Self::new("two unequal regions", space, value, |x| {
            let (first, second) = (normal_above(x), normal_above((x + 2.0) / 1.5));
            first + second - first * second
        })
    }

    /// Integer values, so nearly every comparison is a tie.
    pub(crate) fn toggle_count(inputs: usize, activity: f64) -> Self {
        let (toggle, rest) = (activity / 2.0, (1.0 - activity) / 2.0);
        let space = Space::new(vec![Factor::bit_pair([rest, toggle, toggle, rest]).unwrap(); inputs], vec![]);
        let value = |point: &Point| point.choices.iter().filter(|pair| matches!(pair, 1 | 2)).count() as f64;
        let count = Binomial::new(activity, inputs as u64).unwrap();
        let above = move |x: f64| if x < 0.0 { 1.0 } else { count.sf(x as u64) };
        Self::new(&format!("toggles of {inputs} inputs at activity {activity}"), space, value, above)
    }

    /// Bits of unequal probability and weight; the truth is a convolution.
    pub(crate) fn weighted_bits() -> Self {
        let bits: Vec<(f64, usize)> = (0..50).map(|i| (0.05 + 0.1 * (i % 6) as f64, 100 + i * 379 % 900)).collect();
        let mut masses = vec![0.0; bits.iter().map(|bit| bit.1).sum::<usize>() + 1];
        masses[0] = 1.0;
        for &(p, weight) in &bits {
            for sum in (0..masses.len()).rev() {
                masses[sum] = (1.0 - p) * masses[sum] + sum.checked_sub(weight).map_or(0.0, |rest| p * masses[rest]);
            }
        }
        let factors = bits.iter().map(|&(p, _)| Factor::categorical(&[1.0 - p, p]).unwrap()).collect();
        let value =
            move |point: &Point| point.choices.iter().zip(&bits).map(|(&on, bit)| f64::from(on) * bit.1 as f64).sum();
        let above = move |x: f64| masses.iter().skip((x + 1.0) as usize).sum();
        Self::new("50 weighted non-uniform bits", Space::new(factors, vec![]), value, above)
    }

    /// Bits and a truncated parameter together.
    pub(crate) fn mixed() -> Self {
        let space = Space::new(vec![Factor::uniform(2).unwrap(); 30], vec![Parameter::truncated(3.0).unwrap()]);
        let value = |point: &Point| f64::from(point.choices.iter().sum::<u32>()) + 2.0 * point.normals[0];
        let (ones, cut) = (Binomial::new(0.5, 30).unwrap(), normal_above(3.0));
        let truncated_above = move |z: f64| ((normal_above(z) - cut) / (1.0 - 2.0 * cut)).clamp(0.0, 1.0);
        let above = move |x: f64| {
            let mass = |count| statrs::distribution::Discrete::pmf(&ones, count);
            (0..=30).map(|count| mass(count) * truncated_above((x - count as f64) / 2.0)).sum()
        };
        Self::new("30 bits and a truncated normal", space, value, above)
    }

    /// The truth comes from simulating every pair.
    pub(crate) fn circuit(name: &str, network: Network, measure: Measure) -> Self {
        let values = network.enumerate(measure);
        let exact = Exact::new(&values, &vec![1.0; values.len()], Tail::Upper).unwrap();
        let above = move |x| exact.probability_beyond(x).estimate.unwrap();
        Self::new(name, network.space(), move |point| network.simulate(measure, point), above)
    }

    pub(crate) fn true_level(&self, rarity: f64) -> f64 {
        let (mut low, mut high) = (-1e6, 1e6);
        for _ in 0..200 {
            let middle = f64::midpoint(low, high);
            *(if (self.above)(middle) > rarity { &mut low } else { &mut high }) = middle;
        }
        high
    }

    pub(crate) fn replicates(&self, seed: u64, count: usize, each: usize, rarity: f64) -> Vec<subset::Outcome> {
        let run = |index| {
            let mut replicate = subset::Replicate::new(&self.space, seed, index, each, rarity).unwrap();
            replicate.run(|point| Some((self.value)(point))).unwrap();
            replicate.outcome()
        };
        (0..count as u64).map(run).collect()
    }

    /// Repeats a whole run with seeds from `first_seed`, and compares each with the truth.
    pub(crate) fn score(&self, seeds: std::ops::Range<u64>, count: usize, each: usize, rarity: f64) -> Score {
        let settings = Settings { rarity, ..Settings::default() };
        let truth = self.true_level(rarity);
        let true_probability = (self.above)(truth);
        let (mut score, runs) = (Score::default(), (seeds.end - seeds.start) as f64);
        for seed in seeds {
            let outcomes = self.replicates(seed, count, each, rarity);
            let level = subset::level(&outcomes, &settings).unwrap();
            let beyond = subset::probability_beyond(&outcomes, truth, &settings).unwrap();
            score.levels_held += usize::from(holds(level.lower, truth, level.upper));
            score.probabilities_held += usize::from(holds(beyond.lower, true_probability, beyond.upper));
            score.flagged += usize::from(level.status != Status::Ok);
            score.bias += (level.estimate.unwrap() / truth - 1.0) / runs;
            score.half_widths.extend(level.relative_half_width());
            score.factors.extend(beyond.upper.zip(beyond.estimate).map(|(upper, estimate)| upper / estimate));
        }
        score
    }
}

/// A missing limit counts as a miss.
pub(crate) fn holds(lower: Option<f64>, truth: f64, upper: Option<f64>) -> bool {
    lower.is_some_and(|lower| lower <= truth) && upper.is_some_and(|upper| truth <= upper)
}

#[derive(Debug, Default)]
pub(crate) struct Score {
    pub(crate) levels_held: usize,
    pub(crate) probabilities_held: usize,
    /// Runs whose status is not `ok`.
    pub(crate) flagged: usize,
    pub(crate) bias: f64,
    pub(crate) half_widths: Vec<f64>,
    /// Upper limits of the probability over its estimates.
    pub(crate) factors: Vec<f64>,
}

pub(crate) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().unwrap_or(f64::NAN)
}
