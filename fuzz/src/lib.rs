//! What the fuzz targets share.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use tailspice_netgen::{Circuit, Design, InputError, ModelFile, Netlist, ReadOptions, Technology, TextFile, Wiring};

/// The preset, with the tests' cell library.
pub static TECHNOLOGY: LazyLock<Technology> =
    LazyLock::new(|| with_cells(&checkout("tests/library/cells.spice")).unwrap());

/// A file of the checkout.
pub fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The preset, with the cells and cards in the file at `path`.
pub fn with_cells(path: &Path) -> Result<Technology, InputError> {
    let mut technology = Technology::preset("45nm")?;
    technology.models = technology.models.with_files(&[ModelFile { path: path.to_owned(), section: None }])?;
    technology.follow_library();
    Ok(technology)
}

/// This process's own folder, under the one that `scripts/fuzz` removes.
pub fn folder() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::temp_dir().join(format!("tailspice-fuzz-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        folder
    });
    &FOLDER
}

/// Saves the parts of `data` between form feeds under `names`, so that files can include each other.
pub fn save<const N: usize>(data: &[u8], names: [&str; N]) -> [PathBuf; N] {
    let mut parts = data.splitn(N, |&byte| byte == b'\x0c');
    names.map(|name| {
        let path = folder().join(name);
        fs::write(&path, parts.next().unwrap_or_default()).unwrap();
        path
    })
}

/// `data` as the text of a file called `name`.
pub fn text(name: &str, data: &[u8]) -> TextFile {
    TextFile::new(folder().join(name), String::from_utf8_lossy(data))
}

/// The value, or else a refusal that a user could act on.
pub fn accepted<T>(result: Result<T, InputError>) -> Option<T> {
    let check = |error: &InputError| {
        assert!(!error.message.is_empty() && !error.hint.is_empty() && error.line != Some(0), "{error}");
    };
    result.inspect_err(check).ok()
}

/// The netlist in `file`, built from the cells of `technology`.
pub fn design(file: TextFile, technology: &Technology) -> Result<Design, InputError> {
    let mut options = ReadOptions::default();
    options.cells = technology.models.cell_names();
    Design::new(&Netlist::parse(&[file], &options)?, technology, None)
}

/// Takes an accepted design through a clock cycle and to a deck.
pub fn exercise(design: Design, technology: &Technology, wiring: &Wiring) {
    let (inputs, state) = (design.inputs().len(), vec![false; design.flip_flops().len()]);
    let logic = design.cycle(&design.settle(&vec![false; inputs], &state), &vec![true; inputs]);
    assert_eq!(design.output_levels(&logic).len(), design.outputs().len());
    let circuit = Circuit::new(Arc::new(design), technology, wiring);
    let network = circuit.network();
    assert!(network.capacitors.iter().all(|capacitor| capacitor.farads.is_finite() && capacitor.farads >= 0.0));
    assert!(network.resistors.iter().all(|resistor| resistor.ohms.is_finite() && resistor.ohms > 0.0));
    network.elements(technology, "");
}

/// Reads a netlist, and uses it if it is accepted.
pub fn netlist(file: TextFile) {
    if let Some(design) = accepted(design(file, &TECHNOLOGY)) {
        exercise(design, &TECHNOLOGY, &Wiring::default());
    }
}
