//! Why a simulation gave no value.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kinds of failure, as `samples.csv` names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FailureKind {
    /// The worker process died each time.
    Crashed,
    /// It ran past the timeout each time.
    TimedOut,
    /// It grew past the memory limit each time.
    OutOfMemory,
    /// The solver gave up, with safer settings too.
    NotConverged,
    /// The circuit was still moving at the longest time that is simulated.
    Unsettled,
    /// ngspice refused the deck or a command.
    Rejected,
    /// The deck ran, but its measurement failed or gave no single real number.
    Unmeasured,
}

impl FailureKind {
    /// The name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Crashed => "crashed",
            Self::TimedOut => "timed_out",
            Self::OutOfMemory => "out_of_memory",
            Self::NotConverged => "not_converged",
            Self::Unsettled => "unsettled",
            Self::Rejected => "rejected",
            Self::Unmeasured => "unmeasured",
        }
    }
}

/// A simulation that gave no value, and its cause.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// Its kind.
    pub kind: FailureKind,
    /// What the simulator said, or what was seen.
    pub detail: String,
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, detail: impl Into<String>) -> Self {
        Self { kind, detail: detail.into() }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind.name().replace('_', " "), self.detail)
    }
}

impl std::error::Error for Failure {}
