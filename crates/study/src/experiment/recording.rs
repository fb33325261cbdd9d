//! The user's own vectors: `stimulus.vectors` and `stimulus.vcd`.

use tailspice_netgen::{Design, FileHash, InputError, TextFile};
use tailspice_runner::{DumpOptions, Sampling, VectorFile, dumped_vectors};

use super::field::{Field, Section};
use super::quantity::Unit;

pub(super) struct Recording<'a> {
    pub vectors: VectorFile,
    /// Whether the vectors themselves are simulated, and not random ones with their statistics.
    pub replay: bool,
    pub field: Field<'a>,
    /// The file's name.
    pub name: String,
    pub hash: FileHash,
    /// How a dump was read.
    pub options: Option<String>,
}

pub(super) fn read<'a>(stimulus: &Section<'a>, design: &Design) -> Result<Option<Recording<'a>>, InputError> {
    let names: Vec<&str> = design.inputs().collect();
    let open = |field: &Field| TextFile::read(&field.path()?).map_err(|error| field.blame(error));
    let (field, file, vectors, replay, options) = match (stimulus.get("vectors"), stimulus.get("vcd")) {
        (None, None) => return Ok(None),
        (Some(_), Some(field)) => return Err(field.error("there is a file of vectors too", "keep one of the two")),
        (Some(field), None) => {
            let file = open(field)?;
            let vectors = VectorFile::parse(&file, &names, design.flip_flops().len())?;
            (field, file, vectors, true, None)
        }
        (None, Some(field)) => {
            let keys = if field.is_table() {
                field.section(&["file", "use", "scope", "clock", "every", "start"])?
            } else {
                Section::default().with("file", field.clone())
            };
            let file = keys
                .read("file", open)?
                .ok_or_else(|| field.error("the dump is not named", "add file = \"run.vcd\""))?;
            let sampling = match (
                keys.read("clock", Field::text)?,
                keys.read("every", |field| field.quantity(Unit::Second, 1e-15..=1e3))?,
            ) {
                (Some(_), Some(_)) => {
                    return Err(
                        field.error("both `clock` and `every` say when to read the inputs", "keep one of the two")
                    );
                }
                (None, Some(period)) => Sampling::Every(period),
                (clock, None) => clock.or(design.clock().map(str::to_owned)).map_or(Sampling::Changes, Sampling::Clock),
            };
            let start = keys.read("start", |field| field.quantity(Unit::Second, 0.0..=1e6))?.unwrap_or(0.0);
            let options = DumpOptions { scope: keys.read("scope", Field::text)?, sampling, start };
            let replay =
                keys.read("use", |field| field.choice(&[("vectors", true), ("probabilities", false)]))?.unwrap_or(true);
            let vectors = VectorFile::Stream(dumped_vectors(&file, &names, &options)?);
            let when = match &options.sampling {
                Sampling::Clock(clock) => format!("clock {clock}"),
                Sampling::Every(period) => format!("every {period:e} s"),
                Sampling::Changes => "each change".to_owned(),
            };
            let what = if replay { "vectors" } else { "probabilities" };
            (
                field,
                file,
                vectors,
                replay,
                Some(format!(
                    "{what} of {}, by {when}, from {start:e} s",
                    options.scope.as_deref().unwrap_or("any scope")
                )),
            )
        }
    };
    let name = file.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Some(Recording { vectors, replay, field: field.clone(), name, hash: file.hash(), options }))
}
