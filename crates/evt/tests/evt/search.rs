//! The search. The `compare_search` example is the full form of the tests on circuits.

use tailspice_evt::search::{self, Island, Outcome};
use tailspice_evt::{Error, Explorer, Factor, Parameter, Point, Space, Status};

use crate::support::plain_genetic::plain_genetic_search;
use crate::support::toggles::{Measure, Network};
use crate::{assert_survives_json, awkward_space, run_and_replay, sum_of_all};

fn search(space: &Space, seed: u64, budget: usize, value: impl Fn(&Point) -> f64) -> Outcome {
    let mut island = Island::new(space, seed, 0, budget, &[]).unwrap();
    island.run(|point| Some(value(point))).unwrap();
    island.outcome()
}

/// A different target in (-2, 2) for each coordinate.
fn target(index: usize) -> f64 {
    4.0 * (index as f64 * 0.618 + 0.2).fract() - 2.0
}

#[test]
fn finds_the_exhaustive_maximum_of_a_small_circuit() {
    let network = Network::adder(5);
    for measure in [Measure::Peak, Measure::Energy, Measure::Arrival] {
        let maximum = network.enumerate(measure).into_iter().fold(0.0, f64::max);
        let found = search(&network.space(), 1, 10_000, |point| network.simulate(measure, point));
        assert_eq!(found.best[0].value, maximum, "{measure:?}");
    }
}

#[test]
fn beats_the_plain_genetic_search() {
    let network = Network::multiplier(12);
    let peak = |point: &Point| network.simulate(Measure::Peak, point);
    let (mut ours, mut plain) = (0.0, 0.0);
    for seed in 0..3 {
        ours += search(&network.space(), seed, 5000, peak).best[0].value;
        plain += plain_genetic_search(24, 5000, seed, |batch| batch.iter().map(peak).collect()).1;
    }
    assert!(ours > plain, "{ours} against {plain}");
}

#[test]
fn finds_an_optimum_inside_a_box_and_at_a_corner() {
    let space = |count| Space::new(vec![], vec![Parameter::NORMAL.searched_within(2.5).unwrap(); count]);
    let bowl = |point: &Point| -(0..10).map(|i| (point.normals[i] - target(i)).powi(2)).sum::<f64>();
    let inside = search(&space(10), 1, 10_000, bowl);
    assert!(inside.best[0].value > -1e-4 && !inside.still_improving, "{:?}", inside.best[0]);

    let slope = |point: &Point| (0..60).map(|i| point.normals[i] * target(i)).sum();
    let corner: Vec<f64> = (0..60).map(|i| 2.5f64.copysign(target(i))).collect();
    assert_eq!(search(&space(60), 1, 10_000, slope).best[0].point.normals, corner);
    assert!(search(&space(60), 1, 300, slope).still_improving);
}

#[test]
fn a_space_within_the_budget_is_enumerated() {
    let space = Space::new(vec![Factor::uniform(5).unwrap(); 3], vec![]);
    let found = search(&space, 1, 125, sum_of_all);
    assert_eq!((found.simulations, found.exhaustive, found.still_improving), (125, true, false));
    assert_eq!(found.best[0].value, 12.0);
    assert!(!search(&space, 1, 124, sum_of_all).exhaustive);
}

#[test]
fn islands_replay_keep_their_budget_and_count_failures() {
    let space = awkward_space();
    let mut outcomes = Vec::new();
    for budget in [0, 1, 7, 60, 2500] {
        let fresh = || Island::new(&space, 3, budget as u64, budget, &[]).unwrap();
        let (outcome, asked, failed) = run_and_replay(&space, fresh, Island::outcome);
        assert_eq!((outcome.simulations, asked.len()), (budget, budget));
        assert_eq!(outcome.failed, failed);
        assert_eq!(outcome.status == Status::Ok, budget > 1);
        assert!(asked.iter().all(|point| point.normals[1].abs() <= 3.0));
        outcomes.push(outcome);
    }
    let all = search::combine(&outcomes);
    // Thirteen inputs at 3 but for one at 1, the choice 4, and both parameters at their limits.
    assert_eq!((all.best[0].value, all.simulations), (37.0 + 4.0 + 4.5 - 100.0, 2568));
    assert!(all.best.len() == 8 && all.best.is_sorted_by(|a, b| a.value >= b.value));
    assert!(all.progress.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1));
    assert_survives_json(&all);
}

#[test]
fn starting_points_are_tried_and_checked() {
    let space = Space::new(vec![Factor::uniform(1000).unwrap(); 6], vec![]);
    let needle = space.draw(9, 9);
    let mut island = Island::new(&space, 1, 0, 200, std::slice::from_ref(&needle)).unwrap();
    island.run(|point| Some(f64::from(*point == needle))).unwrap();
    assert_eq!(island.outcome().best[0].point, needle);
    let refused = Island::new(&space, 1, 0, 200, &[needle, Point::default()]);
    assert_eq!(refused.err(), Some(Error::OutsideSpace { index: 1 }));
}

#[test]
fn plans_stay_within_the_budget() {
    for (budget, islands) in [(0, 0), (1, 1), (10_000, 1), (40_001, 2), (1_000_000, 10)] {
        let plan = search::plan(budget);
        assert!(plan.islands == islands && islands * plan.budget_each <= budget);
    }
}
