//! Everything that can be written from a run's log.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use serde_json::json;
use tailspice_evt::Tail;
use tailspice_netgen::InputError;

use super::failure::joint_yield;
use super::verdict::{judge, judged};
use super::{Entry, FailedSample, RunStatus, Summary, Verdict, WorstCorner, warnings};
use crate::Error;
use crate::log::{self, CornerLog, Draws, FORMAT, FailedCase, Goal, Header, Journal, Ledger};
use crate::plan::{Kind, Plan, Target};

/// One line of `samples.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampleRow<'a> {
    /// The corner's name.
    pub corner: &'a str,
    /// The sample's index.
    pub index: usize,
    /// `ok`, or the kind of failure.
    pub status: &'static str,
    /// A value for each measure, or NaN for one that failed; none at all if all did.
    pub values: Vec<f64>,
}

/// A run's summary, samples and decks.
pub struct Results {
    summary: Summary,
    pub(crate) ledger: Ledger,
    pub(crate) plan: Plan,
    /// Each deck's place in the run folder, and its hash.
    decks: Vec<(String, String)>,
    _journal: Option<Journal>,
}

impl Results {
    /// Reads the log in a run folder, finished or not.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let no_run = || {
            InputError::new("this is not a run folder: it has no log", "give the folder that `tailspice run` wrote")
                .in_file(folder)
        };
        if !folder.join("log").is_dir() {
            return Err(no_run().into());
        }
        let ledger = log::read(folder, None)?;
        let header = ledger.header.clone().ok_or_else(no_run)?;
        Self::new(header, ledger, None)
    }

    pub(crate) fn of_journal(mut journal: Journal) -> Result<Self, Error> {
        let ledger = std::mem::take(&mut journal.ledger);
        let header = ledger.header.clone().expect("a journal begins with its header");
        Self::new(header, ledger, Some(journal))
    }

    fn new(header: Header, ledger: Ledger, journal: Option<Journal>) -> Result<Self, Error> {
        let plan = header.plan;
        let mut settings = plan.settings.clone();
        settings["technology"] =
            plan.corners.iter().map(|corner| (corner.name.clone(), corner.technology.clone())).collect();
        (settings["estimate"], settings["engine"]) = (json!(plan.budget), json!(plan.engine));
        let summary = Summary {
            format: FORMAT,
            status: RunStatus::Incomplete,
            experiment: plan.name.clone(),
            results: Vec::new(),
            shortfalls: Vec::new(),
            warnings: Vec::new(),
            failures: Vec::new(),
            circuit: plan.circuit,
            versions: BTreeMap::from([
                ("tailspice".to_owned(), header.tailspice),
                ("ngspice".to_owned(), header.ngspice),
            ]),
            seed: plan.seed,
            settings,
            inputs: plan.files.clone(),
            yields: Vec::new(),
            worst_corners: Vec::new(),
            invocation: plan.invocation.clone(),
        };
        let mut builder = Builder { plan: &plan, summary, decks: Vec::new(), names: HashSet::new() };
        for corner in &plan.corners {
            let log = ledger.corner(&corner.name);
            // A goal from an earlier command was set for other budgets.
            match log.and_then(|log| Some((log, log.goal.as_ref()?))) {
                Some((log, (sequence, goal))) => {
                    builder.add_corner(&corner.name, log, goal, *sequence == header.sequence)?
                }
                None => builder.add_unstarted(&corner.name),
            }
        }
        let Builder { mut summary, mut decks, .. } = builder;
        decks.retain(|(_, hash)| ledger.decks.contains_key(hash));
        summary.warnings.extend(warnings::about_plan(&plan));
        summary.worst_corners = worst_corners(&plan, &summary.results);
        summary.status = match summary.results.iter().map(|entry| entry.verdict).max() {
            Some(Verdict::Fail) => RunStatus::Fail,
            Some(Verdict::Pass) => RunStatus::Pass,
            _ => RunStatus::Incomplete,
        };
        Ok(Self { summary, ledger, plan, decks, _journal: journal })
    }

    /// What `summary.json` holds.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The measures' names, in the order of a sample's values.
    pub fn columns(&self) -> &[String] {
        &self.plan.columns
    }

    /// The plain samples, by corner and index.
    pub fn samples(&self) -> impl Iterator<Item = SampleRow<'_>> {
        let logs = self.plan.corners.iter().filter_map(|corner| {
            let log = self.ledger.corner(&corner.name)?;
            let (_, goal) = log.goal.as_ref()?;
            Some((corner.name.as_str(), log.draws.get(&goal.source)?, goal.samples))
        });
        logs.flat_map(move |(corner, draws, count)| {
            (0..count).filter(|&index| draws.has(index)).map(move |index| SampleRow {
                corner,
                index,
                status: draws.failures.get(&index).map_or("ok", |failure| failure.kind.name()),
                values: Some(Vec::from_iter(
                    (0..self.plan.columns.len()).map(|column| draws.value(column, index).unwrap_or(f64::NAN)),
                ))
                .filter(|values| values.iter().any(|value| !value.is_nan()))
                .unwrap_or_default(),
            })
        })
    }

    /// Each deck that the summary names: its path in the run folder, and its text.
    pub fn decks(&self) -> impl Iterator<Item = (&str, &str)> {
        self.decks.iter().map(|(path, hash)| (path.as_str(), self.ledger.decks[hash].as_str()))
    }
}

struct Builder<'a> {
    plan: &'a Plan,
    summary: Summary,
    decks: Vec<(String, String)>,
    names: HashSet<String>,
}

impl Builder<'_> {
    fn remark(&self, corner: &str, text: &str) -> String {
        if self.plan.corners.len() > 1 { format!("{corner}: {text}") } else { text.to_owned() }
    }

    fn add_unstarted(&mut self, corner: &str) {
        for target in &self.plan.targets {
            let mut entry = Entry { corner: corner.to_owned(), ..Entry::blank(self.plan, target) };
            judge(&mut entry, target, false);
            self.summary.results.push(entry);
        }
        self.summary.shortfalls.push(self.remark(corner, "nothing has been simulated yet"));
    }

    fn add_corner(&mut self, corner: &str, log: &CornerLog, goal: &Goal, is_current: bool) -> Result<(), Error> {
        let plan = self.plan;
        let draws = log.draws.get(&goal.source);
        let mut shortfalls = goal.shortfalls.clone();
        let has_all = (0..goal.samples).all(|index| draws.is_some_and(|draws| draws.has(index)))
            && goal.units.iter().all(|unit| log.has_finished(unit));
        if shortfalls.is_empty() && !(is_current && goal.finished && has_all) {
            shortfalls.push("the run is not finished; the same `tailspice run` goes on with it".to_owned());
        }
        let corner_is_whole = shortfalls.is_empty();
        for (place, target) in plan.targets.iter().enumerate() {
            let mut entry = Entry { corner: corner.to_owned(), ..Entry::of(plan, place, log, goal)? };
            let unexplained = entry.failed - entry.broken.min(entry.failed);
            let failed_too_often = unexplained as f64 > plan.budget.max_failed * entry.simulations as f64
                || (unexplained > 0 && entry.worst.is_none());
            if failed_too_often {
                shortfalls.push(format!(
                    "{unexplained} of {} simulations for {} failed, more than estimate.max_failed allows{}",
                    entry.simulations,
                    target.name,
                    if target.kind == Kind::Spice && !target.breaks {
                        "; if that is the circuit failing, set on_failure = \"breaks_limit\""
                    } else {
                        ""
                    }
                ));
            }
            let has_both_tails = plan.targets.iter().filter(|other| other.column == target.column).count() > 1;
            let side = (has_both_tails && target.tail == Tail::Lower).then_some("lower");
            let words = || [target.name.as_str(), corner].into_iter().chain(side);
            if let Some((worst, case)) = entry.worst.as_mut().zip(goal.worst.get(place).and_then(Option::as_ref)) {
                worst.deck = Some(self.add_deck("worst", words(), &case.deck));
            }
            if let Some(nearest) = &mut entry.nearest_failure {
                nearest.deck = self.add_deck("worst", words().chain(["nearest_failure"]), &nearest.deck);
            }
            for warning in warnings::about_entry(plan, &entry) {
                self.summary.warnings.push(self.remark(corner, &warning));
            }
            judge(&mut entry, target, corner_is_whole && !failed_too_often);
            self.summary.results.push(entry);
        }
        self.add_failures(corner, log, goal);
        let entries = self.summary.results.iter().filter(|entry| entry.corner == corner);
        let each: Vec<_> = entries.filter_map(|entry| entry.failure_probability).collect();
        self.summary.yields.extend(joint_yield(
            plan,
            corner,
            (draws.unwrap_or(&Draws::default()), goal.samples),
            &each,
        )?);

        let mut warnings = goal.notes.clone();
        warnings.extend(draws.map(|draws| warnings::about_draws(plan, draws, goal.samples)).unwrap_or_default());
        let explored: usize =
            goal.units.iter().filter_map(|unit| log.redone.get(unit)).map(|redone| redone.len()).sum();
        let redone = explored + draws.map_or(0, |draws| draws.redone.range(..goal.samples).count());
        if redone > 0 {
            warnings.push(format!("{redone} simulations that the table engine could not finish went to ngspice"));
        }
        let [shortfalls, warnings] =
            [shortfalls, warnings].map(|texts| texts.iter().map(|text| self.remark(corner, text)).collect::<Vec<_>>());
        self.summary.shortfalls.extend(shortfalls);
        self.summary.warnings.extend(warnings);
        Ok(())
    }

    fn add_failures(&mut self, corner: &str, log: &CornerLog, goal: &Goal) {
        let still_fails = |index: usize| {
            index < goal.samples && log.draws.get(&goal.source).is_some_and(|draws| draws.failures.contains_key(&index))
        };
        let mut failed: Vec<_> = log
            .failed
            .iter()
            .filter(|case| case.engine == goal.source.engine && case.index.is_none_or(still_fails))
            .collect();
        failed.sort_by_key(|case| case.rank());
        failed.dedup_by(|a, b| a.rank() == b.rank());
        for case in failed.into_iter().take(FailedCase::MOST_SHOWN) {
            let number = case.index.map_or("explored".to_owned(), |index| index.to_string());
            let deck = self.add_deck("failed", [corner, number.as_str()], &case.deck);
            let (status, cause) = (case.failure.kind.name().to_owned(), case.failure.detail.clone());
            self.summary.failures.push(FailedSample {
                corner: corner.to_owned(),
                index: case.index,
                status,
                cause,
                vectors: case.vectors.clone(),
                deck,
            });
        }
    }

    /// Gives a deck a safe file name of its own, made from the user's `words`.
    fn add_deck<'w>(&mut self, folder: &str, words: impl IntoIterator<Item = &'w str>, hash: &str) -> String {
        let safe = |word: &str| -> String {
            let letters = word.chars().take(80).enumerate();
            letters
                .map(|(place, c)| if c.is_ascii_alphanumeric() || (place > 0 && ".-".contains(c)) { c } else { '_' })
                .collect()
        };
        let stem = format!("{folder}/{}", words.into_iter().map(safe).collect::<Vec<_>>().join("."));
        let mut paths =
            (1..).map(|number| if number == 1 { format!("{stem}.cir") } else { format!("{stem}.{number}.cir") });
        let path = paths.find(|path| self.names.insert(path.to_lowercase())).unwrap_or_default();
        self.decks.push((path.clone(), hash.to_owned()));
        path
    }
}

/// For each target, the corner at which its judged figure is worst.
fn worst_corners(plan: &Plan, results: &[Entry]) -> Vec<WorstCorner> {
    let worst = |(place, target): (usize, &Target)| {
        let entries = results.iter().skip(place).step_by(plan.targets.len());
        let figures = entries.filter_map(|entry| Some((entry, judged(entry, target.judge).0?)));
        let severity = |(entry, value): &(&Entry, f64)| (entry.verdict == Verdict::Fail, target.tail.orient(*value));
        let (entry, value) =
            figures.reduce(|worst, next| if severity(&next) > severity(&worst) { next } else { worst })?;
        Some(WorstCorner { measure: target.name.clone(), tail: target.tail, corner: entry.corner.clone(), value })
    };
    plan.targets.iter().enumerate().filter(|_| plan.corners.len() > 1).filter_map(worst).collect()
}
