//! Wire resistance and capacitance from a Standard Parasitic Exchange Format file (IEEE 1481).

mod bind;
mod read;
mod words;

use std::collections::HashMap;

use crate::netlist::Net;
use crate::{Design, FileHash, InputError, TextFile};

/// Which value of a `min:typ:max` triple is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Triple {
    /// The first.
    Min,
    /// The second.
    #[default]
    Typ,
    /// The third.
    Max,
}

/// How a SPEF file is to be taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct SpefOptions {
    /// Makes each net one capacitor to ground, its coupling included.
    pub lumped: bool,
    /// The value to take of each triple.
    pub values: Triple,
}

/// A net, and one of its wire's nodes.
pub(crate) type Tap = (Net, u32);

/// One net's wire. Its nodes are numbered from 0, which is the driver's.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wire {
    pub nodes: u32,
    pub resistors: Vec<([u32; 2], f64)>,
    /// From a node to ground, or to a node of some net.
    pub capacitors: Vec<(u32, Option<Tap>, f64)>,
    /// The node of the primary output, if it is one.
    pub port: u32,
}

/// A SPEF file's wires, matched to the nets and pins of a design.
#[derive(Clone, Debug)]
pub struct Parasitics {
    /// For each of the design's nets.
    pub(crate) wires: Vec<Option<Wire>>,
    /// The node of its net that an instance's input pin is on, by the places of the two.
    pub(crate) pins: HashMap<(u32, u32), u32>,
    mismatches: Vec<String>,
    file: FileHash,
}

impl Parasitics {
    /// Reads `file` and matches it to `design`. It fails if no net matches.
    pub fn new(file: &TextFile, design: &Design, options: SpefOptions) -> Result<Self, InputError> {
        let nets = read::parse(file, options.values)?;
        let (wires, pins, mismatches) = bind::bind(&nets, design, options.lumped);
        if wires.iter().all(Option::is_none) {
            return Err(InputError::new(
                "none of this file's nets is in the netlist",
                "check that both come from the same run of the same design",
            )
            .in_file(&file.path));
        }
        Ok(Self { wires, pins, mismatches, file: file.hash() })
    }

    /// In words, each way in which the file and the netlist differ.
    pub fn mismatches(&self) -> &[String] {
        &self.mismatches
    }

    /// The file that it was read from.
    pub fn file(&self) -> &FileHash {
        &self.file
    }
}
