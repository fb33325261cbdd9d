//! What failed, and how to get every number again.

use maud::{Markup, html};
use tailspice_study::summary::{Entry, Summary};

use super::{MOST_ROWS, link_to, rest};
use crate::words::plain;

/// Of a vector; the run folder has it whole.
const LONGEST_VECTOR: usize = 400;

fn quoted(word: &str) -> String {
    shlex::try_quote(&plain(word)).map(String::from).unwrap_or_default()
}

pub(super) fn worst_case(entry: &Entry) -> Markup {
    let Some((worst, deck)) = entry.worst.as_ref().and_then(|worst| Some((worst, worst.deck.as_ref()?))) else {
        return html! {};
    };
    html! {
        div.case {
            p { "The worst case runs in plain ngspice: " code { "ngspice -b " a href=(link_to(deck)) { (deck) } } }
            @if !worst.vectors.is_empty() && worst.vectors.iter().all(|vector| vector.len() <= LONGEST_VECTOR) {
                p { "Its vectors: " @for (place, vector) in worst.vectors.iter().enumerate() { @if place > 0 { " → " } code { (vector) } } }
            }
        }
    }
}

pub(super) fn failures(summary: &Summary) -> Markup {
    html! {
        @if !summary.failures.is_empty() {
            section.card #failures {
                h2 { "Failed simulations" }
                p.small { "They have no value, and enter no estimate. The verdict table counts them all; each corner's first few are kept as decks." }
                table {
                    thead { tr { th { "Corner" } th { "Sample" } th { "Failure" } th { "Cause" } th { "Deck" } } }
                    tbody { @for failed in summary.failures.iter().take(MOST_ROWS) { tr {
                        td { (plain(&failed.corner)) }
                        td { (failed.index.map_or("explored".to_owned(), |index| index.to_string())) }
                        td { (failed.status.replace('_', " ")) }
                        td { (String::from_iter(plain(&failed.cause).chars().take(400))) }
                        td { a href=(link_to(&failed.deck)) { (failed.deck) } }
                    } } }
                }
                (rest(summary.failures.len()))
            }
        }
    }
}

pub(super) fn reproduction(summary: &Summary) -> Markup {
    const MOST_SETTINGS: usize = 400;
    let settings = summary.listed_settings();
    let versions =
        Vec::from_iter(summary.versions.iter().map(|(program, version)| format!("{program} {}", plain(version))));
    html! {
        section.card #reproduce {
            h2 { "Reproducing this run" }
            pre { (command(summary)) }
            p { "With " (versions.join(" and ")) ", seed " (summary.seed) " and these files, it gives the same numbers on any count of cores or shards." }
            table {
                thead { tr { th { "Input" } th { "BLAKE3 hash of its text" } } }
                tbody { @for (path, hash) in summary.inputs.iter().take(MOST_ROWS) { tr { td { (plain(path)) } td { code { (hash) } } } } }
            }
            (rest(summary.inputs.len()))
            details {
                summary { "Every setting, in SI units" }
                ul.settings { @for (key, value) in settings.iter().take(MOST_SETTINGS) {
                    li { (plain(key)) " = " b { (String::from_iter(plain(value).chars().take(200))) } }
                } }
                @if settings.len() > MOST_SETTINGS { p.small { "summary.json has the rest." } }
            }
        }
    }
}

fn command(summary: &Summary) -> String {
    let Some(invocation) = &summary.invocation else {
        return format!("tailspice run {}", quoted(&format!("{}.toml", summary.experiment)));
    };
    let overrides =
        String::from_iter(invocation.overrides.iter().map(|assignment| format!(" --set {}", quoted(assignment))));
    format!("tailspice run {}{overrides}", quoted(&invocation.experiment))
}
