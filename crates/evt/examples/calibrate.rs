//! How often subset simulation's 95% intervals hold a known truth.
//!
//! `cargo run --release -p tailspice-evt --example calibrate -- RUNS RARITY BUDGET REPLICATES BITS`
//!
//! Trailing arguments may be left out. `REPLICATES` overrides the planned number, at the planned
//! size. `BITS` replaces the formulas by a multiplier that is enumerated for the truth.
//! Fails below 91% on any problem.

mod support;

use std::process::ExitCode;

use support::problems::{Problem, median};
use support::toggles::{Measure, Network};
use tailspice_evt::subset;

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let argument = |place, default: f64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (runs, rarity) = (argument(1, 200.0)? as u64, argument(2, 1e-6)?);
    let plan = subset::plan(argument(3, subset::DEFAULT_BUDGET as f64)? as usize, rarity)?;
    let replicates = argument(4, plan.replicates as f64)? as usize;
    if plan.replicates == 0 {
        return Err(format!("the budget must be {} or more", plan.least_budget).into());
    }
    let problems = match std::env::args().nth(5) {
        Some(bits) => {
            let name = format!("{bits}-bit multiplier, peak");
            vec![Problem::circuit(&name, Network::multiplier(bits.parse()?), Measure::Peak)]
        }
        None => vec![
            Problem::linear(100),
            Problem::largest_of_six(),
            Problem::overtaking_regions(),
            Problem::toggle_count(60, 0.5),
            Problem::toggle_count(40, 0.1),
            Problem::weighted_bits(),
            Problem::mixed(),
        ],
    };

    println!("{runs} runs of {replicates} replicates of {} simulations, at {rarity:e}\n", plan.budget_each);
    println!("| Problem | Level held | Half-width | Bias | Flagged | Probability held | Factor |");
    println!("|---|---|---|---|---|---|---|");
    let mut calibrated = true;
    for problem in problems {
        let score = problem.score(0..runs, replicates, plan.budget_each, rarity);
        println!(
            "| {} | {} | {:.1}% | {:+.2}% | {} | {} | {:.2} |",
            problem.name,
            score.levels_held,
            100.0 * median(&score.half_widths),
            100.0 * score.bias,
            score.flagged,
            score.probabilities_held,
            median(&score.factors),
        );
        calibrated &= 100 * score.levels_held.min(score.probabilities_held) as u64 >= 91 * runs;
    }
    Ok(if calibrated { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
