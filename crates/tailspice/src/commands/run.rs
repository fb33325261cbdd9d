//! `tailspice run`.

mod several;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use tailspice_report::{remove_result_files, summary_text, write_result_files};
use tailspice_study::summary::Summary;
use tailspice_study::{Error, Experiment, Run, RunOptions, Shard};

use super::{Simulating, default_folder, fraction, print};
use crate::exit::Exit;
use crate::progress::Progress;
use crate::stop::Stop;

#[derive(Args)]
pub(crate) struct RunCommand {
    /// The experiment file. Several run one after another, and get an index page
    #[arg(required = true, value_name = "EXPERIMENT")]
    experiments: Vec<PathBuf>,
    /// The run folder, or the folder of several [default: runs/NAME, after the experiment file]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the run that is in the folder, and start again
    #[arg(long, conflicts_with = "shard")]
    fresh: bool,
    /// Do only part I of N of the work; a last run without --shard then writes the results
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Do only what every shard needs: the device tables and the first cross-check
    #[arg(long, conflicts_with = "shard")]
    prepare: bool,
    /// Use only this much of estimate.time_limit, as one of a farm's jobs does
    #[arg(long, value_name = "SHARE", value_parser = share)]
    time_share: Option<f64>,
    #[command(flatten)]
    simulating: Simulating,
}

/// How one experiment's run ended.
enum Ending {
    Results(Box<Summary>),
    /// A shard or a preparation has done its part, and draws no conclusions.
    PartDone,
    Interrupted,
}

impl Ending {
    fn exit(&self) -> Exit {
        match self {
            Self::Results(summary) => summary.status.into(),
            Self::PartDone => Exit::Done,
            Self::Interrupted => Exit::Interrupted,
        }
    }
}

impl RunCommand {
    pub(super) async fn execute(self) -> Result<Exit, Error> {
        let [path] = self.experiments.as_slice() else { return self.run_several().await };
        let experiment = self.simulating.load(path)?;
        let folder = self.out.clone().unwrap_or_else(|| default_folder().join(experiment.name()));
        Ok(self.run_one(&experiment, &folder, &mut Stop::listen()?).await?.exit())
    }

    fn is_part(&self) -> bool {
        self.shard.is_some() || self.prepare
    }

    async fn run_one(&self, experiment: &Experiment, folder: &Path, stop: &mut Stop) -> Result<Ending, Error> {
        // A shard that is run again, late, must not take away the results.
        if self.is_part() && !self.fresh && experiment.is_finished_in(folder) {
            return print("The run is finished, so there is nothing to do.\n").map(|()| Ending::PartDone);
        }
        let pool = self.simulating.start_pool().await?;
        let mut options = RunOptions::default();
        (options.folder, options.time_share) = (folder.to_owned(), self.time_share);
        (options.fresh, options.shard, options.prepare_only) = (self.fresh, self.shard, self.prepare);

        let progress = Progress::default();
        let run = Run::open(experiment, &options, Arc::clone(&pool), &progress)?;
        remove_result_files(folder)?;
        let worked = tokio::select! {
            // A scheduler signals the workers too, and their deaths must not be logged as failures.
            biased;
            () = stop.asked() => None,
            worked = run.work() => Some(worked),
        };
        progress.finish();
        pool.close().await;

        // Whatever happened, the folder shows what has been done.
        let written = run.finish().and_then(|results| match self.is_part() {
            true => Ok(None),
            false => write_result_files(&results, folder).map(|()| Some(results.summary().clone())),
        });
        let Some(worked) = worked else {
            let _ = writeln!(std::io::stderr(), "interrupted; the same command, without --fresh, resumes");
            return Ok(Ending::Interrupted);
        };
        let Some(summary) = worked.and(written)? else {
            let text = match self.shard {
                Some(_) => {
                    "This shard has ended. When all have, the same command without --shard writes the results.\n"
                }
                None => "The run is prepared, and its shards can start.\n",
            };
            return print(text).map(|()| Ending::PartDone);
        };
        print(&summary_text(&summary, folder)).map(|()| Ending::Results(Box::new(summary)))
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    fraction(text).ok().filter(|&share| share > 0.0 && share <= 1.0).ok_or("write a percentage above 0% and up to 100%")
}
