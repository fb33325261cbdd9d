//! The parts of a step that are the same for every shape of stage.
//!
//! A step extrapolates the stage's voltages, evaluates its transistors there, and makes one Newton
//! correction. What that leaves unbalanced stays in the nodes' charges, and the next step sees it.

use super::device::Position;
use super::state::{Movement, NodeState, State};
use super::vector::{LaneSet, Vector};
use crate::plan::{Input, NONE, Plan};
use crate::stepping::Stepping;
use crate::table::{GROUND, SWING};

/// The level of half the supply.
pub(super) const MIDDLE: f32 = GROUND as f32 + SWING / 2.0;
/// Further than this from the middle, extrapolating the tables is guesswork.
const FURTHEST: f32 = SWING;

pub(super) struct Stepper<'a, V> {
    pub plan: &'a Plan,
    pub state: &'a mut State,
    pub rate: V,
    step: V,
    decay: V,
    gain: V,
    quiet: V,
    near_rail: V,
    stalled: V,
    wake: V,
}

/// How a step left a stage.
pub(super) struct Outcome<V> {
    /// The lanes in which it stays awake.
    pub moving: LaneSet,
    pub supply_current: V,
}

/// The lanes in which a stage is being stepped, and those in which it will be again.
#[derive(Clone, Copy)]
pub(super) struct Masks<V: Vector> {
    pub lanes: LaneSet,
    pub stepped: V::Mask,
    pub moving: V::Mask,
}

impl<V: Vector> Masks<V> {
    #[inline(always)]
    pub(super) fn new(lanes: LaneSet, moving: LaneSet) -> Self {
        Self { lanes, stepped: V::mask(lanes), moving: V::mask(moving) }
    }
}

/// A stage's gates on one net, after a step.
#[derive(Clone, Copy)]
pub(super) struct Load<V> {
    pub charge: V,
    pub capacitance: V,
    /// What the stage's own movement will add to the charge by the next step.
    pub miller: V,
}

impl<'a, V: Vector> Stepper<'a, V> {
    #[inline(always)]
    pub(super) fn new(plan: &'a Plan, stepping: &Stepping, state: &'a mut State) -> Self {
        Self {
            plan,
            state,
            rate: V::splat(stepping.rate),
            step: V::splat(stepping.step),
            decay: V::splat(stepping.decay),
            gain: V::splat(stepping.gain),
            quiet: V::splat(stepping.quiet),
            near_rail: V::splat(stepping.near_rail),
            stalled: V::splat(stepping.stalled),
            wake: V::splat(stepping.wake),
        }
    }

    #[inline(always)]
    pub(super) fn read(&self, input: &Input) -> Position<V> {
        let net = &self.state.nets[input.net as usize];
        Position::of(V::load(if input.extrapolated { &net.next_level } else { &net.level }))
    }

    /// A node's extrapolated position, and the part of its residual that comes from the past.
    #[inline(always)]
    pub(super) fn predict(&self, node: usize) -> (Position<V>, V) {
        let NodeState { level, slope, charge, lag } = &self.state.nodes[node];
        (Position::of(V::load(level) + V::load(slope)), V::load(lag).minus(self.rate, V::load(charge)))
    }

    /// The charge and capacitance of everything on a net but its driver.
    #[inline(always)]
    pub(super) fn load_on(&self, net: u32, level: V) -> (V, V) {
        let net = &self.state.nets[net as usize];
        let capacitance = V::load(&net.load_capacitance);
        (V::load(&net.load_offset).plus(capacitance, level), capacitance)
    }

    /// How far a node moves in this step, given its Newton correction.
    #[inline(always)]
    pub(super) fn movement(&self, node: usize, correction: V) -> V {
        V::load(&self.state.nodes[node].slope) + correction
    }

    /// The lanes in which the largest movement of a stage's nodes keeps it awake.
    #[inline(always)]
    pub(super) fn fast_lanes(&self, largest_movement: V) -> LaneSet {
        largest_movement.exceeds(self.quiet)
    }

    /// The lanes in which an output is creeping towards a rail, as a heavy load makes it.
    #[inline(always)]
    pub(super) fn creeping_lanes(&self, level: V, movement: V) -> LaneSet {
        let from_rail = ((level - V::splat(MIDDLE)).abs() - V::splat(SWING / 2.0)).abs();
        from_rail.exceeds(self.near_rail) & movement.abs().exceeds(self.stalled)
    }

    /// Notes the lanes that have left the tables, given the largest distance from [`MIDDLE`].
    #[inline(always)]
    pub(super) fn check_range(&mut self, furthest: V, lanes: LaneSet) {
        self.state.diverged |= furthest.exceeds(V::splat(FURTHEST)) & lanes;
    }

    /// Stores a node's new level, given the current that leaves it through channels and resistors.
    #[inline(always)]
    pub(super) fn commit_node(&mut self, node: usize, level: V, slope: V, outflow: V, masks: Masks<V>) {
        let node = &mut self.state.nodes[node];
        let (outflow, lag) = (outflow.only(masks.stepped), V::load(&node.lag));
        node.level = level.or_else(masks.stepped, V::load(&node.level)).lanes();
        node.slope = slope.lanes();
        node.charge = V::load(&node.charge).minus(self.step, outflow).lanes();
        node.lag = (self.decay * lag).minus(self.gain, outflow).or_else(masks.stepped, lag).lanes();
    }

    /// Publishes a committed node on its net, and wakes the readers once it has moved enough.
    #[inline(always)]
    pub(super) fn commit_output(&mut self, node: usize, index: u32, masks: Masks<V>) {
        let node = &self.state.nodes[node];
        let (net, wiring) = (&mut self.state.nets[index as usize], &self.plan.nets[index as usize]);
        let (level, announced) = (V::load(&node.level), V::load(&net.announced));
        let lanes = (level - announced).abs().exceeds(self.wake) & masks.lanes;
        if wiring.probe != NONE && lanes != 0 {
            let (before, after) = (net.level, node.level);
            self.state.movements.push(Movement { before, after, net: index, step: self.state.step, lanes });
        }
        net.level = node.level;
        net.next_level = (level + V::load(&node.slope)).lanes();
        net.unseen_charge = V::splat(0.0).or_else(masks.stepped, V::load(&net.unseen_charge)).lanes();
        net.announced = level.or_else(V::mask(lanes), announced).lanes();
        for &reader in &wiring.readers {
            self.state.awake.wake(reader, lanes);
        }
    }

    /// Updates a stage's share of a net's load, and wakes the driver once that has changed enough.
    #[inline(always)]
    pub(super) fn commit_pin(&mut self, pin: usize, input: &Input, level: V, load: Load<V>, masks: Masks<V>) {
        let (pin, net) = (&mut self.state.pins[pin], &mut self.state.nets[input.net as usize]);
        let offset = load.charge.plus(load.miller, V::splat(input.lookahead)).minus(load.capacitance, level);
        let (old_offset, old_capacitance) = (V::load(&pin.offset), V::load(&pin.capacitance));
        let more_offset = (offset - old_offset).only(masks.stepped);
        let more_capacitance = (load.capacitance - old_capacitance).only(masks.stepped);
        pin.offset = (old_offset + more_offset).lanes();
        pin.capacitance = (old_capacitance + more_capacitance).lanes();
        let capacitance = V::load(&net.load_capacitance) + more_capacitance;
        let unseen = V::load(&net.unseen_charge) + more_offset.plus(more_capacitance, level);
        net.load_offset = (V::load(&net.load_offset) + more_offset).lanes();
        net.load_capacitance = capacitance.lanes();
        net.unseen_charge = unseen.lanes();
        let driver = self.plan.nets[input.net as usize].driver;
        if driver != NONE {
            self.state.awake.wake(driver, unseen.abs().exceeds(self.wake * capacitance) & masks.lanes);
        }
    }

    /// Meters the current that a stage draws from a supply, and the change of the charge opposite it.
    #[inline(always)]
    pub(super) fn commit_tap(&mut self, tap: usize, meter: u32, current: V, free_charge: V, masks: Masks<V>) {
        let (tap, meter) = (&mut self.state.taps[tap], &mut self.state.meters[meter as usize]);
        let before = V::load(tap);
        *tap = free_charge.or_else(masks.stepped, before).lanes();
        meter.current = (V::load(&meter.current) + current.only(masks.stepped)).lanes();
        meter.charge = (V::load(&meter.charge) + (before - free_charge).only(masks.stepped)).lanes();
    }
}
