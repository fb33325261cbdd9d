//! Writes a run's summary as text, JSON and CSV.
