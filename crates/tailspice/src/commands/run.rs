//! `tailspice run`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use tailspice_report::{remove_result_files, summary_text, write_result_files};
use tailspice_runner::Unavailable;
use tailspice_study::{Error, Run, RunOptions, Shard};
use tokio::signal::unix::{SignalKind, signal};

use super::{Simulating, print};
use crate::exit::Exit;
use crate::progress::Progress;

#[derive(Args)]
pub(crate) struct RunCommand {
    /// The experiment file
    experiment: PathBuf,
    /// The run folder [default: runs/NAME, after the experiment file]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the run that is in the folder, and start again
    #[arg(long, conflicts_with = "shard")]
    fresh: bool,
    /// Do only part I of N of the work; a last run without --shard then writes the results
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    simulating: Simulating,
}

impl RunCommand {
    pub(super) async fn execute(self) -> Result<Exit, Error> {
        let experiment = self.simulating.load(&self.experiment)?;
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Unavailable::from)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Unavailable::from)?;
        let pool = self.simulating.start_pool().await?;
        let mut options = RunOptions::default();
        options.folder = self.out.unwrap_or_else(|| Path::new("runs").join(experiment.name()));
        (options.fresh, options.shard) = (self.fresh, self.shard);

        let progress = Progress::default();
        let run = Run::open(&experiment, &options, Arc::clone(&pool), &progress)?;
        remove_result_files(&options.folder)?;
        let ending = tokio::select! {
            ending = run.work() => Some(ending),
            _ = interrupt.recv() => None,
            _ = terminate.recv() => None,
        };
        progress.finish();
        pool.close().await;

        // Whatever happened, the folder shows what has been done.
        let written = run.finish().and_then(|results| match self.shard {
            Some(_) => Ok(None),
            None => write_result_files(&results, &options.folder).map(|()| Some(results)),
        });
        let Some(ending) = ending else {
            let _ = writeln!(std::io::stderr(), "interrupted; the same command, without --fresh, resumes");
            return Ok(Exit::Interrupted);
        };
        match ending.and(written)? {
            Some(results) => {
                print(&summary_text(results.summary(), &options.folder)).map(|()| results.summary().status.into())
            }
            None => {
                print("This shard has ended. When all have, the same command without --shard writes the results.\n")
                    .map(|()| Exit::Done)
            }
        }
    }
}
