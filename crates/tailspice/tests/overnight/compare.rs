//! `compare`.

use serde_json::Value;

use crate::EVERY_PHASE;
use crate::project::*;

fn compared(project: &Project, code: i32, arguments: &str) -> Value {
    serde_json::from_str(&project.expect(code, &format!("compare --json {arguments}")).out).unwrap()
}

#[track_caller]
fn change<'c>(comparison: &'c Value, figure: &str) -> &'c Value {
    let mut changes = comparison["results"][0]["changes"].as_array().unwrap().iter();
    changes.find(|change| change["figure"] == figure).unwrap_or_else(|| panic!("no {figure} in {comparison}"))
}

#[test]
fn a_heavier_load_is_a_regression_and_another_seed_is_none() {
    let project = Project::generated("adder", 4, &["[[measure]]\nkind = 'cycle_power'\n", EVERY_PHASE]);
    project.expect(0, "run a.toml --out old");
    project.expect(0, "run a.toml --out reseeded --set seed=2");
    project.expect(0, "run a.toml --out loaded --set stimulus.load=2fF");
    let noise = compared(&project, 0, "old reseeded --tolerance 0");
    assert_eq!(
        (&change(&noise, "mean")["method"], &change(&noise, "mean")["finding"]),
        (&"independent".into(), &"noise".into())
    );

    let worse = compared(&project, 1, "old loaded");
    let [old, new] = ["old", "loaded"].map(|run| project.column(run, "cycle_power").iter().sum::<f64>());
    let mean = change(&worse, "mean");
    assert_close(number(&mean["worsening"]), new / old - 1.0, 1e-9);
    let width = |change: &Value| number(&change["upper"]) - number(&change["lower"]);
    assert!(mean["method"] == "paired" && width(mean) < width(change(&noise, "mean")) / 5.0);
    let vectors = project.read("old/worst/cycle_power.nominal.vectors");
    let deck = project.expect(0, &format!("deck a.toml --set stimulus.load=2fF --vectors {vectors}")).out;
    assert_close(number(&change(&worse, "replay")["new"]), plain_ngspice(&deck)["cycle_power"], 0.005);
    assert_eq!(
        worse["differences"],
        serde_json::json!([{ "kind": "setting", "name": "stimulus.load", "old": "1e-15", "new": "2e-15" }])
    );

    assert_eq!(change(&compared(&project, 0, "loaded old"), "mean")["finding"], "improvement");
    project.expect(0, "compare old loaded --tolerance 50% --no-replay");

    // The new circuit is gone, so its stand-in must not be simulated in its name.
    project.write("circuit.bench", project.read("circuit.bench").replacen("NAND", "NOR", 1));
    assert_has(&project.expect(1, "compare old loaded").out, "was not replayed: circuit.netlist of");
    project.expect(0, "run a.toml --out edited");
    let said = project.command("compare old edited --no-replay").output().unwrap().stdout;
    assert_has(&String::from_utf8(said).unwrap(), "circuit.bench: edited");
}

#[test]
fn less_slack_is_worse_and_counts_against_the_time_used() {
    let project = Project::c17(&["[[measure]]\nkind = 'slack'\n[engine]\ncross_check = 0\n"]);
    project.expect(0, "run a.toml --out old");
    project.expect(0, "run a.toml --out new --set stimulus.load=1.5fF");
    let [old, new] = ["old", "new"].map(|run| 1e-9 - number(&project.result(run)["sample_min"]));
    let comparison = compared(&project, 1, "old new");
    assert_eq!(change(&comparison, "worst")["method"], "exact");
    assert_close(number(&change(&comparison, "worst")["worsening"]), new / old - 1.0, 1e-6);
    assert_has(&project.expect(0, "compare old old").out, "The inputs and settings are the same");
}

#[test]
fn runs_that_cannot_be_compared_never_pass() {
    let project = Project::generated("adder", 4, &[PEAK, SMALL, "[engine]\ncross_check = 0\n"]);
    project.expect(0, "run a.toml --out old");
    project.expect(0, "run a.toml --out renamed --set measure.0.name=core");
    project.expect(0, "run a.toml --out unfinished --shard 1/1");
    assert_has(&project.expect(2, "compare old renamed").error, "no measure and corner in common");
    assert_has(&project.expect(2, "compare old nowhere").error, "not a run folder");
    assert_has(&project.expect(2, "compare old old --tolerance 2").error, "such as 2%");
    assert_has(&project.expect(3, "compare old unfinished").out, "in the new run, the run is not finished");
}
