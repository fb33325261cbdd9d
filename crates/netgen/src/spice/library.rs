//! Reads a library cell's transistors, and tells its supplies, inputs and outputs apart.

use std::collections::HashMap;

use super::arithmetic::{Parameters, evaluate, split_assignments};
use super::models::Definition;
use super::statements::Statement;
use crate::cell::{Schematic, intern};
use crate::{Capacitor, Diode, InputError, Node, Polarity, Resistor, Technology, Transistor, excerpt, suggest};

const DEEPEST: usize = 32;
const MOST_ELEMENTS: usize = 20_000;
const SIZES: [&str; 14] = ["w", "l", "ad", "as", "pd", "ps", "nrd", "nrs", "m", "nf", "sa", "sb", "sd", "mult"];
const SUPPLY_NAMES: [&str; 10] = ["vdd", "vcc", "vpwr", "vpb", "vnw", "vbp", "kapwr", "vddd", "dvdd", "vp"];
const GROUND_NAMES: [&str; 10] = ["vss", "gnd", "vgnd", "vnb", "vpw", "vbn", "0", "vssd", "dvss", "vsub"];
/// A resistor that a layout tool left without a value is a piece of wire.
const WIRE_OHMS: f64 = 1.0;

/// What a subcircuit's pin turns out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A supply or a well, at this level.
    Rail(bool),
    Input(usize),
    Output(usize),
    /// No transistor is connected to it.
    Unused,
}

/// A library's cell, with its pins in the subcircuit's order. A filler or tap cell has no outputs.
pub(crate) struct LibraryCell {
    pub pins: Vec<(String, Role)>,
    pub schematic: Schematic,
}

impl Technology {
    /// The level of a supply or well pin, by its name.
    pub(crate) fn rail(&self, name: &str) -> Option<bool> {
        let name = name.trim_end_matches('!');
        let is_among = |own: &[String], usual: &[&str]| {
            own.iter()
                .map(String::as_str)
                .chain(usual.iter().copied())
                .any(|known| known.trim_end_matches('!').eq_ignore_ascii_case(name))
        };
        [
            (true, is_among(&self.supply_pins, &[])),
            (false, is_among(&self.ground_pins, &[])),
            (true, is_among(&[], &SUPPLY_NAMES)),
            (false, is_among(&[], &GROUND_NAMES)),
        ]
        .into_iter()
        .find_map(|(level, is_it)| is_it.then_some(level))
    }

    /// The library's cell of this name, if it has one.
    pub(crate) fn library_cell(&self, name: &str) -> Result<Option<LibraryCell>, InputError> {
        let Some(definition) = self.models.cell(name) else { return Ok(None) };
        let header = &definition.statements[0];
        let (words, _) = split_assignments(&header.text);
        let mut reader = Reader {
            technology: self,
            cell: Schematic { name: words[1].clone(), ..Schematic::default() },
            elements: 0,
        };
        let pins: Vec<Node> = words[2..].iter().map(|pin| reader.rail_or_new(pin)).collect();
        reader.subcircuit(
            definition,
            &pins,
            &Parameters::new(&definition.assignments(), &[], Some(self.models.constants())),
            0,
        )?;
        let cell = reader.cell;
        if let Some(stray) = cell
            .transistors
            .iter()
            .find(|transistor| transistor.bulk.index() >= Schematic::FIRST_PIN && pins.contains(&transistor.bulk))
        {
            let pin = &words[2 + pins.iter().position(|pin| *pin == stray.bulk).unwrap_or(0)];
            let message =
                format!("pin `{pin}` of cell `{}` looks like a supply, but has none of the usual names", words[1]);
            return Err(self.models.error(
                header,
                &message,
                "list such pins under technology.supply_pins and technology.ground_pins",
            ));
        }
        let found = arrange(cell, words[2..].iter().cloned().zip(pins).collect());
        // An antenna cell drives nothing and is left out, so it needs no card.
        let mut needed = found.schematic.diodes.iter().filter(|_| !found.schematic.outputs.is_empty());
        if let Some(diode) = needed.find(|diode| self.models.diode_card(&diode.model).is_none()) {
            let message =
                format!("cell `{}` has a diode `{}`, and the model files have no card for it", words[1], diode.model);
            return Err(self.models.error(header, &message, "add its file to technology.models"));
        }
        Ok(Some(found))
    }

    /// The library's smallest plain inverter.
    pub(crate) fn library_inverter(&self) -> Option<Schematic> {
        let is_element = |statement: &&Statement| statement.text.starts_with(['m', 'M', 'x', 'X']);
        let small =
            self.models.cells().filter(|definition| definition.statements.iter().filter(is_element).count() == 2);
        let cells = small
            .filter_map(|definition| self.library_cell(&definition.name).ok().flatten())
            .map(|cell| cell.schematic);
        let inverters = cells.filter(|cell| {
            let joins = |t: &Transistor| t.gate == cell.input(0) && [t.drain, t.source].contains(&cell.output(0));
            let has = |polarity: Polarity| cell.devices.iter().any(|device| device.polarity == polarity);
            (cell.inputs.len(), cell.outputs.len()) == (1, 1)
                && cell.transistors.iter().all(joins)
                && has(Polarity::N)
                && has(Polarity::P)
        });
        let width = |cell: &Schematic| {
            cell.devices
                .iter()
                .map(|device| device.size("w").unwrap_or(0.0) * device.size("m").unwrap_or(1.0))
                .sum::<f64>()
        };
        inverters.min_by(|a, b| width(a).total_cmp(&width(b)))
    }
}

/// Collects a subcircuit's elements. Its pins are inner nodes until [`arrange`] sorts them out.
struct Reader<'a> {
    technology: &'a Technology,
    cell: Schematic,
    elements: usize,
}

impl Reader<'_> {
    fn rail_or_new(&mut self, name: &str) -> Node {
        self.technology
            .rail(name)
            .map_or_else(|| self.cell.add_node(), |level| if level { Node::SUPPLY } else { Node::GROUND })
    }

    fn count(&mut self, depth: usize) -> Result<(), InputError> {
        self.elements += 1;
        if depth > DEEPEST || self.elements > MOST_ELEMENTS {
            let message = format!("it contains itself, or more than {MOST_ELEMENTS} elements");
            return Err(InputError::new(message, "a cell is one gate or flip-flop"));
        }
        Ok(())
    }

    fn subcircuit(
        &mut self,
        definition: &Definition,
        outside: &[Node],
        parameters: &Parameters,
        depth: usize,
    ) -> Result<(), InputError> {
        let models = &self.technology.models;
        let (header, _) = split_assignments(&definition.statements[0].text);
        let mut nodes: HashMap<String, Node> =
            header[2..].iter().map(|pin| pin.to_lowercase()).zip(outside.iter().copied()).collect();
        let is_element = |statement: &&Statement| !statement.text.starts_with('.') || statement.starts_with(".if");
        let is_inner = |statement: &&Statement| statement.word(0) == ".subckt";
        for statement in definition.statements[1..].iter().filter(|line| is_element(line) || is_inner(line)) {
            let blame = |error: InputError| {
                models.error(statement, &format!("in cell `{}`: {}", header[1], error.message), &error.hint)
            };
            self.count(depth).map_err(blame)?;
            if statement.text.starts_with('.') {
                let message = format!("`{}` is not supported here", statement.word(0));
                return Err(blame(InputError::new(message, "write each cell as a plain .subckt of its own")));
            }
            let (words, pairs) = split_assignments(&statement.text);
            let letter = statement.word(0).chars().next().unwrap_or(' ');
            let terminals = match letter {
                'm' => 4,
                'x' => words.len().saturating_sub(2),
                _ => 2,
            };
            let names = words.get(1..=terminals).ok_or_else(|| {
                blame(InputError::new("this element has too few nodes", "check that the line is whole"))
            })?;
            let ends: Vec<Node> = names
                .iter()
                .map(|name| *nodes.entry(name.to_lowercase()).or_insert_with(|| self.rail_or_new(name)))
                .collect();
            let last = words.get(terminals + 1).map_or(String::new(), |word| word.to_lowercase());
            match models.cell(&last).filter(|_| letter == 'x') {
                Some(inner) if split_assignments(&inner.statements[0].text).0.len() != ends.len() + 2 => {
                    return Err(blame(InputError::new(
                        format!("`{last}` does not have {} pins", ends.len()),
                        "check the instance against its .subckt line",
                    )));
                }
                Some(inner) => {
                    let (parameters, copies) = instance(inner, &pairs, parameters).map_err(blame)?;
                    for _ in 0..copies {
                        self.count(depth).map_err(blame)?;
                        self.subcircuit(inner, &ends, &parameters, depth + 1)?;
                    }
                }
                None => self.element(letter, &ends, &last, &pairs, parameters).map_err(blame)?,
            }
        }
        Ok(())
    }

    /// `last` is the word after the nodes: a model or a value.
    fn element(
        &mut self,
        letter: char,
        ends: &[Node],
        last: &str,
        pairs: &[(String, String)],
        parameters: &Parameters,
    ) -> Result<(), InputError> {
        let number = |text: &str| number(text, parameters);
        let copies = || pairs.iter().find(|(name, _)| name == "m").map_or(Ok(1.0), |(_, text)| number(text));
        let value = || pairs.iter().find(|(name, _)| *name == letter.to_string()).map_or(last, |(_, text)| text);
        match (letter, ends) {
            ('m' | 'x', &[drain, gate, source, bulk]) => {
                let sizes = pairs
                    .iter()
                    .filter(|(name, _)| SIZES.contains(&name.as_str()))
                    .map(|(name, text)| Ok((name.clone(), number(text)?)));
                let device = self
                    .technology
                    .sized(self.technology.models.device(last)?, sizes.collect::<Result<_, InputError>>()?)?;
                let device = intern(&mut self.cell.devices, &device);
                self.cell.transistors.push(Transistor { drain, gate, source, bulk, device });
            }
            ('r', &[a, b]) => {
                let is_expression = value().starts_with(['{', '\'']);
                let ohms = if is_expression { number(value())? } else { number(value()).unwrap_or(WIRE_OHMS) };
                self.cell.resistors.push(Resistor { ends: [a, b], ohms: finite(ohms / copies()?)?.max(WIRE_OHMS) })
            }
            ('x', &[a, b, ..]) if last == "short" || last.contains("res_generic") => {
                self.cell.resistors.push(Resistor { ends: [a, b], ohms: WIRE_OHMS })
            }
            ('c', &[a, b]) => self.cell.capacitors.extend(
                Some(Capacitor { ends: [a, b], farads: finite(number(value())? * copies()?)? })
                    .filter(|added| added.farads > 0.0 && a != b),
            ),
            ('d' | 'x', &[anode, cathode, ..]) if letter == 'd' || last.contains("diode") => {
                let sizes = pairs.iter().filter(|(name, _)| ["area", "pj", "m", "w", "l"].contains(&name.as_str()));
                let parameters =
                    sizes.map(|(name, text)| Ok((name.clone(), number(text)?))).collect::<Result<_, InputError>>()?;
                self.cell.diodes.push(Diode { ends: [anode, cathode], model: last.to_owned(), parameters });
            }
            ('x', _) => {
                return Err(InputError::new(
                    format!("there is no subcircuit `{last}`"),
                    suggest(last, self.technology.models.cells().map(|cell| cell.name.as_str())),
                ));
            }
            _ => {
                return Err(InputError::new(
                    format!("an element of type {} is not supported", letter.to_ascii_uppercase()),
                    "a cell may hold transistors, resistors, capacitors and diodes",
                ));
            }
        }
        Ok(())
    }
}

fn number(text: &str, parameters: &Parameters) -> Result<f64, InputError> {
    let hint = "use numbers, parameters and + - * /";
    evaluate(text, parameters).ok_or_else(|| InputError::new(format!("cannot work out `{}`", excerpt(text)), hint))
}

fn finite(value: f64) -> Result<f64, InputError> {
    Some(value)
        .filter(|value| value.is_finite())
        .ok_or_else(|| InputError::new("its value is infinite", "check its `m`"))
}

/// The parameters of an instance of `inner`, and how many of it stand in parallel.
fn instance<'a>(
    inner: &Definition,
    pairs: &[(String, String)],
    outer: &'a Parameters,
) -> Result<(Parameters<'a>, usize), InputError> {
    let assignments = inner.assignments();
    let heeded = pairs.iter().filter(|(name, _)| name == "m" || assignments.iter().any(|(own, _)| own == name));
    let given = heeded.map(|(name, text)| Ok((name.clone(), number(text, outer)?))).collect::<Result<Vec<_>, _>>()?;
    let parameters = Parameters::new(&assignments, &given, Some(outer));
    // A subcircuit that has a parameter `m` applies it itself.
    match given.iter().find(|(name, _)| name == "m").filter(|_| !parameters.defines("m")) {
        None => Ok((parameters, 1)),
        Some(&(_, copies)) if copies >= 1.0 && copies.fract() == 0.0 => Ok((parameters, copies as usize)),
        Some((_, copies)) => {
            Err(InputError::new(format!("there cannot be {copies} instances"), "give `m` a whole number"))
        }
    }
}

/// A pin is an output if channels join it to a rail. Transmission gates count only if no pin is one without them,
/// since an input may feed one.
fn drives(cell: &Schematic, pins: &[Node], through_pass_gates: bool) -> Vec<bool> {
    let polarity = |t: &Transistor| cell.devices[t.device as usize].polarity;
    let ends = |t: &Transistor| [t.drain.min(t.source), t.drain.max(t.source)];
    let is_pass_gate =
        |t: &Transistor| cell.transistors.iter().any(|other| ends(other) == ends(t) && polarity(other) != polarity(t));
    let channels = cell.transistors.iter().filter(|t| through_pass_gates || !is_pass_gate(t));
    let paths: Vec<[Node; 2]> = channels.map(ends).chain(cell.resistors.iter().map(|resistor| resistor.ends)).collect();
    let mut reached: Vec<bool> = (0..cell.nodes()).map(|node| node < Schematic::FIRST_PIN).collect();
    while let Some(&[a, b]) = paths.iter().find(|[a, b]| {
        reached[a.index()] != reached[b.index()] && !pins.contains(if reached[a.index()] { a } else { b })
    }) {
        (reached[a.index()], reached[b.index()]) = (true, true);
    }
    pins.iter().map(|pin| reached[pin.index()]).collect()
}

/// Renumbers the nodes as a [`Schematic`] has them: rails, inputs, outputs, the rest.
fn arrange(mut cell: Schematic, pins: Vec<(String, Node)>) -> LibraryCell {
    let signals: Vec<Node> =
        pins.iter().map(|(_, node)| *node).filter(|node| node.index() >= Schematic::FIRST_PIN).collect();
    let mut is_output = drives(&cell, &signals, false);
    if !is_output.contains(&true) {
        is_output = drives(&cell, &signals, true);
    }
    let is_used = |node: Node| {
        cell.transistors.iter().any(|t| [t.drain, t.gate, t.source].contains(&node))
            || cell.resistors.iter().any(|r| r.ends.contains(&node))
            || cell.diodes.iter().any(|d| d.ends.contains(&node))
    };
    let outputs: Vec<Node> =
        signals.iter().zip(&is_output).filter(|(_, is_output)| **is_output).map(|(node, _)| *node).collect();
    let inputs: Vec<Node> = signals.iter().copied().filter(|node| !outputs.contains(node) && is_used(*node)).collect();
    let inner: Vec<Node> = (Schematic::FIRST_PIN..cell.nodes())
        .map(|node| Node(node as u32))
        .filter(|node| !signals.contains(node) && is_used(*node))
        .collect();
    // What only a capacitor touches is as good as ground.
    let mut renumbered: Vec<Node> = (0..cell.nodes())
        .map(|node| if node < Schematic::FIRST_PIN { Node(node as u32) } else { Node::GROUND })
        .collect();
    for (place, node) in inputs.iter().chain(&outputs).chain(&inner).enumerate() {
        renumbered[node.index()] = Node((Schematic::FIRST_PIN + place) as u32);
    }
    cell.renumber(|node| renumbered[node.index()]);
    let names = |nodes: &[Node]| {
        nodes
            .iter()
            .filter_map(|node| pins.iter().find(|(_, known)| known == node))
            .map(|(name, _)| name.clone())
            .collect()
    };
    (cell.inputs, cell.outputs, cell.inner) = (names(&inputs), names(&outputs), inner.len());
    let place = |nodes: &[Node], node: Node| nodes.iter().position(|known| *known == node);
    let role = |node: Node| match node {
        Node::GROUND | Node::SUPPLY => Role::Rail(node == Node::SUPPLY),
        _ => place(&inputs, node).map(Role::Input).or(place(&outputs, node).map(Role::Output)).unwrap_or(Role::Unused),
    };
    LibraryCell { pins: pins.iter().map(|(name, node)| (name.clone(), role(*node))).collect(), schematic: cell }
}
