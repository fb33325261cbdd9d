//! The worker process: does one job after another until its input closes.

use std::io::{self, Read, Write};

use super::job::{Greeting, Job, Reply, Step, decode, encode};
use super::library::{Library, become_worker};
use super::quiet::run_until_quiet;
use crate::{Failure, FailureKind};

/// The one argument with which a pool starts its worker program.
pub const WORKER_ARGUMENT: &str = "--ngspice-worker";

/// Serves a [`Pool`](super::Pool) on standard input and output. A program that is started with
/// [`WORKER_ARGUMENT`] must call this and nothing else.
pub fn serve_worker() -> io::Result<()> {
    let mut replies = become_worker()?;
    let started = start();
    let greeting: Greeting = started.as_ref().map(|(_, version)| version.clone()).map_err(Clone::clone);
    replies.write_all(&encode(&greeting)?)?;
    let Ok((mut library, _)) = started else { return Ok(()) };
    let mut requests = io::stdin().lock();
    let mut length = [0; 8];
    while requests.read_exact(&mut length).is_ok() {
        let mut body = vec![0; u64::from_le_bytes(length) as usize];
        requests.read_exact(&mut body)?;
        replies.write_all(&encode(&perform(&mut library, &decode(&body)?))?)?;
    }
    Ok(())
}

fn start() -> Result<(Library, String), String> {
    let mut library = Library::open()?;
    // A second thread costs a third more processor time, and the pool already fills every core.
    library.command("set num_threads=1").map_err(|failure| failure.detail)?;
    let banner = library.command("version -s").map_err(|failure| failure.detail)?.join(" ");
    let version = banner.split_whitespace().find_map(|word| word.strip_prefix("ngspice-")).unwrap_or("unknown");
    Ok((library, version.to_owned()))
}

fn perform(library: &mut Library, job: &Job) -> Reply {
    check(&library.load(&job.deck)?)?;
    let mut vectors = Vec::new();
    for step in &job.steps {
        match step {
            Step::Command(command) => check(&library.command(command)?)?,
            Step::Fetch(name) => vectors.push(library.vector(name)?.to_vec()),
            Step::Transient(quiet) => run_until_quiet(library, quiet)?,
        }
    }
    // What is left would be read as the next job's result if that one failed. A worker whose job
    // failed is not used again.
    for command in ["delete all", "destroy all", "remcirc"] {
        library.command(command)?;
    }
    Ok(vectors)
}

/// Most of ngspice's failures return success, and show only in what it prints.
pub(super) fn check(printed: &[String]) -> Result<(), Failure> {
    const NOT_CONVERGED: [&str; 4] =
        ["timestep too small", "transient op started", "singular matrix", "dc solution failed"];
    const REJECTED: [&str; 5] =
        ["error", "aborted", "too few parameters", "too many parameters", "undefined parameter"];
    let lines: Vec<&str> = printed.iter().filter_map(|line| line.strip_prefix("stderr ")).map(str::trim).collect();
    let first_with =
        |marks: &[&str]| lines.iter().position(|line| marks.iter().any(|mark| line.to_lowercase().contains(mark)));
    // A singular matrix on the way to a solution is harmless; it only explains a failure.
    let failed = first_with(&REJECTED).into_iter().chain(first_with(&NOT_CONVERGED[..2])).min();
    let Some(failed) = failed else { return Ok(()) };
    let (kind, from) =
        first_with(&NOT_CONVERGED).map_or((FailureKind::Rejected, failed), |line| (FailureKind::NotConverged, line));
    let said: Vec<String> = lines[from..]
        .iter()
        .filter(|line| !line.is_empty())
        .take(4)
        .map(|line| line.chars().take(200).collect())
        .collect();
    Err(Failure::new(kind, said.join(" | ")))
}
