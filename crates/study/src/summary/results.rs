//! Everything that can be written from a run's log.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use serde_json::json;
use tailspice_evt::{Status, Tail, subset};
use tailspice_netgen::InputError;

use super::verdict::judge;
use super::{Entry, FailedSample, RunStatus, Summary, Verdict};
use crate::Error;
use crate::log::{self, CornerLog, FORMAT, Goal, Header, Journal, Ledger};
use crate::plan::{Kind, Plan};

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
    /// A value for each measure; none if it failed.
    pub values: Vec<f64>,
}

/// A run's summary, samples and decks.
pub struct Results {
    summary: Summary,
    ledger: Ledger,
    plan: Plan,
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
        summary.warnings.extend(general_warnings(&plan));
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
                values: (0..self.plan.columns.len()).filter_map(|column| draws.value(column, index)).collect(),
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
            let failed_too_often = entry.failed as f64 > plan.budget.max_failed * entry.simulations as f64
                || (entry.failed > 0 && entry.worst.is_none());
            if failed_too_often {
                shortfalls.push(format!(
                    "{} of {} simulations for {} failed, more than estimate.max_failed allows",
                    entry.failed, entry.simulations, target.name
                ));
            }
            if let Some((worst, case)) = entry.worst.as_mut().zip(goal.worst.get(place).and_then(Option::as_ref)) {
                let has_both_tails = plan.targets.iter().filter(|other| other.column == target.column).count() > 1;
                let side = (has_both_tails && target.tail == Tail::Lower).then_some("lower");
                worst.deck =
                    Some(self.add_deck("worst", [target.name.as_str(), corner].into_iter().chain(side), &case.deck));
            }
            let doubt = doubt_about_level(&entry).map(|doubt| self.remark(corner, &doubt));
            self.summary.warnings.extend(doubt);
            judge(&mut entry, target, corner_is_whole && !failed_too_often);
            self.summary.results.push(entry);
        }
        self.add_failures(corner, log, goal);

        let mut warnings = goal.notes.clone();
        let late = draws.map_or(0, |draws| draws.late(goal.samples));
        if late > 0 {
            warnings.push(format!(
                "{late} samples were still switching after stimulus.period; each was simulated to its end"
            ));
        }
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
        failed.sort_by_key(|case| (case.index.is_none(), case.index, &case.vectors));
        for case in failed {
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

/// A plain sample should hardly ever come near a level that is far rarer than the samples are many.
fn doubt_about_level(entry: &Entry) -> Option<String> {
    const UNLIKELY: f64 = 0.01;
    let level = entry.level.as_ref().filter(|level| entry.subset.is_some() && level.status == Status::Ok)?;
    let (mild, worst) = match entry.tail {
        Tail::Upper => level.lower.zip(entry.sample_max)?,
        Tail::Lower => level.upper.zip(entry.sample_min)?,
    };
    let is_surprising =
        entry.samples as f64 * level.rarity <= UNLIKELY && entry.tail.orient(worst) > entry.tail.orient(mild);
    is_surprising.then(|| {
        format!("a plain sample of {} already reaches the level's interval, so the level may be too mild; raise estimate.subset", entry.measure)
    })
}

fn general_warnings(plan: &Plan) -> Vec<String> {
    let mut warnings = plan.warnings.clone();
    let budget = &plan.budget;
    let least = subset::plan(budget.subset, budget.estimators.rarity).map_or(0, |each| each.least_budget);
    if (1..least).contains(&budget.subset) {
        warnings.push(format!("subset simulation needs a budget of {least} at this rarity, so it was left out"));
    }
    if plan.states.as_deref() == Some("random") {
        warnings.push("the flip-flops' states are random, and some may be unreachable; stimulus.state = \"reachable\" avoids that".to_owned());
    }
    if plan.circuit.flip_flops > 0
        && plan.settings["stimulus"]["setup"] == 0.0
        && plan.targets.iter().any(|target| target.kind == Kind::Slack)
    {
        warnings.push("slack allows no setup time for the flip-flops; stimulus.setup gives one".to_owned());
    }
    warnings
}
