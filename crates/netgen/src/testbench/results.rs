//! The names under which a deck gives numbers.

use super::commands::{is_among, is_analysis};
use super::syntax::{Fields, lower_names};
use super::{Role, Step, Testbench};
use crate::{InputError, excerpt, suggest};

const REDUCTIONS: &str = "mean stddev length maximum minimum vecmax vecmin";

impl Testbench {
    /// The names of the `.meas` cards, and of what the control block measures or computes, in lower case.
    pub fn results(&self) -> Vec<String> {
        let computing = self.commands.iter().filter(|command| is_among(&command.word(0), "let meas"));
        let texts = self.cards(".meas").map(|line| &line.text).chain(computing.map(|command| &command.text));
        let mut names: Vec<String> = Vec::new();
        for name in texts.flat_map(|text| Step::of(text).writes) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    /// Refuses a measure that the deck cannot give. Besides its [results](Self::results), an analysis itself
    /// leaves scalars: `v(out)` after `op`, or `onoise_total`.
    pub fn require_result(&self, name: &str) -> Result<(), InputError> {
        let (name, known) = (name.to_lowercase(), self.results());
        let is_safe = name.chars().all(|c| c.is_ascii_alphanumeric() || "_.#@()[]:/".contains(c));
        let is_node = || {
            self.instances[0]
                .lines
                .iter()
                .any(|line| !line.keyword.starts_with('.') && lower_names(&line.text).skip(1).any(|word| word == name))
        };
        let is_vector =
            name.contains(['(', '@', '#', '.']) || name.contains("noise") || is_among(&name, "transfer_function");
        if known.contains(&name) || (is_safe && (is_vector || is_node())) {
            return Ok(());
        }
        let hint = match known.is_empty() {
            true => "add a .meas card, or a `let` in the control block".to_owned(),
            false => suggest(&name, known.iter().map(String::as_str)),
        };
        Err(InputError::new(format!("the deck has no result `{}`", excerpt(&name)), hint))
    }

    /// The results that look like single numbers; without any, what an analysis leaves by itself.
    pub fn likely_scalars(&self) -> Vec<String> {
        let mut scalars: Vec<String> = self.cards(".meas").flat_map(|line| Step::of(&line.text).writes).collect();
        let cards: Vec<&str> =
            self.cards(".").map(|line| &line.keyword[1..]).filter(|verb| is_analysis(verb)).collect();
        let (mut sweeps, mut analyses) = (Vec::from(["v", "i", "time", "frequency"].map(str::to_owned)), Vec::new());
        for command in &self.commands {
            let (verb, step) = (command.word(0), Step::of(&command.text));
            if step.role == Role::Analysis {
                analyses.push(if verb == "run" { cards.last().map_or(verb, |card| (*card).to_owned()) } else { verb });
            } else if let Some(analysis) = analyses.last().filter(|_| is_among(&verb, "let meas")) {
                let is_reduced = command.text.contains('[') || step.reads.iter().any(|name| is_among(name, REDUCTIONS));
                let is_sweep = verb == "let"
                    && !is_among(analysis, "op tf noise")
                    && !is_reduced
                    && (command.text.contains('(')
                        && lower_names(&command.text).any(|name| is_among(&name, "vdb vp vm vr vi"))
                        || step.reads.iter().any(|name| sweeps.contains(name)));
                if is_sweep { &mut sweeps } else { &mut scalars }.extend(step.writes);
            }
        }
        let results: Vec<String> =
            self.results().into_iter().filter(|name| scalars.contains(name) && !sweeps[4..].contains(name)).collect();
        let has = |verb: &str| cards.contains(&verb) || analyses.iter().any(|known| known == verb);
        match results.is_empty() {
            true if has("noise") => vec!["onoise_total".to_owned()],
            true if has("op") => self.likely_output().map(|node| format!("v({node})")).into_iter().collect(),
            _ => results,
        }
    }

    fn likely_output(&self) -> Option<String> {
        let elements = self.instances[0].lines.iter().filter(|line| !line.keyword.starts_with(['.', 'k', 'a']));
        let ends = elements.flat_map(|line| {
            Fields::of(&line.text).words.into_iter().skip(1).take(2).map(|span| line.text[span].to_lowercase())
        });
        ends.filter(|node| !is_among(node, "0 gnd")).max_by_key(|node| node.contains("out"))
    }
}
