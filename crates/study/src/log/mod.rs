//! The log of a run folder: the truth from which every result file is made.

mod ledger;
mod record;
mod soundness;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use tailspice_netgen::InputError;
use tailspice_runner::{Engine, LogWriter, read_log};

pub(crate) use self::ledger::{CornerLog, Draws, Ledger};
pub(crate) use self::record::{
    BROKEN, Block, Comparison, FORMAT, FailedCase, Goal, Header, Insight, Method, Outcome, Record, Source, Tally, Unit,
    WorstCase, differences, is_mishap,
};
use crate::plan::Plan;
use crate::{Error, Shard};

/// The file of every command that is not a shard.
const MAIN: &str = "main.log";

/// A run folder that this process may add to.
pub(crate) struct Journal {
    pub ledger: Ledger,
    writer: LogWriter,
    path: PathBuf,
    sequence: u64,
    /// Shards share it; a whole run holds it alone.
    _lock: File,
}

impl Journal {
    /// Takes the folder, reads what is there, and begins with `header`, which must not conflict with it.
    pub(crate) fn open(folder: &Path, shard: Option<Shard>, fresh: bool, mut header: Header) -> Result<Self, Error> {
        if folder.exists() && !folder.is_dir() {
            return Err(InputError::new("this is a file, so it cannot be the run folder", "choose another with --out")
                .in_file(folder)
                .into());
        }
        let logs = folder.join("log");
        fs::create_dir_all(&logs).map_err(Error::storage(folder))?;
        let busy = || {
            InputError::new(
                "another tailspice is running in this folder",
                "wait for it, or choose another folder with --out",
            )
            .in_file(folder)
        };
        let lock = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(logs.join("lock"))
            .map_err(Error::storage(&logs))?;
        match if shard.is_some() { lock.try_lock_shared() } else { lock.try_lock() } {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(busy().into()),
            Err(TryLockError::Error(error)) => return Err(Error::storage(&logs)(error)),
        }
        for path in log_files(folder)?.iter().filter(|_| fresh) {
            fs::remove_file(path).map_err(Error::storage(path))?;
        }
        let ledger = match shard {
            Some(shard) => read_for_shard(folder, shard, &header)?,
            None => read(folder, Some(&header))?,
        };
        let path = logs.join(shard.map_or(MAIN.to_owned(), shard_file));
        let writer = LogWriter::open(&path).map_err(Error::storage(&path))?.ok_or_else(busy)?;
        let now = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64);
        header.sequence = now.max(ledger.header.as_ref().map_or(0, |latest| latest.sequence.saturating_add(1)));
        let mut journal = Self { ledger, writer, path, sequence: header.sequence, _lock: lock };
        // Twice, since all that follows is worthless if the header is damaged.
        journal.record(Record::Header(Box::new(header.clone())))?;
        journal.record(Record::Header(Box::new(header)))?;
        Ok(journal)
    }

    pub(crate) fn record(&mut self, record: Record) -> Result<(), Error> {
        self.writer.append(&record).map_err(Error::storage(&self.path))?;
        self.ledger.apply(record, self.sequence);
        Ok(())
    }

    /// Keeps a deck, and returns the hash that stands for it.
    pub(crate) fn record_deck(&mut self, text: String) -> Result<String, Error> {
        let hash = blake3::hash(text.as_bytes()).to_string();
        if !self.ledger.decks.contains_key(&hash) {
            self.record(Record::Deck { hash: hash.clone(), text })?;
        }
        Ok(hash)
    }

    pub(crate) fn sync(&mut self) -> Result<(), Error> {
        self.writer.sync().map_err(Error::storage(&self.path))
    }
}

fn shard_file(shard: Shard) -> String {
    format!("shard-{}-of-{}.log", shard.index, shard.count)
}

fn log_files(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let logs = folder.join("log");
    let entries =
        fs::read_dir(&logs).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = entries.map_err(Error::storage(&logs))?;
    let is_ours = |name: &str| name == MAIN || (name.starts_with("shard-") && name.ends_with(".log"));
    paths.retain(|path| path.file_name().and_then(|name| name.to_str()).is_some_and(is_ours));
    paths.sort();
    Ok(paths)
}

/// Reads every writer's file. All headers must agree with each other, and with `expected`.
pub(crate) fn read(folder: &Path, expected: Option<&Header>) -> Result<Ledger, Error> {
    read_files(folder, log_files(folder)?, expected)
}

/// Leaves out the other shards of the same plan. None of their work is this shard's, and a thousand
/// shards that each read a thousand logs would swamp a file server.
fn read_for_shard(folder: &Path, shard: Shard, expected: &Header) -> Result<Ledger, Error> {
    let (own, ending) = (shard_file(shard), format!("-of-{}.log", shard.count));
    let is_sibling = |path: &Path| {
        !path.ends_with(&own)
            && path.to_string_lossy().ends_with(&ending)
            && first_header(path)
                .is_some_and(|other| other.plan == expected.plan && other.conflicts(expected).is_empty())
    };
    read_files(folder, log_files(folder)?.into_iter().filter(|path| !is_sibling(path)).collect(), Some(expected))
}

fn first_header(path: &Path) -> Option<Header> {
    let mut first = None;
    // The error only ends the reading.
    let _ = read_log(path, |json| {
        first = serde_json::from_slice(json).ok();
        Err(io::ErrorKind::Interrupted.into())
    });
    if let Some(Record::Header(header)) = first { Some(*header) } else { None }
}

/// Whether the last whole run in `folder` was of this very `plan`, and left nothing undone.
pub(crate) fn is_finished(folder: &Path, plan: &Plan) -> bool {
    let Ok(ledger) = read_files(folder, vec![folder.join("log").join(MAIN)], None) else { return false };
    let Some(header) = ledger.header.as_ref().filter(|header| header.plan == *plan) else { return false };
    plan.corners.iter().all(|corner| {
        let goal = ledger.corner(&corner.name).and_then(|log| log.goal.as_ref());
        goal.is_some_and(|(sequence, goal)| *sequence == header.sequence && goal.finished && goal.shortfalls.is_empty())
    })
}

/// Refuses a folder that a run of `plan` would be refused, as far as that shows without ngspice.
pub(crate) fn check_inputs(folder: &Path, plan: &Plan) -> Result<(), Error> {
    if !folder.join("log").is_dir() {
        return Ok(());
    }
    for stored in log_files(folder)?.iter().filter_map(|path| first_header(path)) {
        let wanted = Header { plan: plan.clone(), engine_revision: Engine::REVISION, ..stored.clone() };
        let changed = Vec::from_iter(wanted.conflicts(&stored));
        if !changed.is_empty() {
            return Err(other_inputs(&changed).in_file(folder).into());
        }
    }
    Ok(())
}

fn other_inputs(changed: &[String]) -> InputError {
    InputError::new(
        format!("this folder holds a run with other inputs: {} changed", changed.join(", ")),
        "keep it and choose another folder with --out, or discard it with --fresh",
    )
}

fn read_files(folder: &Path, paths: Vec<PathBuf>, expected: Option<&Header>) -> Result<Ledger, Error> {
    let mut ledger = Ledger::default();
    let mut distinct: Vec<Header> = expected.into_iter().cloned().collect();
    for path in paths {
        let (mut latest, mut refusal): (Option<Header>, _) = (None, None);
        let damaged = read_log(&path, |json| {
            match serde_json::from_slice(json) {
                _ if refusal.is_some() => {}
                Ok(Record::Header(header)) if header.format <= FORMAT && !header.plan.is_sound() => ledger.damaged += 1,
                Ok(Record::Header(header)) if header.format <= FORMAT => {
                    let changed: Vec<String> = distinct
                        .iter()
                        .map(|known| Vec::from_iter(known.conflicts(&header)))
                        .find(|keys| !keys.is_empty())
                        .unwrap_or_default();
                    if !changed.is_empty() {
                        refusal = Some(other_inputs(&changed));
                    }
                    if !distinct.iter().any(|known| known.plan.corners == header.plan.corners) {
                        distinct.push((*header).clone());
                    }
                    latest = Some((*header).clone());
                    ledger.apply(Record::Header(header), 0);
                }
                Ok(Record::Header(_)) | Err(_) => {
                    refusal = Some(InputError::new(
                        "this run was written by a later tailspice",
                        "use that version, or discard the run with --fresh",
                    ));
                }
                // Without a header nothing says what these are samples of.
                Ok(record) => match latest.as_ref().filter(|header| header.plan.admits(&record)) {
                    Some(header) => ledger.apply(record, header.sequence),
                    None => ledger.damaged += 1,
                },
            }
            Ok(())
        });
        ledger.damaged += damaged.map_err(Error::storage(&path))?;
        if let Some(refusal) = refusal {
            return Err(refusal.in_file(folder).into());
        }
    }
    if ledger.damaged > 0 {
        ledger.forget_unfounded();
    }
    Ok(ledger)
}
