//! Measures one transistor over the whole grid in a single ngspice analysis.
//!
//! Only an AC analysis gives the capacitances at the terminals of any model or wrapper. Sources that
//! depend on `hertz` make ngspice solve a new operating point at each frequency, so a sweep in
//! steps of 1 Hz serves as a counter, which they decode into the three terminal voltages.

use std::f64::consts::TAU;

use tailspice_netgen::{Device, Polarity, Technology};
use tailspice_tablesim::{DeviceSweep, DeviceTable, GRID_POINTS, grid_volts};

use crate::ngspice::{Job, Step};

/// Low enough for the transistor to be quasi-static.
const FIRST_HERTZ: f64 = 1e6;
const PLANE: usize = GRID_POINTS * GRID_POINTS;
/// A layer for each gate voltage with the gate shaken, then one for the drain and one for the source.
const POINTS: usize = (GRID_POINTS + 2) * PLANE;
const VECTORS: [&str; 5] = ["vg#branch", "vd#branch", "vs#branch", "channel", "bias"];

/// The ngspice job for `device`. Its deck holds all that the table depends on.
pub(super) fn job(technology: &Technology, device: &Device) -> Job {
    let volts = |index: &str| format!("({index})*{:e}+({:e})", pitch(technology.vdd), grid_volts(0, technology.vdd));
    // ngspice first solves an operating point at 0 Hz, which must be a sane one too.
    let count = format!("max(hertz-{},0.5)", FIRST_HERTZ - 0.5);
    let (layer, row) = (format!("floor({count}/{PLANE})"), format!("floor({count}/{GRID_POINTS})"));
    let (on_gate, on_drain) = (format!("({layer}<{GRID_POINTS})"), format!("({layer}=={GRID_POINTS})"));
    let gate = volts(&format!("{on_gate}?{layer}:{}", DeviceSweep::off_gate(device.polarity)));
    let drain = volts(&format!("{row}-{GRID_POINTS}*{layer}"));
    let source = volts(&format!("floor({count})-{GRID_POINTS}*{row}"));
    let bulk = if device.polarity == Polarity::P { technology.vdd } else { 0.0 };
    // Multiplying by the unit signal carries a value of the operating point into the AC results.
    let deck = format!(
        "device table\n{}{}\n\
         vunit unit 0 dc 0 ac 1\n\
         bg g0 0 v={gate}+{on_gate}*v(unit)\n\
         bd d0 0 v={drain}+{on_drain}*v(unit)\n\
         bs s0 0 v={source}+({layer}>{GRID_POINTS})*v(unit)\n\
         vg g0 g 0\nvd d0 d 0\nvs s0 s 0\nvb b 0 {bulk}\n\
         bchannel channel 0 v=v(unit)*(i(vd)-i(vs))/2\n\
         bbias bias 0 v=v(unit)*(v(g)+2*v(d)+4*v(s))\n\
         .save {}\n",
        technology.preamble(std::slice::from_ref(device)),
        device.element(0, ["d", "g", "s", "b"]),
        VECTORS.join(" "),
    );
    let analysis = Step::Command(format!("ac lin {POINTS} {FIRST_HERTZ} {}", FIRST_HERTZ + (POINTS - 1) as f64));
    Job { deck, steps: [analysis].into_iter().chain(VECTORS.map(|name| Step::Fetch(name.to_owned()))).collect() }
}

fn pitch(vdd: f64) -> f64 {
    grid_volts(1, vdd) - grid_volts(0, vdd)
}

/// The table from the job's complex vectors.
pub(super) fn table(vectors: &[Vec<f64>], polarity: Polarity, vdd: f64) -> Result<DeviceTable, &'static str> {
    let complete = vectors.iter().all(|vector| vector.len() == 2 * POINTS);
    let (true, [gate, drain, source, channel, bias]) = (complete, vectors) else {
        return Err("the sweep is incomplete");
    };
    let was_biased = |point: usize| {
        let layer = Some(point / PLANE).filter(|&layer| layer < GRID_POINTS).unwrap_or(DeviceSweep::off_gate(polarity));
        let [g, d, s] =
            [layer, point / GRID_POINTS % GRID_POINTS, point % GRID_POINTS].map(|index| grid_volts(index, vdd));
        (bias[2 * point] - (g + 2.0 * d + 4.0 * s)).abs() < 1e-3 * pitch(vdd)
    };
    if !(0..POINTS).all(was_biased) {
        return Err("this ngspice did not apply the voltages that the sweep asks for");
    }
    let capacitances = |point: usize| {
        [gate, drain, source].map(|current| current[2 * point + 1] / (TAU * (FIRST_HERTZ + point as f64)))
    };
    let cube = GRID_POINTS * PLANE;
    let sweep = DeviceSweep {
        current: (0..cube).map(|point| channel[2 * point]).collect(),
        by_gate: (0..cube).map(capacitances).collect(),
        by_drain: (cube..cube + PLANE).map(capacitances).collect(),
        by_source: (cube + PLANE..POINTS).map(capacitances).collect(),
    };
    DeviceTable::from_sweep(&sweep, polarity, vdd).ok_or("the model gave a value that is not a number")
}
