//! A folder with an experiment in it.

#[path = "../../../../tests/data.rs"]
mod data;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

#[allow(unused_imports, reason = "not every test program reads the data")]
pub(crate) use self::data::data;

/// Plain samples alone, on a circuit that is too large to enumerate.
pub(crate) const SMALL: &str = "[estimate]\nsamples = 40\nsubset = 0\nsearch = 0\n";
pub(crate) const NGSPICE: &str = "[engine]\nkind = 'ngspice'\n";
pub(crate) const PEAK: &str = "[[measure]]\nkind = 'peak_current'\n";

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

pub(crate) struct Project(TempDir);

pub(crate) struct Said {
    pub out: String,
    pub error: String,
}

impl Project {
    /// `a.toml` is an experiment on c17, with these sections.
    pub(crate) fn c17(sections: &[&str]) -> Self {
        Self::on("c17.bench", &std::fs::read_to_string(root().join("configs/circuits/c17.bench")).unwrap(), sections)
    }

    /// The same on a circuit from `scripts/circuits.py`.
    pub(crate) fn generated(circuit: &str, bits: usize, sections: &[&str]) -> Self {
        let made =
            Command::new(root().join("scripts/circuits.py")).args([circuit, &bits.to_string()]).output().unwrap();
        Self::on("circuit.bench", &String::from_utf8(made.stdout).unwrap(), sections)
    }

    pub(crate) fn on(name: &str, netlist: &str, sections: &[&str]) -> Self {
        let project = Self(tempfile::Builder::new().prefix("my design ").tempdir().unwrap());
        project.write(name, netlist);
        project.write("a.toml", format!("[circuit]\nnetlist = '{name}'\n{}", sections.concat()));
        project
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The arguments are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tailspice"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env("TMPDIR", self.0.path());
        command.env("TAILSPICE_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("tables"));
        command
    }

    #[track_caller]
    pub(crate) fn expect(&self, code: i32, arguments: &str) -> Said {
        let output = self.command(arguments).output().unwrap();
        let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "tailspice {arguments}\n{out}{error}");
        Said { out, error }
    }

    pub(crate) fn summary(&self, run: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{run}/summary.json"))).unwrap()
    }

    /// The first result of a run.
    pub(crate) fn result(&self, run: &str) -> Value {
        self.summary(run)["results"][0].clone()
    }

    pub(crate) fn column(&self, run: &str, name: &str) -> Vec<f64> {
        let text = self.read(&format!("{run}/samples.csv"));
        let place = text.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
        text.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap()).collect()
    }
}

/// Each `NAME = value` that plain ngspice prints for a deck, in a folder of its own.
pub(crate) fn plain_ngspice(deck: &str) -> HashMap<String, f64> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deck.cir"), deck).unwrap();
    let output = Command::new("ngspice").args(["-n", "-b", "deck.cir"]).current_dir(&folder).output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !complaints.contains("rror"), "{complaints}");
    let text = String::from_utf8_lossy(&output.stdout);
    text.lines()
        .filter_map(|line| line.split_once(" = "))
        .filter_map(|(name, value)| Some((name.to_owned(), value.trim().parse().ok()?)))
        .collect()
}

#[track_caller]
pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found:e} is not within {tolerance} of {expected:e}"
    );
}

#[track_caller]
pub(crate) fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "`{words}` is not in:\n{text}");
}
