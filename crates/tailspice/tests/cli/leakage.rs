use crate::project::*;

const LEAKAGE: &str = "[[measure]]\nkind = 'leakage'\n";
const VARIATION: &str = "[variation]\nvth = { device = '6.67%' }\nlength = { die = '2.67%', region = '2%' }\n";

#[test]
fn the_cells_models_follow_the_whole_circuit_die_by_die() {
    let project =
        Project::generated("accumulator", 2, &[LEAKAGE, VARIATION, SMALL, "[stimulus]\neach_die = 'random'\n"]);
    for engine in ["table", "ngspice"] {
        project.expect(0, &format!("run a.toml --out {engine} --set engine.kind={engine}"));
    }
    let [models, whole] = ["table", "ngspice"].map(|run| project.column(run, "leakage"));
    models.iter().zip(&whole).for_each(|(models, whole)| assert_close(*models, *whole, 0.02));
    assert!(whole.iter().any(|watts| *watts > 3.0 * whole[0] || *watts < whole[0] / 3.0), "{whole:?}");
    assert_close(plain_ngspice(&project.expect(0, "deck a.toml --sample 5").out)["leakage"], whole[5], 1e-3);
}

#[test]
fn the_least_and_most_leaky_states_are_those_that_ngspice_finds_in_turn() {
    let project = Project::on("a.bench", "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = NAND(a, b, c)\n", &[LEAKAGE]);
    project.expect(0, "run a.toml");
    let mut all = Vec::from_iter((0..8).map(|state| {
        let deck = project.expect(0, &format!("deck a.toml --vectors {state:03b},{state:03b}")).out;
        (plain_ngspice(&deck)["leakage"], format!("{state:03b}"))
    }));
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let result = project.result("runs/a");
    for (end, (watts, state)) in [("lowest", &all[0]), ("highest", &all[7])] {
        assert_eq!(&result["leakage_states"][end][0], state);
        assert_close(number(&result["leakage_states"][end][1]), *watts, 0.01);
    }
    assert!(all[7].0 > 5.0 * all[0].0, "a stack that is off leaks far less: {all:?}");
    assert_close(number(&result["mean"]["estimate"]), all.iter().map(|(watts, _)| watts / 8.0).sum(), 0.01);
}

#[test]
fn percentiles_moments_and_yield_agree_with_the_samples() {
    let mild = "[variation]\nvth = { die = '8mV', device = '15mV' }\nlength = { region = '1%' }\n";
    let budget = "[estimate]\nsamples = 20000\nsubset = 0\nsearch = 0\nrarity = 0.2\n";
    let project = Project::c17(&[LEAKAGE, "state = '10110'\nmax = '22nW'\n", mild, budget]);
    assert_has(&project.expect(0, "run a.toml").out, "Aghababa's GEV");
    let (result, mut watts) = (project.result("runs/a"), project.column("runs/a", "leakage"));
    watts.sort_by(f64::total_cmp);
    let paper = &result["published"]["aghababa"];
    assert_close(number(&paper["mean"]), number(&result["mean"]["estimate"]), 0.01);
    assert_close(number(&paper["standard_deviation"]), number(&result["standard_deviation"]), 0.04);
    for rank in [90, 95, 99] {
        assert_close(number(&result["percentiles"][rank.to_string()]), watts[rank * 200], 0.002);
        assert_close(number(&paper["gev"]["percentiles"][rank.to_string()]), watts[rank * 200], 0.05);
    }
    let within = watts.partition_point(|&watts| watts <= 22e-9) as f64 / 20_000.0;
    assert!(within < 0.999, "the limit is too far out to count: {within}");
    assert_close(number(&result["failure_probability"]["yield"]), within, 1e-9);
    assert_close(number(&paper["gev"]["yield"]), within, 0.01);
}

#[test]
fn an_error_in_the_far_tail_widens_the_interval_and_one_in_the_bulk_fails() {
    let budget = "[estimate]\nsamples = 500\nsubset = 6000\nsearch = 0\n[engine]\nkind = 'table'\n";
    let project = Project::c17(&[LEAKAGE, "state = '11111'\n[technology]\ntemperature = 125\n", VARIATION, budget]);
    project.expect(0, "run a.toml --set engine.tolerance=50%");
    let plain = project.result("runs/a");
    let error = number(&plain["cross_check"]["max_error"]);
    assert_has(
        &project.expect(0, &format!("run a.toml --set engine.tolerance={}", error / 2.0)).out,
        "are widened by that",
    );
    let upper = number(&project.result("runs/a")["level"]["upper"]);
    assert_close(upper, number(&plain["level"]["upper"]) * (1.0 + error), 1e-9);
    assert_has(&project.expect(3, "run a.toml --set engine.tolerance=1e-6").error, "past the tolerance");
}
