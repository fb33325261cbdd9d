//! Extreme-value and rare-event estimators: numbers in, estimates out.
//!
//! [`analyse`] gives everything that a plain sample tells, and a [`StoppingRule`] says when the
//! sample is large enough. Where more can be simulated, describe the inputs as a [`Space`]:
//! [`subset`] measures rare levels in it, [`search`] looks for its worst case, and [`Exact`]
//! answers for one that is small enough to enumerate.
//!
//! ```
//! let values: Vec<f64> = (1..=5000).map(|i| (f64::from(i) * 0.618_033_988_7).fract()).collect();
//! let found = tailspice_evt::analyse(&values, &tailspice_evt::Settings::default())?;
//! assert!((found.level.estimate.unwrap() - 1.0).abs() < 0.01);
//! # Ok::<(), tailspice_evt::Error>(())
//! ```

mod analysis;
mod binomial;
pub mod blockade;
mod error;
mod estimate;
mod exact;
mod explorer;
mod influence;
mod least_squares;
mod moments;
mod nearest;
mod optimise;
mod pareto;
mod probability;
pub mod published;
mod quantiles;
mod random;
mod regression;
mod sample;
pub mod search;
mod settings;
mod space;
mod stopping;
pub mod subset;
mod tail_fit;

pub use analysis::{Analysis, DistributionFree, analyse};
pub use binomial::clopper_pearson;
pub use error::Error;
pub use estimate::{Interval, Level, Method, Probability, Status};
pub use exact::Exact;
pub use explorer::{Case, Explorer};
pub use influence::{Influence, influence};
pub use least_squares::least_squares;
pub use nearest::nearest_failure;
pub use probability::{probability_beyond, rarity_of, sigmas};
pub use settings::{Settings, Tail};
pub use space::{Constraint, Factor, Parameter, Point, Space};
pub use stopping::{Decision, StoppingRule, sequential_level};
pub use tail_fit::{TailFit, level};
