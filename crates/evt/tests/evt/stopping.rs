//! The rules that drive a run.

use tailspice_evt::{Decision, Settings, Status, StoppingRule, analyse, sequential_level};

use crate::normals;
use crate::support::problems::holds;

const RULES: [StoppingRule; 6] = [
    StoppingRule::TailFit,
    StoppingRule::Evmorfopoulos,
    StoppingRule::Antoniadis,
    StoppingRule::Qiu,
    StoppingRule::Yuan,
    StoppingRule::McPower,
];

fn around(mean: f64, count: u64) -> Vec<f64> {
    normals(5, count).iter().map(|z| mean + z).collect()
}

fn drive(rule: StoppingRule, values: &[f64], settings: &Settings) -> Decision {
    let mut drawn = 0;
    loop {
        match rule.decide(&values[..drawn], settings, values.len()).unwrap() {
            Decision::Wants { samples } => {
                assert!(samples > drawn && samples <= values.len(), "{rule:?} wants {samples}");
                drawn = samples;
            }
            end => return end,
        }
    }
}

#[test]
fn a_driven_run_stops_where_the_whole_sample_says() {
    let (values, settings) = (around(30.0, 40_000), Settings::default());
    for rule in RULES {
        let end = drive(rule, &values, &settings);
        assert!(matches!(end, Decision::Met { .. }), "{rule:?}");
        assert_eq!(Ok(end), rule.decide(&values, &settings, values.len()), "{rule:?}");
    }
    let published = analyse(&values, &settings).unwrap().published;
    for (rule, samples) in [
        (StoppingRule::Qiu, published.qiu.samples),
        (StoppingRule::Yuan, published.yuan.samples),
        (StoppingRule::McPower, published.mcpower.samples),
        (StoppingRule::Evmorfopoulos, 10_400),
        (StoppingRule::Antoniadis, 2500),
    ] {
        assert_eq!(drive(rule, &values, &settings), Decision::Met { samples });
    }
}

#[test]
fn every_rule_gives_up_at_the_budget() {
    let settings = Settings { tolerance: Some(1e-4), ..Settings::default() };
    for rule in RULES {
        for budget in [0, 1, 70, 3001] {
            assert_eq!(drive(rule, &around(1.0, budget), &settings), Decision::NotMet, "{rule:?}");
        }
    }
}

#[test]
fn a_mean_of_zero_needs_an_absolute_tolerance() {
    let values = around(0.0, 8000);
    let absolute = Settings { absolute_tolerance: 0.1, ..Settings::default() };
    for rule in [StoppingRule::Yuan, StoppingRule::McPower] {
        assert_eq!(drive(rule, &values, &Settings::default()), Decision::NotMet);
        assert!(matches!(drive(rule, &values, &absolute), Decision::Met { .. }));
    }
}

#[test]
fn sequential_looks_share_the_risk() {
    let values = around(10.0, 10_000);
    let settings = Settings { tolerance: Some(0.001), ..Settings::default() };
    let (decision, found) = sequential_level(&values, &settings, 10_000).unwrap();
    assert_eq!((decision, found.status), (Decision::NotMet, Status::TargetNotMet));
    let third_of_the_risk = Settings { confidence: 1.0 - 0.05 / 3.0, ..settings };
    let single = tailspice_evt::level(&values, &third_of_the_risk).unwrap();
    assert!((found.upper.unwrap() - single.upper.unwrap()).abs() < 1e-6);
    assert!(holds(found.lower, 14.753, found.upper));
}
