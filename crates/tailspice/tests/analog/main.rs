//! The user's own decks, through the binary and the real ngspice.

mod closed_forms;
mod corners;
mod dialects;
mod failures;
#[allow(dead_code)]
#[path = "../cli/project.rs"]
mod project;
mod refusals;
mod transistors;
mod variation;

use std::process::Command;

use project::Project;

/// Gives `out`, which is half of `supply`.
const DIVIDER: &str = "A divider\n.param top=1k supply=2\nv1 in 0 {supply}\nr1 in mid {top}\nr2 mid 0 1k\n\
                       .control\nop\nlet out = v(mid)\n.endc\n.end\n";
const VARY_TOP: &str = "[[variation.param]]\nname = 'top'\nsigma = '5%'\n";

/// `a.toml` takes `samples` plain samples of `deck.cir`. What `more` starts with goes under `[circuit]`.
fn on_deck(deck: &str, measures: &[&str], samples: usize, more: &str) -> Project {
    let project = Project::on("deck.cir", deck, &[]);
    let measures: String =
        measures.iter().map(|name| format!("[[measure]]\nkind = 'spice'\nname = '{name}'\n")).collect();
    let estimate = format!("[estimate]\nsamples = {samples}\nsubset = 0\nsearch = 0\nmax_failed = '100%'\n");
    project.write("a.toml", format!("{estimate}[circuit]\ndeck = 'deck.cir'\n{more}\n{measures}"));
    project
}

impl Project {
    /// Runs afresh into `out`, whatever the verdict, and gives all that was said.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let output = self.command(&format!("run a.toml --out out --fresh {arguments}")).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1 | 3)) && self.path("out/samples.csv").exists(), "{said}");
        said
    }

    /// A column of `samples.csv`, as text.
    fn cells(&self, name: &str) -> Vec<String> {
        let text = self.read("out/samples.csv");
        let place = text.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
        text.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().to_owned()).collect()
    }

    fn values(&self, name: &str) -> Vec<f64> {
        self.column("out", name)
    }

    /// The message of a refusal.
    #[track_caller]
    fn refusal(&self) -> String {
        let said = self.expect(2, "check a.toml").error;
        project::assert_has(&said, "hint:");
        said
    }
}

/// The last value of `name` that plain ngspice prints for `deck`.
#[track_caller]
fn plain(deck: &str, name: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deck.cir"), deck).unwrap();
    let output = Command::new("ngspice").args(["-n", "-b", "deck.cir"]).current_dir(&folder).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let mut sides = text.lines().filter_map(|line| line.split_once('='));
    let found = sides
        .rfind(|(left, _)| left.trim() == name)
        .unwrap_or_else(|| panic!("{text}{}", String::from_utf8_lossy(&output.stderr)));
    found.1.split_whitespace().next().unwrap().parse().unwrap()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let (centre_a, centre_b) = (mean(a), mean(b));
    a.iter().zip(b).map(|(a, b)| (a - centre_a) * (b - centre_b)).sum::<f64>() / (a.len() - 1) as f64
}

fn deviation(values: &[f64]) -> f64 {
    covariance(values, values).sqrt()
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    covariance(a, b) / (deviation(a) * deviation(b))
}
