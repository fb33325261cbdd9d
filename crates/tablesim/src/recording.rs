//! Turns what the meters and probes saw into waveforms.

use tailspice_netgen::{Node, Stimulus};

use crate::Trace;
use crate::burst::{TAIL, append_burst, margin};
use crate::kernel::{LANES, LaneSet, Lanes, Meter, Movement, State};
use crate::plan::Plan;
use crate::sources::{Scale, Sources};
use crate::stepping::Stepping;

/// A [`Meter`] after one step.
struct Reading {
    current: Lanes,
    charge: Lanes,
}

/// The meters' readings in every step that was taken.
#[derive(Default)]
pub(crate) struct Recording {
    supplies: usize,
    /// Each step's number, and the lanes that took it.
    steps: Vec<(u32, LaneSet)>,
    /// Indexed `[step][supply]`.
    readings: Vec<Reading>,
    /// The charge from each supply in the closing steps, and how long they were.
    closing: Vec<Lanes>,
    closing_time: f32,
}

impl Recording {
    pub(crate) fn reset(&mut self, plan: &Plan) {
        self.supplies = plan.supplies;
        self.steps.clear();
        self.readings.clear();
        self.closing = vec![Lanes::default(); plan.supplies];
        self.closing_time = 0.0;
    }

    pub(crate) fn take_step(&mut self, state: &State, step: u32, stepped: LaneSet) {
        self.steps.push((step, stepped));
        self.readings.extend(read_meters(state));
    }

    pub(crate) fn take_closing_step(&mut self, state: &State, step: f32) {
        for (sum, reading) in self.closing.iter_mut().zip(read_meters(state)) {
            *sum = *sum + reading.charge + reading.current * Lanes([step; LANES]);
        }
        self.closing_time += step;
    }

    /// The current from each metered rail in one lane.
    pub(crate) fn supplies(&self, lane: usize, stepping: &Stepping, scale: Scale) -> Vec<Trace> {
        let rows: Vec<(u32, usize)> = (self.steps.iter().zip(0..))
            .filter_map(|(&(step, lanes), row)| (lanes & 1 << lane != 0).then_some((step, row)))
            .collect();
        let trace = |supply: usize| {
            let mut points = Vec::with_capacity(2 * rows.len() + 32);
            points.push((0.0, 0.0));
            let margin = margin(stepping) as u32;
            for burst in rows.chunk_by(|a, b| b.0 - a.0 <= TAIL as u32 + 2 * margin) {
                let first = burst[0].0;
                let mut readings = vec![(0.0, 0.0); (burst[burst.len() - 1].0 - first + 1) as usize];
                for &(step, row) in burst {
                    let reading = &self.readings[row * self.supplies + supply];
                    readings[(step - first) as usize] = (reading.current.0[lane], reading.charge.0[lane]);
                }
                append_burst(&readings, first, stepping, scale, &mut points);
            }
            if !rows.is_empty() {
                let (end, duration) = (points[points.len() - 1].0, self.closing_time * 1e-12);
                let peak = 2e-3 * self.closing[supply].0[lane] / self.closing_time;
                points.extend([(end + duration / 2.0, peak), (end + duration, 0.0)]);
            }
            Trace { points }
        };
        (0..self.supplies).map(trace).collect()
    }

    /// The voltage of each probe in one lane.
    pub(crate) fn probes(
        lane: usize,
        plan: &Plan,
        scale: Scale,
        stimulus: &Stimulus,
        sources: &Sources,
        movements: &[Movement],
    ) -> Vec<Trace> {
        let at_rest =
            |&net: &u32| Trace { points: vec![(0.0, stimulus.resting[plan.nets[net as usize].node.index()])] };
        let mut traces: Vec<Trace> = plan.probes.iter().map(at_rest).collect();
        let mut add = |net: usize, segment: [(f64, f32); 2]| {
            let Some(trace) = traces.get_mut(plan.nets[net].probe as usize) else { return };
            for (steps, level) in segment {
                let point = (scale.seconds(steps), scale.volts(level));
                if trace.points.last().is_some_and(|last| last.0 < point.0) {
                    trace.points.push(point);
                }
            }
        };
        for movement in movements.iter().filter(|movement| movement.lanes & 1 << lane != 0) {
            let step = f64::from(movement.step);
            add(movement.net as usize, [(step - 1.0, movement.before.0[lane]), (step, movement.after.0[lane])]);
        }
        for edge in &sources.edges {
            add(edge.net, [(edge.start, edge.from), (edge.end.max(edge.start + 0.01), edge.to)]);
        }
        for (probe, &net) in plan.probes.iter().enumerate() {
            let first = plan.nets[net as usize].probe as usize;
            if first != probe {
                traces[probe] = traces[first].clone();
            }
        }
        traces
    }
}

/// Reads and clears the metered rails' meters. Gates tied to a rail draw on it as loads of its net.
fn read_meters(state: &State) -> impl Iterator<Item = Reading> {
    state.meters[1..].iter().zip(&state.nets[Node::SUPPLY.index()..]).map(|(Meter { current, charge }, net)| Reading {
        current: current.take(),
        charge: charge.take() + net.unseen_charge.take(),
    })
}
