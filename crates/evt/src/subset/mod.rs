//! Subset simulation (Au and Beck, 2001): rare levels from thousands of simulations.
//!
//! [`plan`] splits a budget into replicates, each [`Replicate`] runs on its own, and [`level`]
//! and [`probability_beyond`] combine their [`Outcome`]s. Results are conditional on a
//! simulation not failing.
//!
//! ```
//! use tailspice_evt::{Explorer, Parameter, Settings, Space, subset};
//!
//! let space = Space::new(vec![], vec![Parameter::NORMAL; 4]);
//! let settings = Settings::default();
//! let plan = subset::plan(subset::DEFAULT_BUDGET, settings.rarity)?;
//! let mut outcomes = Vec::new();
//! for index in 0..plan.replicates as u64 {
//!     let mut replicate = subset::Replicate::new(&space, 1, index, plan.budget_each, settings.rarity)?;
//!     replicate.run(|point| Some(point.normals.iter().sum::<f64>() / 2.0))?;
//!     outcomes.push(replicate.outcome());
//! }
//! let level = subset::level(&outcomes, &settings)?;
//! assert!((level.estimate.unwrap() - 4.753).abs() < 0.15);
//! # Ok::<(), tailspice_evt::Error>(())
//! ```

mod combine;
mod curve;
mod guide;
mod kernel;
mod replicate;
mod stage;

use serde::{Deserialize, Serialize};

pub use self::combine::{level, probability_beyond};
pub use self::curve::Curve;
pub use self::replicate::Replicate;
use crate::error::{Result, require};
use crate::estimate::Status;
use crate::explorer::Case;

/// Simulations for one measure.
pub const DEFAULT_BUDGET: usize = 24_000;

/// Of a stage; seven stages reach one in a million.
const SURVIVING_SHARE: f64 = 0.14;
/// Simulations in a stage, below which a replicate is not worth running.
const SMALLEST_STAGE: usize = 100;
/// Small populations mix badly, so replicates are given up to keep stages this large.
const GOOD_STAGE: usize = 250;
/// Beyond this, more replicates serve better than larger ones.
const AMPLE_STAGE: usize = 2000;
const USUAL_REPLICATES: usize = 12;

/// How a budget is split.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// [`Status::TooFewSamples`], with no replicates, if the budget is below `least_budget`.
    pub status: Status,
    /// Replicates to run. More of the same size may be added to tighten the interval.
    pub replicates: usize,
    /// Simulations that each may use.
    pub budget_each: usize,
    /// The smallest budget that gives an interval at this rarity.
    pub least_budget: usize,
}

/// Splits a budget of simulations into replicates.
pub fn plan(budget: usize, rarity: f64) -> Result<Plan> {
    require_rarity(rarity)?;
    let stages = stages_to(rarity);
    let least_budget = 2 * SMALLEST_STAGE * stages;
    if budget < least_budget {
        return Ok(Plan { status: Status::TooFewSamples, replicates: 0, budget_each: 0, least_budget });
    }
    let of_size = |stage: usize| budget / (stages * stage);
    // Student's factor is so large below four replicates that smaller stages are the lesser evil.
    let fewest = of_size(SMALLEST_STAGE).min(4);
    let replicates = of_size(GOOD_STAGE).clamp(fewest, USUAL_REPLICATES).max(of_size(AMPLE_STAGE));
    Ok(Plan { status: Status::Ok, replicates, budget_each: budget / replicates, least_budget })
}

/// What one replicate found, on the scale it was told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// [`Status::Ok`] if it climbed past its rarity, [`Status::Stalled`] if it could not, and
    /// [`Status::TooFewSamples`] if it is unfinished or never had a value.
    pub status: Status,
    /// The rarity that it was to reach.
    pub rarity: f64,
    /// Its estimate of the whole upper tail.
    pub curve: Curve,
    /// The thresholds that it climbed, each with the probability of passing it.
    pub thresholds: Vec<(f64, f64)>,
    /// Points simulated.
    pub simulations: usize,
    /// Those of them that failed.
    pub failed: usize,
    /// The highest point seen.
    pub best: Option<Case>,
}

impl Outcome {
    /// The least that its first stage held.
    fn plain_draws(&self) -> usize {
        (self.simulations - self.failed) / stages_to(self.rarity)
    }
}

/// The stages that it takes to cut a probability by this factor.
fn stages_to(factor: f64) -> usize {
    (factor.ln() / SURVIVING_SHARE.ln()).round().max(1.0) as usize
}

fn require_rarity(rarity: f64) -> Result<()> {
    require((1e-30..1.0).contains(&rarity), "rarity", rarity, "at least 1e-30 and below 1")
}
