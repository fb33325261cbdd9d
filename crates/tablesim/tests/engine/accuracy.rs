//! Each kind of stage and wire, against the reference simulator or a closed form.

use tailspice_netgen::{Node, Resistor};
use tailspice_tablesim::{Instructions, Refinement};

use crate::bench::{Bench, GROUND, SECOND_SUPPLY, area, assert_close, crossings, peak};
use crate::model::{CHANNEL, JUNCTION, LOPSIDED, N, OVERLAP, P, THRESHOLD};
use crate::reference;

/// A few gates have no others to average their errors with, so the standard level gets more room than
/// a real circuit needs. The finest shows that the engine converges on the right answer.
fn assert_matches_reference(mut bench: Bench, probes: &[Node]) {
    bench.network.probes = probes.to_vec();
    reference::settle(&bench.network, &mut bench.stimulus);
    let engine = bench.engine();
    // Nodes inside a stack creep on for ever, so both must stop at the same time.
    let end = bench.run(&engine.refined(Refinement::Finest)).unwrap().supplies[0].points.last().unwrap().0;
    let expected = reference::simulate(&bench.network, &bench.stimulus, end.into());
    assert!(expected.probes.iter().all(|probe| !crossings(probe).is_empty()), "every probe should switch");
    for instructions in Instructions::available() {
        for (refinement, tolerance) in [(Refinement::Standard, 0.04), (Refinement::Finest, 0.01)] {
            let found = bench.run(&engine.refined(refinement).on(instructions).unwrap()).unwrap();
            let what = |quantity: &str| format!("{quantity}, {refinement:?} on {instructions:?}");
            for (found, expected) in found.supplies.iter().zip(&expected.supplies) {
                assert_close(&what("peak"), peak(found), peak(expected), tolerance);
                assert_close(&what("charge"), area(found), area(expected), tolerance);
            }
            for (found, expected) in found.probes.iter().map(crossings).zip(expected.probes.iter().map(crossings)) {
                assert_eq!(found.len(), expected.len(), "{}", what("crossings"));
                for (found, expected) in found.into_iter().zip(expected) {
                    assert_close(&what("crossing"), found, expected, tolerance / 4.0);
                }
            }
        }
    }
}

#[test]
fn nand_and_nor_stacks_of_every_height() {
    for height in 1..=5 {
        let mut bench = Bench::new();
        let (a, high, low) = (bench.input(false, &[0.0, 150.0]), bench.input(true, &[]), bench.input(false, &[]));
        let with = |switching: Node, side: Node| [vec![side; height - 1], vec![switching]].concat();
        // Each side input needs a net of its own for the stage to have the common shape.
        let mut own = |inputs: Vec<Node>| -> Vec<Node> {
            let copy = |node| if node == a { a } else { bench.nand(&[node]) };
            inputs.into_iter().map(copy).collect()
        };
        let (nand_inputs, nor_inputs) = (own(with(a, low)), own(with(a, high)));
        let nand = bench.nand(&nand_inputs);
        bench.supply = SECOND_SUPPLY;
        let nor = bench.nor(&nor_inputs);

        assert_matches_reference(bench, &[nand, nor]);
    }
}

#[test]
fn and_or_invert_with_a_gate_tied_to_the_supply() {
    let mut bench = Bench::new();
    let (a, c) = (bench.input(true, &[0.0]), bench.input(false, &[150.0]));
    let (output, inner) = (bench.node(0.0), bench.node(1.0));
    bench.stack(N, &[a, Node::SUPPLY], output);
    bench.stack(N, &[c], output);
    bench.transistor(P, output, c, inner);
    bench.stack(P, &[a], inner);
    bench.stack(P, &[Node::SUPPLY], inner);
    bench.capacitor(output, Node::SUPPLY, 0.5);
    let last = bench.nand(&[output]);
    assert_matches_reference(bench, &[output, last]);
}

#[test]
fn fingers_are_merged_only_where_they_are_alike() {
    let mut bench = Bench::new();
    let (a, b) = (bench.input(true, &[0.0, 120.0]), bench.input(true, &[]));
    let (output, inner) = (bench.node(0.0), bench.node(0.0));
    for [top, bottom] in [[output, inner], [inner, output], [inner, output]] {
        bench.transistor(LOPSIDED, top, b, bottom);
    }
    bench.transistor(LOPSIDED, GROUND, a, inner);
    for gate in [a, b] {
        bench.transistor(P, output, gate, Node::SUPPLY);
        bench.transistor(P, Node::SUPPLY, gate, output);
    }
    let last = bench.gate(LOPSIDED, P, &[output, b], true);
    assert_matches_reference(bench, &[output, last]);
}

#[test]
fn a_latch_of_transmission_gates_holds_what_it_caught() {
    let mut bench = Bench::new();
    let (data, open) = (bench.input(true, &[0.0, 300.0]), bench.input(false, &[80.0, 200.0]));
    let (shut, inverse, kept) = (bench.nand(&[open]), bench.nand(&[data]), bench.node(0.0));
    let output = bench.nand(&[kept]);
    let restored = bench.nand(&[output]);
    bench.transmission_gate(inverse, kept, open, shut);
    bench.transmission_gate(restored, kept, shut, open);
    bench.network.probes = vec![output];
    assert_eq!(crossings(&bench.run(&bench.engine()).unwrap().probes[0]).len(), 1);
    assert_matches_reference(bench, &[output]);
}

#[test]
fn tri_states_on_two_rails_share_a_bus() {
    let mut bench = Bench::new();
    let (low, high, select) = (bench.input(false, &[]), bench.input(true, &[]), bench.input(false, &[0.0, 150.0]));
    let (deselect, bus) = (bench.nand(&[select]), bench.node(0.0));
    for (supply, data, on, off) in [(SECOND_SUPPLY, low, select, deselect), (Node::SUPPLY, high, deselect, select)] {
        bench.supply = supply;
        bench.stack(N, &[on, data], bus);
        bench.stack(P, &[off, data], bus);
    }
    let last = bench.nand(&[bus]);
    assert_matches_reference(bench, &[bus, last]);
}

#[test]
fn a_transmission_gate_passes_a_rail() {
    let mut bench = Bench::new();
    let select = bench.input(false, &[0.0, 150.0]);
    let (deselect, output) = (bench.nand(&[select]), bench.node(0.0));
    bench.transmission_gate(Node::SUPPLY, output, select, deselect);
    bench.transmission_gate(GROUND, output, deselect, select);
    let last = bench.nand(&[output]);
    assert_matches_reference(bench, &[output, last]);
}

#[test]
fn wire_trees_loops_and_coupling() {
    for with_loop in [false, true] {
        let mut bench = Bench::new();
        let (a, b) = (bench.input(true, &[0.0]), bench.input(false, &[15.0]));
        let (victim, aggressor) = (bench.nand(&[a]), bench.nand(&[b]));
        let near = bench.wire(victim, 0.5, 0.2);
        let fork = bench.wire(near, 2000.0, 0.3);
        let (short, long) = (bench.wire(fork, 3.0, 0.1), bench.wire(fork, 8000.0, 0.8));
        let beside = bench.wire(aggressor, 1500.0, 0.3);
        bench.capacitor(long, beside, 0.9);
        bench.capacitor(aggressor, near, 0.3);
        bench.capacitor(short, long, 0.2);
        if with_loop {
            bench.network.resistors.push(Resistor { ends: [near, long], ohms: 9000.0 });
        }
        let ends = [short, long, beside].map(|end| bench.nand(&[end]));
        assert_matches_reference(bench, &[short, long, beside, ends[0], ends[1], ends[2]]);
    }
}

#[test]
fn a_rising_inverter_draws_the_charge_of_its_capacitances() {
    for femtofarads in [0.1, 10.0, 2000.0] {
        let mut bench = Bench::new();
        let input = bench.input(true, &[0.0]);
        let output = bench.nand(&[input]);
        bench.capacitor(output, GROUND, femtofarads);
        // A step, so that next to nothing flows straight through both transistors.
        bench
            .network
            .transistors
            .iter_mut()
            .filter(|t| t.gate == input)
            .for_each(|t| t.gate = bench.network.sources[0]);
        (bench.stimulus.resting[bench.network.sources[0].index()], bench.stimulus.ramps[0].to) = (1.0, 0.0);
        (bench.stimulus.resting[input.index()], bench.stimulus.ramps[0].duration) = (0.0, 0.1e-12);
        // The supply charges the load and the N drain, and balances the P gate.
        let inverted = CHANNEL * (1.0 - THRESHOLD);
        let n_drain = JUNCTION + 2.0 * OVERLAP + inverted;
        let p_gate = 3.0 * OVERLAP + 2.0 * inverted;
        let expected = (0.4 + femtofarads) * 1e-15 + n_drain + p_gate;
        let found = bench.run(&bench.engine().refined(Refinement::Fine)).unwrap();
        assert_close("charge", area(&found.supplies[0]), expected, 0.01);
        assert_eq!(area(&found.supplies[1]), 0.0);
    }
}

#[test]
fn a_long_wire_is_late_by_its_time_constant() {
    let mut bench = Bench::new();
    let near = bench.input(false, &[0.0]);
    bench.network.probes = vec![bench.wire(near, 2e6, 5.0)];
    let found = bench.run(&bench.engine()).unwrap();
    assert_close("delay", crossings(&found.probes[0])[0], 2e6 * 5e-15 * 2f64.ln(), 0.01);
}
