//! An experiment file as a tree that remembers its lines, with `--set` applied.

use std::path::PathBuf;

use tailspice_netgen::{InputError, TextFile, excerpt};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Text(String),
    Integer(i128),
    Float(f64),
    Flag(bool),
    List(Vec<Entry>),
    Table(Vec<(String, Entry)>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub value: Value,
    /// None for a value from the command line.
    pub line: Option<usize>,
}

impl Entry {
    pub(crate) fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Text(text) => text.as_str().into(),
            Value::Integer(number) => (*number as f64).into(),
            Value::Float(number) => (*number).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::List(entries) => entries.iter().map(Self::to_json).collect(),
            Value::Table(entries) => entries.iter().map(|(key, entry)| (key.clone(), entry.to_json())).collect(),
        }
    }
}

pub(crate) struct Document {
    pub path: PathBuf,
    pub root: Entry,
}

impl Document {
    pub(crate) fn parse(file: &TextFile) -> Result<Self, InputError> {
        let line_starts: Vec<usize> = file.text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let line_of = |offset: usize| Some(line_starts.partition_point(|&start| start <= offset) + 1);
        let table = DeTable::parse(&file.text).map_err(|error| {
            let line = error.span().and_then(|span| line_of(span.start)).unwrap_or(1);
            let text = file.text.lines().nth(line - 1).unwrap_or_default();
            let hint = match text {
                _ if text.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) => "replace the curly quotes with straight ones",
                _ if text.contains('\\') => "write a path with forward slashes, or between single quotes",
                _ => "this file is TOML: text and quantities go in quotes, as in slew = \"20ps\", and a comment starts with #",
            };
            file.error(line, format!("{} in `{}`", error.message().trim(), excerpt(text)), hint)
        })?;
        Ok(Self {
            path: file.path.clone(),
            root: Entry { value: from_table(table.get_ref(), &line_of), line: Some(1) },
        })
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is text, and a number in the key counts through a list from 0.
    pub(crate) fn set(&mut self, assignment: &str) -> Result<(), InputError> {
        let fail =
            |message: &str, hint: &str| InputError::new(format!("--set {}: {message}", excerpt(assignment)), hint);
        let (key, text) = assignment
            .split_once('=')
            .ok_or_else(|| fail("there is no value", "write KEY=VALUE, as in estimate.samples=500"))?;
        let value = DeValue::parse(text.trim())
            .map_or_else(|_| Value::Text(text.trim().to_owned()), |value| from_value(&value, &|_| None).value);
        let mut entry = &mut self.root;
        for part in key_parts(key.trim()) {
            // The only entry of a list need not be named.
            let is_alone = matches!(&entry.value, Value::List(entries) if entries.len() == 1);
            if is_alone && part.parse::<usize>().is_err() && step_into(entry, &part).is_none() {
                entry = step_into(entry, "0").ok_or_else(|| fail("the list is empty", "check the key"))?;
            }
            let hint = "an entry of a list is chosen by its number, from 0, or by its name, as in measure.0.max";
            entry = step_into(entry, &part).ok_or_else(|| fail(&format!("there is no `{part}` there"), hint))?;
        }
        *entry = Entry { value, line: None };
        Ok(())
    }
}

fn step_into<'a>(entry: &'a mut Entry, part: &str) -> Option<&'a mut Entry> {
    match &mut entry.value {
        Value::Table(entries) => {
            let place = entries.iter().position(|(key, _)| key.eq_ignore_ascii_case(part)).unwrap_or(entries.len());
            if place == entries.len() {
                entries.push((part.to_owned(), Entry { value: Value::Table(Vec::new()), line: None }));
            }
            Some(&mut entries[place].1)
        }
        Value::List(entries) => {
            let is_called = |entry: &Entry, key: &str| entry.to_json()[key] == part;
            let named =
                ["name", "kind"].into_iter().find_map(|key| entries.iter().position(|entry| is_called(entry, key)));
            entries.get_mut(part.parse().ok().or(named)?)
        }
        _ => None,
    }
}

/// Splits at the dots that are outside quotes.
fn key_parts(key: &str) -> Vec<String> {
    const DEEPEST: usize = 16;
    let (mut parts, mut part, mut quoted) = (Vec::new(), String::new(), false);
    for letter in key.chars() {
        match letter {
            '"' | '\'' => quoted = !quoted,
            '.' if !quoted && parts.len() < DEEPEST => parts.push(std::mem::take(&mut part)),
            _ => part.push(letter),
        }
    }
    parts.push(part);
    parts
}

fn from_table(table: &DeTable, line_of: &dyn Fn(usize) -> Option<usize>) -> Value {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let entry = |key: &Spanned<_>, value| Entry { line: line_of(key.span().start), ..from_value(value, line_of) };
    Value::Table(entries.into_iter().map(|(key, value)| (key.get_ref().to_string(), entry(key, value))).collect())
}

fn from_value(spanned: &Spanned<DeValue>, line_of: &dyn Fn(usize) -> Option<usize>) -> Entry {
    let value = match spanned.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).map_or(Value::Float(f64::INFINITY), Value::Integer)
        }
        DeValue::Float(number) => Value::Float(number.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Array(values) => Value::List(values.iter().map(|value| from_value(value, line_of)).collect()),
        DeValue::Table(table) => from_table(table, line_of),
    };
    Entry { value, line: line_of(spanned.span().start) }
}
