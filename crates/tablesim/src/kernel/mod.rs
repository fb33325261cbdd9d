//! The vector kernel: one pass over the awake stages, for eight samples at once.
//!
//! Each lane is a sample. A stage is computed when it is awake in any lane, and its results are
//! kept only in those lanes, so no sample can tell which others share its vectors.
//!
//! Code that is generic over [`Vector`] is forced inline into a [`Routine`], which is compiled for each
//! instruction set. It avoids closures, which would be compiled without that set.

mod bound;
mod chain;
mod device;
mod general;
mod rest;
mod state;
mod stepper;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use bound::Bound;
pub(crate) use state::{Meter, Movement, State, include};
pub use vector::LANES;
pub(crate) use vector::{LaneSet, Lanes};

use self::chain::ChainStep;
use self::general::{GeneralStep, Workspace};
use self::rest::Rest;
use self::stepper::Stepper;
use self::vector::{Routine, Vector};
use crate::plan::Shape;
use crate::stepping::Stepping;
use crate::table::SWING;

/// Further than this from half the supply, extrapolating the tables is guesswork.
const FURTHEST: f32 = 1.2 * SWING;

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

    /// Without wide registers, kernels for the common shapes gain little and are slow to compile.
    pub(crate) fn unrolls(self) -> bool {
        self != Self::Portable
    }

    pub(crate) fn run(self, pass: Pass) -> Report {
        #[cfg(target_arch = "x86_64")]
        return x86::run(self, pass);
        #[cfg(not(target_arch = "x86_64"))]
        Lanes::call(pass)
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
    pub bound: &'a Bound<'a>,
    pub stepping: &'a Stepping,
    /// Its place in the recording.
    pub row: u32,
    /// The lanes still being simulated.
    pub alive: LaneSet,
    /// The lanes in which no net has switched for a while.
    pub calm: LaneSet,
}

/// What happened in a pass.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    /// The lanes in which any stage was stepped.
    pub stepped: LaneSet,
    /// The lanes in which a net is switching.
    pub news: LaneSet,
    /// The lanes in which a voltage has left the tables.
    pub diverged: LaneSet,
}

impl<V: Vector> Routine<V> for Pass<'_> {
    type Output = Report;

    #[inline(always)]
    fn run(self) -> Report {
        if self.bound.state.overlay.skews.is_empty() { self.sweep::<V, false>() } else { self.sweep::<V, true>() }
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn sweep<V: Vector, const VARIED: bool>(self) -> Report {
        let (stepper, bound) = (Stepper::<V>::new(&self), self.bound);
        let mut workspace = Workspace::new();
        if self.task == Task::Rest {
            V::call(Rest(&stepper, &mut workspace));
            return Report::default();
        }
        let (mut stepped, mut furthest) = (0, V::splat(0.0));
        for wave in &bound.plan.waves {
            // One look serves a whole wave, so the processor can start a stage before the last is done.
            let sets = stepper.awake[wave.first as usize..].first_chunk().expect("the list is padded");
            let mut waiting = V::occupied(sets) & wave.members;
            while waiting != 0 {
                let index = (wave.first + waiting.trailing_zeros()) as usize;
                waiting &= waiting - 1;
                let awake = &stepper.awake[index];
                let lanes = awake.take() & self.alive;
                stepped |= lanes;
                include(&bound.state.touched[index], lanes);
                let (shape, place) = bound.places[index];
                let (stepper, chains, place) = (&stepper, &bound.chains, place as usize);
                let outcome = match if V::UNROLLED { shape } else { Shape::General } {
                    Shape::Inverter => V::call(ChainStep::<V, 1, false, VARIED>(stepper, &chains.0[place], lanes)),
                    Shape::Nand2 => V::call(ChainStep::<V, 2, false, VARIED>(stepper, &chains.1[place], lanes)),
                    Shape::Nand3 => V::call(ChainStep::<V, 3, false, VARIED>(stepper, &chains.2[place], lanes)),
                    Shape::Nand4 => V::call(ChainStep::<V, 4, false, VARIED>(stepper, &chains.3[place], lanes)),
                    Shape::Nor2 => V::call(ChainStep::<V, 2, true, VARIED>(stepper, &chains.1[place], lanes)),
                    Shape::Nor3 => V::call(ChainStep::<V, 3, true, VARIED>(stepper, &chains.2[place], lanes)),
                    Shape::Nor4 => V::call(ChainStep::<V, 4, true, VARIED>(stepper, &chains.3[place], lanes)),
                    Shape::General => {
                        let (stage, outputs) = (&bound.plan.stages[index], &bound.outputs[place..]);
                        V::call(GeneralStep(stepper, stage, outputs, lanes, &mut workspace))
                    }
                };
                include(awake, outcome.moving);
                furthest = furthest.max(outcome.furthest);
                if self.task == Task::Close {
                    stepper.require_rest(index, lanes, outcome.through_current);
                }
            }
        }
        Report {
            stepped,
            news: stepper.news.get(),
            diverged: furthest.exceeds(V::splat(FURTHEST)).lane_set() & stepped,
        }
    }
}
