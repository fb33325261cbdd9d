//! Runs up to eight samples from rest until they are quiet.

use tailspice_netgen::{Node, Stimulus};

use crate::kernel::{Instructions, LANES, LaneSet, Lanes, Pass, State, Task};
use crate::plan::Plan;
use crate::recording::Recording;
use crate::sources::{Scale, Sources};
use crate::stepping::Stepping;
use crate::{SampleError, Waveforms};

/// The lanes of a set.
pub(crate) fn each_lane(mut lanes: LaneSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = lanes.trailing_zeros() as usize;
        lanes &= lanes.wrapping_sub(1);
        (lane < LANES).then_some(lane)
    })
}

/// One group of samples in flight.
pub(crate) struct Transient<'a> {
    pub plan: &'a Plan,
    pub stepping: Stepping,
    pub scale: Scale,
    pub instructions: Instructions,
    pub state: &'a mut State,
    pub recording: &'a mut Recording,
}

/// Each lane's sources, or why it has failed.
type Samples = Vec<Result<Sources, SampleError>>;

impl Transient<'_> {
    pub(crate) fn run(mut self, stimuli: &[&Stimulus]) -> Vec<Result<Waveforms, SampleError>> {
        let mut samples: Samples =
            stimuli.iter().map(|stimulus| Sources::new(stimulus, self.plan, self.scale)).collect();
        let alive = (0..samples.len()).filter(|&lane| samples[lane].is_ok()).fold(0, |lanes, lane| lanes | 1 << lane);
        if alive != 0 {
            self.start(stimuli, alive);
            self.drop_failures(&mut samples);
            self.step_until_quiet(&mut samples);
            self.close();
            self.drop_failures(&mut samples);
        }
        let waveforms = |(lane, (sample, stimulus)): (usize, (Result<Sources, _>, &&Stimulus))| {
            let probes = Recording::probes(lane, self.plan, self.scale, stimulus, &sample?, &self.state.movements);
            Ok(Waveforms { supplies: self.recording.supplies(lane, &self.stepping, self.scale), probes })
        };
        samples.into_iter().zip(stimuli).enumerate().map(waveforms).collect()
    }

    fn pass(&mut self, task: Task, stepping: Stepping) {
        self.instructions.run(Pass { task, plan: self.plan, stepping: &stepping, state: self.state });
    }

    fn start(&mut self, stimuli: &[&Stimulus], alive: LaneSet) {
        self.state.reset(self.plan, alive);
        self.recording.reset(self.plan);
        // Idle lanes copy a live one, so that they compute on ordinary numbers.
        let resting: [&[f32]; LANES] = std::array::from_fn(|lane| {
            let lane = if alive & 1 << lane == 0 { alive.trailing_zeros() as usize } else { lane };
            &stimuli[lane].resting[..]
        });
        let levels = |node: Node| Lanes(resting.map(|volts| volts[node.index()]).map(|volts| self.scale.level(volts)));
        for (state, &node) in self.state.nodes.iter_mut().zip(&self.plan.unknowns) {
            state.level = levels(node);
        }
        for (state, net) in self.state.nets.iter_mut().zip(&self.plan.nets) {
            state.level = levels(net.node);
            (state.next_level, state.announced) = (state.level, state.level);
            state.load_capacitance = Lanes([net.wire_capacitance; LANES]);
        }
        self.pass(Task::Rest, self.stepping);
    }

    fn step_until_quiet(&mut self, samples: &mut Samples) {
        let patience = (self.plan.settling_time / self.stepping.step) as u32;
        loop {
            let mut next = self.state.step + 1;
            if self.state.stepped == 0 {
                match samples.iter().flatten().filter_map(|sources| sources.next_step(self.state.step)).min() {
                    Some(step) => next = step,
                    None => return,
                }
            }
            self.state.step = next;
            self.move_sources(samples);
            self.pass(Task::Step, self.stepping);
            self.recording.take_step(self.state);
            self.drop_failures(samples);
            for lane in each_lane(self.state.stepped) {
                if samples[lane].as_ref().is_ok_and(|sources| next > sources.last_step.saturating_add(patience)) {
                    let seconds = f64::from(patience) * self.scale.step_seconds;
                    self.fail(samples, 1 << lane, SampleError::Unsettled { seconds });
                }
            }
        }
    }

    fn move_sources(&mut self, samples: &mut Samples) {
        let State { nets, awake, step, .. } = self.state;
        for (lane, sample) in samples.iter_mut().enumerate() {
            let Ok(sources) = sample else { continue };
            sources.advance(*step, |net, level| {
                nets[net].level.0[lane] = level;
                for &reader in &self.plan.nets[net].readers {
                    awake.wake(reader, 1 << lane);
                }
            });
        }
    }

    /// Stages sleep a little short of their rails. One long step of all that moved draws the rest.
    fn close(&mut self) {
        for (stage, &lanes) in (0..).zip(&self.state.touched) {
            self.state.awake.wake(stage, lanes);
        }
        for node in &mut self.state.nodes {
            node.lag = Lanes::default();
        }
        let closing = self.stepping.closing(self.plan.library.switching_time);
        let movements = self.state.movements.len();
        self.pass(Task::Close, closing);
        self.state.movements.truncate(movements);
        self.recording.take_closing_step(self.state, closing.step);
    }

    fn drop_failures(&mut self, samples: &mut Samples) {
        self.fail(samples, self.state.diverged, SampleError::Diverged);
        for (stage, lanes) in std::mem::take(&mut self.state.restless) {
            let stage = &self.plan.stages[stage as usize];
            let unknown = stage.first_unknown + stage.outputs.first().map_or(0, |output| output.node);
            self.fail(samples, lanes, SampleError::NotStatic(self.plan.unknowns[unknown as usize]));
        }
    }

    fn fail(&mut self, samples: &mut Samples, lanes: LaneSet, error: SampleError) {
        for lane in each_lane(lanes & self.state.alive) {
            samples[lane] = Err(error.clone());
        }
        self.state.alive &= !lanes;
    }
}
