//! What a run is to do and judge: the experiment's settings as they were resolved. It is kept in the
//! log, so that results can be made again without the input files.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tailspice_evt::{Settings, StoppingRule, Tail};
use tailspice_netgen::Circuit;

/// The kinds of measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// The highest supply current.
    PeakCurrent,
    /// One cycle's energy over the period.
    CyclePower,
    /// The mean of that.
    AveragePower,
    /// The last half-supply crossing of any endpoint.
    ArrivalTime,
    /// The time that the latest endpoint has to spare.
    Slack,
}

impl Kind {
    /// Its name in an experiment.
    pub fn name(self) -> &'static str {
        match self {
            Self::PeakCurrent => "peak_current",
            Self::CyclePower => "cycle_power",
            Self::AveragePower => "average_power",
            Self::ArrivalTime => "arrival_time",
            Self::Slack => "slack",
        }
    }
}

/// What a limit is held against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Judge {
    /// The worst case found.
    Worst,
    /// The level at the rarity.
    Level,
    /// The mean.
    Mean,
}

/// One tail of one measure. Each gives one result for each corner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Target {
    /// The measure's place among a sample's values.
    pub column: usize,
    pub name: String,
    pub kind: Kind,
    pub unit: String,
    pub tail: Tail,
    pub max: Option<f64>,
    pub min: Option<f64>,
    pub judge: Judge,
    pub tolerance: Option<f64>,
    pub stop: Option<StoppingRule>,
    /// The value of a sample in which no endpoint switches.
    pub idle_value: Option<f64>,
}

impl Target {
    /// Whether subset simulation and search serve it. They say nothing of a mean.
    pub(crate) fn explores(&self) -> bool {
        self.kind != Kind::AveragePower || self.judge != Judge::Mean
    }

    /// The rule that says how many plain samples it needs, if the budget does not.
    pub(crate) fn rule(&self, budget: &Budget) -> Option<StoppingRule> {
        match self.tolerance {
            Some(_) if self.stop.is_none() && self.judge == Judge::Mean => Some(StoppingRule::Yuan),
            Some(_) if self.stop.is_none() && budget.subset == 0 => Some(StoppingRule::TailFit),
            _ => self.stop,
        }
    }

    pub(crate) fn estimators(&self, budget: &Budget) -> Settings {
        Settings { tail: self.tail, tolerance: self.tolerance, ..budget.estimators }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Budget {
    pub samples: usize,
    pub subset: usize,
    pub search: usize,
    #[serde(flatten)]
    pub estimators: Settings,
    /// In seconds.
    pub time_limit: Option<f64>,
    pub max_failed: f64,
    pub enumerate: bool,
}

impl Budget {
    /// The most plain samples that a stopping rule may ask for.
    pub(crate) fn most_samples(&self) -> usize {
        self.samples.max(if self.time_limit.is_some() { 10_240_000 } else { 160_000 })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EngineKind {
    Auto,
    Table,
    Ngspice,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EngineSettings {
    pub kind: EngineKind,
    pub cross_check: usize,
    pub tolerance: f64,
    /// In seconds.
    pub timeout: Option<f64>,
    pub step: Option<f64>,
}

impl EngineSettings {
    /// How many random samples are checked before the long work.
    pub(crate) fn random_checks(&self) -> usize {
        self.cross_check / 2
    }

    /// How many of each target's worst samples are checked after it.
    pub(crate) fn highest_checks(&self) -> usize {
        self.cross_check.div_ceil(2)
    }
}

/// How large a circuit is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CircuitSize {
    /// Primary inputs, the clock not counted.
    pub inputs: usize,
    /// Primary outputs.
    pub outputs: usize,
    /// Logic gates, as the netlist counts them.
    pub gates: usize,
    /// Flip-flops.
    pub flip_flops: usize,
    /// Transistors, those of the input drivers too.
    pub transistors: usize,
}

impl CircuitSize {
    pub(crate) fn of(circuit: &Circuit) -> Self {
        let design = circuit.design();
        Self {
            inputs: design.inputs().len(),
            outputs: design.outputs().len(),
            gates: design.gates(),
            flip_flops: design.flip_flops().len(),
            transistors: circuit.network().transistors.len(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CornerPlan {
    pub name: String,
    pub technology: Value,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub name: String,
    pub seed: u64,
    pub circuit: CircuitSize,
    /// The measures' names.
    pub columns: Vec<String>,
    pub targets: Vec<Target>,
    pub corners: Vec<CornerPlan>,
    pub budget: Budget,
    pub engine: EngineSettings,
    pub input_model: String,
    pub states: Option<String>,
    /// What was odd about the inputs.
    pub warnings: Vec<String>,
    /// With a corner's technology, all that decides a sample's values. A file stands as its hash.
    pub settings: Value,
    /// The hash of each input file.
    pub files: BTreeMap<String, String>,
}
