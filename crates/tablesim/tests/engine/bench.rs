//! Builds small circuits by hand, and reads waveforms.

use tailspice_netgen::{Capacitor, Network, Node, Ramp, Resistor, Stimulus, Transistor};
use tailspice_tablesim::{Engine, SampleError, Scratch, Trace, Waveforms};

use crate::model::{N, P, TABLES, devices};

pub(crate) const GROUND: Node = Node::GROUND;
pub(crate) const SECOND_SUPPLY: Node = Node(Node::SUPPLY.0 + 1);

/// A network with two metered rails, and a stimulus for it.
pub(crate) struct Bench {
    pub network: Network,
    pub stimulus: Stimulus,
    /// The rail of the transistors added next.
    pub supply: Node,
}

impl Bench {
    pub(crate) fn new() -> Self {
        let mut network = Network::default();
        (network.nodes, network.supplies, network.devices) = (4, 2, devices());
        Self {
            network,
            stimulus: Stimulus { resting: vec![0.0, 1.0, 1.0, 1.0], ramps: Vec::new() },
            supply: Node::SUPPLY,
        }
    }

    pub(crate) fn node(&mut self, volts: f32) -> Node {
        self.network.nodes += 1;
        self.stimulus.resting.push(volts);
        Node(self.network.nodes as u32 - 1)
    }

    pub(crate) fn is_high(&self, node: Node) -> bool {
        self.stimulus.resting[node.index()] > 0.5
    }

    /// A driven input that starts at `high` and toggles at each of the times, in picoseconds.
    pub(crate) fn input(&mut self, high: bool, toggles: &[f64]) -> Node {
        let (source, mut to) = (self.node(f32::from(!high)), f64::from(!high));
        for time in toggles {
            to = 1.0 - to;
            self.stimulus.ramps.push(Ramp {
                source: self.network.sources.len(),
                start: time * 1e-12,
                duration: 20e-12,
                to,
            });
        }
        self.stimulus.ramps.sort_by(|a, b| a.start.total_cmp(&b.start));
        self.network.sources.push(source);
        let metered = std::mem::replace(&mut self.supply, Node::DRIVER_SUPPLY);
        let driven = self.nand(&[source]);
        self.supply = metered;
        driven
    }

    pub(crate) fn transistor(&mut self, device: u32, drain: Node, gate: Node, source: Node) {
        let bulk = if device == P { self.supply } else { GROUND };
        self.network.transistors.push(Transistor { drain, gate, source, bulk, device });
    }

    /// Transistors in series from `output` to their rail.
    pub(crate) fn stack(&mut self, device: u32, gates: &[Node], output: Node) {
        let mut drain = output;
        for (place, &gate) in gates.iter().enumerate() {
            let rail = if device == P { self.supply } else { GROUND };
            let source = if place + 1 == gates.len() { rail } else { self.node(f32::from(device == P)) };
            self.transistor(device, drain, gate, source);
            drain = source;
        }
    }

    pub(crate) fn nand(&mut self, inputs: &[Node]) -> Node {
        self.gate(N, P, inputs, !inputs.iter().all(|&input| self.is_high(input)))
    }

    pub(crate) fn nor(&mut self, inputs: &[Node]) -> Node {
        self.gate(P, N, inputs, !inputs.iter().any(|&input| self.is_high(input)))
    }

    pub(crate) fn gate(&mut self, series: u32, parallel: u32, inputs: &[Node], high: bool) -> Node {
        let output = self.node(f32::from(high));
        self.stack(series, inputs, output);
        for &input in inputs {
            self.stack(parallel, &[input], output);
        }
        self.capacitor(output, GROUND, 0.4);
        output
    }

    pub(crate) fn transmission_gate(&mut self, from: Node, to: Node, open: Node, shut: Node) {
        self.transistor(N, from, open, to);
        self.transistor(P, from, shut, to);
    }

    pub(crate) fn capacitor(&mut self, a: Node, b: Node, femtofarads: f64) {
        self.network.capacitors.push(Capacitor { ends: [a, b], farads: femtofarads * 1e-15 });
    }

    /// The far end of a piece of wire.
    pub(crate) fn wire(&mut self, from: Node, ohms: f64, femtofarads: f64) -> Node {
        let to = self.node(self.stimulus.resting[from.index()]);
        self.network.resistors.push(Resistor { ends: [from, to], ohms });
        self.capacitor(to, GROUND, femtofarads);
        to
    }

    pub(crate) fn engine(&self) -> Engine {
        Engine::new(&self.network, &TABLES, 1.0).unwrap()
    }

    pub(crate) fn run(&self, engine: &Engine) -> Result<Waveforms, SampleError> {
        engine.simulate(&[&self.stimulus], &mut Scratch::default()).remove(0)
    }
}

pub(crate) fn peak(trace: &Trace) -> f64 {
    trace.points.iter().map(|point| f64::from(point.1)).fold(0.0, f64::max)
}

pub(crate) fn area(trace: &Trace) -> f64 {
    trace.points.windows(2).map(|w| f64::from(w[1].0 - w[0].0) * f64::from(w[0].1 + w[1].1) / 2.0).sum()
}

/// When it crosses half the supply.
pub(crate) fn crossings(trace: &Trace) -> Vec<f64> {
    let crossing = trace.points.windows(2).filter(|w| (w[0].1 > 0.5) != (w[1].1 > 0.5));
    crossing.map(|w| f64::from(w[0].0 + (w[1].0 - w[0].0) * (0.5 - w[0].1) / (w[1].1 - w[0].1))).collect()
}

#[track_caller]
pub(crate) fn assert_close(what: &str, found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{what}: {found:e}, expected {expected:e}");
}
