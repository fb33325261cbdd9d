//! What `tailspice compare` prints.

use std::fmt::Write;

use tailspice_evt::Tail;
use tailspice_study::compare::{Basis, Change, Compared, Comparison, Conclusion, Difference, Figure, Finding};

use crate::units::{odds, percent, quantity};
use crate::words::{plain, verdict_word};

/// A comparison in a few lines for each result.
pub fn comparison_text(comparison: &Comparison) -> String {
    let mut text = String::new();
    comparison.results.iter().for_each(|result| _ = writeln!(text, "{}", result_text(result)));
    if comparison.differences.is_empty() {
        text += "The inputs and settings are the same.\n";
    } else {
        text += "what differs\n";
        comparison.differences.iter().for_each(|difference| _ = writeln!(text, "  {}", difference_line(difference)));
    }
    text.push('\n');
    for (label, remarks) in [("note", &comparison.warnings), ("incomplete", &comparison.shortfalls)] {
        remarks.iter().for_each(|remark| _ = writeln!(text, "{label}: {}", plain(remark)));
    }
    let with = |finding: Finding| {
        let has = |result: &&Compared| {
            result.changes.iter().any(|change| change.finding == finding && change.worsening > 0.0)
        };
        Vec::from_iter(comparison.results.iter().filter(has).map(title)).join(", ")
    };
    let tolerance = percent(comparison.tolerance);
    let closing = match (comparison.status, with(Finding::Noise)) {
        (Conclusion::Regression, _) => {
            format!("REGRESSION: worse by more than {tolerance}: {}", with(Finding::Regression))
        }
        (Conclusion::Incomplete, _) => "INCOMPLETE: no regression was found, but do not rely on that".to_owned(),
        (Conclusion::Pass, unclear) if unclear.is_empty() => format!("No regression beyond {tolerance} was found"),
        (Conclusion::Pass, unclear) => format!(
            "No regression beyond {tolerance} was shown, but noise could hide one in {unclear}; equal seeds or larger budgets would tell"
        ),
    };
    text + &format!("{closing}. The ranges are {} sure, all together.\n", percent(comparison.confidence))
}

fn title(result: &Compared) -> String {
    plain(&if result.corner == "nominal" {
        result.measure.clone()
    } else {
        format!("{} at {}", result.measure, result.corner)
    })
}

fn result_text(result: &Compared) -> String {
    let side = if result.tail == Tail::Lower { "lower is worse; " } else { "" };
    let engines = match &result.engines {
        [old, new] if old == new => format!("samples: {old}"),
        [old, new] => format!("samples: {old}, then {new}, which alone can move a figure"),
    };
    let mut text = format!("{} ({side}{engines})\n", title(result));
    if let [old, new] = result.verdicts
        && old != new
    {
        let _ = writeln!(text, "  {:<20} {} -> {}", "verdict", verdict_word(old), verdict_word(new));
    }
    for change in &result.changes {
        let [old, new] = [change.old, change.new]
            .map(|value| if change.figure == Figure::Broken { percent(value) } else { quantity(value, &result.unit) });
        let _ = writeln!(text, "  {:<20} {old:>9} -> {new:<9}  {}", label(change), finding(change));
    }
    result.notes.iter().for_each(|note| _ = writeln!(text, "  note: {}", plain(note)));
    text
}

fn label(change: &Change) -> String {
    match (change.figure, change.rarity.unwrap_or(1.0)) {
        (Figure::Worst, _) if change.method == Basis::Exact => "worst possible".to_owned(),
        (Figure::Worst, _) => "worst case found".to_owned(),
        (Figure::Broken, _) => "without a value".to_owned(),
        (Figure::Replay, _) => "old worst, replayed".to_owned(),
        (Figure::ReplayOnOld, _) => "new worst, replayed".to_owned(),
        (Figure::Level, rarity) => odds(rarity),
        (Figure::TailMean, share) => format!("worst {}, averaged", percent(share)),
        (Figure::Mean, _) => "average".to_owned(),
    }
}

fn finding(change: &Change) -> String {
    let (sign, way) = if change.worsening < 0.0 { (-100.0, "better") } else { (100.0, "worse") };
    let size =
        if change.worsening == 0.0 { "the same".to_owned() } else { format!("{:.1}% {way}", sign * change.worsening) };
    let range = change.lower.zip(change.upper).map_or(String::new(), |(lower, upper)| {
        let (a, b) = (sign * lower, sign * upper);
        format!("{:.1}% to {:.1}%, ", a.min(b), a.max(b))
    });
    let basis = match change.method {
        Basis::Exact => "exact".to_owned(),
        Basis::SameCase if change.lower == change.upper => "one case, in ngspice".to_owned(),
        Basis::SameCase => format!("{range}as ngspice replayed a faster engine's case"),
        Basis::Paired => format!("{range}shared draws"),
        Basis::Independent => format!("{range}each run's own noise"),
        Basis::Search => "the worst that each run met".to_owned(),
    };
    let conclusion = match change.finding {
        Finding::Regression => ": REGRESSION",
        Finding::Noise if change.method == Basis::Search => ": may be luck",
        Finding::Noise => ": may be noise",
        Finding::WithinTolerance | Finding::Improvement => "",
    };
    format!("{size} ({basis}){conclusion}")
}

fn difference_line(difference: &Difference) -> String {
    let change = match (&difference.old, &difference.new) {
        (Some(_), Some(_)) if difference.kind == "input" => "edited".to_owned(),
        (None, _) if difference.kind == "input" => "only in the new run".to_owned(),
        (_, None) if difference.kind == "input" => "only in the old run".to_owned(),
        (old, new) => format!("{} -> {}", old.as_deref().unwrap_or("not set"), new.as_deref().unwrap_or("not set")),
    };
    plain(&format!("{:<8} {}: {change}", difference.kind, difference.name))
}
