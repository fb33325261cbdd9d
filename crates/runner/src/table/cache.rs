//! Device tables on disk, named by a hash of all that they depend on.
//!
//! The cache only ever saves time: whatever goes wrong with it, the table is made again.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use tailspice_tablesim::DeviceTable;

/// Changes whenever the same sweep would give other bytes.
const FORMAT: &str = "tailspice device table 2";
/// For another process's tables; it may have been suspended.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// What a table depends on, hashed.
#[derive(Clone, Copy)]
pub(super) struct Key(blake3::Hash);

impl Key {
    /// `deck` holds the cards, the geometry, the supply, the temperature and the grid.
    pub(super) fn new(ngspice_version: &str, deck: &str) -> Self {
        Self(blake3::hash([FORMAT, ngspice_version, deck].join("\0").as_bytes()))
    }

    /// Keyed, so that a sound table under the wrong name is refused too.
    fn checksum(self, table: &[u8]) -> blake3::Hash {
        blake3::keyed_hash(self.0.as_bytes(), table)
    }
}

/// The sole right to make some tables, until it is dropped.
pub(super) struct Turn {
    path: PathBuf,
    _lock: fs::File,
}

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// A folder of tables, or none.
pub(super) struct Cache(Option<PathBuf>);

impl Cache {
    /// The user's cache folder, given a way to read environment variables.
    pub(super) fn locate(variable: impl Fn(&'static str) -> Option<OsString>) -> Self {
        let path = |name| variable(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let shared =
            || path("XDG_CACHE_HOME").filter(|path| path.is_absolute()).or_else(|| Some(path("HOME")?.join(".cache")));
        Self(path("TAILSPICE_CACHE").or_else(|| Some(shared()?.join("tailspice"))).map(|root| root.join("tables")))
    }

    fn file(&self, key: Key) -> Option<PathBuf> {
        Some(self.0.as_ref()?.join(format!("{}.table", key.0.to_hex())))
    }

    /// If any of these tables is missing, waits until no other process is making the same ones. Shards
    /// that start together then make them once. Hold the result while loading and making them.
    pub(super) async fn take_turn(&self, keys: &[Key]) -> Option<Turn> {
        let lacks_any = || keys.iter().any(|&key| self.file(key).is_some_and(|file| !file.exists()));
        let folder = self.0.as_ref().filter(|_| lacks_any())?;
        let all = blake3::hash(&Vec::from_iter(keys.iter().flat_map(|key| *key.0.as_bytes())));
        let path = folder.join(format!("{}.lock", all.to_hex()));
        fs::create_dir_all(folder).ok()?;
        let lock = fs::File::options().append(true).create(true).open(&path).ok()?;
        let began = Instant::now();
        while let Err(error) = lock.try_lock() {
            if !matches!(error, fs::TryLockError::WouldBlock) || began.elapsed() > LONGEST_WAIT {
                return None;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        // Whoever waited finds the tables made, and need not keep the others waiting while it reads them.
        let turn = Turn { path, _lock: lock };
        lacks_any().then_some(turn)
    }

    /// The table, if it is there and intact.
    pub(super) fn load(&self, key: Key) -> Option<DeviceTable> {
        let file = self.file(key)?;
        let bytes = fs::read(&file).ok()?;
        let intact = bytes.split_first_chunk().filter(|&(checksum, table)| key.checksum(table) == *checksum);
        if intact.is_none() {
            tracing::info!("{} is damaged, and will be made again", file.display());
        }
        DeviceTable::from_bytes(intact?.1)
    }

    /// Saves the table. A reader sees the whole of it or nothing, however many runs write at once.
    pub(super) fn store(&self, key: Key, table: &DeviceTable) -> io::Result<()> {
        let (Some(folder), Some(file)) = (&self.0, self.file(key)) else {
            return Err(io::Error::other("there is no home folder"));
        };
        let write = || {
            fs::create_dir_all(folder)?;
            // An ordinary file's permissions, so that a team can share the folder.
            let create = |path: &std::path::Path| fs::File::create_new(path);
            let mut draft = tempfile::Builder::new().make_in(folder, create)?;
            let bytes = table.to_bytes();
            draft.write_all(key.checksum(&bytes).as_bytes())?;
            draft.write_all(&bytes)?;
            draft.persist(file).map(drop).map_err(io::Error::from)
        };
        write().map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", folder.display())))
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use tailspice_tablesim::GRID_POINTS;

    use super::*;

    fn table(value: f32) -> DeviceTable {
        DeviceTable::from_bytes(&value.to_le_bytes().repeat(4 * GRID_POINTS.pow(3))).unwrap()
    }

    fn cache_in(folder: &Path) -> Cache {
        Cache(Some(folder.to_owned()))
    }

    #[test]
    fn the_folder_follows_the_environment() {
        let located = |set: &[(&str, &str)]| {
            Cache::locate(|name| set.iter().find(|(key, _)| *key == name).map(|(_, value)| value.into())).0
        };
        let all = [("TAILSPICE_CACHE", "/own"), ("XDG_CACHE_HOME", "/xdg"), ("HOME", "/home")];
        assert_eq!(located(&all), Some("/own/tables".into()));
        assert_eq!(located(&all[1..]), Some("/xdg/tailspice/tables".into()));
        assert_eq!(located(&all[2..]), Some("/home/.cache/tailspice/tables".into()));
        assert_eq!(located(&[("TAILSPICE_CACHE", ""), ("XDG_CACHE_HOME", "relative"), all[2]]), located(&all[2..]));
        assert_eq!(located(&[]), None);
    }

    #[test]
    fn a_table_is_found_under_its_own_key_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, key) = (cache_in(folder.path()), Key::new("39", "deck"));
        cache.store(key, &table(1.0)).unwrap();
        assert_eq!(cache.load(key), Some(table(1.0)));
        for other in [Key::new("40", "deck"), Key::new("39", "another deck")] {
            assert_eq!(cache.load(other), None);
            fs::copy(cache.file(key).unwrap(), cache.file(other).unwrap()).unwrap();
            assert_eq!(cache.load(other), None);
        }
    }

    #[test]
    fn a_damaged_file_is_ignored_and_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, key) = (cache_in(folder.path()), Key::new("39", "deck"));
        cache.store(key, &table(1.0)).unwrap();
        let whole = fs::read(cache.file(key).unwrap()).unwrap();
        let mut flipped = whole.clone();
        flipped[whole.len() / 2] ^= 1;
        for damaged in [&flipped[..], &whole[..whole.len() - 16], &whole[..5], &[], &vec![0; whole.len()]] {
            fs::write(cache.file(key).unwrap(), damaged).unwrap();
            assert_eq!(cache.load(key), None);
            cache.store(key, &table(1.0)).unwrap();
            assert_eq!(cache.load(key), Some(table(1.0)));
        }
    }

    #[test]
    fn a_folder_that_cannot_be_written_is_named() {
        // A file in the way stops even the superuser, whom permissions do not.
        let obstacle = tempfile::NamedTempFile::new().unwrap();
        let (cache, key) = (cache_in(&obstacle.path().join("tables")), Key::new("39", "deck"));
        let error = cache.store(key, &table(1.0)).unwrap_err();
        assert!(error.to_string().contains(obstacle.path().to_str().unwrap()), "{error}");
        assert_eq!(cache.load(key), None);
    }

    #[test]
    fn writers_at_once_never_show_a_reader_part_of_a_file() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, key) = (cache_in(folder.path()), Key::new("39", "deck"));
        let tables = [table(1.0), table(2.0)];
        std::thread::scope(|scope| {
            for own in &tables {
                scope.spawn(|| {
                    for _ in 0..20 {
                        cache.store(key, own).unwrap();
                        assert!(tables.contains(&cache.load(key).unwrap()));
                    }
                });
            }
        });
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
