//! The section of one measure at one corner.

use maud::{Markup, html};
use tailspice_evt::{Level, Status, Tail};
use tailspice_study::Results;
use tailspice_study::summary::Entry;

use super::figures::Figures;
use super::verdicts::is_worst_corner;
use super::{badge, causes, dies, provenance, published};
use crate::text::lines;
use crate::words::{measure_name, plain, standing};

pub(super) fn section(results: &Results, place: usize, entry: &Entry) -> Markup {
    let (summary, charts) = (results.summary(), results.charts(entry));
    let figures = Figures { entry, charts: &charts };
    let plots = [figures.distribution(), figures.tail(), figures.currents(), figures.search(), figures.cross_check()];
    let panels = plots
        .into_iter()
        .chain(causes::panels(entry))
        .chain(dies::panels(entry))
        .chain([figures.diagram()])
        .chain(published::panels(entry));
    html! {
        section.card.result id={ "result-" (place) } {
            h2 {
                (measure_name(summary, entry)) span.corner { " at " (plain(&entry.corner)) } " " (badge(standing(entry)))
                @if is_worst_corner(summary, entry) { " " (badge("worst corner")) }
                @if entry.tail == Tail::Lower { " " (badge("lower is worse")) }
            }
            dl { @for (label, line) in lines(entry) { dt { (plain(&label)) } dd { (plain(&line)) } } }
            div.figures { @for panel in panels.flatten() { (panel) } }
            (provenance::worst_case(entry))
        }
    }
}

/// Why a level needs care, in a few words.
pub(super) fn caution(level: &Level) -> &'static str {
    match level.status {
        Status::IrregularTail => "beware: irregular tail",
        Status::Stalled => "beware: not reached",
        _ if level.fit.is_some_and(|fit| fit.heavy_tail) => "beware: heavy tail",
        _ => "",
    }
}
