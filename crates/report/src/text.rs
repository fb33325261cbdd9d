//! Results in a few lines that need no statistics to read.

use std::fmt::Write;
use std::path::Path;

use tailspice_evt::published::{Average, Maximum};
use tailspice_evt::{Level, Method, Status, Tail};
use tailspice_study::summary::{Breakdown, Entry, RunStatus, Summary, Verdict};
use tailspice_study::{Check, CircuitSize, Judge, Kind, rough_duration};

use crate::units::{count, odds, percent, quantity};

/// The closing text of a run whose files are in `folder`.
pub fn summary_text(summary: &Summary, folder: &Path) -> String {
    let mut text = format!("{}: {}\n", printable(&summary.experiment), size(&summary.circuit));
    if let Some(model) = summary.results.first().and_then(|entry| entry.input_model.as_ref()) {
        let _ = writeln!(text, "under {}", printable(model));
    }
    for entry in &summary.results {
        let _ = write!(text, "\n{}", entry_text(entry));
    }
    text.push('\n');
    for (label, remarks) in [("note", &summary.warnings), ("incomplete", &summary.shortfalls)] {
        remarks.iter().for_each(|remark| _ = writeln!(text, "{label}: {}", printable(remark)));
    }
    if let Some(failed) = summary.failures.first() {
        let _ = writeln!(
            text,
            "first failure: {}: {}; its deck is {}",
            failed.status,
            printable(&failed.cause),
            failed.deck
        );
    }
    let status = match summary.status {
        RunStatus::Pass if summary.results.iter().all(|entry| entry.limit.is_none()) => "Done; no limits were set",
        RunStatus::Pass => "PASS: within every limit",
        RunStatus::Fail => "FAIL: a limit is broken",
        RunStatus::Incomplete => "INCOMPLETE: do not sign off on this",
    };
    text + &format!("{status}. The results are in {}\n", folder.display())
}

/// One measure's result.
pub fn entry_text(entry: &Entry) -> String {
    let mut text = printable(&entry.measure);
    if entry.corner != "nominal" {
        let _ = write!(text, " at {}", printable(&entry.corner));
    }
    text += if entry.tail == Tail::Lower { " (lower is worse)\n" } else { "\n" };
    for (label, line) in lines(entry) {
        let _ = writeln!(text, "  {label:<18} {line}");
    }
    text
}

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
        let engine = if worst.engine == "ngspice" { "in ngspice" } else { "on the table engine, unconfirmed" };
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
        shares.iter().take(4).map(|(name, amperes)| format!("{} {:.0}%", printable(name), 100.0 * amperes / total));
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
        (Verdict::Fail, Some(margin)) => format!("FAIL, {judged} is {} beyond it", show(-margin)),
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
        "table" => format!("{} simulations on the table engine", count(entry.simulations)),
        "none" => "no simulation".to_owned(),
        engine => format!("{} simulations in {engine}", count(entry.simulations)),
    };
    if entry.failed > 0 {
        let _ = write!(line, ", of which {} FAILED", count(entry.failed));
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

/// What `tailspice check` prints.
pub fn check_text(check: &Check) -> String {
    let mut text = format!("circuit    {}\ninputs     {}\n", size(&check.circuit), printable(&check.input_model));
    let values: Vec<String> = check
        .sample
        .iter()
        .map(|(name, value, unit)| format!("{} = {}", printable(name), quantity(*value, unit)))
        .collect();
    let condition = match check.engine {
        "table" if check.cross_check_seconds > 0.0 => ", if it passes the cross-check in ngspice",
        "table" => ", unconfirmed",
        _ => "",
    };
    let _ = writeln!(text, "one sample {}\nengine     {}{condition}", values.join(", "), check.engine);
    let scope = if check.exact { ", which are all the cases there are" } else { "" };
    let corners = if check.corners > 1 { format!(" at {} corners", check.corners) } else { String::new() };
    let cores = if check.jobs == 1 { "core" } else { "cores" };
    let _ = writeln!(
        text,
        "work       {} simulations{corners}{scope}\ntime       about {} on {} {cores}",
        count(check.simulations),
        rough_duration(check.seconds),
        check.jobs
    );
    check.warnings.iter().for_each(|warning| _ = writeln!(text, "note: {}", printable(warning)));
    text
}

pub(crate) fn size(circuit: &CircuitSize) -> String {
    let parts = [
        (circuit.inputs, "input"),
        (circuit.outputs, "output"),
        (circuit.gates, "gate"),
        (circuit.flip_flops, "flip-flop"),
        (circuit.transistors, "transistor"),
    ];
    let counted = parts
        .into_iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, thing)| format!("{} {thing}{}", count(number), if number == 1 { "" } else { "s" }));
    counted.collect::<Vec<_>>().join(", ")
}

/// The user's text, without anything that a terminal would obey.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
