//! `samples.csv`.

use std::io::{self, Write};

use tailspice_study::Results;

pub(crate) fn write_samples(results: &Results, out: impl Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    let names = results.columns().iter().map(|name| as_text(name));
    table.write_record(["corner", "index", "status"].map(str::to_owned).into_iter().chain(names))?;
    for row in results.samples() {
        let values = (0..results.columns().len()).map(|column| {
            row.values.get(column).filter(|value| !value.is_nan()).map_or(String::new(), |value| format!("{value:e}"))
        });
        table.write_record(
            [as_text(row.corner), row.index.to_string(), row.status.to_owned()].into_iter().chain(values),
        )?;
    }
    table.flush()
}

/// A spreadsheet takes a cell that starts with one of these for a formula, quoted or not.
fn as_text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.to_owned() }
}
