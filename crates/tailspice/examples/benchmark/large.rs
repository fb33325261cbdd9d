//! Trials of peak current on circuits that are too large to enumerate. Seeds count from 1.

use tailspice_evt::{Point, Settings, Status, search};

use crate::Result;
use crate::plain_genetic::plain_genetic_search;
use crate::rig::Rig;

const WIDEST_LEVEL: f64 = 0.03;

pub(crate) fn reach(rig: &Rig, first: &str, seeds: u64) -> Result<bool> {
    let toggle = |bit| match bit {
        '0' => Ok(0b01),
        '1' => Ok(0b10),
        _ => Err(format!("`{bit}` is not a bit")),
    };
    let choices = first.chars().map(toggle).collect::<std::result::Result<_, _>>()?;
    let known = Point { choices, normals: Vec::new() };
    if !rig.space.contains(&known) {
        return Err(format!("{} has {} inputs", rig.name, rig.space.factors().len()).into());
    }
    let target = rig.peaks(&[known])?[0];
    let found = searches(rig, seeds)?;
    println!("{}: the pair draws {} mA; the search finds {} mA", rig.name, milli(&[target]), milli(&found));
    Ok(found.iter().all(|&value| value >= target))
}

pub(crate) fn contest(rig: &Rig, seeds: u64) -> Result<bool> {
    let ours = searches(rig, seeds)?;
    let plain = (1..=seeds).map(|seed| baseline(rig, seed)).collect::<Result<Vec<_>>>()?;
    let gain = ours.iter().sum::<f64>() / plain.iter().sum::<f64>() - 1.0;
    println!("{}: search {} mA; baseline {} mA; {:+.1}%", rig.name, milli(&ours), milli(&plain), 100.0 * gain);
    Ok(gain > 0.0)
}

pub(crate) fn width(rig: &Rig, seeds: u64) -> Result<bool> {
    let mut met = true;
    for seed in 1..=seeds {
        let level = rig.level(seed, Settings::default().rarity, |points| rig.peaks(points))?;
        let half = level.relative_half_width().unwrap_or(f64::INFINITY);
        let numbers = [level.lower, level.estimate, level.upper].map(|value| value.unwrap_or(f64::NAN));
        println!(
            "{}: lower, estimate, upper {} mA; within {:.2}%; {:?}",
            rig.name,
            milli(&numbers),
            100.0 * half,
            level.status
        );
        met &= level.status == Status::Ok && half <= WIDEST_LEVEL;
    }
    Ok(met)
}

fn searches(rig: &Rig, seeds: u64) -> Result<Vec<f64>> {
    (1..=seeds).map(|seed| rig.search(seed, |points| rig.peaks(points))).collect()
}

fn baseline(rig: &Rig, seed: u64) -> Result<f64> {
    let mut failure = None;
    let (_, best) = plain_genetic_search(rig.space.factors().len(), search::DEFAULT_BUDGET, seed, |points| {
        rig.peaks(points).unwrap_or_else(|error| {
            failure = Some(error);
            vec![f64::NEG_INFINITY; points.len()]
        })
    });
    failure.map_or(Ok(best), Err)
}

fn milli(values: &[f64]) -> String {
    values.iter().map(|value| format!("{:.3}", 1e3 * value)).collect::<Vec<_>>().join(", ")
}
