//! A simulator with none of the engine's short cuts: no tables, stages or sleep, and Newton's method
//! to convergence on the whole circuit.

use tailspice_netgen::{Network, Node, Stimulus};
use tailspice_tablesim::{Trace, Waveforms};

use crate::model::evaluate;

const STEP: f64 = 0.1e-12;

/// The current that leaves each node, and the charge on it.
fn balance(network: &Network, volts: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut current, mut charge) = (vec![0.0; volts.len()], vec![0.0; volts.len()]);
    for t in &network.transistors {
        let [gate, drain, source] = [t.gate, t.drain, t.source].map(Node::index);
        let [channel, charges @ ..] = evaluate(t.device, volts[gate], volts[drain], volts[source]);
        current[drain] += channel;
        current[source] -= channel;
        for (node, held) in [gate, drain, source].into_iter().zip(charges) {
            charge[node] += held;
            charge[t.bulk.index()] -= held;
        }
    }
    let resistors = network.resistors.iter().map(|r| (r.ends, 1.0 / r.ohms, 0.0));
    for (ends, siemens, farads) in resistors.chain(network.capacitors.iter().map(|c| (c.ends, 0.0, c.farads))) {
        for [here, there] in [ends, [ends[1], ends[0]]].map(|ends| ends.map(Node::index)) {
            current[here] += siemens * (volts[here] - volts[there]);
            charge[here] += farads * (volts[here] - volts[there]);
        }
    }
    (current, charge)
}

/// Solves `current + rate * (charge - history) = 0` on the free nodes; returns its left side on all.
fn solve(network: &Network, volts: &mut [f64], rate: f64, history: &[f64]) -> Vec<f64> {
    let is_free = |&node: &Node| !network.is_rail(node) && !network.sources.contains(&node);
    let free: Vec<usize> = (0..network.nodes as u32).map(Node).filter(is_free).map(Node::index).collect();
    let residual = |volts: &[f64]| -> Vec<f64> {
        let (current, charge) = balance(network, volts);
        (0..volts.len()).map(|node| current[node] + rate * (charge[node] - history[node])).collect()
    };
    for _ in 0..200 {
        let here = residual(volts);
        let mut rows = vec![Vec::new(); free.len()];
        for &column in &free {
            volts[column] += 1e-7;
            let there = residual(volts);
            volts[column] -= 1e-7;
            rows.iter_mut().zip(&free).for_each(|(row, &node)| row.push((there[node] - here[node]) / 1e-7));
        }
        rows.iter_mut().zip(&free).for_each(|(row, &node)| row.push(-here[node]));
        for pivot in 0..free.len() {
            let pivot_row = rows[pivot].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|&(index, _)| index != pivot) {
                let factor = row[pivot] / pivot_row[pivot];
                row.iter_mut().zip(&pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        let changes: Vec<f64> = rows.iter().enumerate().map(|(index, row)| row[free.len()] / row[index]).collect();
        free.iter().zip(&changes).for_each(|(&node, change)| volts[node] += change.clamp(-0.1, 0.1));
        if changes.iter().all(|change| change.abs() < 1e-5) {
            return residual(volts);
        }
    }
    panic!("the reference did not converge");
}

/// Lets roughly known resting voltages settle for a microsecond.
pub(crate) fn settle(network: &Network, stimulus: &mut Stimulus) {
    let mut volts: Vec<f64> = stimulus.resting.iter().map(|&volts| volts.into()).collect();
    for step in (0..60).map(|count| 1e-12 * 1.23f64.powi(count)) {
        let history = balance(network, &volts).1;
        solve(network, &mut volts, 1.0 / step, &history);
    }
    stimulus.resting = volts.into_iter().map(|volts| volts as f32).collect();
}

/// BDF2 at a short fixed step.
pub(crate) fn simulate(network: &Network, stimulus: &Stimulus, seconds: f64) -> Waveforms {
    let mut volts: Vec<f64> = stimulus.resting.iter().map(|&volts| volts.into()).collect();
    let mut last = balance(network, &volts).1;
    let mut before = last.clone();
    let (mut supplies, mut probes) =
        (vec![Trace::default(); network.supplies], vec![Trace::default(); network.probes.len()]);
    for time in (0..=(seconds / STEP) as usize).map(|step| step as f64 * STEP) {
        for ramp in stimulus.ramps.iter().filter(|ramp| ramp.start < time) {
            let progress = ((time - ramp.start) / ramp.duration).min(1.0);
            volts[network.sources[ramp.source].index()] = 1.0 - ramp.to + (2.0 * ramp.to - 1.0) * progress;
        }
        let history: Vec<f64> = last.iter().zip(&before).map(|(last, before)| (4.0 * last - before) / 3.0).collect();
        let drawn = solve(network, &mut volts, 1.5 / STEP, &history);
        before = std::mem::replace(&mut last, balance(network, &volts).1);
        for (trace, rail) in supplies.iter_mut().zip(network.metered_rails()) {
            trace.points.push((time as f32, drawn[rail.index()] as f32));
        }
        for (trace, probe) in probes.iter_mut().zip(&network.probes) {
            trace.points.push((time as f32, volts[probe.index()] as f32));
        }
    }
    Waveforms { supplies, probes }
}
