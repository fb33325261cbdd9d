//! The parts of a step that are the same for every shape of stage.
//!
//! A step extrapolates the stage's voltages, evaluates its transistors there, and makes one Newton
//! correction. What that leaves unbalanced stays in the nodes' charges, and the next step sees it.

use std::cell::Cell;

use super::bound::{Bound, BoundOutput};
use super::state::{Meter, Movement, NetState, NodeState, PinState, State, include};
use super::vector::{LaneSet, Lanes, Vector};
use super::{Pass, Task};
use crate::plan::{NONE, Plan};
use crate::records::{CubeRecords, PlaneRecords};
use crate::stepping::CHATTER;
use crate::table::{GROUND, SWING};

/// The level of half the supply.
pub(super) const MIDDLE: f32 = GROUND as f32 + SWING / 2.0;

/// The plan, the state and the constants of one pass.
pub(super) struct Stepper<'a, V> {
    pub plan: &'a Plan,
    pub planes: &'a [PlaneRecords],
    pub cubes: &'a [CubeRecords],
    pub state: &'a State,
    pub nodes: &'a [NodeState],
    pub nets: &'a [NetState],
    pub pins: &'a [PinState],
    pub awake: &'a [Cell<LaneSet>],
    /// The lanes in which a net has moved between the rails, and so is switching.
    pub news: Cell<LaneSet>,
    /// The lanes in which any stage has been stepped.
    pub stepped: Cell<LaneSet>,
    /// The largest distance from [`MIDDLE`] of a node that was stepped.
    pub furthest: Cell<V>,
    /// Whether every stage should be at rest after its step.
    pub is_closing: bool,
    alive: LaneSet,
    row: u32,
    pub rate: V,
    step: V,
    decay: V,
    gain: V,
    damping: V,
    quiet: V,
    near_rail: V,
    busy: V,
    stalled: V,
    wake: V,
    wake_driver: V,
}

/// A stage's gates on one net, after a step.
#[derive(Clone, Copy)]
pub(super) struct Load<V> {
    pub charge: V,
    pub capacitance: V,
    /// What the stage's own movement will add to the charge by the next step.
    pub miller: V,
}

#[inline(always)]
pub(super) fn get<V: Vector>(cell: &Cell<Lanes>) -> V {
    V::load(cell.get())
}

/// Adds to a cell, and returns the sum.
#[inline(always)]
fn raise<V: Vector>(cell: &Cell<Lanes>, amount: V) -> V {
    let sum = get::<V>(cell) + amount;
    cell.set(sum.lanes());
    sum
}

/// Moves a cell to `value` in the lanes of `mask`, and returns the change.
#[inline(always)]
fn replace<V: Vector>(cell: &Cell<Lanes>, value: V, mask: V) -> V {
    let change = (value - get(cell)).only(mask);
    raise(cell, change);
    change
}

impl<'a, V: Vector> Stepper<'a, V> {
    #[inline(always)]
    pub(super) fn new(pass: &Pass<'a>) -> Self {
        let (Bound { plan, state, .. }, stepping) = (pass.bound, pass.stepping);
        let chatter = V::splat(CHATTER).only(V::mask(pass.calm));
        let stretch = V::load(pass.stretch[0]);
        // A node's lag is kept divided by the stretch of the step that will read it.
        let to_next = stretch / V::load(pass.stretch[1]);
        Self {
            plan,
            planes: plan.library.planes(),
            cubes: plan.library.cubes(),
            row: pass.row,
            alive: pass.alive,
            is_closing: pass.task == Task::Close,
            stepped: Cell::new(0),
            furthest: Cell::new(V::splat(0.0)),
            state,
            nodes: &state.nodes,
            nets: &state.nets,
            pins: &state.pins,
            awake: &state.awake,
            rate: V::splat(stepping.rate) / stretch,
            step: V::splat(stepping.step) * stretch,
            decay: V::splat(stepping.decay) * to_next,
            damping: V::splat(stepping.damping),
            gain: V::splat(stepping.gain) * to_next,
            quiet: (V::splat(stepping.quiet) * stretch).max(chatter),
            news: Cell::new(0),
            near_rail: V::splat(stepping.near_rail),
            busy: V::splat(stepping.busy),
            stalled: V::splat(stepping.stalled),
            wake: V::splat(stepping.wake).max(chatter),
            wake_driver: V::splat(stepping.wake_driver).max(chatter),
        }
    }

    /// The conductance and capacitance of a shunt, link or coupling.
    #[inline(always)]
    pub(super) fn sum(&self, place: u32) -> (V, V) {
        if let Some(&[conductance, capacitance]) = self.state.overlay.sums.get(place as usize) {
            return (V::load(conductance), V::load(capacitance));
        }
        let [conductance, capacitance] = self.plan.origins.sums[place as usize];
        (V::splat(conductance), V::splat(capacitance))
    }

    /// The lanes in which to step a stage now.
    #[inline(always)]
    pub(super) fn take_awake(&self, index: usize) -> LaneSet {
        let lanes = self.awake[index].take() & self.alive;
        include(&self.stepped, lanes);
        include(&self.state.touched[index], lanes);
        lanes
    }

    /// Ends a stage's step. It stays awake in the mask `moving`.
    #[inline(always)]
    pub(super) fn conclude(&self, index: usize, moving: V, furthest: V) {
        include(&self.awake[index], moving.lane_set());
        self.furthest.set(self.furthest.get().max(furthest));
    }

    /// The part of a node's residual that comes from the past.
    #[inline(always)]
    pub(super) fn history(&self, node: &NodeState) -> V {
        get::<V>(&node.lag).minus(self.rate, get(&node.charge))
    }

    /// The charge of everything on a net but its driver, and the slope to take for it.
    #[inline(always)]
    pub(super) fn load_on(&self, net: &NetState, level: V) -> (V, V) {
        let capacitance = get(&net.load_capacitance);
        (get::<V>(&net.load_offset).plus(capacitance, level), self.damping * capacitance)
    }

    /// The mask of lanes in which the largest movement of a stage's nodes keeps it awake.
    #[inline(always)]
    pub(super) fn fast_lanes(&self, largest_movement: V) -> V {
        largest_movement.exceeds(self.quiet)
    }

    /// The mask of lanes in which an output is not yet on a rail.
    #[inline(always)]
    pub(super) fn off_rail(&self, level: V) -> V {
        ((level - V::splat(MIDDLE)).abs() - V::splat(SWING / 2.0)).abs().exceeds(self.near_rail)
    }

    /// The mask of lanes in which the current into a stage's nodes keeps it awake.
    #[inline(always)]
    pub(super) fn busy_lanes(&self, charging: V, per_drive: f32, off_rail: V) -> V {
        let share = charging * V::splat(per_drive);
        share.exceeds(self.busy).or(share.exceeds(self.stalled).only(off_rail))
    }

    /// Stores a node's step. `outflow` leaves it through channels and resistors, and is zero in the
    /// lanes that were not stepped; `slope` is zero outside the mask `moving`.
    #[inline(always)]
    pub(super) fn commit_node(&self, node: &NodeState, level: V, slope: V, outflow: V, moving: V) {
        node.level.set(level.lanes());
        node.slope.set(slope.lanes());
        node.charge.set(get::<V>(&node.charge).minus(self.step, outflow).lanes());
        node.lag.set((self.decay * get(&node.lag)).minus(self.gain, outflow).only(moving).lanes());
    }

    /// Publishes a committed node on its net, and wakes the readers once it has moved enough.
    #[inline(always)]
    pub(super) fn commit_output(&self, [level, slope]: [V; 2], output: &BoundOutput, stepped: V) {
        let net = output.net;
        let news = (level - get(&net.announced)).abs().exceeds(self.wake).only(stepped);
        replace(&net.announced, level, news);
        net.unseen_charge.set(get::<V>(&net.unseen_charge).except(stepped).lanes());
        net.next_level.set((level + slope).lanes());
        let before = net.level.replace(level.lanes());
        let lanes = news.lane_set();
        let between_rails = V::splat(SWING / 2.0 - CHATTER).exceeds((level - V::splat(MIDDLE)).abs());
        include(&self.news, lanes & between_rails.lane_set());
        for reader in output.readers {
            include(reader, lanes);
        }
        for &reader in output.more_readers {
            include(&self.awake[reader as usize], lanes);
        }
        if output.probed != NONE && lanes != 0 {
            let movement = Movement { before, after: level.lanes(), net: output.probed, row: self.row, lanes };
            self.state.movements.borrow_mut().push(movement);
        }
    }

    /// Updates a stage's share of a net's load. Returns the lanes in which the load has now changed
    /// enough to wake the driver.
    #[inline(always)]
    pub(super) fn commit_pin(
        &self,
        pin: &PinState,
        net: &NetState,
        level: V,
        load: Load<V>,
        lookahead: f32,
        stepped: V,
    ) -> LaneSet {
        let offset = load.charge.minus(load.capacitance, level).plus(load.miller, V::splat(lookahead));
        let more_offset = replace(&pin.offset, offset, stepped);
        let more_capacitance = replace(&pin.capacitance, load.capacitance, stepped);
        raise(&net.load_offset, more_offset);
        let capacitance = raise(&net.load_capacitance, more_capacitance);
        let unseen = raise(&net.unseen_charge, more_offset.plus(more_capacitance, level));
        unseen.abs().exceeds(self.wake_driver * capacitance).only(stepped).lane_set()
    }

    /// Meters the current from a stage into a supply, and the change of the charge opposite it.
    #[inline(always)]
    pub(super) fn commit_tap(&self, tap: &Cell<Lanes>, meter: &Meter, current: V, free_charge: V, stepped: V) {
        meter.current.set((get::<V>(&meter.current) - current.only(stepped)).lanes());
        meter.charge.set((get::<V>(&meter.charge) - replace(tap, free_charge, stepped)).lanes());
    }
}
