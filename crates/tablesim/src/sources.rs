//! The ideal sources of one sample, on the engine's time steps.

use tailspice_netgen::{Ramp, Stimulus};

use crate::SampleError;
use crate::plan::Plan;
use crate::table::{GROUND, SWING};

/// Step numbers beyond this would be too coarse as single-precision seconds.
const LAST_STEP: f64 = (1 << 20) as f64;

/// Converts between the engine's units and SI.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub supply_volts: f64,
    pub step_seconds: f64,
}

impl Scale {
    pub(crate) fn level(self, volts: f32) -> f32 {
        GROUND as f32 + volts / self.supply_volts as f32 * SWING
    }

    pub(crate) fn volts(self, level: f32) -> f32 {
        (level - GROUND as f32) / SWING * self.supply_volts as f32
    }

    pub(crate) fn seconds(self, steps: f64) -> f32 {
        (steps * self.step_seconds) as f32
    }
}

/// A ramp, in steps and levels.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub net: usize,
    pub start: f64,
    pub end: f64,
    pub from: f32,
    pub to: f32,
}

/// One sample's ramps.
#[derive(Default)]
pub(crate) struct Sources {
    /// By start.
    pub edges: Vec<Edge>,
    /// The edges before this one have begun.
    begun: usize,
    /// The edges before this one have ended.
    ended: usize,
    /// When the last step ended.
    before: f64,
    /// The step by which every edge has ended.
    pub last_step: u32,
}

impl Sources {
    /// Checks a stimulus and converts its ramps.
    pub(crate) fn new(stimulus: &Stimulus, plan: &Plan, scale: Scale) -> Result<Self, SampleError> {
        let require = |holds: bool, problem| holds.then_some(()).ok_or(SampleError::Malformed(problem));
        let plausible = |volts: f32| (volts - scale.supply_volts as f32 / 2.0).abs() <= 0.8 * scale.supply_volts as f32;
        require(stimulus.resting.len() == plan.network_nodes, "it does not give one resting voltage for each node")?;
        require(stimulus.resting.iter().all(|&volts| plausible(volts)), "a resting voltage is far outside the rails")?;
        let first_source = plan.rails();
        let on_supply = |&volts: &f32| (f64::from(volts) / scale.supply_volts - 1.0).abs() < 1e-4;
        let rails_agree = stimulus.resting[0] == 0.0 && stimulus.resting[1..first_source].iter().all(on_supply);
        require(rails_agree, "the rails are not at the supply that the tables were made for")?;
        require(stimulus.ramps.is_sorted_by(|a, b| a.start <= b.start), "its ramps are not in order of time")?;

        let mut this = Self::default();
        let mut latest = vec![None::<Edge>; plan.sources];
        for &Ramp { source, start, duration, to } in &stimulus.ramps {
            require(source < plan.sources, "a ramp's source does not exist")?;
            require(plausible(to as f32), "a ramp ends far outside the rails")?;
            let (net, start, end) =
                (first_source + source, start / scale.step_seconds, (start + duration) / scale.step_seconds);
            require(0.0 <= start && start <= end, "a ramp starts before time zero or runs backwards")?;
            require(end < LAST_STEP, "a ramp ends more than a million time steps after time zero")?;
            require(latest[source].is_none_or(|edge| edge.end <= start + 1e-6), "two ramps of one source overlap")?;
            let from =
                latest[source].map_or(scale.level(stimulus.resting[plan.nets[net].node.index()]), |edge| edge.to);
            let edge = Edge { net, start, end, from, to: scale.level(to as f32) };
            latest[source] = Some(edge);
            this.edges.push(edge);
            this.last_step = this.last_step.max(end as u32 + 1);
        }
        Ok(this)
    }

    /// Calls `set` with the net and level of each source that may move in the step that ends `now`.
    pub(crate) fn advance(&mut self, now: f64, mut set: impl FnMut(usize, f32)) {
        self.begun += self.edges[self.begun..].iter().take_while(|edge| edge.start < now).count();
        for edge in self.edges[self.ended..self.begun].iter().filter(|edge| edge.end >= self.before) {
            let progress = ((now - edge.start) / (edge.end - edge.start)).min(1.0);
            set(edge.net, edge.from + (edge.to - edge.from) * progress as f32);
        }
        self.ended += self.edges[self.ended..self.begun].iter().take_while(|edge| edge.end <= now).count();
        self.before = now;
    }

    /// The steps from `now` until a source moves: zero if one is moving, and none if all have ended.
    pub(crate) fn next_ramp(&self, now: f64) -> Option<f64> {
        self.edges.get(self.ended).map(|edge| (edge.start - now).max(0.0))
    }
}
