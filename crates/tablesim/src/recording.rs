//! Turns what the meters and probes saw into waveforms.

use std::ops::Range;

use tailspice_netgen::{Node, Stimulus};

use crate::Trace;
use crate::burst::{append_burst, least_gap};
use crate::kernel::{LANES, LaneSet, Lanes, Meter, Movement, State};
use crate::pace::Pace;
use crate::plan::Plan;
use crate::sources::{Scale, Sources};
use crate::stepping::Stepping;

/// A [`Meter`] after one step.
pub(crate) struct Reading {
    /// Times the step's stretch.
    pub current: Lanes,
    pub charge: Lanes,
}

/// Where each lane's clock stood in one pass.
struct Row {
    steps: [u32; LANES],
    /// See [`Pace`].
    gained: Lanes,
    /// The lanes that took a step.
    lanes: LaneSet,
}

impl Row {
    fn time(&self, lane: usize) -> f64 {
        f64::from(self.steps[lane]) + f64::from(self.gained.0[lane])
    }
}

/// The closing steps that follow a run of rows.
struct Closing {
    rows: Range<usize>,
    /// For each supply.
    charges: Vec<Lanes>,
    picoseconds: f32,
}

/// The meters' readings, with a row for each pass.
#[derive(Default)]
pub(crate) struct Recording {
    supplies: usize,
    rows: Vec<Row>,
    /// Indexed `[row][supply]`.
    readings: Vec<Reading>,
    closings: Vec<Closing>,
}

impl Recording {
    pub(crate) fn reset(&mut self, plan: &Plan) {
        self.supplies = plan.supplies;
        self.rows.clear();
        self.readings.clear();
        self.closings.clear();
    }

    pub(crate) fn next_row(&self) -> u32 {
        self.rows.len() as u32
    }

    /// Returns each supply's reading.
    pub(crate) fn take_step(&mut self, state: &State, pace: &Pace, lanes: LaneSet) -> &[Reading] {
        self.rows.push(Row { steps: pace.steps, gained: pace.gained, lanes });
        let stretched = |reading: Reading| Reading { current: reading.current * pace.stretch[0], ..reading };
        self.readings.extend(read_meters(state).map(stretched));
        &self.readings[self.readings.len() - self.supplies..]
    }

    pub(crate) fn take_closing_step(&mut self, state: &State, picoseconds: f32) {
        let rows = self.closings.last().map_or(0, |closing| closing.rows.end)..self.rows.len();
        if !rows.is_empty() {
            self.closings.push(Closing { rows, charges: vec![Lanes::default(); self.supplies], picoseconds: 0.0 });
        }
        let Some(closing) = self.closings.last_mut() else { return };
        for (sum, reading) in closing.charges.iter_mut().zip(read_meters(state)) {
            *sum = *sum + reading.charge + reading.current * Lanes([picoseconds; LANES]);
        }
        closing.picoseconds += picoseconds;
    }

    /// The current from each metered rail in one lane.
    pub(crate) fn supplies(&self, lane: usize, stepping: &Stepping, scale: Scale) -> Vec<Trace> {
        let mut traces = vec![Trace { points: vec![(0.0, 0.0)] }; self.supplies];
        for closing in &self.closings {
            let taken = |&row: &usize| self.rows[row].lanes & 1 << lane != 0;
            let rows: Vec<(u32, usize)> =
                closing.rows.clone().filter(taken).map(|row| (self.rows[row].steps[lane], row)).collect();
            for (supply, Trace { points }) in traces.iter_mut().enumerate().filter(|_| !rows.is_empty()) {
                for burst in rows.chunk_by(|a, b| b.0 - a.0 <= least_gap(stepping)) {
                    let first = burst[0].0;
                    let mut readings = vec![(0.0, 0.0); (burst[burst.len() - 1].0 - first + 1) as usize];
                    let mut gained = Vec::with_capacity(readings.len());
                    for &(step, row) in burst {
                        gained.resize((step - first) as usize + 1, self.rows[row].gained.0[lane]);
                        let reading = &self.readings[row * self.supplies + supply];
                        readings[(step - first) as usize] = (reading.current.0[lane], reading.charge.0[lane]);
                    }
                    append_burst(&readings, (first, &gained), stepping, scale, points);
                }
                let (end, duration) = (points[points.len() - 1].0, closing.picoseconds * 1e-12);
                let peak = 2e-3 * closing.charges[supply].0[lane] / closing.picoseconds;
                points.extend([(end + duration / 2.0, peak), (end + duration, 0.0)]);
            }
        }
        traces
    }

    /// The voltage of each probe in one lane.
    pub(crate) fn probes(
        &self,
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
            let row = &self.rows[movement.row as usize];
            let gained_before = movement.row.checked_sub(1).map_or(0.0, |row| self.rows[row as usize].gained.0[lane]);
            let start = f64::from(row.steps[lane] - 1) + f64::from(gained_before);
            add(movement.net as usize, [(start, movement.before.0[lane]), (row.time(lane), movement.after.0[lane])]);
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
