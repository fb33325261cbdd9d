//! The commands, and what they share.

mod check;
mod compare;
mod completions;
mod deck;
mod fit;
mod init;
mod manual;
mod report;
mod run;
mod submit;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, Subcommand};
use tailspice_runner::{Pool, PoolOptions};
use tailspice_study::{Error, Experiment};

use crate::exit::Exit;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run experiments, or resume them
    Run(run::RunCommand),
    /// Read everything, run one sample, and say which engine will run and for how long
    Check(check::CheckCommand),
    /// Print one sample's deck, for plain `ngspice -b`
    Deck(deck::DeckCommand),
    /// Print a short experiment for a netlist
    Init(init::InitCommand),
    /// Apply the estimators to a column of numbers
    Fit(fit::FitCommand),
    /// Write a run's result files again from its log, finished or not
    Report(report::ReportCommand),
    /// Say what got worse between two runs
    Compare(compare::CompareCommand),
    /// Run an experiment on a Slurm or LSF farm
    Submit(submit::SubmitCommand),
    /// Print a shell's completions
    Completions(completions::CompletionsCommand),
    /// Print the manual page
    Manual(manual::ManualCommand),
}

impl Command {
    pub(crate) async fn execute(self) -> Result<Exit, Error> {
        match self {
            Self::Run(command) => command.execute().await,
            Self::Check(command) => command.execute().await,
            Self::Deck(command) => command.execute().await,
            Self::Init(command) => command.execute(),
            Self::Fit(command) => command.execute(),
            Self::Report(command) => command.execute(),
            Self::Compare(command) => command.execute().await,
            Self::Submit(command) => command.execute(),
            Self::Completions(command) => command.execute(),
            Self::Manual(command) => command.execute(),
        }
    }
}

/// The options of every command that simulates.
#[derive(Args)]
struct Simulating {
    /// Override a key of the experiment, as in estimate.samples=500
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Take only this corner; may be repeated
    #[arg(long, value_name = "NAME")]
    corner: Vec<String>,
    /// Simulations at once [default: the number of cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
}

impl Simulating {
    fn load(&self, path: &Path) -> Result<Experiment, Error> {
        let mut experiment = Experiment::load(path, &self.set)?;
        experiment.keep_corners(&self.corner)?;
        Ok(experiment)
    }

    async fn start_pool(&self) -> Result<Arc<Pool>, Error> {
        start_pool(self.jobs).await
    }
}

async fn start_pool(jobs: Option<u16>) -> Result<Arc<Pool>, Error> {
    let jobs = jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from);
    // This stays the running program even if the file is replaced during the night.
    let program = PathBuf::from("/proc/self/exe");
    Ok(Arc::new(Pool::start(PoolOptions::new(program, jobs)).await?))
}

/// Where run folders go, each under its experiment's name.
fn default_folder() -> PathBuf {
    PathBuf::from("runs")
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let value = number.trim().parse::<f64>().ok().map(|number| number / scale);
    // A bare 2 is more likely a slip for 2% than a wish for 200%.
    value
        .filter(|value| value.is_finite() && *value >= 0.0 && (scale > 1.0 || *value < 1.0))
        .ok_or("write a percentage such as 2%, or a fraction below 1")
}

/// Prints a result. A reader that has seen enough, as `head` does, is no error.
fn print(text: &str) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::storage(Path::new("standard output"))(error))
        }
        _ => Ok(()),
    }
}

fn print_json(value: &impl serde::Serialize) -> Result<(), Error> {
    let text = serde_json::to_string_pretty(value)
        .map_err(|error| Error::storage(Path::new("standard output"))(error.into()))?;
    print(&(text + "\n"))
}
