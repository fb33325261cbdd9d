//! What the user asks of the estimators.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require, require_fraction};
use crate::published::QiuForm;

/// Which end of the distribution is the bad one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tail {
    /// High values are bad: current, power, arrival time.
    #[default]
    Upper,
    /// Low values are bad: slack.
    Lower,
}

impl Tail {
    /// Maps a value to the scale on which higher is worse, and back again.
    pub fn orient(self, value: f64) -> f64 {
        match self {
            Self::Upper => value,
            // Unlike negation, this never gives a negative zero.
            Self::Lower => 0.0 - value,
        }
    }

    /// Turns limits on the higher-is-worse scale into the user's lower and upper limit.
    pub(crate) fn limits(self, mild: Option<f64>, severe: Option<f64>) -> (Option<f64>, Option<f64>) {
        let restore = |limit: Option<f64>| limit.filter(|v| v.is_finite()).map(|v| self.orient(v));
        match self {
            Self::Upper => (restore(mild), restore(severe)),
            Self::Lower => (restore(severe), restore(mild)),
        }
    }
}

/// Settings of all estimators. Start from [`Settings::default`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The bad end of the distribution.
    pub tail: Tail,
    /// The probability with which one draw passes the level; 1e-6 by default.
    pub rarity: f64,
    /// Of the mean, the level and the distribution-free statement; 0.95 by default.
    pub confidence: f64,
    /// Relative half-width at which a rule stops; by default 10% for the level, else 5%.
    pub tolerance: Option<f64>,
    /// Half-width at which a rule for the mean stops, however near zero the mean is.
    pub absolute_tolerance: f64,
    /// Of the published methods; by default each paper's own.
    pub published_confidence: Option<f64>,
    /// Draws in a block of the Gumbel branch; by default each paper's own.
    pub block_size: Option<usize>,
    /// Size of the population whose maximum Qiu's method estimates; infinite by default.
    pub population: Option<f64>,
    /// The finite-population form that Qiu's method reports first.
    pub qiu_form: QiuForm,
    /// A value that no draw can exceed, for Yuan's rule; by default the highest seen.
    pub physical_bound: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tail: Tail::Upper,
            rarity: 1e-6,
            confidence: 0.95,
            tolerance: None,
            absolute_tolerance: 0.0,
            published_confidence: None,
            block_size: None,
            population: None,
            qiu_form: QiuForm::Printed,
            physical_bound: None,
        }
    }
}

impl Settings {
    /// Checks that every setting is in range. The estimators do so too.
    pub fn validate(&self) -> Result<()> {
        require_fraction("rarity", self.rarity)?;
        require_fraction("confidence", self.confidence)?;
        if let Some(confidence) = self.published_confidence {
            require_fraction("confidence", confidence)?;
        }
        if let Some(tolerance) = self.tolerance {
            require(tolerance > 0.0 && tolerance.is_finite(), "tolerance", tolerance, "above 0")?;
        }
        let absolute = self.absolute_tolerance;
        require(absolute >= 0.0, "absolute tolerance", absolute, "0 or more")?;
        if let Some(size) = self.block_size {
            require(size >= 2, "block size", size as f64, "2 or more")?;
        }
        if let Some(size) = self.population {
            require(size >= 2.0 && size.is_finite(), "population", size, "2 or more")?;
        }
        if let Some(bound) = self.physical_bound {
            require(bound.is_finite(), "physical bound", bound, "finite")?;
        }
        Ok(())
    }

    pub(crate) fn published_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(0.05)
    }

    /// The half-width that is good enough around this mean.
    pub(crate) fn allowed_error(&self, mean: f64) -> f64 {
        (self.published_tolerance() * mean.abs()).max(self.absolute_tolerance)
    }
}
