//! What varies from one simulation to the next, and how likely each case is.

mod factor;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::factor::{Factor, Parameter};
use crate::error::{Error, Result};
use crate::random::{Purpose, Random};

/// A constraint must accept this many of [`CONSTRAINT_TRIES`] draws, or drawing would crawl.
const CONSTRAINT_ACCEPTS: u64 = 20;
const CONSTRAINT_TRIES: u64 = 100_000;

/// Says whether a point may occur. The answer must depend on the point alone.
pub type Constraint = Arc<dyn Fn(&Point) -> bool + Send + Sync>;

/// One case to simulate.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// One for each [`Factor`].
    pub choices: Vec<u32>,
    /// One for each [`Parameter`], in standard deviations.
    pub normals: Vec<f64>,
}

/// Independent factors and parameters, conditional on a constraint if any. Cheap to clone.
#[derive(Clone)]
pub struct Space {
    factors: Arc<[Factor]>,
    parameters: Arc<[Parameter]>,
    constraint: Option<Constraint>,
}

impl Space {
    /// A space with no constraint.
    pub fn new(factors: Vec<Factor>, parameters: Vec<Parameter>) -> Self {
        Self { factors: factors.into(), parameters: parameters.into(), constraint: None }
    }

    /// Keeps only the points that `constraint` accepts, on top of any earlier constraint.
    /// Fails if that leaves less than about one draw in 5,000.
    pub fn constrained(self, constraint: Constraint) -> Result<Self> {
        let constraint: Constraint = match self.constraint.clone() {
            Some(earlier) => Arc::new(move |point| earlier(point) && constraint(point)),
            None => constraint,
        };
        let mut random = Random::new(Purpose::ConstraintCheck, 0, 0);
        let mut accepted = 0;
        for _ in 0..CONSTRAINT_TRIES {
            accepted += u64::from(constraint(&self.draw_unconstrained(&mut random)));
            if accepted == CONSTRAINT_ACCEPTS {
                return Ok(Self { constraint: Some(constraint), ..self });
            }
        }
        Err(Error::Infeasible { accepted, tries: CONSTRAINT_TRIES })
    }

    /// The factors, in the order of [`Point::choices`].
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// The parameters, in the order of [`Point::normals`].
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// A random point, which depends on `seed` and `index` alone.
    pub fn draw(&self, seed: u64, index: u64) -> Point {
        self.draw_with(&mut Random::new(Purpose::Draw, seed, index))
    }

    /// Whether the point could be drawn.
    pub fn contains(&self, point: &Point) -> bool {
        point.choices.len() == self.factors.len()
            && point.normals.len() == self.parameters.len()
            && self.factors.iter().zip(&point.choices).all(|(factor, &choice)| factor.allows(choice))
            && self.parameters.iter().zip(&point.normals).all(|(parameter, &z)| parameter.allows(z))
            && self.accepts(point)
    }

    /// The number of points before the constraint; nothing if continuous or beyond 2^64.
    pub fn count(&self) -> Option<u64> {
        let mut sizes = self.factors.iter().map(|factor| factor.possible().len() as u64);
        sizes.try_fold(1, u64::checked_mul).filter(|_| self.parameters.is_empty())
    }

    /// Point number `index` of [`Self::count`], with its probability before the constraint.
    /// Gives nothing if the constraint rejects it, or if there is no such point.
    pub fn nth(&self, index: u64) -> Option<(Point, f64)> {
        if index >= self.count()? {
            return None;
        }
        let (mut point, mut probability, mut rest) = (Point::default(), 1.0, index);
        for factor in self.factors.iter() {
            let size = factor.possible().len() as u64;
            let (choice, share) = factor.nth((rest % size) as usize);
            point.choices.push(choice);
            probability *= share;
            rest /= size;
        }
        self.accepts(&point).then_some((point, probability))
    }

    pub(crate) fn accepts(&self, point: &Point) -> bool {
        self.constraint.as_ref().is_none_or(|constraint| constraint(point))
    }

    /// The factors that have more than one possible choice.
    pub(crate) fn free_factors(&self) -> Vec<usize> {
        (0..self.factors.len()).filter(|&i| self.factors[i].possible().len() > 1).collect()
    }

    pub(crate) fn draw_with(&self, random: &mut Random) -> Point {
        loop {
            let point = self.draw_unconstrained(random);
            if self.accepts(&point) {
                return point;
            }
        }
    }

    fn draw_unconstrained(&self, random: &mut Random) -> Point {
        Point {
            choices: self.factors.iter().map(|factor| factor.draw(random)).collect(),
            normals: self.parameters.iter().map(|parameter| parameter.draw(random)).collect(),
        }
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Space")
            .field("factors", &self.factors.len())
            .field("parameters", &self.parameters.len())
            .field("constrained", &self.constraint.is_some())
            .finish()
    }
}
