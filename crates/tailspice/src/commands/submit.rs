//! `tailspice submit`.

use std::path::{Path, PathBuf};

use clap::Args;
use tailspice_report::{read_summary, remove_result_files, summary_text};
use tailspice_study::farm::{Memory, Request, Scheduler, Submission, TimeLimit, Word};
use tailspice_study::{Error, Experiment};

use super::{default_folder, print};
use crate::exit::Exit;

#[derive(Args)]
pub(crate) struct SubmitCommand {
    /// The experiment file
    experiment: PathBuf,
    /// The tasks of the job array
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    shards: u32,
    /// The farm's scheduler
    #[arg(long, value_name = "slurm|lsf", default_value = "slurm")]
    scheduler: Scheduler,
    /// Print the job scripts, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// Wait for the last job, print the results, and exit as `run` does
    #[arg(long, conflicts_with = "dry_run")]
    wait: bool,
    /// The run folder, which every node must share [default: runs/NAME, after the experiment file]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the run that is in the folder, and start again
    #[arg(long)]
    fresh: bool,
    /// Override a key of the experiment, as in estimate.samples=500
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Take only this corner; may be repeated
    #[arg(long, value_name = "NAME")]
    corner: Vec<String>,
    /// Cores for each job
    #[arg(short, long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: u16,
    /// Slurm's partition, or LSF's queue
    #[arg(long, value_name = "NAME", visible_alias = "queue")]
    partition: Option<Word>,
    /// Slurm's account, or LSF's project
    #[arg(long, value_name = "NAME")]
    account: Option<Word>,
    /// The longest that each job may run, as in 8h or 08:00:00
    #[arg(long)]
    time: Option<TimeLimit>,
    /// Memory for each job, as in 4G
    #[arg(long, value_name = "SIZE", visible_alias = "mem")]
    memory: Option<Memory>,
    /// Any other option of the scheduler's, as in --directive=--qos=night; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    directive: Vec<String>,
}

impl SubmitCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        let mut experiment = Experiment::load(&self.experiment, &self.set)?;
        experiment.keep_corners(&self.corner)?;
        let (dry_run, wait) = (self.dry_run, self.wait);
        let request = self.request(&experiment)?;
        let submission = Submission::new(&experiment, &request)?;
        if dry_run {
            return print(&submission.preview()?).map(|()| Exit::Done);
        }
        // If the jobs never start, the morning must not find an earlier night's results.
        remove_result_files(&request.folder)?;
        let submitted = submission.send()?;
        let jobs: Vec<String> = submitted.jobs.iter().map(|(step, number)| format!("{number} ({step})")).collect();
        let folder = &request.folder;
        print(&format!(
            "submitted  {}\nwatch      {}\ncancel     {}\nlogs       {}\nresults    {}, once the last job has ended\n",
            jobs.join(", "),
            submitted.watch,
            submitted.cancel,
            folder.join("farm").display(),
            folder.join("report.html").display(),
        ))?;
        if !wait {
            return Ok(Exit::Done);
        }
        submitted.wait()?;
        let summary = read_summary(folder).ok_or_else(|| Error::Untrustworthy {
            message: "the last job ended without results".to_owned(),
            hint: format!("read {}; submitting again does what is missing", folder.join("farm/finish.out").display()),
        })?;
        print(&format!("\n{}", summary_text(&summary, folder))).map(|()| summary.status.into())
    }

    fn request(self, experiment: &Experiment) -> Result<Request, Error> {
        let mut request = Request::default();
        request.program = std::env::current_exe().map_err(Error::storage(Path::new("tailspice")))?;
        request.folder = self.out.unwrap_or_else(|| default_folder().join(experiment.name()));
        let overrides = self.set.iter().map(|assignment| format!("--set={assignment}"));
        request.arguments = overrides.chain(self.corner.iter().map(|name| format!("--corner={name}"))).collect();
        (request.scheduler, request.experiment) = (self.scheduler, self.experiment);
        (request.fresh, request.shards) = (self.fresh, self.shards as usize);
        let wanted = &mut request.resources;
        (wanted.cores, wanted.partition, wanted.account) = (self.jobs.into(), self.partition, self.account);
        (wanted.time, wanted.memory, wanted.directives) = (self.time, self.memory, self.directive);
        Ok(request)
    }
}
