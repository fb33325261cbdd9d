//! What the engine cannot answer gets a reason, never a number.

use tailspice_netgen::{Node, Resistor, Stimulus};
use tailspice_tablesim::{DeviceTable, Engine, SampleError, Scratch, Unsupported, needed_devices};

use crate::bench::{Bench, GROUND};
use crate::model::{N, P, TABLES};

fn inverter() -> (Bench, Node, Node) {
    let mut bench = Bench::new();
    let input = bench.input(false, &[0.0]);
    let output = bench.nand(&[input]);
    (bench, input, output)
}

fn refusal(change: impl Fn(&mut Bench, Node)) -> Unsupported {
    let (mut bench, _, output) = inverter();
    change(&mut bench, output);
    let reason = needed_devices(&bench.network).unwrap_err();
    assert_eq!(Engine::new(&bench.network, &TABLES, 1.0).err(), Some(reason.clone()));
    reason
}

#[test]
fn circuits_outside_static_cmos_are_refused() {
    assert!(matches!(refusal(|bench, output| bench.network.transistors[2].bulk = output), Unsupported::Bulk(_)));
    assert!(matches!(refusal(|bench, _| bench.network.transistors[2].bulk = Node::SUPPLY), Unsupported::Bulk(_)));
    let loaded = refusal(|bench, output| bench.transistor(N, bench.network.sources[0], output, GROUND));
    assert!(matches!(loaded, Unsupported::LoadedSource(_)));
    let shorted = refusal(|bench, output| bench.transistor(N, Node::SUPPLY, output, GROUND));
    assert!(matches!(shorted, Unsupported::BetweenRails(_)));
    let bleeder = Resistor { ends: [Node::SUPPLY, GROUND], ohms: 1e3 };
    assert!(matches!(refusal(|bench, _| bench.network.resistors.push(bleeder)), Unsupported::BetweenRails(_)));
    let floating = refusal(|bench, _| {
        let nowhere = bench.node(0.0);
        bench.nand(&[nowhere]);
    });
    assert!(matches!(floating, Unsupported::Undriven(_)));
    assert!(matches!(refusal(|bench, _| bench.network.probes.push(Node(999))), Unsupported::Malformed(_)));
    assert!(matches!(refusal(|bench, output| bench.capacitor(output, GROUND, f64::NAN)), Unsupported::Malformed(_)));
}

#[test]
fn only_the_devices_in_use_need_tables_and_they_must_switch() {
    let (bench, ..) = inverter();
    assert_eq!(needed_devices(&bench.network), Ok(vec![0, 1]));
    assert!(Engine::new(&bench.network, &TABLES[..2], 1.0).is_ok());
    assert!(matches!(Engine::new(&bench.network, &TABLES[..1], 1.0), Err(Unsupported::MissingTable(_))));
    let dead = DeviceTable::from_bytes(&vec![0; TABLES[0].as_ref().unwrap().to_bytes().len()]);
    assert!(matches!(Engine::new(&bench.network, &[dead, TABLES[1].clone()], 1.0), Err(Unsupported::NotASwitch(_))));
}

#[test]
fn an_oscillator_never_settles_and_spoils_no_other_sample() {
    let mut bench = Bench::new();
    let (enable, back) = (bench.input(false, &[0.0]), bench.node(1.0));
    let mut ring = bench.nand(&[enable, back]);
    for _ in 0..3 {
        ring = bench.nand(&[ring]);
    }
    bench.stack(N, &[ring], back);
    bench.stack(P, &[ring], back);
    let still = Stimulus { ramps: Vec::new(), ..bench.stimulus.clone() };
    let results = bench.engine().simulate(&[&bench.stimulus, &still], &mut Scratch::default());
    assert!(matches!(results[0], Err(SampleError::Unsettled { .. })), "{:?}", results[0].as_ref().err());
    assert_eq!(results[1].as_ref().unwrap().supplies[0].points, [(0.0, 0.0)]);
}

#[test]
fn a_stage_that_ends_up_drawing_current_is_an_error() {
    let (mut bench, input, _) = inverter();
    let ratioed = bench.node(1.0);
    bench.stack(P, &[GROUND], ratioed);
    (0..4).for_each(|_| bench.stack(N, &[input], ratioed));
    assert_eq!(bench.run(&bench.engine()), Err(SampleError::NotStatic(ratioed)));
}

#[test]
fn a_stage_that_starts_between_the_rails_is_an_error() {
    let (mut bench, _, output) = inverter();
    bench.network.probes = vec![output];
    bench.stimulus.resting[output.index()] = 0.5;
    assert_eq!(bench.run(&bench.engine()), Err(SampleError::NotStatic(output)));
}

#[test]
fn a_node_pumped_beyond_the_tables_is_an_error() {
    let (mut bench, input, _) = inverter();
    let pumped = bench.node(1.0);
    bench.capacitor(input, pumped, 5.0);
    assert_eq!(bench.run(&bench.engine()), Err(SampleError::Diverged));
}

#[test]
fn a_stimulus_that_does_not_fit_is_an_error() {
    let changes: [fn(&mut Stimulus); 7] = [
        |stimulus| stimulus.resting.push(0.0),
        |stimulus| stimulus.resting[5] = f32::NAN,
        |stimulus| stimulus.resting[2] = 1.1,
        |stimulus| stimulus.ramps[0].source = 1,
        |stimulus| stimulus.ramps[0].duration = f64::NAN,
        |stimulus| stimulus.ramps[0].start = 1.0,
        |stimulus| stimulus.ramps.push(stimulus.ramps[0]),
    ];
    let engine = inverter().0.engine();
    for change in changes {
        let (mut bench, ..) = inverter();
        change(&mut bench.stimulus);
        assert!(matches!(bench.run(&engine), Err(SampleError::Malformed(_))), "{:?}", bench.stimulus);
    }
}
