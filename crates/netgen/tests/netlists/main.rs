//! The readers, the logic and the expansion, against truth tables and other tools.

mod bench;
mod blif;
mod cells;
#[path = "../../../../tests/data.rs"]
mod data;
mod encodings;
mod other_tools;
mod spef;
mod verilog;

use std::path::{Path, PathBuf};

use tailspice_netgen::{Design, InputError, ModelFile, Netlist, ReadOptions, Technology, TextFile};

use self::data::data;

fn preset() -> Technology {
    Technology::preset("45nm").unwrap()
}

fn build_in(technology: &Technology, files: &[TextFile]) -> Result<Design, InputError> {
    let mut options = ReadOptions::default();
    options.cells = technology.models.cell_names();
    Design::new(&Netlist::parse(files, &options)?, technology, None)
}

fn build(name: &str, text: &str) -> Result<Design, InputError> {
    build_in(&preset(), &[TextFile::new(name, text)])
}

/// The preset, with a library of cells.
fn with_library(files: &[PathBuf], scale: f64) -> Technology {
    let mut technology = preset();
    let files: Vec<ModelFile> = files.iter().map(|path| ModelFile { path: path.clone(), section: None }).collect();
    technology.models = technology.models.with_files(&files).unwrap();
    technology.scale = scale;
    technology.follow_library();
    technology
}

fn own_library() -> Technology {
    with_library(&[Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/library/cells.spice")], 1.0)
}

/// Checks every input pattern against `expected`.
#[track_caller]
fn assert_function<const N: usize>(design: &Design, expected: impl Fn([bool; N]) -> Vec<bool>) {
    for pattern in 0..1 << N {
        let inputs: [bool; N] = std::array::from_fn(|bit| pattern >> bit & 1 == 1);
        assert_eq!(design.output_levels(&design.settle(&inputs, &[])), expected(inputs), "inputs {inputs:?}");
    }
}

#[track_caller]
fn assert_refused<T>(result: Result<T, InputError>, line: usize, words: &str) {
    let Err(error) = result else { panic!("accepted, but expected: {words}") };
    assert!(error.to_string().contains(words), "{error}");
    assert_eq!(error.line.unwrap_or(0), line, "{error}");
    assert!(error.file.is_some() && !error.hint.is_empty(), "{error}");
}

fn files_in(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.to_string_lossy().ends_with(ending));
    paths.sort();
    assert!(!paths.is_empty(), "no {ending} in {}", folder.display());
    paths
}
