//! The netlist formats.

mod bench;
mod blif;
mod hierarchy;
mod verilog;

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::{InputError, Netlist, TextFile};

/// A Verilog module that is to be a built-in flip-flop, whatever its body says.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct FlipFlopModule {
    /// The module's name.
    pub module: String,
    /// The port on whose rising edge it captures.
    pub clock: String,
    /// The port that it captures.
    pub data: String,
    /// The port that shows the stored bit.
    pub output: String,
}

/// What a netlist's files alone may not make plain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The module or model at the top of the hierarchy.
    pub top: Option<String>,
    /// The library's cells, in lower case. A module of such a name is only a model of the cell.
    pub cells: BTreeSet<String>,
    /// The modules that are flip-flops.
    pub flip_flops: Vec<FlipFlopModule>,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Bench,
    Blif,
    Verilog,
}

impl Netlist {
    /// Reads a netlist from its files, whose extension gives the format.
    pub fn read(paths: &[PathBuf], options: &ReadOptions) -> Result<Self, InputError> {
        let files: Result<Vec<_>, _> = paths.iter().map(|path| TextFile::read(path)).collect();
        Self::parse(&files?, options)
    }

    /// Like [`Netlist::read`], for files that are already in memory.
    pub fn parse(files: &[TextFile], options: &ReadOptions) -> Result<Self, InputError> {
        let formats = files.iter().map(format).collect::<Result<Vec<_>, _>>()?;
        match (formats.as_slice(), formats.windows(2).all(|two| two[0] == two[1])) {
            ([Format::Bench], _) => bench::parse(&files[0]),
            ([Format::Blif, ..], true) => blif::parse(files, options),
            ([Format::Verilog, ..], true) => verilog::parse(files, options),
            _ => Err(InputError::new(
                "these files do not make one netlist",
                "name one .bench file, or BLIF files, or Verilog files",
            )),
        }
    }
}

fn format(file: &TextFile) -> Result<Format, InputError> {
    let name = file.path.to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit('.').next() {
        Some("bench") => Ok(Format::Bench),
        Some("blif" | "eblif") => Ok(Format::Blif),
        Some("v" | "sv" | "vg" | "gv" | "vh" | "vm") => Ok(Format::Verilog),
        _ => Err(InputError::new(
            "cannot tell the netlist's format from its name",
            "the name must end in .bench, .blif or .v, with .gz after it or not",
        )
        .in_file(&file.path)),
    }
}
