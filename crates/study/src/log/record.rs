//! The records of a run's log. They are a stored format: add to them, and change nothing.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tailspice_evt::published::aghababa::Aghababa;
use tailspice_evt::{Tail, blockade, search, subset};
use tailspice_runner::{Breakdown, Engine, Failure, FailureKind, Inspection, PathStep};

use crate::plan::{Plan, Target};
use crate::summary::{DieVectors, Influence, LeakageStates, NearestFailure, ProcessCorners, Setting};

/// The version of the run folder's format.
pub(crate) const FORMAT: u32 = 1;
/// What subset simulation is told of a failure that breaks the limit: worse than any value.
pub(crate) const BROKEN: f64 = 1e100;

/// Whether the machine, or a short timeout, may have caused it.
pub(crate) fn is_mishap(failure: &Failure) -> bool {
    matches!(failure.kind, FailureKind::Crashed | FailureKind::TimedOut | FailureKind::OutOfMemory)
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Record {
    /// Begins each process's records.
    Header(Box<Header>),
    Goal {
        corner: String,
        goal: Box<Goal>,
    },
    Samples {
        corner: String,
        source: Source,
        block: Block,
    },
    /// Values that a unit was told, from its simulation number `offset` on.
    Steps {
        corner: String,
        unit: Unit,
        offset: usize,
        values: Vec<Option<f64>>,
        tally: Tally,
    },
    Outcome {
        corner: String,
        unit: Unit,
        outcome: Outcome,
    },
    /// One case in ngspice, by the hash of its point.
    Inspected {
        corner: String,
        engine: Engine,
        case: String,
        inspection: Inspection,
    },
    /// A deck that other records refer to by its hash.
    Deck {
        hash: String,
        text: String,
    },
    Failed {
        corner: String,
        failed: FailedCase,
    },
    /// Any other result that would be dear to find again.
    Memo {
        corner: String,
        key: String,
        value: Value,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub format: u32,
    /// Later than that of any header that was in the log when this one was written.
    pub sequence: u64,
    pub tailspice: String,
    pub ngspice: String,
    pub engine_revision: u32,
    pub plan: Plan,
}

impl Header {
    /// The settings by which this run's samples and `other`'s could differ.
    pub(crate) fn conflicts(&self, other: &Self) -> BTreeSet<String> {
        let mut keys = BTreeSet::new();
        differences("", &self.plan.settings, &other.plan.settings, &mut keys);
        for corner in &self.plan.corners {
            if let Some(same) = other.plan.corners.iter().find(|other| other.name == corner.name) {
                differences("technology", &corner.technology, &same.technology, &mut keys);
            }
        }
        keys.extend((self.ngspice != other.ngspice).then(|| "the version of ngspice".to_owned()));
        keys.extend(
            (self.engine_revision != other.engine_revision).then(|| "the version of tailspice's engines".to_owned()),
        );
        keys
    }
}

/// Collects the dotted keys at which two trees differ. An absent key is null, so a later release may add settings.
pub(crate) fn differences(key: &str, a: &Value, b: &Value, keys: &mut BTreeSet<String>) {
    match (a.as_object(), b.as_object()) {
        (Some(left), Some(right)) => {
            for inner in left.keys().chain(right.keys()) {
                differences(format!("{key}.{inner}").trim_start_matches('.'), &a[inner], &b[inner], keys);
            }
        }
        _ if a != b => _ = keys.insert(key.to_owned()),
        _ => {}
    }
}

/// Where a corner's plain samples come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Source {
    pub engine: Engine,
    /// Every point in turn, in place of random ones.
    pub exhaustive: bool,
}

/// Plain samples with consecutive indices.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Block {
    pub start: usize,
    /// For each sample, a value for each measure; none for one that failed, or for all at once.
    pub rows: Vec<Option<Vec<Option<f64>>>>,
    /// The cause for each sample that lacks any value, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
    /// For an exhaustive source, each sample's probability.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<f64>,
    /// The samples' values at each endpoint: the bits of single-precision numbers, as eight hexadecimal digits each.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub endpoints: String,
    pub tally: Tally,
}

/// The places, in a batch, of the simulations that need a remark.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Those that were still switching after the period.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub late: Vec<usize>,
    /// Those that came to rest at other levels than the logic gives.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub astray: Vec<usize>,
    /// Those that the table engine could not finish, and ngspice did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub redone: Vec<usize>,
    /// For a unit, those whose failure counts as breaking the limit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub broken: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    /// With the bits of its rarity.
    Subset(u64),
    Search,
    /// With the draws that it screens.
    Blockade(usize),
}

/// One subset replicate or search island: all that, with the seed, decides what it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Unit {
    pub engine: Engine,
    pub column: usize,
    pub tail: Tail,
    pub method: Method,
    pub index: u64,
    pub budget: usize,
    /// Whether a failure counts as breaking the limit.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub breaks: bool,
}

impl Unit {
    pub(crate) fn serves(&self, target: &Target) -> bool {
        (self.column, self.tail) == (target.column, target.tail)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Subset(subset::Outcome),
    Search(search::Outcome),
    /// What a search had found when time ran out.
    SearchSoFar(search::Outcome),
    Blockade(blockade::Outcome),
}

impl Outcome {
    pub(super) fn simulations(&self) -> usize {
        match self {
            Self::Subset(outcome) => outcome.simulations,
            Self::Search(outcome) | Self::SearchSoFar(outcome) => outcome.simulations,
            Self::Blockade(outcome) => outcome.simulations,
        }
    }
}

/// What a corner's results are to be made from. The latest one holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub source: Source,
    pub samples: usize,
    pub units: Vec<Unit>,
    /// Why the engine is not the fastest one.
    pub notes: Vec<String>,
    pub comparisons: Vec<Comparison>,
    /// For each target, once the long work is over.
    pub worst: Vec<Option<WorstCase>>,
    /// Why there is no answer to trust, if that is so.
    pub shortfalls: Vec<String>,
    pub finished: bool,
    /// For each measure, the vectors that each die is tried on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub die_vectors: Vec<Option<DieVectors>>,
    /// For each target, once the long work is over.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub insights: Vec<Insight>,
}

/// What explains a result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Insight {
    pub influence: Vec<Influence>,
    /// Its deck is named by its hash.
    pub nearest_failure: Option<NearestFailure>,
    pub process_corners: Option<ProcessCorners>,
    pub leakage_states: Option<LeakageStates>,
    pub aghababa: Option<Aghababa>,
}

/// One case on the table engine and in ngspice.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub table: Vec<f64>,
    pub ngspice: Vec<f64>,
    /// For each measure, the relative error; none where a marginal glitch explains the difference.
    pub errors: Vec<Option<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WorstCase {
    pub value: f64,
    pub engine: Engine,
    pub found_by: String,
    pub vectors: Vec<String>,
    /// The deck's hash.
    pub deck: String,
    /// The table engine's value, beside ngspice's.
    pub table_value: Option<f64>,
    pub breakdown: Option<Breakdown>,
    /// By engine, the supply current.
    pub currents: Vec<(Engine, Vec<(f32, f32)>)>,
    /// The die: every parameter, in standard deviations.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub die: Vec<f64>,
    /// Those of them that are furthest out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Setting>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub critical_path: Vec<PathStep>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FailedCase {
    pub engine: Engine,
    /// The index of a plain sample; none for a case of subset simulation or search.
    pub index: Option<usize>,
    pub vectors: Vec<String>,
    pub failure: Failure,
    /// The hash of its point.
    #[serde(default)]
    pub case: String,
    /// The deck's hash.
    pub deck: String,
}

impl FailedCase {
    /// Failures that rank after so many are counted, but get no deck.
    pub(crate) const MOST_SHOWN: usize = 20;

    pub(crate) fn rank(&self) -> (usize, &str) {
        Self::rank_of(self.index, &self.case)
    }

    /// An order that does not depend on which simulation ended first, or in which shard.
    pub(crate) fn rank_of(index: Option<usize>, case: &str) -> (usize, &str) {
        index.map_or((usize::MAX, case), |index| (index, ""))
    }
}
