//! A step of an inverter, NAND or NOR stage, unrolled so that it stays in registers.

use super::bound::Chain;
use super::device::{self, Bias, Position};
use super::state::include;
use super::stepper::{Load, MIDDLE, Outcome, Stepper, get};
use super::vector::{LaneSet, Routine, Vector};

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

/// Steps a stage with `K` inputs in some lanes.
pub(super) struct ChainStep<'a, V, const K: usize, const NOR: bool, const VARIED: bool>(
    pub &'a Stepper<'a, V>,
    pub &'a Chain<'a, K>,
    pub LaneSet,
);

impl<V: Vector, const K: usize, const NOR: bool, const VARIED: bool> Routine<V> for ChainStep<'_, V, K, NOR, VARIED> {
    type Output = Outcome<V>;

    #[inline(always)]
    fn run(self) -> Outcome<V> {
        self.0.step_chain::<K, NOR, VARIED>(self.1, V::mask(self.2))
    }
}

impl<V: Vector> Stepper<'_, V> {
    /// Node 0 is the output, and node `j` lies below the first `j` transistors of the stack, so the
    /// equations are tridiagonal. The stack hangs from the supply if `NOR`, else stands on ground.
    #[inline(always)]
    fn step_chain<const K: usize, const NOR: bool, const VARIED: bool>(
        &self,
        chain: &Chain<K>,
        stepped: V,
    ) -> Outcome<V> {
        let (rate, zero, last) = (self.rate, V::splat(0.0), K - 1);
        let Chain { rungs, cubes, output, .. } = chain;
        assert!(cubes[..last].iter().all(Option::is_some), "checked first, so that no branch splits the arithmetic");
        let mut at = [Position::of(zero); K];
        let mut gates = at;
        let mut residual = [zero; K];

        each!(j < K => {
            (at[j], residual[j]) = self.predict(rungs[j].node);
            gates[j] = Position::of(get(rungs[j].gate));

        });

        // The parallel transistors share their drain, so their currents and charges are summed.
        let mut parallel = [Bias::zero(); K];
        each!(j < K => {
            parallel[j] = device::plane(rungs[j].parallel, (VARIED.then_some(rungs[j].skews[1]), !NOR), gates[j], at[0]);
        });
        let (mut bank_current, mut bank_charge) = (parallel[0].current, parallel[0].charges[0]);
        each!(j < last => {
            bank_current = bank_current.and(&parallel[j + 1].current);
            bank_charge = bank_charge.and(&parallel[j + 1].charges[0]);
        });
        let foot = device::plane(chain.foot, (VARIED.then_some(rungs[last].skews[0]), NOR), gates[last], at[last]);

        let (load_charge, load_capacitance) = self.load_on(output.net, at[0].level);
        let (mut diagonal, mut upper, mut lower) = ([zero; K], [zero; K], [zero; K]);
        residual[0] = residual[0] + bank_current.value.plus(rate, bank_charge.value + load_charge);
        diagonal[0] = bank_current.slopes[0].plus(rate, bank_charge.slopes[0] + load_capacitance);
        let mut series = [Bias::zero(); K];
        each!(j < last => {
            series[j] = device::cube(cubes[j].expect("above the foot"), VARIED.then_some(rungs[j].skews[0]), [gates[j], at[j], at[j + 1]]);
            let Bias { current, charges: [drain, source], .. } = series[j];
            residual[j] = residual[j] + current.value.plus(rate, drain.value);
            residual[j + 1] = residual[j + 1].plus(rate, source.value) - current.value;
            diagonal[j] = diagonal[j] + current.slopes[0].plus(rate, drain.slopes[0]);
            upper[j] = current.slopes[1].plus(rate, drain.slopes[1]);
            lower[j] = rate * source.slopes[0] - current.slopes[0];
            diagonal[j + 1] = rate * source.slopes[1] - current.slopes[1];
        });
        residual[last] = residual[last] + foot.current.value.plus(rate, foot.charges[0].value);
        diagonal[last] = diagonal[last] + foot.current.slopes[0].plus(rate, foot.charges[0].slopes[0]);

        let mut inverse = [V::splat(-1.0) / diagonal[0]; K];
        each!(j < last => {
            let factor = lower[j] * inverse[j];
            residual[j + 1] = residual[j + 1].plus(factor, residual[j]);
            inverse[j + 1] = V::splat(-1.0) / diagonal[j + 1].plus(factor, upper[j]);
        });
        let mut change = [residual[last] * inverse[last]; K];
        each!(j < last, downwards => {
            change[j] = residual[j].plus(upper[j], change[j + 1]) * inverse[j];
        });

        let (mut level, mut slope) = ([zero; K], [zero; K]);
        let (mut fastest, mut furthest) = (zero, zero);
        each!(j < K => {
            change[j] = change[j].only(stepped);
            (level[j], slope[j]) = (at[j].level + change[j], change[j] + get(&rungs[j].node.slope));
            let (speed, distance) = (slope[j].abs(), (level[j] - V::splat(MIDDLE)).abs());
            (fastest, furthest) = if j == 0 { (speed, distance) } else { (fastest.max(speed), furthest.max(distance)) };
        });
        let bank_flow = bank_current.after([change[0]]);
        let (mut from_above, mut outflow) = (zero - bank_flow, [zero; K]);
        each!(j < K => {
            let flow = if j == last {
                foot.current.after([change[j]])
            } else {
                series[j].current.after([change[j], change[j + 1]])
            };
            (outflow[j], from_above) = ((flow - from_above).only(stepped), flow);
        });
        let busy = self.busy_lanes(outflow[0].abs(), chain.per_drive, self.off_rail(level[0]));
        let moving = self.fast_lanes(fastest).or(busy).only(stepped);
        each!(j < K => {
            slope[j] = slope[j].only(moving);
            self.commit_node(rungs[j].node, level[j], slope[j], outflow[j], moving);
        });

        let mut free_charge = if NOR { foot.charges[0].after([change[last]]) } else { bank_charge.after([change[0]]) };
        each!(j < K => {
            let beside = parallel[j].gate_charge;
            let (beside_charge, miller) = (beside.after([change[0]]), beside.slopes[0] * slope[0]);
            let (stack_charge, capacitance, miller) = if j == last {
                (foot.gate_charge.after([change[j]]), foot.gate_capacitance, foot.gate_charge.added_to(miller, [slope[j]]))
            } else {
                let (bias, changes) = (&series[j], [change[j], change[j + 1]]);
                if NOR {
                    free_charge = free_charge + bias.charges[0].after(changes) + bias.charges[1].after(changes);
                }
                (bias.gate_charge.after(changes), bias.gate_capacitance, bias.gate_charge.added_to(miller, [slope[j], slope[j + 1]]))
            };
            free_charge = free_charge + if NOR { stack_charge } else { beside_charge };
            let load = Load {
                charge: beside_charge + stack_charge,
                capacitance: capacitance + parallel[j].gate_capacitance,
                miller: miller * V::splat(rungs[j].lookahead) ,
            };
            include(rungs[j].driver, self.commit_pin(rungs[j].pin, rungs[j].net, gates[j].level, load, stepped));
        });
        let supply_current = zero - if NOR { from_above } else { bank_flow };
        self.commit_tap(chain.tap, chain.meter, supply_current, free_charge, stepped);
        self.commit_output(rungs[0].node, output, stepped);
        Outcome { moving: moving.lane_set(), furthest, through_current: supply_current.abs() - outflow[0].abs() }
    }
}
