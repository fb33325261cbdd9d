//! A step of an inverter, NAND or NOR stage, unrolled so that it stays in registers.

use super::device::{self, Bias, Position};
use super::stepper::{Load, MIDDLE, Masks, Outcome, Stepper};
use super::vector::{LaneSet, Vector};
use crate::plan::Stage;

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

impl<V: Vector> Stepper<'_, V> {
    /// Node 0 is the output, and node `j` lies below the first `j` transistors of the stack, so the
    /// equations are tridiagonal. The stack hangs from the supply if `NOR`, else stands on ground.
    #[inline(always)]
    pub(super) fn step_chain<const K: usize, const NOR: bool>(&mut self, stage: &Stage, lanes: LaneSet) -> Outcome<V> {
        let (planes, cubes, inputs) = (&stage.planes[..=K], &stage.cubes[..K - 1], &stage.inputs[..K]);
        let (library, rate, zero) = (&self.plan.library, self.rate, V::splat(0.0));
        let (net, last) = (stage.outputs[0].net, K - 1);

        let mut nodes = [stage.first_unknown as usize; K];
        let mut at = [Position::of(zero); K];
        let mut gates = at;
        let mut residual = [zero; K];
        each!(j < K => {
            nodes[j] += if j == last { planes[K].drain } else { cubes[j].channel.ends[0] } as usize;
            (at[j], residual[j]) = self.predict(nodes[j]);
            gates[j] = self.read(&inputs[planes[j].input as usize]);
        });

        // The parallel transistors share their drain, so their currents and charges are summed.
        let mut parallel = [Bias::zero(); K];
        each!(j < K => {
            parallel[j] = device::plane(&library.planes[planes[j].records as usize], gates[j], at[0]);
        });
        let (mut bank_current, mut bank_charge) = (parallel[0].current, parallel[0].charges[0]);
        each!(j < last => {
            bank_current = bank_current.and(&parallel[j + 1].current);
            bank_charge = bank_charge.and(&parallel[j + 1].charges[0]);
        });
        let foot = device::plane(&library.planes[planes[K].records as usize], gates[last], at[last]);

        let (load_charge, load_capacitance) = self.load_on(net, at[0].level);
        let (mut diagonal, mut upper, mut lower) = ([zero; K], [zero; K], [zero; K]);
        residual[0] = residual[0] + bank_current.value.plus(rate, bank_charge.value + load_charge);
        diagonal[0] = bank_current.slopes[0].plus(rate, bank_charge.slopes[0] + load_capacitance);
        let mut series = [Bias::zero(); K];
        each!(j < last => {
            series[j] = device::cube(&library.cubes[cubes[j].records as usize], gates[j], at[j], at[j + 1]);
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
            (level[j], slope[j]) = (at[j].level + change[j], self.movement(nodes[j], change[j]));
            fastest = fastest.max(slope[j].abs());
            furthest = furthest.max((level[j] - V::splat(MIDDLE)).abs());
        });
        self.check_range(furthest, lanes);
        let moving = lanes & (self.fast_lanes(fastest) | self.creeping_lanes(level[0], slope[0]));
        let masks = Masks::<V>::new(lanes, moving);

        let bank_flow = bank_current.after([change[0]]);
        let mut from_above = zero - bank_flow;
        each!(j < K => {
            let flow = if j == last { foot.current.after([change[j]]) } else { series[j].current.after([change[j], change[j + 1]]) };
            slope[j] = slope[j].only(masks.moving);
            self.commit_node(nodes[j], level[j], slope[j], flow - from_above, masks);
            from_above = flow;
        });
        self.commit_output(nodes[0], net, masks);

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
            let load = Load { charge: beside_charge + stack_charge, capacitance: capacitance + parallel[j].gate_capacitance, miller };
            let input = planes[j].input as usize;
            self.commit_pin(stage.first_pin as usize + input, &inputs[input], gates[j].level, load, masks);
        });
        let supply_current = zero - if NOR { from_above } else { bank_flow };
        self.commit_tap(stage.first_tap as usize, stage.taps[0], supply_current, free_charge, masks);
        Outcome { moving, supply_current }
    }
}
