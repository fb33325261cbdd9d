//! Process variation.

mod spec;

pub use spec::{Correlation, Quantity, Scope, Source, Spread, Variation};
