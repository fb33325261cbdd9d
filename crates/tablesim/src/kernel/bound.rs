//! The plan with its indices resolved to references into one state.
//!
//! This is done once for a transient. The unrolled kernel then has no bounds to check and no
//! addresses to compute, which were a sixth of its work.

use std::cell::Cell;

use super::state::{Meter, NetState, NodeState, PinState, State};
use super::vector::{LaneSet, Lanes};
use crate::plan::{NONE, Plan, Shape, SkewLanes, Stage};
use crate::records::{CubeRecords, PlaneRecords};

/// How many readers of a net are woken without a loop, whose end is hard to predict.
const NEAR_READERS: usize = 3;
/// Stands in for the skews of a nominal sample, which are never read.
const UNREAD: &SkewLanes = &[Lanes([0.0; _]); _];

/// One input of an inverter, NAND or NOR stage.
pub(super) struct BoundRung<'a> {
    pub node: &'a NodeState,
    pub pin: &'a PinState,
    pub net: &'a NetState,
    /// The net's level, or its extrapolation.
    pub gate: &'a Cell<Lanes>,
    pub driver: &'a Cell<LaneSet>,
    pub parallel: &'a PlaneRecords,
    /// Of the series and the parallel transistor.
    pub skews: [&'a SkewLanes; 2],
    pub lookahead: f32,
}

/// A node that is also a net.
pub(super) struct BoundOutput<'a> {
    pub net: &'a NetState,
    /// Padded with a place that belongs to no stage.
    pub readers: [&'a Cell<LaneSet>; NEAR_READERS],
    pub more_readers: &'a [u32],
    /// The net's number if it is probed, else [`NONE`].
    pub probed: u32,
}

/// An inverter, NAND or NOR stage with `K` inputs.
pub(super) struct Chain<'a, const K: usize> {
    pub rungs: [BoundRung<'a>; K],
    /// The series transistors but the last.
    pub cubes: [Option<&'a CubeRecords>; K],
    pub foot: &'a PlaneRecords,
    pub output: BoundOutput<'a>,
    pub tap: &'a Cell<Lanes>,
    pub meter: &'a Meter,
    pub per_drive: f32,
}

/// Where a stage's kernel finds it.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub shape: Shape,
    /// Among the chains of its length or, if it has no kernel of its own, that of its first output.
    pub place: u32,
    /// A bit for it, and for each of the chains of its shape that follow it without a break.
    pub alike: u32,
}

/// A plan and the state of a transient on it.
pub(crate) struct Bound<'a> {
    pub plan: &'a Plan,
    pub state: &'a State,
    /// For each stage.
    pub(super) places: Vec<Place>,
    pub(super) chains: (Vec<Chain<'a, 1>>, Vec<Chain<'a, 2>>, Vec<Chain<'a, 3>>, Vec<Chain<'a, 4>>),
    pub(super) outputs: Vec<BoundOutput<'a>>,
}

impl<'a> Bound<'a> {
    /// Without `unrolled`, every stage goes to the general kernel.
    pub(crate) fn new(plan: &'a Plan, state: &'a State, unrolled: bool) -> Self {
        fn add<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> u32 {
            let first = list.len() as u32;
            list.extend(items);
            first
        }
        let mut this = Self { plan, state, places: Vec::new(), chains: Default::default(), outputs: Vec::new() };
        for stage in &plan.stages {
            let shape = if unrolled { stage.shape } else { Shape::General };
            let place = match shape {
                Shape::Inverter => add(&mut this.chains.0, [chain(plan, state, stage)]),
                Shape::Nand2 | Shape::Nor2 => add(&mut this.chains.1, [chain(plan, state, stage)]),
                Shape::Nand3 | Shape::Nor3 => add(&mut this.chains.2, [chain(plan, state, stage)]),
                Shape::Nand4 | Shape::Nor4 => add(&mut this.chains.3, [chain(plan, state, stage)]),
                Shape::General => add(&mut this.outputs, stage.outputs.iter().map(|o| output(plan, state, o.net))),
            };
            this.places.push(Place { shape, place, alike: 1 });
        }
        for index in (1..this.places.len()).rev() {
            let Place { shape, alike, .. } = this.places[index];
            if shape != Shape::General && this.places[index - 1].shape == shape {
                this.places[index - 1].alike |= alike << 1;
            }
        }
        this
    }
}

fn output<'a>(plan: &'a Plan, state: &'a State, net: u32) -> BoundOutput<'a> {
    let wiring = &plan.nets[net as usize];
    let reader = |place| wiring.readers.get(place).map_or(plan.stages.len() + place, |&stage| stage as usize);
    BoundOutput {
        net: &state.nets[net as usize],
        readers: std::array::from_fn(|place| &state.awake[reader(place)]),
        more_readers: wiring.readers.get(NEAR_READERS..).unwrap_or_default(),
        probed: if wiring.probe == NONE { NONE } else { net },
    }
}

fn chain<'a, const K: usize>(plan: &'a Plan, state: &'a State, stage: &Stage) -> Chain<'a, K> {
    let rung = |place: usize| {
        let rung = &stage.rungs[place];
        let net = &state.nets[rung.input.net as usize];
        BoundRung {
            node: &state.nodes[rung.node as usize],
            pin: &state.pins[rung.pin as usize],
            net,
            gate: net.seen_by(&rung.input),
            driver: &state.awake[rung.input.driver as usize],
            parallel: &plan.library.planes()[rung.parallel as usize],
            skews: rung.skews.map(|skew| state.overlay.skews.get(skew as usize).unwrap_or(UNREAD)),
            lookahead: rung.input.lookahead,
        }
    };
    let series = |place: usize| stage.rungs[place].series as usize;
    Chain {
        rungs: std::array::from_fn(rung),
        cubes: std::array::from_fn(|place| (place + 1 < K).then(|| &plan.library.cubes()[series(place)])),
        foot: &plan.library.planes()[series(K - 1)],
        output: output(plan, state, stage.outputs[0].net),
        per_drive: stage.per_drive,
        tap: &state.taps[stage.first_tap as usize],
        meter: &state.meters[stage.taps[0] as usize],
    }
}
