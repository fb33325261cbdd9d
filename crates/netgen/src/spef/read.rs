//! The text of a SPEF file, in SI units and with the netlist's own spelling of names.

use std::collections::HashMap;

use super::Triple;
use super::words::Words;
use crate::netlist::require_short;
use crate::{InputError, TextFile, excerpt, suggest};

/// What may stand in a net, and says nothing that is used: attributes of a pin, and a reduced net's model.
const PASSED_OVER: [&str; 14] =
    ["*C", "*L", "*S", "*D", "*N", "*V", "*SC", "*DRIVER", "*CELL", "*C2_R1_C1", "*LOADS", "*RC", "*Q", "*K"];
const SECTIONS: [&str; 7] = ["*CONN", "*P", "*I", "*CAP", "*RES", "*INDUC", "*END"];
/// More farads, ohms or henries than any wire has, and few enough to add up.
const LARGEST_VALUE: f64 = 1e30;

/// A port, or an instance or net with one of its pins or inner nodes.
pub(super) type NodeName = (String, Option<String>);

#[derive(Debug, Default)]
pub(super) struct SpefNet {
    pub name: String,
    pub total: f64,
    /// Whether the header says that totals include the capacitance of pins.
    pub total_has_pins: bool,
    /// Its ports and pins.
    pub connections: Vec<NodeName>,
    pub capacitors: Vec<(NodeName, Option<NodeName>, f64)>,
    pub resistors: Vec<([NodeName; 2], f64)>,
}

struct Reader<'a> {
    words: Words<'a>,
    names: HashMap<&'a str, &'a str>,
    divider: char,
    delimiter: char,
    brackets: Vec<char>,
    farads: Option<f64>,
    ohms: Option<f64>,
    totals_have_pins: bool,
    values: Triple,
}

pub(super) fn parse(file: &TextFile, values: Triple) -> Result<Vec<SpefNet>, InputError> {
    let mut reader = Reader {
        words: Words::new(&file.text),
        names: HashMap::new(),
        divider: '/',
        delimiter: ':',
        brackets: vec!['[', ']'],
        farads: None,
        ohms: None,
        totals_have_pins: false,
        values,
    };
    let nets = reader.file().map_err(|error| error.at(&file.path, reader.words.last_line))?;
    if nets.is_empty() {
        let hint = "check that this is a SPEF file, and that it was saved whole";
        return Err(InputError::new("the file describes no net", hint).in_file(&file.path));
    }
    Ok(nets)
}

fn is_keyword(word: &str) -> bool {
    word.strip_prefix('*').is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

fn is_value(word: &str) -> bool {
    word.split(':').all(|part| part.parse::<f64>().is_ok_and(f64::is_finite)) && word.matches(':').count() != 1
}

fn unreadable(word: &str) -> InputError {
    InputError::new(format!("cannot read `{}` here", excerpt(word)), "check that this is a whole SPEF file")
}

impl<'a> Reader<'a> {
    fn file(&mut self) -> Result<Vec<SpefNet>, InputError> {
        let mut nets = Vec::new();
        while let Some(word) = self.words.next_if(|_| true) {
            let letter = |word: &str| word.chars().next().unwrap_or(' ');
            match word.to_uppercase().as_str() {
                "*DIVIDER" => self.divider = letter(self.argument()?),
                "*DELIMITER" => self.delimiter = letter(self.argument()?),
                "*BUS_DELIMITER" => self.brackets = self.arguments().concat().chars().collect(),
                "*DESIGN_FLOW" => {
                    self.totals_have_pins = self.arguments().iter().any(|flow| flow.contains("PIN_CAP INPUT"))
                }
                "*C_UNIT" => {
                    let units = [("FF", 1e-15), ("PF", 1e-12), ("NF", 1e-9), ("F", 1.0)];
                    self.farads = Some(scale(&self.arguments(), &units)?)
                }
                "*R_UNIT" => self.ohms = Some(scale(&self.arguments(), &[("OHM", 1.0), ("KOHM", 1e3)])?),
                "*NAME_MAP" => self.name_map()?,
                "*D_NET" | "*R_NET" => nets.push(self.net()?),
                // A net of the layout alone, such as a supply.
                "*D_PNET" | "*R_PNET" => _ = self.net()?,
                keyword if is_keyword(keyword) && !SECTIONS.contains(&keyword) => _ = self.arguments(),
                _ => return Err(unreadable(word)),
            }
        }
        Ok(nets)
    }

    fn argument(&mut self) -> Result<&'a str, InputError> {
        let incomplete = || InputError::new("this entry is incomplete", "check that the file was saved whole");
        self.words.next_if(|word| !is_keyword(word)).ok_or_else(incomplete)
    }

    /// The words up to the next keyword.
    fn arguments(&mut self) -> Vec<&'a str> {
        std::iter::from_fn(|| self.words.next_if(|word| !is_keyword(word))).collect()
    }

    fn name_map(&mut self) -> Result<(), InputError> {
        while let Some(index) = self.words.next_if(|word| !is_keyword(word)) {
            let name = Some(self.argument()?).filter(|_| index.starts_with('*')).ok_or_else(|| unreadable(index))?;
            self.names.insert(index, require_short(name.trim_matches('"'))?);
        }
        Ok(())
    }

    fn net(&mut self) -> Result<SpefNet, InputError> {
        let name = self.argument().and_then(|word| self.name(word))?;
        let total = self.value(self.farads)?;
        let mut net = SpefNet { name, total, total_has_pins: self.totals_have_pins, ..SpefNet::default() };
        let mut section = String::new();
        while let Some(word) = self.words.next_if(|_| true) {
            let keyword = if is_keyword(word) { word.to_uppercase() } else { String::new() };
            match (keyword.as_str(), section.as_str()) {
                ("*END", _) => return Ok(net),
                ("*CONN" | "*CAP" | "*RES" | "*INDUC", _) => section = keyword,
                ("*P" | "*I", _) => {
                    let name = self.argument()?;
                    net.connections.push(if keyword == "*P" { (self.name(name)?, None) } else { self.node(name)? });
                    self.words.next_if(|word| !is_keyword(word));
                }
                // Sensitivities to process parameters, each `number:value`, may follow an element.
                ("*SC", _) => while self.words.next_if(|word| !is_keyword(word) && word.contains(':')).is_some() {},
                (known, _) if PASSED_OVER.contains(&known) => _ = self.arguments(),
                ("", "*CAP" | "*RES" | "*INDUC") if word.bytes().all(|byte| byte.is_ascii_digit()) => {
                    self.element(&section, &mut net)?
                }
                ("", _) => return Err(unreadable(word)),
                ("*D_NET" | "*R_NET", _) => {
                    return Err(InputError::new("a net begins before the last has ended", "close each with *END"));
                }
                _ => return Err(InputError::new(unreadable(word).message, suggest(word, SECTIONS))),
            }
        }
        Err(InputError::new(format!("the file ends inside net `{}`", net.name), "check that it was saved whole"))
    }

    /// What follows an element's number.
    fn element(&mut self, section: &str, net: &mut SpefNet) -> Result<(), InputError> {
        let first = self.argument().and_then(|word| self.node(word))?;
        if section == "*CAP" && !self.has_second_node() {
            net.capacitors.push((first, None, self.value(self.farads)?));
            return Ok(());
        }
        let second = self.argument().and_then(|word| self.node(word))?;
        match section {
            "*CAP" => net.capacitors.push((first, Some(second), self.value(self.farads)?)),
            "*RES" => net.resistors.push(([first, second], self.value(self.ohms)?)),
            // Its inductance is not used, but it still joins the two nodes.
            _ => net.resistors.push(([first, second], self.value(Some(0.0))?)),
        }
        Ok(())
    }

    /// A port may be named by a number, and then only the line's end tells it from a value.
    fn has_second_node(&mut self) -> bool {
        let line = self.words.last_line;
        let [next, then, last] = [0, 1, 2].map(|skipped| self.words.peek(skipped));
        let ends_line = then.is_some_and(|(word, at)| at == line && is_value(word))
            && last.is_none_or(|(word, at)| at > line || is_keyword(word));
        ends_line || next.is_some_and(|(word, _)| !is_value(word))
    }

    fn value(&mut self, unit: Option<f64>) -> Result<f64, InputError> {
        let word = self.argument()?;
        let unit = unit.ok_or_else(|| {
            InputError::new("the file has not given its units", "*C_UNIT and *R_UNIT must come before the nets")
        })?;
        let chosen = match Vec::from_iter(word.split(':')).as_slice() {
            [only] => *only,
            triple @ [_, _, _] => triple[self.values as usize],
            _ => "",
        };
        let value = chosen.parse::<f64>().ok().map(|number| number * unit);
        value.filter(|value| (0.0..LARGEST_VALUE).contains(value)).ok_or_else(|| {
            InputError::new(
                format!("`{}` is not a value", excerpt(word)),
                "a value is a number from 0 up, or min:typ:max",
            )
        })
    }

    fn node(&self, word: &str) -> Result<NodeName, InputError> {
        let mut delimiters = require_short(word)?.rmatch_indices(self.delimiter);
        match delimiters.find(|&(at, _)| !word[..at].ends_with('\\')) {
            Some((at, mark)) => Ok((self.name(&word[..at])?, Some(self.name(&word[at + mark.len()..])?))),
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
        let (mut name, mut escaped, mut has_index) = (String::new(), false, false);
        for letter in text.chars() {
            match letter {
                _ if std::mem::take(&mut escaped) => name.push(letter),
                '\\' => escaped = true,
                _ if letter == self.divider => name.push('/'),
                _ if self.brackets.first() == Some(&letter) => {
                    name.push('[');
                    has_index = true;
                }
                _ if self.brackets.get(1) == Some(&letter) => name.push(']'),
                _ => name.push(letter),
            }
        }
        // The closing bracket is optional.
        name.extend((has_index && self.brackets.len() == 1).then_some(']'));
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
