//! One page, one `junit.xml` and one closing text for several experiments.

use std::fmt::Write;
use std::path::Path;
use std::time::SystemTime;

use maud::{Markup, html};
use tailspice_study::Error;
use tailspice_study::summary::Summary;

use crate::files::{JUNIT, PAGE, replace_text};
use crate::junit::{Suite, junit};
use crate::page::{badge, banner, document, link_to, masthead, verdict_table};
use crate::words::{outcome, plain};

const INDEX: &str = "index.html";
const NOT_RUN: &str = "it has not run yet";

/// One of several experiments.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The name of its run folder, beside the index.
    pub name: String,
    /// How far it got.
    pub standing: Standing,
}

/// How far an experiment got.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Standing {
    /// Its turn has not come, or not ended.
    NotRun,
    /// It gave no results, for this reason.
    Stopped(String),
    /// Its results are in its folder.
    Ran(Box<Summary>),
}

impl Listing {
    fn outcome(&self) -> (&'static str, String) {
        match &self.standing {
            Standing::NotRun => ("incomplete", NOT_RUN.to_owned()),
            Standing::Stopped(reason) => ("error", plain(reason.lines().next().unwrap_or_default())),
            Standing::Ran(summary) => outcome(summary),
        }
    }

    fn suite(&self) -> Suite {
        match &self.standing {
            Standing::NotRun => Suite::without_results(&self.name, NOT_RUN),
            Standing::Stopped(reason) => Suite::without_results(&self.name, reason),
            Standing::Ran(summary) => Suite::of(&self.name, summary),
        }
    }

    fn section(&self) -> Markup {
        let (page, name) = (link_to(&format!("{}/{PAGE}", self.name)), plain(&self.name));
        html! {
            section.card {
                @match &self.standing {
                    Standing::Ran(summary) => {
                        h3 { a href=(page) { (name) } " " (badge(self.outcome().0)) }
                        (verdict_table(summary, &|place| Some(format!("{page}#result-{place}"))))
                        @for reason in summary.shortfalls.iter().take(3) { p.remark.shortfall { (plain(reason)) } }
                    }
                    Standing::Stopped(reason) => { h3 { (name) " " (badge("error")) } pre { (reason) } }
                    Standing::NotRun => { h3 { (name) " " (badge("incomplete")) } p { "It has not run yet." } }
                }
            }
        }
    }
}

/// The outcomes, the most urgent first.
const URGENCY: [&str; 6] = ["fail", "error", "incomplete", "undecided", "pass", "done"];

/// The most urgent outcome, and how many experiments had each.
fn tally(listings: &[Listing]) -> (&'static str, String) {
    let counts = URGENCY.map(|word| (word, listings.iter().filter(|listing| listing.outcome().0 == word).count()));
    let counts = Vec::from_iter(counts.into_iter().filter(|(_, count)| *count > 0));
    let parts = Vec::from_iter(counts.iter().map(|(word, count)| format!("{count} {word}")));
    (counts.first().map_or("done", |(word, _)| word), format!("{} experiments: {}", listings.len(), parts.join(", ")))
}

/// Writes `index.html` and `junit.xml` into the folder that holds the run folders.
pub fn write_index_files(listings: &[Listing], folder: &Path) -> Result<(), Error> {
    let (word, sentence) = tally(listings);
    let mut by_urgency = Vec::from_iter(listings);
    by_urgency.sort_by_key(|listing| URGENCY.iter().position(|word| *word == listing.outcome().0));
    let body = html! {
        header { (masthead("written", SystemTime::now())) h1 { "All experiments" } (banner(word, &sentence)) }
        @for listing in by_urgency { (listing.section()) }
    };
    replace_text(&folder.join(INDEX), &document(&format!("{}: {sentence}", word.to_uppercase()), body))?;
    replace_text(&folder.join(JUNIT), &junit(&Vec::from_iter(listings.iter().map(Listing::suite))))
}

/// The closing text of several experiments whose index is in `folder`.
pub fn index_text(listings: &[Listing], folder: &Path) -> String {
    let mut text = String::new();
    for listing in listings {
        let (word, sentence) = listing.outcome();
        let _ = writeln!(text, "{:<10} {}: {sentence}", word.to_uppercase(), plain(&listing.name));
    }
    text + &format!("{}. The index is {}\n", tally(listings).1, folder.join(INDEX).display())
}
