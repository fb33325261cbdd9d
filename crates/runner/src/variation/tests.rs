use std::sync::Arc;

use tailspice_evt::Space;
use tailspice_netgen::{Circuit, Design, Die, Netlist, Polarity, ReadOptions, Technology, TextFile, Wiring};

use super::*;

const DRAWS: u64 = 20_000;
const THRESHOLD: f64 = 0.4;

/// Dies of a chain of four inverters, and for each inverter its N and P transistor.
fn dies(variation: &Variation) -> (Vec<Die>, Vec<[usize; 2]>, Circuit) {
    let text = "INPUT(a)\nOUTPUT(y)\nb = NOT(a)\nc = NOT(b)\nd = NOT(c)\ny = NOT(d)\n";
    let netlist = Netlist::parse(&[TextFile::new("chain.bench", text)], &ReadOptions::default()).unwrap();
    let technology = Technology::preset("45nm").unwrap();
    let design = Arc::new(Design::new(&netlist, &technology, None).unwrap());
    let circuit = Circuit::new(design, &technology, &Wiring::default());
    let network = circuit.network();
    let devices = network.devices.iter().map(|device| (device.clone(), THRESHOLD)).collect();
    let process = Process::new(variation, &circuit, &technology, devices);
    let space = Space::new(Vec::new(), process.parameters().to_vec());
    let polarity = |transistor: usize| network.devices[network.transistors[transistor].device as usize].polarity;
    let gates = circuit.placed().into_iter().map(|gate| {
        [Polarity::N, Polarity::P].map(|wanted| gate.transistors.clone().find(|&t| polarity(t) == wanted).unwrap())
    });
    let gates = gates.collect();
    ((0..DRAWS).map(|index| process.die(&space.draw(1, index).normals)).collect(), gates, circuit)
}

fn varying(quantity: Quantity, sources: &[(Scope, Spread)]) -> Variation {
    let sources = sources.iter().map(|&(scope, spread)| Source { quantity, polarity: None, scope, spread }).collect();
    Variation { sources, ..Variation::default() }
}

/// Of two thresholds, in square millivolts.
fn covariance(dies: &[Die], a: usize, b: usize) -> f64 {
    let product = |die: &Die| f64::from(die.transistors[a].threshold * die.transistors[b].threshold);
    1e6 * dies.iter().map(product).sum::<f64>() / dies.len() as f64
}

#[track_caller]
fn assert_near(found: f64, expected: f64, distance: f64) {
    assert!((found - expected).abs() < distance, "{found} is not {expected}");
}

#[test]
fn each_level_is_shared_by_what_it_names() {
    let sources = [
        (Scope::Die, Spread::Absolute(0.010)),
        (Scope::Gate, Spread::Relative(0.02)),
        (Scope::Device, Spread::Absolute(0.006)),
    ];
    let (dies, gates, _) = dies(&varying(Quantity::Threshold, &sources));
    assert_near(covariance(&dies, gates[0][0], gates[3][1]), 100.0, 5.0);
    assert_near(covariance(&dies, gates[1][0], gates[1][1]), 164.0, 6.0);
    assert_near(covariance(&dies, gates[1][0], gates[1][0]), 200.0, 7.0);
}

#[test]
fn mismatch_falls_with_the_area_and_heeds_a_polarity() {
    let mut variation = varying(Quantity::Threshold, &[(Scope::Device, Spread::Pelgrom(2e-9))]);
    variation.sources[0].polarity = Some(Polarity::P);
    let (dies, gates, circuit) = dies(&variation);
    let ([n, p], network) = (gates[0], circuit.network());
    let device = &network.devices[network.transistors[p].device as usize];
    let (length, width) = device.dimensions(&Technology::preset("45nm").unwrap()).unwrap();
    assert_near(covariance(&dies, p, p).sqrt() * (1e12 * length * width).sqrt(), 2.0, 0.04);
    assert_eq!(covariance(&dies, n, n), 0.0);
}

#[test]
fn regions_are_correlated_by_distance_and_truncated_without_clamping() {
    let regional = varying(Quantity::Threshold, &[(Scope::Region, Spread::Absolute(0.001))]);
    let (plain, gates, _) = dies(&regional);
    // The chain winds through the four squares, so the first and third gate lie on a diagonal.
    for (other, expected) in [1.0, 0.5, 0.5 / 2_f64.sqrt(), 0.5].into_iter().enumerate() {
        assert_near(covariance(&plain, gates[0][0], gates[other][0]), expected, 0.03);
    }
    let (cut, _, _) = dies(&Variation { truncate: Some(2.0), ..regional });
    assert!(cut.iter().flat_map(|die| &die.transistors).all(|deviation| deviation.threshold.abs() <= 0.002));
    // A clamped normal would have 0.921.
    assert_near(covariance(&cut, gates[0][0], gates[0][0]), 0.774, 0.02);
}

#[test]
fn a_wider_wire_has_more_capacitance() {
    let (dies, _, _) = dies(&varying(Quantity::WireWidth, &[(Scope::Die, Spread::Relative(0.01))]));
    let widest = |die: &Die| die.capacitors.iter().map(|factor| f64::from(factor - 1.0).powi(2)).fold(0.0, f64::max);
    assert_near((dies.iter().map(widest).sum::<f64>() / DRAWS as f64).sqrt(), 0.01, 3e-4);
}
