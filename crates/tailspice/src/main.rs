//! The `tailspice` command.

mod commands;
mod exit;
mod progress;
mod stop;

use std::process::ExitCode;

use clap::{ArgAction, Parser};
use tailspice_runner::{WORKER_ARGUMENT, serve_worker};
use tracing::Level;

use crate::exit::Exit;

/// How bad can it get? Worst supply current, power and timing at transistor accuracy.
#[derive(Parser)]
#[command(version, after_help = exit::HELP)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    /// Log what happens to standard error; twice for more
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == WORKER_ARGUMENT) {
        return serve_worker().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    let arguments = Arguments::parse();
    let level = [Level::WARN, Level::DEBUG, Level::TRACE][usize::from(arguments.verbose.min(2))];
    tracing_subscriber::fmt().with_max_level(level).with_target(false).with_writer(std::io::stderr).init();
    // One thread owns a run's state; the workers and the table engine's threads only do sums.
    let exit = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => {
            let outcome = runtime.block_on(async {
                stop::outlive_size_limit()?;
                arguments.command.execute().await
            });
            runtime.shutdown_background();
            outcome.unwrap_or_else(|error| Exit::report(&error))
        }
        Err(error) => Exit::report(&tailspice_runner::Unavailable::from(error).into()),
    };
    ExitCode::from(exit as u8)
}
