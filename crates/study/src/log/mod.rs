//! The log of a run folder: the truth from which every result file is made.

mod ledger;
mod record;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use tailspice_netgen::InputError;
use tailspice_runner::{LogWriter, read_log};

pub(crate) use self::ledger::{CornerLog, Draws, Ledger};
pub(crate) use self::record::{
    BROKEN, Block, Comparison, FORMAT, FailedCase, Goal, Header, Insight, Method, Outcome, Record, Source, Tally, Unit,
    WorstCase, is_mishap,
};
use crate::{Error, Shard};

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
        let ledger = read(folder, Some(&header))?;
        let path = logs
            .join(shard.map_or("main.log".to_owned(), |shard| format!("shard-{}-of-{}.log", shard.index, shard.count)));
        let writer = LogWriter::open(&path).map_err(Error::storage(&path))?.ok_or_else(busy)?;
        let now = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64);
        header.sequence = now.max(ledger.header.as_ref().map_or(0, |latest| latest.sequence + 1));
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

fn log_files(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let logs = folder.join("log");
    let entries =
        fs::read_dir(&logs).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = entries.map_err(Error::storage(&logs))?;
    let is_ours = |name: &str| name == "main.log" || (name.starts_with("shard-") && name.ends_with(".log"));
    paths.retain(|path| path.file_name().and_then(|name| name.to_str()).is_some_and(is_ours));
    paths.sort();
    Ok(paths)
}

/// Reads every writer's file. All headers must agree with each other, and with `expected`.
pub(crate) fn read(folder: &Path, expected: Option<&Header>) -> Result<Ledger, Error> {
    let mut ledger = Ledger::default();
    let mut distinct: Vec<Header> = expected.into_iter().cloned().collect();
    for path in log_files(folder)? {
        let (mut sequence, mut refusal) = (None, None);
        let damaged = read_log(&path, |json| {
            match serde_json::from_slice(json) {
                _ if refusal.is_some() => {}
                Ok(Record::Header(header)) if header.format <= FORMAT => {
                    let changed: Vec<String> = distinct
                        .iter()
                        .map(|known| Vec::from_iter(known.conflicts(&header)))
                        .find(|keys| !keys.is_empty())
                        .unwrap_or_default();
                    if !changed.is_empty() {
                        let message =
                            format!("this folder holds a run with other inputs: {} changed", changed.join(", "));
                        refusal = Some(InputError::new(
                            message,
                            "keep it and choose another folder with --out, or discard it with --fresh",
                        ));
                    }
                    if !distinct.iter().any(|known| known.plan.corners == header.plan.corners) {
                        distinct.push((*header).clone());
                    }
                    sequence = Some(header.sequence);
                    ledger.apply(Record::Header(header), 0);
                }
                Ok(Record::Header(_)) | Err(_) => {
                    refusal = Some(InputError::new(
                        "this run was written by a later tailspice",
                        "use that version, or discard the run with --fresh",
                    ));
                }
                // Without a header nothing says what these are samples of.
                Ok(record) => {
                    sequence.into_iter().zip([record]).for_each(|(sequence, record)| ledger.apply(record, sequence))
                }
            }
            Ok(())
        });
        ledger.damaged += damaged.map_err(Error::storage(&path))?;
        if let Some(refusal) = refusal {
            return Err(refusal.in_file(folder).into());
        }
    }
    Ok(ledger)
}
