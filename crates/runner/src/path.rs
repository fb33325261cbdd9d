//! The chain of gates by which the last edge reaches an endpoint.

use serde::{Deserialize, Serialize};

/// One net on a critical path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PathStep {
    /// The net's name.
    pub net: String,
    /// The instance that drives it, and that instance's cell; none for a primary input.
    pub driver: Option<(String, String)>,
    /// Whether its edge rises.
    pub rising: bool,
    /// When it crosses half the supply, in seconds from the middle of the input ramp.
    pub time: f64,
}
