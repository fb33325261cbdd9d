//! Subset simulation. The `calibrate` example is the full form of the coverage tests.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use tailspice_evt::subset::{self, Replicate};
use tailspice_evt::{Explorer, Factor, Level, Parameter, Point, Settings, Space, Status, Tail};

use crate::support::problems::{Problem, holds, median};
use crate::support::toggles::{Measure, Network};
use crate::{assert_survives_json, awkward_space, run_and_replay, sum_of_all};

fn planned_level(problem: &Problem, budget: usize, rarity: f64) -> Level {
    let plan = subset::plan(budget, rarity).unwrap();
    let outcomes = problem.replicates(1, plan.replicates, plan.budget_each, rarity);
    subset::level(&outcomes, &Settings { rarity, ..Settings::default() }).unwrap()
}

fn without_truth(space: Space, value: impl Fn(&Point) -> f64 + 'static) -> Problem {
    Problem::new("", space, value, |_| f64::NAN)
}

#[test]
fn intervals_hold_known_truths() {
    let circuit = Problem::circuit("circuit", Network::multiplier(4), Measure::Energy);
    for (problem, rarity, widest) in [
        (Problem::linear(10), 1e-6, 0.08),
        (Problem::largest_of_six(), 1e-6, 0.08),
        (Problem::toggle_count(40, 0.1), 1e-6, 0.16),
        (Problem::weighted_bits(), 1e-6, 0.06),
        (Problem::mixed(), 1e-6, 0.06),
        (circuit, 1e-3, 0.1),
    ] {
        let plan = subset::plan(12_000, rarity).unwrap();
        let score = problem.score(1000..1024, plan.replicates, plan.budget_each, rarity);
        assert!(score.levels_held >= 21 && score.probabilities_held >= 20, "{}: {score:?}", problem.name);
        assert!(median(&score.half_widths) < widest, "{}: {score:?}", problem.name);
    }
}

/// The circuits of `scripts/bench analog`, as formulas, and a boundary that is far from flat.
fn analog_formulas() -> [Problem; 4] {
    let normals = |count| Space::new(vec![], vec![Parameter::NORMAL; count]);
    let beyond = |z: f64| Normal::standard().sf(z);
    let share = |point: &Point| (1.0 + 0.02 * point.normals[1]) / (2.0 + 0.02 * point.normals.iter().sum::<f64>());
    let share_above = move |s: f64| beyond((2.0 * s - 1.0) / (0.02 * s.hypot(1.0 - s)));
    let delay = |point: &Point| (0.03 * point.normals.iter().sum::<f64>()).exp();
    let delay_above = move |t: f64| beyond(t.max(1e-9).ln() / (0.03 * 2_f64.sqrt()));
    let bent = |point: &Point| point.normals[0] + 0.05 * point.normals[1].powi(2) - 0.3 * point.normals[2].abs();
    let bent_above = move |x: f64| {
        let grid = || (-120..=120).map(|step| f64::from(step) / 15.0).map(|z| (z, Normal::standard().pdf(z) / 15.0));
        grid().map(|(a, p)| p * grid().map(|(b, q)| q * beyond(x - 0.05 * a * a + 0.3 * b.abs())).sum::<f64>()).sum()
    };
    [
        Problem::new("divider", normals(2), share, share_above),
        Problem::new("RC delay", normals(2), delay, delay_above),
        Problem::linear(50),
        Problem::new("bent boundary", normals(6), bent, bent_above),
    ]
}

#[test]
fn analog_formulas_are_covered_and_within_a_factor_of_two() {
    let runs = std::env::var("COVERAGE_RUNS").map_or(100, |runs| runs.parse().unwrap());
    let mut held = [0, 0];
    for (rarity, budget) in [(1e-6, 24_000), (1e-9, 48_000)] {
        let plan = subset::plan(budget, rarity).unwrap();
        for problem in analog_formulas() {
            let score = problem.score(0..runs, plan.replicates, plan.budget_each, rarity);
            let (levels, probabilities, factor) = (score.levels_held, score.probabilities_held, median(&score.factors));
            println!("{} at {rarity:e}: {levels} and {probabilities} of {runs} held, factor {factor:.2}", problem.name);
            // It takes 100 runs for this bound: a true 95% falls below 18 of 20 once in 13 times.
            assert!(10 * levels.min(probabilities) as u64 >= 9 * runs && factor < 2.0, "{score:?}");
            held = [held[0] + levels as u64, held[1] + probabilities as u64];
        }
    }
    assert!(held.iter().all(|&held| 100 * held >= 93 * 8 * runs), "{held:?} of {}", 8 * runs);
}

#[test]
fn the_allowance_for_bias_covers_sparse_bits_and_spares_a_flat_boundary() {
    // With many replicates the bias is most of the error.
    assert!(Problem::toggle_count(40, 0.1).score(0..20, 48, 2000, 1e-6).probabilities_held >= 18);
    let (flat, settings) = (Problem::linear(6), Settings { rarity: 1e-9, ..Settings::default() });
    let factor_down = |seed| {
        let outcomes = flat.replicates(seed, 12, 4000, settings.rarity);
        let beyond = subset::probability_beyond(&outcomes, flat.true_level(settings.rarity), &settings).unwrap();
        beyond.estimate.unwrap() / beyond.lower.unwrap()
    };
    let factors: Vec<f64> = (0..15).map(factor_down).collect();
    assert!(median(&factors) < 1.8, "{factors:?}");
}

#[test]
fn two_replicates_are_enough_for_a_valid_interval() {
    assert!(Problem::linear(5).score(1000..1100, 2, 2000, 1e-6).levels_held >= 91);
}

#[test]
fn reaches_one_in_a_trillion() {
    let at = |budget| planned_level(&Problem::linear(10), budget, 1e-12);
    // Twice the stages of one in a million take twice the budget to be as tight.
    let (usual, doubled) = (at(subset::DEFAULT_BUDGET), at(2 * subset::DEFAULT_BUDGET));
    for found in [&usual, &doubled] {
        assert!(found.status == Status::Ok && holds(found.lower, 7.034_484, found.upper), "{found:?}");
    }
    assert!(doubled.relative_half_width().unwrap() < 0.03, "{doubled:?}");
}

#[test]
fn chains_keep_to_the_constraint() {
    let within = std::sync::Arc::new(|point: &Point| point.normals[1] > point.normals[0]);
    let space = Space::new(vec![], vec![Parameter::NORMAL; 2]).constrained(within).unwrap();
    // The lesser of two normals passes z with the square of one's probability.
    let found = planned_level(&without_truth(space, |point| point.normals[0]), 24_000, 1e-6);
    assert!(holds(found.lower, 3.090_232, found.upper), "{found:?}");
}

#[test]
fn a_common_top_value_is_the_level() {
    let found = planned_level(&Problem::toggle_count(12, 0.5), 24_000, 1e-9);
    assert_eq!((found.status, found.estimate, found.upper), (Status::Plateau, Some(12.0), Some(12.0)));
    let flat = planned_level(&without_truth(awkward_space(), |_| 2.0), 3000, 1e-6);
    assert_eq!((flat.status, flat.estimate, flat.upper), (Status::Constant, Some(2.0), None));
}

#[test]
fn climbs_off_a_wide_plateau() {
    let space = Space::new(vec![], vec![Parameter::NORMAL; 2]);
    let found = planned_level(&without_truth(space, |point| point.normals[0].max(2.5)), 24_000, 1e-6);
    assert!(found.status == Status::Ok && holds(found.lower, 4.753_424, found.upper), "{found:?}");
}

#[test]
fn a_run_that_cannot_climb_gives_no_upper_limit() {
    // No choice of a list is near another, so a chain can do no better than plain draws.
    let list = Space::new(vec![Factor::uniform(2_000_000).unwrap()], vec![]);
    let found = planned_level(&without_truth(list, sum_of_all), 24_000, 1e-6);
    assert_eq!((found.status, found.upper), (Status::Stalled, None));
}

#[test]
fn limits_get_a_probability_or_a_bound_in_either_tail() {
    let outcomes = Problem::linear(3).replicates(2, 12, 2000, 1e-6);
    let lower_tail = Settings { tail: Tail::Lower, ..Settings::default() };
    let level = subset::level(&outcomes, &lower_tail).unwrap();
    assert!(holds(level.lower, -4.753_424, level.upper));
    let beyond = |limit| subset::probability_beyond(&outcomes, limit, &lower_tail).unwrap();
    assert!(holds(beyond(-4.0).lower, 3.167e-5, beyond(-4.0).upper));
    assert_eq!((beyond(-9.0).status, beyond(-9.0).estimate), (Status::BeyondReach, None));
    assert!((1e-9..1e-5).contains(&beyond(-9.0).upper.unwrap()));
    assert!(beyond(9.0).lower < Some(1.0) && beyond(9.0).estimate == Some(1.0));
    let too_rare = subset::level(&outcomes, &Settings { rarity: 1e-12, ..Settings::default() });
    assert_eq!(too_rare.unwrap().status, Status::Stalled);
}

#[test]
fn replicates_replay_keep_their_budget_and_count_failures() {
    let space = awkward_space();
    for budget in [0, 1, 7, 60, 2500] {
        let fresh = || Replicate::new(&space, 3, 1, budget, 1e-6).unwrap();
        let (outcome, asked, failed) = run_and_replay(&space, fresh, Replicate::outcome);
        assert!(outcome.simulations == asked.len() && asked.len() <= budget);
        assert_eq!(outcome.failed, failed);
        assert!(outcome.curve.steps().iter().all(|step| step.0 < 0.0));
        assert_survives_json(&outcome);
    }
}

#[test]
fn too_little_gives_a_status_and_no_number() {
    let plan = subset::plan(500, 1e-6).unwrap();
    assert_eq!((plan.status, plan.replicates), (Status::TooFewSamples, 0));
    assert_eq!(subset::plan(plan.least_budget, 1e-6).unwrap().replicates, 2);

    let fresh = || Replicate::new(&awkward_space(), 1, 0, 1000, 1e-6).unwrap();
    let (mut failing, mut unfinished) = (fresh(), fresh());
    failing.run(|_| None).unwrap();
    assert!(unfinished.tell(&[Some(1.0)]).is_err());
    let values: Vec<_> = unfinished.ask().iter().map(|point| Some(sum_of_all(point))).collect();
    unfinished.tell(&values).unwrap();
    let mut outcomes = Problem::linear(2).replicates(1, 1, 1000, 1e-6);
    outcomes.extend([failing.outcome(), unfinished.outcome()]);
    let found = subset::level(&outcomes, &Settings::default()).unwrap();
    assert_eq!((found.status, found.estimate), (Status::TooFewSamples, None));
}
