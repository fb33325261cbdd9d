//! The points that a search breeds from.

use crate::explorer::Case;
use crate::random::Random;
use crate::space::{Point, Space};

const FIRST_SIZE: f64 = 72.0;
const LAST_SIZE: f64 = 12.0;
/// Members start this share of their coordinates apart, up to the limits below.
const FIRST_SPACING: f64 = 0.5;
const MOST_FACTORS_APART: f64 = 40.0;
/// Smooth functions of parameters have few hills, and need the budget for climbing.
const MOST_PARAMETERS_APART: f64 = 5.0;

/// Good points, best first, kept apart so that one early hill does not take over. The distance
/// shrinks as the budget runs out (Segura and others, 2016).
pub(super) struct Population {
    pub(super) members: Vec<Case>,
    first_spacing: f64,
    last_spacing: f64,
}

impl Population {
    pub(super) fn new(space: &Space) -> Self {
        let factors = FIRST_SPACING * space.free_factors().len() as f64;
        let parameters = FIRST_SPACING * space.parameters().len() as f64;
        Self {
            members: Vec::new(),
            first_spacing: factors.min(MOST_FACTORS_APART) + parameters.min(MOST_PARAMETERS_APART),
            // Discrete points one step apart have much the same children.
            last_spacing: if space.parameters().is_empty() { 2.0 } else { 0.0 },
        }
    }

    /// Keeps the best that are far enough apart; `width` falls from 1 to 0 over a search.
    /// Newcomers win ties, which lets the population drift over a plateau.
    pub(super) fn admit(&mut self, mut cases: Vec<Case>, width: f64) {
        let size = (LAST_SIZE + width * (FIRST_SIZE - LAST_SIZE)) as usize;
        let spacing = (width * self.first_spacing).max(self.last_spacing);
        cases.append(&mut self.members);
        cases.sort_by(|a, b| b.value.total_cmp(&a.value));
        for case in cases {
            let crowds = |member: &Case| are_within(spacing, &member.point, &case.point);
            if self.members.len() < size && !self.members.iter().any(crowds) {
                self.members.push(case);
            }
        }
    }

    /// A member, the better ones more often.
    pub(super) fn pick(&self, random: &mut Random) -> &Case {
        &self.members[self.pick_rank(random)]
    }

    pub(super) fn pick_rank(&self, random: &mut Random) -> usize {
        (random.unit().powi(2) * self.members.len() as f64) as usize
    }
}

/// Distance counts the coordinates that differ; a parameter counts in full from three deviations.
fn are_within(spacing: f64, a: &Point, b: &Point) -> bool {
    let mut distance = a.choices.iter().zip(&b.choices).filter(|(a, b)| a != b).count() as f64;
    distance < spacing
        && a.normals.iter().zip(&b.normals).all(|(a, b)| {
            distance += ((a - b).abs() / 3.0).min(1.0);
            distance < spacing
        })
}
