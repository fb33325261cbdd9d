//! Which ways of breeding have been working on this problem.

use super::breed::Operator;
use crate::random::Random;
use crate::space::Space;

/// Operators are chosen blindly this often, so that none dies out before its time comes.
const BLIND_SHARE: f64 = 0.4;
/// The weight left to an operator's record after each new child.
const MEMORY: f64 = 0.99;

struct Merit {
    operator: Operator,
    tried: f64,
    succeeded: f64,
}

pub(super) struct Merits(Vec<Merit>);

impl Merits {
    pub(super) fn new(space: &Space) -> Self {
        let untried = |operator| Merit { operator, tried: 1.0, succeeded: 0.2 };
        Self(Operator::suited_to(space).into_iter().map(untried).collect())
    }

    /// Mostly in proportion to how often each operator's children have beaten their parents.
    pub(super) fn choose(&self, random: &mut Random) -> Operator {
        if random.chance(BLIND_SHARE) {
            return random.pick(&self.0).operator;
        }
        let rate = |merit: &Merit| merit.succeeded / merit.tried;
        let mut target = random.unit() * self.0.iter().map(rate).sum::<f64>();
        let chosen = self.0.iter().find(|merit| {
            target -= rate(merit);
            target <= 0.0
        });
        chosen.unwrap_or(&self.0[0]).operator
    }

    pub(super) fn record(&mut self, operator: Operator, succeeded: bool) {
        if let Some(merit) = self.0.iter_mut().find(|merit| merit.operator == operator) {
            merit.tried = MEMORY * merit.tried + 1.0;
            merit.succeeded = MEMORY * merit.succeeded + f64::from(succeeded);
        }
    }
}
