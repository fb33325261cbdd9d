//! The deck of one sample.

use std::sync::Arc;

use tailspice_netgen::{InputError, VectorPair, excerpt};
use tailspice_runner::{Pool, parse_bits};

use crate::subject::gates::Choice;
use crate::subject::{Forgetful, Subject};
use crate::{Error, Experiment, Observer};

/// Which sample to write a deck for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Which {
    /// A plain sample, by its index in `samples.csv`.
    Sample(usize),
    /// Two vectors with a comma between them.
    Vectors(String),
}

impl Experiment {
    /// A deck for one sample at the first corner, which prints each measure in plain `ngspice -b`.
    pub async fn deck(&self, which: &Which, pool: &Arc<Pool>, observer: &dyn Observer) -> Result<String, Error> {
        let given = if let Which::Vectors(text) = which { Some(self.parse_pair(text)?) } else { None };
        let subject = Subject::prepare(self, 0, pool, observer).await?;
        let engine = subject.engines()[0];
        match (which, subject.enumerated(), given.zip(subject.model.gates())) {
            (Which::Sample(index), Some(count), _) if *index >= count => Err(InputError::new(
                format!("there is no sample {index}"),
                format!("this experiment lists all its {count} cases, from 0"),
            )
            .into()),
            (Which::Sample(index), ..) => {
                subject.choose_vectors(Choice::Real, &Forgetful, observer).await?;
                subject.replay_deck(&Forgetful, engine, &subject.plain_point(*index).0).await
            }
            (Which::Vectors(_), _, Some((pair, gates))) => gates.deck_of_pair(&Forgetful, pair).await,
            (Which::Vectors(_), _, None) => {
                Err(InputError::new("a deck of your own has no vectors", "use --sample").into())
            }
        }
    }

    fn parse_pair(&self, text: &str) -> Result<VectorPair, InputError> {
        let (inputs, flip_flops) = (self.plan.circuit.inputs, self.plan.circuit.flip_flops);
        let pair = text.split_once(',').and_then(|(first, second)| {
            Some(VectorPair { first: parse_bits(first.trim())?, second: parse_bits(second.trim())? })
        });
        pair.filter(|pair| (pair.first.len(), pair.second.len()) == (inputs + flip_flops, inputs)).ok_or_else(|| {
            let state = if flip_flops > 0 {
                format!("; the first goes on with the state of the {flip_flops} flip-flops")
            } else {
                String::new()
            };
            InputError::new(
                format!("`{}` is not a vector pair of this circuit", excerpt(text)),
                format!("write BITS,BITS with {inputs} bits each, in the netlist's input order{state}"),
            )
        })
    }
}
