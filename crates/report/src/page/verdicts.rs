//! The table of verdicts, which comes first.

use maud::{Markup, html};
use tailspice_study::summary::{Entry, Summary};
use tailspice_study::{Judge, Kind};

use super::{badge, dies};
use crate::units::{count, odds, percent, quantity, span};
use crate::words::{engine_name, measure_name, method_name, plain, standing};

/// The results' places in the summary, each measure's corners together and its worst one first.
pub(super) fn by_measure(summary: &Summary) -> Vec<usize> {
    let entries = &summary.results;
    let first_like =
        |entry: &Entry| entries.iter().position(|other| (&other.measure, other.tail) == (&entry.measure, entry.tail));
    let mut places = Vec::from_iter(0..entries.len());
    places.sort_by_cached_key(|&place| (first_like(&entries[place]), !is_worst_corner(summary, &entries[place])));
    places
}

/// Whether there are several corners, and the measure is worst at this one.
pub(super) fn is_worst_corner(summary: &Summary, entry: &Entry) -> bool {
    summary
        .worst_corners
        .iter()
        .any(|worst| (&worst.measure, worst.tail, &worst.corner) == (&entry.measure, entry.tail, &entry.corner))
}

/// `link` gives the address of a result's section, by its place in the summary.
pub(crate) fn verdict_table(summary: &Summary, link: &dyn Fn(usize) -> Option<String>) -> Markup {
    let level = summary.results.iter().find_map(|entry| entry.level.as_ref());
    let has_limits = summary.results.iter().any(|entry| entry.limit.is_some());
    html! {
        div.scrolling { table.verdicts {
            thead { tr {
                th { "Measure" } th { "Corner" } th { "Verdict" }
                @if has_limits { th { "Limit" } th { "Margin" } }
                th { "Worst case found" } th { (level.map_or("Level".to_owned(), |level| odds(level.rarity))) } th { "Average" } th { "Based on" }
            } }
            tbody { @for place in by_measure(summary) { (row(summary, &summary.results[place], link(place), has_limits)) } }
        } }
        (dies::yields(summary))
        p.small {
            @if has_limits { "The figure in bold is held against the limit. " }
            @if let Some(level) = level { "Ranges are " (percent(level.confidence)) " sure. " }
            "A worst case found is real; unless it is exact, a worse one may exist."
        }
    }
}

fn row(summary: &Summary, entry: &Entry, link: Option<String>, has_limits: bool) -> Markup {
    let show = |value: f64| quantity(value, &entry.unit);
    let is_judged = |judge: Judge| entry.limit.as_ref().is_some_and(|limit| limit.judge == judge);
    let figure = |judge: Judge, value: Option<f64>, notes: &[&str]| {
        html! { td.judged[is_judged(judge)] {
            @match value {
                Some(value) => { (show(value)) @for note in notes.iter().filter(|note| !note.is_empty()) { small { (note) } } }
                None => "–",
            }
        } }
    };
    let range = |lower, upper| if entry.exact { "exact".to_owned() } else { span(lower, upper, &entry.unit) };
    let name = measure_name(summary, entry);
    html! { tr {
        td.name { @match link { Some(link) => a href=(link) { (name) }, None => (name) } }
        td.name { (plain(&entry.corner)) @if is_worst_corner(summary, entry) { small.worst { "worst corner" } } }
        td { (badge(standing(entry))) @if let Some(chance) = &entry.failure_probability { small.wrapping { (dies::failing(chance)) } } }
        @if has_limits { (limit_cells(entry)) }
        @match &entry.worst {
            Some(worst) => (figure(Judge::Worst, Some(worst.value), &[engine_name(entry, &worst.engine), if entry.exact { "exact" } else { "" }])),
            None => td { "–" },
        }
        @match entry.level.as_ref().filter(|_| entry.kind != Some(Kind::AveragePower) || is_judged(Judge::Level)) {
            Some(level) if entry.exact => (figure(Judge::Level, level.estimate, &["exact"])),
            Some(level) => (figure(Judge::Level, level.estimate, &[&range(level.lower, level.upper), method_name(level.method), super::result::caution(level)])),
            None => td { "–" },
        }
        @match entry.mean {
            Some(mean) => (figure(Judge::Mean, Some(mean.estimate), &[&range(mean.lower, mean.upper)])),
            None => td { "–" },
        }
        td {
            (count(entry.simulations)) @if entry.dies { " dies" } @else { " simulations" }
            @if entry.simulations > 0 { small { (engine_name(entry, &entry.engine)) @if !entry.confirmed { ", unconfirmed" } } }
            @if entry.failed > 0 { small.bad { (count(entry.failed)) " failed" } }
            @if entry.broken > 0 { small.wrapping { (count(entry.broken)) " of those break the limit" } }
        }
    } }
}

fn limit_cells(entry: &Entry) -> Markup {
    let Some(limit) = &entry.limit else { return html! { td { "–" } td { "–" } } };
    let show = |value: f64| quantity(value, &entry.unit);
    let only_limit = limit.max.xor(limit.min).filter(|&limit| limit != 0.0);
    html! {
        td { @if let Some(min) = limit.min { div { "≥ " (show(min)) } } @if let Some(max) = limit.max { div { "≤ " (show(max)) } } }
        td {
            @match limit.margin {
                Some(margin) => {
                    span.bad[margin < 0.0] { @if margin > 0.0 { "+" } (show(margin)) }
                    @if let Some(size) = only_limit { small { (format!("{:+.1}% of the limit", 100.0 * margin / size.abs())) } }
                }
                None => "–",
            }
            @if let Some(need) = &limit.to_decide { small.need { "needs " (plain(need)) } }
        }
    }
}
