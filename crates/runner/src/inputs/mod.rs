//! How likely each vector pair is.
//!
//! A model is a list of independent [`Factor`]s and standard normals, and a rule that turns one choice
//! of each into a [`VectorPair`]. Plain draws, Markov chains and search all work on the factors, so all
//! of them obey the model.

mod dump;
mod joint;
mod signals;
mod vectors;

use tailspice_netgen::{InputError, VectorPair};

pub use self::dump::{DumpOptions, Sampling, dumped_vectors};
use self::joint::Copula;
pub use self::joint::JointToggling;
pub use self::vectors::{VectorFile, format_bits, parse_bits};

/// The probabilities of one input's transitions 0→0, 0→1, 1→0 and 1→1.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Transitions(pub [f64; 4]);

impl Transitions {
    /// An input that is high with `probability`, and toggles in a fraction `activity` of the cycles:
    /// by default as often as independent vectors would make it.
    pub fn stationary(probability: f64, activity: Option<f64>) -> Result<Self, InputError> {
        let most = 2.0 * probability.min(1.0 - probability);
        let activity = activity.unwrap_or(2.0 * probability * (1.0 - probability));
        if activity > most + 1e-12 {
            let message =
                format!("an input that is high with probability {probability} cannot have activity {activity}");
            return Err(InputError::new(
                message,
                format!("every rise needs a fall, so its activity is at most {most:.4}"),
            ));
        }
        let stays = |share: f64| if share - activity / 2.0 < 1e-12 { 0.0 } else { share - activity / 2.0 };
        Ok(Self([stays(1.0 - probability), activity / 2.0, activity / 2.0, stays(probability)]))
    }

    fn activity(self) -> f64 {
        self.0[1] + self.0[2]
    }
}

/// Inputs that move together, by a table.
#[derive(Clone, Debug, PartialEq)]
pub struct InputGroup {
    /// Places in the first vector.
    pub inputs: Vec<usize>,
    /// Their bits in both vectors, and the probability of that.
    pub table: Vec<(VectorPair, f64)>,
}

/// One independent choice.
#[derive(Clone, Debug, PartialEq)]
pub enum Factor {
    /// One input's two bits: choice `2 * first + second`.
    BitPair([f64; 4]),
    /// One of several choices, with these probabilities.
    Weighted(Vec<f64>),
}

#[derive(Clone, Debug)]
enum Part {
    Single(usize, Transitions),
    Group(InputGroup),
    /// A flip-flop's bit, or an input's if it toggles.
    Fair(usize),
    /// An input's bit if it stays, and the probability that this is high.
    Staying(usize, f64),
}

/// A distribution of vector pairs.
#[derive(Clone, Debug)]
pub struct InputModel {
    inputs: usize,
    flip_flops: usize,
    parts: Vec<Part>,
    copula: Copula,
    fewest_toggles: usize,
}

impl InputModel {
    /// Each input follows its `transitions`, unless one of `groups` holds it. Each of `flip_flops`
    /// that no group holds is a fair bit.
    pub fn new(
        transitions: &[Transitions],
        flip_flops: usize,
        groups: Vec<InputGroup>,
        joint: &[JointToggling],
    ) -> Result<Self, InputError> {
        let inputs = transitions.len();
        let copula = Copula::new(transitions, joint)?;
        let mut taken = vec![false; inputs + flip_flops];
        for &input in groups.iter().flat_map(|group| &group.inputs).chain(copula.inputs()) {
            if std::mem::replace(&mut taken[input], true) {
                let message = format!("input number {} is in two groups, or in a group and a joint rule", input + 1);
                return Err(InputError::new(message, "give each input one rule"));
            }
        }
        let single =
            |place: usize| if place < inputs { Part::Single(place, transitions[place]) } else { Part::Fair(place) };
        let mut parts: Vec<Part> = (0..taken.len()).filter(|&place| !taken[place]).map(single).collect();
        parts.extend(groups.into_iter().map(Part::Group));
        for &input in copula.inputs() {
            let [low, _, _, high] = transitions[input].0;
            parts.extend([Part::Fair(input), Part::Staying(input, high / (low + high))]);
        }
        Ok(Self { inputs, flip_flops, parts, copula, fewest_toggles: 0 })
    }

    /// Rules out pairs in which less than this `fraction` of the inputs toggles.
    #[must_use]
    pub fn with_activity_floor(self, fraction: f64) -> Self {
        Self { fewest_toggles: (fraction * self.inputs as f64 - 1e-9).ceil().max(0.0) as usize, ..self }
    }

    /// Whether [`InputModel::allows`] rules anything out.
    pub fn has_floor(&self) -> bool {
        self.fewest_toggles > 0
    }

    /// Whether `pair` meets the activity floor.
    pub fn allows(&self, pair: &VectorPair) -> bool {
        pair.first.iter().zip(&pair.second).filter(|(first, second)| first != second).count() >= self.fewest_toggles
    }

    /// The independent choices behind a pair.
    pub fn factors(&self) -> Vec<Factor> {
        let factor = |part: &Part| match part {
            Part::Single(_, transitions) => Factor::BitPair(transitions.0),
            Part::Group(group) => Factor::Weighted(group.table.iter().map(|(_, probability)| *probability).collect()),
            Part::Fair(_) => Factor::Weighted(vec![0.5, 0.5]),
            Part::Staying(_, high) => Factor::Weighted(vec![1.0 - high, *high]),
        };
        self.parts.iter().map(factor).collect()
    }

    /// How many standard normals are behind a pair.
    pub fn normals(&self) -> usize {
        self.copula.inputs().len()
    }

    /// The pair that one choice for each factor, and the normals, stand for.
    pub fn pair(&self, choices: &[u32], normals: &[f64]) -> VectorPair {
        let mut pair =
            VectorPair { first: vec![false; self.inputs + self.flip_flops], second: vec![false; self.inputs] };
        let mut toggles = self.copula.toggles(normals);
        for (part, &choice) in self.parts.iter().zip(choices) {
            match *part {
                Part::Single(input, _) => (pair.first[input], pair.second[input]) = (choice & 2 != 0, choice & 1 != 0),
                Part::Fair(place) => pair.first[place] = choice == 1,
                Part::Staying(input, _) if toggles.next() == Some(true) => pair.second[input] = !pair.first[input],
                Part::Staying(input, _) => (pair.first[input], pair.second[input]) = (choice == 1, choice == 1),
                Part::Group(ref group) => {
                    let row = &group.table[choice as usize].0;
                    group.inputs.iter().zip(&row.first).for_each(|(&place, &bit)| pair.first[place] = bit);
                    group.inputs.iter().zip(&row.second).for_each(|(&place, &bit)| pair.second[place] = bit);
                }
            }
        }
        pair
    }
}
