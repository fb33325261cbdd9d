//! A sample is the same whatever it is simulated with, or on.

use tailspice_netgen::{Node, Stimulus};
use tailspice_tablesim::{Engine, Instructions, SampleError, Scratch};

use crate::bench::{Bench, SECOND_SUPPLY, area, assert_close, crossings, peak};

/// Two bits of an adder, with a wire and a coupling capacitor. Bits of `draw` choose the vectors.
fn adder(draw: u32) -> Bench {
    let mut bench = Bench::new();
    let start = f64::from(draw % 3) * 7.3;
    let mut input =
        |bit: u32| bench.input(draw >> bit & 1 == 1, &[start, start + 900.0][..(draw >> (5 + 2 * bit)) as usize % 3]);
    let [mut carry, inputs @ ..] = [0, 1, 2, 3, 4].map(&mut input);
    for pair in inputs.chunks(2) {
        let mut xor = |a: Node, b: Node| {
            let both = bench.nand(&[a, b]);
            let halves = [bench.nand(&[a, both]), bench.nand(&[b, both])];
            (bench.nand(&halves), both)
        };
        let (half, first) = xor(pair[0], pair[1]);
        let (sum, second) = xor(half, carry);
        let driven = bench.nand(&[first, second]);
        carry = bench.wire(driven, 900.0, 0.3);
        bench.capacitor(carry, sum, 0.2);
        let none = bench.nor(&[sum, half, carry]);
        bench.network.probes.extend([sum, none]);
        bench.supply = SECOND_SUPPLY;
    }
    bench
}

fn stimuli() -> Vec<Stimulus> {
    (1..=27u32).map(|index| adder(index.wrapping_mul(2_654_435_761) >> 9).stimulus).collect()
}

#[test]
fn a_result_does_not_depend_on_its_batch_lane_or_scratch() {
    let (stimuli, mut scratch) = (stimuli(), Scratch::default());
    for instructions in Instructions::available() {
        let engine = adder(0).engine().on(instructions).unwrap();
        let alone = |stimulus| engine.simulate(&[stimulus], &mut Scratch::default()).remove(0);
        let mut expected: Vec<_> = stimuli.iter().map(alone).collect();
        assert!(expected.iter().all(Result::is_ok));
        assert_eq!(engine.simulate(&stimuli, &mut scratch), expected);

        let mut mixed: Vec<Stimulus> = stimuli.iter().rev().cloned().collect();
        mixed.insert(3, Stimulus::default());
        let mut found = engine.simulate(&mixed, &mut scratch);
        assert!(matches!(found.remove(3), Err(SampleError::Malformed(_))));
        expected.reverse();
        assert_eq!(found, expected);
    }
}

#[test]
fn every_instruction_set_gives_the_same_answers() {
    let (stimuli, engine) = (stimuli(), adder(0).engine());
    let run = |instructions| engine.on(instructions).unwrap().simulate(&stimuli, &mut Scratch::default());
    let portable = run(Instructions::Portable);
    for instructions in Instructions::available() {
        for (found, expected) in run(instructions).iter().zip(&portable) {
            let (found, expected) = (found.as_ref().unwrap(), expected.as_ref().unwrap());
            // Rounding can tip a stage into sleep a step earlier, so more than the last bit may differ.
            for (found, expected) in found.supplies.iter().zip(&expected.supplies) {
                assert!((peak(found) - peak(expected)).abs() < 1e-7, "{} and {}", peak(found), peak(expected));
                assert!((area(found) - area(expected)).abs() < 2e-18, "{} and {}", area(found), area(expected));
            }
            for (found, expected) in found.probes.iter().map(crossings).zip(expected.probes.iter().map(crossings)) {
                assert_eq!(found.len(), expected.len());
                found
                    .into_iter()
                    .zip(expected)
                    .for_each(|(found, expected)| assert_close("crossing", found, expected, 1e-4));
            }
        }
    }
}

#[test]
fn idle_time_is_skipped() {
    let mut bench = Bench::new();
    let input = bench.input(false, &[0.0, 500_000.0]);
    let output = bench.nand(&[input]);
    bench.network.probes = vec![output, bench.network.sources[0], output, Node::SUPPLY];
    let found = bench.run(&bench.engine()).unwrap();
    assert!(found.supplies[0].points.len() < 400);
    assert!(found.supplies[0].points.is_sorted_by(|a, b| a.0 < b.0));
    assert!(
        found.supplies[0].points.iter().map(|point| point.0).eq(found.supplies[1].points.iter().map(|point| point.0))
    );
    let (outer, source) = (crossings(&found.probes[0]), crossings(&found.probes[1]));
    assert_close("source", source[0], 10e-12, 1e-4);
    assert!((1e-12..60e-12).contains(&(outer[1] - source[1])), "{outer:?} after {source:?}");
    assert_eq!(found.probes[2], found.probes[0]);
    assert_eq!(found.probes[3].points, [(0.0, 1.0)]);
}

#[test]
fn threads_share_an_engine() {
    let (stimuli, engine): (_, Engine) = (stimuli(), adder(0).engine());
    let run = || engine.simulate(&stimuli, &mut Scratch::default());
    std::thread::scope(|scope| assert_eq!(scope.spawn(run).join().unwrap(), run()));
}
