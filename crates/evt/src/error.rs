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
    #[error("the constraint on the inputs rejected {tries} draws in a row; loosen it")]
    Infeasible {
        /// Draws tried.
        tries: u64,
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

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::BadSetting {
        name,
        value,
        expected,
    })
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<()> {
    require(
        value > 0.0 && value < 1.0,
        name,
        value,
        "above 0 and below 1",
    )
}

pub(crate) fn require_usable(values: impl IntoIterator<Item = f64>) -> Result<()> {
    let mut numbered = values.into_iter().enumerate();
    match numbered.find(|(_, value)| value.is_nan() || value.abs() >= 1e150) {
        Some((index, value)) => Err(Error::BadValue { index, value }),
        None => Ok(()),
    }
}
