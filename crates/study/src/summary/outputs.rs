//! A timing measure at each output and flip-flop input.

use std::collections::BTreeMap;

use tailspice_evt::published::antoniadis;
use tailspice_evt::{Interval, Settings, Tail, level};

use super::{DieVectors, Output};
use crate::log::{Draws, Goal};
use crate::plan::{Plan, Target};

/// By the endpoint's name. `vectors` are those that each die was tried on, if any.
pub(super) fn outputs(
    plan: &Plan,
    target: &Target,
    (draws, goal): (&Draws, &Goal),
    vectors: Option<&DieVectors>,
) -> Result<BTreeMap<String, Output>, tailspice_evt::Error> {
    let rows = plan.endpoint_rows(draws, target, goal.samples);
    let (Some(idle), false) = (target.idle_value, rows.is_empty()) else { return Ok(BTreeMap::new()) };
    let worse = target.kind.worse();
    let settings = Settings { tail: worse, ..target.estimators(&plan.budget) };
    let weight = |index: usize| if goal.source.exhaustive { draws.weight(index) } else { 1.0 };
    let (mut critical, total) = (vec![0.0; plan.endpoints.len()], rows.iter().map(|row| weight(row.0)).sum::<f64>());
    for (index, row) in &rows {
        if let Some(place) = critical_endpoint(row, worse) {
            critical[place] += weight(*index) / total;
        }
    }
    let searched = vectors.filter(|vectors| vectors.source == "search");
    let mut outputs = BTreeMap::new();
    for (place, name) in plan.endpoints.iter().enumerate() {
        let values = || rows.iter().map(|(_, row)| f64::from(row[place]));
        let switched: Vec<f64> = values().filter(|value| !value.is_nan()).collect();
        let mut output = Output {
            samples: rows.len(),
            switched: switched.len(),
            sample_max: switched.iter().copied().reduce(f64::max),
            sample_min: switched.iter().copied().reduce(f64::min),
            critical: critical[place],
            covered: searched.map(|set| set.pairs.iter().flat_map(|pair| &pair.covers).any(|(end, _)| end == name)),
            ..Output::default()
        };
        if !goal.source.exhaustive && !switched.is_empty() {
            let all: Vec<f64> = values().map(|value| if value.is_nan() { idle } else { value }).collect();
            output.mean = Some(Interval::mean_of(&switched, settings.confidence));
            (output.level, output.antoniadis) = (Some(level(&all, &settings)?), Some(antoniadis(&all, &settings)?));
        }
        outputs.insert(name.clone(), output);
    }
    Ok(outputs)
}

fn critical_endpoint(row: &[f32], worse: Tail) -> Option<usize> {
    let severity = |place: &usize| worse.orient(f64::from(row[*place]));
    (0..row.len()).rev().filter(|&place| !row[place].is_nan()).max_by(|a, b| severity(a).total_cmp(&severity(b)))
}
