//! A step of a stage of any shape.

use super::bound::BoundOutput;
use super::device::{self, Bias, Position};
use super::state::include;
use super::stepper::{Load, MIDDLE, Stepper, get};
use super::vector::{LaneSet, Routine, Vector};
use crate::plan::{Branch, NONE, Stage};

/// A node during a step.
#[derive(Clone, Copy)]
pub(super) struct Unknown<V> {
    pub at: Position<V>,
    pub change: V,
    pub slope: V,
    /// The current that leaves through channels and resistors.
    pub outflow: V,
}

/// An input during a step.
#[derive(Clone, Copy)]
pub(super) struct Gate<V> {
    pub at: Position<V>,
    pub load: Load<V>,
}

/// A supply during a step.
#[derive(Clone, Copy)]
pub(super) struct Tap<V> {
    /// Into it.
    pub current: V,
    pub free_charge: V,
}

/// Room for the largest stage's intermediate results.
pub(super) struct Workspace<V> {
    pub unknowns: Vec<Unknown<V>>,
    pub gates: Vec<Gate<V>>,
    pub taps: Vec<Tap<V>>,
    pub planes: Vec<Bias<V, 1>>,
    pub cubes: Vec<Bias<V, 2>>,
    /// The residuals come first.
    pub slots: Vec<V>,
}

impl<V: Vector> Workspace<V> {
    pub(super) fn new() -> Self {
        Self {
            unknowns: Vec::new(),
            gates: Vec::new(),
            taps: Vec::new(),
            planes: Vec::new(),
            cubes: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// Sums the currents and charges of every element, with the nodes moved by their `change`.
    #[inline(always)]
    pub(super) fn gather(&mut self, stepper: &Stepper<V>, stage: &Stage) {
        let zero = V::splat(0.0);
        self.taps.clear();
        self.taps.resize(stage.taps.len(), Tap { current: zero, free_charge: zero });
        let (unknowns, gates, taps) = (&mut self.unknowns[..], &mut self.gates[..], &mut self.taps[..]);
        for (plane, bias) in stage.planes.iter().zip(&self.planes) {
            let drain = &mut unknowns[plane.drain as usize];
            let current = bias.current.after([drain.change]);
            drain.outflow = drain.outflow + current;
            gates[plane.input as usize].load.add(bias, [drain.change], [drain.slope]);
            if let Some(tap) = taps.get_mut(plane.tap as usize) {
                *tap = Tap {
                    current: tap.current + current,
                    free_charge: tap.free_charge + bias.free_charge([drain.change]),
                };
            }
        }
        for (cube, bias) in stage.cubes.iter().zip(&self.cubes) {
            let [drain, source] = cube.channel.ends;
            let (drain, source) = (&unknowns[drain as usize], &unknowns[source as usize]);
            let changes = [drain.change, source.change];
            gates[cube.input as usize].load.add(bias, changes, [drain.slope, source.slope]);
            flow(unknowns, cube.channel, bias.current.after(changes));
            if let Some(tap) = taps.get_mut(cube.tap as usize) {
                tap.free_charge = tap.free_charge + bias.free_charge(changes);
            }
        }
        for shunt in &stage.shunts {
            let node = &mut unknowns[shunt.node as usize];
            let across = node.at.level - V::splat(shunt.level) + node.change;
            let (conductance, capacitance) = stepper.sum(shunt.sum);
            let current = across * conductance;
            node.outflow = node.outflow + current;
            if let Some(tap) = taps.get_mut(shunt.tap as usize) {
                *tap = Tap { current: tap.current + current, free_charge: tap.free_charge.plus(across, capacitance) };
            }
        }
        for link in &stage.links {
            let [a, b] = link.branch.ends;
            let (a, b) = (&unknowns[a as usize], &unknowns[b as usize]);
            let across = (a.at.level - b.at.level) + (a.change - b.change);
            flow(unknowns, link.branch, across * stepper.sum(link.sum).0);
        }
        for coupling in &stage.couplings {
            let (node, gate) = (&unknowns[coupling.node as usize], &mut gates[coupling.input as usize]);
            let (_, capacitance) = stepper.sum(coupling.sum);
            gate.load = Load {
                charge: gate.load.charge.plus(capacitance, gate.at.level - node.at.level - node.change),
                capacitance: gate.load.capacitance + capacitance,
                miller: gate.load.miller.minus(capacitance, node.slope),
            };
        }
    }
}

impl<V: Vector> Load<V> {
    #[inline(always)]
    fn add<const ENDS: usize>(&mut self, bias: &Bias<V, ENDS>, changes: [V; ENDS], slopes: [V; ENDS]) {
        self.charge = self.charge + bias.gate_charge.after(changes);
        self.capacitance = self.capacitance + bias.gate_capacitance;
        self.miller = bias.gate_charge.added_to(self.miller, slopes);
    }
}

#[inline(always)]
fn flow<V: Vector>(unknowns: &mut [Unknown<V>], branch: Branch, current: V) {
    let from = &mut unknowns[branch.ends[0] as usize].outflow;
    *from = *from + current;
    let to = &mut unknowns[branch.ends[1] as usize].outflow;
    *to = *to - current;
}

#[inline(always)]
fn add<V: Vector>(slots: &mut [V], slot: u32, amount: V) {
    let slot = &mut slots[slot as usize];
    *slot = *slot + amount;
}

/// Steps the stage with this number, whose outputs come first in the list.
pub(super) struct GeneralStep<'a, V>(
    pub &'a Stepper<'a, V>,
    pub usize,
    pub &'a [BoundOutput<'a>],
    pub &'a mut Workspace<V>,
);

impl<V: Vector> Routine<V> for GeneralStep<'_, V> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        self.0.step_general(self.1, self.2, self.3);
    }
}

impl<V: Vector> Stepper<'_, V> {
    /// Evaluates every element at the extrapolated voltages, and fills the slots with the residuals
    /// and their slopes.
    #[inline(always)]
    pub(super) fn linearise(&self, stage: &Stage, work: &mut Workspace<V>) {
        let (rate, zero) = (self.rate, V::splat(0.0));
        let diagonal = stage.unknowns;
        work.slots.clear();
        work.slots.resize(stage.slots as usize, zero);
        let slots = &mut work.slots[..];
        work.unknowns.clear();
        for (node, residual) in self.nodes[stage.nodes()].iter().zip(&mut *slots) {
            let at = Position::of(get::<V>(&node.level) + get(&node.slope));
            *residual = self.history(node);
            work.unknowns.push(Unknown { at, change: zero, slope: zero, outflow: zero });
        }
        work.gates.clear();
        for input in &stage.inputs {
            work.gates.push(Gate {
                at: Position::of(get(self.nets[input.net as usize].seen_by(input))),
                load: Load { charge: zero, capacitance: zero, miller: zero },
            });
        }
        let (unknowns, gates, skews) = (&work.unknowns[..], &work.gates[..], &self.state.overlay.skews);

        work.planes.clear();
        for plane in &stage.planes {
            let (gate, drain) = (gates[plane.input as usize].at, unknowns[plane.drain as usize].at);
            let bias @ Bias { current, charges: [charge], .. } = device::plane(
                &self.planes[plane.records as usize],
                (skews.get(plane.skew as usize), plane.tap != NONE),
                gate,
                drain,
            );
            add(slots, plane.drain, current.value.plus(rate, charge.value));
            add(slots, diagonal + plane.drain, current.slopes[0].plus(rate, charge.slopes[0]));
            work.planes.push(bias);
        }
        work.cubes.clear();
        for cube in &stage.cubes {
            let Branch { ends: [d, s], slots: [upper, lower] } = cube.channel;
            let records = &self.cubes[cube.records as usize];
            let bias = device::cube(
                records,
                skews.get(cube.skew as usize),
                [gates[cube.input as usize].at, unknowns[d as usize].at, unknowns[s as usize].at],
            );
            let Bias { current, charges: [drain, source], .. } = bias;
            add(slots, d, current.value.plus(rate, drain.value));
            add(slots, s, rate * source.value - current.value);
            add(slots, diagonal + d, current.slopes[0].plus(rate, drain.slopes[0]));
            add(slots, upper, current.slopes[1].plus(rate, drain.slopes[1]));
            add(slots, lower, rate * source.slopes[0] - current.slopes[0]);
            add(slots, diagonal + s, rate * source.slopes[1] - current.slopes[1]);
            work.cubes.push(bias);
        }
        for output in &stage.outputs {
            let (charge, capacitance) =
                self.load_on(&self.nets[output.net as usize], unknowns[output.node as usize].at.level);
            add(slots, output.node, rate * charge);
            add(slots, diagonal + output.node, rate * capacitance);
        }
        for shunt in &stage.shunts {
            let (conductance, capacitance) = self.sum(shunt.sum);
            let admittance = conductance.plus(rate, capacitance);
            add(slots, shunt.node, admittance * (unknowns[shunt.node as usize].at.level - V::splat(shunt.level)));
            add(slots, diagonal + shunt.node, admittance);
        }
        for link in &stage.links {
            let Branch { ends: [a, b], slots: [upper, lower] } = link.branch;
            let (conductance, capacitance) = self.sum(link.sum);
            let admittance = conductance.plus(rate, capacitance);
            let current = admittance * (unknowns[a as usize].at.level - unknowns[b as usize].at.level);
            add(slots, a, current);
            add(slots, b, zero - current);
            add(slots, diagonal + a, admittance);
            add(slots, diagonal + b, admittance);
            add(slots, upper, zero - admittance);
            add(slots, lower, zero - admittance);
        }
        for coupling in &stage.couplings {
            let admittance = rate * self.sum(coupling.sum).1;
            let across = unknowns[coupling.node as usize].at.level - gates[coupling.input as usize].at.level;
            add(slots, coupling.node, admittance * across);
            add(slots, diagonal + coupling.node, admittance);
        }
    }

    #[inline(always)]
    fn step_general(&self, index: usize, outputs: &[BoundOutput], work: &mut Workspace<V>) {
        let (stage, stepped) = (&self.plan.stages[index], V::mask(self.take_awake(index)));
        self.linearise(stage, work);
        let slots = &mut work.slots[..];
        for update in &stage.elimination {
            let factor = slots[update.left as usize] / slots[update.pivot as usize];
            slots[update.target as usize] = slots[update.target as usize].minus(factor, slots[update.right as usize]);
        }

        let (nodes, zero) = (&self.nodes[stage.nodes()], V::splat(0.0));
        let (mut fastest, mut furthest) = (zero, zero);
        let (residuals, diagonal) = slots.split_at(nodes.len());
        for (((node, unknown), &residual), &diagonal) in
            nodes.iter().zip(&mut work.unknowns).zip(residuals).zip(diagonal)
        {
            unknown.change = (zero - residual / diagonal).only(stepped);
            unknown.slope = unknown.change + get(&node.slope);
            fastest = fastest.max(unknown.slope.abs());
            furthest = furthest.max((unknown.at.level + unknown.change - V::splat(MIDDLE)).abs());
        }

        work.gather(self, stage);
        // A stage that feeds nothing has no output to tell when its load is charged.
        let (mut charging, mut off_rail) = (zero, V::mask(if stage.outputs.is_empty() { LaneSet::MAX } else { 0 }));
        for unknown in &work.unknowns {
            charging = charging + unknown.outflow.abs();
        }
        for output in &stage.outputs {
            let unknown = &work.unknowns[output.node as usize];
            off_rail = off_rail.or(self.off_rail(unknown.at.level + unknown.change));
        }
        let moving = self.fast_lanes(fastest).or(self.busy_lanes(charging, stage.per_drive, off_rail)).only(stepped);

        for (node, unknown) in nodes.iter().zip(&work.unknowns) {
            let level = unknown.at.level + unknown.change;
            self.commit_node(node, level, unknown.slope.only(moving), unknown.outflow.only(stepped), moving);
        }
        for (output, bound) in stage.outputs.iter().zip(outputs) {
            let node = &nodes[output.node as usize];
            self.commit_output([get(&node.level), get(&node.slope)], bound, stepped);
        }
        for ((pin, input), gate) in self.pins[stage.first_pin as usize..].iter().zip(&stage.inputs).zip(&work.gates) {
            let load = Load { miller: gate.load.miller.only(moving), ..gate.load };
            let disturbed =
                self.commit_pin(pin, &self.nets[input.net as usize], gate.at.level, load, input.lookahead, stepped);
            include(&self.awake[input.driver as usize], disturbed);
        }
        let mut supply_current = zero;
        for ((held, &meter), tap) in self.state.taps[stage.first_tap as usize..].iter().zip(&stage.taps).zip(&work.taps)
        {
            self.commit_tap(held, &self.state.meters[meter as usize], tap.current, tap.free_charge, stepped);
            supply_current = supply_current + tap.current;
        }
        self.conclude(index, moving, furthest);
        if self.is_closing {
            self.require_rest(index, stepped.lane_set(), supply_current.abs() - charging);
        }
    }
}
