//! What is wrong with a file that the user gave us.

use std::fmt;
use std::path::{Path, PathBuf};

/// The mistakes that a caller may want to treat apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputErrorKind {
    /// The file does not exist, so the fault lies with whatever named it.
    MissingFile,
    /// Any other.
    #[default]
    Other,
}

/// Bad input: where it is, what is wrong, and what to do about it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputError {
    /// The file at fault, if there is one.
    pub file: Option<PathBuf>,
    /// The line in it, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub hint: String,
    /// Which mistake it is.
    pub kind: InputErrorKind,
}

impl InputError {
    /// An error that has no place yet.
    pub fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { message: message.into(), hint: hint.into(), ..Self::default() }
    }

    /// Blames `file`, unless the error already has a place.
    #[must_use]
    pub fn in_file(mut self, file: &Path) -> Self {
        self.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Blames a line of `file`, unless the error already has a place.
    #[must_use]
    pub fn at(mut self, file: &Path, line: usize) -> Self {
        if self.file.is_none() {
            self.line = Some(line);
        }
        self.in_file(file)
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, _) => {}
        }
        write!(f, "{}\n  hint: {}", self.message, self.hint)
    }
}

impl std::error::Error for InputError {}

/// A hint for a `word` that is none of `known`: the nearest of them, or else a short list.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let start = |text: &str| -> String { text.chars().take(200).flat_map(char::to_lowercase).collect() };
    let word = start(word);
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&word, &start(name));
    let nearest = known.iter().rev().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((score, name)) if score >= 0.55 => format!("did you mean `{name}`?"),
        Some(_) if known.len() > LISTED => format!("the choices include {}, ...", known[..LISTED].join(", ")),
        Some(_) => format!("the choices are {}", known.join(", ")),
        None => "there is none to choose from".to_owned(),
    }
}

/// The start of a piece of the user's text, fit to quote in a one-line message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let text = text.trim();
    let mut short: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push_str("...");
    }
    short
}
