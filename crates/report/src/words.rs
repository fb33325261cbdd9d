//! Words that the page, the XML and the terminal share.

use tailspice_evt::{Method, Tail};
use tailspice_study::summary::{Entry, RunStatus, Summary, Verdict};

/// The user's text without the characters that a terminal would obey or that XML forbids.
pub(crate) fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

pub(crate) fn verdict_word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Undecided => "undecided",
        Verdict::Fail => "fail",
    }
}

/// A result without a limit has passed nothing.
pub(crate) fn standing(entry: &Entry) -> &'static str {
    match (entry.verdict, &entry.limit) {
        (Verdict::Pass, None) => "no limit",
        (Verdict::Undecided, None) => "incomplete",
        (verdict, _) => verdict_word(verdict),
    }
}

/// A whole run in one word, and in a sentence.
pub(crate) fn outcome(summary: &Summary) -> (&'static str, String) {
    let limited = || summary.results.iter().filter(|entry| entry.limit.is_some());
    let share =
        |verdict| format!("{} of {}", limited().filter(|entry| entry.verdict == verdict).count(), limited().count());
    match summary.status {
        RunStatus::Pass if limited().count() == 0 => ("done", "No limits were set".to_owned()),
        RunStatus::Pass => ("pass", "Within every limit".to_owned()),
        RunStatus::Fail => ("fail", format!("Limits broken: {}", share(Verdict::Fail))),
        RunStatus::Incomplete if summary.shortfalls.is_empty() => {
            ("undecided", format!("Limits undecided: {}. Do not sign off on this", share(Verdict::Undecided)))
        }
        RunStatus::Incomplete => ("incomplete", "The work is not whole. Do not sign off on this".to_owned()),
    }
}

/// The measure's name, with its tail if the run has both.
pub(crate) fn measure_name(summary: &Summary, entry: &Entry) -> String {
    let has_both = summary.results.iter().any(|other| other.measure == entry.measure && other.tail != entry.tail);
    let side = match entry.tail {
        _ if !has_both => "",
        Tail::Upper => " (high side)",
        Tail::Lower => " (low side)",
    };
    plain(&entry.measure) + side
}

pub(crate) fn engine_name(engine: &str) -> &str {
    if engine == "table" { "table engine" } else { engine }
}

/// What follows the word "simulated".
pub(crate) fn simulated(engine: &str) -> &'static str {
    if engine == "table" { "on the table engine" } else { "in ngspice" }
}

pub(crate) fn method_name(method: Method) -> &'static str {
    match method {
        Method::Exact => "exact",
        Method::Subset => "subset simulation",
        Method::Empirical => "counted",
        _ => "tail fit",
    }
}
