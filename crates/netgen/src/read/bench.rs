//! The ISCAS `.bench` format and its dialects.

use std::collections::HashMap;

use crate::netlist::{Function, Net, Operator, Place, Port, require_short};
use crate::{InputError, Netlist, TextFile, excerpt, suggest};

const GATES: [&str; 13] = ["AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "BUF", "BUFF", "DFF", "LUT", "VDD", "GND"];

pub(super) fn parse(file: &TextFile) -> Result<Netlist, InputError> {
    let mut reader = Reader { netlist: Netlist::default(), defined: HashMap::new() };
    reader.netlist.files.push(file.hash());
    let mut statements = Vec::new();
    let mut open: Option<(usize, String)> = None;
    for (index, line) in file.text.lines().enumerate() {
        let line = line.split('#').next().unwrap_or_default().trim();
        if line.is_empty() {
            continue;
        }
        // A long list of inputs may be wrapped after a comma or its opening bracket.
        let (number, mut text) = open.take().unwrap_or((index + 1, String::new()));
        text.push_str(line.trim_end_matches([';', '\\']).trim_end());
        if text.ends_with([',', '(']) || line.ends_with('\\') {
            open = Some((number, text));
        } else {
            statements.push((number, text));
        }
    }
    statements.extend(open);
    for (_, text) in &statements {
        reader.note_definitions(text);
    }
    for (line, text) in &statements {
        let place = Place { file: 0, line: *line as u32 };
        reader.statement(text, place).map_err(|error| error.at(&file.path, *line))?;
    }
    Ok(reader.netlist)
}

struct Reader<'a> {
    netlist: Netlist,
    /// The spellings under which each lower-case name is driven.
    defined: HashMap<String, Vec<&'a str>>,
}

impl<'a> Reader<'a> {
    fn note_definitions(&mut self, text: &'a str) {
        let names = match (text.split_once('='), call(text)) {
            (Some((output, _)), _) => vec![output.trim()],
            (None, Some((word, names))) if word.eq_ignore_ascii_case("input") => names,
            _ => Vec::new(),
        };
        for name in names {
            self.defined.entry(name.to_lowercase()).or_default().push(name);
        }
    }

    /// Letter case tells nets apart only where the file drives both spellings.
    fn net(&mut self, name: &str, place: Place) -> Result<Net, InputError> {
        if name.is_empty() || name.contains(|c: char| c.is_whitespace() || "(),=".contains(c)) {
            let message = format!("`{}` is not a net name", excerpt(name));
            return Err(InputError::new(message, "look for a missing or doubled comma"));
        }
        let lower = require_short(name)?.to_lowercase();
        match (self.defined.get(&lower).map(Vec::as_slice), constant(&lower)) {
            (Some([only]), _) => Ok(self.netlist.net(only)),
            // The digits are ordinary net names in the ISCAS files, so a typing slip must not tie one off.
            (None, Some(value)) if lower.len() > 1 => Ok(self.netlist.constant(value, place)),
            _ => Ok(self.netlist.net(name)),
        }
    }

    fn statement(&mut self, text: &str, place: Place) -> Result<(), InputError> {
        if let Some((name, right)) = text.split_once('=') {
            let name = name.trim();
            let output = self.net(name, place)?;
            let function = self.function(right.trim(), output, place)?;
            self.netlist.add_gate(name.to_owned(), function, place);
            return Ok(());
        }
        let (word, names) = call(text).filter(|(_, names)| !names.is_empty()).ok_or_else(|| unreadable(text))?;
        for name in names {
            let port = Port { name: name.to_owned(), net: self.net(name, place)?, place };
            match word.to_lowercase().as_str() {
                "input" => self.netlist.inputs.push(port),
                "output" => self.netlist.outputs.push(port),
                _ => return Err(unreadable(text)),
            }
        }
        Ok(())
    }

    fn function(&mut self, text: &str, output: Net, place: Place) -> Result<Function, InputError> {
        let bare = text.trim_end_matches(['(', ')', ' ']).to_lowercase();
        if let Some(value) = constant(&bare) {
            return Ok(Function::Constant { value, output });
        }
        let (word, names) = call(text).ok_or_else(|| unreadable(text))?;
        let inputs = names.iter().map(|name| self.net(name, place)).collect::<Result<Vec<_>, _>>()?;
        let upper = word.to_uppercase();
        if let Some(table) = upper.strip_prefix("LUT") {
            return look_up_table(table.trim(), inputs, output);
        }
        let kind = upper.trim_end_matches(|c: char| c.is_ascii_digit());
        let one_input = matches!(kind, "NOT" | "INV" | "BUF" | "BUFF" | "DFF");
        if inputs.is_empty() || (one_input && inputs.len() > 1) {
            let wanted = if one_input { "exactly one" } else { "at least one" };
            return Err(InputError::new(
                format!("this {upper} has {} inputs", inputs.len()),
                format!("give it {wanted}"),
            ));
        }
        let (operator, inverted) = match kind {
            "AND" | "BUF" | "BUFF" => (Operator::And, false),
            "NAND" | "NOT" | "INV" => (Operator::And, true),
            "OR" => (Operator::Or, false),
            "NOR" => (Operator::Or, true),
            "XOR" => (Operator::Xor, false),
            "XNOR" | "NXOR" => (Operator::Xor, true),
            "DFF" => return Ok(Function::FlipFlop { data: inputs[0], clock: None, rising: true, output }),
            _ => return Err(InputError::new(format!("unknown gate `{}`", excerpt(word)), suggest(word, GATES))),
        };
        Ok(Function::Logic { operator, inverted, inputs, output })
    }
}

/// ABC's `LUT 0x8 (a, b)`: bit number `a + 2b` of the table is the output.
fn look_up_table(table: &str, inputs: Vec<Net>, output: Net) -> Result<Function, InputError> {
    const MOST_INPUTS: usize = 15;
    let digits: Option<Vec<u32>> =
        table.trim_start_matches("0X").chars().rev().map(|digit| digit.to_digit(16)).collect();
    let digits = digits
        .filter(|digits| {
            inputs.len() <= MOST_INPUTS && (1..=(1_usize << inputs.len()).div_ceil(4)).contains(&digits.len())
        })
        .ok_or_else(|| {
            let hint = format!("write LUT 0x8 (a, b), with a bit for each pattern of up to {MOST_INPUTS} inputs");
            InputError::new(format!("`{}` is not a table of {} inputs", excerpt(table), inputs.len()), hint)
        })?;
    let bits: Vec<bool> = (0..1 << inputs.len())
        .map(|row| digits.get(row / 4).is_some_and(|digit| digit >> (row % 4) & 1 == 1))
        .collect();
    let [low, high] = [false, true].map(|level| cubes(&bits, &inputs, level));
    let level = high.iter().map(Vec::len).sum::<usize>() <= low.iter().map(Vec::len).sum();
    Ok(Function::Cover { cubes: if level { high } else { low }, level, output })
}

/// Cubes that together cover the rows at `level`, each grown as far as it goes.
fn cubes(bits: &[bool], inputs: &[Net], level: bool) -> Vec<Vec<(Net, bool)>> {
    let mut covered = vec![false; bits.len()];
    let mut cubes = Vec::new();
    for start in (0..bits.len()).filter(|&row| bits[row] == level) {
        if covered[start] {
            continue;
        }
        let (mut rows, mut cube) = (vec![start], Vec::new());
        for (pin, &net) in inputs.iter().enumerate() {
            if rows.iter().all(|row| bits[row ^ 1 << pin] == level) {
                rows = rows.iter().flat_map(|&row| [row, row ^ 1 << pin]).collect();
            } else {
                cube.push((net, start >> pin & 1 == 1));
            }
        }
        rows.into_iter().for_each(|row| covered[row] = true);
        cubes.push(cube);
    }
    cubes
}

fn constant(word: &str) -> Option<bool> {
    match word {
        "0" | "gnd" | "vss" | "const0" | "1'b0" => Some(false),
        "1" | "vdd" | "vcc" | "const1" | "1'b1" => Some(true),
        _ => None,
    }
}

/// Splits `WORD(a, b)`.
fn call(text: &str) -> Option<(&str, Vec<&str>)> {
    let (word, rest) = text.split_once('(')?;
    let list = rest.strip_suffix(')')?.trim();
    let names = list.split(',').map(str::trim).filter(|_| !list.is_empty());
    Some((word.trim(), names.collect()))
}

fn unreadable(text: &str) -> InputError {
    InputError::new(
        format!("cannot read `{}`", excerpt(text)),
        "a line is INPUT(a), OUTPUT(y) or y = NAND(a, b); a comment starts with #",
    )
}
