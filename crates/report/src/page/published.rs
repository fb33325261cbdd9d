//! What the papers' methods say.

use std::collections::BTreeSet;

use maud::{Markup, html};
use tailspice_evt::published::{Average, Maximum};
use tailspice_evt::{Status, Tail};
use tailspice_study::summary::Entry;

use super::{badge, panel, text};
use crate::units::{count, percent, quantity, span};

pub(super) fn panels(entry: &Entry) -> Vec<Option<Markup>> {
    let papers = &entry.published;
    let rows = [
        maximum(entry, "Evmorfopoulos 2002", papers.evmorfopoulos.as_ref()),
        maximum(entry, "Antoniadis 2018", papers.antoniadis.as_ref()),
        maximum(entry, "Qiu 1998", papers.qiu.as_ref()),
        average(entry, "Yuan 1996", papers.yuan.as_ref()),
        average(entry, "McPower 1993", papers.mcpower.as_ref()),
    ];
    let caption = "From the random samples alone. A maximum is refuted when a real case lies beyond its whole range: do not sign off against one.";
    vec![
        panel(
            "Published methods",
            &["Method", "Estimate", "Samples", ""],
            rows.into_iter().flatten().collect(),
            caption,
        ),
        percentiles(entry),
    ]
}

/// The samples' own percentiles, beside those of the distributions of Aghababa and others.
fn percentiles(entry: &Entry) -> Option<Markup> {
    let paper = entry.published.aghababa.as_ref();
    let show = |value: Option<&f64>| text(value.map_or("–".to_owned(), |value| quantity(*value, &entry.unit)));
    let ranks = BTreeSet::from_iter(
        entry.percentiles.keys().chain(paper.iter().flat_map(|paper| paper.gev.percentiles.keys())),
    );
    let row = |rank: &String| {
        let fits = [paper.map(|paper| &paper.gev.percentiles), paper.map(|paper| &paper.lognormal.percentiles)];
        let [gev, lognormal] = fits.map(|fit| show(fit.and_then(|fit| fit.get(rank))));
        vec![text(format!("{rank}th")), show(entry.percentiles.get(rank)), gev, lognormal]
    };
    let mut rows = Vec::from_iter(ranks.into_iter().map(row));
    if let Some((gev, lognormal)) = paper.and_then(|paper| paper.gev.within_limit.zip(paper.lognormal.within_limit)) {
        let measured = entry.failure_probability.and_then(|chance| chance.within_limit).map_or("–".to_owned(), percent);
        rows.push(vec![text("within the limit"), text(measured), text(percent(gev)), text(percent(lognormal))]);
    }
    let source = match paper.and_then(|paper| paper.residual) {
        Some(residual) => format!("the paper's cell polynomials, which fit the cells to {:.1}%", 100.0 * residual),
        None => "the samples".to_owned(),
    };
    let caption =
        format!("The two distributions of Aghababa and others (2012) take their mean and spread from {source}.");
    panel(
        "Percentiles",
        &["Percentile", "Samples", "Aghababa's GEV", "Lognormal"],
        rows,
        if paper.is_some() { &caption } else { "" },
    )
}

fn maximum<Detail>(entry: &Entry, paper: &str, claim: Option<&Maximum<Detail>>) -> Option<Vec<Markup>> {
    let claim = claim?;
    let what = if claim.tail == Tail::Upper { "maximum" } else { "minimum" };
    let remark = if claim.refuted { badge("refuted") } else { text(status_words(claim.status)) };
    let figure = estimate(entry, claim.estimate, [claim.lower, claim.upper], claim.confidence);
    Some(vec![html! { (paper) small { (what) } }, figure, text(count(claim.samples)), remark])
}

fn average(entry: &Entry, paper: &str, claim: Option<&Average>) -> Option<Vec<Markup>> {
    let claim = claim?;
    let figure = estimate(entry, claim.estimate, [claim.lower, claim.upper], claim.confidence);
    Some(vec![
        html! { (paper) small { "average" } },
        figure,
        text(count(claim.samples)),
        text(status_words(claim.status)),
    ])
}

fn estimate(entry: &Entry, value: Option<f64>, [lower, upper]: [Option<f64>; 2], confidence: f64) -> Markup {
    html! {
        (value.map_or("–".to_owned(), |value| quantity(value, &entry.unit)))
        @if lower.or(upper).is_some() { small { (span(lower, upper, &entry.unit)) ", claimed " (percent(confidence)) " sure" } }
    }
}

fn status_words(status: Status) -> &'static str {
    match status {
        Status::Ok => "",
        Status::Constant => "all samples are equal",
        Status::TooFewSamples => "too few samples",
        Status::Discrete => "too few distinct values",
        Status::IrregularTail => "irregular tail",
        Status::NonRegular => "it gives no range here",
        Status::TargetNotMet => "its rule wants more samples",
        _ => "not applicable",
    }
}
