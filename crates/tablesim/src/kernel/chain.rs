//! A step of inverter, NAND or NOR stages, unrolled for each number of inputs.
//!
//! One stage's step is a long chain of dependent instructions, longer than the processor can look ahead.
//! So several stages go through each of four short phases in turn, and their chains overlap.
//!
//! Node 0 is the output, and node `j` lies below the first `j` transistors of the stack, so the
//! equations are tridiagonal. The stack hangs from the supply if `NOR`, else stands on ground.

use std::cell::Cell;

use super::bound::Chain;
use super::device::{self, Position};
use super::state::include;
use super::stepper::{Load, MIDDLE, Stepper, get};
use super::vector::{Lanes, Places, Routine, Vector};
use crate::records::{CubeRecords, PlaneRecords};

/// More than these would crowd the device tables out of the first cache.
const RUNGS_AT_ONCE: usize = 12;

/// Repeats a block for each place in a stack of `$length`, with the place as a constant.
macro_rules! each {
    ($place:ident < $length:expr => $body:block) => {
        each!($place, $length, $body, 0 1 2 3)
    };
    ($place:ident < $length:expr, downwards => $body:block) => {
        each!($place, $length, $body, 3 2 1 0)
    };
    ($place:ident, $length:expr, $body:block, $($value:literal)*) => {$({
        let $place: usize = $value;
        if $place < $length $body
    })*};
}

/// What the phases hand on for one input, its two transistors and the node above the one in the stack.
#[derive(Default)]
#[repr(C, align(64))]
struct RungWork {
    level: Cell<Lanes>,
    offset: Cell<Lanes>,
    gate_level: Cell<Lanes>,
    /// For the series and the parallel transistor. Nominal ones share the first.
    gate_offsets: [Cell<Lanes>; 2],
    parallel: Cell<Places<PlaneRecords>>,
    foot: Cell<Places<PlaneRecords>>,
    cube: Cell<Places<CubeRecords>>,
    /// The residual, until the equations are solved.
    change: Cell<Lanes>,
    diagonal: Cell<Lanes>,
    /// Down through the series transistor, and its slopes by this node and the next.
    flow: [Cell<Lanes>; 3],
    gate_capacitance: Cell<Lanes>,
    /// On both gates, and its slopes by the output, this node and the next.
    gate_charge: [Cell<Lanes>; 4],
    /// The slope by this node of the charge opposite the supply.
    free_slope: Cell<Lanes>,
    upper: Cell<Lanes>,
    lower: Cell<Lanes>,
    /// The rest is the whole stage's, and is kept with its first rung.
    stepped: Cell<Lanes>,
    free_charge: Cell<Lanes>,
    /// Out through the parallel transistors, and its slope.
    bank_flow: [Cell<Lanes>; 2],
}

/// Room for the stages that are under way.
#[derive(Default)]
pub(crate) struct ChainWork(Box<[RungWork; RUNGS_AT_ONCE]>);

#[inline(always)]
fn put<V: Vector>(cell: &Cell<Lanes>, value: V) {
    cell.set(value.lanes());
}

/// Steps independent stages with `K` inputs each.
pub(super) struct ChainSteps<'a, V, const K: usize, const NOR: bool, const VARIED: bool> {
    pub stepper: &'a Stepper<'a, V>,
    /// From stage `first` on.
    pub chains: &'a [Chain<'a, K>],
    pub first: usize,
    /// A bit for each stage to step.
    pub waiting: u32,
}

#[inline(always)]
fn take_lowest(bits: &mut u32) -> usize {
    let place = bits.trailing_zeros() as usize;
    *bits &= *bits - 1;
    place
}

impl<V: Vector, const K: usize, const NOR: bool, const VARIED: bool> Routine<V> for ChainSteps<'_, V, K, NOR, VARIED> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self { stepper, chains, first, mut waiting } = self;
        let room = stepper.state.chain_work.0.as_chunks::<K>().0;
        while waiting != 0 {
            let (batch, mut count) = (waiting, 0);
            while waiting != 0 && count < room.len() {
                let place = take_lowest(&mut waiting);
                put(&room[count][0].stepped, V::mask(stepper.take_awake(first + place)));
                self.locate(&chains[place], &room[count]);
                count += 1;
            }
            let mut left = batch;
            for work in &room[..count] {
                self.linearise(&chains[take_lowest(&mut left)], work);
            }
            for work in &room[..count] {
                Self::solve(work);
            }
            let mut left = batch;
            for work in &room[..count] {
                let place = take_lowest(&mut left);
                self.commit(first + place, &chains[place], work);
            }
        }
    }
}

impl<V: Vector, const K: usize, const NOR: bool, const VARIED: bool> ChainSteps<'_, V, K, NOR, VARIED> {
    /// Extrapolates the nodes, and finds each transistor's record.
    #[inline(always)]
    fn locate(&self, Chain { rungs, .. }: &Chain<K>, work: &[RungWork; K]) {
        let mut at = [Position::of(V::splat(0.0)); K];
        each!(j < K => {
            at[j] = Position::of(get::<V>(&rungs[j].node.level) + get(&rungs[j].node.slope));
            put(&work[j].level, at[j].level);
            put(&work[j].offset, at[j].offset);
        });
        each!(j < K => {
            let level = get::<V>(rungs[j].gate);
            put(&work[j].gate_level, level);
            let (mut series, mut parallel) = (Position::of(level), Position::of(level));
            if VARIED {
                let levels = [at[0].level, at[j].level, at[(j + 1) % K].level];
                let [across_series, across_parallel] = Self::across(j, levels);
                series = device::skewed_gate(rungs[j].skews[0], level, across_series);
                parallel = device::skewed_gate(rungs[j].skews[1], level, across_parallel);
                put(&work[j].gate_offsets[1], parallel.offset);
            }
            put(&work[j].gate_offsets[0], series.offset);
            work[j].parallel.set(device::plane_places(parallel, at[0]));
            if j + 1 < K {
                work[j].cube.set(device::cube_places([series, at[j], at[j + 1]]));
            } else {
                work[j].foot.set(device::plane_places(series, at[j]));
            }
        });
    }

    /// The levels across the channels of the series and the parallel transistor of rung `j`.
    #[inline(always)]
    fn across(j: usize, [output, drain, source]: [V; 3]) -> [V; 2] {
        let series = if j + 1 < K { (drain - source).abs() } else { device::from_rail(drain, NOR) };
        [series, device::from_rail(output, !NOR)]
    }

    /// Evaluates the transistors, and sums them into the equations and into what [`Self::commit`] needs.
    #[inline(always)]
    #[expect(unused_assignments, reason = "the last rung has nothing below it to hand on to")]
    fn linearise(&self, chain: &Chain<K>, work: &[RungWork; K]) {
        let (stepper, rate, zero) = (self.stepper, self.stepper.rate, V::splat(0.0));
        let Chain { rungs, cubes, output, .. } = chain;
        assert!(cubes[..K - 1].iter().all(Option::is_some), "checked first, so that no branch splits the arithmetic");
        let (mut bank_flow, mut bank_charge, mut free_charge) = ([zero; 2], [zero; 2], zero);
        // What the transistor above adds to a node's residual, diagonal and free slope.
        let mut above = [zero; 3];
        let (mut top, mut free_by_output) = ([zero; 2], zero);
        each!(j < K => {
            let (rung, here, below) = (&rungs[j], &work[j], &work[(j + 1) % K]);
            let across = Self::across(j, [get(&work[0].level), get(&here.level), get(&below.level)]);
            let offsets = [get(&here.gate_offsets[usize::from(VARIED)]), get(&work[0].offset)];
            let mut beside = device::read_plane::<V>(rung.parallel, &here.parallel, offsets);
            if VARIED {
                beside = device::skewed(beside, rung.skews[1], across[1]);
            }
            accumulate(&mut bank_flow, j, [beside.current.value, beside.current.slopes[0]]);
            accumulate(&mut bank_charge, j, [beside.charges[0].value, beside.charges[0].slopes[0]]);
            if !NOR {
                let mut free = [free_charge, free_by_output];
                accumulate(&mut free, j, [beside.gate_charge.value, beside.gate_charge.slopes[0]]);
                [free_charge, free_by_output] = free;
            }

            let (gate, drain) = (get::<V>(&here.gate_offsets[0]), get::<V>(&here.offset));
            // Each is a value and its slope by this node.
            let (flow, charge, gate_charge, capacitance, free);
            let mut next = [zero; 3];
            if j + 1 < K {
                let records = cubes[j].expect("above the foot");
                let mut bias = device::read_cube(records, &here.cube, [gate, drain, get(&below.offset)]);
                if VARIED {
                    bias = device::skewed(bias, rung.skews[0], across[0]);
                }
                let (current, [drain, source], on_gate) = (bias.current, bias.charges, bias.gate_charge);
                put(&here.upper, current.slopes[1].plus(rate, drain.slopes[1]));
                put(&here.lower, current.slopes[0].minus(rate, source.slopes[0]));
                put(&here.flow[2], current.slopes[1]);
                put(&here.gate_charge[3], on_gate.slopes[1]);
                next = [
                    current.value.minus(rate, source.value),
                    current.slopes[1].minus(rate, source.slopes[1]),
                    on_gate.slopes[1] + drain.slopes[1] + source.slopes[1],
                ];
                (flow, charge) = ([current.value, current.slopes[0]], [drain.value, drain.slopes[0]]);
                (gate_charge, capacitance) = ([on_gate.value, on_gate.slopes[0]], bias.gate_capacitance);
                free = [on_gate.value + drain.value + source.value, on_gate.slopes[0] + drain.slopes[0] + source.slopes[0]];
            } else {
                let mut bias = device::read_plane(chain.foot, &here.foot, [gate, drain]);
                if VARIED {
                    bias = device::skewed(bias, rung.skews[0], across[0]);
                }
                let (current, [drain], on_gate) = (bias.current, bias.charges, bias.gate_charge);
                (flow, charge) = ([current.value, current.slopes[0]], [drain.value, drain.slopes[0]]);
                (gate_charge, capacitance) = ([on_gate.value, on_gate.slopes[0]], bias.gate_capacitance);
                free = [on_gate.value + drain.value, on_gate.slopes[0] + drain.slopes[0]];
            }
            put(&here.flow[0], flow[0]);
            put(&here.flow[1], flow[1]);
            put(&here.gate_capacitance, capacitance + beside.gate_capacitance);
            put(&here.gate_charge[0], gate_charge[0] + beside.gate_charge.value);
            let residual = (stepper.history(rung.node) + flow[0]).plus(rate, charge[0]);
            let diagonal = flow[1].plus(rate, charge[1]);
            if j == 0 {
                put(&here.gate_charge[1], beside.gate_charge.slopes[0] + gate_charge[1]);
                top = [residual, diagonal];
                if NOR {
                    [free_charge, free_by_output] = free;
                }
            } else {
                put(&here.gate_charge[1], beside.gate_charge.slopes[0]);
                put(&here.gate_charge[2], gate_charge[1]);
                put(&here.change, residual - above[0]);
                put(&here.diagonal, diagonal - above[1]);
                if NOR {
                    free_charge = free_charge + free[0];
                    put(&here.free_slope, free[1] + above[2]);
                }
            }
            above = next;
        });
        let (load_charge, load_capacitance) = stepper.load_on(output.net, get(&work[0].level));
        put(&work[0].change, (top[0] + bank_flow[0]).plus(rate, bank_charge[0] + load_charge));
        put(&work[0].diagonal, (top[1] + bank_flow[1]).plus(rate, bank_charge[1] + load_capacitance));
        put(&work[0].bank_flow[0], bank_flow[0]);
        put(&work[0].bank_flow[1], bank_flow[1]);
        put(&work[0].free_charge, if NOR { free_charge } else { free_charge + bank_charge[0] });
        put(&work[0].free_slope, if NOR { free_by_output } else { free_by_output + bank_charge[1] });
    }

    /// Newton's correction. `lower` holds the entries below the diagonal with their sign turned.
    #[inline(always)]
    fn solve(work: &[RungWork; K]) {
        let (last, stepped) = (K - 1, get::<V>(&work[0].stepped));
        let mut residual = [get::<V>(&work[0].change); K];
        let mut inverse = [V::splat(-1.0) / get(&work[0].diagonal); K];
        each!(j < last => {
            let factor = get::<V>(&work[j].lower) * inverse[j];
            residual[j + 1] = get::<V>(&work[j + 1].change).minus(factor, residual[j]);
            inverse[j + 1] = V::splat(-1.0) / get::<V>(&work[j + 1].diagonal).minus(factor, get(&work[j].upper));
        });
        let mut change = residual[last] * inverse[last];
        put(&work[last].change, change.only(stepped));
        each!(j < last, downwards => {
            change = residual[j].plus(get(&work[j].upper), change) * inverse[j];
            put(&work[j].change, change.only(stepped));
        });
    }

    /// Stores the step, and tells the stage's neighbours and its meter.
    #[inline(always)]
    fn commit(&self, index: usize, chain: &Chain<K>, work: &[RungWork; K]) {
        let (stepper, zero, stepped) = (self.stepper, V::splat(0.0), get::<V>(&work[0].stepped));
        let rungs = &chain.rungs;
        let (mut change, mut level, mut slope) = ([zero; K], [zero; K], [zero; K]);
        let (mut fastest, mut furthest) = (zero, zero);
        each!(j < K => {
            change[j] = get(&work[j].change);
            (level[j], slope[j]) = (change[j] + get(&work[j].level), change[j] + get(&rungs[j].node.slope));
            let (speed, distance) = (slope[j].abs(), (level[j] - V::splat(MIDDLE)).abs());
            (fastest, furthest) = if j == 0 { (speed, distance) } else { (fastest.max(speed), furthest.max(distance)) };
        });
        let bank_flow = get::<V>(&work[0].bank_flow[0]).plus(get(&work[0].bank_flow[1]), change[0]);
        let (mut from_above, mut outflow) = (zero, [zero; K]);
        each!(j < K => {
            let mut flow = get::<V>(&work[j].flow[0]).plus(get(&work[j].flow[1]), change[j]);
            if j + 1 < K {
                flow = flow.plus(get(&work[j].flow[2]), change[j + 1]);
            }
            (outflow[j], from_above) = (if j == 0 { flow + bank_flow } else { flow - from_above }.only(stepped), flow);
        });
        let busy = stepper.busy_lanes(outflow[0].abs(), chain.per_drive, stepper.off_rail(level[0]));
        let moving = stepper.fast_lanes(fastest).or(busy).only(stepped);
        let mut free_charge = get::<V>(&work[0].free_charge);
        each!(j < K => {
            slope[j] = slope[j].only(moving);
            stepper.commit_node(rungs[j].node, level[j], slope[j], outflow[j], moving);
            if NOR || j == 0 {
                free_charge = free_charge.plus(get(&work[j].free_slope), change[j]);
            }
        });
        let into_supply = if NOR { from_above } else { bank_flow };
        stepper.commit_tap(chain.tap, chain.meter, into_supply, free_charge, stepped);
        each!(j < K => {
            let by_output = get::<V>(&work[j].gate_charge[1]);
            let (mut charge, mut miller) = (get::<V>(&work[j].gate_charge[0]).plus(by_output, change[0]), by_output * slope[0]);
            each!(end < 2 => {
                if j + end > 0 && j + end < K {
                    let by_node = get::<V>(&work[j].gate_charge[2 + end]);
                    (charge, miller) = (charge.plus(by_node, change[j + end]), miller.plus(by_node, slope[j + end]));
                }
            });
            let load = Load { charge, capacitance: get(&work[j].gate_capacitance), miller };
            let (rung, gate) = (&rungs[j], get(&work[j].gate_level));
            include(rung.driver, stepper.commit_pin(rung.pin, rung.net, gate, load, rung.lookahead, stepped));
        });
        stepper.commit_output([level[0], slope[0]], &chain.output, stepped);
        stepper.conclude(index, moving, furthest);
        if stepper.is_closing {
            stepper.require_rest(index, stepped.lane_set(), into_supply.abs() - outflow[0].abs());
        }
    }
}

/// Adds the `count`th pair to `sums`, counting from zero.
#[inline(always)]
fn accumulate<V: Vector>(sums: &mut [V; 2], count: usize, [a, b]: [V; 2]) {
    *sums = if count == 0 { [a, b] } else { [sums[0] + a, sums[1] + b] };
}
