//! What a reader should know before trusting a result.

use tailspice_evt::{Status, Tail, sigmas, subset};

use super::Entry;
use crate::log::Draws;
use crate::plan::{Kind, Plan};

/// Those about one result.
pub(super) fn about_entry(plan: &Plan, entry: &Entry) -> Vec<String> {
    let all_equal = (plan.varies && entry.samples > entry.failed + 1 && entry.sample_max == entry.sample_min)
        .then(|| format!("all samples of {} are equal, so nothing that varies reaches it", entry.measure));
    let uncovered = entry.die_vectors.as_ref().filter(|vectors| !vectors.uncovered.is_empty()).map(|vectors| {
        format!(
            "{} more endpoints of {}, such as {}, come near being critical but have no vector; raise stimulus.die_vectors",
            vectors.uncovered.len(),
            entry.measure,
            vectors.uncovered[0]
        )
    });
    let discredited = entry.blockade.as_ref().filter(|blockade| blockade.missed > 0).map(|_| {
        format!("blockade was abandoned for {}, as its audit found a blocked draw in the tail", entry.measure)
    });
    let carried = entry.carried_error(plan).map(|error| {
        let (measure, percent) = (&entry.measure, 100.0 * error);
        format!("far in the tail of {measure} the cells' models are {percent:.1}% from ngspice; the intervals are widened by that")
    });
    [
        carried,
        doubt_about_level(entry),
        doubt_about_worst(plan, entry),
        limited_by_truncation(plan, entry),
        all_equal,
        uncovered,
        discredited,
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// A plain sample should hardly ever come near a level that is far rarer than the samples are many.
fn doubt_about_level(entry: &Entry) -> Option<String> {
    const UNLIKELY: f64 = 0.01;
    let level = entry.level.as_ref().filter(|level| entry.subset.is_some() && level.status == Status::Ok)?;
    let (mild, worst) = match entry.tail {
        Tail::Upper => level.lower.zip(entry.sample_max)?,
        Tail::Lower => level.upper.zip(entry.sample_min)?,
    };
    let is_surprising =
        entry.samples as f64 * level.rarity <= UNLIKELY && entry.tail.orient(worst) > entry.tail.orient(mild);
    is_surprising.then(|| {
        format!("a plain sample of {} already reaches the level's interval, so the level may be too mild; raise estimate.subset", entry.measure)
    })
}

/// The cross-check leaves out the searched die, so a miss there is said here.
fn doubt_about_worst(plan: &Plan, entry: &Entry) -> Option<String> {
    let worst = entry.worst.as_ref().filter(|worst| plan.varies && worst.found_by == "search")?;
    let idle = plan.targets.iter().find(|target| target.name == entry.measure)?.idle_value.unwrap_or(0.0);
    let error = ((worst.table_value? - worst.value) / (worst.value - idle)).abs();
    (error > plan.engine.tolerance).then(|| {
        format!(
            "the worst die of {} lies so far out that the search's own value was {:.1}% off; the one shown is ngspice's",
            entry.measure,
            100.0 * error
        )
    })
}

/// Without truncation, a die at the level has each parameter out by the root of its share of the variance.
fn limited_by_truncation(plan: &Plan, entry: &Entry) -> Option<String> {
    /// A parameter spreads about its typical value, so the cut begins to tell this far before it.
    const NEAR: f64 = 0.5;
    let (truncate, first) = plan.truncate.zip(entry.influence.first())?;
    let reach = first.share.sqrt() * sigmas(entry.level.as_ref()?.rarity)?;
    (reach > truncate - NEAR).then(|| {
        format!(
            "variation.truncate = {truncate} limits the level of {}: without it, {} would lie about {reach:.1} sigma out",
            entry.measure, first.name
        )
    })
}

/// Those about a corner's first `count` plain samples.
pub(super) fn about_draws(plan: &Plan, draws: &Draws, count: usize) -> Vec<String> {
    let (late, astray) = (draws.late.among(count), draws.astray.among(count));
    let cause = if plan.circuit.flip_flops > 0 {
        "so a flip-flop took the wrong bit; if an input raced the clock, raise stimulus.input_delay"
    } else {
        "so some gate does not work at this corner"
    };
    [
        (late > 0).then(|| {
            format!("{late} samples were still switching after stimulus.period; each was simulated to its end")
        }),
        (astray > 0).then(|| format!("{astray} samples ended at other levels than the netlist's logic gives, {cause}")),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Those about the whole run.
pub(super) fn about_plan(plan: &Plan) -> Vec<String> {
    let mut warnings = plan.warnings.clone();
    let budget = &plan.budget;
    let least = subset::plan(budget.subset, budget.estimators.rarity).map_or(0, |each| each.least_budget);
    if (1..least).contains(&budget.subset) {
        warnings.push(format!("subset simulation needs a budget of {least} at this rarity, so it was left out"));
    }
    if plan.states.as_deref() == Some("random") {
        warnings.push("the flip-flops' states are random, and some may be unreachable; stimulus.state = \"reachable\" avoids that".to_owned());
    }
    if plan.circuit.flip_flops > 0
        && plan.settings["stimulus"]["setup"] == 0.0
        && plan.targets.iter().any(|target| target.kind == Kind::Slack)
    {
        warnings.push("slack allows no setup time for the flip-flops; stimulus.setup gives one".to_owned());
    }
    if plan.varies && plan.targets.iter().any(|target| target.kind.is_timing()) {
        warnings
            .push("this is simulated timing, not a static bound: a path that no vector excites is not seen".to_owned());
    }
    warnings
}
