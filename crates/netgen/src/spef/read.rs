//! The text of a SPEF file, in SI units and with the netlist's own spelling of names.

use std::collections::HashMap;

use super::Triple;
use crate::{InputError, TextFile, excerpt};

/// A port, or an instance or net with one of its pins or inner nodes.
pub(super) type NodeName = (String, Option<String>);

#[derive(Debug, Default)]
pub(super) struct SpefNet {
    pub name: String,
    pub total: f64,
    /// Its ports and pins.
    pub connections: Vec<NodeName>,
    pub capacitors: Vec<(NodeName, Option<NodeName>, f64)>,
    pub resistors: Vec<([NodeName; 2], f64)>,
}

struct Reader<'a> {
    nets: Vec<SpefNet>,
    names: HashMap<&'a str, &'a str>,
    /// The latest keyword that opens a list.
    section: String,
    is_net_open: bool,
    divider: char,
    delimiter: char,
    brackets: Vec<char>,
    farads: Option<f64>,
    ohms: Option<f64>,
    values: Triple,
}

pub(super) fn parse(file: &TextFile, values: Triple) -> Result<Vec<SpefNet>, InputError> {
    let mut reader = Reader {
        nets: Vec::new(),
        names: HashMap::new(),
        section: String::new(),
        is_net_open: false,
        divider: '/',
        delimiter: ':',
        brackets: vec!['[', ']'],
        farads: None,
        ohms: None,
        values,
    };
    let (mut in_comment, mut last) = (false, 1);
    for (index, line) in file.text.lines().enumerate() {
        let words = words(line, &mut in_comment);
        last = index + 1;
        if !words.is_empty() {
            reader.line(&words).map_err(|error| error.at(&file.path, last))?;
        }
    }
    match reader.nets.last() {
        None => Err(InputError::new(
            "the file describes no net",
            "check that this is a SPEF file, and that it was saved whole",
        )
        .in_file(&file.path)),
        Some(net) if reader.is_net_open => {
            Err(file.error(last, format!("the file ends inside net `{}`", net.name), "check that it was saved whole"))
        }
        Some(_) => Ok(reader.nets),
    }
}

/// The words of a line that are outside comments.
fn words<'a>(line: &'a str, in_comment: &mut bool) -> Vec<&'a str> {
    let mut kept = Vec::new();
    for word in line.split_whitespace() {
        if !*in_comment && word.starts_with("//") {
            break;
        }
        *in_comment |= word.starts_with("/*");
        kept.extend(Some(word).filter(|_| !*in_comment));
        *in_comment &= !word.ends_with("*/");
    }
    kept
}

fn unreadable(words: &[&str]) -> InputError {
    InputError::new(
        format!("cannot read `{}`", excerpt(&words.join(" "))),
        "check that this is a SPEF file, with one entry a line",
    )
}

impl<'a> Reader<'a> {
    fn line(&mut self, words: &[&'a str]) -> Result<(), InputError> {
        let is_keyword = words[0].strip_prefix('*').is_some_and(|rest| rest.starts_with(char::is_alphabetic));
        let keyword = if is_keyword { words[0].to_uppercase() } else { String::new() };
        let letter = |word: &str| word.chars().next().unwrap_or(' ');
        match (keyword.as_str(), &words[1..]) {
            ("*DIVIDER", [divider]) => self.divider = letter(divider),
            ("*DELIMITER", [delimiter]) => self.delimiter = letter(delimiter),
            ("*BUS_DELIMITER", brackets) => self.brackets = brackets.concat().chars().collect(),
            ("*C_UNIT", unit) => {
                self.farads = Some(scale(unit, &[("FF", 1e-15), ("PF", 1e-12), ("NF", 1e-9), ("F", 1.0)])?)
            }
            ("*R_UNIT", unit) => self.ohms = Some(scale(unit, &[("OHM", 1.0), ("KOHM", 1e3)])?),
            ("*D_NET" | "*R_NET", [name, total, ..]) if !self.is_net_open => {
                self.nets.push(SpefNet {
                    name: self.name(name)?,
                    total: self.value(total, self.farads)?,
                    ..SpefNet::default()
                });
                (self.is_net_open, self.section) = (true, keyword);
            }
            ("*D_NET" | "*R_NET", _) => {
                return Err(InputError::new(
                    "a net begins before the last has ended, or has no total",
                    "each is *D_NET name total ... *END",
                ));
            }
            ("*END", _) => (self.is_net_open, self.section) = (false, keyword),
            ("*P" | "*I", [name, ..]) if self.section == "*CONN" && self.is_net_open => {
                let node = if keyword == "*P" { (self.name(name)?, None) } else { self.node(name)? };
                self.nets.last_mut().into_iter().for_each(|net| net.connections.push(node.clone()));
            }
            // Attributes of a connection.
            ("*C" | "*L" | "*S" | "*D" | "*N" | "*V" | "*P" | "*I", _) => {}
            ("", _) => self.entry(words)?,
            _ => self.section = keyword,
        }
        Ok(())
    }

    fn entry(&mut self, words: &[&'a str]) -> Result<(), InputError> {
        // Sensitivities to process parameters may follow the value.
        let words = &words[..words.iter().position(|word| *word == "*SC").unwrap_or(words.len())];
        let mut added = SpefNet::default();
        match (self.section.as_str(), words) {
            ("*NAME_MAP", [number, name]) => _ = self.names.insert(number, name),
            ("*CAP", [_, node, value]) => {
                added.capacitors.push((self.node(node)?, None, self.value(value, self.farads)?))
            }
            ("*CAP", [_, a, b, value]) => {
                added.capacitors.push((self.node(a)?, Some(self.node(b)?), self.value(value, self.farads)?))
            }
            ("*RES", [_, a, b, value]) => {
                added.resistors.push(([self.node(a)?, self.node(b)?], self.value(value, self.ohms)?))
            }
            ("" | "*NAME_MAP" | "*CAP" | "*RES" | "*CONN" | "*END", _) => return Err(unreadable(words)),
            _ => {}
        }
        if let Some(net) = self.nets.last_mut().filter(|_| self.is_net_open) {
            net.capacitors.append(&mut added.capacitors);
            net.resistors.append(&mut added.resistors);
        }
        Ok(())
    }

    fn value(&self, word: &str, unit: Option<f64>) -> Result<f64, InputError> {
        let unit = unit.ok_or_else(|| {
            InputError::new("the file has not given its units", "*C_UNIT and *R_UNIT must come before the nets")
        })?;
        let chosen = match Vec::from_iter(word.split(':')).as_slice() {
            [only] => *only,
            triple @ [_, _, _] => triple[self.values as usize],
            _ => "",
        };
        let number = chosen.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0);
        number.map(|number| number * unit).ok_or_else(|| {
            InputError::new(
                format!("`{}` is not a value", excerpt(word)),
                "a value is a number from 0 up, or min:typ:max",
            )
        })
    }

    fn node(&self, word: &str) -> Result<NodeName, InputError> {
        match word.rsplit_once(self.delimiter).filter(|(owner, _)| !owner.ends_with('\\')) {
            Some((owner, pin)) => Ok((self.name(owner)?, Some(self.name(pin)?))),
            None => Ok((self.name(word)?, None)),
        }
    }

    fn name(&self, word: &str) -> Result<String, InputError> {
        let text = match self.names.get(word) {
            Some(mapped) => mapped,
            None if word.starts_with('*') => {
                return Err(InputError::new(
                    format!("`{}` is not in the name map", excerpt(word)),
                    "check that the file was saved whole",
                ));
            }
            None => word,
        };
        let (mut name, mut escaped) = (String::new(), false);
        for letter in text.chars() {
            match letter {
                _ if std::mem::take(&mut escaped) => name.push(letter),
                '\\' => escaped = true,
                _ if letter == self.divider => name.push('/'),
                _ => name.push(
                    self.brackets
                        .iter()
                        .zip(['[', ']'])
                        .find(|(own, _)| **own == letter)
                        .map_or(letter, |(_, usual)| usual),
                ),
            }
        }
        Ok(name)
    }
}

fn scale(words: &[&str], units: &[(&str, f64)]) -> Result<f64, InputError> {
    let read = |count: &str, unit: &str| {
        Some(
            count.parse::<f64>().ok().filter(|count| count.is_finite() && *count > 0.0)?
                * units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?.1,
        )
    };
    let found = if let [count, unit] = words { read(count, unit) } else { None };
    found.ok_or_else(|| {
        InputError::new(
            format!("unknown unit `{}`", excerpt(&words.join(" "))),
            format!("write it as `1 {}` or `1 {}`", units[0].0, units[1].0),
        )
    })
}
