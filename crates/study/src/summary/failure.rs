//! How many dies break a limit, and how many break none.

use tailspice_evt::{Method, Probability, Settings, Status, probability_beyond, sigmas, subset};

use super::{FailureProbability, JointYield};
use crate::log::Draws;
use crate::plan::{Plan, Target};

type Result<T> = std::result::Result<T, tailspice_evt::Error>;

/// With this many failing plain samples, counting them is tighter than subset simulation.
const PLENTY: usize = 100;
/// With this many, counting the dies that fail any limit beats adding up the limits' own probabilities.
const ENOUGH_FOR_JOINT: usize = 30;

impl From<Probability> for FailureProbability {
    fn from(Probability { method, status, confidence, estimate, lower, upper, .. }: Probability) -> Self {
        Self {
            method,
            status,
            confidence,
            estimate,
            lower,
            upper,
            sigmas: estimate.and_then(sigmas),
            least_sigmas: upper.and_then(sigmas),
            within_limit: estimate.map(|estimate| 1.0 - estimate),
        }
    }
}

/// Whether plain sample `index` breaks the target's limit; nothing if that is not known.
fn breaks(draws: &Draws, target: &Target, index: usize) -> Option<bool> {
    match draws.value(target.column, index) {
        Some(value) => Some(target.max.is_some_and(|max| value > max) || target.min.is_some_and(|min| value < min)),
        None => draws.failures.get(&index).is_some_and(|failure| target.is_broken_by(failure)).then_some(true),
    }
}

/// How many of the `outcomes` are failures, and how many are known at all.
fn count(outcomes: impl Iterator<Item = Option<bool>>) -> (usize, usize) {
    outcomes.flatten().fold((0, 0), |(hits, trials), hit| (hits + usize::from(hit), trials + 1))
}

/// From the first `samples` of `draws`, whose `values` are given too, and from subset simulation.
pub(super) fn failure_probability(
    target: &Target,
    settings: &Settings,
    (draws, samples): (&Draws, usize),
    values: &[f64],
    replicates: &[subset::Outcome],
) -> Result<Option<FailureProbability>> {
    let (hits, trials) = count((0..samples).map(|index| breaks(draws, target, index)));
    let counted = || Probability::counted(hits as u64, trials as u64, settings.confidence);
    let found = match target.limit() {
        _ if target.max.is_none() && target.min.is_none() => return Ok(None),
        Some(limit) if replicates.len() >= 2 && hits < PLENTY => {
            subset::probability_beyond(replicates, limit, settings)?
        }
        _ if trials == 0 => return Ok(None),
        Some(limit) if trials == values.len() => probability_beyond(values, limit, settings)?,
        _ => counted()?,
    };
    // Plain samples that fail are facts, which no other method may talk away.
    let is_contradicted = hits > 0 && found.upper < counted()?.lower;
    Ok(Some(if is_contradicted { counted()? } else { found }.into()))
}

/// `each` holds the probability of every target that has a limit.
pub(super) fn joint_yield(
    plan: &Plan,
    corner: &str,
    (draws, samples): (&Draws, usize),
    each: &[FailureProbability],
) -> Result<Option<JointYield>> {
    let limited: Vec<&Target> = plan.targets.iter().filter(|target| target.max.or(target.min).is_some()).collect();
    let Some(first) = each.first().filter(|_| each.len() == limited.len()) else { return Ok(None) };
    let breaks_any = |index: usize| {
        let outcomes = || limited.iter().map(|target| breaks(draws, target, index));
        if outcomes().any(|hit| hit == Some(true)) {
            Some(true)
        } else {
            outcomes().all(|hit| hit.is_some()).then_some(false)
        }
    };
    let (hits, trials) = count((0..samples).map(breaks_any));
    let summed = each.len() > 1 && hits < ENOUGH_FOR_JOINT;
    let failure_probability = match each {
        [only] => *only,
        _ if summed => sum_of(each),
        _ => Probability::counted(hits as u64, trials as u64, first.confidence)?.into(),
    };
    Ok(Some(JointYield { corner: corner.to_owned(), limits: each.len(), summed, failure_probability }))
}

/// The union of some events is at least as likely as any one, and at most as likely as all added up.
fn sum_of(each: &[FailureProbability]) -> FailureProbability {
    let add = |sum: f64, more: f64| (sum + more).min(1.0);
    let largest = each.iter().max_by(|a, b| a.estimate.unwrap_or(0.0).total_cmp(&b.estimate.unwrap_or(0.0)));
    let (method, status) = largest.map_or((Method::Empirical, Status::BeyondReach), |one| (one.method, one.status));
    let estimate = each.iter().filter_map(|one| one.estimate).reduce(add);
    let upper = each.iter().try_fold(0.0, |sum, one| Some(add(sum, one.upper?)));
    FailureProbability {
        method,
        status,
        estimate,
        lower: each.iter().filter_map(|one| one.lower).reduce(f64::max),
        upper,
        sigmas: estimate.and_then(sigmas),
        least_sigmas: upper.and_then(sigmas),
        within_limit: estimate.map(|estimate| 1.0 - estimate),
        ..each[0]
    }
}
