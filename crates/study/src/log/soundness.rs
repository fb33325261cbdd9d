//! Whether a record makes sense under its header. A checksum shows only that it is as it was written.

use super::record::{Block, Goal, Method, Outcome, Record, Tally, Unit};
use crate::plan::Plan;

/// Far above any budget, and low enough to add up.
const MOST_SIMULATIONS: usize = u32::MAX as usize;

impl Plan {
    pub(super) fn is_sound(&self) -> bool {
        let budget = &self.budget;
        self.settings.is_object()
            && !self.targets.is_empty()
            && self.targets.chunk_by(|a, b| a.column == b.column).map(|same| same[0].column).eq(0..self.columns.len())
            && self.targets.iter().all(|target| target.estimators(budget).validate().is_ok())
            && [budget.samples, budget.subset, budget.search].iter().all(|&count| count <= MOST_SIMULATIONS)
    }

    /// Whether a run of this plan could have written `record`. One whose own header was lost may be of a corner
    /// that this plan lacks, and then nothing says what it is a sample of.
    pub(super) fn admits(&self, record: &Record) -> bool {
        let (corner, fits) = match record {
            Record::Header(_) | Record::Deck { .. } => return true,
            Record::Goal { corner, goal } => (corner, self.admits_goal(goal)),
            Record::Samples { corner, source, block } => (corner, self.admits_block(block, source.exhaustive)),
            Record::Steps { corner, unit, offset, values, tally } => {
                (corner, self.admits_unit(unit) && *offset <= MOST_SIMULATIONS && tally.is_within(values.len()))
            }
            Record::Outcome { corner, unit, outcome } => (corner, self.admits_unit(unit) && unit.gives(outcome)),
            Record::Inspected { corner, .. } | Record::Failed { corner, .. } | Record::Memo { corner, .. } => {
                (corner, true)
            }
        };
        fits && self.corners.iter().any(|known| known.name == *corner)
    }

    /// A stopping rule may go past the budget, and failed samples take indices too.
    fn most_indices(&self) -> usize {
        4 * self.budget.samples.max(self.budget.most_samples())
    }

    fn admits_goal(&self, goal: &Goal) -> bool {
        goal.samples <= self.most_indices() && goal.units.iter().all(|unit| self.admits_unit(unit))
    }

    fn admits_block(&self, block: &Block, is_exhaustive: bool) -> bool {
        let count = block.rows.len();
        block.start.saturating_add(count) <= self.most_indices()
            && block.weights.len() == if is_exhaustive { count } else { 0 }
            && block.tally.is_within(count)
    }

    fn admits_unit(&self, unit: &Unit) -> bool {
        unit.column < self.columns.len() && unit.budget <= MOST_SIMULATIONS
    }
}

impl Unit {
    fn gives(&self, outcome: &Outcome) -> bool {
        matches!(
            (self.method, outcome),
            (Method::Subset(_), Outcome::Subset(_))
                | (Method::Search, Outcome::Search(_) | Outcome::SearchSoFar(_))
                | (Method::Blockade(_), Outcome::Blockade(_))
        )
    }
}

impl Tally {
    fn is_within(&self, count: usize) -> bool {
        [&self.late, &self.astray, &self.redone, &self.broken].into_iter().flatten().all(|&place| place < count)
    }
}
