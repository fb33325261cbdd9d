//! The parts of a result that say what makes it so, and what process variation does to it.

use serde::{Deserialize, Serialize};
use tailspice_evt::published::{Evmorfopoulos, Maximum};
use tailspice_evt::{Interval, Level, Method, Status, Tail};
pub use tailspice_runner::PathStep;

/// The share of dies that break a limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailureProbability {
    /// Where it comes from.
    pub method: Method,
    /// With [`Status::BeyondReach`] no simulation came near the limit, and only `upper` means much.
    pub status: Status,
    /// Of the interval.
    pub confidence: f64,
    /// The best single value.
    pub estimate: Option<f64>,
    /// The lower confidence limit.
    pub lower: Option<f64>,
    /// The upper confidence limit.
    pub upper: Option<f64>,
    /// The estimate as one tail of a normal distribution, in standard deviations.
    pub sigmas: Option<f64>,
    /// The same for `upper`.
    pub least_sigmas: Option<f64>,
    /// One less the estimate.
    #[serde(rename = "yield")]
    pub within_limit: Option<f64>,
}

/// The dies that break any limit at one corner.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JointYield {
    /// The corner's name.
    pub corner: String,
    /// How many limits there are.
    pub limits: usize,
    /// Whether it is the sum of the limits' own probabilities, which counts twice a die that breaks two.
    pub summed: bool,
    /// How many dies fail, and so the yield.
    #[serde(flatten)]
    pub failure_probability: FailureProbability,
}

/// The corner at which a measure is worst, by the figure that a limit is judged on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorstCorner {
    /// The measure's name.
    pub measure: String,
    /// Which end of it.
    pub tail: Tail,
    /// The corner's name.
    pub corner: String,
    /// The figure there.
    pub value: f64,
}

/// The timing of one output or flip-flop input, in the plain samples.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Output {
    /// The samples that this rests on.
    pub samples: usize,
    /// Those in which it switched.
    pub switched: usize,
    /// The highest of those.
    pub sample_max: Option<f64>,
    /// The lowest.
    pub sample_min: Option<f64>,
    /// Their mean.
    pub mean: Option<Interval>,
    /// The level at the rarity, from the tail fit.
    pub level: Option<Level>,
    /// The share of all samples in which it is the critical endpoint.
    pub critical: f64,
    /// Where dies are tried on chosen vectors: whether one of them was chosen for this endpoint.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covered: Option<bool>,
    /// The iterative procedure of Antoniadis and others (2018).
    pub antoniadis: Option<Maximum<Evmorfopoulos>>,
}

/// The fixed vectors that each die is tried on.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DieVectors {
    /// `given`, `all` that there are, `search`, or `random` for a mean.
    pub source: String,
    /// The pairs.
    pub pairs: Vec<DiePair>,
    /// The simulations that choosing them took.
    pub simulations: usize,
    /// Those of them that failed.
    pub failed: usize,
    /// Endpoints that came near being critical, and that the limit on pairs left out.
    pub uncovered: Vec<String>,
    /// For a mean: the standard error that the choice of vectors adds, as a fraction. The intervals hold it.
    pub sampling_error: f64,
}

/// One of the vector pairs that each die is tried on.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DiePair {
    /// The first and second vector.
    pub vectors: Vec<String>,
    /// The endpoints for which no slower pair is known, each with `rising` or `falling`.
    pub covers: Vec<(String, String)>,
}

/// What one parameter does to a measure, in the plain samples.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Influence {
    /// The parameter.
    pub name: String,
    /// The fraction of the measure's variance that it explains.
    pub share: f64,
    /// The change of the measure for one standard deviation.
    pub slope: f64,
}

/// Where a parameter stands on one die.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setting {
    /// The parameter.
    pub name: String,
    /// Its distance from nominal, in standard deviations.
    pub sigmas: f64,
}

/// Of the simulated dies that break the limit, the nearest to nominal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NearestFailure {
    /// Its distance from nominal, in standard deviations.
    pub sigmas: f64,
    /// The measure there; none if it is the measurement itself that fails.
    pub value: Option<f64>,
    /// The parameters that are furthest out.
    pub parameters: Vec<Setting>,
    /// Its deck, in the run folder.
    pub deck: String,
}

/// The measure on dies at fixed points, for comparison.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ProcessCorners {
    /// Nothing varied.
    pub nominal: Option<f64>,
    /// Every threshold and length at its highest, every width at its lowest, and every wire at its most capacitive.
    pub all_slow: Option<f64>,
    /// The opposite.
    pub all_fast: Option<f64>,
    /// How many standard deviations out those two lie.
    pub sigmas: f64,
}

/// How statistical blockade went.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blockade {
    /// The draws that its model judged.
    pub screened: usize,
    /// The simulations that this took, in training and audit too.
    pub simulations: usize,
    /// The draws that it passed.
    pub passed: usize,
    /// The blocked draws that were simulated as a check.
    pub audited: usize,
    /// Those of them that lay in the tail after all.
    pub missed: usize,
    /// From the tail that it found; none if the audit discredited the model.
    pub level: Option<Level>,
}

/// The input states of least and most leakage on the nominal die, by the cell models.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeakageStates {
    /// The inputs, then the flip-flops' bits; and the watts.
    pub lowest: (String, f64),
    /// Likewise.
    pub highest: (String, f64),
    /// Whether every state was tried, and not searched among.
    pub exact: bool,
}
