//! Holds search and subset simulation to their targets on transistor circuits, on the table engine.
//!
//! `cargo run --release -p tailspice --example benchmark -- --help`
//!
//! It exits with 1 if a target is missed, and with 2 if it cannot tell.

mod exhaustive;
mod large;
#[path = "../../../evt/examples/support/plain_genetic.rs"]
mod plain_genetic;
mod rig;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tailspice_runner::{WORKER_ARGUMENT, serve_worker};

use crate::rig::Rig;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Search and subset simulation on transistor circuits, at their default budgets
#[derive(Parser)]
struct Arguments {
    /// A model card to use in place of the 45nm preset's
    #[arg(long, global = true, value_name = "FILE")]
    models: Option<PathBuf>,
    /// Simulations at once [default: the number of cores]
    #[arg(long, global = true, value_name = "N")]
    jobs: Option<usize>,
    #[command(subcommand)]
    trial: Trial,
    /// A circuit without flip-flops
    #[arg(global = true)]
    netlists: Vec<PathBuf>,
}

#[derive(Subcommand)]
enum Trial {
    /// The search must reach the peak current of the pair from FIRST to its complement
    Reach {
        #[arg(long, value_name = "BITS")]
        first: String,
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
        seeds: u64,
    },
    /// The search's mean peak current must beat that of a plain genetic search
    Contest {
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
        seeds: u64,
    },
    /// The peak current's level must be within 3%
    Width {
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
        seeds: u64,
    },
    /// Simulates every pair; 95% of searches must find the maximum, and 89% of intervals the level
    Exhaustive {
        #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
        seeds: u64,
        #[arg(long, value_delimiter = ',', default_value = "1e-4,1e-5,1e-6")]
        rarities: Vec<f64>,
        /// Where the simulated values are kept for the next time
        #[arg(long, value_name = "DIR", default_value = "target/benchmark")]
        cache: PathBuf,
    },
}

fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == WORKER_ARGUMENT) {
        return serve_worker().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    match meets_targets(&Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => {
            println!("A target was missed.");
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn meets_targets(arguments: &Arguments) -> Result<bool> {
    if arguments.netlists.is_empty() {
        return Err("name at least one netlist".into());
    }
    let mut met = true;
    for netlist in &arguments.netlists {
        let rig = Rig::new(netlist, arguments.models.as_deref(), arguments.jobs)?;
        met &= match &arguments.trial {
            Trial::Reach { first, seeds } => large::reach(&rig, first, *seeds)?,
            Trial::Contest { seeds } => large::contest(&rig, *seeds)?,
            Trial::Width { seeds } => large::width(&rig, *seeds)?,
            Trial::Exhaustive { seeds, rarities, cache } => exhaustive::score(&rig, *seeds, rarities, cache)?,
        };
    }
    Ok(met)
}
