//! The circuit at rest: the charges it starts with, and the check that it is static.

use super::general::Workspace;
use super::stepper::{MIDDLE, Stepper, get};
use super::vector::{LaneSet, Routine, Vector};
use crate::table::SWING;

/// A net closer than this to half the supply is at no logic level.
const UNDECIDED: f32 = 0.15 * SWING;

/// Given the levels of nodes and nets, and all else zero, sets every charge and load.
pub(super) struct Rest<'a, V>(pub &'a Stepper<'a, V>, pub &'a mut Workspace<V>);

impl<V: Vector> Routine<V> for Rest<'_, V> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        self.0.rest(self.1);
    }
}

impl<V: Vector> Stepper<'_, V> {
    #[inline(always)]
    fn rest(&self, work: &mut Workspace<V>) {
        for (index, stage) in self.plan.stages.iter().enumerate() {
            self.linearise(stage, work);
            work.gather(self, stage);
            for ((node, unknown), &residual) in self.nodes[stage.nodes()].iter().zip(&work.unknowns).zip(&work.slots) {
                node.charge.set(((residual - unknown.outflow) / self.rate).lanes());
            }
            for output in &stage.outputs {
                self.nets[output.net as usize].unseen_charge.take();
            }
            for ((pin, input), gate) in self.pins[stage.first_pin as usize..].iter().zip(&stage.inputs).zip(&work.gates)
            {
                self.commit_pin(
                    pin,
                    &self.nets[input.net as usize],
                    gate.at.level,
                    gate.load,
                    0.0,
                    V::mask(LaneSet::MAX),
                );
            }
            let mut supply_current = V::splat(0.0);
            for (held, tap) in self.state.taps[stage.first_tap as usize..].iter().zip(&work.taps) {
                held.set(tap.free_charge.lanes());
                supply_current = supply_current + tap.current;
            }
            self.require_rest(index, LaneSet::MAX, supply_current.abs());
        }
        // Each driver has yet to count the loads that were added after its turn.
        for stage in &self.plan.stages {
            for output in &stage.outputs {
                let node = &self.nodes[(stage.first_unknown + output.node) as usize];
                node.charge.set(node.charge.get() + self.nets[output.net as usize].unseen_charge.get());
            }
        }
        for net in self.nets {
            net.unseen_charge.take();
        }
    }

    /// Notes the lanes in which a stage that should be at rest draws current or is at no logic level.
    #[inline(always)]
    pub(super) fn require_rest(&self, index: usize, lanes: LaneSet, steady_current: V) {
        let stage = &self.plan.stages[index];
        // A wire with no transistors on it may rest anywhere.
        if stage.static_limit == 0.0 {
            return;
        }
        let mut restless = steady_current.exceeds(V::splat(stage.static_limit)).lane_set();
        for output in &stage.outputs {
            let level = get::<V>(&self.nets[output.net as usize].level);
            restless |= V::splat(UNDECIDED).exceeds((level - V::splat(MIDDLE)).abs()).lane_set();
        }
        if restless & lanes != 0 {
            self.state.restless.borrow_mut().push((index as u32, restless & lanes));
        }
    }
}
