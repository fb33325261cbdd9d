//! SPICE files as a flat list of statements, with their includes followed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(crate) use super::lines::Statement;
use super::lines::{Origin, arguments, split};
use super::paths::locate;
use crate::{FileHash, InputError, TextFile, suggest};

const DEEPEST_INCLUDE: usize = 64;
const MOST_STATEMENTS: usize = 5_000_000;
const MOST_VISITS: usize = 20 * MOST_STATEMENTS;
/// The memory that repeated includes may take, beyond what is in proportion to the files themselves.
const SPARE_BYTES: usize = 1 << 26;
/// Files that each include the next twice would otherwise double the work with every level.
const MOST_INCLUDES: usize = 20_000;

/// A `.lib FILE SECTION` line that is not itself within a section.
#[derive(Clone, Debug)]
pub(crate) struct LibraryCall {
    pub file: PathBuf,
    /// As written, in lower case.
    pub section: String,
}

impl LibraryCall {
    /// Whether `key` is its section, the end of its path, or `*`.
    pub(crate) fn answers_to(&self, key: &str) -> bool {
        let key = key.to_lowercase().replace('\\', "/");
        key == "*" || key == self.section || Path::new(&self.file.to_string_lossy().to_lowercase()).ends_with(&key)
    }
}

#[derive(Default)]
pub(crate) struct Statements {
    pub list: Vec<Statement>,
    pub files: Vec<FileHash>,
    /// What `.control` blocks and `*#` lines hold. A model card has no business running these.
    pub commands: Vec<Statement>,
    /// Where to look for a file that is not beside the one that names it.
    pub folders: Vec<PathBuf>,
    /// The section to take in place of that of each [`LibraryCall`] that answers to a key.
    pub other_sections: Vec<(String, String)>,
    pub library_calls: Vec<LibraryCall>,
    parsed: HashMap<PathBuf, Rc<[Statement]>>,
    open: Vec<(PathBuf, Option<String>)>,
    visited: usize,
    includes: usize,
    /// The memory of the files' statements, and of those that were taken from them.
    own_bytes: usize,
    taken_bytes: usize,
}

impl Statements {
    /// Appends a file, or one `.lib` section of it.
    pub(crate) fn include(&mut self, path: &Path, section: Option<&str>) -> Result<(), InputError> {
        let key = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), section.map(str::to_lowercase));
        if self.open.contains(&key) || self.open.len() >= DEEPEST_INCLUDE {
            let message =
                format!("{} includes itself, or includes nest more than {DEEPEST_INCLUDE} deep", path.display());
            return Err(InputError::new(message, "remove the include that closes the circle"));
        }
        self.includes += 1;
        if self.includes > MOST_INCLUDES {
            let message = format!("files are included more than {MOST_INCLUDES} times");
            return Err(InputError::new(message, "include each file once"));
        }
        let statements = match self.parsed.get(&key.0) {
            Some(known) => Rc::clone(known),
            None => self.split(&TextFile::read(path)?),
        };
        self.parsed.insert(key.0.clone(), Rc::clone(&statements));
        self.open.push(key.clone());
        let result = self.append(&statements, path, key.1.as_deref());
        self.open.pop();
        result
    }

    /// Appends text that is already in memory.
    pub(crate) fn include_text(&mut self, file: &TextFile) -> Result<(), InputError> {
        let statements = self.split(file);
        self.append(&statements, &file.path, None)
    }

    fn append(&mut self, statements: &[Statement], path: &Path, wanted: Option<&str>) -> Result<(), InputError> {
        let mut sections = Vec::new();
        let mut inside: Option<String> = None;
        let before = self.list.len();
        let is_own = self.open.iter().all(|(_, section)| section.is_none());
        self.visited += statements.len();
        let has_sections = statements.iter().any(|statement| statement.starts_with(".endl"));
        for statement in statements {
            if self.taken_bytes > SPARE_BYTES + 4 * self.own_bytes {
                let message = "the same text is included over and over";
                return Err(InputError::new(message, "include each file once").at(path, statement.line));
            }
            if self.visited > MOST_VISITS || self.list.len() + self.commands.len() > MOST_STATEMENTS {
                let message = format!("the SPICE files hold more than {MOST_STATEMENTS} statements");
                return Err(InputError::new(message, "include only the section that you need").at(path, statement.line));
            }
            let is_library = statement.starts_with(".lib") && statement.word(0) == ".lib";
            let arguments = if is_library { arguments(&statement.text) } else { Vec::new() };
            self.taken_bytes += if is_library || inside.as_deref() == wanted { statement.bytes() } else { 0 };
            match arguments.as_slice() {
                [section] if has_sections => {
                    inside = Some(section.to_lowercase());
                    sections.push(section.clone());
                }
                _ if statement.starts_with(".endl") => inside = None,
                _ if inside.as_deref() != wanted => {}
                _ if statement.origin != Origin::Circuit => self.commands.push(statement.clone()),
                _ if is_library || statement.starts_with(".inc") => {
                    self.follow(statement, path, is_own).map_err(|error| error.at(path, statement.line))?;
                }
                _ => self.list.push(statement.clone()),
            }
        }
        let choices = || sections.iter().map(String::as_str);
        match wanted {
            Some(name) if !choices().any(|section| section.eq_ignore_ascii_case(name)) => {
                Err(InputError::new(format!("there is no .lib section `{name}`"), suggest(name, choices()))
                    .in_file(path))
            }
            None if self.list.len() == before
                && !sections.is_empty()
                && self.open.len() == 1
                && self.folders.is_empty() =>
            {
                let hint =
                    format!("write {{ lib = \"...\", section = \"{}\" }}; {}", sections[0], suggest("", choices()));
                Err(InputError::new("this file holds only .lib sections, and none was chosen", hint).in_file(path))
            }
            _ => Ok(()),
        }
    }

    fn split(&mut self, source: &TextFile) -> Rc<[Statement]> {
        self.files.push(source.hash());
        let statements = split(&source.text, self.files.len() - 1);
        self.own_bytes += statements.iter().map(Statement::bytes).sum::<usize>();
        statements.into()
    }

    /// Appends the file that an `.include` or `.lib` line of `from` names.
    fn follow(&mut self, statement: &Statement, from: &Path, is_own: bool) -> Result<(), InputError> {
        let mut words = arguments(&statement.text);
        let is_library = statement.word(0) == ".lib";
        let section = if is_library && words.len() > 1 { words.pop() } else { None };
        let folders: Vec<&Path> = from.parent().into_iter().chain(self.folders.iter().map(PathBuf::as_path)).collect();
        // Editors write a path with spaces without its quotes.
        let target = locate(&words.join(" "), &folders).or_else(|| locate(words.first()?, &folders));
        let Some(target) = target else {
            let named = from.parent().unwrap_or(Path::new("")).join(words.join(" ").replace('\\', "/"));
            let message = format!("cannot find the included file {}", named.display());
            return Err(InputError::new(message, "the path is relative to the file that names it"));
        };
        let mut section = section;
        if let Some(written) = section.as_mut().filter(|_| is_own) {
            let call = LibraryCall { file: target.clone(), section: written.to_lowercase() };
            if let Some((_, other)) = self.other_sections.iter().find(|(key, _)| call.answers_to(key)) {
                written.clone_from(other);
            }
            self.library_calls.push(call);
        }
        self.include(&target, section.as_deref())
    }
}
