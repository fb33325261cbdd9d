//! Shares the machine's cores between ngspice workers and the table engine's threads.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tempfile::TempDir;
use tokio::sync::Semaphore;

use super::job::{Job, Program, Reply, Request, encode};
use super::process::{Process, kilobytes};
use crate::{Failure, FailureKind};

/// The context of the decks that we write ourselves, which leave nothing behind.
const OWN_DECKS: u64 = 0;
/// Without one in its folder ngspice reads the user's own, which can change any result.
const STARTUP_FILE: &str = ".spiceinit";

/// How a pool starts and limits its workers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PoolOptions {
    /// A program that calls [`serve_worker`](super::serve_worker) when asked to.
    pub program: PathBuf,
    /// How many simulations run at once.
    pub jobs: usize,
    /// The resident bytes past which a worker is killed. By default, half the machine's memory.
    pub memory_limit: u64,
}

impl PoolOptions {
    /// `jobs` workers that run `program`.
    pub fn new(program: impl Into<PathBuf>, jobs: usize) -> Self {
        let memory_limit = kilobytes("/proc/meminfo", "MemTotal:").map_or(u64::MAX, |total| total << 9);
        Self { program: program.into(), jobs: jobs.max(1), memory_limit }
    }
}

/// ngspice cannot be run here.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unavailable {
    /// The shared library is missing.
    #[error(
        "cannot load the ngspice library: {0}\n  hint: install it with `sudo apt install libngspice0`, or set TAILSPICE_LIBNGSPICE to its path"
    )]
    Library(String),
    /// The worker process or its folder could not be made.
    #[error(
        "cannot start an ngspice worker: {0}\n  hint: check that there is free memory, and that TMPDIR is a writable folder"
    )]
    Worker(#[from] std::io::Error),
}

/// Resident ngspice workers, started as they are needed and replaced when they misbehave.
///
/// Use it from one thread that outlives it: a worker dies with the thread that started it.
pub struct Pool {
    options: PoolOptions,
    version: String,
    cores: Semaphore,
    idle: Mutex<Vec<Process>>,
    folder: Mutex<TempDir>,
}

/// A folder for workers to start in.
fn make_folder() -> std::io::Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("tailspice-").tempdir()?;
    std::fs::write(folder.path().join(STARTUP_FILE), "")?;
    Ok(folder)
}

impl Pool {
    /// Starts the first worker, to learn that ngspice is there.
    pub async fn start(options: PoolOptions) -> Result<Self, Unavailable> {
        let folder = make_folder()?;
        let start = || Process::start(&options.program, folder.path());
        // This one too may be killed from outside.
        let (first, greeting) = match start().await {
            Ok(started) => started,
            Err(_) => start().await?,
        };
        let version = greeting.map_err(Unavailable::Library)?;
        tracing::debug!("ngspice {version}, {} jobs", options.jobs);
        let (cores, idle) = (Semaphore::new(options.jobs), Mutex::new(vec![first]));
        Ok(Self { cores, options, version, idle, folder: Mutex::new(folder) })
    }

    /// The version of the ngspice library.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// How many simulations run at once.
    pub fn jobs(&self) -> usize {
        self.options.jobs
    }

    /// Ends the idle workers, and waits until they are gone.
    pub async fn close(&self) {
        let idle = std::mem::take(&mut *self.idle());
        for process in idle {
            process.end().await;
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A new one, if the machine has cleaned up its temporary files during a long run.
    fn folder(&self) -> std::io::Result<PathBuf> {
        let mut folder = self.folder.lock().unwrap_or_else(PoisonError::into_inner);
        if !folder.path().join(STARTUP_FILE).is_file() {
            *folder = make_folder()?;
        }
        Ok(folder.path().to_owned())
    }

    /// Does the job that `make` gives when a core is free.
    pub(crate) async fn run(&self, timeout: Duration, make: impl FnOnce() -> Job) -> Reply {
        self.ask(timeout, Some(OWN_DECKS), || Request::Job(make()), Ok).await
    }

    /// Runs a user's deck, and gives what `read` makes of all that it printed. A worker serves one `context`
    /// alone, and without one only this program.
    pub(crate) async fn run_program<T>(
        &self,
        timeout: Duration,
        context: Option<u64>,
        make: impl FnOnce() -> Program,
        read: impl Fn(Vec<String>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        self.ask(timeout, context, || Request::Program(make()), read).await
    }

    /// Results do not depend on a worker's history, so a second try on a new worker is exact.
    async fn ask<R: DeserializeOwned, T>(
        &self,
        timeout: Duration,
        context: Option<u64>,
        make: impl FnOnce() -> Request,
        read: impl Fn(R) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let _core = self.cores.acquire().await;
        let request = encode(&make()).map_err(|error| Failure::new(FailureKind::Rejected, error.to_string()))?;
        let mut attempts = 0;
        loop {
            attempts += 1;
            let failure = match self.attempt(&request, timeout, context, &read).await {
                Ok(reply) => return reply,
                Err(failure) => failure,
            };
            // A death may have come from outside, and costs little to try again; a hang is dear.
            if attempts >= if failure.kind == FailureKind::Crashed { 5 } else { 2 } {
                return Err(failure);
            }
            tracing::info!("replacing a worker and trying its job again ({failure})");
        }
    }

    async fn attempt<R: DeserializeOwned, T>(
        &self,
        request: &[u8],
        timeout: Duration,
        context: Option<u64>,
        read: &impl Fn(R) -> Result<T, Failure>,
    ) -> Result<Result<T, Failure>, Failure> {
        let mut process = self.worker(context).await?;
        let reply = process.perform::<Result<R, Failure>>(request, timeout, self.options.memory_limit).await;
        let outcome = reply.map(|reply| reply.and_then(read));
        // Some errors leave the library broken for good, so no worker is kept after one.
        if matches!(outcome, Ok(Ok(_))) && context.is_some() && !process.has_grown(request.len()) {
            process.context = context;
            self.idle().push(process);
        } else {
            process.end().await;
        }
        outcome
    }

    /// An idle worker that is fit for `context`, or a new one in place of one that is not.
    async fn worker(&self, context: Option<u64>) -> Result<Process, Failure> {
        let (waiting, fits) = {
            let mut idle = self.idle();
            match idle.iter().rposition(|process| process.context.is_none() || process.context == context) {
                Some(place) => (Some(idle.remove(place)), true),
                None => (idle.pop(), false),
            }
        };
        match waiting {
            Some(process) if fits => return Ok(process),
            Some(process) => process.end().await,
            None => {}
        }
        let started = async { Process::start(&self.options.program, &self.folder()?).await }.await;
        let cause = match started {
            Ok((process, Ok(version))) if version == self.version => return Ok(process),
            // An upgrade during the night must not mix two simulators' values.
            Ok((_, Ok(version))) => format!("ngspice {} has been replaced by {version}", self.version),
            Ok((_, Err(cause))) => cause,
            Err(error) => error.to_string(),
        };
        Err(Failure::new(FailureKind::Crashed, format!("cannot start a worker: {cause}")))
    }

    /// Runs `work` on a thread of its own when a core is free.
    pub async fn compute<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> T {
        let _core = self.cores.acquire().await;
        match tokio::task::spawn_blocking(work).await {
            Ok(result) => result,
            Err(error) => std::panic::resume_unwind(error.into_panic()),
        }
    }
}
