//! The exchange of points for values that search and subset simulation share.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require_count, require_usable};
use crate::space::Point;

/// An algorithm that proposes points and is told their values. Higher is worse: for a lower
/// tail, tell it [`Tail::orient`](crate::Tail::orient) of each value.
///
/// What it asks depends only on how it was made and on what it has been told, so a run is
/// resumed by telling a new one the logged values.
pub trait Explorer {
    /// The points to simulate next; none once it has finished. The batch stays the same until
    /// [`Self::tell`], and no point is ever in it twice, or in two batches.
    fn ask(&self) -> &[Point];

    /// Takes the batch's values, in its order; `None` is a simulation that failed.
    /// After an error nothing has changed.
    fn tell(&mut self, values: &[Option<f64>]) -> Result<()>;

    /// Runs to the end, one point at a time.
    fn run(&mut self, mut simulate: impl FnMut(&Point) -> Option<f64>) -> Result<()>
    where
        Self: Sized,
    {
        while !self.ask().is_empty() {
            let values: Vec<_> = self.ask().iter().map(&mut simulate).collect();
            self.tell(&values)?;
        }
        Ok(())
    }
}

/// A simulated point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Case {
    /// The point.
    pub point: Point,
    /// Its value, as told.
    pub value: f64,
}

impl Case {
    /// A point whose value is known.
    pub fn new(point: Point, value: f64) -> Self {
        Self { point, value }
    }
}

/// Where a requested point's value will be.
#[derive(Clone, Copy)]
pub(crate) struct Ticket(usize);

/// Every value told so far, and the batch that waits for its own.
#[derive(Default)]
pub(crate) struct Ledger {
    /// By fingerprint, as a point can have many thousands of coordinates.
    tickets: HashMap<u128, Ticket>,
    values: Vec<Option<f64>>,
    batch: Vec<Point>,
}

impl Ledger {
    /// Adds the point to the batch, unless it was requested before.
    pub(crate) fn request(&mut self, point: &Point) -> Ticket {
        *self.tickets.entry(fingerprint(point)).or_insert_with(|| {
            self.batch.push(point.clone());
            Ticket(self.values.len() + self.batch.len() - 1)
        })
    }

    pub(crate) fn has_requested(&self, point: &Point) -> bool {
        self.tickets.contains_key(&fingerprint(point))
    }

    pub(crate) fn batch(&self) -> &[Point] {
        &self.batch
    }

    /// Records the batch's values, and hands its points back.
    pub(crate) fn settle(&mut self, values: &[Option<f64>]) -> Result<Vec<Point>> {
        require_count(self.batch.len(), values.len())?;
        require_usable(values.iter().map(|value| value.unwrap_or(0.0)))?;
        // Adding zero turns a negative zero, which would sort apart, into zero.
        self.values.extend(values.iter().map(|value| value.map(|value| value + 0.0)));
        Ok(std::mem::take(&mut self.batch))
    }

    pub(crate) fn value(&self, ticket: Ticket) -> Option<f64> {
        self.values[ticket.0]
    }

    pub(crate) fn simulations(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn failed(&self) -> usize {
        self.values.iter().filter(|value| value.is_none()).count()
    }
}

/// A 128-bit hash that is the same on every machine. Each step is one-to-one.
fn fingerprint(point: &Point) -> u128 {
    const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let choices = point.choices.iter().map(|&choice| u64::from(choice));
    let normals = point.normals.iter().map(|normal| (normal + 0.0).to_bits());
    choices.chain(normals).fold(ODD, |hash, word| {
        let mixed = (hash ^ u128::from(word)).wrapping_mul(ODD);
        mixed ^ (mixed >> 67)
    })
}
