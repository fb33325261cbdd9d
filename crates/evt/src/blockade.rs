//! Statistical blockade (Singhee and Rutenbar, 2007), which Antoniadis and others (2018) propose for
//! timing: a cheap model screens many draws, and only those that may lie in the tail are simulated.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require, require_count, require_usable};
use crate::estimate::{Level, Method, Status};
use crate::explorer::Explorer;
use crate::random::{Purpose, Random};
use crate::regression::{LinearFit, dot};
use crate::sample::Sample;
use crate::settings::Settings;
use crate::space::{Point, Space};
use crate::tail_fit::level_of;

/// Draws that are simulated to train the model.
const TRAINING: usize = 1000;
/// The tail is the worst 1%, and the model passes what it ranks in the worst 3%.
const TAIL_SHARE: f64 = 0.01;
const PASSED_SHARE: f64 = 0.03;
/// One in this many blocked draws is simulated all the same.
const AUDIT_EVERY: usize = 100;
const BATCH: usize = 200;
/// Lower than a report of influences would ask: a weak effect still helps to rank.
const SIGNIFICANCE: f64 = 2.0;

/// About how many simulations it takes to screen this many `draws`.
pub fn simulations(draws: usize) -> usize {
    TRAINING + (draws as f64 * PASSED_SHARE) as usize + draws / AUDIT_EVERY
}

/// What a blockade found, on the scale it was told.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Fresh draws that the model judged.
    pub screened: usize,
    /// Those that it passed, which were simulated.
    pub passed: usize,
    /// Blocked draws that were simulated as a check.
    pub audited: usize,
    /// Those of them that lay in the tail after all. Any such discredits the model.
    pub missed: usize,
    /// Points simulated, in training too.
    pub simulations: usize,
    /// Those of them that failed.
    pub failed: usize,
    /// Where the tail starts.
    pub threshold: f64,
    /// The passed values above it.
    pub tail: Vec<f64>,
}

impl Outcome {
    /// The level at `settings.rarity`, in the user's sign; nothing if the audit failed.
    pub fn level(&self, settings: &Settings) -> Result<Option<Level>> {
        settings.validate()?;
        let Settings { rarity, confidence, tail, .. } = *settings;
        if self.missed > 0 {
            return Ok(None);
        }
        // The interval's mild limit must lie among the values that were kept.
        if (self.tail.len() as f64) < 2.0 * rarity * self.screened as f64 + 20.0 {
            return Ok(Some(Level::unknown(Method::TailFit, Status::TooFewSamples, rarity, confidence)));
        }
        Ok(Some(level_of(&Sample::worst_of(&self.tail, self.screened, tail), rarity, confidence)))
    }
}

/// One blockade. Drive it as an [`Explorer`].
pub struct Blockade {
    space: Space,
    seed: u64,
    draws: usize,
    drawn: u64,
    rows: Vec<Vec<f32>>,
    values: Vec<f64>,
    /// Once trained: the slopes, and the score from which a draw is passed.
    model: Option<(Vec<f64>, f64)>,
    batch: Vec<Point>,
    is_audit: Vec<bool>,
    outcome: Outcome,
}

impl Blockade {
    /// A blockade that screens this many `draws`.
    pub fn new(space: &Space, seed: u64, draws: usize) -> Result<Self> {
        require(!space.parameters().is_empty(), "the number of parameters", 0.0, "1 or more")?;
        let mut blockade = Self {
            space: space.clone(),
            seed,
            draws,
            drawn: 0,
            rows: Vec::new(),
            values: Vec::new(),
            model: None,
            batch: Vec::new(),
            is_audit: Vec::new(),
            outcome: Outcome::default(),
        };
        blockade.refill();
        Ok(blockade)
    }

    /// What it has found so far.
    pub fn outcome(&self) -> Outcome {
        self.outcome.clone()
    }

    fn draw(&mut self) -> Point {
        self.drawn += 1;
        self.space.draw_with(&mut Random::new(Purpose::Blockade, self.seed, self.drawn))
    }

    fn train(&mut self) {
        let slopes = LinearFit::new(&std::mem::take(&mut self.rows), &self.values, SIGNIFICANCE).slopes;
        // Scores of the training draws themselves would be too spread out.
        let mut scores: Vec<f64> = (0..TRAINING).map(|_| dot(&slopes, &self.draw().normals)).collect();
        self.outcome.threshold = passed_by(&mut self.values, TAIL_SHARE);
        self.model = Some((slopes, passed_by(&mut scores, PASSED_SHARE)));
    }

    fn refill(&mut self) {
        if self.outcome.simulations < TRAINING {
            self.batch = (0..BATCH).map(|_| self.draw()).collect();
            return;
        }
        if self.model.is_none() && !self.values.is_empty() {
            self.train();
        }
        while self.batch.len() < BATCH && self.outcome.screened < self.draws && self.outcome.missed == 0 {
            let point = self.draw();
            let Some((slopes, cut)) = &self.model else { return };
            let is_passed = dot(slopes, &point.normals) > *cut;
            self.outcome.screened += 1;
            self.outcome.passed += usize::from(is_passed);
            if is_passed || (self.outcome.screened - self.outcome.passed).is_multiple_of(AUDIT_EVERY) {
                self.batch.push(point);
                self.is_audit.push(!is_passed);
            }
        }
    }
}

/// The value that this `share` of the `values` lies above.
fn passed_by(values: &mut [f64], share: f64) -> f64 {
    let rank = (values.len() as f64 * share) as usize;
    *values.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1
}

impl Explorer for Blockade {
    fn ask(&self) -> &[Point] {
        &self.batch
    }

    fn tell(&mut self, values: &[Option<f64>]) -> Result<()> {
        require_count(self.batch.len(), values.len())?;
        require_usable(values.iter().flatten().copied())?;
        let (is_audit, outcome) = (std::mem::take(&mut self.is_audit), &mut self.outcome);
        for (place, (point, value)) in self.batch.drain(..).zip(values).enumerate() {
            outcome.simulations += 1;
            match (*value, is_audit.get(place)) {
                (None, _) => outcome.failed += 1,
                (Some(value), None) => {
                    self.rows.push(point.normals.iter().map(|&z| z as f32).collect());
                    self.values.push(value);
                }
                (Some(value), Some(true)) => {
                    outcome.audited += 1;
                    outcome.missed += usize::from(value > outcome.threshold);
                }
                (Some(value), Some(false)) => outcome.tail.extend((value > outcome.threshold).then_some(value)),
            }
        }
        self.refill();
        Ok(())
    }
}
