//! A transistor given by a formula, at a supply of 1 V.

use std::sync::{Arc, LazyLock};

use tailspice_netgen::{Circuit, Design, Device, Netlist, Polarity, ReadOptions, Technology, TextFile, Wiring};
use tailspice_tablesim::{DeviceSweep, DeviceTable, GRID_POINTS, grid_volts};

/// Farads between the gate and each side of the channel, always.
pub(crate) const OVERLAP: f64 = 0.04e-15;
/// The same, added while that side is inverted.
pub(crate) const CHANNEL: f64 = 0.05e-15;
/// Farads from the drain to the bulk. The source of device [`LOPSIDED`] has three times as much.
pub(crate) const JUNCTION: f64 = 0.08e-15;
pub(crate) const THRESHOLD: f64 = 0.4;

pub(crate) const N: u32 = 0;
pub(crate) const P: u32 = 1;
/// An N transistor whose drain and source differ.
pub(crate) const LOPSIDED: u32 = 2;
const POLARITIES: [Polarity; 3] = [Polarity::N, Polarity::P, Polarity::N];

/// The current into the drain, then the charges on the gate, drain and source.
pub(crate) fn evaluate(device: u32, gate: f64, drain: f64, source: f64) -> [f64; 4] {
    if device == P {
        return evaluate(N, 1.0 - gate, 1.0 - drain, 1.0 - source).map(|value| -value);
    }
    let inversion = |side: f64| 0.05 * ((gate - side - THRESHOLD) / 0.05).exp().ln_1p();
    let [at_drain, at_source] = [drain, source].map(inversion);
    let to_drain = CHANNEL * at_drain + OVERLAP * (gate - drain);
    let to_source = CHANNEL * at_source + OVERLAP * (gate - source);
    let source_junction = if device == LOPSIDED { 3.0 * JUNCTION } else { JUNCTION };
    let current = 250e-6 * (at_source.powi(2) - at_drain.powi(2));
    [current, to_drain + to_source, JUNCTION * drain - to_drain, source_junction * source - to_source]
}

pub(crate) static TABLES: LazyLock<Vec<Option<DeviceTable>>> = LazyLock::new(|| [N, P, LOPSIDED].map(table).into());

fn table(device: u32) -> Option<DeviceTable> {
    let polarity = POLARITIES[device as usize];
    let capacitances = |point: [f64; 3], axis: usize| {
        let [below, above] = [-1e-4, 1e-4].map(|shift| {
            let mut moved = point;
            moved[axis] += shift;
            evaluate(device, moved[0], moved[1], moved[2])
        });
        [1, 2, 3].map(|terminal| (above[terminal] - below[terminal]) / 2e-4)
    };
    let plane = |gate| {
        (0..GRID_POINTS.pow(2)).map(move |k| [gate, k / GRID_POINTS, k % GRID_POINTS].map(|i| grid_volts(i, 1.0)))
    };
    let (cube, off) = (|| (0..GRID_POINTS).flat_map(plane), DeviceSweep::off_gate(polarity));
    let sweep = DeviceSweep {
        current: cube().map(|[gate, drain, source]| evaluate(device, gate, drain, source)[0]).collect(),
        by_gate: cube().map(|point| capacitances(point, 0)).collect(),
        by_drain: plane(off).map(|point| capacitances(point, 1)).collect(),
        by_source: plane(off).map(|point| capacitances(point, 2)).collect(),
    };
    DeviceTable::from_sweep(&sweep, polarity, 1.0)
}

/// Devices to go with [`TABLES`]. The engine reads only their polarities and names.
pub(crate) fn devices() -> Vec<Device> {
    let technology = Technology::preset("45nm").unwrap();
    let file = TextFile::new("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    let design = Design::new(&Netlist::parse(&[file], &ReadOptions::default()).unwrap(), &technology, None).unwrap();
    let circuit = Circuit::new(Arc::new(design), &technology, &Wiring::default());
    let find = |polarity| circuit.network().devices.iter().find(|device| device.polarity == polarity).unwrap().clone();
    POLARITIES.map(find).into()
}
