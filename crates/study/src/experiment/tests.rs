//! Plain draws, chains and search must all obey the input model.

use tailspice_evt::search::Island;
use tailspice_evt::subset::Replicate;
use tailspice_evt::{Explorer, Point};
use tailspice_netgen::VectorPair;

use super::Experiment;

const DRAWS: u64 = 20_000;
const COUNTER: &str = "INPUT(clear)\nINPUT(up)\nOUTPUT(c)\nkeep = NOT(clear)\nnone = NOR(a, b)\n\
                       na = AND(keep, none, up)\nnb = AND(keep, a)\nnc = AND(keep, b)\na = DFF(na)\nb = DFF(nb)\nc = DFF(nc)\n";

fn population_of(experiment: &Experiment) -> &crate::population::Population {
    let crate::subject::CornerSetup::Gates(setup) = &experiment.setups[0] else { panic!("not a netlist") };
    &setup.population
}

fn wide() -> String {
    let names: Vec<String> =
        (0..8).map(|bit| format!("d[{bit}]")).chain(["s0", "s1", "s2", "x"].map(str::to_owned)).collect();
    format!("INPUT({0})\nOUTPUT(y)\ny = AND({0})\n", names.join(", "))
}

fn load(netlist: &str, stimulus: &str, recording: &str) -> Experiment {
    let folder = tempfile::tempdir().unwrap();
    let experiment = format!("circuit.netlist = 'a.bench'\nmeasure.kind = 'peak_current'\n[stimulus]\n{stimulus}");
    for (name, text) in [("a.bench", netlist), ("a.toml", &experiment), ("recording", recording)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Experiment::load(&folder.path().join("a.toml"), &[]).unwrap()
}

#[track_caller]
fn assert_share(experiment: &Experiment, expected: f64, holds: impl Fn(&VectorPair) -> bool) {
    let population = population_of(experiment);
    let share = (0..DRAWS).filter(|&index| holds(&population.pair(&population.space.draw(1, index)))).count() as f64
        / DRAWS as f64;
    assert!(
        (share - expected).abs() <= 4.0 * (expected * (1.0 - expected) / DRAWS as f64).sqrt(),
        "{share} is not {expected}"
    );
}

/// The objective rewards high and toggling bits, and so pulls against every constraint.
#[track_caller]
fn assert_always(experiment: &Experiment, holds: impl Fn(&VectorPair) -> bool) {
    assert_share(experiment, 1.0, &holds);
    let population = population_of(experiment);
    for sign in [1.0, -1.0] {
        let objective = |point: &Point| {
            let pair = population.pair(point);
            assert!(holds(&pair), "{pair:?}");
            let high = pair
                .first
                .iter()
                .chain(&pair.second)
                .enumerate()
                .filter(|(_, bit)| **bit)
                .map(|(place, _)| 1.0 + place as f64 / 97.0);
            Some(
                sign * (high.sum::<f64>()
                    + 3.0 * (0..pair.second.len()).filter(|&input| toggles(&pair, input)).count() as f64),
            )
        };
        Island::new(&population.space, 1, 0, 1500, &[]).unwrap().run(objective).unwrap();
        Replicate::new(&population.space, 1, 0, 1500, 1e-4).unwrap().run(objective).unwrap();
    }
}

fn toggles(pair: &VectorPair, input: usize) -> bool {
    pair.first[input] != pair.second[input]
}

#[test]
fn probabilities_and_activities_hold_overall_and_by_pattern() {
    let rules = "probability = 0.3\ninputs.'d[3]' = { fixed = 1 }\ninputs.'d[*]' = { activity = 0.1 }\ninputs.x.transitions = [0.1, 0.6, 0, 0.3]";
    let experiment = load(&wide(), rules, "");
    assert_share(&experiment, 0.3, |pair| pair.second[0]);
    assert_share(&experiment, 0.1, |pair| toggles(pair, 0));
    assert_share(&experiment, 0.42, |pair| toggles(pair, 8));
    assert_share(&experiment, 0.6, |pair| toggles(pair, 11));
    assert_always(&experiment, |pair| pair.first[3] && pair.second[3] && (pair.second[11] || !pair.first[11]));
}

#[test]
fn groups_and_the_activity_floor_hold() {
    let groups = "[[stimulus.group]]\ninputs = 's?'\none_hot = true\n[[stimulus.group]]\ninputs = ['x', 'd[0]']\ntransitions = { '01->10' = 0.25, '00->00' = 0.75 }";
    let experiment = load(&wide(), groups, "");
    assert_share(&experiment, 1.0 / 9.0, |pair| pair.first[8] && pair.second[10]);
    assert_share(&experiment, 0.25, |pair| pair.first[0] && pair.second[11]);
    assert_always(&load(&wide(), &format!("min_activity = 0.5\n{groups}"), ""), |pair| {
        let is_one_hot = |vector: &[bool]| vector[8..11].iter().filter(|&&bit| bit).count() == 1;
        is_one_hot(&pair.first)
            && is_one_hot(&pair.second)
            && pair.first[0] == pair.second[11]
            && (0..12).filter(|&input| toggles(pair, input)).count() >= 6
    });
}

#[test]
fn joint_toggling_keeps_each_inputs_own_statistics() {
    let rules = "probability = 0.4\nactivity = 0.3\n[[stimulus.joint]]\ninputs = 's?'\ntoggle = 0.2\n[[stimulus.joint]]\ninputs = ['d[0]', 'x']\ntoggle = 0.3\n\
                 [[stimulus.joint]]\ninputs = ['d[1]', 'd[2]']\ntoggle = 0";
    let experiment = load(&wide(), rules, "");
    assert_share(&experiment, 0.2, |pair| toggles(pair, 8) && toggles(pair, 10));
    assert_share(&experiment, 0.3, |pair| toggles(pair, 9));
    assert_share(&experiment, 0.4, |pair| pair.first[9]);
    assert_always(&experiment, |pair| toggles(pair, 0) == toggles(pair, 11) && !(toggles(pair, 1) && toggles(pair, 2)));
}

#[test]
fn reachable_states_leave_out_what_the_logic_cannot_do() {
    assert_share(&load(COUNTER, "", ""), 0.25, |pair| pair.first[2] && pair.first[3]);
    let experiment = load(COUNTER, "reset = { clear = 1 }", "");
    assert_always(&experiment, |pair| !(pair.first[0] || pair.first[2] && pair.first[3]));
    assert!(
        (0..100)
            .any(|index| population_of(&experiment).pair(&population_of(&experiment).space.draw(1, index)).first[4])
    );
}

#[test]
fn a_vector_file_and_a_dump_replay_the_same_cycles() {
    let dump = "$timescale 1ns $end $scope module tb $end $var reg 1 ! up $end $scope module dut $end $var wire 1 ! up $end $var wire 1 # clear $end \
                $var wire 1 % clock $end $upscope $end $upscope $end $enddefinitions $end\n\
                #0 x! 0# 0% #5 1% #7 1! #10 0% #15 1% 0! #20 0% #25 1% #30 0% #35 1% 1# #40 0% #45 1%\n";
    let table = "My vectors\r\nUP;clear\r\n1;0\r\n\r\n0;0\r\n0;0\r\n0;1 # last\r\n";
    let expected = ["01000,00", "00100,00", "00010,10"];
    for experiment in [
        load(COUNTER, "vcd = 'recording'\nstate = 'reachable'", dump),
        load(COUNTER, "vectors = 'recording'\nstate = 'reachable'", table),
        load(COUNTER, "vectors = 'recording'\nstate = 'reachable'", &table.replace('0', "0,0").replace('1', "1,0")),
        load(COUNTER, "vectors = 'recording'\nstate = 'reachable'", &table.replace('0', "0.0").replace('1', "1E+00")),
    ] {
        let text =
            |pair: &VectorPair| [&pair.first, &pair.second].map(|bits| tailspice_runner::format_bits(bits)).join(",");
        assert_always(&experiment, |pair| expected.contains(&text(pair).as_str()));
        assert_share(&experiment, 1.0 / 3.0, |pair| text(pair) == expected[2]);
    }
    let experiment = load(COUNTER, "vcd = { file = 'recording', use = 'probabilities', every = '10ns' }", dump);
    assert_share(&experiment, 1.0 / 3.0, |pair| toggles(pair, 1));
}
