//! A run's results, as `summary.json` gives them. Fields may be added; none may change.

mod allowances;
mod charts;
mod entry;
mod failure;
mod outputs;
mod results;
mod variation;
mod verdict;
mod warnings;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tailspice_evt::published::aghababa::Aghababa;
use tailspice_evt::published::{Average, Evmorfopoulos, Maximum, Qiu};
use tailspice_evt::{DistributionFree, Interval, Level, Tail};
pub use tailspice_runner::Breakdown;

pub use self::charts::Charts;
pub(crate) use self::charts::Evidence;
pub use self::results::{Results, SampleRow};
pub use self::variation::{
    Blockade, DiePair, DieVectors, FailureProbability, Influence, JointYield, LeakageStates, NearestFailure, Output,
    PathStep, ProcessCorners, Setting, WorstCorner,
};
use crate::plan::{CircuitSize, Judge, Kind};

/// How a whole run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RunStatus {
    /// Done, and within every limit.
    Pass,
    /// A limit is broken.
    Fail,
    /// There is no answer to trust yet.
    Incomplete,
}

/// How one result stands against its limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Within them, or there are none.
    #[default]
    Pass,
    /// The interval straddles a limit, or the work is not done.
    Undecided,
    /// Beyond one.
    Fail,
}

/// The whole of `summary.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the run folder's format.
    pub format: u32,
    /// How the run ended.
    pub status: RunStatus,
    /// The experiment's name.
    pub experiment: String,
    /// One for each corner and measure, and for each tail if both are asked for.
    pub results: Vec<Entry>,
    /// Why the run is incomplete.
    pub shortfalls: Vec<String>,
    /// What the reader should know besides.
    pub warnings: Vec<String>,
    /// The first failed simulations of each corner.
    pub failures: Vec<FailedSample>,
    /// How large the circuit is.
    pub circuit: CircuitSize,
    /// Of tailspice and ngspice.
    pub versions: BTreeMap<String, String>,
    /// The seed of every draw.
    pub seed: u64,
    /// The settings as they were resolved, in SI units.
    pub settings: Value,
    /// The BLAKE3 hash of each input file's text.
    pub inputs: BTreeMap<String, String>,
    /// Where parameters vary and there are limits: for each corner, the dies that meet them all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yields: Vec<JointYield>,
    /// Where there are several corners: the worst for each measure and tail.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub worst_corners: Vec<WorstCorner>,
    /// How the experiment was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub invocation: Option<Invocation>,
}

/// What it takes to load an experiment again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invocation {
    /// The experiment file's absolute path.
    pub experiment: String,
    /// Each `--set`.
    pub overrides: Vec<String>,
}

/// One measure at one corner.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Entry {
    /// The measure's name.
    pub measure: String,
    /// Its kind; none for numbers from a file.
    pub kind: Option<Kind>,
    /// The corner's name.
    pub corner: String,
    /// The symbol of the SI unit of every value here.
    pub unit: String,
    /// Which end is the bad one.
    pub tail: Tail,
    /// What simulated the samples: `table` or `ngspice`.
    pub engine: String,
    /// Whether the engine is ngspice, or ngspice has checked it.
    pub confirmed: bool,
    /// How it stands against its limits.
    pub verdict: Verdict,
    /// The limits, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
    /// Plain samples, failed ones included.
    pub samples: usize,
    /// Simulations of any phase that gave no value.
    pub failed: usize,
    /// Those of them that count as breaking the limit, as the measure's `on_failure` asks.
    pub broken: usize,
    /// Simulations of all phases. A die counts as one, however many vectors it is tried on.
    pub simulations: usize,
    /// Whether the samples are every possible case, which makes the results exact.
    pub exact: bool,
    /// The highest plain sample.
    pub sample_max: Option<f64>,
    /// The lowest.
    pub sample_min: Option<f64>,
    /// The mean.
    pub mean: Option<Interval>,
    /// Of one sample.
    pub standard_deviation: Option<f64>,
    /// The value that one draw in 1/`rarity` passes.
    pub level: Option<Level>,
    /// The same from the plain samples alone, where `level` is from subset simulation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tail_fit: Option<Level>,
    /// Whether the intervals of `level` and `tail_fit` do not overlap.
    pub levels_disagree: bool,
    /// What the plain samples show without any model.
    pub distribution_free: Option<DistributionFree>,
    /// The worst case found.
    pub worst: Option<Worst>,
    /// How the search went.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<Search>,
    /// How subset simulation went.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subset: Option<Subset>,
    /// How the table engine compared with ngspice.
    pub cross_check: Option<CrossCheck>,
    /// What the papers' methods say.
    pub published: Published,
    /// For timing, the plain samples in which no endpoint switched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_crossing: Option<usize>,
    /// The distribution of the inputs, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_model: Option<String>,
    /// Where the flip-flops' states came from: `random`, `reachable` or `given`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<String>,
    /// Whether parameters vary, so that a sample is a die.
    pub dies: bool,
    /// Where they do and there is a limit: the share of dies that break it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure_probability: Option<FailureProbability>,
    /// The most probable of those dies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearest_failure: Option<NearestFailure>,
    /// The parameters that matter most, largest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub influence: Vec<Influence>,
    /// The vectors that each die was tried on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub die_vectors: Option<DieVectors>,
    /// The nominal, all-slow and all-fast die.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process_corners: Option<ProcessCorners>,
    /// How statistical blockade went.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blockade: Option<Blockade>,
    /// For timing, each output and flip-flop input by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub outputs: BTreeMap<String, Output>,
    /// For leakage, the plain samples' percentiles `90`, `95` and `99`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub percentiles: BTreeMap<String, f64>,
    /// For leakage, the best and worst input state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub leakage_states: Option<LeakageStates>,
}

/// A measure's limits, and how near it came.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limit {
    /// The highest value allowed.
    pub max: Option<f64>,
    /// The lowest.
    pub min: Option<f64>,
    /// What is held against them.
    pub judge: Judge,
    /// That figure.
    pub value: Option<f64>,
    /// Its distance from the nearer limit; negative beyond it.
    pub margin: Option<f64>,
    /// If the verdict is undecided, what would decide it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to_decide: Option<String>,
}

/// A real case: a bound on how bad it can get, from the mild side.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Worst {
    /// Its value.
    pub value: f64,
    /// What gave that value.
    pub engine: String,
    /// `sample`, `enumeration`, `subset` or `search`.
    pub found_by: String,
    /// The table engine's value, where ngspice confirmed the case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table_value: Option<f64>,
    /// The first and second vector.
    pub vectors: Vec<String>,
    /// Its deck, in the run folder. An unfinished run has none.
    pub deck: Option<String>,
    /// For a peak current, what draws it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub breakdown: Option<Breakdown>,
    /// For timing, the nets from an input to the critical endpoint.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub critical_path: Vec<PathStep>,
    /// For a die, the parameters that are furthest from nominal.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Setting>,
}

/// How the search for the worst case went.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Search {
    /// The simulations that it used.
    pub simulations: usize,
    /// Whether it still gained near the end, so that a larger budget may find worse.
    pub still_improving: bool,
    /// Whether it tried every case.
    pub exhaustive: bool,
    /// Each new record: the simulations so far, and the value.
    pub progress: Vec<(usize, f64)>,
}

/// How subset simulation went.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subset {
    /// The simulations that it used.
    pub simulations: usize,
    /// The independent replicates that the interval comes from.
    pub replicates: usize,
    /// The level at each power of ten down to the rarity.
    pub levels: Vec<Level>,
}

/// The table engine against ngspice at a fine step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CrossCheck {
    /// The cases compared.
    pub samples: usize,
    /// The largest relative error, marginal glitches aside.
    pub max_error: f64,
    /// Cases whose timing differs because a glitch only just crosses half the supply.
    pub marginal_glitches: usize,
    /// The table engine's refinement, from 0.
    pub refinement: u8,
    /// Each case's value on the table engine and in ngspice.
    pub values: Vec<(f64, f64)>,
}

/// The methods of the papers that apply to a measure.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Published {
    /// The maximum of Evmorfopoulos, Stamoulis and Avaritsiotis (2002).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evmorfopoulos: Option<Maximum<Evmorfopoulos>>,
    /// The maximum of Antoniadis and others (2018).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub antoniadis: Option<Maximum<Evmorfopoulos>>,
    /// The maximum of Qiu, Wu and Pedram (1998).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub qiu: Option<Maximum<Qiu>>,
    /// The mean of Yuan, Teng and Kang (1996).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub yuan: Option<Average>,
    /// The mean by McPower.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcpower: Option<Average>,
    /// The leakage distribution of Aghababa and others (2012).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aghababa: Option<Aghababa>,
}

/// A simulation that gave no value.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailedSample {
    /// The corner's name.
    pub corner: String,
    /// Its index, if it is a plain sample.
    pub index: Option<usize>,
    /// The kind of failure, as in `samples.csv`.
    pub status: String,
    /// What the simulator said.
    pub cause: String,
    /// The first and second vector.
    pub vectors: Vec<String>,
    /// A deck that reproduces it, in the run folder.
    pub deck: String,
}
