//! Runs up to eight samples from rest until they are quiet.

use std::cell::Cell;

use tailspice_netgen::{Node, Stimulus};

use crate::kernel::{Bound, Instructions, LANES, LaneSet, Lanes, Pass, State, Task, include};
use crate::plan::Plan;
use crate::recording::Recording;
use crate::sources::{Scale, Sources};
use crate::stepping::Stepping;
use crate::{SampleError, Waveforms};

/// What is the same for every group of samples.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub stepping: Stepping,
    pub scale: Scale,
    pub instructions: Instructions,
}

/// One result for each of at most [`LANES`] stimuli.
pub(crate) fn run(
    plan: &Plan,
    settings: Settings,
    stimuli: &[&Stimulus],
    state: &mut State,
    recording: &mut Recording,
) -> Vec<Result<Waveforms, SampleError>> {
    let Settings { stepping, scale, instructions } = settings;
    let samples: Vec<_> = stimuli.iter().map(|stimulus| Sources::new(stimulus, plan, scale)).collect();
    let alive = (0..samples.len()).filter(|&lane| samples[lane].is_ok()).fold(0, |lanes, lane| lanes | 1 << lane);
    state.reset(plan);
    recording.reset(plan);
    let bound = Bound::new(plan, state, instructions.unrolls());
    let mut transient = Transient { bound, settings, recording, samples, alive, step: 0, last_news: [0; LANES] };
    if alive != 0 {
        transient.start(stimuli);
        transient.step_until_quiet();
        transient.close();
    }
    let Transient { samples, recording, .. } = transient;
    let waveforms = |(lane, sample): (usize, Result<Sources, _>)| {
        let probes = Recording::probes(lane, plan, scale, stimuli[lane], &sample?, &state.movements.borrow());
        Ok(Waveforms { supplies: recording.supplies(lane, &stepping, scale), probes })
    };
    samples.into_iter().enumerate().map(waveforms).collect()
}

/// One group of samples in flight.
struct Transient<'a> {
    bound: Bound<'a>,
    settings: Settings,
    recording: &'a mut Recording,
    /// Each lane's sources, or why it has failed.
    samples: Vec<Result<Sources, SampleError>>,
    alive: LaneSet,
    step: u32,
    /// The step in which a net last moved, for each lane.
    last_news: [u32; LANES],
}

impl Transient<'_> {
    /// Returns the lanes in which anything was stepped.
    fn pass(&mut self, task: Task, stepping: &Stepping) -> LaneSet {
        let Bound { plan, state, .. } = self.bound;
        let is_calm = |lane: usize| self.step - self.last_news[lane] > stepping.calm_steps;
        let calm = (0..LANES).fold(0, |lanes, lane| lanes | LaneSet::from(is_calm(lane)) << lane);
        let pass = Pass { task, bound: &self.bound, stepping, step: self.step, alive: self.alive, calm };
        let report = self.settings.instructions.run(pass);
        for lane in (0..LANES).filter(|lane| report.news & 1 << lane != 0) {
            self.last_news[lane] = self.step;
        }
        self.fail(report.diverged, SampleError::Diverged);
        for (stage, lanes) in state.restless.take() {
            let stage = &plan.stages[stage as usize];
            let unknown = stage.first_unknown + stage.outputs.first().map_or(0, |output| output.node);
            self.fail(lanes, SampleError::NotStatic(plan.unknowns[unknown as usize]));
        }
        report.stepped
    }

    fn start(&mut self, stimuli: &[&Stimulus]) {
        let (Bound { plan, state, .. }, Settings { stepping, scale, .. }) = (&self.bound, self.settings);
        // Idle lanes copy a live one, so that they compute on ordinary numbers.
        let resting: [&[f32]; LANES] = std::array::from_fn(|lane| {
            let lane = if self.alive & 1 << lane == 0 { self.alive.trailing_zeros() as usize } else { lane };
            &stimuli[lane].resting[..]
        });
        let levels = |node: Node| Lanes(resting.map(|volts| volts[node.index()]).map(|volts| scale.level(volts)));
        for (state, &node) in state.nodes.iter().zip(&plan.unknowns) {
            state.level.set(levels(node));
        }
        for (state, net) in state.nets.iter().zip(&plan.nets) {
            let level = levels(net.node);
            for cell in [&state.level, &state.next_level, &state.announced] {
                cell.set(level);
            }
            state.load_capacitance.set(Lanes([net.wire_capacitance; LANES]));
        }
        self.pass(Task::Rest, &stepping);
    }

    fn step_until_quiet(&mut self) {
        let Settings { stepping, scale, .. } = self.settings;
        let patience = (self.bound.plan.settling_time / stepping.step) as u32;
        let mut stepped = 0;
        loop {
            let next_ramp = || self.samples.iter().flatten().filter_map(|sources| sources.next_step(self.step)).min();
            let Some(step) = (stepped != 0).then_some(self.step + 1).or_else(next_ramp) else {
                return;
            };
            self.step = step;
            self.move_sources();
            stepped = self.pass(Task::Step, &stepping);
            self.recording.take_step(self.bound.state, step, stepped);
            for lane in 0..self.samples.len() {
                if self.samples[lane].as_ref().is_ok_and(|sources| step > sources.last_step.saturating_add(patience)) {
                    let seconds = f64::from(patience) * scale.step_seconds;
                    self.fail(stepped & 1 << lane, SampleError::Unsettled { seconds });
                }
            }
        }
    }

    fn move_sources(&mut self) {
        let Bound { plan, state, .. } = self.bound;
        for (lane, sample) in self.samples.iter_mut().enumerate() {
            let Ok(sources) = sample else { continue };
            sources.advance(self.step, |net, level| {
                set_lane(&state.nets[net].level, lane, level);
                self.last_news[lane] = self.step;

                for &reader in &plan.nets[net].readers {
                    include(&state.awake[reader as usize], 1 << lane);
                }
            });
        }
    }

    /// Stages sleep a little short of their rails. A few long steps of all that moved draw the rest.
    fn close(&mut self) {
        let Bound { plan, state, .. } = self.bound;
        for (task, stepping) in self.settings.stepping.closing(plan.library.speed) {
            for (awake, touched) in state.awake.iter().zip(&state.touched) {
                awake.set(touched.get());
            }
            self.pass(task, &stepping);
            self.recording.take_closing_step(state, stepping.step);
        }
    }

    fn fail(&mut self, lanes: LaneSet, error: SampleError) {
        for (lane, sample) in self.samples.iter_mut().enumerate() {
            if lanes & self.alive & 1 << lane != 0 {
                *sample = Err(error.clone());
            }
        }
        self.alive &= !lanes;
    }
}

fn set_lane(cell: &Cell<Lanes>, lane: usize, value: f32) {
    let mut lanes = cell.get();
    lanes.0[lane] = value;
    cell.set(lanes);
}
