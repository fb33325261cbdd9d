//! Typed access to an experiment's values. Every error names the key and its line.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use tailspice_netgen::{InputError, InputErrorKind, excerpt, suggest};

use super::document::{Document, Entry, Value};
use super::quantity::Unit;

/// One value, with its dotted key.
#[derive(Clone, Debug)]
pub(crate) struct Field<'a> {
    pub key: String,
    pub entry: &'a Entry,
    file: &'a Path,
}

/// A table whose keys are all known. One that is absent is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Section<'a>(Vec<(&'static str, Field<'a>)>);

impl<'a> Section<'a> {
    pub(crate) fn get(&self, key: &str) -> Option<&Field<'a>> {
        self.0.iter().rev().find(|(known, _)| *known == key).map(|(_, field)| field)
    }

    /// The value of `key` as `read` takes it, if it is there.
    pub(crate) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.get(key).map(read).transpose()
    }

    pub(crate) fn section(&self, key: &str, known: &[&'static str]) -> Result<Self, InputError> {
        Ok(self.read(key, |field| field.section(known))?.unwrap_or_default())
    }

    /// The entries of `key`; none if it is absent.
    pub(crate) fn list(&self, key: &str) -> Vec<Field<'a>> {
        self.get(key).map(Field::list).unwrap_or_default()
    }

    /// This section with `field` in place of `key`.
    pub(crate) fn with(mut self, key: &'static str, field: Field<'a>) -> Self {
        self.0.push((key, field));
        self
    }
}

impl<'a> Field<'a> {
    pub(crate) fn root(document: &'a Document) -> Self {
        Self { key: String::new(), entry: &document.root, file: &document.path }
    }

    /// Puts an error that has no place yet on this field.
    pub(crate) fn blame(&self, mut error: InputError) -> InputError {
        if error.file.is_some() && error.kind != InputErrorKind::MissingFile {
            return error;
        }
        if let Some(missing) = error.file.take() {
            error = InputError::new(format!("there is no file {}", missing.display()), error.hint);
        }
        match self.entry.line {
            Some(line) if self.key.is_empty() => error.at(self.file, line),
            Some(line) => InputError::new(format!("{}: {}", self.key, error.message), error.hint).at(self.file, line),
            None => InputError::new(format!("--set {}: {}", self.key, error.message), error.hint).in_file(self.file),
        }
    }

    pub(crate) fn error(&self, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        self.blame(InputError::new(message, hint))
    }

    fn expected(&self, what: &str, hint: &str) -> InputError {
        self.error(format!("expected {what}, not {}", excerpt(&self.entry.to_json().to_string())), hint)
    }

    /// The keys and values of a table whose keys are the user's own.
    pub(crate) fn entries(&self) -> Result<Vec<(&'a str, Self)>, InputError> {
        let Value::Table(entries) = &self.entry.value else {
            return Err(self.expected("a table", "write it as [name] with keys below, or as { key = value }"));
        };
        let dotted =
            |key: &str| if self.key.is_empty() { excerpt(key) } else { format!("{}.{}", self.key, excerpt(key)) };
        Ok(entries
            .iter()
            .map(|(key, entry)| (key.as_str(), Self { key: dotted(key), entry, file: self.file }))
            .collect())
    }

    pub(crate) fn section(&self, known: &[&'static str]) -> Result<Section<'a>, InputError> {
        let mut section = Section::default();
        for (key, field) in self.entries()? {
            match known.iter().find(|known| known.eq_ignore_ascii_case(key)) {
                Some(known) if section.get(known).is_some() => {
                    return Err(field.error("this key is given twice", "remove one"));
                }
                Some(known) => section.0.push((known, field)),
                None => return Err(field.error("unknown key", suggest(key, known.iter().copied()))),
            }
        }
        Ok(section)
    }

    /// The entries of a list. A single value is a list of one.
    pub(crate) fn list(&self) -> Vec<Self> {
        match &self.entry.value {
            Value::List(entries) => entries.iter().map(|entry| Self { entry, ..self.clone() }).collect(),
            _ => vec![self.clone()],
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.entry.value, Value::Table(_))
    }

    pub(crate) fn text(&self) -> Result<String, InputError> {
        match &self.entry.value {
            Value::Text(text) if !text.trim().is_empty() => Ok(text.clone()),
            Value::Integer(number) => Ok(number.to_string()),
            _ => Err(self.expected("text", "put it in quotes")),
        }
    }

    /// A path, which is relative to the experiment file.
    pub(crate) fn path(&self) -> Result<PathBuf, InputError> {
        let text = self.text()?.replace('\\', "/");
        let home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        Ok(home.unwrap_or_else(|| self.file.parent().unwrap_or(Path::new("")).join(text)))
    }

    /// The paths of a list, in which `*` and `?` stand for parts of a name.
    pub(crate) fn paths(&self) -> Result<Vec<PathBuf>, InputError> {
        let mut paths = Vec::new();
        for field in self.list() {
            let (text, path) = (field.text()?, field.path()?);
            if !text.contains(['*', '?']) || path.exists() {
                paths.push(path);
                continue;
            }
            // Brackets are common in folder names, and are not meant as a pattern.
            let pattern = path.to_string_lossy().replace('[', "[[]");
            let found: Vec<PathBuf> =
                glob::glob(&pattern).into_iter().flatten().flatten().filter(|path| path.is_file()).collect();
            if found.is_empty() {
                return Err(
                    field.error(format!("no file matches {}", path.display()), "the pattern is relative to this file")
                );
            }
            paths.extend(found);
        }
        Ok(paths)
    }

    pub(crate) fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, InputError> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        let hint = || suggest(&text, choices.iter().map(|(name, _)| *name));
        found
            .map(|(_, value)| value.clone())
            .ok_or_else(|| self.error(format!("unknown value `{}`", excerpt(&text)), hint()))
    }

    pub(crate) fn flag(&self) -> Result<bool, InputError> {
        match self.entry.value {
            Value::Flag(flag) => Ok(flag),
            Value::Integer(bit @ (0 | 1)) => Ok(bit == 1),
            _ => Err(self.expected("0, 1, true or false", "write it without quotes")),
        }
    }

    pub(crate) fn count(&self, most: u64) -> Result<u64, InputError> {
        let number = match &self.entry.value {
            Value::Integer(number) => Some(*number),
            Value::Float(number) if number.fract() == 0.0 => Some(*number as i128),
            Value::Text(text) => text.trim().parse().ok(),
            _ => None,
        };
        let count = number.and_then(|number| u64::try_from(number).ok()).filter(|&count| count <= most);
        count.ok_or_else(|| {
            self.expected(&format!("a whole number from 0 to {most}"), "write it without a unit or separators")
        })
    }

    /// A number in SI units, or text with its unit, that lies in `range`.
    pub(crate) fn quantity(&self, unit: Unit, range: RangeInclusive<f64>) -> Result<f64, InputError> {
        let value = match &self.entry.value {
            Value::Integer(number) => *number as f64,
            Value::Float(number) => *number,
            Value::Text(text) => unit.parse(text).map_err(|error| self.blame(error))?,
            _ => return Err(self.expected(unit.name(), &unit.hint())),
        };
        if !range.contains(&value) {
            let message =
                format!("{value:?} {} is not between {:?} and {:?}", unit.symbol(), range.start(), range.end());
            return Err(self.error(message.replace("  ", " "), unit.hint()));
        }
        Ok(value)
    }

    /// A number from 0 to 1, or a percentage.
    pub(crate) fn fraction(&self) -> Result<f64, InputError> {
        self.quantity(Unit::Fraction, 0.0..=1.0)
    }
}
