//! Runs an experiment on a farm, as three jobs that each wait for the one before.
//!
//! A job waits for the end of the one before and not for its success, since each `run` does whatever
//! the log lacks: a lost job costs time, and never the result.

mod lsf;
mod resources;
mod script;
mod slurm;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;
use std::time::{Duration, Instant};

use tailspice_netgen::InputError;

pub use self::resources::{Memory, Resources, TimeLimit, Word};
use self::script::{Context, quote};
use crate::{Error, Experiment, log};

/// The schedulers that jobs can be sent to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheduler {
    /// Through `sbatch`.
    #[default]
    Slurm,
    /// Through `bsub`.
    Lsf,
}

impl FromStr for Scheduler {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "slurm" => Ok(Self::Slurm),
            "lsf" => Ok(Self::Lsf),
            _ => Err("write slurm or lsf; any other scheduler can call `tailspice run --shard I/N`"),
        }
    }
}

/// What differs from one scheduler to another.
trait Dialect {
    /// The comment lines from which the scheduler reads a job's needs.
    fn directives(&self, step: Step, name: &str, request: &Request) -> Vec<String>;
    /// The variable that holds a task's number in its array.
    fn task_variable(&self) -> &'static str;
    /// The shell command that submits a step's script from `folder`, to start when the job `after` has ended.
    fn submit(&self, step: Step, folder: &Path, after: Option<&str>) -> Result<String, InputError>;
    /// Variables of the user's that would override one of the `directives`.
    fn overriding_variables(&self, directives: &[String]) -> Vec<&'static str>;
    /// The job's number, in what the submitting command printed.
    fn job_in<'a>(&self, reply: &'a str) -> Option<&'a str>;
    fn watch(&self, name: &str, jobs: &[String]) -> String;
    fn cancel(&self, jobs: &[String]) -> String;
    /// A shell command that succeeds and prints nothing once the `last` job of this `name` has ended.
    fn unfinished(&self, name: &str, last: &str) -> String;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Prepare,
    Shards,
    Finish,
}

impl Step {
    fn name(self) -> &'static str {
        match self {
            Self::Prepare => "prepare",
            Self::Shards => "shard",
            Self::Finish => "finish",
        }
    }

    /// Its part of the experiment's time limit. Preparation is not cut short, or every shard would repeat it.
    fn time_percent(self) -> Option<u8> {
        match self {
            Self::Prepare => None,
            Self::Shards => Some(80),
            Self::Finish => Some(20),
        }
    }

    fn file(self) -> String {
        format!("{}.sh", self.name())
    }
}

/// What to run on a farm, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// Where to send the jobs.
    pub scheduler: Scheduler,
    /// The `tailspice` program, at a path that every node can reach.
    pub program: PathBuf,
    /// The experiment file.
    pub experiment: PathBuf,
    /// Further arguments of every `tailspice run`.
    pub arguments: Vec<String>,
    /// The run folder, which every node shares.
    pub folder: PathBuf,
    /// Discard the run that is there.
    pub fresh: bool,
    /// The tasks of the job array.
    pub shards: usize,
    /// What each job asks for.
    pub resources: Resources,
}

struct Job {
    step: Step,
    script: String,
    overriding_variables: Vec<&'static str>,
}

/// Jobs that are written, and not yet sent.
pub struct Submission {
    dialect: &'static dyn Dialect,
    name: String,
    /// For the scripts and what they print.
    folder: PathBuf,
    jobs: Vec<Job>,
}

/// Jobs that the scheduler has taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submitted {
    /// Each job's step, `prepare`, `shard` or `finish`, and its number.
    pub jobs: Vec<(&'static str, String)>,
    /// The command that shows them.
    pub watch: String,
    /// The command that cancels them.
    pub cancel: String,
    unfinished: String,
}

impl Experiment {
    /// Whether `folder` holds a finished run of this experiment, with these budgets and limits.
    pub fn is_finished_in(&self, folder: &Path) -> bool {
        log::is_finished(folder, &self.plan)
    }
}

impl Submission {
    /// Writes the jobs in memory. What would stop them at night is refused now.
    pub fn new(experiment: &Experiment, request: &Request) -> Result<Self, Error> {
        if request.folder.exists() && !request.folder.is_dir() {
            let error = InputError::new("this is a file, so it cannot be the run folder", "choose another with --out");
            return Err(error.in_file(&request.folder).into());
        }
        if !request.fresh {
            log::check_inputs(&request.folder, &experiment.plan)?;
        }
        request.resources.directives.iter().try_for_each(|directive| quote(directive).map(drop))?;
        let dialect: &'static dyn Dialect = match request.scheduler {
            Scheduler::Slurm => &slurm::Slurm,
            Scheduler::Lsf => &lsf::Lsf,
        };
        let context = Context::new(request, experiment.plan.budget.time_limit.is_some())?;
        let name = context.job_name(experiment.name());
        let steps: &[Step] = if !request.fresh && experiment.is_finished_in(&request.folder) {
            &[Step::Finish]
        } else {
            &[Step::Prepare, Step::Shards, Step::Finish]
        };
        let job = |&step: &Step| {
            let directives = dialect.directives(step, &name, request);
            let script = context.script(step, &directives, dialect.task_variable())?;
            Ok(Job { step, script, overriding_variables: dialect.overriding_variables(&directives) })
        };
        let jobs = steps.iter().map(job).collect::<Result<_, InputError>>()?;
        Ok(Self { dialect, name, folder: context.farm_folder(), jobs })
    }

    /// The scripts, and the commands that would send them.
    pub fn preview(&self) -> Result<String, Error> {
        let mut text = String::new();
        for job in &self.jobs {
            text += &format!("==> {} <==\n{}\n", job.step.file(), job.script);
        }
        text += &format!("==> commands <==\ncd {}\n", quote(&self.folder)?);
        let mut after = None;
        for job in &self.jobs {
            text += &format!("{}\n", self.dialect.submit(job.step, &self.folder, after.as_deref())?);
            after = Some(format!("{}_JOB", job.step.name().to_uppercase()));
        }
        Ok(text)
    }

    /// Sends the jobs. If one is refused, those before it are cancelled.
    pub fn send(&self) -> Result<Submitted, Error> {
        fs::create_dir_all(&self.folder).map_err(Error::storage(&self.folder))?;
        // Latest first, so that cancelling one job never releases the next.
        let mut numbers: Vec<String> = Vec::new();
        for job in &self.jobs {
            match self.send_one(job, numbers.first().map(String::as_str)) {
                Ok(number) => numbers.insert(0, number),
                Err(error) => {
                    if !numbers.is_empty() && !cancels(&self.dialect.cancel(&numbers)) {
                        tracing::warn!("jobs are left in the queue; end them with {}", self.dialect.cancel(&numbers));
                    }
                    return Err(error);
                }
            }
        }
        Ok(Submitted {
            watch: self.dialect.watch(&self.name, &numbers),
            cancel: self.dialect.cancel(&numbers),
            unfinished: self.dialect.unfinished(&self.name, &numbers[0]),
            jobs: self.jobs.iter().map(|job| job.step.name()).zip(numbers.into_iter().rev()).collect(),
        })
    }

    fn send_one(&self, job: &Job, after: Option<&str>) -> Result<String, Error> {
        const NOT_FOUND: i32 = 127;
        let path = self.folder.join(job.step.file());
        fs::write(&path, &job.script).map_err(Error::storage(&path))?;
        let line = self.dialect.submit(job.step, &self.folder, after)?;
        let program = line.split(' ').next().unwrap_or_default();
        let mut command = shell(&line);
        job.overriding_variables.iter().for_each(|variable| _ = command.env_remove(variable));
        let output = command.current_dir(&self.folder).output().map_err(Error::storage(Path::new(SHELL)))?;
        let [reply, complaint] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        match self.dialect.job_in(&reply).filter(|_| output.status.success()) {
            Some(number) => Ok(number.to_owned()),
            None if output.status.code() == Some(NOT_FOUND) => Err(Error::untrustworthy(
                format!("`{program}` is not installed here"),
                "submit from one of the farm's machines, or choose another --scheduler; --dry-run prints the scripts",
            )),
            None => Err(InputError::new(
                format!("{program} refused this job: {}", format!("{complaint}{reply}").trim()),
                "check --partition, --account, --time, --memory and --jobs, and that the farm allows an array of --shards tasks",
            )
            .in_file(&path)
            .into()),
        }
    }
}

impl Submitted {
    /// Returns when the last job has ended, well or not.
    pub fn wait(&self) -> Result<(), Error> {
        const LONGEST_SILENCE: Duration = Duration::from_secs(3600);
        let began = Instant::now();
        let mut answered = began;
        while answered.elapsed() < LONGEST_SILENCE {
            match shell(&self.unfinished).output().ok().filter(|output| output.status.success()) {
                Some(output) if output.stdout.trim_ascii().is_empty() => return Ok(()),
                Some(_) => answered = Instant::now(),
                None => {}
            }
            // Ever more rarely, to spare the scheduler.
            std::thread::sleep((began.elapsed() / 10).clamp(Duration::from_secs(1), Duration::from_secs(60)));
        }
        Err(Error::untrustworthy(
            "the scheduler stopped answering, so the jobs may still be running",
            format!("look with `{}`", self.watch),
        ))
    }
}

const SHELL: &str = "/bin/sh";

fn shell(line: &str) -> Command {
    let mut command = Command::new(SHELL);
    command.args(["-c", line]);
    command
}

/// Without the variables that would make scancel ask first, or pass over some jobs.
fn cancels(line: &str) -> bool {
    let mut command = shell(line);
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SCANCEL_")) {
        command.env_remove(name);
    }
    command.output().is_ok_and(|output| output.status.success())
}

fn digits(text: &str) -> Option<&str> {
    (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())).then_some(text)
}
