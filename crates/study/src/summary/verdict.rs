//! Holds a result against its limits.

use tailspice_evt::Status;

use super::{Entry, Limit, Verdict};
use crate::plan::{Judge, Target};

/// Sets the entry's limit and verdict. Unless the work `is_complete`, only a failure is certain.
pub(super) fn judge(entry: &mut Entry, target: &Target, is_complete: bool) {
    let (value, lower, upper) = judged(entry, target.judge);
    // With the sign turned round, a minimum is a maximum.
    let against = |limit: Option<f64>, sign: f64, mild: Option<f64>, severe: Option<f64>| match limit {
        Some(limit) if mild.is_some_and(|mild| sign * mild > sign * limit) => Verdict::Fail,
        Some(limit) if severe.is_none_or(|severe| sign * severe > sign * limit) => Verdict::Undecided,
        _ => Verdict::Pass,
    };
    let verdict = against(target.max, 1.0, lower, upper).max(against(target.min, -1.0, upper, lower));
    let verdict = verdict.max(on_broken(entry, target));
    entry.verdict = if is_complete { verdict } else { verdict.max(Verdict::Undecided) };
    if target.max.is_none() && target.min.is_none() {
        return;
    }
    let margins =
        [target.max.zip(value).map(|(max, value)| max - value), target.min.zip(value).map(|(min, value)| value - min)];
    let margin = margins.into_iter().flatten().reduce(f64::min);
    let reach = value.zip(lower.zip(upper)).map(|(value, (lower, upper))| (upper - value).max(value - lower));
    let to_decide =
        (entry.verdict == Verdict::Undecided).then(|| what_would_decide(entry, target, verdict, reach.zip(margin)));
    entry.limit = Some(Limit { max: target.max, min: target.min, judge: target.judge, value, margin, to_decide });
}

/// What the failures that count as breaking the limit make of the verdict.
fn on_broken(entry: &Entry, target: &Target) -> Verdict {
    let rarity = entry.level.as_ref().map_or(0.0, |level| level.rarity);
    match entry.failure_probability {
        _ if entry.broken == 0 => Verdict::Pass,
        Some(found) if target.judge == Judge::Level && found.upper.is_some_and(|upper| upper <= rarity) => {
            Verdict::Pass
        }
        Some(found) if target.judge == Judge::Level && found.lower.is_none_or(|lower| lower <= rarity) => {
            Verdict::Undecided
        }
        _ => Verdict::Fail,
    }
}

/// `distances` are the interval's reach from the estimate, and the estimate's margin.
fn what_would_decide(entry: &Entry, target: &Target, verdict: Verdict, distances: Option<(f64, f64)>) -> String {
    const HOPELESS: f64 = 1e4;
    let key =
        if target.judge == Judge::Level && entry.subset.is_some() { "estimate.subset" } else { "estimate.samples" };
    match distances.map(|(reach, margin)| (reach / margin).powi(2).ceil().max(2.0)) {
        _ if verdict == Verdict::Pass => "finishing the run".to_owned(),
        _ if target.judge == Judge::Level && entry.subset.is_none() => {
            "subset simulation, with estimate.subset = 24000 or more".to_owned()
        }
        // An interval narrows with the square root of the budget.
        Some(factor) if factor < HOPELESS => format!("about {factor} times {key}"),
        Some(_) => "a change to the design or the limit, as the estimate lies on the limit".to_owned(),
        None => format!("a larger {key}"),
    }
}

/// The figure that a limit is held against, and its lower and upper limit.
pub(super) fn judged(entry: &Entry, judge: Judge) -> (Option<f64>, Option<f64>, Option<f64>) {
    match judge {
        Judge::Worst => entry
            .worst
            .as_ref()
            .map_or((None, None, None), |worst| (Some(worst.value), Some(worst.value), Some(worst.value))),
        Judge::Level => match &entry.level {
            Some(level) if level.status == Status::Constant => (level.estimate, level.estimate, level.estimate),
            Some(level) => (level.estimate, level.lower, level.upper),
            None => (None, None, None),
        },
        Judge::Mean => match entry.mean {
            Some(mean) if entry.samples > 1 && entry.sample_max == entry.sample_min => {
                (Some(mean.estimate), Some(mean.estimate), Some(mean.estimate))
            }
            Some(mean) => (Some(mean.estimate), mean.lower, mean.upper),
            None => (None, None, None),
        },
    }
}
