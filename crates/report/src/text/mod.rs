//! Results in a few lines that need no statistics to read.

mod check;
mod dies;
mod figures;

use std::fmt::Write;
use std::path::Path;

use tailspice_evt::Tail;
use tailspice_study::CircuitSize;
use tailspice_study::summary::{Entry, RunStatus, Summary};

pub use self::check::check_text;
pub(crate) use self::figures::lines;
use crate::units::{count, quantity};
use crate::words::{failing_share, plain};

/// The closing text of a run whose files are in `folder`.
pub fn summary_text(summary: &Summary, folder: &Path) -> String {
    let mut text = format!("{}: {}\n", plain(&summary.experiment), size(&summary.circuit));
    if let Some(model) = summary.results.first().and_then(|entry| entry.input_model.as_ref()) {
        let _ = writeln!(text, "under {}", plain(model));
    }
    for entry in &summary.results {
        let _ = write!(text, "\n{}", entry_text(entry));
    }
    text.push('\n');
    for worst in &summary.worst_corners {
        let unit = summary.results.iter().find(|entry| entry.measure == worst.measure).map_or("", |entry| &entry.unit);
        let (measure, corner, end) =
            (plain(&worst.measure), plain(&worst.corner), if worst.tail == Tail::Upper { "highest" } else { "lowest" });
        let _ = writeln!(text, "worst corner: {measure} is {end} at {corner}, with {}", quantity(worst.value, unit));
    }
    for joint in summary.yields.iter().filter(|joint| joint.limits > 1) {
        let place = if joint.corner == "nominal" { String::new() } else { format!(" at {}", plain(&joint.corner)) };
        let share = failing_share(&joint.failure_probability);
        let _ = writeln!(text, "dies that break any of the {} limits{place}: {share}", joint.limits);
    }
    for (label, remarks) in [("note", &summary.warnings), ("incomplete", &summary.shortfalls)] {
        remarks.iter().for_each(|remark| _ = writeln!(text, "{label}: {}", plain(remark)));
    }
    if let Some(failed) = summary.failures.first() {
        let _ =
            writeln!(text, "first failure: {}: {}; its deck is {}", failed.status, plain(&failed.cause), failed.deck);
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
    let mut text = plain(&entry.measure);
    if entry.corner != "nominal" {
        let _ = write!(text, " at {}", plain(&entry.corner));
    }
    text += if entry.tail == Tail::Lower { " (lower is worse)\n" } else { "\n" };
    let mut lines = lines(entry);
    let basis = lines.pop();
    for (label, line) in lines.into_iter().chain(dies::causes(entry)).chain(basis) {
        let _ = writeln!(text, "  {label:<18} {line}");
    }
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
