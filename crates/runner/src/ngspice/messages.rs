//! Most of ngspice's failures return success, and show only in what it prints.
//!
//! Newer versions add file names and line numbers to their messages, so only short phrases are matched.

use crate::{Failure, FailureKind};

/// Every way to a DC solution has failed, and ngspice lets a transient settle instead.
pub(crate) const TRANSIENT_START: &str = "transient op started";
const NOT_CONVERGED: [&str; 4] = ["timestep too small", TRANSIENT_START, "singular matrix", "dc solution failed"];
const REJECTED: [&str; 7] = [
    "error",
    "aborted",
    "too few parameters",
    "too many parameters",
    "undefined parameter",
    "cannot compute substitute",
    "no such command",
];

/// A line that ngspice wrote to its standard error.
pub(crate) fn complaint(line: &str) -> Option<&str> {
    line.strip_prefix("stderr ").map(str::trim)
}

/// Whether `mark` is in `line` as words of its own: a node may be called `v_error`.
fn says(line: &str, mark: &str) -> bool {
    let line = line.to_lowercase();
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    line.match_indices(mark).any(|(at, _)| !line[..at].ends_with(is_name) && !line[at + mark.len()..].starts_with('_'))
}

/// Whether a complaint means that something was not done.
pub(crate) fn is_error(complaint: &str) -> bool {
    let is_advice = ["Warning: singular", "Note:"].iter().any(|start| complaint.starts_with(start));
    !is_advice && REJECTED.iter().any(|mark| says(complaint, mark))
}

pub(crate) fn check(printed: &[String]) -> Result<(), Failure> {
    let lines: Vec<&str> = printed.iter().filter_map(|line| complaint(line)).collect();
    let first_with = |marks: &[&str]| lines.iter().position(|line| marks.iter().any(|mark| says(line, mark)));
    // A singular matrix on the way to a solution is harmless; it only explains a failure.
    let failed = lines.iter().position(|line| is_error(line)).into_iter().chain(first_with(&NOT_CONVERGED[..2])).min();
    let Some(failed) = failed else { return Ok(()) };
    let (kind, from) =
        first_with(&NOT_CONVERGED).map_or((FailureKind::Rejected, failed), |line| (FailureKind::NotConverged, line));
    // The cause of a failed load may come before the first line that says so.
    let is_cause =
        |line: &&&str| ["warning, can't find", "could not find", "misplaced"].iter().any(|mark| says(line, mark));
    let mut said: Vec<String> = Vec::new();
    for line in lines[..from].iter().filter(is_cause).chain(&lines[from..]).filter(|line| !line.is_empty()) {
        let line: String = line.chars().take(200).collect();
        if said.len() < 4 && !said.contains(&line) && !line.starts_with("Note:") && !line.starts_with("Trying gmin") {
            said.push(line);
        }
    }
    if said.is_empty() {
        said.push(lines[failed].to_owned());
    }
    Err(Failure::new(kind, said.join(" | ")))
}
