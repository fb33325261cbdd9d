//! The vector kernel: one pass over the awake stages, for eight samples at once.
//!
//! Each lane is a sample. A stage is computed when it is awake in any lane, and its results are
//! kept only in those lanes, so no sample can tell which others share its vectors.
//!
//! Everything generic over [`Vector`] is inlined into one function for each instruction set, and
//! avoids closures, which would be compiled without that set.

mod chain;
mod device;
mod general;
mod rest;
mod state;
mod stepper;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use state::{Meter, Movement, State};
pub use vector::LANES;
pub(crate) use vector::{LaneSet, Lanes};

use self::general::Workspace;
use self::stepper::Stepper;
use self::vector::Vector;
use crate::plan::{Plan, Shape};
use crate::stepping::Stepping;

/// The vector instructions that the kernel runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instructions {
    /// Any processor.
    Portable,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// x86-64 with AVX-512 F, VL and DQ.
    Avx512,
}

impl Instructions {
    /// Those that this processor has, the fastest last.
    pub fn available() -> Vec<Self> {
        let sets = [
            (Self::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx2, x86::has_avx2()),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx512, x86::has_avx512()),
        ];
        sets.into_iter().filter_map(|(set, present)| present.then_some(set)).collect()
    }

    pub(crate) fn run(self, pass: Pass) {
        #[cfg(target_arch = "x86_64")]
        x86::run(self, pass);
        #[cfg(not(target_arch = "x86_64"))]
        pass.run::<Lanes>();
    }
}

/// What a pass does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    /// Finds the charges and loads that go with the resting voltages.
    Rest,
    /// Takes one step.
    Step,
    /// Takes one step, after which every stage should be at rest.
    Close,
}

/// One pass over the stages.
pub(crate) struct Pass<'a> {
    pub task: Task,
    pub plan: &'a Plan,
    pub stepping: &'a Stepping,
    pub state: &'a mut State,
}

impl Pass<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let mut stepper = Stepper::<V>::new(self.plan, self.stepping, self.state);
        if self.task == Task::Rest {
            return stepper.rest();
        }
        let mut workspace = Workspace::new();
        stepper.state.stepped = 0;
        for word in 0..stepper.state.awake.stages.len() {
            // Stages woken behind the one being stepped wait for the next pass.
            let mut ahead = u64::MAX;
            loop {
                let waiting = stepper.state.awake.stages[word] & ahead;
                if waiting == 0 {
                    break;
                }
                let bit = waiting.trailing_zeros();
                ahead = u64::MAX << bit << 1;
                stepper.state.awake.stages[word] &= !(1 << bit);
                let index = word * 64 + bit as usize;
                let lanes = std::mem::take(&mut stepper.state.awake.lanes[index]) & stepper.state.alive;
                stepper.state.stepped |= lanes;
                stepper.state.touched[index] |= lanes;
                let stage = &self.plan.stages[index];
                let outcome = match stage.shape {
                    Shape::Nand(1) => stepper.step_chain::<1, false>(stage, lanes),
                    Shape::Nand(2) => stepper.step_chain::<2, false>(stage, lanes),
                    Shape::Nand(3) => stepper.step_chain::<3, false>(stage, lanes),
                    Shape::Nand(4) => stepper.step_chain::<4, false>(stage, lanes),
                    Shape::Nor(2) => stepper.step_chain::<2, true>(stage, lanes),
                    Shape::Nor(3) => stepper.step_chain::<3, true>(stage, lanes),
                    Shape::Nor(4) => stepper.step_chain::<4, true>(stage, lanes),
                    _ => stepper.step_general(stage, lanes, &mut workspace),
                };
                stepper.state.awake.wake(index as u32, outcome.moving);
                if self.task == Task::Close {
                    stepper.require_rest(index, lanes, outcome.supply_current);
                }
            }
        }
    }
}
