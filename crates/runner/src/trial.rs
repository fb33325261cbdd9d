//! What is simulated, and what is read from it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tailspice_netgen::VectorPair;

/// One vector pair on one die.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    /// The inputs before and after.
    pub pair: Arc<VectorPair>,
    /// A value for each of the [`Process::parameters`](crate::variation::Process::parameters); none for nominal.
    pub die: Option<Arc<[f64]>>,
}

impl From<VectorPair> for Trial {
    fn from(pair: VectorPair) -> Self {
        Self { pair: Arc::new(pair), die: None }
    }
}

/// One measured cycle.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// A value for each measure.
    pub values: Vec<f64>,
    /// Whether an endpoint was still switching after the period.
    pub late: bool,
    /// Whether an endpoint came to rest at another level than the logic gives, as after a lost race.
    pub astray: bool,
    /// For each timing measure in turn, its value at each endpoint; NaN where that did not switch.
    pub endpoints: Vec<f32>,
    /// If any measure is of timing: whether each endpoint ends high.
    pub ends_high: Vec<bool>,
}

/// One measured cycle, with what the cross-check and the reports need besides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inspection {
    /// A value for each measure.
    pub values: Vec<f64>,
    /// If a glitch turns close to half the supply: for each measure, the range of values that a
    /// slightly different glitch would give.
    pub marginal: Option<Vec<(f64, f64)>>,
    /// Seconds and amperes of the whole supply current.
    pub current: Vec<(f32, f32)>,
    /// The seconds until the circuit was quiet.
    pub duration: f64,
}
