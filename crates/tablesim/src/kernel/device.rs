//! Evaluates transistors from their records.

use std::cell::Cell;

use super::vector::{Places, Vector};
use crate::plan::SkewLanes;
use crate::records::{CubeRecords, PlaneRecords};
use crate::skew::Skew;
use crate::table::{GRID_POINTS, GROUND, SUPPLY};

/// A voltage, split into the nearest grid point and the rest.
#[derive(Clone, Copy)]
pub(super) struct Position<V> {
    pub level: V,
    point: V,
    pub offset: V,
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
pub(super) fn skewed_gate<V: Vector>(skew: &SkewLanes, gate: V, across: V) -> Position<V> {
    Position::of((gate + V::load(skew[Skew::SHIFT])).plus(V::load(skew[Skew::SHIFT_BY_DRAIN]), across))
}

/// The slopes leave out that the skew follows the drain. That only steers Newton's step, and is small.
#[inline(always)]
pub(super) fn skewed<V: Vector, const ENDS: usize>(
    mut bias: Bias<V, ENDS>,
    skew: &SkewLanes,
    across: V,
) -> Bias<V, ENDS> {
    bias.current.scale(V::load(skew[Skew::GAIN]).plus(V::load(skew[Skew::GAIN_BY_DRAIN]), across));
    for charge in &mut bias.charges {
        charge.scale(V::load(skew[Skew::DIFFUSION_GAIN]));
    }
    bias.gate_charge.scale(V::load(skew[Skew::GATE_GAIN]));
    bias.gate_capacitance = bias.gate_capacitance * V::load(skew[Skew::GATE_GAIN]);
    bias
}

/// How far a level is from the supply if `hangs`, else from ground.
#[inline(always)]
pub(super) fn from_rail<V: Vector>(level: V, hangs: bool) -> V {
    (level - V::splat(if hangs { SUPPLY } else { GROUND } as f32)).abs()
}

/// A transistor whose source is on its bulk's rail: the supply if `hangs`, else ground.
#[inline(always)]
pub(super) fn plane<V: Vector>(
    records: &PlaneRecords,
    (skew, hangs): (Option<&SkewLanes>, bool),
    gate: Position<V>,
    drain: Position<V>,
) -> Bias<V, 1> {
    let Some(skew) = skew else {
        return read_plane(records, &Cell::new(plane_places(gate, drain)), [gate.offset, drain.offset]);
    };
    let across = from_rail(drain.level, hangs);
    let gate = skewed_gate(skew, gate.level, across);
    skewed(read_plane(records, &Cell::new(plane_places(gate, drain)), [gate.offset, drain.offset]), skew, across)
}

#[inline(always)]
pub(super) fn cube<V: Vector>(
    records: &CubeRecords,
    skew: Option<&SkewLanes>,
    [gate, drain, source]: [Position<V>; 3],
) -> Bias<V, 2> {
    let Some(skew) = skew else {
        let places = Cell::new(cube_places([gate, drain, source]));
        return read_cube(records, &places, [gate.offset, drain.offset, source.offset]);
    };
    let across = (drain.level - source.level).abs();
    let gate = skewed_gate(skew, gate.level, across);
    let places = Cell::new(cube_places([gate, drain, source]));
    skewed(read_cube(records, &places, [gate.offset, drain.offset, source.offset]), skew, across)
}

#[inline(always)]
pub(super) fn plane_places<V: Vector>(gate: Position<V>, drain: Position<V>) -> Places<PlaneRecords> {
    drain.point.plus(gate.point, V::splat(GRID_POINTS as f32)).places()
}

#[inline(always)]
pub(super) fn cube_places<V: Vector>([gate, drain, source]: [Position<V>; 3]) -> Places<CubeRecords> {
    let points = V::splat(GRID_POINTS as f32);
    source.point.plus(drain.point.plus(gate.point, points), points).places()
}

/// `g` and `d` are the offsets of the gate and the drain from the records at `places`.
#[inline(always)]
pub(super) fn read_plane<V: Vector>(
    records: &PlaneRecords,
    places: &Cell<Places<PlaneRecords>>,
    [g, d]: [V; 2],
) -> Bias<V, 1> {
    let [[current, i_g, i_d, i_gd], [on_gate, on_drain, gate_slopes, drain_slopes]] = V::fetch(places, records);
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
pub(super) fn read_cube<V: Vector>(
    records: &CubeRecords,
    places: &Cell<Places<CubeRecords>>,
    [g, d, s]: [V; 3],
) -> Bias<V, 2> {
    let [
        [current, i_g, i_d, i_s],
        [on_drain, on_source, by_gate, drain_slopes],
        [on_gate, gate_capacitance, gate_slopes, source_slopes],
    ] = V::fetch(places, records);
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
