//! Device tables repacked so that one lookup reads one short run of memory.
//!
//! A record is a Taylor expansion about one grid point: second order for the current, first for
//! the charges. Rails are grid points, so a circuit at rest sees exact values. Slopes only ever
//! multiply half a level, so 16 bits each are enough and two share a word.

use std::ops::Range;

use tailspice_netgen::Polarity;

use crate::table::{DeviceTable, GRID_POINTS, GROUND, SUPPLY};

/// Four words of a record: what one vector load reads.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub(crate) struct Quad(pub [f32; 4]);

/// The record of a transistor whose source is on its bulk's rail. No record lies across two cache lines.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct PlaneRecord([Quad; 2]);

/// The record of any other transistor.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct CubeRecord([Quad; 3]);

/// What one lookup reads.
pub(crate) trait Record<const QUADS: usize> {
    fn quads(&self) -> &[Quad; QUADS];
}

impl Record<2> for PlaneRecord {
    #[inline(always)]
    fn quads(&self) -> &[Quad; 2] {
        &self.0
    }
}

impl Record<3> for CubeRecord {
    #[inline(always)]
    fn quads(&self) -> &[Quad; 3] {
        &self.0
    }
}

const CURRENT: usize = 0;
const GATE: usize = 1;
const DRAIN: usize = 2;
const SOURCE: usize = 3;

/// Records indexed `[gate][drain]`.
pub(crate) type PlaneRecords = [PlaneRecord; GRID_POINTS * GRID_POINTS];
/// Records indexed `[gate][drain][source]`.
pub(crate) type CubeRecords = [CubeRecord; GRID_POINTS * GRID_POINTS * GRID_POINTS];

/// A table as the circuit uses it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub table: &'a DeviceTable,
    pub polarity: Polarity,
    /// How many such transistors are in parallel.
    pub count: f32,
    /// Whether drain and source change places.
    pub reversed: bool,
}

impl View<'_> {
    fn rail(&self) -> usize {
        if self.polarity == Polarity::N { GROUND } else { SUPPLY }
    }

    /// The current leaves out what would leak with the gate off. That is counted apart for the whole
    /// cycle, and would be counted again while a stage is awake.
    fn at(&self, [gate, drain, source]: [usize; 3]) -> [f32; 4] {
        let (drain, source) = if self.reversed { (source, drain) } else { (drain, source) };
        let [current, on_gate, on_drain, on_source] = self.table.at(gate, drain, source);
        let leakage = self.table.at(self.rail(), drain.clamp(GROUND, SUPPLY), source.clamp(GROUND, SUPPLY))[CURRENT];
        let values = match self.reversed {
            true => [leakage - current, on_gate, on_source, on_drain],
            false => [current - leakage, on_gate, on_drain, on_source],
        };
        values.map(|value| value * self.count)
    }

    /// The records with the source on the bulk's rail.
    pub(crate) fn plane(self) -> impl Iterator<Item = PlaneRecord> {
        let grid = Grid::of(self, self.rail()..self.rail() + 1);
        (0..grid.values.len()).map(move |index| {
            let value = grid.values[index];
            let [(g, gg), (d, dd)] = [grid.along(index, 0), grid.along(index, 1)];
            PlaneRecord([
                Quad([value[CURRENT], pair(g[CURRENT], gg), pair(d[CURRENT], dd), grid.twist(index)]),
                Quad([value[GATE], value[DRAIN], pair(g[GATE], d[GATE]), pair(g[DRAIN], d[DRAIN])]),
            ])
        })
    }

    /// The records with all three terminals free.
    pub(crate) fn cube(self) -> impl Iterator<Item = CubeRecord> {
        let grid = Grid::of(self, 0..GRID_POINTS);
        (0..grid.values.len()).map(move |index| {
            let value = grid.values[index];
            let [(g, gg), (d, dd), (s, _)] = [grid.along(index, 0), grid.along(index, 1), grid.along(index, 2)];
            CubeRecord([
                Quad([value[CURRENT], pair(g[CURRENT], gg), pair(d[CURRENT], dd), pair(s[CURRENT], grid.twist(index))]),
                Quad([value[DRAIN], value[SOURCE], pair(g[DRAIN], g[SOURCE]), pair(d[DRAIN], s[DRAIN])]),
                Quad([value[GATE], g[GATE], pair(d[GATE], s[GATE]), pair(d[SOURCE], s[SOURCE])]),
            ])
        })
    }
}

/// A view's values at every gate and drain level, and at some source levels.
struct Grid {
    values: Vec<[f32; 4]>,
    /// From one gate, drain or source level to the next.
    strides: [usize; 3],
}

impl Grid {
    fn of(view: View, sources: Range<usize>) -> Self {
        let mut values = Vec::with_capacity(GRID_POINTS.pow(2) * sources.len());
        for index in 0..GRID_POINTS.pow(2) {
            values.extend(sources.clone().map(|source| view.at([index / GRID_POINTS, index % GRID_POINTS, source])));
        }
        Self { values, strides: [GRID_POINTS * sources.len(), sources.len(), 1] }
    }

    fn level(&self, index: usize, axis: usize) -> usize {
        index / self.strides[axis] % GRID_POINTS
    }

    /// The slopes, and half the current's curvature, of the parabolas through a point and the two edges of
    /// its cell. The edges come from cubic interpolation, so neighbouring cells meet.
    #[inline(always)]
    fn along(&self, index: usize, axis: usize) -> ([f32; 4], f32) {
        let (level, stride) = (self.level(index, axis), self.strides[axis]);
        let (slope, bend) = match level.min(GRID_POINTS - 1 - level) {
            // Straight at the rim, so that an overshoot beyond the table is extrapolated safely.
            0 => ([0.0, -1.0, 1.0, 0.0], [0.0; 4]),
            1 => ([0.0, -0.5, 0.5, 0.0], [0.0, 0.5, 0.5, 0.0]),
            _ => ([0.0625, -0.625, 0.625, -0.0625], [-0.125, 1.0, 1.0, -0.125]),
        };
        let (mut slopes, mut curvature) = ([0.0; 4], 0.0);
        for (neighbour, by) in [-2, -1, 1, 2].into_iter().enumerate() {
            let moved = level.saturating_add_signed(by).min(GRID_POINTS - 1);
            let (here, there) = (self.values[index], self.values[index + moved * stride - level * stride]);
            for quantity in 0..4 {
                slopes[quantity] += slope[neighbour] * (there[quantity] - here[quantity]);
            }
            curvature += bend[neighbour] * (there[CURRENT] - here[CURRENT]);
        }
        (slopes, curvature)
    }

    /// How the current's slope along the drain changes with the gate.
    fn twist(&self, index: usize) -> f32 {
        let inside = 1..GRID_POINTS - 1;
        if !inside.contains(&self.level(index, 0)) || !inside.contains(&self.level(index, 1)) {
            return 0.0;
        }
        (self.along(index + self.strides[0], 1).0[CURRENT] - self.along(index - self.strides[0], 1).0[CURRENT]) / 2.0
    }
}

/// Packs two numbers so that the word itself reads as `high`, and shifted left by 16 bits as `low`.
fn pair(high: f32, low: f32) -> f32 {
    let low = (low.to_bits() + 0x8000) >> 16;
    let sign = high.to_bits() & 0x8000_0000;
    // Keeps the word clear of the subnormal numbers, which are slow on some processors.
    let size = high.abs().max(1e-20).to_bits();
    f32::from_bits(sign | ((size + 0x8000 - low) & 0xffff_0000) | low)
}

#[cfg(test)]
mod tests {
    use super::pair;

    #[test]
    fn a_pair_keeps_both_numbers_to_eight_bits() {
        for (high, low) in [(1.0, -1.0), (-3.7e-4, 0.21), (0.123, 0.0), (0.0, 7.7e-9), (255.9, -255.9)] {
            let word = pair(high, low);
            assert!((word - high).abs() <= high.abs() / 256.0 + 1e-19, "{high}: {word}");
            let shifted = f32::from_bits(word.to_bits() << 16);
            assert!((shifted - low).abs() <= low.abs() / 256.0, "{low}: {shifted}");
        }
    }
}
