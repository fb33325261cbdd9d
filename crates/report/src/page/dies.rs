//! What process variation does: the dies that fail, and the notable ones.

use maud::{Markup, Render, html};
use tailspice_study::summary::{Entry, FailureProbability, Setting, Summary};

use super::causes::{LEADERS, bar};
use super::{MOST_ROWS, link_to, panel, rest, text};
use crate::units::{count, odds, percent, quantity, span};
use crate::words::{case_noun, failing_share, measured, method_name, plain, shares, simulated, vector_source};

/// Of a state of the inputs; `summary.json` has it whole.
const LONGEST_STATE: usize = 200;

pub(super) fn failing(chance: &FailureProbability) -> String {
    format!("dies that fail: {}", failing_share(chance))
}

/// The share that fails with its range, the same in sigmas, and the yield.
fn cells(chance: &FailureProbability) -> [Markup; 3] {
    let range = chance.lower.zip(chance.upper).filter(|_| measured(chance).is_some());
    let range = range.map_or(String::new(), |(lower, upper)| shares(lower, upper) + ", ");
    let (failing, sigmas, bound) = match measured(chance) {
        Some(estimate) => (Some(estimate), chance.sigmas, ""),
        None => (chance.upper, chance.least_sigmas, "at least "),
    };
    // Enough digits to show the dies that are lost.
    let passing =
        |failing: f64| format!("{bound}{:.*}%", (-failing.log10()).clamp(1.0, 12.0) as usize, 100.0 * (1.0 - failing));
    [
        html! { (failing_share(chance)) small { (range) (percent(chance.confidence)) " sure; " (method_name(chance.method)) } },
        text(sigmas.map_or("–".to_owned(), |sigmas| format!("{bound}{sigmas:.2} σ"))),
        text(failing.map_or("–".to_owned(), passing)),
    ]
}

pub(super) fn yields(summary: &Summary) -> Markup {
    html! {
        @if !summary.yields.is_empty() {
            table.yields {
                thead { tr { th { "Corner" } th { "Dies that break any limit" } th { "In sigmas" } th { "Yield" } } }
                tbody { @for joint in summary.yields.iter().take(MOST_ROWS) { tr {
                    td { (plain(&joint.corner)) @if joint.summed { small { "the sum over " (joint.limits) " limits, which may count a die twice" } } }
                    @for cell in cells(&joint.failure_probability) { td { (cell) } }
                } } }
            }
            (rest(summary.yields.len()))
        }
    }
}

pub(super) fn panels(entry: &Entry) -> Vec<Option<Markup>> {
    let engine = format!("Simulated {}.", simulated(entry, &entry.engine));
    let failures = entry.failure_probability.iter().map(|chance| cells(chance).to_vec()).collect();
    let worst_die = entry.worst.as_ref().and_then(|worst| {
        parameters("The worst die", &worst.parameters, "Its parameters that lie furthest from nominal.")
    });
    vec![
        worst_die,
        nearest_failure(entry),
        panel("Dies beyond the limit", &["Share", "In sigmas", "Yield"], failures, &engine),
        process_corners(entry, &engine),
        die_vectors(entry),
        blockade(entry, &engine),
        leakage_states(entry),
    ]
}

fn parameters(title: &str, settings: &[Setting], caption: impl Render) -> Option<Markup> {
    let furthest = settings.iter().map(|setting| setting.sigmas.abs()).fold(0.0, f64::max);
    let row = |setting: &Setting| {
        vec![
            text(&setting.name),
            html! { (bar(setting.sigmas.abs() / furthest)) (format!("{:+.2} σ", setting.sigmas)) },
        ]
    };
    panel(title, &["Parameter", "From nominal"], settings.iter().take(LEADERS).map(row).collect(), caption)
}

fn nearest_failure(entry: &Entry) -> Option<Markup> {
    let die = entry.nearest_failure.as_ref()?;
    let value = die.value.map_or("no value".to_owned(), |value| quantity(value, &entry.unit));
    let caption = html! {
        "It lies " (format!("{:.2}", die.sigmas)) " σ from nominal in all, and gives " (value) " " (simulated(entry, &entry.engine))
        ". Its deck is " a href=(link_to(&die.deck)) { (die.deck) } "."
    };
    parameters("The likeliest die that fails", &die.parameters, caption)
}

fn process_corners(entry: &Entry, engine: &str) -> Option<Markup> {
    let corners = entry.process_corners.as_ref()?;
    let level = entry.level.as_ref().map(|level| (format!("the level of {}", odds(level.rarity)), level.estimate));
    let named = [("nominal", corners.nominal), ("all slow", corners.all_slow), ("all fast", corners.all_fast)];
    let dies = named.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(level);
    let rows = dies.filter_map(|(name, value)| Some(vec![text(name), text(quantity(value?, &entry.unit))])).collect();
    let caption = format!("All slow and all fast put every parameter {} σ out at once. {engine}", corners.sigmas);
    panel("Against process corners", &["Die", "Value"], rows, caption)
}

fn die_vectors(entry: &Entry) -> Option<Markup> {
    let chosen = entry.die_vectors.as_ref()?;
    let source = vector_source(chosen);
    let uncovered = Vec::from_iter(chosen.uncovered.iter().take(LEADERS).map(String::as_str)).join(", ");
    let cases = format!("{}s", case_noun(entry));
    let rows = [
        Some((cases.as_str(), format!("{}, {source}", count(chosen.pairs.len())))),
        (chosen.failed > 0).then(|| ("failed while choosing", count(chosen.failed))),
        (!uncovered.is_empty())
            .then(|| ("endpoints left out", format!("{}: {uncovered}", count(chosen.uncovered.len())))),
        (chosen.sampling_error > 0.0).then(|| {
            ("error from the choice", format!("{:.2}%, which the ranges hold", 100.0 * chosen.sampling_error))
        }),
    ];
    facts("What each die is tried on", rows.into_iter().flatten(), "summary.json lists them.")
}

fn blockade(entry: &Entry, engine: &str) -> Option<Markup> {
    let found = entry.blockade.as_ref()?;
    let level = match found.level.as_ref().map(|level| (level, level.estimate)) {
        Some((level, Some(estimate))) => {
            format!("{} ({})", quantity(estimate, &entry.unit), span(level.lower, level.upper, &entry.unit))
        }
        Some(_) => "not known: too few dies lay in the tail".to_owned(),
        None => "none: the audit found tail dies that the model had blocked".to_owned(),
    };
    let rows = [
        ("level", level),
        ("dies screened", count(found.screened)),
        ("simulated", count(found.simulations)),
        ("blocked dies audited", format!("{}, of which {} lay in the tail", count(found.audited), count(found.missed))),
    ];
    facts("Statistical blockade", rows, engine)
}

fn leakage_states(entry: &Entry) -> Option<Markup> {
    let states = entry.leakage_states.as_ref()?;
    let row = |(name, (bits, watts)): (&str, &(String, f64))| {
        let bits = if bits.len() <= LONGEST_STATE { bits } else { "see summary.json" };
        vec![text(name), text(quantity(*watts, "W")), html! { code { (bits) } }]
    };
    let how = if states.exact { "Every state was tried" } else { "Found by search" };
    let rows = [("least", &states.lowest), ("most", &states.highest)].map(row).to_vec();
    panel(
        "Leakage by input state",
        &["State", "Leakage", "Inputs, then flip-flops"],
        rows,
        format!("{how}, on the nominal die, by the cell models."),
    )
}

fn facts<'a>(title: &str, rows: impl IntoIterator<Item = (&'a str, String)>, caption: &str) -> Option<Markup> {
    panel(title, &[], rows.into_iter().map(|(label, fact)| vec![text(label), text(fact)]).collect(), caption)
}
