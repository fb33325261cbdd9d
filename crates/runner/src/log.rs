//! Append-only files of checksummed records, one file for each writer.
//!
//! A record is one line: its CRC-32 in hexadecimal, a space, and JSON. A line that a kill tore or a
//! disk damaged fails its checksum and is skipped, so its work is simply done again.

use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

/// A killed process loses nothing that it wrote; a machine that loses power, no more than this.
const SYNC_INTERVAL: Duration = Duration::from_secs(10);

/// The only writer of one log file.
#[derive(Debug)]
pub struct LogWriter {
    file: File,
    synced: Instant,
}

impl LogWriter {
    /// Opens or makes the file. Gives nothing if another process is writing it.
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => return Err(error),
        }
        let mut last = [b'\n'];
        if file.seek(SeekFrom::End(-1)).is_ok() {
            file.read_exact(&mut last)?;
        }
        if last != [b'\n'] {
            file.write_all(b"\n")?;
        }
        Ok(Some(Self { file, synced: Instant::now() }))
    }

    /// Hands one record to the operating system.
    pub fn append(&mut self, record: &impl Serialize) -> io::Result<()> {
        let json = serde_json::to_string(record)?;
        self.file.write_all(format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes())).as_bytes())?;
        if self.synced.elapsed() > SYNC_INTERVAL {
            self.sync()?;
        }
        Ok(())
    }

    /// Waits until every record is on the disk.
    pub fn sync(&mut self) -> io::Result<()> {
        self.synced = Instant::now();
        self.file.sync_data()
    }
}

/// Gives each sound record's JSON to `each`, in order, and returns how many lines were damaged.
pub fn read_log(path: &Path, mut each: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<usize> {
    let mut file = BufReader::new(File::open(path)?);
    let (mut line, mut damaged) = (Vec::new(), 0);
    while file.read_until(b'\n', &mut line)? > 0 {
        let record = line.trim_ascii_end();
        match record.split_at_checked(9) {
            Some((sum, json)) if sum == format!("{:08x} ", crc32fast::hash(json)).as_bytes() => each(json)?,
            _ => damaged += usize::from(!record.is_empty()),
        }
        line.clear();
    }
    Ok(damaged)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(path: &Path) -> (Vec<u32>, usize) {
        let mut found = Vec::new();
        let damaged = read_log(path, |json| {
            serde_json::from_slice(json).map(|number| found.push(number)).map_err(io::Error::from)
        });
        (found, damaged.unwrap())
    }

    #[test]
    fn a_torn_or_damaged_record_costs_only_itself() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let mut writer = LogWriter::open(&path).unwrap().unwrap();
        [111, 222, 333].iter().try_for_each(|number| writer.append(number)).unwrap();
        assert!(LogWriter::open(&path).unwrap().is_none());
        drop(writer);
        let text = std::fs::read_to_string(&path).unwrap().replace(" 111", " 191");
        std::fs::write(&path, &text[..text.len() - 2]).unwrap();
        LogWriter::open(&path).unwrap().unwrap().append(&444).unwrap();
        assert_eq!(numbers(&path), (vec![222, 444], 2));
    }
}
