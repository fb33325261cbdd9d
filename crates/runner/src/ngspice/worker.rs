//! The worker process: does one job after another until its input closes.

use std::io::{self, Read, Write};

use super::job::{Greeting, Job, Program, Reply, Request, Step, decode, encode};
use super::library::Library;
use super::messages::check;
use super::quiet::run_until_quiet;
use super::system::{become_worker, in_copy, set_variable};
use crate::Failure;

/// The one argument with which a pool starts its worker program.
pub const WORKER_ARGUMENT: &str = "--ngspice-worker";

/// Serves a [`Pool`](super::Pool) on standard input and output. A program that is started with
/// [`WORKER_ARGUMENT`] must call this and nothing else.
pub fn serve_worker() -> io::Result<()> {
    let (mut requests, mut replies) = become_worker()?;
    let started = start();
    let greeting: Greeting = started.as_ref().map(|(_, version)| version.clone()).map_err(Clone::clone);
    replies.write_all(&encode(&greeting)?)?;
    let Ok((mut library, _)) = started else { return Ok(()) };
    let mut length = [0; 8];
    while requests.read_exact(&mut length).is_ok() {
        let mut body = vec![0; u64::from_le_bytes(length) as usize];
        requests.read_exact(&mut body)?;
        match decode(&body)? {
            Request::Job(job) => replies.write_all(&encode(&perform(&mut library, &job))?)?,
            Request::Program(program) if program.in_copy => {
                let folder = program.writes_files.then(|| tempfile::tempdir_in(".")).transpose()?;
                in_copy(|| {
                    folder.iter().try_for_each(std::env::set_current_dir)?;
                    replies.write_all(&encode(&run(&mut library, &program))?)
                })?;
            }
            Request::Program(program) => {
                let printed = run(&mut library, &program);
                replies.write_all(&encode(&printed)?)?;
                clear(&mut library).map_err(io::Error::other)?;
            }
        }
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
    clear(library)?;
    Ok(vectors)
}

fn run(library: &mut Library, program: &Program) -> Result<Vec<String>, Failure> {
    set_variable("NGSPICE_INPUT_DIR", &program.folder);
    if program.writes_files {
        library.command(&format!("setcs inputdir = \"{}\"", program.folder.display()))?;
    }
    for command in &program.startup {
        check(&library.command(command)?)?;
    }
    library.load(&program.deck)
}

/// What is left would be read as the next job's result if that one failed. A worker whose job failed
/// is not used again.
fn clear(library: &mut Library) -> Result<(), Failure> {
    for command in ["delete all", "destroy all", "remcirc"] {
        library.command(command)?;
    }
    library.forget_commands();
    Ok(())
}
