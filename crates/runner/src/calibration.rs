//! Learns a technology's speed from a chain of its inverters, and so how ngspice may step through it.

use std::time::Duration;

use tailspice_netgen::{Cell, Network, Node, Ramp, Rest, Stimulus, Technology};

use crate::ngspice::Pool;
use crate::transient::{Stepping, Transient};
use crate::waveform::{last_crossing, peak};
use crate::{Failure, FailureKind};

const STAGES: usize = 4;
const FAN_OUT: usize = 4;
const TIMEOUT: Duration = Duration::from_secs(120);
/// Steps in one fan-out-of-four delay. Five keep a peak within about 1% of its limit.
const STEPS_FOR_EACH_DELAY: f64 = 5.0;
/// The resistors inside the transistors are dropped only if that moves the chain's results by less.
const SIMPLIFYING_ERROR: f64 = 0.005;

/// The stepping for everyday samples in `technology`, whose `inverter` has these `rests`.
pub(crate) async fn calibrate(
    pool: &Pool,
    technology: &Technology,
    inverter: &Cell,
    rests: &[Rest],
) -> Result<Stepping, Failure> {
    let chain = Chain::new(inverter, rests);
    // A first guess far too fine or too coarse is mended by looking again.
    let mut delay = 20e-12;
    let mut whole = chain.measure(pool, technology, delay, true).await?;
    for _ in 0..4 {
        if (0.4..2.5).contains(&(whole.0 / delay)) {
            break;
        }
        delay = whole.0;
        whole = chain.measure(pool, technology, delay, true).await?;
    }
    // Models other than BSIM4 refuse the simplification.
    let simple = chain.measure(pool, technology, delay, false).await.ok();
    let alike = |a: f64, b: f64| (a / b - 1.0).abs() < SIMPLIFYING_ERROR;
    let inner_resistors = !simple.is_some_and(|simple| alike(simple.0, whole.0) && alike(simple.1, whole.1));
    tracing::debug!(
        "fan-out-of-four delay and peak {whole:?}, and {simple:?} without the transistors' inner resistors"
    );
    Ok(stepping(two_digits(whole.0), STEPS_FOR_EACH_DELAY, inner_resistors))
}

fn stepping(delay: f64, steps: f64, inner_resistors: bool) -> Stepping {
    Stepping {
        step: delay / steps,
        lead: if inner_resistors { 2.0 * delay } else { delay },
        window: delay,
        inner_resistors,
    }
}

/// So that the last bits of one machine's arithmetic do not change the step.
fn two_digits(seconds: f64) -> f64 {
    format!("{seconds:.1e}").parse().unwrap_or(seconds)
}

/// Inverters in a row, each also driving three that drive nothing.
struct Chain {
    network: Network,
    resting: Vec<f32>,
}

impl Chain {
    fn new(inverter: &Cell, rests: &[Rest]) -> Self {
        let cell = inverter.network();
        let (input, output) = (cell.sources[0], cell.probes[0]);
        let mut network = Network::default();
        (network.supplies, network.devices, network.sources) = (1, cell.devices.clone(), vec![input]);
        let mut resting = rests[0].volts[..=input.index()].to_vec();
        let mut from = input;
        for stage in 0..STAGES {
            let mut to = from;
            for _ in 0..if stage == 0 { 1 } else { FAN_OUT } {
                let offset = (resting.len() - output.index()) as u32;
                let at = |node: Node| {
                    if node == input {
                        from
                    } else if cell.is_rail(node) {
                        node
                    } else {
                        Node(node.0 + offset)
                    }
                };
                network.transistors.extend(cell.transistors.iter().map(|transistor| transistor.moved(at)));
                resting.extend(&rests[stage % 2].volts[output.index()..]);
                to = at(output);
            }
            network.probes.push(to);
            from = to;
        }
        network.nodes = resting.len();
        Self { network, resting }
    }

    /// The mean of a rising and a falling delay, and the peak supply current.
    async fn measure(
        &self,
        pool: &Pool,
        technology: &Technology,
        guess: f64,
        inner_resistors: bool,
    ) -> Result<(f64, f64), Failure> {
        let ramps = vec![Ramp { source: 0, start: 0.0, duration: guess, to: technology.vdd }];
        let stimulus = Stimulus { resting: self.resting.clone(), ramps };
        let stepping = Stepping { lead: 2.0 * guess, ..stepping(guess, 20.0, inner_resistors) };
        let waveforms =
            Transient { network: &self.network, technology, stepping }.run(pool, &stimulus, TIMEOUT).await?;
        match [0, 2].map(|probe| last_crossing(&waveforms.probes[probe], technology.vdd / 2.0)) {
            [Some(first), Some(third)] if third > first => Ok(((third - first) / 2.0, peak(&waveforms.supplies[0]))),
            _ => Err(Failure::new(FailureKind::Unsettled, "a chain of inverters does not switch")),
        }
    }
}
