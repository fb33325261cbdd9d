//! Reads an experiment, runs its plan and summarises the log.
