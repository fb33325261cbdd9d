//! The chain of gates by which the last edge reaches an endpoint.

use serde::{Deserialize, Serialize};
use tailspice_netgen::Circuit;

use crate::measure::Reading;
use crate::waveform::crossings;

/// One net on a critical path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PathStep {
    /// The net's name.
    pub net: String,
    /// The instance that drives it, and that instance's cell; none for a primary input.
    pub driver: Option<(String, String)>,
    /// Whether its edge rises.
    pub rising: bool,
    /// When it crosses half the supply, in seconds from the middle of the input ramp.
    pub time: f64,
}

/// Follows the latest edges back from `endpoint`. `waveforms` has, after the circuit's own probes, one on
/// each of its signals that has a node.
pub(crate) fn trace_back(circuit: &Circuit, reading: &Reading, endpoint: usize) -> Vec<PathStep> {
    /// A gate behind a slow input can cross half the supply before that input does, by this share of the slew.
    const EARLY: f64 = 0.25;
    let (signals, placed, slew) = (circuit.signals(), circuit.placed(), reading.timing.slew);
    let mut traces = reading.waveforms.probes[circuit.network().probes.len()..].iter();
    let edges: Vec<Vec<(f64, bool)>> = signals
        .iter()
        .map(|signal| {
            signal
                .node
                .and_then(|_| traces.next())
                .map_or(Vec::new(), |trace| crossings(trace, reading.vdd / 2.0).collect())
        })
        .collect();
    let net = circuit.endpoints()[endpoint].net;
    let (mut next, mut path) = (edges[net].last().map(|&edge| (net, edge)), Vec::new());
    while let Some((net, (time, rising))) = next.filter(|_| path.len() < signals.len()) {
        let driver = signals[net].driver.map(|place| &placed[place]);
        path.push(PathStep {
            net: signals[net].name.to_owned(),
            driver: driver
                .map(|driver| (driver.name.to_owned(), circuit.design().cells()[driver.cell].name().to_owned())),
            rising,
            time: time - slew / 2.0,
        });
        let causes = || {
            signals[net]
                .causes
                .iter()
                .flat_map(|&cause| edges[cause as usize].iter().map(move |&edge| (cause as usize, edge)))
        };
        let latest_by =
            |limit: f64| causes().filter(|(_, edge)| edge.0 <= limit).max_by(|a, b| a.1.0.total_cmp(&b.1.0));
        next = latest_by(time).or_else(|| latest_by(time + EARLY * slew.max(time)));
    }
    path.reverse();
    path
}
