//! SPICE files as a flat list of statements: continuations joined, comments gone, includes followed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::{FileHash, InputError, TextFile, suggest};

const DEEPEST_INCLUDE: usize = 64;
const MOST_STATEMENTS: usize = 5_000_000;

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub text: String,
    /// A place in [`Statements::files`].
    pub file: usize,
    pub line: usize,
}

impl Statement {
    /// The word at `index` in lower case, or nothing.
    pub(crate) fn word(&self, index: usize) -> String {
        let mut words = self.text.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
        words.nth(index).unwrap_or_default().to_lowercase()
    }
}

#[derive(Default)]
pub(crate) struct Statements {
    pub list: Vec<Statement>,
    pub files: Vec<FileHash>,
    parsed: HashMap<PathBuf, Rc<[Statement]>>,
    open: Vec<(PathBuf, Option<String>)>,
    visited: usize,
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
        let (mut in_control, before) = (false, self.list.len());
        for statement in statements {
            self.visited += 1;
            let keyword = statement.word(0);
            let names_file = keyword == ".lib" || keyword.starts_with(".inc");
            let arguments = if names_file { arguments(&statement.text) } else { Vec::new() };
            match (keyword.as_str(), arguments.as_slice()) {
                // A control block is a program, and a model card has no business running one.
                (".control" | ".endc", _) => in_control = keyword == ".control",
                _ if in_control => {}
                (".lib", [section]) => {
                    inside = Some(section.to_lowercase());
                    sections.push(section.clone());
                }
                (".endl", _) => inside = None,
                _ if inside.as_deref() != wanted => {}
                _ if self.visited > 20 * MOST_STATEMENTS || self.list.len() > MOST_STATEMENTS => {
                    let message = format!("the SPICE files hold more than {MOST_STATEMENTS} statements");
                    return Err(
                        InputError::new(message, "include only the section that you need").at(path, statement.line)
                    );
                }
                (_, [file, rest @ ..]) => {
                    let target = path.parent().unwrap_or(Path::new("")).join(file.replace('\\', "/"));
                    if !target.is_file() {
                        let message = format!("cannot find the included file {}", target.display());
                        return Err(InputError::new(message, "the path is relative to the file that names it")
                            .at(path, statement.line));
                    }
                    let section = rest.first().filter(|_| keyword == ".lib");
                    self.include(&target, section.map(String::as_str))
                        .map_err(|error| error.at(path, statement.line))?;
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
            None if self.list.len() == before && !sections.is_empty() && self.open.len() == 1 => {
                let hint =
                    format!("write {{ lib = \"...\", section = \"{}\" }}; {}", sections[0], suggest("", choices()));
                Err(InputError::new("this file holds only .lib sections, and none was chosen", hint).in_file(path))
            }
            _ => Ok(()),
        }
    }

    fn split(&mut self, source: &TextFile) -> Rc<[Statement]> {
        let file = self.files.len();
        self.files.push(source.hash());
        let mut statements: Vec<Statement> = Vec::new();
        for (index, line) in source.text.lines().enumerate() {
            let line = without_comment(line.trim());
            match (line.strip_prefix('+'), statements.last_mut()) {
                _ if line.is_empty() => {}
                (Some(more), Some(last)) => {
                    last.text.push(' ');
                    last.text.push_str(more.trim_start());
                }
                _ => statements.push(Statement { text: line.to_owned(), file, line: index + 1 }),
            }
        }
        statements.into()
    }
}

fn without_comment(line: &str) -> &str {
    if line.starts_with(['*', '$']) {
        return "";
    }
    let starts = [";", " $", "\t$", " //"].into_iter().filter_map(|mark| line.find(mark));
    line[..starts.min().unwrap_or(line.len())].trim_end()
}

/// The words after the keyword, with quoted ones kept whole.
fn arguments(text: &str) -> Vec<String> {
    let mut rest = text.split_once(char::is_whitespace).map_or("", |(_, rest)| rest).trim();
    let mut words = Vec::new();
    while let Some(first) = rest.chars().next() {
        let (word, tail) = match first {
            '"' | '\'' => rest[1..].split_once(first).unwrap_or((&rest[1..], "")),
            _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.push(word.to_owned());
        rest = tail.trim_start();
    }
    words
}
