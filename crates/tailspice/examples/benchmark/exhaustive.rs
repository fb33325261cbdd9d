//! Trials against the truth: every pair is simulated once, and the runs are answered by look-up.

use std::fs;
use std::path::Path;

use tailspice_evt::{Exact, Level, Point, Status, Tail, search};

use crate::Result;
use crate::plain_genetic::plain_genetic_search;
use crate::rig::{MEASURES, Rig};

const MOST_PAIRS: u64 = 1 << 24;
const PAIRS_AT_ONCE: usize = 4096;
const LEAST_FOUND: f64 = 0.95;
const LEAST_HELD: f64 = 0.89;

pub(crate) fn score(rig: &Rig, seeds: u64, rarities: &[f64], cache: &Path) -> Result<bool> {
    let table = every_value(rig, cache)?;
    println!("{}, of {seeds} seeds:", rig.name);
    let mut met = true;
    for (column, measure) in MEASURES.iter().enumerate() {
        let values: Vec<f64> = table.iter().skip(column).step_by(MEASURES.len()).copied().collect();
        let truth = Exact::new(&values, &vec![1.0; values.len()], Tail::Upper)?;
        let look_up = |points: &[Point]| points.iter().map(|point| values[number_of(point)]).collect::<Vec<_>>();

        let (mut found, mut plain, mut lowest) = (0, 0, truth.worst());
        for seed in 1..=seeds {
            let best = rig.search(seed, |points| Ok(look_up(points)))?;
            let baseline = plain_genetic_search(rig.space.factors().len(), search::DEFAULT_BUDGET, seed, look_up).1;
            found += u32::from(best == truth.worst());
            plain += u32::from(baseline == truth.worst());
            lowest = lowest.min(best);
        }
        let shortfall = 100.0 * (1.0 - lowest / truth.worst());
        println!("  {measure}: maximum found {found} (baseline {plain}), at worst {shortfall:.2}% short");
        met &= f64::from(found) >= LEAST_FOUND * seeds as f64;

        for &rarity in rarities {
            let level = truth.level(rarity)?.estimate.ok_or("the exact level is not finite")?;
            let runs = (1..=seeds).map(|seed| rig.level(seed, rarity, |points| Ok(look_up(points))));
            met &= report_coverage(&runs.collect::<Result<Vec<_>>>()?, level, rarity);
        }
    }
    Ok(met)
}

/// A run that withholds a limit has not held the truth, but neither has it misled.
fn report_coverage(runs: &[Level], truth: f64, rarity: f64) -> bool {
    let (mut held, mut withheld, mut flagged, mut silent) = (0, 0, 0, 0);
    for run in runs {
        match run.lower.zip(run.upper) {
            Some((lower, upper)) if (lower..=upper).contains(&truth) => held += 1,
            None => withheld += 1,
            Some(_) if run.status == Status::Ok => silent += 1,
            Some(_) => flagged += 1,
        }
    }
    let mut widths: Vec<f64> = runs.iter().filter_map(Level::relative_half_width).collect();
    widths.sort_by(f64::total_cmp);
    let median = 100.0 * widths.get(widths.len() / 2).unwrap_or(&f64::NAN);
    println!(
        "    {rarity:e}: held {held}, no interval {withheld}, missed with a flag {flagged}, \
         missed as ok {silent}; median half-width {median:.1}%"
    );
    f64::from(held) >= LEAST_HELD * runs.len() as f64
}

/// The inverse of [`tailspice_evt::Space::nth`].
fn number_of(point: &Point) -> usize {
    point.choices.iter().rev().fold(0, |number, &choice| 4 * number + choice as usize)
}

/// The measures of each pair in turn.
fn every_value(rig: &Rig, cache: &Path) -> Result<Vec<f64>> {
    let count = rig.space.count().filter(|&count| count <= MOST_PAIRS).ok_or("more than 12 inputs are too many")?;
    let path = cache.join(format!("{}-{}.f64", rig.name, rig.identity));
    let kept = fs::read(&path).unwrap_or_default();
    let (words, _) = kept.as_chunks();
    if words.len() == count as usize * MEASURES.len() {
        return Ok(words.iter().copied().map(f64::from_le_bytes).collect());
    }
    let mut table = Vec::new();
    for start in (0..count).step_by(PAIRS_AT_ONCE) {
        let points = (start..count).take(PAIRS_AT_ONCE).filter_map(|number| Some(rig.space.nth(number)?.0));
        table.extend(rig.simulate(&points.collect::<Vec<_>>())?.concat());
    }
    fs::create_dir_all(cache)?;
    fs::write(&path, table.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
    Ok(table)
}
