//! Slurm, after sbatch(1), squeue(1) and scancel(1).

use std::path::Path;

use tailspice_netgen::InputError;

use super::script::quote;
use super::{Dialect, Request, Step, digits};

/// sbatch lets each of these variables override the directive beside it.
const VARIABLES: [(&str, &str); 11] = [
    ("--job-name=", "SBATCH_JOB_NAME"),
    ("--output=", "SBATCH_OUTPUT"),
    ("--output=", "SBATCH_ERROR"),
    ("--open-mode=", "SBATCH_OPEN_MODE"),
    ("--partition=", "SBATCH_PARTITION"),
    ("--account=", "SBATCH_ACCOUNT"),
    ("--time=", "SBATCH_TIMELIMIT"),
    ("--mem=", "SBATCH_MEM_PER_NODE"),
    ("--mem=", "SBATCH_MEM_PER_CPU"),
    ("--mem=", "SBATCH_MEM_PER_GPU"),
    ("--requeue", "SBATCH_NO_REQUEUE"),
];

/// A user's standing filters, which could hide the jobs from squeue.
const FILTERS: &str = "SQUEUE_ACCOUNT SQUEUE_LICENSES SQUEUE_PARTITION SQUEUE_QOS SQUEUE_STATES SQUEUE_USERS";

pub(super) struct Slurm;

impl Dialect for Slurm {
    fn directives(&self, step: Step, name: &str, request: &Request) -> Vec<String> {
        let wanted = &request.resources;
        let options = [
            Some(format!("--job-name={name}")),
            (step == Step::Shards).then(|| format!("--array=0-{}", request.shards.saturating_sub(1))),
            Some(format!("--nodes=1 --ntasks=1 --cpus-per-task={}", wanted.cores)),
            Some(format!("--output={} --open-mode=append", log_pattern(step))),
            Some("--requeue".to_owned()),
            wanted.partition.as_ref().map(|partition| format!("--partition={partition}")),
            wanted.account.as_ref().map(|account| format!("--account={account}")),
            wanted.time.as_ref().map(|time| format!("--time={time}")),
            wanted.memory.as_ref().map(|memory| format!("--mem={memory}")),
        ];
        options.iter().flatten().chain(&wanted.directives).map(|option| format!("#SBATCH {option}")).collect()
    }

    fn task_variable(&self) -> &'static str {
        "SLURM_ARRAY_TASK_ID"
    }

    fn submit(&self, step: Step, folder: &Path, after: Option<&str>) -> Result<String, InputError> {
        // `singleton` waits for the jobs of the same name, which an earlier submission may have left.
        let dependency = after.map_or("singleton".to_owned(), |job| format!("afterany:{job}"));
        // Slurm reads the working folder as part of the log's pattern, and a job whose log cannot be opened dies.
        let folder = folder.to_string_lossy();
        let escaped = if folder.contains('\\') { folder.replace('\\', "\\\\") } else { folder.replace('%', "%%") };
        let output = if escaped == folder {
            String::new()
        } else {
            format!(" --output={}/{}", quote(escaped)?, log_pattern(step))
        };
        Ok(format!("sbatch --parsable --dependency={dependency}{output} {}", step.file()))
    }

    fn overriding_variables(&self, directives: &[String]) -> Vec<&'static str> {
        let is_given = |option: &str| directives.iter().any(|directive| directive.contains(option));
        let given = VARIABLES.into_iter().filter(|(option, _)| is_given(option)).map(|(_, variable)| variable);
        given.chain(["SBATCH_ARRAY_INX", "SBATCH_WAIT"]).collect()
    }

    fn job_in<'a>(&self, reply: &'a str) -> Option<&'a str> {
        // A cluster's name may follow the number, and a site's wrapper may print lines of its own.
        reply.lines().rev().find_map(|line| digits(line.split(';').next()?.trim()))
    }

    fn watch(&self, name: &str, _jobs: &[String]) -> String {
        format!("squeue --name={name}")
    }

    fn cancel(&self, jobs: &[String]) -> String {
        format!("scancel {}", jobs.join(" "))
    }

    fn unfinished(&self, name: &str, _last: &str) -> String {
        // By name, as squeue fails for the number of a job that it has forgotten.
        format!("unset {FILTERS}; squeue --me --noheader --all --name={name} --format=%i")
    }
}

fn log_pattern(step: Step) -> String {
    format!("{}{}.out", step.name(), if step == Step::Shards { "-%a" } else { "" })
}
