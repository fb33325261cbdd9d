//! Extreme-value and rare-event estimators.
