//! The figures of one result, a line each.

use std::fmt::Write;

use tailspice_evt::published::{Average, Maximum};
use tailspice_evt::{Level, Method, Status, Tail};
use tailspice_study::summary::{Breakdown, Entry, Verdict};
use tailspice_study::{Judge, Kind};

use super::dies;
use crate::units::{count, odds, percent, quantity};
use crate::words::{plain, simulated};

/// The labelled lines of one result, the most important first.
pub(crate) fn lines(entry: &Entry) -> Vec<(String, String)> {
    let show = |value: f64| quantity(value, &entry.unit);
    let mut lines: Vec<(String, String)> = Vec::new();
    lines.extend(limit_line(entry).map(|line| ("limit".to_owned(), line)));
    let confidence = entry.level.as_ref().map_or(0.95, |level| level.confidence);
    let mean = entry.mean.map(|mean| {
        let how = if entry.exact { "exact".to_owned() } else { range(entry, mean.lower, mean.upper, confidence) };
        ("average".to_owned(), format!("{} ({how})", show(mean.estimate)))
    });
    let leads_with_mean = entry.kind == Some(Kind::AveragePower);
    lines.extend(mean.clone().filter(|_| leads_with_mean));
    if let Some(worst) = &entry.worst {
        let label = if entry.exact { "worst possible" } else { "worst case found" };
        let source = match worst.found_by.as_str() {
            "enumeration" if entry.exact => format!("exact, of all {} cases", count(entry.samples)),
            "search" => "by search".to_owned(),
            "subset" => "met in subset simulation".to_owned(),
            _ => "the worst sample".to_owned(),
        };
        let doubt = if worst.engine == "ngspice" { "" } else { ", unconfirmed" };
        let engine = simulated(entry, &worst.engine).to_owned() + doubt;
        let deck = worst.deck.as_ref().map_or(String::new(), |deck| format!("; {deck}"));
        lines.push((label.to_owned(), format!("{} {engine} ({source}{deck})", show(worst.value))));
        if entry.search.as_ref().is_some_and(|search| search.still_improving) {
            lines.push((
                String::new(),
                "the search was still improving; a larger estimate.search may find worse".to_owned(),
            ));
        } else if entry.search.as_ref().is_some_and(|search| !search.exhaustive) {
            lines.push((
                String::new(),
                "the search had stopped improving, which does not prove that nothing is worse".to_owned(),
            ));
        }
        lines.extend(worst.breakdown.as_ref().map(|breakdown| ("drawn by".to_owned(), breakdown_line(breakdown))));
    } else if let Some(bound) = entry.distribution_free {
        lines.push(("worst value".to_owned(), show(bound.value)));
    }
    if let Some(level) = entry.level.as_ref().filter(|_| !leads_with_mean) {
        lines.push((odds(level.rarity), level_line(entry, level)));
        if let Some(bound) =
            entry.distribution_free.filter(|_| level.estimate.is_none() || level.status == Status::Constant)
        {
            lines.push((
                String::new(),
                format!(
                    "at most {} goes beyond {} ({} sure)",
                    odds(bound.rarity),
                    show(bound.value),
                    percent(bound.confidence)
                ),
            ));
        }
    }
    if let Some(fit) = entry.tail_fit.as_ref().filter(|_| entry.levels_disagree) {
        lines.push((String::new(), format!("the plain samples disagree: {}", level_line(entry, fit))));
    }
    lines.extend(dies::failing(entry).map(|line| ("dies that fail".to_owned(), line)));
    lines.extend(mean.filter(|_| !leads_with_mean));
    lines.extend(
        published_lines(entry)
            .into_iter()
            .enumerate()
            .map(|(place, line)| (if place == 0 { "published" } else { "" }.to_owned(), line)),
    );
    lines.push(("based on".to_owned(), basis_line(entry)));
    lines
}

/// By block if the circuit has any, and else by cell.
fn breakdown_line(breakdown: &Breakdown) -> String {
    let shares = if breakdown.blocks.len() > 1 { &breakdown.blocks } else { &breakdown.cells };
    let total: f64 = shares.iter().map(|(_, amperes)| amperes).sum();
    let largest =
        shares.iter().take(4).map(|(name, amperes)| format!("{} {:.0}%", plain(name), 100.0 * amperes / total));
    format!("{}, at {}", largest.collect::<Vec<_>>().join(", "), quantity(breakdown.time, "s"))
}

fn limit_line(entry: &Entry) -> Option<String> {
    let (limit, show) = (entry.limit.as_ref()?, |value: f64| quantity(value, &entry.unit));
    let bounds =
        [limit.min.map(|min| format!("at least {}", show(min))), limit.max.map(|max| format!("at most {}", show(max)))];
    let judged = match limit.judge {
        Judge::Worst => "the worst case",
        Judge::Level => "the level",
        Judge::Mean => "the average",
    };
    let outcome = match (entry.verdict, limit.margin) {
        (Verdict::Pass, Some(margin)) => format!("PASS, {judged} has {} to spare", show(margin)),
        (Verdict::Fail, Some(margin)) if margin < 0.0 => format!("FAIL, {judged} is {} beyond it", show(-margin)),
        (Verdict::Fail, _) => "FAIL, as too many simulations give no value".to_owned(),
        (Verdict::Pass, None) => "PASS".to_owned(),
        _ => format!("UNDECIDED; it needs {}", limit.to_decide.as_deref().unwrap_or("more simulations")),
    };
    Some(format!("{}: {outcome}", bounds.into_iter().flatten().collect::<Vec<_>>().join(" and ")))
}

fn range(entry: &Entry, lower: Option<f64>, upper: Option<f64>, confidence: f64) -> String {
    let (show, sure) = (|value: f64| quantity(value, &entry.unit), percent(confidence));
    match (lower, upper) {
        (Some(lower), Some(upper)) => format!("{} to {}, {sure} sure", show(lower), show(upper)),
        (Some(lower), None) => format!("{} or more, {sure} sure", show(lower)),
        (None, Some(upper)) => format!("{} or less, {sure} sure", show(upper)),
        (None, None) => "no interval".to_owned(),
    }
}

fn level_line(entry: &Entry, level: &Level) -> String {
    let Some(estimate) = level.estimate.map(|estimate| quantity(estimate, &entry.unit)) else {
        return match level.status {
            Status::Discrete => "not known: the worst samples take too few different values".to_owned(),
            Status::Stalled if entry.broken > 0 => "no value: the measurement fails more often than that".to_owned(),
            Status::Stalled => "not known: subset simulation could not climb this far".to_owned(),
            _ => "not known: that needs 500 samples or more".to_owned(),
        };
    };
    let method = match level.method {
        Method::Exact => return format!("{estimate} (exact)"),
        Method::Subset => "subset simulation",
        Method::Empirical => "counted in the samples",
        _ => "extrapolated from the worst samples",
    };
    let caution = match level.status {
        Status::Constant => return format!("{estimate} (every sample has this value)"),
        Status::IrregularTail => "; beware, the tail is irregular",
        Status::Stalled => "; beware, it could not climb this far",
        Status::Plateau => "; nothing worse was reached",
        Status::TargetNotMet => "; wider than the tolerance",
        _ if level.fit.as_ref().is_some_and(|fit| fit.heavy_tail) => "; beware, the tail is heavy",
        _ => "",
    };
    format!("{estimate} ({}; {method}{caution})", range(entry, level.lower, level.upper, level.confidence))
}

fn published_lines(entry: &Entry) -> Vec<String> {
    fn maximum<Detail>(entry: &Entry, author: &str, claim: &Option<Maximum<Detail>>) -> Option<String> {
        let claim = claim.as_ref().filter(|claim| claim.status != Status::Constant)?;
        let what = if claim.tail == Tail::Upper { "maximum" } else { "minimum" };
        let refuted = if claim.refuted { ", refuted by a real case" } else { "" };
        Some(format!("{author} {what} {}{refuted}", quantity(claim.estimate?, &entry.unit)))
    }
    let average = |author: &str, claim: &Option<Average>| {
        let claim = claim
            .as_ref()
            .filter(|claim| claim.status == Status::Ok && matches!(entry.kind, None | Some(Kind::AveragePower)))?;
        Some(format!(
            "{author} average {} from {} samples",
            quantity(claim.estimate?, &entry.unit),
            count(claim.samples)
        ))
    };
    let papers = &entry.published;
    let maxima = [
        maximum(entry, "Evmorfopoulos'", &papers.evmorfopoulos),
        maximum(entry, "Antoniadis'", &papers.antoniadis),
        maximum(entry, "Qiu's", &papers.qiu),
    ];
    let maxima = maxima.into_iter().filter(|_| entry.kind != Some(Kind::AveragePower));
    maxima.chain([average("Yuan's", &papers.yuan), average("McPower's", &papers.mcpower)]).flatten().collect()
}

fn basis_line(entry: &Entry) -> String {
    let mut line = match entry.engine.as_str() {
        "file" => format!("{} rows", count(entry.samples)),
        "none" => "no simulation".to_owned(),
        engine => format!("{} simulations {}", count(entry.simulations), simulated(entry, engine)),
    };
    if entry.failed > 0 {
        let _ = write!(line, ", of which {} FAILED", count(entry.failed));
    }
    if entry.broken > 0 {
        let _ = write!(line, " ({} counted as breaking the limit)", count(entry.broken));
    }
    if let Some(idle) = entry.no_crossing.filter(|&idle| idle > 0) {
        let _ = write!(line, "; no output switched in {} of {} samples", count(idle), count(entry.samples));
    }
    match &entry.cross_check {
        Some(check) => {
            let _ = write!(
                line,
                "; within {:.2}% of ngspice on {}",
                100.0 * check.max_error,
                count(check.samples - check.marginal_glitches)
            );
            if check.marginal_glitches > 0 {
                let _ = write!(
                    line,
                    ", and {} more had a glitch that only just crosses half supply",
                    check.marginal_glitches
                );
            }
        }
        None if entry.engine == "table" => line += "; unconfirmed, as ngspice has not checked it",
        None => {}
    }
    line
}
