//! Agreement with results computed independently in SciPy.

use serde_json::Value;
use tailspice_evt::published::aghababa::Aghababa;
use tailspice_evt::published::{Evmorfopoulos, Iteration, Maximum, Step};
use tailspice_evt::{Analysis, Interval, Settings, analyse};

use crate::data::data;

const CLOSED_FORM: f64 = 1e-9;
const OPTIMISED: f64 = 1e-4;
const FLAT_LIKELIHOOD: f64 = 1e-3;

fn for_each_fixture(check: impl Fn(&Analysis, &Value)) {
    let Some(folder) = data().map(|data| data.join("evt")) else { return };
    for name in ["bounded", "gumbel_like", "mean"] {
        let read = |ending| std::fs::read_to_string(folder.join(format!("{name}.{ending}"))).unwrap();
        let values: Vec<f64> = read("csv").lines().skip(1).map(|v| v.parse().unwrap()).collect();
        let settings = Settings { population: Some(160_000.0), ..Settings::default() };
        eprintln!("fixture {name}");
        check(&analyse(&values, &settings).unwrap(), &serde_json::from_str(&read("expected.json")).unwrap());
    }
}

#[track_caller]
fn agree(found: impl Into<Option<f64>>, expected: &Value, tolerance: f64) {
    match (found.into(), expected.as_f64()) {
        (Some(found), Some(expected)) => {
            assert!((found / expected - 1.0).abs() <= tolerance, "{found} is not {expected}");
        }
        (found, expected) => assert_eq!(found, expected),
    }
}

#[track_caller]
fn agree_around(found: Option<Interval>, expected: &Value, tolerance: f64) {
    agree(found.map(|found| found.estimate), &expected["estimate"], tolerance);
    agree(found.and_then(|found| found.half_width()), &expected["half_width"], tolerance);
}

fn agree_iteration(found: Option<Iteration>, expected: &Value, tolerance: f64) {
    let step = |found: Option<Step>, expected: &Value| {
        agree(found.map(|step| step.count as f64), &expected["count"], 0.0);
        agree_around(found.map(|step| step.interval), expected, tolerance);
    };
    step(found.map(|found| found.all), &expected["all"]);
    step(found.and_then(|found| found.stop), &expected["stop"]);
}

#[test]
fn moments_and_level() {
    for_each_fixture(|found, expected| {
        agree(found.mean.estimate, &expected["mean"], CLOSED_FORM);
        agree(found.standard_deviation, &expected["sd"], CLOSED_FORM);
        agree(found.sample_max, &expected["sample_max"], 0.0);

        let (level, fit, expected) = (&found.level, found.level.fit.unwrap(), &expected["default"]);
        assert_eq!(serde_json::to_value(level.status).unwrap(), expected["status"]);
        assert_eq!(fit.exceedances, expected["exceedances"]);
        agree(fit.threshold, &expected["threshold"], CLOSED_FORM);
        agree(fit.shape, &expected["xi"], OPTIMISED);
        agree(fit.shape_upper, &expected["xi_upper"], OPTIMISED);
        agree(fit.scale, &expected["scale"], OPTIMISED);
        agree(fit.anderson_darling, &expected["ad"], OPTIMISED);
        agree(level.estimate, &expected["estimate"], OPTIMISED);
        agree(level.lower, &expected["lower"], OPTIMISED);
        agree(level.upper, &expected["upper"], OPTIMISED);
        let (end, expected) = (fit.endpoint, &expected["endpoint"]);
        agree(end.map(|end| end.estimate), &expected["estimate"], OPTIMISED);
        agree(end.and_then(|end| end.lower), &expected["lower"], OPTIMISED);
        agree(end.and_then(|end| end.upper), &expected["upper"], OPTIMISED);
    });
}

fn agree_evmorfopoulos(found: &Maximum<Evmorfopoulos>, expected: &Value) {
    let detail = found.detail.as_ref().unwrap();
    assert_eq!(found.confidence, expected["confidence"]);
    assert_eq!(detail.block_size, expected["m"]);
    assert_eq!(serde_json::to_value(detail.branch).unwrap(), expected["branch"]);
    agree(detail.threshold, &expected["threshold"], 0.0);
    agree(detail.tail_statistic, &expected["T"], CLOSED_FORM);
    let chosen = &expected[expected["branch"].as_str().unwrap()];
    agree(found.estimate, &chosen["estimate"], OPTIMISED);

    let (beta, gumbel) = (&expected["beta"], &expected["gumbel"]);
    agree(detail.beta.map(|fit| fit.beta), &beta["beta"], OPTIMISED);
    agree(detail.beta.map(|fit| fit.sigma), &beta["sigma"], OPTIMISED);
    agree_around(detail.beta.map(|fit| fit.endpoint), beta, OPTIMISED);
    agree(detail.gumbel.location, &gumbel["mu"], CLOSED_FORM);
    agree(detail.gumbel.scale, &gumbel["sigma"], CLOSED_FORM);
    agree_around(Some(detail.gumbel.endpoint), gumbel, CLOSED_FORM);
    agree(detail.gumbel.nominal_rarity, &gumbel["nominal_p"], CLOSED_FORM);
    assert_eq!(detail.gumbel.samples_needed, gumbel["n_for_5_percent"].as_u64());
}

#[test]
fn evmorfopoulos_and_antoniadis() {
    for_each_fixture(|found, expected| {
        agree_evmorfopoulos(&found.published.evmorfopoulos, &expected["E02"]);
        agree_evmorfopoulos(&found.published.antoniadis, &expected["A18"]);
    });
}

#[test]
fn qiu() {
    for_each_fixture(|found, expected| {
        let (detail, expected) = (found.published.qiu.detail.as_ref().unwrap(), &expected["Q98"]);
        assert_eq!(detail.at_cap, expected["at_cap"]);
        agree(detail.first_fit.endpoint, &expected["first_fit"]["mu"], FLAT_LIKELIHOOD);
        agree(detail.first_fit.scale, &expected["first_fit"]["s"], FLAT_LIKELIHOOD);
        agree(detail.first_fit.shape, &expected["first_fit"]["alpha"], FLAT_LIKELIHOOD);
        agree_iteration(detail.endpoint, &expected["endpoint"], FLAT_LIKELIHOOD);
        agree_iteration(detail.printed, &expected["printed"], FLAT_LIKELIHOOD);
        agree_iteration(detail.corrected, &expected["corrected"], FLAT_LIKELIHOOD);
    });
}

#[test]
fn yuan_and_mcpower() {
    for_each_fixture(|found, expected| {
        let (yuan, stop) = (&found.published.yuan, &expected["Y96"]["order_statistics"]);
        assert_eq!(yuan.samples, stop["n"]);
        agree(yuan.estimate, &stop["estimate"], CLOSED_FORM);
        agree(yuan.lower, &stop["lower"], CLOSED_FORM);
        agree(yuan.upper, &stop["upper"], CLOSED_FORM);
        agree_iteration(found.published.mcpower.batches, &expected["Y96"]["mcpower"], CLOSED_FORM);
    });
}

#[test]
fn aghababa() {
    for_each_fixture(|found, expected| {
        let found = Aghababa::from_moments(found.mean.estimate, found.standard_deviation.unwrap(), None).unwrap();
        let (gev, lognormal) = (&expected["A12"]["gev"], &expected["A12"]["lognormal"]);
        for (found, name) in [(found.gev.location, "mu"), (found.gev.scale, "sigma"), (found.gev.shape, "xi")] {
            agree(found, &gev[name], OPTIMISED);
        }
        assert_eq!(found.gev.mode_unmatched, gev["mode_unmatched"]);
        for (place, rank) in ["90", "95", "99"].into_iter().enumerate() {
            agree(found.gev.percentiles[rank], &gev["percentiles"][place], OPTIMISED);
            agree(found.lognormal.percentiles[rank], &lognormal["percentiles"][place], OPTIMISED);
        }
    });
}
