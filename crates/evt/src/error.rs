//! What can be wrong with the input.

/// Why an estimate could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sample is empty.
    #[error("there are no values")]
    Empty,
    /// A value is NaN, infinite, or so large that its square is.
    #[error("value number {} is {value:e}; values must be finite and below 1e150", index + 1)]
    BadValue {
        /// Its position, from zero.
        index: usize,
        /// The value.
        value: f64,
    },
    /// A setting is out of range.
    #[error("{name} is {value}, but must be {expected}")]
    BadSetting {
        /// The setting.
        name: &'static str,
        /// What it was.
        value: f64,
        /// What it may be.
        expected: &'static str,
    },
    /// The constraint on a space leaves next to nothing to draw.
    #[error("the constraint on the inputs accepts only {accepted} of {tries} draws; loosen it")]
    Infeasible {
        /// Draws that met it.
        accepted: u64,
        /// Draws tried.
        tries: u64,
    },
    /// A starting point for a search could never be drawn.
    #[error("starting point number {} is not one that the inputs allow", index + 1)]
    OutsideSpace {
        /// Its position, from zero.
        index: usize,
    },
    /// A list has the wrong number of entries.
    #[error("expected {expected} values but got {got}")]
    WrongCount {
        /// Entries needed.
        expected: usize,
        /// Entries given.
        got: usize,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn require(holds: bool, name: &'static str, value: f64, expected: &'static str) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::BadSetting { name, value, expected })
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value < 1.0, name, value, "above 0 and below 1")
}

pub(crate) fn require_usable(values: impl IntoIterator<Item = f64>) -> Result<()> {
    let mut numbered = values.into_iter().enumerate();
    match numbered.find(|(_, value)| value.is_nan() || value.abs() >= 1e150) {
        Some((index, value)) => Err(Error::BadValue { index, value }),
        None => Ok(()),
    }
}

pub(crate) fn require_count(expected: usize, got: usize) -> Result<()> {
    if expected == got { Ok(()) } else { Err(Error::WrongCount { expected, got }) }
}

/// Checks weights that are to become probabilities, and gives their sum.
pub(crate) fn total_weight(weights: &[f64]) -> Result<f64> {
    for &weight in weights {
        require(weight >= 0.0, "a probability", weight, "0 or more")?;
    }
    let total: f64 = weights.iter().sum();
    require(total > 0.0 && total.is_finite(), "the sum of probabilities", total, "finite and above 0")?;
    Ok(total)
}
