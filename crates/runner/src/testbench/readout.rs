//! From all that a deck printed to a value, or a failure, for each measure.
//!
//! After a failed measurement ngspice goes on, with an old value or with zero. So a failure is followed
//! through every later command that reads its name.

use std::collections::HashMap;

use tailspice_netgen::testbench::{Role, Script, Step};

use crate::ngspice::{OUTPUT_CUT, TRANSIENT_START, check, complaint, is_error};
use crate::{Failure, FailureKind};

/// What one run of a deck gave.
#[derive(Clone, Debug, Default)]
pub(super) struct Readout {
    pub values: Vec<Result<f64, Failure>>,
    /// Why no DC solution was found, if a transient stood in for one.
    pub transient_start: Option<String>,
    /// What ngspice said that it ignored or replaced.
    pub remarks: Vec<String>,
}

#[derive(Default)]
struct Reader {
    values: HashMap<String, f64>,
    /// Names without a value to trust, and why.
    spoilt: HashMap<String, String>,
    transient_start: Option<String>,
}

/// An error is the whole sample's.
pub(super) fn read(script: &Script, measures: &[String], printed: &[String]) -> Result<Readout, Failure> {
    if printed.iter().any(|line| line == OUTPUT_CUT) {
        return Err(Failure::new(FailureKind::Rejected, "the control block ran too many commands to follow"));
    }
    let announced =
        |line: &str| Some(line.strip_prefix("stdout ")?.strip_prefix(Script::ANNOUNCEMENT)?.trim().to_owned());
    let (mut reader, mut is_done) = (Reader::default(), false);
    for lines in printed.chunk_by(|_, next| announced(next).is_none()) {
        let number = announced(&lines[0]);
        is_done |= number.as_deref() == Some("done");
        match number.and_then(|number| script.steps().get(number.parse::<usize>().ok()?)) {
            Some(step) => reader.step(step, script.cards(), &lines[1..]).map_err(|mut failure| {
                // What was only a warning when the deck was loaded may be the cause.
                failure.detail.extend(remarks(printed).iter().flat_map(|remark| [" | ", remark]));
                failure
            })?,
            None => check(lines)?,
        }
    }
    if !is_done {
        check(printed)?;
        return Err(Failure::new(FailureKind::Rejected, "the control block did not run to its end"));
    }
    let value = |name: &String| match (reader.spoilt.get(name), reader.values.get(name)) {
        (None, Some(value)) => Ok(*value),
        (Some(cause), _) => Err(Failure::new(FailureKind::Unmeasured, cause.clone())),
        (None, None) => {
            Err(Failure::new(FailureKind::Unmeasured, format!("the deck left no single real number `{name}`")))
        }
    };
    Ok(Readout {
        values: measures.iter().map(value).collect(),
        transient_start: reader.transient_start,
        remarks: remarks(printed),
    })
}

fn remarks(printed: &[String]) -> Vec<String> {
    const MOST: usize = 4;
    let is_remark = |said: &&str| {
        ["ignored", "set to", "assumed", "non-increasing"].iter().any(|mark| said.contains(mark))
            && !said.contains("DC value")
            && !said.contains("DC 0")
    };
    let mut remarks: Vec<String> = Vec::new();
    for said in printed.iter().filter_map(|line| complaint(line)).filter(is_remark) {
        if remarks.len() < MOST && !remarks.iter().any(|known| known == said) {
            remarks.push(said.to_owned());
        }
    }
    remarks
}

impl Reader {
    fn step(&mut self, step: &Step, cards: &[Step], lines: &[String]) -> Result<(), Failure> {
        let inherited = self.inherited(step);
        match (step.role, inherited) {
            (Role::Probe, _) => self.probe(&step.text, lines),
            (Role::Analysis | Role::Other, Some(cause)) => return Err(Failure::new(FailureKind::Unmeasured, cause)),
            (Role::Analysis, None) => self.analysis(cards, lines)?,
            (Role::Other, None) => check(lines)?,
            (role, inherited) => {
                let own = fault(lines).or_else(|| {
                    let mut results =
                        lines.iter().filter_map(|line| result(line)).filter(|_| role == Role::Measurement);
                    results.find_map(|(_, rest)| measured(step, rest).err())
                });
                let cause = inherited.or(own.map(|said| format!("`{}` failed: {said}", step.text)));
                for name in &step.writes {
                    match &cause {
                        Some(cause) => _ = self.spoilt.insert(name.clone(), cause.clone()),
                        None if role == Role::Branch => {}
                        None => _ = self.spoilt.remove(name),
                    }
                }
            }
        }
        Ok(())
    }

    fn inherited(&self, step: &Step) -> Option<String> {
        step.reads.iter().find_map(|name| self.spoilt.get(name)).cloned()
    }

    fn probe(&mut self, name: &str, lines: &[String]) {
        let texts: Vec<&str> = lines.iter().filter_map(|line| Some(result(line)?.1)).collect();
        let [length, mean] = texts[..] else { return };
        let (real, imaginary) = mean.split_once(',').unwrap_or((mean, "0"));
        let value = number(real).filter(|_| number(length) == Some(1.0) && number(imaginary) == Some(0.0));
        match value {
            Some(value) => _ = self.values.insert(name.to_owned(), value),
            // A sweep does not hide the scalar that an earlier analysis left under the same name.
            None if number(length) != Some(1.0) && name.contains('(') => {}
            None => _ = self.values.remove(name),
        }
    }

    fn analysis(&mut self, cards: &[Step], lines: &[String]) -> Result<(), Failure> {
        let is_heading = |line: &String| line.contains("Measurements for ");
        let is_fatal = |line: &&String| ["aborted", "ngspice stopped"].iter().any(|mark| line.contains(mark));
        let (solving, measuring) = lines.split_at(lines.iter().position(is_heading).unwrap_or(lines.len()));
        let (fallback, solving): (Vec<&String>, Vec<&String>) = solving
            .iter()
            .chain(measuring.iter().filter(is_fatal))
            .partition(|line| line.to_lowercase().contains(TRANSIENT_START));
        check(&solving.into_iter().cloned().collect::<Vec<_>>())?;
        if !fallback.is_empty() {
            self.transient_start = check(lines).err().map(|failure| failure.detail);
        }
        // Each card's complaints come before the line that gives its result, or says that it failed.
        let mut from = 0;
        for (place, line) in measuring.iter().enumerate() {
            let failed = line.trim_end().strip_suffix("failed!").and_then(|card| card.split_whitespace().nth(3));
            let Some((name, rest)) = failed.map(|name| (name, "")).or_else(|| result(line)) else { continue };
            let Some(card) = cards.iter().find(|card| card.writes.iter().any(|own| own.eq_ignore_ascii_case(name)))
            else {
                continue;
            };
            let own = fault(&measuring[from..=place]).map_or_else(|| measured(card, rest), Err);
            let own = own.map_err(|said| format!("`{}` failed: {said}", card.text));
            self.spoilt.remove(&card.writes[0]);
            match self.inherited(card).map_or(own, Err) {
                Ok(value) => _ = self.values.insert(card.writes[0].clone(), value),
                Err(cause) => _ = self.spoilt.insert(card.writes[0].clone(), cause),
            }
            from = place + 1;
        }
        Ok(())
    }
}

/// What ngspice said, if the command that printed these lines did not do its work.
fn fault(lines: &[String]) -> Option<String> {
    const MARKS: [&str; 4] = ["no such", "not available", "out of interval", "failed!"];
    let is_fault =
        |line: &&String| complaint(line).is_some_and(is_error) || MARKS.iter().any(|mark| line.contains(mark));
    let line = lines.iter().find(is_fault)?;
    Some(line.split_once(' ').map_or(line.as_str(), |(_, said)| said).trim().chars().take(200).collect())
}

/// The two sides of a printed `name = ...`.
fn result(line: &str) -> Option<(&str, &str)> {
    let (name, rest) = line.strip_prefix("stdout ")?.split_once('=')?;
    Some((name.trim(), rest.trim())).filter(|(name, _)| !name.contains(' '))
}

fn number(text: &str) -> Option<f64> {
    text.split_whitespace().next()?.parse().ok().filter(|value: &f64| value.is_finite())
}

/// The value in `rest`, the right side of a measurement's line.
fn measured(step: &Step, rest: &str) -> Result<f64, String> {
    let value = number(rest).ok_or_else(|| format!("it gave `{rest}`"))?;
    let field = |name: &str| number(rest.split_once(name)?.1);
    // Over a window that holds no point, ngspice gives zero and no complaint.
    let text = step.text.to_lowercase();
    let start = text.split_once("from").map(|(_, start)| start.trim_start_matches([' ', '=']));
    let starts_late = start.is_some_and(|start| start.split_whitespace().next() != Some("0"));
    let is_blank = match text.split_whitespace().nth(3) {
        Some("max" | "min") => starts_late && field("at=") == Some(0.0),
        Some("max_at" | "min_at") => starts_late && field("with=") == Some(0.0),
        Some("pp") => starts_late,
        Some("avg" | "integ" | "integral") => field("from=").zip(field("to=")).is_some_and(|(from, to)| from > to),
        _ => false,
    };
    if value == 0.0 && is_blank { Err("its window holds no point".to_owned()) } else { Ok(value) }
}
