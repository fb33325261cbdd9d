//! The table engine, with tables made by ngspice, against ngspice itself.

#[path = "../../../tests/data.rs"]
mod data;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use tailspice_netgen::{
    Circuit, Design, ModelFile, Models, Netlist, Parasitics, ReadOptions, SpefOptions, Technology, TextFile, Timing,
    VectorPair, Wiring,
};
use tailspice_runner::{Engine, Measure, Pool, PoolOptions, Setup, Simulator};

const CARD: &str = include_str!("../../../spice-models/45nm.spice");
const INVERTERS: &str = "INPUT(a)\nOUTPUT(y)\nb = NOT(a)\ny = NOT(b)\n";

/// A ripple-carry adder, whose sums are caught in flip-flops if `clocked`.
fn adder(bits: usize, clocked: bool) -> Netlist {
    let mut text = format!("INPUT(c0)\nOUTPUT(c{bits})\n");
    for (i, next) in (0..bits).zip(1..) {
        text += &format!("INPUT(a{i})\nINPUT(b{i})\np{i} = XOR(a{i}, b{i})\ns{i} = XOR(p{i}, c{i})\n");
        text += &format!("g{i} = NAND(a{i}, b{i})\nt{i} = NAND(p{i}, c{i})\nc{next} = NAND(g{i}, t{i})\n");
        text += &if clocked { format!("q{i} = DFF(s{i})\nOUTPUT(q{i})\n") } else { format!("OUTPUT(s{i})\n") };
    }
    bench(&text)
}

fn bench(text: &str) -> Netlist {
    Netlist::parse(&[TextFile::new("test.bench", text)], &ReadOptions::default()).unwrap()
}

/// Whether this process is the one to run test `name`. If not, the test has just passed in one that
/// has a cache folder of its own.
fn in_own_cache(name: &str) -> bool {
    if std::env::var_os("TABLE_TEST").is_some() {
        return true;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args([name, "--exact", "--nocapture"]).env("TABLE_TEST", "1").env("TAILSPICE_CACHE", folder.path());
    let output = test.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
    false
}

/// The simulator with its tables loaded, and the progress that was reported meanwhile.
async fn simulator(
    netlist: &Netlist,
    technology: &Technology,
    spef: Option<&Path>,
) -> (Simulator, Vec<(usize, usize)>) {
    let design = Arc::new(Design::new(netlist, technology, None).unwrap());
    let read = |path| Parasitics::new(&TextFile::read(path).unwrap(), &design, SpefOptions::default()).unwrap();
    let mut wiring = Wiring::default();
    (wiring.load, wiring.parasitics) = (1e-15, spef.map(read).map(Arc::new));
    let measures = [
        ("peak", Measure::PeakCurrent { rails: vec![0], window: None }),
        ("power", Measure::Power { rails: vec![0] }),
        ("arrival", Measure::Arrival),
    ];
    let setup = Setup::new(
        Arc::new(Circuit::new(design, technology, &wiring)),
        technology.clone(),
        Timing { slew: 20e-12, period: 1e-9, input_delay: 0.0 },
        measures.map(|(name, measure)| (name.to_owned(), measure)).into(),
    );
    let pool = Pool::start(PoolOptions::new(env!("CARGO_BIN_EXE_tailspice"), 1)).await.unwrap();
    let mut simulator = Simulator::new(Arc::new(pool), setup).await.unwrap();
    let progress = RefCell::new(Vec::new());
    simulator.load_tables(&|done, of| progress.borrow_mut().push((done, of))).await.unwrap();
    (simulator, progress.take())
}

/// Pairs in which two inputs in three switch.
fn pairs(simulator: &Simulator, count: usize) -> Vec<VectorPair> {
    let design = simulator.setup().circuit.design();
    let (inputs, states) = (design.inputs().len(), design.flip_flops().len());
    let pair = |index: usize| {
        let first: Vec<bool> =
            (0..inputs + states).map(|bit| ((bit + 3) * (index + 5) * 2_654_435_761) >> 17 & 1 == 1).collect();
        VectorPair { second: (0..inputs).map(|bit| first[bit] ^ ((bit + index) % 3 != 2)).collect(), first }
    };
    (0..count).map(pair).collect()
}

async fn assert_agrees(simulator: &Simulator, count: usize) {
    for pair in pairs(simulator, count) {
        let expected = simulator.inspect(Engine::Reference, &pair).await.unwrap();
        assert!(expected.values[0] > 1e-5, "the circuit should switch");
        // A glitch that only just crosses half the supply may or may not set the arrival, which is last.
        let expected = &expected.values[..if expected.marginal.is_some() { 2 } else { 3 }];
        for level in 0..=Engine::FINEST_TABLE {
            let found = simulator.inspect(Engine::Table(level), &pair).await.unwrap().values;
            let close =
                found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 0.02 * expected.abs());
            assert!(close, "level {level}: {found:?}, and in ngspice {expected:?}");
        }
    }
}

#[tokio::test]
async fn gates_and_flip_flops_agree_with_ngspice() {
    if in_own_cache("gates_and_flip_flops_agree_with_ngspice") {
        let technology = Technology::preset("45nm").unwrap();
        assert_agrees(&simulator(&adder(8, false), &technology, None).await.0, 4).await;
        assert_agrees(&simulator(&adder(3, true), &technology, None).await.0, 2).await;
    }
}

#[tokio::test]
async fn a_hot_low_corner_of_a_lopsided_model_agrees_with_ngspice() {
    if in_own_cache("a_hot_low_corner_of_a_lopsided_model_agrees_with_ngspice") {
        let mut technology = Technology::preset("45nm").unwrap();
        let lopsided = CARD.replace("cgso=", "cgso=6e-10 cgbo=");
        assert_ne!(lopsided, CARD);
        technology.models = Models::parse(&TextFile::new("lopsided.spice", lopsided)).unwrap();
        (technology.vdd, technology.temperature) = (0.8, 125.0);
        assert_agrees(&simulator(&adder(8, false), &technology, None).await.0, 2).await;
    }
}

#[tokio::test]
async fn library_cells_with_extracted_wires_agree_with_ngspice() {
    let Some(data) = data::data() else { return };
    if in_own_cache("library_cells_with_extracted_wires_agree_with_ngspice") {
        let files = [
            "models/freepdk45/nom/NMOS_VTL.inc",
            "models/freepdk45/nom/PMOS_VTL.inc",
            "cells/nangate45/NangateOpenCellLibrary.cdl",
        ];
        let mut technology = Technology::preset("45nm").unwrap();
        technology.models =
            Models::read(&files.map(|file| ModelFile { path: data.join(file), section: None })).unwrap();
        technology.vdd = 1.1;
        technology.follow_library();
        let netlist = Netlist::read(&[data.join("verilog/tau2015/s27.v")], &ReadOptions::default()).unwrap();
        assert_agrees(&simulator(&netlist, &technology, Some(&data.join("verilog/tau2015/s27.spef"))).await.0, 2).await;
    }
}

#[tokio::test]
async fn tables_are_made_once_for_each_corner_and_again_when_damaged() {
    if !in_own_cache("tables_are_made_once_for_each_corner_and_again_when_damaged") {
        return;
    }
    let (netlist, mut technology) = (bench(INVERTERS), Technology::preset("45nm").unwrap());
    let run = async |technology: &Technology| {
        let (simulator, progress) = simulator(&netlist, technology, None).await;
        (simulator.simulate(Engine::Table(0), &pairs(&simulator, 1)).await.remove(0).unwrap(), progress)
    };
    let (sample, progress) = run(&technology).await;
    assert_eq!(progress, [(0, 2), (1, 2), (2, 2)]);
    assert_eq!(run(&technology).await, (sample.clone(), vec![]));

    let folder = PathBuf::from(std::env::var_os("TAILSPICE_CACHE").unwrap()).join("tables");
    std::fs::write(std::fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path(), "damaged").unwrap();
    assert_eq!(run(&technology).await, (sample.clone(), vec![(0, 1), (1, 1)]));

    technology.temperature = 85.0;
    let (hot, progress) = run(&technology).await;
    assert!(progress.len() == 3 && hot != sample);

    // A file in the folder's place stops even the superuser from writing there.
    std::fs::remove_dir_all(&folder).unwrap();
    std::fs::write(&folder, "").unwrap();
    assert_eq!(run(&technology).await.0, hot);
}
