//! The figures of one measure and corner in both runs.

use tailspice_evt::Tail;
use tailspice_runner::Engine;

use super::noise::{Measured, Shift};
use super::{Basis, Change, Compared, Figure};
use crate::summary::{Entry, Evidence};
use crate::{Kind, Results};

/// A tail's mean takes the smallest of these shares that holds enough samples.
const TAIL_SHARES: [f64; 2] = [0.01, 0.1];
const FEWEST_IN_TAIL: f64 = 30.0;

/// The old result, and then the new one.
pub(super) struct Pair<'a> {
    pub entries: [&'a Entry; 2],
    pub evidence: [Evidence<'a>; 2],
    shares_draws: bool,
    /// The fraction by which each run's worst case may differ from its replay through the engine alone.
    engine_errors: [f64; 2],
    /// On each run's circuit, the value of the other run's worst case, or why there is none.
    pub replayed: [Option<Result<f64, String>>; 2],
}

impl<'a> Pair<'a> {
    /// Nothing if a run has not begun this corner.
    pub(super) fn new([old, new]: [&'a Results; 2], entries: [&'a Entry; 2]) -> Option<Self> {
        let evidence = [old.evidence(entries[0])?, new.evidence(entries[1])?];
        let engine_errors = [(old, 0), (new, 1)].map(|(results, run)| {
            let has_one_engine = entries[run].kind == Some(Kind::Spice);
            let is_as_replayed =
                has_one_engine || evidence[run].worst.is_some_and(|worst| worst.engine == Engine::Reference);
            if is_as_replayed { 0.0 } else { results.plan.engine.tolerance }
        });
        Some(Self {
            entries,
            evidence,
            shares_draws: old.plan.seed == new.plan.seed,
            engine_errors,
            replayed: [None, None],
        })
    }

    pub(super) fn is_exact(&self) -> bool {
        self.entries.iter().all(|entry| entry.exact)
    }

    /// Whether more than the mean is asked of this measure.
    pub(super) fn has_tail(&self) -> bool {
        self.evidence.iter().all(|evidence| evidence.target.explores())
    }

    fn worst_severities(&self) -> Option<[f64; 2]> {
        let [old, new] = self.entries.map(|entry| Some(entry.tail.orient(entry.worst.as_ref()?.value)));
        Some([old?, new?])
    }

    /// The fraction by which the new worst case is worse than the old one.
    pub(super) fn worst_grew_by(&self) -> Option<f64> {
        self.worst_severities().map(|[old, new]| (new - old) / self.scale([old, new]))
    }

    /// The figures' changes, the most extreme first, and why any is missing.
    pub(super) fn shifts(&self) -> (Vec<Shift>, Vec<String>) {
        let side = self.entries[1].tail;
        let (mut figures, mut notes) = (Vec::new(), Vec::new());
        let severities = self
            .evidence
            .each_ref()
            .map(|run| Vec::from_iter(run.values().map(|(index, value)| (index, side.orient(value)))));
        let samples = severities.each_ref().map(Vec::as_slice);
        let vector_errors = self.vector_errors(&mut notes);
        if self.has_tail() {
            figures.extend(self.worst_cases(&mut notes).into_iter().map(|(figure, measured)| (figure, None, measured)));
            match self.levels() {
                Ok((rarity, measured)) => figures.push((Figure::Level, Some(rarity), measured)),
                Err(reason) => notes.push(format!("the levels are not compared: {reason}")),
            }
            let fewest = samples[0].len().min(samples[1].len()) as f64;
            let share = TAIL_SHARES
                .into_iter()
                .find(|share| self.is_random(0) && self.is_random(1) && share * fewest >= FEWEST_IN_TAIL);
            let tails = share.and_then(|share| Measured::tail_means(samples, share, self.shares_draws));
            figures.extend(tails.map(|measured| (Figure::TailMean, share, measured.widened(vector_errors))));
        }
        figures.extend(self.means(samples).map(|measured| (Figure::Mean, None, measured.widened(vector_errors))));
        let shift = |(figure, rarity, measured): (Figure, _, Measured)| Shift {
            figure,
            rarity,
            side,
            scale: self.scale(measured.values),
            measured,
        };
        (self.broken_shares().into_iter().chain(figures.into_iter().map(shift)).collect(), notes)
    }

    fn is_random(&self, run: usize) -> bool {
        !self.evidence[run].goal.source.exhaustive
    }

    /// Dies that were tried on other vectors differ by more than their samples show.
    fn vector_errors(&self, notes: &mut Vec<String>) -> [f64; 2] {
        let [Some(old), Some(new)] = self.entries.map(|entry| entry.die_vectors.as_ref()) else { return [0.0; 2] };
        if old.pairs.iter().map(|pair| &pair.vectors).eq(new.pairs.iter().map(|pair| &pair.vectors)) {
            return [0.0; 2];
        }
        if new.source == "search" {
            notes.push(
                "the dies were tried on other vectors, so the luck of the search for those is in every change"
                    .to_owned(),
            );
        }
        [old.sampling_error, new.sampling_error]
    }

    fn worst_cases(&self, notes: &mut Vec<String>) -> Vec<(Figure, Measured)> {
        let Some([old, new]) = self.worst_severities() else { return Vec::new() };
        let (side, scale) = (self.entries[1].tail, self.scale([old, new]));
        let basis = if self.is_exact() { Basis::Exact } else { Basis::Search };
        let mut figures = vec![(Figure::Worst, Measured::without_error([old, new], basis))];
        match &self.replayed[1] {
            Some(Ok(value)) => figures
                .push((Figure::Replay, Measured::same_case([old, side.orient(*value)], scale * self.engine_errors[0]))),
            Some(Err(reason)) => notes.push(format!("the old worst case was not replayed: {reason}")),
            None => {}
        }
        match &self.replayed[0] {
            // The case must be worse than anything that the old circuit is known to do.
            Some(Ok(value)) => {
                let allowance = scale * self.engine_errors[0].max(self.engine_errors[1]);
                figures
                    .push((Figure::ReplayOnOld, Measured::same_case([side.orient(*value).max(old), new], allowance)));
            }
            Some(Err(reason)) => notes.push(format!("the new worst case was not tried on the old circuit: {reason}")),
            None => {}
        }
        figures
    }

    fn means(&self, samples: [&[(usize, f64)]; 2]) -> Option<Measured> {
        let exact = self.entries.map(|entry| Some(entry.tail.orient(entry.mean.filter(|_| entry.exact)?.estimate)));
        let like =
            |value: f64, sample: &[(usize, f64)]| Vec::from_iter(sample.iter().map(|&(index, _)| (index, value)));
        match (exact, [0, 1].map(|run| self.is_random(run))) {
            ([Some(old), Some(new)], _) => Some(Measured::without_error([old, new], Basis::Exact)),
            (_, [true, true]) => Measured::means(samples, self.shares_draws),
            // A sample without noise stands for the exact mean.
            ([Some(old), _], [_, true]) => Measured::means([&like(old, samples[1]), samples[1]], false),
            ([_, Some(new)], [true, _]) => Measured::means([samples[0], &like(new, samples[0])], false),
            _ => None,
        }
    }

    /// Samples that break the limit by having no value are in no other figure, and are the worst of all.
    fn broken_shares(&self) -> Option<Shift> {
        self.evidence.iter().find(|run| run.broken().next().is_some())?;
        let [old, new] = self.evidence.each_ref().map(|run| {
            let mut marks = Vec::from_iter(
                run.values().map(|(index, _)| (index, 0.0)).chain(run.broken().map(|index| (index, 1.0))),
            );
            marks.sort_by_key(|mark| mark.0);
            marks
        });
        let measured = Measured::means([&old, &new], self.shares_draws)?;
        let scale = if measured.values[0] > 0.0 { measured.values[0] } else { measured.values[1] };
        Some(Shift { figure: Figure::Broken, rarity: None, side: Tail::Upper, scale, measured })
    }

    fn levels(&self) -> Result<(f64, Measured), &'static str> {
        let [Some(old), Some(new)] = self.entries.map(|entry| entry.level.as_ref()) else {
            return Err("a run has none");
        };
        if old.rarity != new.rarity {
            return Err("their rarities differ");
        }
        if old.method != new.method {
            return Err("they come from different methods");
        }
        let side = self.entries[1].tail;
        let measured = match old.estimate.zip(new.estimate).filter(|_| self.is_exact()) {
            Some((old, new)) => Some(Measured::without_error([old, new].map(|value| side.orient(value)), Basis::Exact)),
            None => Measured::levels([old, new], side),
        };
        Ok((new.rarity, measured.ok_or("one has no interval")?))
    }

    /// What a change from the first of these severities is a fraction of. Slack and an offset may lie
    /// near zero, so they count against the time that was used and against the samples' spread.
    fn scale(&self, severities: [f64; 2]) -> f64 {
        let old = self.entries[0];
        let idle = self.evidence[0].target.idle_value.unwrap_or(0.0);
        let [old_size, new_size] = severities.map(|severity| (old.tail.orient(severity) - idle).abs());
        let takes_both_signs = old.sample_min.zip(old.sample_max).is_some_and(|(min, max)| min < idle && idle < max);
        let size = old_size.max(old.standard_deviation.filter(|_| takes_both_signs).unwrap_or(0.0));
        if size > 0.0 { size } else { new_size }
    }

    pub(super) fn compared(&self, changes: Vec<Change>, notes: Vec<String>) -> Compared {
        let new = self.entries[1];
        Compared {
            measure: new.measure.clone(),
            corner: new.corner.clone(),
            unit: new.unit.clone(),
            tail: new.tail,
            engines: self.entries.map(|entry| entry.engine.clone()),
            verdicts: self.entries.map(|entry| entry.verdict),
            changes,
            notes,
        }
    }
}
