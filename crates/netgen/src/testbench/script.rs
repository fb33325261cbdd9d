//! The control block of a written deck: the user's commands, and what it takes to read the measures.
//!
//! Each command is a [`Step`] that announces itself, so that whatever ngspice prints can be laid at its
//! door, and a value that came of a failed one is never taken for a result.

use super::Testbench;
use super::commands::{OPENERS, is_among, is_analysis};
use super::values::Reading;
use crate::InputError;
use crate::spice::lines::Statement;

/// What a step does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Simulates, and prints the results of the `.meas` cards.
    Analysis,
    /// `let`, `set` and their like.
    Assignment,
    /// `meas`.
    Measurement,
    /// A condition or loop. It writes whatever the commands within it write.
    Branch,
    /// Prints the length and mean of the one name that it reads.
    Probe,
    /// Anything else; what follows cannot be trusted if it fails.
    Other,
}

/// One command of the control block.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The command.
    pub text: String,
    /// What it does.
    pub role: Role,
    /// The names that it depends on, in lower case.
    pub reads: Vec<String>,
    /// The names that it sets.
    pub writes: Vec<String>,
}

/// A control block.
#[derive(Clone, Debug, Default)]
pub struct Script {
    steps: Vec<Step>,
    cards: Vec<Step>,
    pub(super) traced: String,
    pub(super) plain: String,
}

impl Script {
    /// What a step prints first, before its number.
    pub const ANNOUNCEMENT: &str = "tailspice-step ";

    /// The steps, by number.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The `.meas` cards.
    pub fn cards(&self) -> &[Step] {
        &self.cards
    }

    fn both(&mut self, text: &str) {
        self.traced.extend([text, "\n"]);
        self.plain.extend([text, "\n"]);
    }

    fn announce(&mut self, step: usize) {
        self.traced += &format!("echo {}{step}\n", Self::ANNOUNCEMENT);
    }

    fn add(&mut self, step: Step) {
        self.announce(self.steps.len());
        self.both(&step.text);
        self.steps.push(step);
    }

    fn probe(&mut self, name: &str) {
        self.announce(self.steps.len());
        self.traced += &format!("print length({name}) mean({name})\n");
        self.plain += &format!("print {name}\n");
        self.steps.push(Step {
            text: name.to_owned(),
            role: Role::Probe,
            reads: vec![name.to_owned()],
            writes: Vec::new(),
        });
    }
}

impl Step {
    pub(super) fn of(text: &str) -> Self {
        let lower = text.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| c.is_whitespace() || "=[(".contains(c)).filter(|word| !word.is_empty()).collect();
        let (role, target) = match words.first().copied().unwrap_or("") {
            verb if verb == "meas" || verb.starts_with(".meas") => (Role::Measurement, words.get(2)),
            "let" | "set" | "setcs" | "compose" | "strcmp" | "unlet" | "unset" => (Role::Assignment, words.get(1)),
            verb if is_analysis(verb) => (Role::Analysis, None),
            verb if is_among(verb, OPENERS) => (Role::Branch, None),
            _ => (Role::Other, None),
        };
        // The verb and the target are not read, unless only an element of the target is set.
        let after = |word: &&str| word.as_ptr() as usize - lower.as_ptr() as usize + word.len();
        let rest = &lower[target.or(words.first()).map_or(0, after)..];
        let reads =
            super::syntax::names(rest).filter(|span| super::random::is_read(rest, span) || role == Role::Branch);
        let mut reads: Vec<String> = reads.map(|span| rest[span].to_owned()).collect();
        reads.extend(target.filter(|_| rest.starts_with('[')).map(|name| (*name).to_owned()));
        Self { text: text.to_owned(), role, reads, writes: target.map(|name| (*name).to_owned()).into_iter().collect() }
    }
}

impl Testbench {
    /// The block that gives the `measures`, whose names are in lower case.
    pub(super) fn script(&self, measures: &[String]) -> Result<Script, InputError> {
        let mut script =
            Script { cards: self.cards(".meas").map(|line| Step::of(&line.text)).collect(), ..Script::default() };
        let results = self.results();
        let vectors: Vec<&String> = measures.iter().filter(|name| !results.contains(name)).collect();
        let add = |script: &mut Script, step: Step| {
            let probed: Vec<String> = match step.role {
                Role::Analysis => vectors.iter().copied().cloned().collect(),
                _ if step.text.to_lowercase().starts_with("set") => Vec::new(),
                _ => step.writes.iter().filter(|name| measures.contains(name)).cloned().collect(),
            };
            let resets_digits = step.text.to_lowercase().contains("numdgt");
            script.add(step);
            if resets_digits {
                script.both("set numdgt=16");
            }
            probed.iter().for_each(|name| script.probe(name));
        };
        script.both("set numdgt=16");
        for command in self.missing_analyses(measures)? {
            add(&mut script, Step::of(&command));
        }
        // A jump stays within one structure, so a `quit` needs one around the whole block.
        let (commands, jumps) = self.commands_until_quit()?;
        let (early, commands): (Vec<&Statement>, Vec<&Statement>) =
            commands.iter().partition(|command| command.starts_with("pre_"));
        early.into_iter().for_each(|command| script.both(&command.text));
        if jumps {
            script.both("repeat 1");
        }
        let mut open: Vec<usize> = Vec::new();
        for command in commands {
            match command.word(0).as_str() {
                "quit" | "exit" => script.both("goto tailspice_end"),
                "else" | "label" | "goto" | "break" | "continue" => script.both(&command.text),
                "end" => {
                    script.both("end");
                    // A loop's condition is looked at again after its last pass.
                    open.pop().into_iter().for_each(|opener| script.announce(opener));
                }
                _ => {
                    let mut step = Step::of(&command.text);
                    for &opener in &open {
                        step.reads.extend(script.steps[opener].reads.iter().cloned());
                        script.steps[opener].writes.extend(step.writes.iter().cloned());
                    }
                    open.extend((step.role == Role::Branch).then_some(script.steps.len()));
                    add(&mut script, step);
                }
            }
        }
        if jumps {
            script.both("label tailspice_end\nend");
        }
        script.traced += &format!("echo {}done\n", Script::ANNOUNCEMENT);
        Ok(script)
    }

    /// The commands before any unconditional `quit`, and whether there is a conditional one among them.
    fn commands_until_quit(&self) -> Result<(&[Statement], bool), InputError> {
        let blame = |command: &Statement, message: &str| {
            InputError::new(message, "each if, while, dowhile, repeat and foreach has one `end`")
                .at(&self.files[command.file].path, command.line)
        };
        let (mut open, mut jumps) = (Vec::new(), false);
        for (place, command) in self.commands.iter().enumerate() {
            match command.word(0).as_str() {
                "quit" | "exit" if open.is_empty() => return Ok((&self.commands[..place], jumps)),
                "quit" | "exit" => jumps = true,
                "end" => _ = open.pop().ok_or_else(|| blame(command, "this `end` closes nothing"))?,
                verb if is_among(verb, OPENERS) => open.push(command),
                _ => {}
            }
        }
        open.pop().map_or(Ok((&self.commands[..], jumps)), |command| Err(blame(command, "this has no `end`")))
    }

    /// Commands for the analysis cards that the control block does not run itself.
    fn missing_analyses(&self, measures: &[String]) -> Result<Vec<String>, InputError> {
        let verbs: Vec<String> =
            self.commands.iter().map(|command| command.word(0)).filter(|verb| is_analysis(verb)).collect();
        let cards: Vec<_> = self.cards(".").filter(|line| is_analysis(&line.keyword[1..])).collect();
        if verbs.is_empty() && cards.is_empty() && !self.allow_shell {
            let hint = "add a card such as .op or .tran, or the command in a .control block";
            return Err(InputError::new("the deck runs no analysis", hint).in_file(&self.path));
        }
        let is_measured =
            |verb: &str| self.cards(".meas").any(|line| line.word(1) == verb && measures.contains(&line.word(2)));
        let has = |verb: &str| verbs.iter().any(|known| known == verb);
        // `run` does every card, but measures only the last.
        let is_missing =
            |verb: &str| verbs.is_empty() || (is_measured(verb) && !has(verb) && (!has("run") || cards.len() > 1));
        let missing: Vec<_> = cards.iter().filter(|line| is_missing(&line.keyword[1..])).collect();
        let as_command = |text: &str| {
            let words = super::syntax::Fields::of(text).words.into_iter().map(|span| &text[span]).map(|word| {
                let is_expression = word.starts_with(['{', '\'']) || self.definition(0, &word.to_lowercase()).is_some();
                if is_expression {
                    self.evaluate(0, word, Reading::Constant).map(|value| format!("{value:e}"))
                } else {
                    Some(word.to_owned())
                }
            });
            let is_plain = |command: &String| !command.contains(['`', '$', '>', '<', '!', '&']) && !text.contains('=');
            words.collect::<Option<Vec<_>>>().map(|words| words.join(" ")).filter(is_plain)
        };
        let commands: Option<Vec<String>> = missing.iter().map(|line| as_command(&line.text[1..])).collect();
        Ok(match commands {
            _ if missing.is_empty() => Vec::new(),
            Some(commands) if cards.len() > 1 => commands,
            _ => vec!["run".to_owned()],
        })
    }
}
