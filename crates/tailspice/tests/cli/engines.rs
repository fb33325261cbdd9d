use serde_json::json;

use crate::project::*;

const MEASURES: &str = "[[measure]]\nkind = 'peak_current'\n[[measure]]\nkind = 'peak_current'\nname = 'Smoothed'\nwindow = '40ps'\n\
                        [[measure]]\nkind = 'cycle_power'\n[[measure]]\nkind = 'arrival_time'\n[[measure]]\nkind = 'slack'\n";
const NAMES: [&str; 5] = ["peak_current", "Smoothed", "cycle_power", "arrival_time", "slack"];

/// The deck solves its own operating point, keeps a fine step and does its own sums.
fn independent(deck: &str) -> String {
    deck.replace(".ic ", ".nodeset ").replace(" uic", "").replace("rbodymod=0 rgatemod=0", "")
}

#[test]
fn both_engines_measure_what_plain_ngspice_does() {
    for (circuit, stimulus) in
        [("adder", ""), ("accumulator", "[stimulus]\ninput_delay = '80ps'\nsetup = '25ps'\nperiod = '600ps'\n")]
    {
        let project = Project::generated(circuit, 2, &[MEASURES, SMALL, stimulus]);
        for engine in ["ngspice", "table"] {
            project.expect(0, &format!("run a.toml --out {engine} --set estimate.samples=4 --set engine.kind={engine} --set engine.cross_check=0"));
        }
        for sample in 0..4 {
            let expected =
                plain_ngspice(&independent(&project.expect(0, &format!("deck a.toml --sample {sample}")).out));
            for name in NAMES {
                assert_close(project.column("ngspice", name)[sample], expected[name], 0.015);
                assert_close(project.column("table", name)[sample], expected[name], 0.02);
            }
        }
    }
}

#[test]
fn the_final_voltages_are_the_sum() {
    let project = Project::generated("adder", 3, &[PEAK, NGSPICE]);
    let bits = |a: usize, b: usize| -> String {
        (0..6).map(|bit| if (a | b << 3) >> bit & 1 == 1 { '1' } else { '0' }).collect()
    };
    for (a, b) in [(7, 1), (5, 6), (0, 0), (3, 3), (2, 7)] {
        let deck = project.expect(0, &format!("deck a.toml --vectors {},{}", bits(b ^ 5, a), bits(a, b))).out;
        let outputs = deck.lines().filter_map(|line| line.strip_prefix("* ")?.split_once(" is sum["));
        let prints: String =
            outputs.map(|(node, bit)| format!("let bit{} = v({node})[last]\nprint bit{0}\n", &bit[..1])).collect();
        let volts = plain_ngspice(&deck.replace("quit\n", &format!("{prints}quit\n")));
        for bit in 0..4 {
            assert!((volts[&format!("bit{bit}")] - ((a + b) >> bit & 1) as f64).abs() < 0.03, "{a} + {b}: {volts:?}");
        }
    }
}

#[test]
fn charging_a_large_load_costs_c_v_squared_however_long_it_takes() {
    let measures = "[[measure]]\nkind = 'cycle_power'\n[stimulus]\nload = '400fF'\nvectors = 'pair.txt'\n";
    let project = Project::on("a.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)", &[measures]);
    project.write("pair.txt", "1\n0\n");
    for engine in ["ngspice", "table"] {
        assert_has(
            &project.expect(0, &format!("run a.toml --set engine.kind={engine}")).out,
            "still switching after stimulus.period",
        );
        assert_close(project.column("runs/a", "cycle_power")[0], 400e-15 / 1e-9, 0.02);
    }
}

#[test]
fn samples_in_which_an_input_beats_the_clock_are_counted() {
    let project = Project::on("a.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(q)", &[PEAK]);
    let takes_the_new_bit = |vectors: &&str| {
        let deck = project.expect(0, &format!("deck a.toml --vectors {vectors}")).out;
        let node = deck.lines().find_map(|line| line.strip_prefix("* ")?.strip_suffix(" is y")).unwrap();
        let volts = plain_ngspice(&deck.replace("quit\n", &format!("let y = v({node})[last]\nprint y\nquit\n")));
        (volts["y"] > 0.5) == vectors.ends_with('0')
    };
    let lost = ["00,1", "01,1", "10,0", "11,0"].into_iter().filter(takes_the_new_bit).count();
    assert!(lost > 0);
    for engine in ["ngspice", "table"] {
        let run = format!("run a.toml --fresh --set engine.kind={engine} --set stimulus.input_delay");
        let raced = project.expect(0, &format!("{run}=0ps")).out;
        assert_has(&raced, &format!("note: {lost} samples ended at other levels than the netlist's logic gives"));
        assert_has(&raced, "raise stimulus.input_delay");
        assert!(!project.expect(0, &format!("{run}=100ps")).out.contains("other levels"));
    }
}

#[test]
fn engines_that_disagree_on_a_race_suggest_the_delay_that_ends_it() {
    let sections = "[variation]\nwidth = { gate = '10%' }\n[[measure]]\nkind = 'arrival_time'\n\
                    [estimate]\nsamples = 300\nsubset = 0\nsearch = 300\n[engine]\nkind = 'table'\n";
    let project = Project::on("a.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(q)", &[sections]);
    assert_has(&project.expect(3, "run a.toml").error, "racing the clock: try a stimulus.input_delay");
    project.expect(0, "run a.toml --fresh --set stimulus.input_delay=100ps");
}

#[test]
fn a_missed_tolerance_refines_then_falls_back_or_fails() {
    let project = Project::c17(&[PEAK, SMALL, "[engine]\ntolerance = 1e-7\n"]);
    let said = project.expect(0, "run a.toml");
    assert_eq!(said.error.matches("refining its step").count(), 2, "{}", said.error);
    assert_has(&said.error, "falling back to ngspice, which will take about");
    project.expect(0, "run a.toml --out direct --set engine.kind=ngspice --jobs 1");
    assert_eq!(
        (&project.result("runs/a")["engine"], project.read("runs/a/samples.csv")),
        (&json!("ngspice"), project.read("direct/samples.csv"))
    );
    assert_has(&project.expect(3, "run a.toml --set engine.kind=table").error, "past the tolerance");
    assert_eq!(project.summary("runs/a")["status"], "incomplete");
}

#[test]
fn results_say_whether_ngspice_has_checked_them() {
    let project = Project::c17(&[PEAK, SMALL]);
    project.expect(0, "run a.toml");
    let checked = project.result("runs/a");
    assert!(checked["confirmed"] == true && number(&checked["cross_check"]["samples"]) >= 7.0);
    assert!((1e-9..0.02).contains(&number(&checked["cross_check"]["max_error"])));
    assert_has(&project.expect(0, "run a.toml --set engine.cross_check=0").out, "unconfirmed");
    let unchecked = project.result("runs/a");
    assert!(
        unchecked["confirmed"] == false
            && unchecked["worst"]["engine"] == "table"
            && unchecked["cross_check"].is_null()
    );
}

#[test]
fn the_presets_behave_like_the_cards_that_they_were_fitted_to() {
    let Some(data) = data() else { return };
    let output = std::process::Command::new(root().join("scripts/fit_presets.py"))
        .arg("--compare")
        .arg(data.join("models/ptm"))
        .output()
        .unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && table.lines().count() == 14, "{table}");
}

#[test]
fn the_known_worst_pair_of_c432_draws_what_another_expansion_of_it_does() {
    let Some(data) = data() else { return };
    let project = Project::c17(&[PEAK, NGSPICE]);
    std::fs::copy(data.join("iscas85/c432.bench"), project.path("c432.bench")).unwrap();
    std::fs::copy(data.join("models/ptm/45nm_HP.pm"), project.path("hp.pm")).unwrap();
    project.write("pair.txt", format!("{}\n{}\n", "0100".repeat(9), "1011".repeat(9)));
    project.expect(
        0,
        "run a.toml --set circuit.netlist=c432.bench --set technology.models=hp.pm --set stimulus.vectors=pair.txt",
    );
    let worst = number(&project.result("runs/a")["worst"]["value"]);
    assert_close(worst, 5.80e-3, 0.01);
    assert_close(plain_ngspice(&project.read("runs/a/worst/peak_current.nominal.cir"))["peak_current"], worst, 0.01);
}
