//! A flat gate netlist, as any of the readers gives it.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::{FileHash, InputError};

/// A net's place in [`Netlist::nets`].
pub(crate) type Net = u32;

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
    /// Captures on a rising edge. Without a `clock` it takes the circuit's own.
    FlipFlop {
        data: Net,
        clock: Option<Net>,
        output: Net,
    },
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
    pub(crate) gates: Vec<Gate>,
    by_name: HashMap<String, Net>,
}

impl Netlist {
    /// The files that it was read from.
    pub fn files(&self) -> &[FileHash] {
        &self.files
    }

    /// The net of this name, made on first use.
    pub(crate) fn net(&mut self, name: &str) -> Net {
        if let Some(&net) = self.by_name.get(name) {
            return net;
        }
        let net = self.nets.len() as Net;
        self.nets.push(name.to_owned());
        self.by_name.insert(name.to_owned(), net);
        net
    }

    pub(crate) fn path(&self, place: Place) -> PathBuf {
        self.files[place.file as usize].path.clone()
    }

    pub(crate) fn error(&self, place: Place, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        InputError::new(message, hint).at(&self.path(place), place.line as usize)
    }
}
