//! `report.html`: one file, without scripts or outside links, so that it opens anywhere and prints.

mod causes;
mod dies;
mod figures;
mod provenance;
mod published;
mod result;
mod verdicts;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::SystemTime;

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};
use tailspice_study::Results;

use self::verdicts::is_worst_corner;
pub(crate) use self::verdicts::verdict_table;
use crate::text::size;
use crate::units::count;
use crate::words::{outcome, plain};

/// The page is meant to pass through mail, so results get their sections only while it stays this small.
const MOST_BYTES: usize = 1_900_000;
/// Of any list that grows with the corners.
const MOST_ROWS: usize = 40;
/// Should a user's text ever become markup, it could still neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

pub(crate) fn page(results: &Results) -> String {
    let summary = results.summary();
    let closing = html! { (provenance::failures(summary)) (provenance::reproduction(summary)) };
    let every_link = |place: usize| Some(format!("#result-{place}"));
    let fixed = document("", html! { (opening(results, &every_link)) (closing) }).len();
    let sections = sections(results, MOST_BYTES.saturating_sub(fixed));
    let left_out = summary.results.len() - sections.len();
    let body = html! {
        (opening(results, &|place| every_link(place).filter(|_| sections.contains_key(&place))))
        @for place in verdicts::by_measure(summary) { @if let Some(section) = sections.get(&place) { (section) } }
        @if left_out > 0 {
            p.remark { "To keep this page small, the " (count(left_out)) " least urgent results have no section. summary.json holds them all." }
        }
        (closing)
    };
    document(&format!("{}: {}", outcome(summary).0.to_uppercase(), summary.experiment), body)
}

fn opening(results: &Results, link: &dyn Fn(usize) -> Option<String>) -> Markup {
    let summary = results.summary();
    let (word, sentence) = outcome(summary);
    let model =
        summary.results.first().and_then(|entry| entry.input_model.as_deref()).filter(|model| !model.is_empty());
    let remarks = |class: &str, remarks: &[String]| {
        html! {
            @for remark in remarks.iter().take(MOST_ROWS) { p class={ "remark " (class) } { (plain(remark)) } }
            (rest(remarks.len()))
        }
    };
    html! {
        header {
            (masthead("run", results.last_started()))
            h1 { (plain(&summary.experiment)) }
            p.subject { (size(&summary.circuit)) @if let Some(model) = model { br; "Under " (plain(model)) } }
            (banner(word, &sentence))
        }
        section.card #verdicts {
            (verdict_table(summary, link))
            (remarks("shortfall", &summary.shortfalls))
            (remarks("warning", &summary.warnings))
            @if !summary.failures.is_empty() { p.remark.shortfall { a href="#failures" { "Some simulations failed." } } }
        }
    }
}

/// By place in the summary, the sections that fit in `room` bytes: broken limits first, then worst corners.
fn sections(results: &Results, mut room: usize) -> BTreeMap<usize, Markup> {
    let summary = results.summary();
    let mut entries = Vec::from_iter(summary.results.iter().enumerate());
    entries.sort_by_cached_key(|(_, entry)| std::cmp::Reverse((entry.verdict, is_worst_corner(summary, entry))));
    let fitting = entries.into_iter().map_while(|(place, entry)| {
        let section = result::section(results, place, entry);
        room = room.checked_sub(section.0.len())?;
        Some((place, section))
    });
    fitting.collect()
}

pub(crate) fn document(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (plain(title)) }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { main { (body) } }
        }
    };
    page.into_string()
}

/// The date keeps an earlier night's page from passing for the last one's.
pub(crate) fn masthead(event: &str, time: SystemTime) -> Markup {
    let mut stamp = String::new();
    // A clock beyond the year 9999 leaves it empty.
    let _ = write!(stamp, "{}", humantime::format_rfc3339_seconds(time));
    let minute = stamp.get(..16).unwrap_or_default().replace('T', " ");
    html! { p.masthead { b { "tailspice" } span { (event) " " (minute) " UTC" } } }
}

pub(crate) fn badge(word: &str) -> Markup {
    html! { span class={ "badge " (word.replace(' ', "-")) } { (word) } }
}

pub(crate) fn banner(word: &str, sentence: &str) -> Markup {
    html! { p class={ "banner " (word) } { strong { (word) } " " (sentence) } }
}

/// A relative path as a link that no name can turn into anything else.
pub(crate) fn link_to(path: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._/".contains(&byte);
    path.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}

/// Says how many of a list of this `length` were left out.
fn rest(length: usize) -> Markup {
    html! { @if length > MOST_ROWS { p.small { "And " (count(length - MOST_ROWS)) " more, in summary.json." } } }
}

/// A titled table among the figures.
fn panel(title: &str, headings: &[&str], rows: Vec<Vec<Markup>>, caption: impl Render) -> Option<Markup> {
    (!rows.is_empty()).then(|| {
        html! {
            figure {
                h4 { (title) }
                table {
                    thead { tr { @for heading in headings { th { (heading) } } } }
                    tbody { @for row in rows.iter().take(MOST_ROWS) { tr { @for cell in row { td { (cell) } } } } }
                }
                (rest(rows.len()))
                figcaption { (caption) }
            }
        }
    })
}

fn text(text: impl AsRef<str>) -> Markup {
    html! { (plain(text.as_ref())) }
}
