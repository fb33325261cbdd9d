//! What variation does to a result, and what makes it so. The page has tables for most of this.

use std::collections::{BTreeMap, BTreeSet};

use tailspice_study::summary::Entry;

use crate::units::{count, percent, quantity, span};
use crate::words::{case_noun, failing_share, measured, method_name, plain, shares, vector_source};

/// Of a ranking, what fits on a line.
const LEADERS: usize = 3;
const LONGEST_PATH: usize = 8;
const LONGEST_STATE: usize = 64;

pub(super) fn failing(entry: &Entry) -> Option<String> {
    let chance = entry.failure_probability.as_ref()?;
    let (sigmas, range) = match (measured(chance), chance.lower.zip(chance.upper)) {
        (Some(_), Some((lower, upper))) => (chance.sigmas, shares(lower, upper) + ", "),
        (Some(_), None) => (chance.sigmas, String::new()),
        (None, _) => (chance.least_sigmas, String::new()),
    };
    let sigmas =
        sigmas.filter(|&sigmas| sigmas > 0.0).map_or(String::new(), |sigmas| format!(", or {sigmas:.2} sigma"));
    let (sure, method) = (percent(chance.confidence), method_name(chance.method));
    Some(format!("{}{sigmas} ({range}{sure} sure; {method})", failing_share(chance)))
}

pub(super) fn causes(entry: &Entry) -> Vec<(String, String)> {
    let paper = entry.published.aghababa.as_ref().filter(|_| entry.kind.is_some());
    let lines = [
        ("percentiles", percentiles(entry, &entry.percentiles)),
        ("Aghababa's GEV", paper.and_then(|paper| percentiles(entry, &paper.gev.percentiles))),
        ("lognormal", paper.and_then(|paper| percentiles(entry, &paper.lognormal.percentiles))),
        ("least leaky state", entry.leakage_states.as_ref().map(|states| state(&states.lowest))),
        ("most leaky state", entry.leakage_states.as_ref().map(|states| state(&states.highest))),
        ("likeliest failure", nearest_failure(entry)),
        ("process corners", process_corners(entry)),
        ("blockade", blockade(entry)),
        ("critical path", critical_path(entry)),
        ("critical most", critical_endpoints(entry)),
        ("matters most", influence(entry)),
        ("each die is tried", die_vectors(entry)),
    ];
    lines.into_iter().filter_map(|(label, line)| Some((label.to_owned(), plain(&line?)))).collect()
}

fn listed(items: impl IntoIterator<Item = String>) -> Option<String> {
    Some(Vec::from_iter(items).join(", ")).filter(|line| !line.is_empty())
}

fn percentiles(entry: &Entry, values: &BTreeMap<String, f64>) -> Option<String> {
    listed(values.iter().map(|(rank, &value)| format!("{rank}th {}", quantity(value, &entry.unit))))
}

fn state((bits, watts): &(String, f64)) -> String {
    let bits = if bits.len() <= LONGEST_STATE { bits } else { "the state in summary.json" };
    format!("{} nominally, at {bits}", quantity(*watts, "W"))
}

fn nearest_failure(entry: &Entry) -> Option<String> {
    let die = entry.nearest_failure.as_ref()?;
    Some(format!("{:.2} sigma from nominal ({})", die.sigmas, die.deck))
}

fn process_corners(entry: &Entry) -> Option<String> {
    let corners = entry.process_corners.as_ref()?;
    let named = [("nominal", corners.nominal), ("all slow", corners.all_slow), ("all fast", corners.all_fast)];
    listed(named.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", quantity(value?, &entry.unit)))))
}

fn blockade(entry: &Entry) -> Option<String> {
    let found = entry.blockade.as_ref()?;
    let level = found.level.as_ref().and_then(|level| {
        Some(format!("{} ({})", quantity(level.estimate?, &entry.unit), span(level.lower, level.upper, &entry.unit)))
    });
    Some(format!(
        "{} from {} simulations for {} dies; {} of {} audited ones were wrongly blocked",
        level.as_deref().unwrap_or("no level"),
        count(found.simulations),
        count(found.screened),
        count(found.missed),
        count(found.audited)
    ))
}

fn critical_path(entry: &Entry) -> Option<String> {
    let mut nets = Vec::from_iter(entry.worst.as_ref()?.critical_path.iter().map(|step| step.net.clone()));
    if nets.len() > LONGEST_PATH {
        let hidden = LONGEST_PATH / 2..nets.len() + 1 - LONGEST_PATH / 2;
        nets.splice(hidden.clone(), [format!("{} more", hidden.len())]);
    }
    Some(nets.join(" > ")).filter(|line| !line.is_empty())
}

fn critical_endpoints(entry: &Entry) -> Option<String> {
    let mut ends = Vec::from_iter(entry.outputs.iter().filter(|(_, output)| output.critical > 0.0));
    ends.sort_by(|a, b| b.1.critical.total_cmp(&a.1.critical));
    listed(ends.iter().take(LEADERS).map(|(name, output)| format!("{name} ({:.0}%)", 100.0 * output.critical)))
}

fn influence(entry: &Entry) -> Option<String> {
    let leaders = entry.influence.iter().take(LEADERS).map(|one| format!("{} ({:.0}%)", one.name, 100.0 * one.share));
    Some(Vec::from_iter(leaders).join("; ")).filter(|line| !line.is_empty())
}

fn die_vectors(entry: &Entry) -> Option<String> {
    let chosen = entry.die_vectors.as_ref()?;
    let what = case_noun(entry);
    let plural = if chosen.pairs.len() == 1 { "" } else { "s" };
    let covered = BTreeSet::from_iter(chosen.pairs.iter().flat_map(|pair| &pair.covers).map(|(end, _)| end));
    let covers = match covered.len() {
        0 => String::new(),
        number => format!("; they cover {} of {} endpoints", count(number), count(entry.outputs.len().max(number))),
    };
    Some(format!("on {} {what}{plural}, {}{covers}", count(chosen.pairs.len()), vector_source(chosen)))
}
