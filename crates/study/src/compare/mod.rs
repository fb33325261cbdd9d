//! Says what got worse between two runs.
//!
//! A figure is a regression if it is worse by more than the tolerance, and if sampling noise does not
//! explain that. All figures share one risk, so that more corners bring no more false alarms.

mod differences;
mod noise;
mod pair;
mod replay;

use serde::Serialize;
use tailspice_evt::Tail;
use tailspice_netgen::InputError;

use self::pair::Pair;
use crate::summary::{Entry, Verdict};
use crate::{Error, Results};

/// The chance that any interval of a comparison misses the true change.
const RISK: f64 = 0.05;

/// The whole of `tailspice compare --json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// What it comes to.
    pub status: Conclusion,
    /// The fraction by which a figure may get worse.
    pub tolerance: f64,
    /// That all the intervals hold at once.
    pub confidence: f64,
    /// One for each result that both runs have.
    pub results: Vec<Compared>,
    /// The input files, settings and versions that differ.
    pub differences: Vec<Difference>,
    /// Why no regression found is no proof of none.
    pub shortfalls: Vec<String>,
    /// What else to know.
    pub warnings: Vec<String>,
}

/// What a comparison comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Conclusion {
    /// No regression was found.
    Pass,
    /// A figure got worse.
    Regression,
    /// None was found, but a run is not whole.
    Incomplete,
}

/// One measure at one corner, in both runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// The measure's name.
    pub measure: String,
    /// The corner's name.
    pub corner: String,
    /// Of every value here.
    pub unit: String,
    /// Which end is the bad one.
    pub tail: Tail,
    /// What simulated the old and the new samples.
    pub engines: [String; 2],
    /// The old and the new verdict.
    pub verdicts: [Verdict; 2],
    /// The figures that both runs give.
    pub changes: Vec<Change>,
    /// What could not be compared, and why.
    pub notes: Vec<String>,
}

/// One figure in both runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Which figure.
    pub figure: Figure,
    /// For a level, its rarity; for a tail's mean, the share of the samples that it takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rarity: Option<f64>,
    /// Its old value.
    pub old: f64,
    /// Its new value.
    pub new: f64,
    /// The fraction by which it got worse; negative if better. Slack counts against the time that was used.
    pub worsening: f64,
    /// The lower confidence limit of that.
    pub lower: Option<f64>,
    /// The upper one.
    pub upper: Option<f64>,
    /// What the limits come from.
    pub method: Basis,
    /// What it shows.
    pub finding: Finding,
}

/// The figures that are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Figure {
    /// The share of the plain samples whose lack of a value breaks the limit.
    Broken,
    /// The worst case found.
    Worst,
    /// The old run's worst case, simulated on the new circuit.
    Replay,
    /// The new run's worst case, against the worse of its value on the old circuit and the old worst case.
    ReplayOnOld,
    /// The level at the rarity.
    Level,
    /// The mean of the worst plain samples.
    TailMean,
    /// The mean.
    Mean,
}

/// How a change was told from noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    /// Every case was simulated in both runs.
    Exact,
    /// One case was simulated on both circuits.
    SameCase,
    /// The differences of the draws that the runs share.
    Paired,
    /// Each run's own noise.
    Independent,
    /// It was not: a search's luck has no interval.
    Search,
}

/// What a change shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    /// Worse by more than the tolerance, and not by noise.
    Regression,
    /// Beyond the tolerance, either way, but noise may explain it.
    Noise,
    /// Within the tolerance.
    WithinTolerance,
    /// Better by more than the tolerance, and not by noise.
    Improvement,
}

/// An input file, a setting or a version that is not the same in both runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// `input`, `setting` or `version`.
    pub kind: &'static str,
    /// The file's path, or the dotted key.
    pub name: String,
    /// For a file, the start of its hash. None where the run lacks it.
    pub old: Option<String>,
    /// The same in the new run.
    pub new: Option<String>,
}

/// Two runs that are being compared.
pub struct Comparer<'a> {
    runs: [&'a Results; 2],
    tolerance: f64,
    pairs: Vec<Pair<'a>>,
    shortfalls: Vec<String>,
    warnings: Vec<String>,
}

impl<'a> Comparer<'a> {
    /// Matches the results of the runs by measure, corner and tail. It fails if there is no match.
    pub fn new(old: &'a Results, new: &'a Results, tolerance: f64) -> Result<Self, Error> {
        let twin = |entry: &Entry, run: &'a Results| {
            let key = |entry: &Entry| (entry.measure.clone(), entry.corner.clone(), entry.tail, entry.unit.clone());
            run.summary().results.iter().find(|other| key(other) == key(entry))
        };
        let in_both = || new.summary().results.iter().filter_map(|entry| Some([twin(entry, old)?, entry]));
        if in_both().next().is_none() {
            let hint = "compare runs whose measures and corners have the same names";
            return Err(InputError::new("these runs have no measure and corner in common", hint).into());
        }
        let (mut shortfalls, mut warnings) = (Vec::new(), Vec::new());
        for (label, run, other) in [("old", old, new), ("new", new, old)] {
            let summary = run.summary();
            shortfalls.extend(summary.shortfalls.iter().map(|reason| format!("in the {label} run, {reason}")));
            let alone = summary.results.iter().filter(|entry| twin(entry, other).is_none());
            warnings
                .extend(alone.map(|entry| format!("only the {label} run has {} at {}", entry.measure, entry.corner)));
            let failed = summary.results.iter().map(|entry| entry.failed).max().filter(|&failed| failed > 0);
            warnings.extend(failed.map(|failed| {
                format!(
                    "up to {failed} simulations for a result failed in the {label} run, and have no value to compare"
                )
            }));
        }
        let pairs = in_both().filter_map(|entries| Pair::new([old, new], entries)).collect();
        Ok(Self { runs: [old, new], tolerance, pairs, shortfalls, warnings })
    }

    /// Draws the conclusions.
    pub fn finish(self) -> Comparison {
        let Self { runs: [old, new], tolerance, pairs, mut shortfalls, warnings } = self;
        let measured: Vec<_> = pairs.iter().map(Pair::shifts).collect();
        let noisy = measured.iter().flat_map(|(shifts, _)| shifts).filter(|shift| shift.is_noisy()).count();
        let risk = RISK / noisy.max(1) as f64;
        let conclude = |(pair, (shifts, notes)): (&Pair, (Vec<noise::Shift>, _))| {
            pair.compared(shifts.iter().map(|shift| shift.judge(tolerance, risk)).collect(), notes)
        };
        let results: Vec<Compared> = pairs.iter().zip(measured).map(conclude).collect();
        for result in &results {
            if result.changes.iter().all(|change| change.lower.is_none()) {
                shortfalls
                    .push(format!("{} at {} has no figure that can be told from noise", result.measure, result.corner));
            }
        }
        let status =
            match results.iter().flat_map(|result| &result.changes).any(|change| change.finding == Finding::Regression)
            {
                true => Conclusion::Regression,
                false if shortfalls.is_empty() => Conclusion::Pass,
                false => Conclusion::Incomplete,
            };
        let differences = differences::between(old, new);
        Comparison { status, tolerance, confidence: 1.0 - RISK, results, differences, shortfalls, warnings }
    }
}
