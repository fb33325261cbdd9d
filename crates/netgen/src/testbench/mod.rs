//! The user's own SPICE deck, read with all that it includes and made ready to vary.
//!
//! A [`Testbench`] gives every subcircuit instance a definition of its own, so that any value in the
//! hierarchy can be left open as a [`Hole`]. Its [`Template`] then writes a whole deck for each set of
//! values. Node and device names stay as they were, and a `reset` in the control block undoes nothing.

mod cards;
mod commands;
mod corner;
mod edit;
mod elements;
mod hierarchy;
mod isolation;
mod prune;
mod random;
mod results;
mod script;
mod syntax;
mod template;
mod values;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use self::edit::{Hole, Size};
pub use self::elements::{Parameter, Passive, Transistor};
use self::hierarchy::{Instance, Line};
pub use self::isolation::Isolation;
pub use self::random::{RandomCall, RandomKind};
pub use self::script::{Role, Script, Step};
pub use self::template::Template;
use crate::spice::lines::Statement;
use crate::spice::statements::Statements;
use crate::{FileHash, InputError, TextFile, suggest};

/// How to read a deck.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeckOptions {
    /// A file of start-up commands.
    pub spiceinit: Option<PathBuf>,
    /// Lets the deck run programs, load code, and read and write files.
    pub allow_shell: bool,
    /// Other `.lib` sections to take. A key is the section that the deck names, the library's file, or `*`.
    pub sections: Vec<(String, String)>,
}

/// A deck, with its hierarchy expanded.
#[derive(Clone)]
pub struct Testbench {
    path: PathBuf,
    files: Vec<FileHash>,
    allow_shell: bool,
    startup: Vec<String>,
    commands: Vec<Statement>,
    /// The top level comes first, and a parent before its children.
    instances: Vec<Instance>,
    functions: HashMap<String, Rc<Line>>,
    sections: Vec<String>,
    parameters: Vec<Parameter>,
    passives: Vec<Passive>,
    transistors: Vec<Transistor>,
    holes: usize,
    warnings: Vec<String>,
}

impl Testbench {
    /// Reads the deck at `path`, whose first line is its title.
    pub fn read(path: &Path, options: &DeckOptions) -> Result<Self, InputError> {
        let file = TextFile::read(path)?;
        let folder = std::path::absolute(path).ok().and_then(|whole| Some(whole.parent()?.to_owned()));
        let mut statements = Statements::default();
        statements.other_sections.clone_from(&options.sections);
        statements.folders.extend(folder);
        let mut startup = Vec::new();
        if let Some(path) = &options.spiceinit {
            startup = commands::startup(&TextFile::read(path)?, options.allow_shell, &mut statements)?;
        }
        let (title, body) = file.text.split_once('\n').unwrap_or((&file.text, ""));
        statements.include_text(&TextFile::new(path, format!("\n{body}")))?;
        let sections: Vec<String> = statements.library_calls.iter().map(|call| call.section.clone()).collect();
        let mut keys = options.sections.iter().map(|(key, _)| key);
        if let Some(key) = keys.find(|key| !statements.library_calls.iter().any(|call| call.answers_to(key))) {
            let message = format!("the deck has no `.lib` line for `{key}`, so this would change nothing");
            return Err(InputError::new(message, suggest(key, sections.iter().map(String::as_str))));
        }

        let mut testbench = Self {
            path: path.to_owned(),
            commands: commands::screen(statements.commands, &statements.files, options.allow_shell)?,
            files: statements.files,
            allow_shell: options.allow_shell,
            startup,
            instances: Vec::new(),
            functions: HashMap::new(),
            sections,
            parameters: Vec::new(),
            passives: Vec::new(),
            transistors: Vec::new(),
            holes: 0,
            warnings: Vec::new(),
        };
        testbench.expand(statements.list)?;
        testbench.list_elements()?;
        if [".param", ".inc", ".lib", ".option", ".temp", ".model"]
            .iter()
            .any(|card| title.to_lowercase().starts_with(card))
        {
            testbench.warnings.push(format!("the first line of {} is its title, and has no effect", path.display()));
        }
        let beside = [".spiceinit", "spice.rc"].map(|name| path.with_file_name(name));
        if let Some(ignored) = beside.iter().find(|path| path.is_file()).filter(|_| options.spiceinit.is_none()) {
            testbench
                .warnings
                .push(format!("{} is ignored; name it in circuit.spiceinit to use it", ignored.display()));
        }
        Ok(testbench)
    }

    /// Every file that was read.
    pub fn files(&self) -> &[FileHash] {
        &self.files
    }

    /// The sections that the deck's own `.lib` lines name, in lower case.
    pub fn sections(&self) -> &[String] {
        &self.sections
    }

    /// The parameters of the top level, and those of each instance by its path.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The resistors and capacitors, through the hierarchy.
    pub fn passives(&self) -> &[Passive] {
        &self.passives
    }

    /// The MOS transistors, through the hierarchy.
    pub fn transistors(&self) -> &[Transistor] {
        &self.transistors
    }

    fn error(&self, line: &Line, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        InputError::new(message, hint).at(&self.files[line.file].path, line.number)
    }

    /// The lines of the top level whose first word starts with `prefix`.
    fn cards<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a Rc<Line>> {
        self.instances[0].lines.iter().filter(move |line| line.keyword.starts_with(prefix))
    }
}
