//! One independent search: a wide population that narrows as the budget runs out.

use super::breed::{Breeder, Operator};
use super::merits::Merits;
use super::model::Model;
use super::population::Population;
use super::{Outcome, keep_if_among_best, seeds};
use crate::error::{Error, Result};
use crate::estimate::Status;
use crate::explorer::{Case, Explorer, Ledger};
use crate::moments::Moments;
use crate::random::{Purpose, Random};
use crate::space::{Point, Space};

/// Batches that a budget is split into, within the limits on their size.
const GENERATIONS: usize = 200;
const BATCH_LIMITS: (usize, usize) = (8, 256);
/// The share of the budget after which the population is at its narrowest and the best is polished.
const LAST_CLIMB: f64 = 0.85;
/// Children made for each one simulated.
const BROOD: usize = 2;
/// Attempts at a new, feasible point before giving up on a place in the batch.
const ATTEMPTS: usize = 20;
/// A late gain counts if it is this share of the climb from the mean first guess.
const NOTABLE_GAIN: f64 = 0.002;

/// How a point in the batch came about.
#[derive(Clone, Copy)]
struct Origin {
    parent: usize,
    operator: Option<Operator>,
}

/// One island of the search. Drive it as an [`Explorer`].
pub struct Island {
    space: Space,
    free_factors: Vec<usize>,
    budget: usize,
    random: Random,
    ledger: Ledger,
    origins: Vec<Option<Origin>>,
    population: Population,
    model: Model,
    merits: Merits,
    enumerates: bool,
    generations: usize,
    first_guesses: Moments,
    best: Vec<Case>,
    progress: Vec<(usize, f64)>,
}

impl Island {
    /// Island number `index`, with at most `budget` simulations. It tries `starts` first, and
    /// simply tries every point of a space that fits in the budget.
    pub fn new(space: &Space, seed: u64, index: u64, budget: usize, starts: &[Point]) -> Result<Self> {
        if let Some(index) = starts.iter().position(|start| !space.contains(start)) {
            return Err(Error::OutsideSpace { index });
        }
        let small_count = space.count().filter(|&count| count <= budget as u64);
        let mut island = Self {
            space: space.clone(),
            free_factors: space.free_factors(),
            budget,
            random: Random::new(Purpose::Search, seed, index),
            ledger: Ledger::default(),
            origins: Vec::new(),
            population: Population::new(space),
            model: Model::new(space),
            merits: Merits::new(space),
            enumerates: small_count.is_some(),
            generations: 0,
            first_guesses: Moments::default(),
            best: Vec::new(),
            progress: Vec::new(),
        };
        for start in starts.iter().take(budget) {
            island.offer(start, None);
        }
        match small_count {
            Some(count) => (0..count).filter_map(|i| space.nth(i)).for_each(|(point, _)| {
                island.offer(&point, None);
            }),
            None => island.sow(),
        }
        Ok(island)
    }

    /// What it has found so far.
    pub fn outcome(&self) -> Outcome {
        let (simulations, failed) = (self.ledger.simulations(), self.ledger.failed());
        let record_at = |done| self.progress.iter().rfind(|record| record.0 <= done).map(|record| record.1);
        let enumerated = self.enumerates && self.ask().is_empty();
        let searched = !self.best.is_empty() && (enumerated || self.generations > 1);
        let gained_late = match (record_at(simulations - simulations / 5), record_at(simulations)) {
            (Some(before), Some(now)) => now - before > NOTABLE_GAIN * (now - self.first_guesses.mean).abs(),
            _ => true,
        };
        Outcome {
            status: if searched { Status::Ok } else { Status::TooFewSamples },
            best: self.best.clone(),
            progress: self.progress.clone(),
            still_improving: !enumerated && (gained_late || !searched),
            exhaustive: enumerated && failed == 0,
            simulations,
            failed,
        }
    }

    /// Puts a point in the batch if it is new and feasible.
    fn offer(&mut self, point: &Point, origin: Option<Origin>) -> bool {
        let wanted = !self.ledger.has_requested(point) && self.space.accepts(point);
        if wanted {
            self.ledger.request(point);
            self.origins.push(origin);
        }
        wanted
    }

    /// Adds the first guesses: a twelfth of the budget, or more of a small one, half of them regular.
    fn sow(&mut self) {
        let guesses = (self.budget / 12).max(self.budget.div_ceil(3).min(40));
        let size = (self.origins.len() + guesses).min(self.budget);
        let regular_up_to = self.origins.len().midpoint(size);
        for point in seeds::regular(&self.space, &mut self.random) {
            if self.origins.len() < regular_up_to {
                self.offer(&point, None);
            }
        }
        self.scatter(size);
    }

    /// Fills the batch to `size` with random points, as far as new ones can be found.
    fn scatter(&mut self, size: usize) {
        for _ in 0..size * ATTEMPTS {
            if self.origins.len() < size {
                let point = seeds::scattered(&self.space, &mut self.random);
                self.offer(&point, None);
            }
        }
    }

    fn spent(&self) -> f64 {
        self.ledger.simulations() as f64 / self.budget as f64
    }

    fn breed_batch(&mut self) {
        let size = (self.budget / GENERATIONS)
            .clamp(BATCH_LIMITS.0, BATCH_LIMITS.1)
            .min(self.budget - self.ledger.simulations());
        if !self.population.members.is_empty() {
            let climbers = if self.spent() > LAST_CLIMB { size / 3 } else { 0 };
            for place in 0..size {
                let climbed = place < climbers && (0..ATTEMPTS).any(|_| self.climb());
                if !climbed {
                    (0..ATTEMPTS).any(|_| self.breed());
                }
            }
        }
        self.scatter(size);
    }

    fn breeder(&mut self) -> Breeder<'_> {
        Breeder {
            space: &self.space,
            free_factors: &self.free_factors,
            population: &self.population,
            model: &self.model,
            random: &mut self.random,
        }
    }

    fn climb(&mut self) -> bool {
        let mut breeder = self.breeder();
        let point = breeder.neighbour(&breeder.population.members[0].point);
        self.offer(&point, Some(Origin { parent: 0, operator: None }))
    }

    /// Makes a few children in one way, and offers the one that the model likes best.
    fn breed(&mut self) -> bool {
        let operator = self.merits.choose(&mut self.random);
        let parent = self.population.pick_rank(&mut self.random);
        let mut favourite: Option<(f64, Point)> = None;
        for _ in 0..BROOD {
            let mut breeder = self.breeder();
            let from = &breeder.population.members[parent].point;
            let child = breeder.child(operator, from);
            let (gain, length) = breeder.model.predict(from, &child);
            let promise = gain / length.max(1e-12).sqrt();
            if favourite.as_ref().is_none_or(|best| promise > best.0) && !self.ledger.has_requested(&child) {
                favourite = Some((promise, child));
            }
        }
        favourite.is_some_and(|(_, child)| self.offer(&child, Some(Origin { parent, operator: Some(operator) })))
    }

    fn learn(&mut self, origin: Origin, case: &Case) {
        let parent = &self.population.members[origin.parent];
        self.model.learn(&parent.point, &case.point, case.value - parent.value);
        if let Some(operator) = origin.operator {
            self.merits.record(operator, case.value > parent.value);
        }
    }
}

impl Explorer for Island {
    fn ask(&self) -> &[Point] {
        self.ledger.batch()
    }

    fn tell(&mut self, values: &[Option<f64>]) -> Result<()> {
        let mut done = self.ledger.simulations();
        let points = self.ledger.settle(values)?;
        if points.is_empty() {
            return Ok(());
        }
        let mut cases = Vec::new();
        for ((point, origin), &value) in points.into_iter().zip(std::mem::take(&mut self.origins)).zip(values) {
            done += 1;
            let Some(value) = value else { continue };
            let case = Case { point, value };
            match origin {
                Some(origin) => self.learn(origin, &case),
                None => self.first_guesses.add(value),
            }
            if self.best.first().is_none_or(|best| value > best.value) {
                self.progress.push((done, value));
            }
            keep_if_among_best(&mut self.best, &case);
            cases.push(case);
        }
        self.generations += 1;
        if !self.enumerates {
            let width = (1.0 - self.spent() / LAST_CLIMB).max(0.0);
            self.population.admit(cases, width);
            self.breed_batch();
        }
        Ok(())
    }
}
