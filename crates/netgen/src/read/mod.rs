//! The netlist formats.

mod bench;

use std::path::PathBuf;

use crate::{InputError, Netlist, TextFile};

/// What a netlist's files alone may not make plain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The module or model at the top of the hierarchy.
    pub top: Option<String>,
}

impl Netlist {
    /// Reads a netlist from its files, whose extension gives the format.
    pub fn read(paths: &[PathBuf], options: &ReadOptions) -> Result<Self, InputError> {
        let files: Result<Vec<_>, _> = paths.iter().map(|path| TextFile::read(path)).collect();
        Self::parse(&files?, options)
    }

    /// Like [`Netlist::read`], for files that are already in memory.
    pub fn parse(files: &[TextFile], _options: &ReadOptions) -> Result<Self, InputError> {
        let [file] = files else {
            return Err(InputError::new("a netlist is one file", "name exactly one"));
        };
        let name = file.path.to_string_lossy().to_lowercase();
        match name.trim_end_matches(".gz").rsplit('.').next() {
            Some("bench") => bench::parse(file),
            _ => Err(InputError::new("cannot tell the netlist's format from its name", "the name must end in .bench")
                .in_file(&file.path)),
        }
    }
}
