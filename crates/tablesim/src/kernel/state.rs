//! All that changes during a transient, for eight samples at once.
//!
//! The fields are cells, so that a step can hold references to all it touches before it begins.

use std::cell::{Cell, RefCell};

use super::chain::ChainWork;
use super::vector::{LaneSet, Lanes};
use crate::plan::{Input, Overlay, Plan, WAVE};

/// One unknown voltage.
#[derive(Clone, Default)]
#[repr(C, align(64))]
pub(crate) struct NodeState {
    pub level: Cell<Lanes>,
    /// How far it moved in the last step; zero while asleep.
    pub slope: Cell<Lanes>,
    /// See [`crate::stepping::Stepping`].
    pub charge: Cell<Lanes>,
    /// Likewise; zero while asleep.
    pub lag: Cell<Lanes>,
}

/// What a net's driver and its readers tell each other.
#[derive(Clone, Default)]
#[repr(C, align(64))]
pub(crate) struct NetState {
    pub level: Cell<Lanes>,
    /// How far the charge of the load has changed since the driver last saw it.
    pub unseen_charge: Cell<Lanes>,
    /// The load holds `load_offset + load_capacitance * level`.
    pub load_offset: Cell<Lanes>,
    pub load_capacitance: Cell<Lanes>,
    /// The level extrapolated by one step.
    pub next_level: Cell<Lanes>,
    /// The level at which the readers were last woken.
    pub announced: Cell<Lanes>,
}

impl NetState {
    /// The level that a reader takes as the present one.
    #[inline(always)]
    pub(super) fn seen_by(&self, input: &Input) -> &Cell<Lanes> {
        if input.extrapolated { &self.next_level } else { &self.level }
    }
}

/// One stage's share of a net's load.
#[derive(Clone, Default)]
#[repr(C, align(64))]
pub(crate) struct PinState {
    pub offset: Cell<Lanes>,
    pub capacitance: Cell<Lanes>,
}

/// What a supply gave in one step.
#[derive(Clone, Default)]
pub(crate) struct Meter {
    /// Through channels and resistors, at the end of the step.
    pub current: Cell<Lanes>,
    /// Into capacitances, over the step.
    pub charge: Cell<Lanes>,
}

/// A probed net moved.
#[derive(Clone, Copy)]
pub(crate) struct Movement {
    pub before: Lanes,
    pub after: Lanes,
    pub net: u32,
    /// The pass's place in the recording.
    pub row: u32,
    pub lanes: LaneSet,
}

/// The state of a transient.
#[derive(Default)]
pub(crate) struct State {
    /// Set before a transient, and left alone by [`State::reset`].
    pub overlay: Overlay,
    pub nodes: Vec<NodeState>,
    pub nets: Vec<NetState>,
    pub pins: Vec<PinState>,
    /// The charge that each stage holds opposite each of its supplies.
    pub taps: Vec<Cell<Lanes>>,
    pub meters: Vec<Meter>,
    /// The lanes in which each stage is awake. The spare places at the end belong to no stage.
    pub awake: Vec<Cell<LaneSet>>,
    /// The lanes in which each stage has been stepped since the last closing steps.
    pub touched: Vec<Cell<LaneSet>>,
    pub movements: RefCell<Vec<Movement>>,
    /// Stages that were not at a logic level when they should have been at rest.
    pub restless: RefCell<Vec<(u32, LaneSet)>>,
    pub(super) chain_work: ChainWork,
}

impl State {
    /// Sizes and clears everything, keeping the memory.
    pub(crate) fn reset(&mut self, plan: &Plan) {
        fn refill<T: Clone + Default>(list: &mut Vec<T>, length: usize) {
            list.clear();
            list.resize(length, T::default());
        }
        refill(&mut self.nodes, plan.unknowns.len());
        refill(&mut self.nets, plan.nets.len());
        refill(&mut self.pins, plan.pins);
        refill(&mut self.taps, plan.taps);
        refill(&mut self.meters, 1 + plan.supplies);
        refill(&mut self.awake, plan.stages.len() + WAVE);
        refill(&mut self.touched, plan.stages.len());
        self.movements.get_mut().clear();
        self.restless.get_mut().clear();
    }
}

/// Adds lanes to a set.
#[inline(always)]
pub(crate) fn include(set: &Cell<LaneSet>, lanes: LaneSet) {
    set.set(set.get() | lanes);
}
