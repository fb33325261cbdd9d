//! The circuit at rest: the charges it starts with, and the check that it is static.

use super::general::Workspace;
use super::stepper::{MIDDLE, Masks, Stepper};
use super::vector::{LaneSet, Lanes, Vector};
use crate::table::SWING;

/// A net closer than this to half the supply is at no logic level.
const UNDECIDED: f32 = 0.15 * SWING;

impl<V: Vector> Stepper<'_, V> {
    /// Given the levels of nodes and nets, and all else zero, sets every charge and load.
    #[inline(always)]
    pub(super) fn rest(&mut self) {
        let mut work = Workspace::new();
        let (alive, zero) = (self.state.alive, V::splat(0.0));
        // No lanes are named, so nothing wakes.
        let masks = Masks::<V> { lanes: 0, ..Masks::new(LaneSet::MAX, 0) };
        for (index, stage) in self.plan.stages.iter().enumerate() {
            self.linearise(stage, &mut work);
            work.gather(stage);
            let first = stage.first_unknown as usize;
            for ((node, unknown), &residual) in (first..).zip(&work.unknowns).zip(self.residuals(&work)) {
                self.state.nodes[node].charge = ((residual - unknown.outflow) / self.rate).lanes();
            }
            for output in &stage.outputs {
                self.state.nets[output.net as usize].unseen_charge = Lanes::default();
            }
            for ((pin, input), gate) in (stage.first_pin as usize..).zip(&stage.inputs).zip(&work.gates) {
                self.commit_pin(pin, input, gate.at.level, gate.load, masks);
            }
            let mut supply_current = zero;
            for (place, tap) in (stage.first_tap as usize..).zip(&work.taps) {
                self.state.taps[place] = tap.free_charge.lanes();
                supply_current = supply_current + tap.current;
            }
            self.require_rest(index, alive, supply_current);
        }
        // Each driver has yet to count the loads that were added after its turn.
        for stage in &self.plan.stages {
            for output in &stage.outputs {
                let node = &mut self.state.nodes[(stage.first_unknown + output.node) as usize];
                node.charge = node.charge + self.state.nets[output.net as usize].unseen_charge;
            }
        }
        for net in &mut self.state.nets {
            net.unseen_charge = Lanes::default();
        }
    }

    /// Notes the lanes in which a stage that should be at rest draws current or is at no logic level.
    #[inline(always)]
    pub(super) fn require_rest(&mut self, index: usize, lanes: LaneSet, supply_current: V) {
        let stage = &self.plan.stages[index];
        // A wire with no transistors on it may rest anywhere.
        if stage.static_limit == 0.0 {
            return;
        }
        let mut restless = supply_current.abs().exceeds(V::splat(stage.static_limit));
        for output in &stage.outputs {
            let level = V::load(&self.state.nets[output.net as usize].level);
            restless |= V::splat(UNDECIDED).exceeds((level - V::splat(MIDDLE)).abs());
        }
        if restless & lanes != 0 {
            self.state.restless.push((index as u32, restless & lanes));
        }
    }
}
