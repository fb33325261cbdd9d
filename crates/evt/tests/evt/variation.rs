//! The estimators for dies, against closed forms.

use futures_util::FutureExt;
use tailspice_evt::blockade::Blockade;
use tailspice_evt::published::aghababa::{CellPolynomial, Chip, Source};
use tailspice_evt::{
    Case, Explorer, Parameter, Point, Settings, Space, influence, nearest_failure, probability_beyond, rarity_of,
    sigmas,
};

use crate::normals;

fn space(parameters: usize) -> Space {
    Space::new(vec![], vec![Parameter::NORMAL; parameters])
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn sigmas_are_one_tail_of_a_normal() {
    assert_near(rarity_of(6.0), 9.865_876e-10, 1e-6);
    assert_near(sigmas(1e-6).unwrap(), 4.753_424, 1e-6);
    assert_eq!(sigmas(0.0), None);
}

#[test]
fn a_plain_sample_covers_the_probability_of_a_limit() {
    for limit in [2.0, 3.2, 4.0] {
        let holds = |&seed: &u64| {
            let found = probability_beyond(&normals(seed, 5000), limit, &Settings::default()).unwrap();
            (found.lower.unwrap()..=found.upper.unwrap()).contains(&rarity_of(limit))
        };
        let held = (0..40).filter(holds).count();
        assert!(held >= 35, "{held} of 40 at {limit} sigma");
    }
}

#[test]
fn influence_finds_slopes_and_bends_and_leaves_out_idle_parameters() {
    let space = space(200);
    // The variances are 16, 4 and 2.
    let value = |z: &[f64]| 4.0 * z[7] - 2.0 * z[100] + z[3] * z[3];
    let samples = Vec::from_iter((0..4000).map(|index| (index, value(&space.draw(1, index).normals))));
    let found = influence(&space, 1, &samples).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|one| one.parameter)), [7, 100, 3]);
    found.iter().zip([16.0, 4.0, 2.0]).for_each(|(one, variance)| assert_near(one.share, variance / 22.0, 0.15));
    assert_near(found[1].slope, -2.0, 0.03);
}

#[test]
fn the_nearest_failure_of_a_plane_lies_on_its_normal() {
    let value = |point: &Point| 3.0 * point.normals[0] + 4.0 * point.normals[1];
    let start = Point { choices: vec![], normals: vec![9.0, 0.5, 2.0, -3.0] };
    let simulate = async |points: &[Point]| Ok::<_, ()>(points.iter().map(|point| Some(value(point))).collect());
    let (space, failing) = (space(4), Case::new(start.clone(), value(&start)));
    let found = nearest_failure(&space, failing, 20.0, &[0.0; 4], 500, simulate).now_or_never().unwrap().unwrap();
    assert!(found.value > 20.0);
    for (found, expected) in found.point.normals.iter().zip([2.4, 3.2, 0.0, 0.0]) {
        assert!((found - expected).abs() < 0.05, "{found} is not {expected}");
    }
}

#[test]
fn blockade_finds_a_level_from_few_simulations_and_its_audit_catches_a_wrong_model() {
    let settings = Settings { rarity: 1e-4, ..Settings::default() };
    let outcome = |value: fn(&[f64]) -> f64| {
        let mut blockade = Blockade::new(&space(9), 1, 100_000).unwrap();
        blockade.run(|point| Some(value(&point.normals))).unwrap();
        blockade.outcome()
    };
    let sum = outcome(|z| z.iter().sum::<f64>() / 3.0);
    let level = sum.level(&settings).unwrap().unwrap();
    assert!((level.lower.unwrap()..level.upper.unwrap()).contains(&3.719), "{level:?}");
    assert!(sum.screened == 100_000 && sum.simulations < 7000 && sum.audited > 900, "{sum:?}");
    let two_sided = outcome(|z| z[0].abs());
    assert!(two_sided.missed > 0 && two_sided.level(&settings).unwrap().is_none());
}

#[test]
fn a_chips_moments_are_those_of_drawing_its_cells() {
    let cell = |x: &[f64]| {
        2.0 + x[0] + 0.3 * x[1].powi(3) + 0.1 * x[2].powi(4) + 0.5 * x[0] * x[2] + 0.2 * (x[1] * x[2]).powi(2)
    };
    let points = Vec::from_iter((0..100).map(|index| space(3).draw(1, index).normals));
    let polynomial = CellPolynomial::fit(&points, &Vec::from_iter(points.iter().map(|point| cell(point)))).unwrap();
    assert!(polynomial.residual() < 1e-9);

    // Two cells share the die's draw, lie in two correlated squares, and have a draw of their own.
    let (cut, correlation) = (Parameter::truncated(3.0).unwrap(), 0.6);
    let mut chip = Chip::new(cut, vec![vec![1.0, correlation], vec![correlation, 1.0]]);
    for square in 0..2 {
        let sources =
            [Source::Independent(0), Source::Regional { quantity: 0, square }, Source::Independent(1 + square)];
        chip.add(&polynomial, &sources, 1.0 + square as f64);
    }
    let space = space(5);
    let totals = Vec::from_iter((0..200_000).map(|index| {
        let z = space.draw(2, index).normals;
        let [die, left, right, first, second] =
            [z[0], z[1], 0.6 * z[1] + 0.8 * z[2], z[3], z[4]].map(|z| cut.from_normal(z));
        cell(&[die, left, first]) + 2.0 * cell(&[die, right, second])
    }));
    let mean = totals.iter().sum::<f64>() / totals.len() as f64;
    let variance = totals.iter().map(|total| (total - mean).powi(2)).sum::<f64>() / totals.len() as f64;
    assert_near(chip.moments().0, mean, 0.005);
    assert_near(chip.moments().1, variance.sqrt(), 0.01);
}
