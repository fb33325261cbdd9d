//! One sample as a simulator sees it: where the circuit rests, and how its inputs then move.

use serde::{Deserialize, Serialize};

use crate::{Circuit, Logic, Node, Ramp, Stimulus};

/// The inputs before and after they switch.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VectorPair {
    /// The inputs in the netlist's order, then the state of each flip-flop.
    pub first: Vec<bool>,
    /// The inputs alone.
    pub second: Vec<bool>,
}

/// When the inputs and the clock move, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Timing {
    /// The length of the ramp behind each input driver.
    pub slew: f64,
    /// The clock period.
    pub period: f64,
    /// From the rising clock edge to the inputs' switching. It has no effect without a clock.
    pub input_delay: f64,
}

/// A cell at rest in one state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rest {
    /// The voltage of each node of [`Cell::network`](crate::Cell::network).
    pub volts: Vec<f32>,
    /// The amperes that it leaks, from its supply and through its high inputs.
    pub leakage: f64,
}

/// A vector pair, ready to simulate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cycle {
    /// The resting voltages and the ramps.
    pub stimulus: Stimulus,
    /// The amperes that each metered rail leaks before the cycle.
    pub leakage_before: Vec<f64>,
    /// The same after it.
    pub leakage_after: Vec<f64>,
    /// Whether the logic leaves each of [`Circuit::endpoints`] high.
    pub ends_high: Vec<bool>,
}

impl Circuit {
    /// Prepares `pair`. `rests` holds each state of each of the design's cells, at a supply of `vdd`.
    pub fn cycle(&self, pair: &VectorPair, timing: &Timing, vdd: f64, rests: &[Vec<Rest>]) -> Cycle {
        let design = &*self.design;
        let (inputs, state) = pair.first.split_at(design.inputs.len());
        let before = design.settle(inputs, state);
        let after = design.cycle(&before, &pair.second);

        let mut resting = vec![vdd as f32; self.network.nodes];
        resting[Node::GROUND.index()] = 0.0;
        // The input drivers invert.
        let source_volts = |level: bool| if level { 0.0 } else { vdd };
        for (source, &level) in self.network.sources.iter().zip(inputs) {
            resting[source.index()] = source_volts(level) as f32;
        }
        for (index, instance) in design.instances.iter().enumerate() {
            let cell = &design.cells[instance.cell as usize].schematic;
            let volts = &rests[instance.cell as usize][design.cell_state(&before, index, instance)].volts;
            for (pin, &net) in instance.outputs.iter().enumerate() {
                for node in self.net_nodes[net as usize].clone() {
                    resting[node as usize] = volts[cell.output(pin).index()];
                }
            }
            let first_inner = self.placed[index].1 as usize;
            resting[first_inner..first_inner + cell.inner].copy_from_slice(&volts[cell.first_inner()..]);
        }

        let ramp = |source: usize, start: f64, level: bool| Ramp {
            source,
            start,
            duration: timing.slew,
            to: source_volts(level),
        };
        let delay = if design.clock.is_some() { timing.input_delay } else { 0.0 };
        let switching = (0..inputs.len()).filter(|&input| inputs[input] != pair.second[input]);
        let mut ramps: Vec<Ramp> = switching.map(|input| ramp(input, delay, pair.second[input])).collect();
        if design.clock.is_some() {
            ramps.extend([ramp(inputs.len(), 0.0, true), ramp(inputs.len(), timing.period / 2.0, false)]);
            ramps.sort_by(|a, b| a.start.total_cmp(&b.start));
        }
        Cycle {
            stimulus: Stimulus { resting, ramps },
            leakage_before: self.leakage(&before, rests),
            leakage_after: self.leakage(&after, rests),
            ends_high: self.endpoints().iter().map(|endpoint| after.nets[endpoint.net]).collect(),
        }
    }

    fn leakage(&self, logic: &Logic, rests: &[Vec<Rest>]) -> Vec<f64> {
        let mut amperes = vec![0.0; self.network.supplies];
        for (index, instance) in self.design.instances.iter().enumerate().filter(|(_, instance)| !instance.is_driver) {
            let rest = &rests[instance.cell as usize][self.design.cell_state(logic, index, instance)];
            amperes[self.placed[index].0.index() - Node::SUPPLY.index()] += rest.leakage;
        }
        amperes
    }
}
