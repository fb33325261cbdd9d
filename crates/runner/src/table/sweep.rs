//! Measures one transistor over the whole grid in one or two ngspice analyses.
//!
//! Only an AC analysis gives the capacitances at the terminals of any model or wrapper. Sources that
//! depend on `hertz` make ngspice solve a new operating point at each frequency, so a sweep in
//! steps of 1 Hz serves as a counter, which they decode into the three terminal voltages.
//!
//! The drain and source are swept by diagonals: on diagonal `k` the drain is `k` grid points above the
//! source, wrapping round. The second half of the diagonals mirrors the first, so a transistor that
//! turns out to be symmetric needs no second analysis.

use std::f64::consts::TAU;
use std::ops::Range;
use std::time::Duration;

use tailspice_netgen::{Device, Polarity, Technology};
use tailspice_tablesim::{DeviceSweep, DeviceTable, GRID_POINTS as N, grid_volts};

use crate::ngspice::{Job, Pool, Step};

/// An analysis takes about a second.
const TIMEOUT: Duration = Duration::from_secs(300);
/// Low enough for the transistor to be quasi-static.
const FIRST_HERTZ: f64 = 1e6;
/// A layer for each gate voltage with the gate shaken, then one for the drain and one for the source.
const LAYERS: usize = N + 2;
/// The last two of these mirror each other, which shows whether the rest would.
const FIRST_DIAGONALS: Range<usize> = 0..N / 2 + 2;
/// How closely, as a share of the largest value, mirrored points of a symmetric transistor agree.
const SYMMETRY: f64 = 1e-4;
const VECTORS: [&str; 5] = ["channel", "vg#branch", "vd#branch", "vs#branch", "bias"];

/// The channel current, then the capacitance of the gate, drain and source to the shaken terminal.
type Reading = [f64; 4];

/// A layer, and the grid points of the drain and source.
type Point = [usize; 3];

/// The measurement of one device.
pub(super) struct Sweep<'a> {
    pub technology: &'a Technology,
    pub device: &'a Device,
}

impl Sweep<'_> {
    /// Text that holds all that the table depends on.
    pub(super) fn description(&self) -> String {
        self.job(&FIRST_DIAGONALS).deck
    }

    /// The table, or why there is none.
    pub(super) async fn run(&self, pool: &Pool) -> Result<DeviceTable, String> {
        let mut readings = vec![[0.0; 4]; LAYERS * N * N];
        self.measure(pool, FIRST_DIAGONALS, &mut readings).await?;
        let rest = FIRST_DIAGONALS.end..N;
        if is_symmetric(&readings) {
            points(rest).for_each(|point| readings[place(point)] = mirrored(&readings, point));
        } else {
            self.measure(pool, rest, &mut readings).await?;
        }
        let capacitances = |layers: Range<usize>| {
            readings[layers.start * N * N..layers.end * N * N].iter().map(|&[_, g, d, s]| [g, d, s]).collect()
        };
        let sweep = DeviceSweep {
            current: readings[..N * N * N].iter().map(|reading| reading[0]).collect(),
            by_gate: capacitances(0..N),
            by_drain: capacitances(N..N + 1),
            by_source: capacitances(N + 1..LAYERS),
        };
        DeviceTable::from_sweep(&sweep, self.device.polarity, self.technology.vdd)
            .ok_or_else(|| "the model gave a value that is not a number".to_owned())
    }

    async fn measure(&self, pool: &Pool, diagonals: Range<usize>, readings: &mut [Reading]) -> Result<(), String> {
        let vectors = pool.run(TIMEOUT, || self.job(&diagonals)).await.map_err(|failure| failure.to_string())?;
        if vectors.len() != VECTORS.len()
            || vectors.iter().any(|vector| vector.len() != 2 * LAYERS * diagonals.len() * N)
        {
            return Err("the sweep is incomplete".to_owned());
        }
        for (count, point @ [layer, drain, source]) in points(diagonals).enumerate() {
            let gate = if layer < N { layer } else { DeviceSweep::off_gate(self.device.polarity) };
            let [g, d, s] = [gate, drain, source].map(|index| grid_volts(index, self.technology.vdd));
            if (vectors[4][2 * count] - (g + 2.0 * d + 4.0 * s)).abs() > 1e-4 * self.technology.vdd {
                return Err("this ngspice did not apply the voltages that the sweep asks for".to_owned());
            }
            let capacitance = |vector: usize| vectors[vector][2 * count + 1] / (TAU * (FIRST_HERTZ + count as f64));
            readings[place(point)] = [vectors[0][2 * count], capacitance(1), capacitance(2), capacitance(3)];
        }
        Ok(())
    }

    /// Visits [`points`] in order.
    fn job(&self, diagonals: &Range<usize>) -> Job {
        let Self { technology, device } = *self;
        let [lowest, next] = [0, 1].map(|index| grid_volts(index, technology.vdd));
        let volts = |index: &str| format!("({index})*{:e}+({lowest:e})", next - lowest);
        // ngspice first solves an operating point at 0 Hz, which must be a sane one too.
        let count = format!("max(hertz-{},0.5)", FIRST_HERTZ - 0.5);
        let (layer, row) = (format!("floor({count}/{})", diagonals.len() * N), format!("floor({count}/{N})"));
        let gate = volts(&format!("({layer}<{N})?{layer}:{}", DeviceSweep::off_gate(device.polarity)));
        let source = volts(&format!("floor({count})-{N}*{row}"));
        // The source's point plus the diagonal, but for whole turns.
        let sum = format!("({count}+{row}-{}*{layer}+{})", diagonals.len(), diagonals.start);
        let drain = volts(&format!("floor({sum})-{N}*floor({sum}/{N})"));
        let bulk = if device.polarity == Polarity::P { technology.vdd } else { 0.0 };
        // Multiplying by the unit signal carries a value of the operating point into the AC results.
        let deck = format!(
            "device table\n{}{}\n\
             vunit unit 0 dc 0 ac 1\n\
             bg g0 0 v={gate}+({layer}<{N})*v(unit)\n\
             bd d0 0 v={drain}+({layer}=={N})*v(unit)\n\
             bs s0 0 v={source}+({layer}>{N})*v(unit)\n\
             vg g0 g 0\nvd d0 d 0\nvs s0 s 0\nvb b 0 {bulk}\n\
             bchannel channel 0 v=v(unit)*(i(vd)-i(vs))/2\n\
             bbias bias 0 v=v(unit)*(v(g)+2*v(d)+4*v(s))\n\
             .save {}\n",
            technology.preamble(std::slice::from_ref(device)),
            device.element(0, ["d", "g", "s", "b"]),
            VECTORS.join(" "),
        );
        let points = LAYERS * diagonals.len() * N;
        let analysis = Step::Command(format!("ac lin {points} {FIRST_HERTZ} {}", FIRST_HERTZ + (points - 1) as f64));
        Job { deck, steps: [analysis].into_iter().chain(VECTORS.map(|name| Step::Fetch(name.to_owned()))).collect() }
    }
}

fn points(diagonals: Range<usize>) -> impl Iterator<Item = Point> {
    let rows = (0..LAYERS).flat_map(move |layer| diagonals.clone().map(move |diagonal| (layer, diagonal)));
    rows.flat_map(|(layer, diagonal)| (0..N).map(move |source| [layer, (source + diagonal) % N, source]))
}

fn place([layer, drain, source]: Point) -> usize {
    (layer * N + drain) * N + source
}

/// What a symmetric transistor would read at a point, from the one with drain and source exchanged.
fn mirrored(readings: &[Reading], [layer, drain, source]: Point) -> Reading {
    let layer = if layer < N { layer } else { 2 * N + 1 - layer };
    let [current, on_gate, on_drain, on_source] = readings[place([layer, source, drain])];
    [-current, on_gate, on_source, on_drain]
}

fn is_symmetric(readings: &[Reading]) -> bool {
    let last = || points(FIRST_DIAGONALS.end - 1..FIRST_DIAGONALS.end);
    // Beyond the rails a junction may conduct, and its current would hide the channel's.
    let between_rails = |point: &Point| point[1..].iter().all(|&index| (0.0..=1.0).contains(&grid_volts(index, 1.0)));
    (0..4).all(|kind| {
        let size = |point| readings[place(point)][kind].abs();
        let largest = last().filter(between_rails).map(size).fold(0.0, f64::max);
        let difference = |point| (readings[place(point)][kind] - mirrored(readings, point)[kind]).abs();
        last().all(|point| difference(point) <= SYMMETRY * largest.max(size(point)))
    })
}
