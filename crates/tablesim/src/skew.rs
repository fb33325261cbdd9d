//! A transistor that differs from its table, without a table of its own.
//!
//! Its gate voltage is moved before the lookup, and its current and charges are scaled after it. That
//! is nearly exact for threshold and width. Length also changes how the drain lowers the threshold and
//! how soon the carriers saturate, so both the move and the scale may follow the drain's voltage.

use std::array::from_fn;

use tailspice_netgen::Polarity;

use crate::table::{DeviceTable, GRID_POINTS, GROUND, SUPPLY, SWING};

/// How one transistor differs from its table. The default is not at all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Skew(pub(crate) [f32; Self::FIELDS]);

/// How one copy of a network differs from it. An empty list leaves those elements as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variant {
    /// For each transistor.
    pub transistors: Vec<Skew>,
    /// A factor on each resistance.
    pub resistors: Vec<f32>,
    /// A factor on each capacitance.
    pub capacitors: Vec<f32>,
}

/// What a simulator measures on a transistor for [`Skew::fit`]. SI units.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Response {
    /// The magnitude of the drain current at each of [`Response::biases`].
    pub currents: Vec<f64>,
    /// The magnitude of the change of the gate's charge, from off with the whole supply across the
    /// channel to on with none.
    pub gate_charge: f64,
    /// Likewise the drain's.
    pub drain_charge: f64,
}

impl Response {
    /// Its steps in one supply voltage.
    pub const STEPS: usize = 10;
    /// The steps by which the source is lifted from its rail: not at all, and as in a stack.
    pub const SOURCES: [usize; 2] = [0, 2];

    /// The gate, drain and source, in steps from the bulk's rail towards the other. The gate runs fastest.
    pub fn biases() -> impl Iterator<Item = [usize; 3]> {
        let plane =
            |source| (0..=Self::STEPS).flat_map(move |drain| (0..=Self::STEPS).map(move |gate| [gate, drain, source]));
        Self::SOURCES.into_iter().flat_map(plane)
    }
}

impl Skew {
    pub(crate) const FIELDS: usize = 6;
    /// Levels added to the gate, and more for each level across the channel.
    pub(crate) const SHIFT: usize = 0;
    pub(crate) const SHIFT_BY_DRAIN: usize = 1;
    /// The current's gain over one, and more for each level across the channel.
    pub(crate) const GAIN: usize = 2;
    pub(crate) const GAIN_BY_DRAIN: usize = 3;
    /// The charges' gains over one.
    pub(crate) const GATE_GAIN: usize = 4;
    pub(crate) const DIFFUSION_GAIN: usize = 5;

    /// The skew that turns the transistor of `table`, which gave `nominal`, into the one that gave `varied`.
    pub fn fit(table: &DeviceTable, polarity: Polarity, nominal: &Response, varied: &Response) -> Self {
        const ROUNDS: usize = 12;
        let model = Model { table, polarity };
        let on_current = f64::from(table.drive(polarity).on_current);
        let measured = Response::biases().zip(nominal.currents.iter().zip(&varied.currents));
        let targets: Vec<([usize; 3], f64)> = measured
            .filter(|([_, drain, source], _)| drain > source)
            .map(|(bias, (nominal, varied))| (bias, model.current(&[0.0; 4], bias) + 1e3 * (varied - nominal)))
            .collect();
        let mut fields = [0.0; 4];
        // Gauss-Newton. Small currents count for more than their size, as they decide when an edge starts.
        for _ in 0..ROUNDS {
            let mut equations = [[0.0; 5]; 4];
            for &(bias, target) in &targets {
                let (found, weight) = (model.current(&fields, bias), (target.abs() + 0.3 * on_current).powi(-2));
                let nudged = |field: usize| from_fn(|k| fields[k] + if k == field { 1e-4 } else { 0.0 });
                let row: [f64; 5] =
                    from_fn(|k| if k == 4 { target - found } else { (model.current(&nudged(k), bias) - found) / 1e-4 });
                for (equation, slope) in equations.iter_mut().zip(row) {
                    equation.iter_mut().zip(row).for_each(|(sum, other)| *sum += weight * slope * other);
                }
            }
            let change = solve(equations);
            fields = from_fn(|k| fields[k] + change[k]);
        }
        let gain = |terminal: usize, nominal: f64, varied: f64| {
            varied / nominal * model.swing(&[0.0; 4], terminal) / model.swing(&fields, terminal) - 1.0
        };
        let [shift, shift_by_drain, current, current_by_drain] = fields;
        let gate = gain(1, nominal.gate_charge, varied.gate_charge);
        let diffusion = gain(2, nominal.drain_charge, varied.drain_charge);
        Self([shift, shift_by_drain, current, current_by_drain, gate, diffusion].map(|field| field as f32))
    }

    /// Whether every part of it is a number.
    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|field| field.is_finite())
    }

    /// The skew this `share` of the way to `other`.
    #[must_use]
    #[inline]
    pub fn towards(self, other: Self, share: f32) -> Self {
        Self(from_fn(|k| self.0[k] + share * (other.0[k] - self.0[k])))
    }

    /// Both skews at once.
    #[must_use]
    #[inline]
    pub fn and(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        let mut both: [f32; Self::FIELDS] = from_fn(|k| a[k] + b[k]);
        for gain in [Self::GAIN, Self::GATE_GAIN, Self::DIFFUSION_GAIN] {
            both[gain] += a[gain] * b[gain];
        }
        both[Self::GAIN_BY_DRAIN] += a[Self::GAIN] * b[Self::GAIN_BY_DRAIN] + b[Self::GAIN] * a[Self::GAIN_BY_DRAIN];
        Self(both)
    }
}

/// A table as the kernel would read it under the first four fields of a skew.
struct Model<'a> {
    table: &'a DeviceTable,
    polarity: Polarity,
}

impl Model<'_> {
    /// One of the table's four quantities, by a cubic through the four nearest gate voltages.
    fn read(&self, fields: &[f64; 4], bias: [usize; 3], quantity: usize) -> (f64, f64) {
        let level = |steps: usize| {
            let levels = steps * SWING as usize / Response::STEPS;
            if self.polarity == Polarity::N { GROUND + levels } else { SUPPLY - levels }
        };
        let [gate, drain, source] = bias.map(level);
        let across = drain.abs_diff(source) as f64;
        let gate = gate as f64 + fields[Skew::SHIFT] + fields[Skew::SHIFT_BY_DRAIN] * across;
        let below = (gate.floor() as usize).clamp(1, GRID_POINTS - 3);
        let [a, b, c, d] = from_fn(|k| f64::from(self.table.at(below + k - 1, drain, source)[quantity]));
        let t = gate - below as f64;
        (
            b + t * (c - b) + t * (t - 1.0) * ((2.0 - t) * (a - 2.0 * b + c) + (1.0 + t) * (b - 2.0 * c + d)) / 6.0,
            across,
        )
    }

    fn current(&self, fields: &[f64; 4], bias: [usize; 3]) -> f64 {
        let (current, across) = self.read(fields, bias, 0);
        let sign = if self.polarity == Polarity::N { 1.0 } else { -1.0 };
        sign * current * (1.0 + fields[Skew::GAIN] + fields[Skew::GAIN_BY_DRAIN] * across)
    }

    fn swing(&self, fields: &[f64; 4], terminal: usize) -> f64 {
        self.read(fields, [Response::STEPS, 0, 0], terminal).0 - self.read(fields, [0, Response::STEPS, 0], terminal).0
    }
}

/// Normal equations are positive definite, so they need no pivoting.
fn solve(mut equations: [[f64; 5]; 4]) -> [f64; 4] {
    for pivot in 0..4 {
        let row = equations[pivot];
        for (_, other) in equations.iter_mut().enumerate().filter(|(place, _)| *place != pivot) {
            let factor = other[pivot] / row[pivot];
            *other = from_fn(|k| other[k] - factor * row[k]);
        }
    }
    from_fn(|k| equations[k][4] / equations[k][k])
}
