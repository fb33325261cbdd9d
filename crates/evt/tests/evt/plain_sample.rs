//! The estimators for a plain sample, against closed forms.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use statrs::distribution::{ContinuousCDF, Normal};
use tailspice_evt::published::up_front_sample_size;
use tailspice_evt::{Error, Method, Settings, Status, Tail, analyse, clopper_pearson, level};

use crate::support::problems::holds;
use crate::{assert_survives_json, normals};

fn uniforms(seed: u64, count: u64) -> Vec<f64> {
    normals(seed, count).into_iter().map(|z| Normal::standard().cdf(z)).collect()
}

#[test]
fn level_holds_the_truth_of_known_tails() {
    let quantiles: [fn(f64) -> f64; 3] = [|p| -p.ln(), |p| 1.0 - p.cbrt(), |p| -Normal::standard().inverse_cdf(p)];
    for quantile in quantiles {
        let held = (0..40).filter(|&seed| {
            let values: Vec<f64> = uniforms(seed, 5000).into_iter().map(quantile).collect();
            let found = level(&values, &Settings::default()).unwrap();
            holds(found.lower, quantile(1e-6), found.upper)
        });
        assert!(held.count() >= 37);
    }
}

#[test]
fn only_a_bounded_tail_gets_an_endpoint() {
    let fit = |values: &[f64]| level(values, &Settings::default()).unwrap().fit.unwrap();
    let bounded: Vec<f64> = uniforms(1, 10_000).iter().map(|p| 1.0 - p.sqrt()).collect();
    let end = fit(&bounded).endpoint.unwrap();
    assert!(holds(end.lower, 1.0, end.upper));
    assert_eq!(fit(&normals(1, 10_000)).endpoint, None);
    let heavy: Vec<f64> = uniforms(1, 10_000).iter().map(|p| p.powf(-0.4)).collect();
    assert!(fit(&heavy).heavy_tail);
    let published = analyse(&heavy, &Settings::default()).unwrap().published;
    assert_eq!(published.evmorfopoulos.status, Status::IrregularTail);
}

#[test]
fn common_levels_are_counted() {
    let values: Vec<f64> = (1..=1000).map(f64::from).collect();
    let found = level(&values, &Settings { rarity: 0.5, ..Settings::default() }).unwrap();
    // The textbook ranks for the median of 1,000 values at 95%.
    assert_eq!(found.method, Method::Empirical);
    assert_eq!((found.lower, found.estimate, found.upper), (Some(469.0), Some(500.0), Some(532.0)));
}

#[test]
fn mean_and_distribution_free_statement_match_closed_forms() {
    let found = analyse(&[1.0, 2.0, 3.0], &Settings::default()).unwrap();
    assert!((found.mean.upper.unwrap() - (2.0 + 4.302_652_73 / 3f64.sqrt())).abs() < 1e-7);
    assert!(((1.0 - found.distribution_free.rarity).powi(3) - 0.05).abs() < 1e-12);
    assert_eq!((found.sample_min, found.sample_max), (1.0, 3.0));
    assert_eq!((found.level.status, found.level.estimate), (Status::TooFewSamples, None));
}

#[test]
fn clopper_pearson_matches_closed_forms() {
    let none = clopper_pearson(0, 10_000_000, 0.95).unwrap();
    assert_eq!(none.lower, Some(0.0));
    assert!((none.upper.unwrap() / -(0.025f64.ln() / 1e7).exp_m1() - 1.0).abs() < 1e-6);
    let all = clopper_pearson(20, 20, 0.95).unwrap();
    assert!((all.lower.unwrap().powi(20) - 0.025).abs() < 1e-10);
    assert!((clopper_pearson(5, 10, 0.95).unwrap().lower.unwrap() - 0.187_086).abs() < 1e-6);
    assert!(clopper_pearson(3, 2, 0.95).is_err());
}

#[test]
fn guards_name_what_is_wrong() {
    let defaults = Settings::default();
    assert_eq!(analyse(&[], &defaults), Err(Error::Empty));
    assert!(matches!(analyse(&[1.0, f64::NAN], &defaults), Err(Error::BadValue { index: 1, .. })));
    let refused = analyse(&[1.0], &Settings { confidence: 95.0, ..defaults }).unwrap_err();
    assert_eq!(refused.to_string(), "confidence is 95, but must be above 0 and below 1");

    let constant = analyse(&[0.1; 2000], &defaults).unwrap();
    assert_eq!(
        (constant.level.status, constant.level.estimate, constant.level.upper),
        (Status::Constant, Some(0.1), None)
    );
    assert_eq!(constant.published.qiu.status, Status::Constant);
    assert_eq!(constant.published.mcpower.estimate, Some(0.1));

    let whole: Vec<f64> = normals(1, 5000).iter().map(|z| (2.0 * z).round()).collect();
    let discrete = level(&whole, &defaults).unwrap();
    assert_eq!((discrete.status, discrete.estimate), (Status::Discrete, None));
}

#[test]
fn a_lower_tail_mirrors_the_upper() {
    let values: Vec<f64> = normals(2, 6000).iter().map(|z| 10.0 + z).collect();
    let negated: Vec<f64> = values.iter().map(|value| -value).collect();
    let upper = analyse(&values, &Settings::default()).unwrap();
    let mut lower = analyse(&negated, &Settings { tail: Tail::Lower, ..Settings::default() }).unwrap();
    let minus = |value: Option<f64>| Some(-value.unwrap());
    assert_eq!(lower.level.lower, minus(upper.level.upper));
    assert_eq!(lower.level.estimate, minus(upper.level.estimate));
    assert_eq!(lower.published.qiu.lower, minus(upper.published.qiu.upper));
    assert_eq!(lower.published.evmorfopoulos.lower, minus(upper.published.evmorfopoulos.upper));

    let outer = lower.published.evmorfopoulos.lower.unwrap();
    lower.published.confront(outer + 0.01);
    assert!(!lower.published.evmorfopoulos.refuted);
    lower.published.confront(outer - 0.01);
    assert!(lower.published.evmorfopoulos.refuted);
}

#[test]
fn a_maximum_below_the_sample_is_raised_and_refuted() {
    let mut values = uniforms(3, 10_000);
    values[9999] = 50.0;
    let qiu = analyse(&values, &Settings::default()).unwrap().published.qiu;
    assert_eq!((qiu.estimate, qiu.lower, qiu.raised, qiu.refuted), (Some(50.0), Some(50.0), true, true));
}

#[test]
fn evmorfopoulos_gives_the_papers_sample_size_and_a_diagram() {
    assert_eq!(up_front_sample_size(20.0, &Settings::default()), Ok(Some(10_400)));
    let values: Vec<f64> = uniforms(4, 20_000).iter().map(|p| 1.0 - p.cbrt()).collect();
    let found = analyse(&values, &Settings::default()).unwrap().published.evmorfopoulos;
    let diagram = found.detail.unwrap().diagram;
    let (first, last) = (diagram[0], diagram[diagram.len() - 1]);
    assert_eq!((first.exceedances, last.exceedances), (50, 5000));
    assert!((last.shape + 1.0 / 3.0).abs() < 0.03 && (last.estimate.unwrap() - 1.0).abs() < 0.03);

    let flat = analyse(&uniforms(4, 10_000), &Settings::default()).unwrap().published.evmorfopoulos;
    assert_eq!((flat.status, flat.upper), (Status::NonRegular, None));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_sample_gives_ordered_finite_results(
        count in 1..4000u64,
        power in -3.0..6.0f64,
        rounding in prop::sample::select(vec![1.0, 30.0, 1e12]),
        unit in prop::sample::select(vec![1e-15, -1.0, 1e9]),
        log_rarity in -12.0..-0.1f64,
    ) {
        let shaped = |p: &f64| unit * (p.powf(power) * rounding).round() / rounding;
        let values: Vec<f64> = uniforms(count, count).iter().map(shaped).collect();
        let settings = Settings { rarity: 10f64.powf(log_rarity), ..Settings::default() };
        let found = analyse(&values, &settings).unwrap();
        assert_survives_json(&found);
        let numbers = [found.level.lower, found.level.estimate, found.level.upper];
        prop_assert!(numbers.iter().flatten().is_sorted(), "{:?}", found.level);
        prop_assert!(found.published.evmorfopoulos.estimate.is_none_or(|end| end >= found.sample_max));
    }

    #[test]
    fn the_level_follows_a_change_of_units(seed in 0..1000u64, log_unit in -15.0..9.0f64) {
        let (values, unit) = (normals(seed, 1500), 10f64.powf(log_unit));
        let scaled: Vec<f64> = values.iter().map(|z| (z + 100.0) * unit).collect();
        let upper = |values| level(values, &Settings::default()).unwrap().upper.unwrap();
        prop_assert!(((upper(&scaled) / unit - 100.0) / upper(&values) - 1.0).abs() < 1e-4);
    }
}
