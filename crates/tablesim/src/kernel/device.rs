//! Evaluates transistors from their records.

use super::vector::Vector;
use crate::plan::SkewLanes;
use crate::records::{CubeRecords, PlaneRecords};
use crate::skew::Skew;
use crate::table::{GRID_POINTS, GROUND, SUPPLY};

/// A voltage, split into the nearest grid point and the rest.
#[derive(Clone, Copy)]
pub(super) struct Position<V> {
    pub level: V,
    point: V,
    offset: V,
}

impl<V: Vector> Position<V> {
    #[inline(always)]
    pub(super) fn of(level: V) -> Self {
        let point = level.nearest(V::splat((GRID_POINTS - 1) as f32));
        Self { level, point, offset: level - point }
    }
}

/// A quantity and its slopes along a transistor's channel terminals.
#[derive(Clone, Copy)]
pub(super) struct Linear<V, const ENDS: usize> {
    pub value: V,
    /// By the drain, then by the source if that is free.
    pub slopes: [V; ENDS],
}

impl<V: Vector, const ENDS: usize> Linear<V, ENDS> {
    /// The value once the terminals have moved by `changes`.
    #[inline(always)]
    pub(super) fn after(&self, changes: [V; ENDS]) -> V {
        self.added_to(self.value, changes)
    }

    /// `sum`, plus what moving the terminals by `changes` adds to the value.
    #[inline(always)]
    pub(super) fn added_to(&self, mut sum: V, changes: [V; ENDS]) -> V {
        for (slope, change) in self.slopes.into_iter().zip(changes) {
            sum = sum.plus(slope, change);
        }
        sum
    }
}

impl<V: Vector, const ENDS: usize> Linear<V, ENDS> {
    #[inline(always)]
    fn scale(&mut self, factor: V) {
        self.value = self.value * factor;
        for slope in &mut self.slopes {
            *slope = *slope * factor;
        }
    }
}

impl<V: Vector> Linear<V, 1> {
    /// The sum of two quantities on the same terminal.
    #[inline(always)]
    pub(super) fn and(&self, other: &Self) -> Self {
        Self { value: self.value + other.value, slopes: [self.slopes[0] + other.slopes[0]] }
    }
}

/// A transistor at one bias, with one free channel terminal or two.
#[derive(Clone, Copy)]
pub(super) struct Bias<V, const ENDS: usize> {
    /// Into the drain.
    pub current: Linear<V, ENDS>,
    /// On the drain, then on the source if that is free.
    pub charges: [Linear<V, ENDS>; ENDS],
    pub gate_charge: Linear<V, ENDS>,
    pub gate_capacitance: V,
}

impl<V: Vector, const ENDS: usize> Bias<V, ENDS> {
    /// A placeholder to fill arrays with.
    #[inline(always)]
    pub(super) fn zero() -> Self {
        let zero = Linear { value: V::splat(0.0), slopes: [V::splat(0.0); ENDS] };
        Self { current: zero, charges: [zero; ENDS], gate_charge: zero, gate_capacitance: zero.value }
    }

    /// The charge on all terminals but those on the bulk's rail, which holds the opposite.
    #[inline(always)]
    pub(super) fn free_charge(&self, changes: [V; ENDS]) -> V {
        let mut sum = self.gate_charge.after(changes);
        for charge in &self.charges {
            sum = sum + charge.after(changes);
        }
        sum
    }
}

/// Where a skewed transistor's gate is looked up, with `across` levels on its channel.
#[inline(always)]
fn skewed_gate<V: Vector>(skew: &SkewLanes, gate: Position<V>, across: V) -> Position<V> {
    Position::of((gate.level + V::load(skew[Skew::SHIFT])).plus(V::load(skew[Skew::SHIFT_BY_DRAIN]), across))
}

/// The slopes leave out that the skew follows the drain. That only steers Newton's step, and is small.
#[inline(always)]
fn skewed<V: Vector, const ENDS: usize>(mut bias: Bias<V, ENDS>, skew: &SkewLanes, across: V) -> Bias<V, ENDS> {
    bias.current.scale(V::load(skew[Skew::GAIN]).plus(V::load(skew[Skew::GAIN_BY_DRAIN]), across));
    for charge in &mut bias.charges {
        charge.scale(V::load(skew[Skew::DIFFUSION_GAIN]));
    }
    bias.gate_charge.scale(V::load(skew[Skew::GATE_GAIN]));
    bias.gate_capacitance = bias.gate_capacitance * V::load(skew[Skew::GATE_GAIN]);
    bias
}

/// A transistor whose source is on its bulk's rail: the supply if `hangs`, else ground.
#[inline(always)]
pub(super) fn plane<V: Vector>(
    records: &PlaneRecords,
    (skew, hangs): (Option<&SkewLanes>, bool),
    gate: Position<V>,
    drain: Position<V>,
) -> Bias<V, 1> {
    let Some(skew) = skew else { return read_plane(records, gate, drain) };
    let across = (drain.level - V::splat(if hangs { SUPPLY } else { GROUND } as f32)).abs();
    skewed(read_plane(records, skewed_gate(skew, gate, across), drain), skew, across)
}

#[inline(always)]
pub(super) fn cube<V: Vector>(
    records: &CubeRecords,
    skew: Option<&SkewLanes>,
    [gate, drain, source]: [Position<V>; 3],
) -> Bias<V, 2> {
    let Some(skew) = skew else { return read_cube(records, gate, drain, source) };
    let across = (drain.level - source.level).abs();
    skewed(read_cube(records, skewed_gate(skew, gate, across), drain, source), skew, across)
}

#[inline(always)]
fn read_plane<V: Vector>(records: &PlaneRecords, gate: Position<V>, drain: Position<V>) -> Bias<V, 1> {
    let place = drain.point.plus(gate.point, V::splat(GRID_POINTS as f32));
    let [[current, i_g, i_d, i_gd], [on_gate, on_drain, gate_slopes, drain_slopes]] = place.fetch(records);
    let (g, d) = (gate.offset, drain.offset);
    let bend = i_d.low_half() * d;
    let secant = i_d.plus(i_gd, g) + bend;
    let (gate_by_drain, drain_by_drain) = (gate_slopes.low_half(), drain_slopes.low_half());
    Bias {
        current: Linear {
            value: current.plus(i_g.plus(i_g.low_half(), g), g).plus(secant, d).settled(),
            slopes: [(secant + bend).settled()],
        },
        charges: [Linear {
            value: on_drain.plus(drain_slopes, g).plus(drain_by_drain, d).settled(),
            slopes: [drain_by_drain],
        }],
        gate_charge: Linear {
            value: on_gate.plus(gate_slopes, g).plus(gate_by_drain, d).settled(),
            slopes: [gate_by_drain],
        },
        gate_capacitance: gate_slopes,
    }
}

#[inline(always)]
fn read_cube<V: Vector>(
    records: &CubeRecords,
    gate: Position<V>,
    drain: Position<V>,
    source: Position<V>,
) -> Bias<V, 2> {
    let points = V::splat(GRID_POINTS as f32);
    let place = source.point.plus(drain.point.plus(gate.point, points), points);
    let [
        [current, i_g, i_d, i_s],
        [on_drain, on_source, by_gate, drain_slopes],
        [on_gate, gate_capacitance, gate_slopes, source_slopes],
    ] = place.fetch(records);
    let (g, d, s) = (gate.offset, drain.offset, source.offset);
    // The curvature is taken to depend on the differences from the source alone.
    let (gs, ds) = (g - s, d - s);
    let (i_gd, gate_bend, drain_bend) = (i_s.low_half(), i_g.low_half() * gs, i_d.low_half() * ds);
    let drain_secant = drain_bend.plus(i_gd, gs);
    let (by_gs, by_ds) = (gate_bend.plus(i_gd, ds) + gate_bend, drain_secant + drain_bend);
    let flat = current.plus(i_g, g).plus(i_d, d).plus(i_s, s);
    Bias {
        current: Linear {
            value: flat.plus(gate_bend, gs).plus(drain_secant, ds).settled(),
            slopes: [(i_d + by_ds).settled(), (i_s - by_gs - by_ds).settled()],
        },
        charges: [
            charge(on_drain.plus(by_gate, g), drain_slopes, [d, s]),
            charge(on_source.plus(by_gate.low_half(), g), source_slopes, [d, s]),
        ],
        gate_charge: charge(on_gate.plus(gate_capacitance, g), gate_slopes, [d, s]),
        gate_capacitance,
    }
}

#[inline(always)]
fn charge<V: Vector>(at_point: V, slopes: V, offsets: [V; 2]) -> Linear<V, 2> {
    let linear = Linear { value: at_point, slopes: [slopes, slopes.low_half()] };
    Linear { value: linear.after(offsets).settled(), ..linear }
}
