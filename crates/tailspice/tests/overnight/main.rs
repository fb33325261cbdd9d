//! What a team's night needs, on the real ngspice, Slurm and Chromium.

mod browser;
mod cluster;
mod compare;
mod farm;
mod install;
mod junit;
mod names;
mod page;
#[allow(dead_code, reason = "each test program uses a part of it")]
#[path = "../cli/project.rs"]
mod project;
mod several;
mod shards;

/// Every phase, at a size that takes a second.
const EVERY_PHASE: &str =
    "[estimate]\nsamples = 1500\nsubset = 1600\nsearch = 300\nrarity = 1e-2\n[engine]\ncross_check = 2\n";
