//! `junit.xml`: a suite for each experiment, and a test case for each result.
//!
//! An undecided result is an `error` and not `skipped`, which CI servers would take for a pass.

use maud::{Markup, PreEscaped, html};
use tailspice_study::summary::{Entry, Summary, Verdict};

use crate::text::{entry_text, lines};
use crate::words::{measure_name, plain, standing};

pub(crate) struct Suite {
    name: String,
    properties: Vec<(String, String)>,
    cases: Vec<Case>,
    notes: String,
}

struct Case {
    class: String,
    name: String,
    verdict: Verdict,
    /// The type and the message of what is wrong, if anything is.
    fault: (&'static str, String),
    details: String,
}

impl Suite {
    pub(crate) fn of(name: &str, summary: &Summary) -> Self {
        let case = |entry: &Entry| {
            let limit = lines(entry).into_iter().find(|(label, _)| label == "limit").map(|(_, line)| line);
            let reasons = summary.shortfalls.iter().filter(|_| entry.verdict == Verdict::Undecided).take(5).cloned();
            Case {
                // Servers take what is before the last dot for a package, and a corner's name often has one.
                class: format!("{}.{}", name.replace('.', "_"), measure_name(summary, entry).replace('.', "_")),
                name: format!("{} at {}", measure_name(summary, entry), entry.corner),
                verdict: entry.verdict,
                fault: (standing(entry), Vec::from_iter(limit.into_iter().chain(reasons)).join("; ")),
                details: entry_text(entry),
            }
        };
        let properties = summary.versions.clone().into_iter().chain([("seed".to_owned(), summary.seed.to_string())]);
        Self {
            name: name.to_owned(),
            properties: properties.collect(),
            cases: summary.results.iter().map(case).collect(),
            notes: [summary.shortfalls.as_slice(), &summary.warnings].concat().join("\n"),
        }
    }

    /// An experiment that gave no results, for this `reason`.
    pub(crate) fn without_results(name: &str, reason: &str) -> Self {
        let case = Case {
            class: name.replace('.', "_"),
            name: "run".to_owned(),
            verdict: Verdict::Undecided,
            fault: ("no result", reason.lines().next().unwrap_or_default().to_owned()),
            details: reason.to_owned(),
        };
        Self { name: name.to_owned(), properties: Vec::new(), cases: vec![case], notes: String::new() }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| case.verdict == verdict).count()
    }

    fn xml(&self) -> Markup {
        html! {
            testsuite name=(plain(&self.name)) tests=(self.cases.len()) failures=(self.count(Verdict::Fail))
                errors=(self.count(Verdict::Undecided)) skipped="0" time="0" {
                @if !self.properties.is_empty() {
                    properties { @for (name, value) in &self.properties { property name=(plain(name)) value=(plain(value)) {} } }
                }
                @for case in &self.cases { "\n" (case.xml()) }
                "\n" system-out { (plain_lines(&self.notes)) }
            }
        }
    }
}

impl Case {
    fn xml(&self) -> Markup {
        let (kind, message, details) = (self.fault.0, plain(&self.fault.1), plain_lines(&self.details));
        html! {
            testcase classname=(plain(&self.class)) name=(plain(&self.name)) time="0" {
                @match self.verdict {
                    Verdict::Pass => system-out { (details) },
                    Verdict::Fail => failure type=(kind) message=(message) { (details) },
                    Verdict::Undecided => error type=(kind) message=(message) { (details) },
                }
            }
        }
    }
}

fn plain_lines(text: &str) -> String {
    Vec::from_iter(text.lines().map(plain)).join("\n")
}

pub(crate) fn junit(suites: &[Suite]) -> String {
    let total = |verdict| suites.iter().map(|suite| suite.count(verdict)).sum::<usize>();
    let tests: usize = suites.iter().map(|suite| suite.cases.len()).sum();
    let document = html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        testsuites name="tailspice" tests=(tests) failures=(total(Verdict::Fail)) errors=(total(Verdict::Undecided)) {
            @for suite in suites { "\n" (suite.xml()) }
            "\n"
        }
        "\n"
    };
    document.into_string()
}
