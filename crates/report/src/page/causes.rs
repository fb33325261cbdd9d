//! Why the worst case is as bad as it is.

use maud::{Markup, html};
use tailspice_evt::Tail;
use tailspice_study::summary::{Breakdown, Entry, Influence, Output, PathStep};

use super::{panel, text};
use crate::units::{odds, quantity, span};
use crate::words::simulated;

/// Of a ranking.
pub(super) const LEADERS: usize = 10;

pub(super) fn panels(entry: &Entry) -> Vec<Option<Markup>> {
    let mut panels = Vec::new();
    if let Some(breakdown) = entry.worst.as_ref().and_then(|worst| worst.breakdown.as_ref()) {
        panels
            .push(current_shares(entry, "Block", &breakdown.blocks, breakdown).filter(|_| breakdown.blocks.len() > 1));
        panels.push(current_shares(entry, "Cell", &breakdown.cells, breakdown));
    }
    panels.extend([critical_path(entry), outputs(entry), influence(entry)]);
    panels
}

fn critical_path(entry: &Entry) -> Option<Markup> {
    let path = &entry.worst.as_ref()?.critical_path;
    let delays =
        Vec::from_iter(path.iter().scan(0.0, |before, step| Some(step.time - std::mem::replace(before, step.time))));
    let longest = delays.iter().copied().fold(0.0, f64::max);
    let row = |(step, delay): (&PathStep, &f64)| {
        let driver = step.driver.as_ref().map_or("input".to_owned(), |(_, cell)| cell.clone());
        let instance = step.driver.iter().map(|(instance, _)| instance).find(|instance| **instance != step.net);
        vec![
            html! { (text(&step.net)) " " @if step.rising { "↑" } @else { "↓" } },
            html! { (text(driver)) @if let Some(instance) = instance { small { (text(instance)) } } },
            text(quantity(step.time, "s")),
            html! { (bar(delay / longest)) (quantity(*delay, "s")) },
        ]
    };
    let caption = format!(
        "The worst case's last edge, followed back to its source. Times run from the middle of the input ramp to half the supply. Simulated {}.",
        simulated(entry, &entry.engine)
    );
    panel("Critical path", &["Net", "Driver", "Arrives", "Delay"], path.iter().zip(&delays).map(row).collect(), caption)
}

fn outputs(entry: &Entry) -> Option<Markup> {
    let worst_sample = |output: &Output| if entry.tail == Tail::Upper { output.sample_max } else { output.sample_min };
    let severity = |output: &Output| worst_sample(output).map_or(f64::NEG_INFINITY, |value| entry.tail.orient(value));
    let mut outputs = Vec::from_iter(entry.outputs.iter().filter(|(_, output)| output.switched > 0));
    outputs.sort_by(|a, b| severity(b.1).total_cmp(&severity(a.1)));
    let show = |value: Option<f64>| value.map_or("–".to_owned(), |value| quantity(value, &entry.unit));
    let row = |(name, output): (&String, &Output)| {
        let level = output.level.as_ref().filter(|level| level.estimate.is_some());
        vec![
            html! { (text(name)) @if output.covered == Some(false) { small { "no vector was chosen for it" } } },
            text(show(worst_sample(output))),
            html! { (show(level.and_then(|level| level.estimate))) @if let Some(level) = level { small { (span(level.lower, level.upper, &entry.unit)) } } },
            share_bar(output.critical),
        ]
    };
    let rarity = entry.level.as_ref().map_or("Level".to_owned(), |level| odds(level.rarity));
    let caption = format!(
        "The {} worst of {} endpoints that switched, from the plain samples alone; levels are tail fits. Simulated {}.",
        outputs.len().min(LEADERS),
        outputs.len(),
        simulated(entry, &entry.engine)
    );
    panel(
        "Endpoints",
        &["Endpoint", "Worst sample", &rarity, "Critical in"],
        outputs.into_iter().take(LEADERS).map(row).collect(),
        &caption,
    )
}

fn influence(entry: &Entry) -> Option<Markup> {
    let row = |found: &Influence| {
        let sign = if found.slope > 0.0 { "+" } else { "" };
        vec![text(&found.name), text(format!("{sign}{}", quantity(found.slope, &entry.unit))), share_bar(found.share)]
    };
    let caption = format!("By regression on the plain samples. Simulated {}.", simulated(entry, &entry.engine));
    let rows = entry.influence.iter().take(LEADERS).map(row).collect();
    panel("The parameters that matter most", &["Parameter", "For one sigma", "Share of the variance"], rows, &caption)
}

fn current_shares(entry: &Entry, heading: &str, shares: &[(String, f64)], breakdown: &Breakdown) -> Option<Markup> {
    let total: f64 = shares.iter().map(|(_, amperes)| amperes).sum();
    let row =
        |(name, amperes): &(String, f64)| vec![text(name), text(quantity(*amperes, "A")), share_bar(amperes / total)];
    let caption = format!(
        "At the worst case's highest instant, {}. Simulated {}.",
        quantity(breakdown.time, "s"),
        simulated(entry, &breakdown.engine)
    );
    let title = format!("What draws the current, by {}", heading.to_lowercase());
    panel(&title, &[heading, "Current", "Share"], shares.iter().take(LEADERS).map(row).collect(), &caption)
}

fn share_bar(share: f64) -> Markup {
    html! { (bar(share)) @if share.is_finite() { (format!("{:.0}%", 100.0 * share)) } }
}

/// `length` is from 0 to 1.
pub(super) fn bar(length: f64) -> Markup {
    let percent = if length.is_finite() { 100.0 * length.clamp(0.0, 1.0) } else { 0.0 };
    html! { span.bar { span style=(format!("width:{percent:.0}%")) {} } }
}
