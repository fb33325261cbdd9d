//! Words that the page, the XML and the terminal share.

use tailspice_evt::{Method, Status, Tail};
use tailspice_study::Kind;
use tailspice_study::summary::{DieVectors, Entry, FailureProbability, RunStatus, Summary, Verdict};

use crate::units::{count, odds};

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

pub(crate) fn engine_name<'a>(entry: &Entry, engine: &'a str) -> &'a str {
    match engine {
        "table" if entry.kind == Some(Kind::Leakage) => "leakage model",
        "table" => "table engine",
        _ => engine,
    }
}

/// One of the things that each die is tried on.
pub(crate) fn case_noun(entry: &Entry) -> &'static str {
    if entry.kind == Some(Kind::Leakage) { "state" } else { "vector pair" }
}

/// What follows the word "simulated".
pub(crate) fn simulated(entry: &Entry, engine: &str) -> &'static str {
    match engine {
        "table" if entry.kind == Some(Kind::Leakage) => "on the cells' leakage models",
        "table" => "on the table engine",
        _ => "in ngspice",
    }
}

pub(crate) fn method_name(method: Method) -> &'static str {
    match method {
        Method::Exact => "exact",
        Method::Subset => "subset simulation",
        Method::Empirical => "counted",
        _ => "tail fit",
    }
}

/// A share of the dies, in the words that suit its size.
fn share(probability: f64) -> String {
    match probability {
        _ if probability <= 0.0 => "none".to_owned(),
        _ if probability >= 0.01 => format!("{:.1}%", 100.0 * probability),
        _ if probability < 1e-14 => format!("{probability:.1e}"),
        _ => odds(probability),
    }
}

/// An interval of such shares, with both ends in the same words.
pub(crate) fn shares(lower: f64, upper: f64) -> String {
    let is_mixed = (0.001..0.01).contains(&lower) && upper >= 0.01;
    format!("{} to {}", if is_mixed { format!("{:.2}%", 100.0 * lower) } else { share(lower) }, share(upper))
}

/// The estimate, unless no simulation came near enough to give more than a bound.
pub(crate) fn measured(chance: &FailureProbability) -> Option<f64> {
    chance.estimate.filter(|&estimate| estimate > 0.0 && chance.status != Status::BeyondReach)
}

pub(crate) fn failing_share(chance: &FailureProbability) -> String {
    match (measured(chance), chance.upper) {
        (Some(estimate), _) => share(estimate),
        (None, Some(upper)) => format!("at most {}", share(upper)),
        (None, None) => "not known".to_owned(),
    }
}

pub(crate) fn vector_source(chosen: &DieVectors) -> String {
    match chosen.source.as_str() {
        "search" => format!("found by a search of {} simulations", count(chosen.simulations)),
        "all" => "all that there are".to_owned(),
        "random" => "drawn at random, for a mean".to_owned(),
        other => other.to_owned(),
    }
}
