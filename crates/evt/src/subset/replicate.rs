//! One independent climb from the bulk of the distribution to a rarity.

use std::sync::Arc;

use super::guide::Guide;
use super::kernel::{Kernel, Move};
use super::stage::{Stage, State};
use super::{Curve, Outcome, require_rarity, stages_to};
use crate::error::Result;
use crate::estimate::Status;
use crate::explorer::{Case, Explorer, Ledger, Ticket};
use crate::random::{Purpose, Random};
use crate::space::{Point, Space};

/// Simulations that a chain gets in a stage.
const CHAIN_LENGTH: usize = 8;
/// Moves to known points need no simulation; this many count as one, so that every run ends.
const FREE_MOVES: usize = 8;
/// A stage that leaves fewer survivors than this is run for longer, if the budget allows.
const FEWEST_SURVIVORS: usize = 10;

/// A move whose point has been requested.
struct Proposal {
    /// The chain that would move, and how; a first-stage draw has neither.
    chain: Option<(usize, Move)>,
    point: Point,
    ticket: Ticket,
}

/// One replicate of subset simulation. Drive it as an [`Explorer`].
pub struct Replicate {
    space: Space,
    rarity: f64,
    budget: usize,
    random: Random,
    kernel: Kernel,
    ledger: Ledger,
    stage: Stage,
    /// Empty in the first stage, which takes plain draws.
    chains: Vec<State>,
    proposals: Vec<Proposal>,
    /// In a space of parameters alone: what was simulated in this stage and the one before it.
    simulated: Vec<State>,
    /// How many of those are of the stage before.
    simulated_earlier: usize,
    /// The chains have taken a step that the stage does not hold yet.
    unrecorded: bool,
    moves: usize,
    /// Times that the stage was given more of the budget.
    extensions: usize,
    /// The effort at which the stage ends.
    stage_end: usize,
    /// The part of the tail below the stage.
    curve: Curve,
    thresholds: Vec<(f64, f64)>,
    best: Option<Case>,
}

impl Replicate {
    /// Replicate number `index`, which climbs to `rarity` in at most `budget` simulations.
    pub fn new(space: &Space, seed: u64, index: u64, budget: usize, rarity: f64) -> Result<Self> {
        require_rarity(rarity)?;
        let mut replicate = Self {
            space: space.clone(),
            rarity,
            budget,
            random: Random::new(Purpose::Subset, seed, index),
            kernel: Kernel::new(space),
            ledger: Ledger::default(),
            stage: Stage { threshold: f64::NEG_INFINITY, probability: 1.0, states: Vec::new() },
            chains: Vec::new(),
            proposals: Vec::new(),
            simulated: Vec::new(),
            simulated_earlier: 0,
            unrecorded: false,
            moves: 0,
            extensions: 0,
            stage_end: budget.div_ceil(stages_to(rarity)),
            curve: Curve::default(),
            thresholds: Vec::new(),
            best: None,
        };
        replicate.advance();
        Ok(replicate)
    }

    /// What it has found. An unfinished replicate says so, and is left out when combining.
    pub fn outcome(&self) -> Outcome {
        let (mut curve, values) = (self.curve.clone(), self.stage.values());
        curve.extend(&values, values.len(), self.stage.probability);
        let status = match curve.steps().last() {
            Some(_) if !self.ask().is_empty() => Status::TooFewSamples,
            Some(&(_, probability)) if probability <= self.rarity => Status::Ok,
            Some(_) => Status::Stalled,
            None => Status::TooFewSamples,
        };
        Outcome {
            status,
            rarity: self.rarity,
            curve,
            thresholds: self.thresholds.clone(),
            simulations: self.ledger.simulations(),
            failed: self.ledger.failed(),
            best: self.best.clone(),
        }
    }

    fn effort(&self) -> usize {
        self.ledger.simulations().max(self.moves / FREE_MOVES)
    }

    /// Whether every chain can take one more step by the time the effort is `end`.
    fn has_room(&self, end: usize) -> bool {
        self.effort() + self.chains.len().max(1) <= end
    }

    /// Runs until a simulation is needed or the budget is spent.
    fn advance(&mut self) {
        while self.ledger.batch().is_empty() {
            self.absorb();
            if !self.has_room(self.budget) {
                return;
            }
            if !self.has_room(self.stage_end + self.chains.len() / 2) {
                self.end_stage();
            }
            self.propose();
        }
    }

    fn propose(&mut self) {
        if self.chains.is_empty() {
            for _ in self.effort()..self.stage_end {
                let point = self.space.draw_with(&mut self.random);
                self.request(None, point);
                self.moves += 1;
            }
        }
        for chain in 0..self.chains.len() {
            let from = &self.chains[chain].point;
            let (point, kind) = self.kernel.propose(&self.space, from, &mut self.random);
            self.moves += 1;
            let mut parameters = self.space.parameters().iter().zip(&point.normals);
            if !parameters.all(|(parameter, &value)| parameter.allows(value)) || !self.space.accepts(&point) {
                self.kernel.record(kind, false);
            } else if point != **from {
                self.request(Some((chain, kind)), point);
            }
        }
        self.unrecorded = true;
    }

    fn request(&mut self, chain: Option<(usize, Move)>, point: Point) {
        let ticket = self.ledger.request(&point);
        self.proposals.push(Proposal { chain, point, ticket });
    }

    /// Accepts the proposals that pass the threshold, and records where every chain now is.
    fn absorb(&mut self) {
        if !std::mem::take(&mut self.unrecorded) {
            return;
        }
        for Proposal { chain, point, ticket } in std::mem::take(&mut self.proposals) {
            let (point, value) = (Arc::new(point), self.ledger.value(ticket));
            let seen = value.filter(|_| self.kernel.is_continuous());
            self.simulated.extend(seen.map(|value| State { point: Arc::clone(&point), value }));
            let passing = value.filter(|&value| value > self.stage.threshold);
            if let Some((_, kind)) = chain {
                self.kernel.record(kind, passing.is_some());
            }
            let Some(value) = passing else { continue };
            if self.best.as_ref().is_none_or(|best| value > best.value) {
                self.best = Some(Case { point: Point::clone(&point), value });
            }
            let state = State { point, value };
            match chain {
                Some((chain, _)) => self.chains[chain] = state,
                None => self.stage.states.push(state),
            }
        }
        self.stage.states.extend_from_slice(&self.chains);
        self.kernel.adapt();
    }

    /// Raises the threshold, or else gives the stage more of the budget.
    fn end_stage(&mut self) {
        let left = self.budget - self.effort();
        let to_go = self.rarity / self.stage.probability;
        let stages = stages_to(to_go);
        let count = self.stage.states.len();
        let cut = self.stage.cut(to_go.powf(1.0 / stages as f64), self.kernel.is_continuous()).filter(|&dropped| {
            let survivors = count - dropped;
            let short_of_rarity = survivors as f64 > to_go * count as f64;
            let can_wait = self.extensions < stages / 2;
            stages > 1 && short_of_rarity && (survivors >= FEWEST_SURVIVORS || !can_wait)
        });
        let Some(dropped) = cut else {
            self.extensions += 1;
            self.stage_end = self.effort() + left.div_ceil(stages);
            return;
        };
        let allowance = left / stages_to(to_go * count as f64 / (count - dropped) as f64);
        let chains = (allowance / CHAIN_LENGTH).max(1);
        self.curve.extend(&self.stage.values(), dropped, self.stage.probability);
        self.kernel.guide = Guide::fit(&self.simulated, &self.stage.states[dropped..]);
        self.simulated.drain(..self.simulated_earlier);
        self.simulated_earlier = self.simulated.len();
        (self.stage, self.chains) = self.stage.above(dropped, chains, &mut self.random);
        self.thresholds.push((self.stage.threshold, self.stage.probability));
        self.stage_end = self.effort() + allowance;
        self.extensions = 0;
    }
}

impl Explorer for Replicate {
    fn ask(&self) -> &[Point] {
        self.ledger.batch()
    }

    fn tell(&mut self, values: &[Option<f64>]) -> Result<()> {
        self.ledger.settle(values)?;
        self.advance();
        Ok(())
    }
}
