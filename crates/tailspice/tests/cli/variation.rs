use serde_json::json;

use crate::flows::sky130;
use crate::project::*;

const ARRIVAL: &str = "[[measure]]\nkind = 'arrival_time'\n";
const EVERYTHING: &str = "[variation]\nvth = { die = '15mV', pelgrom_mv_um = 1.5 }\nvth_p = { gate = '2%' }\n\
                          length = { die = '2%', region = '1.5%' }\nwidth = { gate = '5%', device = '2nm' }\n\
                          wire_width = { die = '5%', net = '3%' }\nwire_spacing = { net = '5%' }\n";
const FEW: &str = "[estimate]\nsamples = 6\nsubset = 0\nsearch = 0\n";
const INVERTER: &str = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n";

fn on_pairs(name: &str, netlist: &str, pairs: &str, sections: &[&str]) -> Project {
    let project = Project::on(name, netlist, &[sections, &["[stimulus]\nvectors = 'pairs.txt'\n"]].concat());
    project.write("pairs.txt", pairs);
    project
}

#[test]
fn a_die_is_the_same_on_both_engines_and_in_its_deck() {
    let power = "[[measure]]\nkind = 'cycle_power'\n";
    let project = Project::generated("adder", 2, &[ARRIVAL, PEAK, power, EVERYTHING, FEW]);
    let few_pairs = "--set stimulus.die_vectors=2 --set stimulus.vector_search=400 --set engine.cross_check=0";
    for engine in ["table", "ngspice"] {
        project.expect(0, &format!("run a.toml --out {engine} --set engine.kind={engine} {few_pairs}"));
    }
    let printed = plain_ngspice(&project.expect(0, &format!("deck a.toml --sample 3 {few_pairs}")).out);
    for name in ["arrival_time", "peak_current", "cycle_power"] {
        let [table, ngspice] = ["table", "ngspice"].map(|run| project.column(run, name));
        table.iter().zip(&ngspice).for_each(|(table, ngspice)| assert_close(*table, *ngspice, 0.035));
        assert_close(ngspice[3], printed[name], 0.02);
        assert!(table.iter().any(|value| (value / table[0] - 1.0).abs() > 0.04), "{name} hardly varies: {table:?}");
    }
}

/// The delay rises with the one parameter, so a card with that threshold gives the level.
#[test]
fn the_level_and_the_yield_are_those_of_an_edited_card() {
    let variation = "[variation]\nvth_n = { die = '20mV' }\ntruncate = 5\n";
    let budget = "[estimate]\nsamples = 2000\nsubset = 8000\nsearch = 300\nrarity = '4 sigma'\n";
    let card = std::fs::read_to_string(root().join("spice-models/45nm.spice")).unwrap();
    let shifted = |sigmas: f64| {
        let (before, rest) = card.split_once("vth0=").unwrap();
        let (volts, after) = rest.split_once(char::is_whitespace).unwrap();
        let project = on_pairs("a.bench", INVERTER, "0,1", &[ARRIVAL, NGSPICE, "[technology]\nmodels = ['card.pm']\n"]);
        project.write("card.pm", format!("{before}vth0={} {after}", volts.parse::<f64>().unwrap() + 0.02 * sigmas));
        project.expect(0, "deck a.toml --sample 0").out
    };
    // The input's driver does not vary, so the edited card goes to the last inverter alone.
    let delay = |sigmas: f64| {
        let (nominal, edited) = (shifted(0.0), shifted(sigmas));
        let model = edited[edited.find(".model nmos").unwrap()..].split(".model pmos").next().unwrap();
        let (before, after) = nominal.rsplit_once(" nmos ").unwrap();
        let deck =
            format!("{before} moved {after}").replacen('\n', &format!("\n{}", model.replacen("nmos", "moved", 1)), 1);
        plain_ngspice(&deck)["arrival_time"]
    };
    let limit = format!("max = {:e}\n", delay(3.0));
    let project = on_pairs("a.bench", INVERTER, "0,1", &[ARRIVAL, &limit, variation, budget]);
    assert_has(&project.expect(1, "run a.toml").out, "not a static bound");
    let result = project.result("runs/a");
    assert_close(number(&result["level"]["estimate"]), delay(4.0), 0.02);
    assert_close(number(&result["worst"]["value"]), delay(5.0), 0.005);
    assert_close(number(&result["process_corners"]["all_slow"]), delay(5.0), 0.02);
    assert!((number(&result["failure_probability"]["sigmas"]) - 3.0).abs() < 0.35, "{result}");
    assert_close(number(&result["nearest_failure"]["sigmas"]), 3.0, 0.12);
    assert_eq!(result["influence"][0]["name"], "vth_n of the die");
}

#[test]
fn the_search_matches_or_beats_every_corner() {
    let chain = "INPUT(a)\nOUTPUT(y)\nb = NOT(a)\nc = NOT(b)\ny = NOT(c)\n";
    let sections =
        [ARRIVAL, "[variation]\nwidth = { gate = '10%' }\n[estimate]\nsamples = 50\nsubset = 0\nsearch = 600\n"];
    let project = on_pairs("a.bench", chain, "0,1", &sections);
    project.expect(0, "run a.toml");
    let nominal = project.expect(0, "deck a.toml --vectors 0,1").out;
    let transistors = nominal.lines().filter(|line| line.starts_with('m')).count();
    let at_corner = |corner: usize| {
        let mut places = (0..transistors).rev();
        let lines = nominal.lines().map(|line| match line.starts_with('m').then(|| places.next().unwrap() / 2) {
            Some(gate @ 0..3) => {
                let width = line.split(' ').find(|word| word.starts_with("w=")).unwrap();
                line.replace(width, &format!("w={{{}*{}}}", &width[2..], [0.7, 1.3][corner >> gate & 1]))
            }
            _ => line.to_owned(),
        });
        plain_ngspice(&Vec::from_iter(lines).join("\n"))["arrival_time"]
    };
    let (slowest, result) = ((0..8).map(at_corner).fold(0.0, f64::max), project.result("runs/a"));
    assert!((0.998..1.03).contains(&(number(&result["worst"]["value"]) / slowest)), "{slowest:e} {result}");
    let path = Vec::from_iter(result["worst"]["critical_path"].as_array().unwrap().iter().map(|step| &step["net"]));
    assert_eq!(path, ["a", "b", "c", "y"]);
}

#[test]
fn the_chosen_vectors_hold_each_dies_slowest_pair() {
    let project = Project::c17(&[ARRIVAL, EVERYTHING, SMALL, "[engine]\ncross_check = 0\n"]);
    project.expect(0, "run a.toml --out chosen");
    project.expect(0, "run a.toml --out all --set stimulus.die_vectors=1024");
    let [chosen, all] = ["chosen", "all"].map(|run| project.column(run, "arrival_time"));
    chosen.iter().zip(all).for_each(|(chosen, all)| assert_close(*chosen, all, 0.02));
    let result = project.result("chosen");
    assert_eq!([&result["die_vectors"]["source"], &project.result("all")["die_vectors"]["source"]], ["search", "all"]);
    let outputs = result["outputs"].as_object().unwrap();
    assert!(outputs.len() == 2 && outputs.values().all(|output| output["covered"] == true), "{result}");
    assert_close(outputs.values().map(|output| number(&output["critical"])).sum(), 1.0, 1e-9);
    let latest = outputs.values().map(|output| number(&output["sample_max"])).fold(0.0, f64::max);
    assert_close(latest, number(&result["sample_max"]), 1e-6);
}

#[test]
fn shards_and_a_resumed_run_give_the_same_dies() {
    let budget = "[estimate]\nsamples = 200\nsubset = 1600\nsearch = 200\nrarity = 1e-3\n[engine]\ncross_check = 0\n";
    let project = Project::c17(&[ARRIVAL, EVERYTHING, budget, "[stimulus]\nvector_search = 400\n"]);
    project.expect(0, "run a.toml --out whole");
    for arguments in ["--shard 2/2", "--shard 1/2", ""] {
        project.expect(0, &format!("run a.toml --out parts {arguments}"));
    }
    assert_eq!(project.read("parts/samples.csv"), project.read("whole/samples.csv"));
    assert_eq!(project.result("parts"), project.result("whole"));
}

#[test]
fn a_sky130_transistor_drawn_shorter_than_any_bin_still_runs() {
    let Some(data) = data() else { return };
    let technology = format!("[technology]\n{}", sky130(&data));
    let netlist = "module m(input a, output y); sky130_fd_sc_hd__inv_1 u (.A(a), .Y(y)); endmodule";
    let variation = "[variation]\nlength = { die = '2%' }\nvth = { pelgrom_mv_um = 3 }\n";
    let project = on_pairs("a.v", netlist, "0,1\n1,0", &[ARRIVAL, "tail = 'lower'\n", &technology, variation, FEW]);
    project.expect(0, "run a.toml --set estimate.search=200 --set engine.cross_check=4");
    let result = project.result("runs/a");
    assert_eq!([&result["engine"], &result["failed"]], [&json!("table"), &json!(0)]);
    let deck = project.read(&format!("runs/a/{}", result["worst"]["deck"].as_str().unwrap()));
    assert_has(&deck, " l=1.41");
    assert_close(plain_ngspice(&deck)["arrival_time"], number(&result["worst"]["value"]), 0.005);
}

#[test]
fn impossible_variation_is_refused() {
    for (variation, words) in [
        ("length = { die = '40%' }", "shrink to nothing"),
        ("vth = '10mV'", "does not say what shares a draw"),
        ("vth = { chip = '10mV' }", "chip"),
        ("wire_width = { die = '5nm' }", "nominal"),
        ("vth = { die = '10mV' }\ngrid = 4", "nothing varies by region"),
    ] {
        let said = Project::c17(&[ARRIVAL, &format!("[variation]\n{variation}\n")]).expect(2, "check a.toml");
        assert_has(&said.error, words);
        assert_has(&said.error, "a.toml:");
    }
}
