//! What a run is to do and judge: the experiment's settings as they were resolved. It is kept in the
//! log, so that results can be made again without the input files.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tailspice_evt::{Settings, StoppingRule, Tail};
use tailspice_netgen::{Circuit, FileHash};
use tailspice_runner::Failure;

use crate::log::{BROKEN, Draws, is_mishap};
use crate::subject::Row;
use crate::summary::Invocation;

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
    /// Static power.
    Leakage,
    /// A result of the user's own deck.
    Spice,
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
            Self::Leakage => "leakage",
            Self::Spice => "spice",
        }
    }

    /// Whether it is read from the endpoints' edges.
    pub fn is_timing(self) -> bool {
        matches!(self, Self::ArrivalTime | Self::Slack)
    }

    /// The end that is bad by nature, whatever tail is asked for.
    pub(crate) fn worse(self) -> Tail {
        if self == Self::Slack { Tail::Lower } else { Tail::Upper }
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
    /// Whether a simulation that cannot give the value counts as breaking the limit.
    #[serde(default)]
    pub breaks: bool,
}

impl Target {
    /// The limit that lies in its tail.
    pub(crate) fn limit(&self) -> Option<f64> {
        match (self.tail, self.max, self.min) {
            (Tail::Upper, max, None) => max,
            (Tail::Lower, None, min) => min,
            _ => None,
        }
    }

    /// Whether the lack of its value, for this cause, breaks the limit. A crash says nothing of the circuit.
    pub(crate) fn is_broken_by(&self, failure: &Failure) -> bool {
        self.breaks && !is_mishap(failure)
    }

    /// Its value in `row` on the scale where higher is worse; [`BROKEN`] for a failure that breaks the limit.
    pub(crate) fn severity(&self, row: &Row) -> Option<f64> {
        let broken = || row.failure.as_ref().is_some_and(|failure| self.is_broken_by(failure)).then_some(BROKEN);
        row.values[self.column].map(|value| self.tail.orient(value)).or_else(broken)
    }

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
    /// The draws that statistical blockade screens.
    #[serde(default)]
    pub blockade: usize,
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
    /// Whether parameters vary, so that a sample is a die.
    #[serde(default)]
    pub varies: bool,
    /// The standard deviations at which they are cut off.
    #[serde(default)]
    pub truncate: Option<f64>,
    /// The endpoints' names, if any measure is of timing.
    #[serde(default)]
    pub endpoints: Vec<String>,
    #[serde(default)]
    pub invocation: Option<Invocation>,
}

impl Plan {
    pub(crate) fn add_files(&mut self, files: impl IntoIterator<Item = FileHash>) {
        self.files.extend(files.into_iter().map(|file| (file.path.display().to_string(), file.hash)));
    }

    /// How many of each target's worst cases ngspice simulates after the table engine's work.
    pub(crate) fn confirmed_cases(&self) -> usize {
        self.engine.highest_checks() + usize::from(self.varies && self.budget.search > 0 && self.engine.cross_check > 0)
    }

    /// Every measure has a target, and its targets differ only in their tail and limit.
    pub(crate) fn first_target(&self, column: usize) -> &Target {
        &self.targets[self.targets.partition_point(|target| target.column < column)]
    }

    fn timing_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&column| self.first_target(column).kind.is_timing())
    }

    /// How many values of endpoints one sample has.
    pub(crate) fn endpoint_width(&self) -> usize {
        self.timing_columns().count() * self.endpoints.len()
    }

    /// How many plain samples keep those. All of them could fill the disk.
    pub(crate) fn endpoint_samples(&self) -> usize {
        const MOST_VALUES: usize = 8_000_000;
        MOST_VALUES.checked_div(self.endpoint_width()).map_or(0, |samples| samples.clamp(2500, 160_000))
    }

    /// Among the first `count` of `draws`: each sample's index, and the target's value at each endpoint.
    pub(crate) fn endpoint_rows<'a>(&self, draws: &'a Draws, target: &Target, count: usize) -> Vec<(usize, &'a [f32])> {
        let (width, ends) = (self.endpoint_width(), self.endpoints.len());
        let Some(place) = self.timing_columns().position(|column| column == target.column).filter(|_| width > 0) else {
            return Vec::new();
        };
        let rows = draws.endpoints.chunks_exact(width).take(count.min(self.endpoint_samples())).enumerate();
        rows.filter(|&(index, _)| draws.value(target.column, index).is_some())
            .map(|(index, row)| (index, &row[place * ends..][..ends]))
            .collect()
    }
}
