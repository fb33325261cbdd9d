//! Repeats a published method many times on one pool of simulated values, at its paper's settings.
//!
//! `cargo run --release -p tailspice-evt --example resample -- METHOD RUNS < POOL`
//!
//! `METHOD` is `evmorfopoulos`, `qiu`, `yuan` or `mcpower`. The pool has one number a line, and each
//! run prints a line of JSON. `scripts/reproduce` makes its tables from these.

use std::error::Error;
use std::io::{BufRead, Write};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tailspice_evt::published::QiuForm;
use tailspice_evt::{Decision, Settings, StoppingRule, analyse};

const EVMORFOPOULOS_SAMPLE: usize = 10_000;
/// A rule that has not stopped after this many draws is reported as an error.
const MOST_DRAWS: usize = 1_000_000;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [method, runs] = arguments.as_slice() else { return Err("give a method and a number of runs".into()) };
    let mut pool = Vec::new();
    for line in std::io::stdin().lock().lines() {
        pool.push(line?.trim().parse::<f64>()?);
    }
    if pool.is_empty() {
        return Err("the pool is empty".into());
    }
    let (mut rng, mut out) = (ChaCha8Rng::seed_from_u64(1), std::io::stdout().lock());
    for run in 0..runs.parse()? {
        let found = match method.as_str() {
            "evmorfopoulos" => evmorfopoulos(deal(&mut pool, run, &mut rng)?)?,
            "qiu" => json!({
                "printed": qiu(&pool, QiuForm::Printed, &mut rng)?,
                "corrected": qiu(&pool, QiuForm::Corrected, &mut rng)?,
            }),
            "yuan" => average(&pool, StoppingRule::Yuan, &mut rng)?,
            "mcpower" => average(&pool, StoppingRule::McPower, &mut rng)?,
            _ => return Err(format!("unknown method `{method}`").into()),
        };
        writeln!(out, "{found}")?;
    }
    Ok(())
}

/// A sample without repeats, as ties would bend a tail fit. Samples are disjoint while the pool lasts.
fn deal<'a>(pool: &'a mut [f64], run: usize, rng: &mut impl Rng) -> Result<&'a [f64]> {
    let hand = run.checked_rem(pool.len() / EVMORFOPOULOS_SAMPLE).ok_or("the pool needs 10,000 values")?;
    if hand == 0 {
        pool.shuffle(rng);
    }
    Ok(&pool[hand * EVMORFOPOULOS_SAMPLE..][..EVMORFOPOULOS_SAMPLE])
}

fn evmorfopoulos(sample: &[f64]) -> Result<Value> {
    let analysis = analyse(sample, &Settings::default())?;
    let claim = analysis.published.evmorfopoulos;
    let detail = claim.detail.ok_or("the tail cannot be fitted")?;
    Ok(json!({
        "sample_max": analysis.sample_max,
        "statistic": detail.tail_statistic,
        "branch": detail.branch,
        "estimate": claim.estimate,
        "lower": claim.lower,
        "upper": claim.upper,
    }))
}

/// The pool is the finite population. The estimate is the paper's own, not raised to the values seen.
fn qiu(pool: &[f64], qiu_form: QiuForm, rng: &mut impl Rng) -> Result<Value> {
    let settings = Settings { population: Some(pool.len() as f64), qiu_form, ..Settings::default() };
    let drawn = draws_until_met(pool, StoppingRule::Qiu, &settings, rng)?;
    let detail = analyse(&drawn, &settings)?.published.qiu.detail;
    let iteration = detail.and_then(|qiu| if qiu_form == QiuForm::Printed { qiu.printed } else { qiu.corrected });
    let stop = iteration.and_then(|iteration| iteration.stop).ok_or("the analysis does not stop with the rule")?;
    Ok(json!({ "draws": stop.samples, "estimate": stop.interval.estimate }))
}

fn average(pool: &[f64], rule: StoppingRule, rng: &mut impl Rng) -> Result<Value> {
    let drawn = draws_until_met(pool, rule, &Settings::default(), rng)?;
    Ok(json!({ "draws": drawn.len(), "estimate": drawn.iter().sum::<f64>() / drawn.len() as f64 }))
}

/// Draws with replacement, so that the pool's own mean and maximum are the exact truth.
fn draws_until_met(pool: &[f64], rule: StoppingRule, settings: &Settings, rng: &mut impl Rng) -> Result<Vec<f64>> {
    let (mut drawn, mut wanted) = (Vec::new(), 0);
    loop {
        // Where a rule stops does not depend on how often it is asked, and asking is dear.
        drawn.extend(std::iter::repeat_with(|| pool.choose(rng)).flatten().take(wanted.max(4096)));
        match rule.decide(&drawn, settings, MOST_DRAWS)? {
            Decision::Met { samples } => return Ok(drawn[..samples].to_vec()),
            Decision::Wants { samples } => wanted = samples,
            Decision::NotMet => return Err(format!("{rule:?} has not stopped after {MOST_DRAWS} draws").into()),
        }
    }
}
