//! All that changes during a transient, for eight samples at once.

use super::vector::{LaneSet, Lanes};
use crate::plan::Plan;

/// One unknown voltage.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct NodeState {
    pub level: Lanes,
    /// How far it moved in the last step; zero while asleep.
    pub slope: Lanes,
    /// See [`crate::stepping::Stepping`].
    pub charge: Lanes,
    pub lag: Lanes,
}

/// What a net's driver and its readers tell each other.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct NetState {
    pub level: Lanes,
    /// How far the charge of the load has changed since the driver last saw it.
    pub unseen_charge: Lanes,
    /// The load holds `load_offset + load_capacitance * level`.
    pub load_offset: Lanes,
    pub load_capacitance: Lanes,
    /// The level extrapolated by one step.
    pub next_level: Lanes,
    /// The level at which the readers were last woken.
    pub announced: Lanes,
}

/// One stage's share of a net's load.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct PinState {
    pub offset: Lanes,
    pub capacitance: Lanes,
}

/// What a supply gave in one step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Meter {
    /// Through channels and resistors, at the end of the step.
    pub current: Lanes,
    /// Into capacitances, over the step.
    pub charge: Lanes,
}

/// A probed net moved.
#[derive(Clone, Copy)]
pub(crate) struct Movement {
    pub before: Lanes,
    pub after: Lanes,
    pub net: u32,
    pub step: u32,
    pub lanes: LaneSet,
}

/// Which stages are awake in which lanes.
#[derive(Default)]
pub(crate) struct Awake {
    pub lanes: Vec<LaneSet>,
    /// One bit for each stage that is awake in any lane, so that sleepers cost almost nothing.
    pub stages: Vec<u64>,
}

impl Awake {
    #[inline(always)]
    pub(crate) fn wake(&mut self, stage: u32, lanes: LaneSet) {
        self.lanes[stage as usize] |= lanes;
        self.stages[stage as usize / 64] |= u64::from(lanes != 0) << (stage % 64);
    }
}

/// The state of a transient.
#[derive(Default)]
pub(crate) struct State {
    pub nodes: Vec<NodeState>,
    pub nets: Vec<NetState>,
    pub pins: Vec<PinState>,
    /// The charge that each stage holds on each of its supplies.
    pub taps: Vec<Lanes>,
    pub meters: Vec<Meter>,
    pub awake: Awake,
    /// The lanes in which each stage has ever been stepped.
    pub touched: Vec<LaneSet>,
    pub movements: Vec<Movement>,
    /// The number of the step being taken.
    pub step: u32,
    /// The lanes still being simulated.
    pub alive: LaneSet,
    /// The lanes in which the last pass stepped any stage.
    pub stepped: LaneSet,
    /// The lanes in which a voltage has left the tables.
    pub diverged: LaneSet,
    /// Stages that were not at a logic level when they should have been at rest.
    pub restless: Vec<(u32, LaneSet)>,
}

impl State {
    /// Sizes and clears everything, keeping the memory.
    pub(crate) fn reset(&mut self, plan: &Plan, alive: LaneSet) {
        fn refill<T: Clone + Default>(list: &mut Vec<T>, length: usize) {
            list.clear();
            list.resize(length, T::default());
        }
        refill(&mut self.nodes, plan.unknowns.len());
        refill(&mut self.nets, plan.nets.len());
        refill(&mut self.pins, plan.pins);
        refill(&mut self.taps, plan.taps);
        refill(&mut self.meters, 1 + plan.supplies);
        refill(&mut self.awake.lanes, plan.stages.len());
        refill(&mut self.awake.stages, plan.stages.len().div_ceil(64));
        refill(&mut self.touched, plan.stages.len());
        self.movements.clear();
        self.restless.clear();
        (self.step, self.alive, self.stepped, self.diverged) = (0, alive, 0, 0);
    }
}
