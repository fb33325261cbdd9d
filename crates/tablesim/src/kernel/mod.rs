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

use self::bound::Place;
use self::chain::ChainSteps;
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
    /// How many times as long as that this step is in each lane, and the next.
    pub stretch: [Lanes; 2],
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
        for wave in &bound.plan.waves {
            // One look serves a whole wave, so the processor can start a stage before the last is done.
            let sets = stepper.awake[wave.first as usize..].first_chunk().expect("the list is padded");
            let mut awake = V::occupied(sets) & wave.members;
            while awake != 0 {
                let skipped = awake.trailing_zeros();
                let first = (wave.first + skipped) as usize;
                let Place { shape, place, alike } = bound.places[first];
                let (stepper, place, waiting) = (&stepper, place as usize, awake >> skipped & alike);
                awake ^= waiting << skipped;
                macro_rules! chains {
                    ($list:tt, $inputs:literal, $nor:literal) => {{
                        let chains = &bound.chains.$list[place..];
                        V::call(ChainSteps::<V, $inputs, $nor, VARIED> { stepper, chains, first, waiting })
                    }};
                }
                match if V::UNROLLED { shape } else { Shape::General } {
                    Shape::Inverter => chains!(0, 1, false),
                    Shape::Nand2 => chains!(1, 2, false),
                    Shape::Nand3 => chains!(2, 3, false),
                    Shape::Nand4 => chains!(3, 4, false),
                    Shape::Nor2 => chains!(1, 2, true),
                    Shape::Nor3 => chains!(2, 3, true),
                    Shape::Nor4 => chains!(3, 4, true),
                    Shape::General => V::call(GeneralStep(stepper, first, &bound.outputs[place..], &mut workspace)),
                }
            }
        }
        let stepped = stepper.stepped.get();
        let diverged = stepper.furthest.get().exceeds(V::splat(FURTHEST)).lane_set() & stepped;
        Report { stepped, news: stepper.news.get(), diverged }
    }
}
