//! What could carry over from one sample to the next, or differ between two runs of one.

use super::commands::is_among;
use super::syntax::lower_names;
use super::{Role, Script, Step, Testbench};

/// Assigning to one of ngspice's constants changes it for every later deck.
const CONSTANTS: &str = "pi e c i kelvin echarge boltz planck yes no true false";
const RANDOM_FUNCTIONS: &str = "sgauss sunif rnd poisson exponential";

/// What a deck can leave behind in the ngspice that ran it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isolation {
    /// Nothing that the next sample could see.
    Shared,
    /// Variables, constants or a broken parser.
    Copy,
    /// It uses noise that ngspice draws once, when it starts.
    Restart,
}

impl Testbench {
    /// What draws random numbers that no hole steers, if anything does.
    pub(super) fn unsteered(&self) -> Option<String> {
        let lines = self.places().map(|place| self.line(place));
        let in_circuit = lines.filter_map(|line| {
            let is_source = line.keyword.starts_with(['v', 'i']);
            let source =
                lower_names(&line.text).filter(|_| is_source).skip(1).find(|name| is_among(name, "trnoise trrandom"));
            let what = source.map(|name| format!("`{name}`")).or_else(|| {
                (line.keyword == ".func" && self.has_random_call(&line.text))
                    .then(|| "a random call in a .func".to_owned())
            });
            Some((what?, line.file, line.number))
        });
        let in_control = self.commands.iter().filter_map(|command| {
            let text = &command.text;
            let mut calls = super::syntax::names(text).filter(|span| text[span.end..].trim_start().starts_with('('));
            let call = calls.find(|span| is_among(&text[span.clone()].to_lowercase(), RANDOM_FUNCTIONS))?;
            Some((format!("`{}`", &text[call]), command.file, command.line))
        });
        let (what, file, line) = in_circuit.chain(in_control).next()?;
        Some(format!("{what} at {}:{line}", self.files[file].path.display()))
    }

    pub(super) fn isolation(&self, script: &Script) -> Isolation {
        let texts = || self.places().map(|place| self.line(place));
        let mentions = |text: &str, word: &str| lower_names(text).any(|name| name == word);
        if texts().any(|line| line.keyword.starts_with(['v', 'i']) && mentions(&line.text, "trnoise")) {
            return Isolation::Restart;
        }
        // Before the first analysis, and after `destroy`, a vector goes among the constants.
        let first_analysis = script.steps().iter().position(|step| step.role == Role::Analysis).unwrap_or(0);
        let is_tidy = |(place, step): (usize, &Step)| {
            let verb = lower_names(&step.text).next().unwrap_or_default();
            let is_local = place > first_analysis && !step.writes.iter().any(|name| is_among(name, CONSTANTS));
            matches!(step.role, Role::Analysis | Role::Probe)
                || is_among(&verb, "save alter altermod alterparam reset")
                || (is_local && is_among(&verb, "let meas if while dowhile repeat linearize"))
        };
        let is_tidy = script.steps().iter().enumerate().all(is_tidy)
            && !script.cards().iter().any(|card| mentions(&card.text, "param"))
            && !self.cards(".opt").any(|line| mentions(&line.text, "interp"))
            && !self.commands.iter().any(|command| command.starts_with("pre_"))
            && self.cards(".csparam").next().is_none()
            && self.startup.iter().all(|command| command.starts_with("set "));
        if is_tidy && !self.allow_shell && self.unsteered().is_none() { Isolation::Shared } else { Isolation::Copy }
    }
}
