//! The deck of one sample.

use std::sync::Arc;

use tailspice_netgen::{InputError, VectorPair, excerpt};
use tailspice_runner::{Engine, Pool, parse_bits};

use crate::subject::Subject;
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
        let pair = match (which, subject.enumerated()) {
            (Which::Sample(index), Some(count)) if *index >= count => {
                return Err(InputError::new(
                    format!("there is no sample {index}"),
                    format!("this experiment lists all its {count} cases, from 0"),
                )
                .into());
            }
            (Which::Sample(index), _) => subject.population.pair(&subject.plain_point(*index).0),
            (Which::Vectors(_), _) => given.expect("the vectors were parsed above"),
        };
        // Only a simulation tells how long the circuit takes to fall quiet.
        let (engine, simulator) = (subject.engines()[0], &subject.simulator);
        Ok(match simulator.inspect(engine, &pair).await {
            Ok(case) => simulator.deck(Engine::Reference, &pair, Some(simulator.padded(engine, case.duration))),
            Err(_) => simulator.deck(Engine::Ngspice, &pair, None),
        })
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
