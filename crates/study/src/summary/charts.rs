//! What a result's plots need beyond the summary, at a size that does not grow with the run.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tailspice_evt::published::DiagramPoint;
use tailspice_evt::subset::Curve;
use tailspice_evt::{Settings, Tail, analyse};

use super::{Entry, Results};
use crate::log::{BROKEN, Comparison, CornerLog, Goal, WorstCase};
use crate::plan::Target;

/// Each point of a tail is at least this much likelier than the one before.
const TAIL_STEP: f64 = 1.12;
const WAVEFORM_PIECES: usize = 250;

/// The data behind one result's plots, in the measure's unit and sign.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Charts {
    /// The plain samples, but for those in which no endpoint switched: each bin's edges, and its share of all samples.
    pub histogram: Vec<(f64, f64, f64)>,
    /// Plain samples, worst first, each with the chance of one at least as bad.
    pub tail: Vec<(f64, f64)>,
    /// The same from subset simulation.
    pub subset_tail: Vec<(f64, f64)>,
    /// The diagram of estimates.
    pub diagram: Vec<DiagramPoint>,
    /// Each case of the cross-check but for marginal glitches: ngspice's value, and the table engine's relative error.
    pub engine_errors: Vec<(f64, f64)>,
    /// The largest such error that is allowed.
    pub engine_tolerance: f64,
    /// By engine, the seconds and amperes of the worst case's supply current.
    pub currents: Vec<(&'static str, Vec<(f64, f64)>)>,
}

/// The part of the log that one result was made from.
pub(crate) struct Evidence<'a> {
    pub target: &'a Target,
    pub log: &'a CornerLog,
    pub goal: &'a Goal,
    pub worst: Option<&'a WorstCase>,
}

impl Evidence<'_> {
    /// The index and value of each plain sample that has one.
    pub(crate) fn values(&self) -> impl Iterator<Item = (usize, f64)> {
        let draws = self.log.draws.get(&self.goal.source);
        draws.into_iter().flat_map(|draws| draws.values(self.target.column, self.goal.samples))
    }

    /// The index of each plain sample whose failure counts as breaking the limit.
    pub(crate) fn broken(&self) -> impl Iterator<Item = usize> {
        self.log.draws.get(&self.goal.source).into_iter().flat_map(|draws| draws.broken(self.target, self.goal.samples))
    }

    fn engine_errors(&self) -> Vec<(f64, f64)> {
        let column = self.target.column;
        let signed = |case: &Comparison| {
            Some((case.ngspice[column], case.errors[column]?.copysign(case.table[column] - case.ngspice[column])))
        };
        self.goal.comparisons.iter().filter_map(signed).collect()
    }

    /// The summary has it only where Evmorfopoulos' method applies, and it serves any tail.
    fn diagram(&self, entry: &Entry) -> Vec<DiagramPoint> {
        let analysed = || {
            let values = Vec::from_iter(self.values().map(|(_, value)| value).filter(|_| !self.goal.source.exhaustive));
            Some(analyse(&values, &Settings { tail: entry.tail, ..Settings::default() }).ok()?.published.evmorfopoulos)
        };
        let claim = entry.published.evmorfopoulos.clone().or_else(analysed);
        claim.and_then(|claim| claim.detail).map(|detail| detail.diagram).unwrap_or_default()
    }

    /// Each value with its probability; what is missing from 1 is that of the broken samples. Part of an
    /// enumeration is no distribution, and gives none.
    fn distribution(&self, entry: &Entry) -> Vec<(f64, f64)> {
        let Some(draws) = self.log.draws.get(&self.goal.source) else { return Vec::new() };
        let is_listed = self.goal.source.exhaustive;
        if is_listed && entry.samples < self.goal.samples {
            return Vec::new();
        }
        let weight = |index| if is_listed { draws.weight(index) } else { 1.0 };
        let total: f64 = self.values().map(|(index, _)| index).chain(self.broken()).map(weight).sum();
        self.values().map(|(index, value)| (value, weight(index) / total)).filter(|(_, share)| *share > 0.0).collect()
    }
}

impl Results {
    pub(crate) fn evidence(&self, entry: &Entry) -> Option<Evidence<'_>> {
        let is_its = |target: &Target| target.name == entry.measure && target.tail == entry.tail;
        let place = self.plan.targets.iter().position(is_its)?;
        let log = self.ledger.corner(&entry.corner)?;
        let (_, goal) = log.goal.as_ref()?;
        Some(Evidence {
            target: &self.plan.targets[place],
            log,
            goal,
            worst: goal.worst.get(place).and_then(Option::as_ref),
        })
    }

    /// When the last command that worked on the run began.
    pub fn last_started(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.ledger.header.as_ref().map_or(0, |header| header.sequence))
    }

    /// The data for the plots of one of the summary's results.
    pub fn charts(&self, entry: &Entry) -> Charts {
        let Some(evidence) = self.evidence(entry) else { return Charts::default() };
        let side = entry.tail;
        let mut samples = evidence.distribution(entry);
        samples.sort_unstable_by(|a, b| side.orient(b.0).total_cmp(&side.orient(a.0)));
        let beyond_all =
            if entry.broken > 0 { (1.0 - samples.iter().map(|sample| sample.1).sum::<f64>()).max(0.0) } else { 0.0 };
        let running = samples.iter().scan(beyond_all, |chance, &(value, share)| {
            *chance += share;
            Some((side.orient(value), *chance))
        });
        let tail = thinned_tail(running, side);
        samples.retain(|&(value, _)| Some(value) != evidence.target.idle_value);
        let replicates = evidence.log.replicates(evidence.goal, evidence.target);
        let pooled =
            Curve::mean(replicates.iter().filter(|_| entry.subset.is_some()).map(|replicate| &replicate.curve));
        let currents =
            evidence.worst.into_iter().flat_map(|worst| &worst.currents).filter(|(_, points)| points.len() > 1);
        Charts {
            histogram: histogram(&samples),
            tail,
            engine_errors: evidence.engine_errors(),
            engine_tolerance: self.plan.engine.tolerance,
            diagram: evidence.diagram(entry),
            subset_tail: thinned_tail(pooled.steps().iter().rev().copied(), side),
            currents: currents.map(|(engine, points)| (engine.name(), thinned_waveform(points))).collect(),
        }
    }
}

/// `points` are on the scale where higher is worse, worst first.
fn thinned_tail(points: impl Iterator<Item = (f64, f64)>, side: Tail) -> Vec<(f64, f64)> {
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for (severity, chance) in points.filter(|point| point.0 < BROKEN) {
        if chance > kept.last().map_or(0.0, |last| last.1 * TAIL_STEP) {
            kept.push((side.orient(severity), chance));
        }
    }
    kept
}

/// `samples` are sorted, either way.
fn histogram(samples: &[(f64, f64)]) -> Vec<(f64, f64, f64)> {
    let (Some(first), Some(last)) = (samples.first(), samples.last()) else { return Vec::new() };
    let (lowest, highest) = (first.0.min(last.0), first.0.max(last.0));
    let count = if lowest == highest { 1 } else { samples.len().isqrt().clamp(8, 64) };
    let width = (highest - lowest) / count as f64;
    let edge = |bin: usize| lowest + bin as f64 * width;
    let mut bins: Vec<_> = (0..count).map(|bin| (edge(bin), edge(bin + 1), 0.0)).collect();
    for (value, share) in samples {
        bins[(((value - lowest) / width) as usize).min(count - 1)].2 += share;
    }
    bins
}

/// Keeps each piece's lowest and highest point, so that no peak is lost.
fn thinned_waveform(points: &[(f32, f32)]) -> Vec<(f64, f64)> {
    let extremes = points.chunks(points.len().div_ceil(WAVEFORM_PIECES)).flat_map(|piece| {
        let by_value = |a: &&(f32, f32), b: &&(f32, f32)| a.1.total_cmp(&b.1);
        let mut ends: Vec<_> =
            [piece.iter().min_by(by_value), piece.iter().max_by(by_value)].into_iter().flatten().collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.dedup();
        ends
    });
    extremes.map(|&(time, value)| (time.into(), value.into())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_waveform_keeps_a_spike_of_one_point() {
        let points: Vec<(f32, f32)> = (0..10_000).map(|step| (step as f32, f32::from(step == 7_777))).collect();
        let kept = thinned_waveform(&points);
        assert!(kept.len() <= 2 * WAVEFORM_PIECES && kept.contains(&(7_777.0, 1.0)));
        assert!(kept.is_sorted_by(|a, b| a.0 < b.0));
    }
}
