//! One cycle of a network in ngspice.

use std::time::Duration;

use tailspice_netgen::{Network, Stimulus, Technology};
use tailspice_tablesim::{Trace, Waveforms};

use crate::ngspice::{Job, Pool, Quiet, Step};
use crate::{Failure, FailureKind};

/// Where a transient gives up, in steps after the last ramp.
const MOST_STEPS: f64 = 200_000.0;
/// Drops the resistors inside each BSIM4 transistor, and with them most of the equations.
const NO_INNER_RESISTORS: &str = "rbodymod=0 rgatemod=0";
const SAFER_OPTIONS: &str = ".option method=gear itl4=200 gmin=1e-11\n";

/// How ngspice steps through a network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stepping {
    /// The longest time step, in seconds.
    pub step: f64,
    /// The seconds of rest before the stimulus, in which the starting voltages settle.
    pub lead: f64,
    /// For how many seconds nothing must move before the circuit counts as quiet.
    pub window: f64,
    pub inner_resistors: bool,
}

impl Stepping {
    pub(crate) fn transistor_options(&self) -> &'static str {
        if self.inner_resistors { "" } else { NO_INNER_RESISTORS }
    }
}

/// A network and its technology, ready for any stimulus.
#[derive(Clone, Copy)]
pub(crate) struct Transient<'a> {
    pub network: &'a Network,
    pub technology: &'a Technology,
    pub stepping: Stepping,
}

impl Transient<'_> {
    /// The deck lines for the models, transistors and wires.
    pub(crate) fn elements(&self) -> String {
        self.network.elements(self.technology, self.stepping.transistor_options())
    }

    /// Those for the inputs and the starting voltages.
    pub(crate) fn stimulus(&self, stimulus: &Stimulus) -> String {
        self.network.input_sources(stimulus, self.stepping.lead) + &self.network.resting_voltages(stimulus, ".ic")
    }

    /// Simulates until the circuit is quiet, and again with safer settings if that did not converge.
    pub(crate) async fn run(&self, pool: &Pool, stimulus: &Stimulus, timeout: Duration) -> Result<Waveforms, Failure> {
        let vectors = match pool.run(timeout, || self.job(stimulus, "")).await {
            Err(failure) if failure.kind == FailureKind::NotConverged => {
                tracing::info!("trying a sample again with safer settings ({failure})");
                let finer = Self { stepping: Stepping { step: self.stepping.step / 3.0, ..self.stepping }, ..*self };
                pool.run(timeout, || finer.job(stimulus, SAFER_OPTIONS)).await
            }
            other => other,
        }?;
        if !vectors.iter().flatten().all(|value| value.is_finite()) {
            return Err(Failure::new(FailureKind::NotConverged, "ngspice gave a value that is not a number"));
        }
        let (supplies, probes) = vectors[1..].split_at(self.network.supplies);
        Ok(Waveforms {
            // A source's current counts as positive when it flows into the source.
            supplies: supplies.iter().map(|amperes| self.trace(&vectors[0], amperes, -1.0)).collect(),
            probes: probes.iter().map(|volts| self.trace(&vectors[0], volts, 1.0)).collect(),
        })
    }

    fn job(&self, stimulus: &Stimulus, options: &str) -> Job {
        let (network, Stepping { step, lead, window, .. }) = (self.network, self.stepping);
        let mut watched = vec![false; network.nodes];
        for node in network.transistors.iter().map(|transistor| transistor.gate).chain(network.probes.iter().copied()) {
            watched[node.index()] = !network.is_rail(node);
        }
        // A net that feeds nothing still draws charge.
        for node in network.capacitors.iter().flat_map(|capacitor| capacitor.ends) {
            watched[node.index()] = !network.is_rail(node);
        }
        let nodes: Vec<String> = (0..network.nodes as u32)
            .filter(|&node| watched[node as usize])
            .map(|node| tailspice_netgen::Node(node).to_string())
            .collect();
        let currents: Vec<String> = network.metered_rails().map(|rail| format!("v{rail}#branch")).collect();
        let saves: String =
            currents.chunks(64).chain(nodes.chunks(64)).map(|names| format!(".save {}\n", names.join(" "))).collect();
        let not_before = lead + stimulus.ramps.iter().map(|ramp| ramp.start + ramp.duration).fold(0.0, f64::max);
        let stop = not_before + MOST_STEPS * step;
        // ngspice sets memory aside for as many points as the first number suggests.
        let command = format!("tran {:e} {stop:e} 0 {step:e} uic", stop / 200.0);
        let stride = (window / step / 2.0).ceil() as usize;
        let mut steps =
            vec![Step::Transient(Quiet { command, not_before, nodes, vdd: self.technology.vdd, window, stride })];
        let probes = network.probes.iter().map(ToString::to_string);
        steps.extend(["time".to_owned()].into_iter().chain(currents).chain(probes).map(Step::Fetch));
        Job { deck: format!("sample\n{}{}{options}{saves}", self.elements(), self.stimulus(stimulus)), steps }
    }

    /// The part from the stimulus' time zero on.
    fn trace(&self, time: &[f64], values: &[f64], sign: f64) -> Trace {
        let lead = self.stepping.lead;
        let first = time.partition_point(|&t| t <= lead * (1.0 + 1e-9)).saturating_sub(1);
        let points = time[first..]
            .iter()
            .zip(&values[first..])
            .map(|(t, value)| ((t - lead).max(0.0) as f32, (sign * value) as f32));
        Trace { points: points.collect() }
    }
}
