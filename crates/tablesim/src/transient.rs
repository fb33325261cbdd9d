//! Runs up to eight samples from rest until they are quiet.

use std::cell::Cell;

use tailspice_netgen::{Node, Stimulus};

use crate::burst::least_gap;
use crate::kernel::{Bound, Instructions, LANES, LaneSet, Lanes, Pass, State, Task, include};
use crate::pace::Pace;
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
    let pace = Pace::new(plan.supplies);
    let mut transient = Transient { bound, settings, recording, samples, alive, pace, last_news: [0.0; LANES] };
    if alive != 0 {
        transient.start(stimuli);
        transient.step_to_the_end();
    }
    let Transient { samples, recording, .. } = transient;
    let waveforms = |(lane, sample): (usize, Result<Sources, _>)| {
        let probes = recording.probes(lane, plan, scale, stimuli[lane], &sample?, &state.movements.borrow());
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
    pace: Pace,
    /// When a net was last switching, for each lane.
    last_news: [f64; LANES],
}

impl Transient<'_> {
    /// Returns the lanes in which anything was stepped.
    fn pass(&mut self, task: Task, stepping: &Stepping, stretch: [Lanes; 2]) -> LaneSet {
        let Bound { plan, state, .. } = self.bound;
        let is_calm = |lane: usize| self.pace.time(lane) - self.last_news[lane] > f64::from(stepping.calm_steps);
        let calm = (0..LANES).fold(0, |lanes, lane| lanes | LaneSet::from(is_calm(lane)) << lane);
        let pass = Pass {
            task,
            bound: &self.bound,
            stepping,
            stretch,
            row: self.recording.next_row(),
            alive: self.alive,
            calm,
        };
        let report = self.settings.instructions.run(pass);
        for lane in (0..LANES).filter(|lane| report.news & 1 << lane != 0) {
            self.last_news[lane] = self.pace.time(lane);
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
        let varied = &state.overlay.sums;
        for (place, (state, net)) in state.nets.iter().zip(&plan.nets).enumerate() {
            let level = levels(net.node);
            for cell in [&state.level, &state.next_level, &state.announced] {
                cell.set(level);
            }
            state
                .load_capacitance
                .set(varied.get(place).map_or(Lanes([plan.origins.sums[place][1]; LANES]), |sum| sum[1]));
        }
        self.pass(Task::Rest, &stepping, Pace::EVEN);
    }

    /// Alternates between stepping and closing. Lanes wait for each other, and close together.
    fn step_to_the_end(&mut self) {
        let mut running = self.alive;
        while running != 0 {
            running = self.step_until_quiet(running);
            self.close();
        }
    }

    /// Steps each lane until it is quiet, with time to close before its next ramp. Returns the lanes
    /// that have such a ramp.
    fn step_until_quiet(&mut self, mut running: LaneSet) -> LaneSet {
        let (plan, Settings { stepping, scale, .. }) = (self.bound.plan, self.settings);
        let patience = (plan.settling_time / stepping.step) as u32;
        let closing_time: f32 = stepping.closing(plan.library.speed).map(|(_, closing)| closing.step).sum();
        let pause = (closing_time / stepping.step) as u32 + 1 + least_gap(&stepping);
        let (mut stepped, mut begun, mut paused) = (0, 0, 0);
        loop {
            for lane in 0..self.samples.len() {
                let (bit, now) = (1 << lane, self.pace.time(lane));
                let (Ok(sources), true) = (&self.samples[lane], running & bit != 0) else { continue };
                match sources.next_ramp(now) {
                    _ if now >= f64::from(sources.last_step.saturating_add(patience)) => {
                        self.fail(bit, SampleError::Unsettled { seconds: f64::from(patience) * scale.step_seconds });
                    }
                    wait if stepped & bit != 0 => self.pace.advance(lane, wait),
                    None => running &= !bit,
                    Some(wait) if begun & bit != 0 && wait as u32 >= pause => {
                        (running, paused) = (running & !bit, paused | bit)
                    }
                    Some(wait) => self.pace.skip(lane, wait as u32 + 1),
                }
            }
            running &= self.alive;
            if running == 0 {
                return paused;
            }
            self.move_sources(running);
            stepped = self.pass(Task::Step, &stepping, self.pace.stretch);
            begun |= running;
            let readings = self.recording.take_step(self.bound.state, &self.pace, stepped);
            self.pace.observe(readings, stepped, stepping.step);
        }
    }

    fn move_sources(&mut self, lanes: LaneSet) {
        let Bound { plan, state, .. } = self.bound;
        for (lane, sample) in self.samples.iter_mut().enumerate().filter(|(lane, _)| lanes & 1 << lane != 0) {
            let Ok(sources) = sample else { continue };
            sources.advance(self.pace.time(lane), |net, level| {
                set_lane(&state.nets[net].level, lane, level);
                self.last_news[lane] = self.pace.time(lane);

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
            self.pass(task, &stepping, Pace::EVEN);
            self.recording.take_closing_step(state, stepping.step);
        }
        state.touched.iter().for_each(|touched| touched.set(0));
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
