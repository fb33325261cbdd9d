//! A deck with holes, which writes the whole text of any sample.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::PathBuf;

use super::edit::HOLE_MARK;
use super::hierarchy::Place;
use super::syntax::{Fields, replaced};
use super::{Isolation, RandomCall, Script, Testbench};
use crate::InputError;

/// A deck that needs only the values of its holes. It includes no file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Template {
    /// The text up to each hole, and that hole.
    pieces: Vec<(String, Option<usize>)>,
    /// How many values fill it.
    pub holes: usize,
    /// The deck's own random calls, which are among the holes.
    pub random_calls: Vec<RandomCall>,
    /// What draws random numbers that only a seed can reach, if anything does.
    pub unsteered: Option<String>,
    /// Commands to run before the deck is loaded.
    pub startup: Vec<String>,
    /// The control block.
    pub script: Script,
    /// What it takes to keep one sample from the next.
    pub isolation: Isolation,
    /// The deck's folder, as a whole path.
    pub folder: PathBuf,
    /// Whether its commands may write files.
    pub writes_files: bool,
    /// What the user should know about the deck.
    pub warnings: Vec<String>,
}

/// The definitions that stand in one instance's text. Instances that are alike share one.
#[derive(Clone, Default)]
struct Definitions {
    text: String,
    names: HashMap<(String, String), String>,
    taken: HashMap<String, usize>,
}

impl Definitions {
    /// The name of a definition of `original` with this `body`, which follows the name.
    fn name(&mut self, original: &str, body: String) -> &str {
        self.names.entry((original.to_owned(), body)).or_insert_with_key(|(_, body)| {
            let count = self.taken.entry(original.to_owned()).or_default();
            *count += 1;
            let name = if *count == 1 { original.to_owned() } else { format!("{original}_tailspice{count}") };
            self.text += &format!(".subckt {name}{body}.ends\n");
            name
        })
    }
}

impl Testbench {
    /// Closes the deck, so that it gives the results of these names.
    pub fn into_template(mut self, measures: &[String]) -> Result<Template, InputError> {
        let measures: Vec<String> = measures.iter().map(|name| name.to_lowercase()).collect();
        let script = self.script(&measures)?;
        self.prune_bins();
        self.inline_random_parameters()?;
        self.prune_unused();
        let random_calls = self.steer_random_calls();
        self.forget_seeds();
        let (unsteered, isolation) = (self.unsteered(), self.isolation(&script));
        let text = self.circuit_text();
        let mut parts = text.split(HOLE_MARK);
        let pieces =
            std::iter::from_fn(|| Some((parts.next()?.to_owned(), parts.next().and_then(|hole| hole.parse().ok()))));
        Ok(Template {
            pieces: pieces.collect(),
            holes: self.holes,
            random_calls,
            unsteered,
            startup: self.startup,
            script,
            isolation,
            folder: std::path::absolute(&self.path).unwrap_or(self.path).with_file_name(""),
            writes_files: self.allow_shell,
            warnings: self.warnings,
        })
    }

    /// A seed of the deck's own would make every sample the same.
    fn forget_seeds(&mut self) {
        for place in self.places().filter(|&place| self.line(place).keyword.starts_with(".opt")).collect::<Vec<_>>() {
            while let Some(value) = Fields::of(&self.line(place).text).value("seed") {
                let text = &self.line(place).text;
                let start = text[..value.start].to_ascii_lowercase().rfind("seed").unwrap_or(value.start);
                self.rewrite(place, replaced(text, start..value.end, ""));
            }
        }
    }

    fn circuit_text(&mut self) -> String {
        let mut definitions = vec![Definitions::default(); self.instances.len()];
        let body = |lines: &[std::rc::Rc<super::Line>]| -> String {
            lines.iter().filter(|line| !line.text.is_empty()).flat_map(|line| [line.text.as_str(), "\n"]).collect()
        };
        // Children come after their parents, and must be named first.
        for index in (1..self.instances.len()).rev() {
            let instance = &self.instances[index];
            let (header, Some(call)) = (&instance.lines[0], instance.call) else { continue };
            let after_name = Fields::of(&header.text).words.get(1).map_or(header.text.len(), |name| name.end);
            let inner = std::mem::take(&mut definitions[index]).text;
            let text = format!("{}\n{inner}{}", &header.text[after_name..], body(&instance.lines[1..]));
            let name = definitions[instance.owner].name(&header.word(1), text).to_owned();
            self.call_by_name(call, &name);
        }
        body(&self.instances[0].lines) + &definitions[0].text
    }

    fn call_by_name(&mut self, call: Place, name: &str) {
        let text = &self.line(call).text;
        if let Some(span) = Fields::of(text).words.pop() {
            self.rewrite(call, replaced(text, span, name));
        }
    }
}

impl Template {
    /// A deck whose steps announce themselves. It lacks `.end`.
    pub fn traced(&self, values: &[f64], seed: Option<u32>) -> String {
        format!("{}.control\n{}{}.endc\n", self.circuit(values), seeding(seed), self.script.traced)
    }

    /// A deck for plain `ngspice -b`.
    pub fn standalone(&self, values: &[f64], seed: Option<u32>) -> String {
        let mut text = self.circuit(values);
        if !self.startup.is_empty() {
            text += "* Settings that bear on how a deck is read, such as ngbehavior, must also be in a .spiceinit.\n";
        }
        let startup: String = self.startup.iter().flat_map(|command| [command, "\n"]).collect();
        format!("{text}.control\n{startup}{}{}quit 0\n.endc\n.end\n", seeding(seed), self.script.plain)
    }

    fn circuit(&self, values: &[f64]) -> String {
        let mut text = String::from("* One sample, written by tailspice\n.option noinit\n");
        for (piece, hole) in &self.pieces {
            text += piece;
            if let Some(hole) = hole {
                let _ = write!(text, "{:e}", values[*hole]);
            }
        }

        text
    }
}

/// The first `sgauss` after a new seed starts the stream again, and would repeat what the circuit drew.
fn seeding(seed: Option<u32>) -> String {
    seed.map_or(String::new(), |seed| format!("setseed {seed}\nlet tailspice_seeded = sgauss(0)\nreset\n"))
}
