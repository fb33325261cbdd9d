//! The result files of a run folder. Each is replaced whole, so a reader never sees half of one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path};

use tailspice_study::summary::Summary;
use tailspice_study::{Error, Results};

use crate::junit::{Suite, junit};
use crate::page::page;
use crate::samples::write_samples;

const SUMMARY: &str = "summary.json";
const SAMPLES: &str = "samples.csv";
pub(crate) const PAGE: &str = "report.html";
pub(crate) const JUNIT: &str = "junit.xml";

/// Writes every result file. `summary.json` comes last, so the files that it names are there.
pub fn write_result_files(results: &Results, folder: &Path) -> Result<(), Error> {
    remove_result_files(folder)?;
    let summary = results.summary();
    replace(&folder.join(SAMPLES), |out| write_samples(results, out))?;
    for (path, text) in results.decks() {
        replace_text(&folder.join(path), text)?;
    }
    for worst in summary.results.iter().filter_map(|entry| entry.worst.as_ref()) {
        if let Some(deck) = worst.deck.as_ref().filter(|_| !worst.vectors.is_empty()) {
            replace(&folder.join(deck).with_extension("vectors"), |out| writeln!(out, "{}", worst.vectors.join(",")))?;
        }
    }
    replace_text(&folder.join(JUNIT), &junit(&[Suite::of(&summary.experiment, summary)]))?;
    replace_text(&folder.join(PAGE), &page(results))?;
    replace(&folder.join(SUMMARY), |out| writeln!(out, "{}", serde_json::to_string_pretty(summary)?))
}

/// The folder's `summary.json`, if it has one.
pub fn read_summary(folder: &Path) -> Option<Summary> {
    serde_json::from_slice(&fs::read(folder.join(SUMMARY)).ok()?).ok()
}

/// Removes the results of an earlier command, so that they cannot be taken for those of one that
/// then dies. The log, and any file of the user's own, stays.
pub fn remove_result_files(folder: &Path) -> Result<(), Error> {
    let earlier = read_summary(folder);
    let decks = earlier.iter().flat_map(|summary| {
        let worst = summary.results.iter().filter_map(|entry| entry.worst.as_ref()?.deck.as_ref());
        worst.chain(summary.failures.iter().map(|failed| &failed.deck)).map(Path::new)
    });
    let inside = decks.filter(|deck| deck.components().all(|part| matches!(part, Component::Normal(_))));
    let cases = inside.flat_map(|deck| ["cir", "vectors"].map(|extension| deck.with_extension(extension)));
    for path in [SUMMARY, SAMPLES, PAGE, JUNIT].map(Into::into).into_iter().chain(cases).map(|path| folder.join(path)) {
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(Error::storage(&path)(error)),
            _ => {}
        }
    }
    Ok(())
}

pub(crate) fn replace_text(path: &Path, text: &str) -> Result<(), Error> {
    replace(path, |out| out.write_all(text.as_bytes()))
}

fn replace(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), Error> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let attempt = || {
        fs::create_dir_all(folder)?;
        // A temporary file is private by default, and results are for the team.
        let file = tempfile::Builder::new().prefix(".partial-").make_in(folder, |path| File::create_new(path))?;
        let mut out = BufWriter::new(file.as_file());
        write(&mut out)?;
        out.into_inner()?.sync_data()?;
        file.persist(path)?;
        Ok(())
    };
    attempt().map_err(Error::storage(path))
}
