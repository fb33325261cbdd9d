//! A flat gate netlist, as any of the readers gives it.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::{FileHash, InputError, excerpt};

/// A net's place in [`Netlist::nets`].
pub(crate) type Net = u32;

/// The most bytes in a name, with those of the instances around it. Whatever is built from it holds a copy.
pub(crate) const LONGEST_NAME: usize = 4096;

pub(crate) fn require_short(name: &str) -> Result<&str, InputError> {
    if name.len() > LONGEST_NAME {
        let message = format!("`{}` has more than {LONGEST_NAME} letters", excerpt(name));
        return Err(InputError::new(message, "look for a missing separator, or shorten the name"));
    }
    Ok(name)
}

/// Where something was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    /// A place in [`Netlist::files`].
    pub file: u32,
    pub line: u32,
}

/// A logic function of any number of inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    And,
    Or,
    Xor,
}

/// How a netlist names a cell's pin.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Pin {
    Named(String),
    Position(usize),
}

/// What a gate does.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Function {
    /// With one input this is a buffer or an inverter, whatever the operator.
    Logic {
        operator: Operator,
        inverted: bool,
        inputs: Vec<Net>,
        output: Net,
    },
    Constant {
        value: bool,
        output: Net,
    },
    /// Without a `clock` it takes the circuit's own.
    FlipFlop {
        data: Net,
        clock: Option<Net>,
        rising: bool,
        output: Net,
    },
    /// The output is at `level` exactly when all the nets of some cube are at their levels.
    Cover {
        cubes: Vec<Vec<(Net, bool)>>,
        level: bool,
        output: Net,
    },
    /// An instance of a library's cell.
    Cell {
        cell: String,
        pins: Vec<(Pin, Option<Net>)>,
    },
}

impl Function {
    /// A cover from rows that have a `0`, `1` or `-` for each of `inputs`.
    pub(crate) fn cover<'a>(inputs: Vec<Net>, rows: impl Iterator<Item = &'a str>, level: bool, output: Net) -> Self {
        let cube = |row: &str| {
            inputs
                .iter()
                .zip(row.bytes())
                .filter(|(_, digit)| *digit != b'-')
                .map(|(&net, digit)| (net, digit == b'1'))
                .collect()
        };
        Self::Cover { cubes: rows.map(cube).collect(), level, output }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gate {
    pub name: String,
    pub function: Function,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Port {
    pub name: String,
    pub net: Net,
    pub place: Place,
}

/// Gates between named nets, not yet checked or mapped to cells.
#[derive(Clone, Debug, Default)]
pub struct Netlist {
    pub(crate) files: Vec<FileHash>,
    pub(crate) nets: Vec<String>,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
    /// Ports that may turn out to be inputs, outputs or supplies.
    pub(crate) inouts: Vec<Port>,
    pub(crate) gates: Vec<Gate>,
    /// Nets that are one and the same.
    pub(crate) wires: Vec<(Net, Net)>,
    constants: [Option<Net>; 2],
    by_name: HashMap<String, Net>,
}

impl Netlist {
    /// The files that it was read from.
    pub fn files(&self) -> &[FileHash] {
        &self.files
    }

    /// The library cell of each instance of one.
    pub fn library_cells(&self) -> impl Iterator<Item = &str> {
        self.gates.iter().filter_map(|gate| {
            if let Function::Cell { cell, .. } = &gate.function { Some(cell.as_str()) } else { None }
        })
    }

    /// The net of this name, made on first use.
    pub(crate) fn net(&mut self, name: &str) -> Net {
        if let Some(&net) = self.by_name.get(name) {
            return net;
        }
        let net = self.add_net(name.to_owned());
        self.by_name.insert(name.to_owned(), net);
        net
    }

    pub(crate) fn has_net(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// A new net, whether or not another has this name.
    pub(crate) fn add_net(&mut self, name: String) -> Net {
        self.nets.push(name);
        self.nets.len() as Net - 1
    }

    pub(crate) fn add_gate(&mut self, name: String, function: Function, place: Place) {
        self.gates.push(Gate { name, function, place });
    }

    /// The net that is tied to `value`.
    pub(crate) fn constant(&mut self, value: bool, place: Place) -> Net {
        if let Some(net) = self.constants[usize::from(value)] {
            return net;
        }
        let name = format!("1'b{}", u8::from(value));
        let output = self.add_net(name.clone());
        self.add_gate(name, Function::Constant { value, output }, place);
        *self.constants[usize::from(value)].insert(output)
    }

    pub(crate) fn path(&self, place: Place) -> PathBuf {
        self.files[place.file as usize].path.clone()
    }

    pub(crate) fn error(&self, place: Place, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        InputError::new(message, hint).at(&self.path(place), place.line as usize)
    }
}
