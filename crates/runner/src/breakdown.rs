//! Which blocks and cells draw the supply current at its peak.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tailspice_netgen::Circuit;
use tailspice_tablesim::Trace;

/// Each group is a supply of its own in the simulation, so only the largest get one.
const MOST_GROUPS: usize = 24;
const OTHERS: &str = "(others)";
const TOP: &str = "(top level)";

/// The supply current at its highest moment, split up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Breakdown {
    /// The engine that simulated it.
    pub engine: String,
    /// Seconds from the start of the first ramp.
    pub time: f64,
    /// Amperes by block of the hierarchy, highest first.
    pub blocks: Vec<(String, f64)>,
    /// Amperes by kind of cell, highest first.
    pub cells: Vec<(String, f64)>,
}

/// A metered rail for each block and kind of cell among the instances on some rails of a circuit.
pub(crate) struct Groups {
    /// The new rail of each instance.
    pub rails: Vec<usize>,
    /// The block and cell of each new rail; none for the instances that are not measured.
    names: Vec<Option<(String, String)>>,
}

impl Groups {
    pub(crate) fn of(circuit: &Circuit, measured: &[usize]) -> Self {
        let is_measured = |instance: usize| measured.contains(circuit.wiring().rails.get(instance).unwrap_or(&0));
        let instances: Vec<Option<(&str, &str)>> = circuit
            .design()
            .instances()
            .enumerate()
            .map(|(place, names)| is_measured(place).then_some(names))
            .collect();
        let paths = || instances.iter().flatten().map(|(path, _)| *path);
        // A block that holds them all says nothing, so the split is made inside it.
        let mut outer = paths().next().unwrap_or_default();
        for path in paths() {
            while !(path.starts_with(outer) && (outer.is_empty() || outer.ends_with('/'))) {
                outer = outer.trim_end_matches('/').rfind('/').map_or("", |end| &outer[..=end]);
            }
        }
        let blocks: Vec<&str> = paths()
            .map(|path| {
                path[outer.len()..]
                    .find('/')
                    .map_or(if path == "clock_tree" { path } else { TOP }, |end| &path[..outer.len() + end])
            })
            .collect();
        let cells: Vec<&str> = instances.iter().flatten().map(|(_, cell)| *cell).collect();
        let mut kept = largest(blocks).into_iter().zip(largest(cells));
        let groups: Vec<Option<(&str, &str)>> =
            instances.iter().map(|instance| instance.and_then(|_| kept.next())).collect();
        let mut places: BTreeMap<Option<(&str, &str)>, usize> = groups.iter().map(|&group| (group, 0)).collect();
        places.values_mut().enumerate().for_each(|(place, rail)| *rail = place);
        let names = places.keys().map(|group| group.map(|(block, cell)| (block.to_owned(), cell.to_owned()))).collect();
        Self { rails: groups.iter().map(|group| places[group]).collect(), names }
    }

    /// Splits the highest point of the measured rails' sum. `supplies` are the currents of the new rails.
    pub(crate) fn at_peak(&self, supplies: &[Trace], engine: &str) -> Breakdown {
        let measured = || self.names.iter().zip(supplies).filter_map(|(name, trace)| Some((name.as_ref()?, trace)));
        let total = |point: usize| measured().map(|(_, trace)| trace.points[point].1).sum::<f32>();
        let peak = (0..supplies[0].points.len()).max_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
        let shares = |key: fn(&(String, String)) -> &String| {
            let mut sums: BTreeMap<String, f64> = BTreeMap::new();
            measured().for_each(|(name, trace)| {
                *sums.entry(key(name).clone()).or_default() += f64::from(trace.points[peak].1)
            });
            let mut shares = Vec::from_iter(sums);
            shares.sort_by(|a, b| b.1.total_cmp(&a.1));
            shares
        };
        Breakdown {
            engine: engine.to_owned(),
            time: f64::from(supplies[0].points[peak].0),
            blocks: shares(|name| &name.0),
            cells: shares(|name| &name.1),
        }
    }
}

/// `names`, with all but the most frequent ones replaced by one name.
fn largest(names: Vec<&str>) -> Vec<&str> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    names.iter().for_each(|name| *counts.entry(name).or_default() += 1);
    let mut ranked = Vec::from_iter(counts);
    ranked.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    ranked.truncate(MOST_GROUPS);
    names.into_iter().map(|name| if ranked.iter().any(|(kept, _)| *kept == name) { name } else { OTHERS }).collect()
}
