use serde_json::json;

use crate::project::*;

const EXPLORING: &str =
    "[estimate]\nsamples = 1000\nsubset = 3000\nsearch = 1500\nrarity = 1e-3\n[engine]\ncross_check = 2\n";
const UNCHECKED: &str = "[engine]\ncross_check = 0\n";

#[test]
fn a_small_circuit_is_enumerated_and_its_worst_deck_runs_anywhere() {
    let project = Project::c17(&[PEAK]);
    assert_has(&project.expect(0, "run a.toml").out, "exact, of all 1,024 cases");
    let (result, peaks) = (project.result("runs/a"), project.column("runs/a", "peak_current"));
    assert_eq!(
        (&result["level"]["method"], &result["worst"]["engine"], peaks.len()),
        (&json!("exact"), &json!("ngspice"), 1024)
    );
    assert_eq!(number(&result["level"]["estimate"]), peaks.iter().copied().fold(0.0, f64::max));
    assert_close(number(&result["mean"]["estimate"]), peaks.iter().sum::<f64>() / 1024.0, 1e-12);
    let worst = number(&result["worst"]["value"]);
    assert_close(plain_ngspice(&project.read("runs/a/worst/peak_current.nominal.cir"))["peak_current"], worst, 0.005);
    let again = project
        .expect(0, &format!("deck a.toml --vectors {}", project.read("runs/a/worst/peak_current.nominal.vectors")));
    assert_close(plain_ngspice(&again.out)["peak_current"], worst, 0.005);
}

#[test]
fn search_and_subset_simulation_agree_with_enumeration() {
    let project = Project::generated("adder", 3, &[PEAK, EXPLORING]);
    project.expect(0, "run a.toml --out explored");
    project.expect(0, "run a.toml --out all --set estimate.samples=4096");
    let (explored, exact) = (project.result("explored"), project.result("all"));
    assert_eq!((&explored["level"]["method"], &exact["exact"]), (&json!("subset"), &json!(true)));
    assert_eq!(explored["worst"]["value"], exact["worst"]["value"]);
    assert!(
        (number(&explored["level"]["lower"])..=number(&explored["level"]["upper"]))
            .contains(&number(&exact["level"]["estimate"]))
    );
    assert!(explored["tail_fit"].is_object() && explored["search"]["still_improving"].is_boolean());
    let claim = &explored["published"]["evmorfopoulos"];
    let outer = claim["upper"].as_f64().or(claim["estimate"].as_f64()).unwrap();
    assert_eq!(claim["refuted"], number(&explored["worst"]["value"]).max(number(&explored["sample_max"])) > outer);
}

#[test]
fn jobs_shards_and_extending_change_nothing() {
    let project = Project::generated("adder", 4, &[PEAK, "[[measure]]\nkind = 'slack'\n", EXPLORING]);
    project.expect(0, "run a.toml --out one --jobs 1");
    project.expect(0, "run a.toml --out grown --jobs 3 --set estimate.samples=333 --set estimate.search=0");
    project.expect(0, "run a.toml --out grown --jobs 3");
    for shard in 1..=3 {
        project.expect(0, &format!("run a.toml --out shared --shard {shard}/3"));
    }
    assert!(!project.expect(0, "run a.toml --out shared").error.contains("nominal on table"));
    for run in ["grown", "shared"] {
        assert_eq!(project.read(&format!("{run}/samples.csv")), project.read("one/samples.csv"));
        assert_eq!(project.summary(run), project.summary("one"));
    }
}

#[test]
fn limits_give_verdicts_and_exit_codes() {
    let project = Project::generated("adder", 4, &[PEAK, SMALL, UNCHECKED]);
    project.expect(0, "run a.toml");
    let result = project.result("runs/a");
    let (worst, mean) = (number(&result["worst"]["value"]), number(&result["mean"]["estimate"]));
    for (code, settings, verdict, status) in [
        (0, format!("max={}", 1.01 * worst), "pass", "pass"),
        (1, format!("max={}", 0.99 * worst), "fail", "fail"),
        (3, format!("max={} --set measure.0.judge=mean", 1.01 * mean), "undecided", "incomplete"),
        (3, format!("max={} --set measure.0.judge=level", 9.0 * worst), "undecided", "incomplete"),
        (1, format!("min={mean}"), "fail", "fail"),
    ] {
        project.expect(code, &format!("run a.toml --set measure.0.{settings}"));
        assert_eq!(
            (&project.result("runs/a")["verdict"], &project.summary("runs/a")["status"]),
            (&json!(verdict), &json!(status))
        );
        project.expect(code, "report runs/a");
    }
}

#[test]
fn a_tolerance_decides_how_long_a_run_goes_on() {
    let project = Project::generated("adder", 4, &["[[measure]]\nkind = 'average_power'\n", UNCHECKED]);
    let counts = ["10%", "3%"].map(|tolerance| {
        project.expect(0, &format!("run a.toml --set estimate.tolerance={tolerance}"));
        number(&project.result("runs/a")["simulations"])
    });
    assert!(4.0 * counts[0] < counts[1] && counts[1] < 10_000.0, "{counts:?}");
    let mean = &project.result("runs/a")["mean"];
    assert!(number(&mean["upper"]) < 1.03 * number(&mean["estimate"]));

    let project = Project::generated("adder", 4, &[PEAK, EXPLORING]);
    project.expect(0, "run a.toml --set estimate.search=0");
    let width =
        |result: &serde_json::Value| number(&result["level"]["upper"]) / number(&result["level"]["estimate"]) - 1.0;
    let first = project.result("runs/a");
    project.expect(0, &format!("run a.toml --set estimate.search=0 --set estimate.tolerance={}", 0.7 * width(&first)));
    let second = project.result("runs/a");
    assert!(width(&second) <= 0.7 * width(&first) && number(&second["simulations"]) > number(&first["simulations"]));
}

#[test]
fn each_published_rule_can_drive_a_run() {
    let project = Project::generated("adder", 4, &["[[measure]]\nkind = 'cycle_power'\n", SMALL, UNCHECKED]);
    for rule in ["qiu", "yuan", "mcpower"] {
        project.expect(
            0,
            &format!(
                "run a.toml --set estimate.stop={rule} --set estimate.tolerance=10% --set estimate.population=1e4"
            ),
        );
        let result = project.result("runs/a");
        assert_eq!(
            (&result["published"][rule]["status"], &result["published"][rule]["samples"]),
            (&json!("ok"), &result["samples"]),
            "{rule}"
        );
    }
    // The first look of the sequential rule, and the fewest samples that Evmorfopoulos' method takes.
    for (rule, samples) in [("tail_fit", 2500), ("evmorfopoulos", 1000)] {
        let settings = format!("--set estimate.stop={rule} --set estimate.tolerance=40% --set estimate.rarity=1e-2");
        project.expect(0, &format!("run a.toml {settings}"));
        assert_eq!(project.result("runs/a")["samples"], samples, "{rule}");
    }
}

#[test]
fn a_time_limit_ends_a_run_with_what_it_has() {
    let project = Project::generated("adder", 8, &[PEAK, UNCHECKED]);
    project.expect(0, "check a.toml");
    assert_has(
        &project.expect(3, "run a.toml --set estimate.samples=100000000 --set estimate.time_limit=3s").out,
        "time ran out",
    );
    assert_eq!(project.summary("runs/a")["status"], "incomplete");
}

#[test]
fn corners_share_their_draws_and_names_stay_text() {
    let measure = "[[measure]]\nkind = 'cycle_power'\nname = '=1+1, \"$(x)\" ../y'\n";
    let project = Project::c17(&[measure, SMALL, NGSPICE, "[[corner]]\nname = 'v'\nvdd = [0.9, '1.1V']\n"]);
    project.expect(0, "run a.toml");
    let text = project.read("runs/a/samples.csv");
    assert!(text.starts_with("corner,index,status,\"'=1+1, \"\"$(x)\"\" ../y\"\nv_0.9V,0,ok,"), "{text}");
    let power: Vec<f64> = text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect();
    // Where no gate switches, the power is a small difference of charges and follows no law.
    let mut switching = (0..40).filter(|&index| power[index] > 1e-6);
    assert!(
        power.len() == 80
            && switching.clone().count() > 25
            && switching.all(|index| (1.3..2.0).contains(&(power[40 + index] / power[index]))),
        "{power:?}"
    );
    let worst = &project.result("runs/a")["worst"];
    let printed = plain_ngspice(&project.read(&format!("runs/a/{}", worst["deck"].as_str().unwrap())));
    assert_close(*printed.iter().find(|(name, _)| name.starts_with("_1_1_")).unwrap().1, number(&worst["value"]), 0.01);
}

#[test]
fn every_example_and_starter_passes_check() {
    let project = Project::c17(&[PEAK]);
    for entry in root().join("configs").read_dir().unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file()) {
        let status = project.command("check --set engine.kind=ngspice").arg(entry.path()).output().unwrap().status;
        assert!(status.success(), "{entry:?}");
    }
    std::fs::create_dir(project.path("elsewhere")).unwrap();
    project.write("elsewhere/b.toml", project.expect(0, "init c17.bench").out);
    let check: serde_json::Value =
        serde_json::from_str(&project.expect(0, "check elsewhere/b.toml --json").out).unwrap();
    let found = ["inputs", "outputs", "gates", "flip_flops", "transistors", "engine"].map(|key| check[key].clone());
    assert_eq!(json!(found), json!([5, 2, 6, 0, 34, "table"]));
}
