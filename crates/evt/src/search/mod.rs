//! Search for the worst point of a space. What it finds is a real case, and so a lower bound on
//! the maximum.
//!
//! [`plan`] splits a budget into islands, each [`Island`] runs on its own, and [`combine`] merges
//! their [`Outcome`]s.
//!
//! ```
//! use tailspice_evt::{Explorer, Factor, Space, search};
//!
//! let space = Space::new(vec![Factor::uniform(10)?; 12], vec![]);
//! let mut island = search::Island::new(&space, 1, 0, 3000, &[])?;
//! island.run(|point| Some(f64::from(point.choices.iter().sum::<u32>())))?;
//! assert_eq!(island.outcome().best[0].value, 108.0);
//! # Ok::<(), tailspice_evt::Error>(())
//! ```

mod breed;
mod island;
mod merits;
mod model;
mod population;
mod seeds;

use serde::{Deserialize, Serialize};

pub use self::island::Island;
use crate::estimate::Status;
use crate::explorer::Case;

/// Simulations for one measure.
pub const DEFAULT_BUDGET: usize = 10_000;

/// Cases kept in an outcome.
const KEPT: usize = 8;
/// One long search beats several short ones, until it is about this long.
const ISLAND_BUDGET: usize = 10_000;

/// How a budget is split.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// Islands to run; none for a budget of 0.
    pub islands: usize,
    /// Simulations that each may use.
    pub budget_each: usize,
}

/// Splits a budget of simulations into islands. A large budget gives both more and longer ones.
pub fn plan(budget: usize) -> Plan {
    let islands = (budget / ISLAND_BUDGET).isqrt().max(1).min(budget);
    Plan { islands, budget_each: budget / islands.max(1) }
}

/// What one island, or several together, found, on the scale they were told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// [`Status::TooFewSamples`] if it has no case, or ended before it got past its first guesses.
    pub status: Status,
    /// Up to eight distinct points, highest first.
    pub best: Vec<Case>,
    /// Each new record: the simulations done, and the value.
    pub progress: Vec<(usize, f64)>,
    /// The last fifth of the simulations still gained, so a larger budget may well find worse.
    pub still_improving: bool,
    /// Every point of the space was simulated, so the best is the maximum.
    pub exhaustive: bool,
    /// Points simulated.
    pub simulations: usize,
    /// Those of them that failed.
    pub failed: usize,
}

/// Merges islands, given in the order of their indices. Progress counts them one after another.
pub fn combine(outcomes: &[Outcome]) -> Outcome {
    let (mut best, mut progress, mut simulations) = (Vec::new(), Vec::<(usize, f64)>::new(), 0);
    for outcome in outcomes {
        for case in &outcome.best {
            keep_if_among_best(&mut best, case);
        }
        for &(done, value) in &outcome.progress {
            if progress.last().is_none_or(|record| value > record.1) {
                progress.push((simulations + done, value));
            }
        }
        simulations += outcome.simulations;
    }
    let top = |cases: &[Case]| cases.first().map(|case| case.value);
    let mut winners = outcomes.iter().filter(|outcome| top(&outcome.best) == top(&best));
    let searched = outcomes.iter().any(|outcome| outcome.status == Status::Ok);
    Outcome {
        status: if searched { Status::Ok } else { Status::TooFewSamples },
        still_improving: winners.all(|outcome| outcome.still_improving),
        exhaustive: outcomes.iter().any(|outcome| outcome.exhaustive),
        failed: outcomes.iter().map(|outcome| outcome.failed).sum(),
        best,
        progress,
        simulations,
    }
}

fn keep_if_among_best(best: &mut Vec<Case>, case: &Case) {
    let place = best.partition_point(|kept| kept.value >= case.value);
    if place < KEPT && best.iter().all(|kept| kept.point != case.point) {
        best.insert(place, case.clone());
        best.truncate(KEPT);
    }
}
