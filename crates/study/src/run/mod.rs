//! Runs, or resumes, an experiment: does whatever its log lacks.

mod corner;
mod cross_check;
mod explore;
mod insight;
mod plain;
mod worst;

use std::cell::RefCell;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use tailspice_runner::{Engine, Pool};
use tokio::time::{Instant, timeout_at};

use self::corner::CornerRun;
pub(crate) use self::corner::planned_simulations;
use crate::log::{FORMAT, Header, Journal};
use crate::subject::Subject;
use crate::{Error, Event, Experiment, Observer, Results};

/// One of several processes that share a run's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 0. The last shard may also be called by the count, so that counting from 1 works too.
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(index, count)| {
            Some((index.trim().parse::<usize>().ok()?, count.trim().parse::<usize>().ok()?))
        });
        match numbers {
            Some((index, count)) if count > 0 && index <= count => Ok(Self { index: index % count, count }),
            _ => Err("write I/N, with I from 1 to N or from 0 to N-1".to_owned()),
        }
    }
}

/// Where and how to run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The run folder.
    pub folder: PathBuf,
    /// Discard the log that is there.
    pub fresh: bool,
    /// Do only this part of the work, and draw no conclusions.
    pub shard: Option<Shard>,
    /// Do only what every shard would otherwise do for itself: tables, the dies' vectors and the first cross-check.
    pub prepare_only: bool,
    /// The fraction of the time limit that this command may use; all of it by default.
    pub time_share: Option<f64>,
}

/// A run that holds its folder.
pub struct Run<'a> {
    experiment: &'a Experiment,
    pool: Arc<Pool>,
    observer: &'a dyn Observer,
    journal: RefCell<Journal>,
    shard: Option<Shard>,
    prepare_only: bool,
    time_share: f64,
}

impl<'a> Run<'a> {
    /// Takes the run folder. It fails if another run has it, or if its log is of other inputs.
    pub fn open(
        experiment: &'a Experiment,
        options: &RunOptions,
        pool: Arc<Pool>,
        observer: &'a dyn Observer,
    ) -> Result<Self, Error> {
        let header = Header {
            format: FORMAT,
            sequence: 0,
            tailspice: env!("CARGO_PKG_VERSION").to_owned(),
            ngspice: pool.version().to_owned(),
            engine_revision: Engine::REVISION,
            plan: experiment.plan.clone(),
        };
        let journal = Journal::open(&options.folder, options.shard, options.fresh, header)?;
        if journal.ledger.damaged > 0 {
            observer.see(Event::Notice(format!(
                "{} torn or damaged records in the log are skipped, and their work is done again",
                journal.ledger.damaged
            )));
        }
        Ok(Self {
            experiment,
            pool,
            observer,
            journal: RefCell::new(journal),
            shard: options.shard,
            prepare_only: options.prepare_only,
            time_share: options.time_share.unwrap_or(1.0).clamp(0.0, 1.0),
        })
    }

    /// Does the work. Dropping the future stops it and loses only the simulations under way.
    pub async fn work(&self) -> Result<(), Error> {
        // The rest of the time is for writing the results.
        const WORKING_SHARE: f64 = 0.97;
        let plan = &self.experiment.plan;
        let end = plan
            .budget
            .time_limit
            .map(|seconds| Instant::now() + Duration::from_secs_f64(seconds * self.time_share * WORKING_SHARE));
        for corner in 0..plan.corners.len() {
            let corners_left = (plan.corners.len() - corner) as u32;
            let deadline = end.map(|end| Instant::now() + end.saturating_duration_since(Instant::now()) / corners_left);
            match within(deadline, Subject::prepare(self.experiment, corner, &self.pool, self.observer)).await {
                Some(subject) => CornerRun::new(self, &subject?, deadline).work().await?,
                None => self.observer.see(Event::Notice(format!(
                    "time ran out before corner {} could begin",
                    plan.corners[corner].name
                ))),
            }
        }
        Ok(())
    }

    /// Puts the log on the disk, and gives the results of all that it holds. The folder stays taken until they are dropped.
    pub fn finish(self) -> Result<Results, Error> {
        let mut journal = self.journal.into_inner();
        journal.sync()?;
        Results::of_journal(journal)
    }

    /// Whether the piece of work with this number falls to this process.
    fn owns(&self, number: usize) -> bool {
        self.shard.is_none_or(|shard| number % shard.count == shard.index)
    }
}

/// The result of `work`, unless the deadline comes first.
async fn within<T>(deadline: Option<Instant>, work: impl Future<Output = T>) -> Option<T> {
    match deadline {
        Some(deadline) => timeout_at(deadline, work).await.ok(),
        None => Some(work.await),
    }
}
