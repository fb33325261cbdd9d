//! The estimators on anyone's numbers.

mod cell;
mod layout;
mod rows;
mod table;

use std::io::Read;
use std::path::Path;

use tailspice_evt::Settings;
use tailspice_netgen::InputError;

use crate::summary::Entry;

/// Estimates from one column of a table of numbers, as a spreadsheet or a simulator saves it.
/// `name` is what errors call the input.
pub fn fit(input: impl Read, name: &Path, column: Option<&str>, settings: &Settings) -> Result<Entry, InputError> {
    settings
        .validate()
        .map_err(|error| InputError::new(error.to_string(), "write it as a fraction, such as 1e-6 or 0.95"))?;
    let column = table::read_column(input, name, column).map_err(|error| error.in_file(name))?;
    let mut entry = Entry::default();
    (entry.measure, entry.unit, entry.tail) = (column.name, column.unit, settings.tail);
    (entry.corner, entry.engine) = ("nominal".to_owned(), "file".to_owned());
    (entry.samples, entry.failed) = (column.values.len() + column.missing, column.missing);
    let described = entry.describe_sample(&column.values, settings, None);
    described.map_err(|error| InputError::new(error.to_string(), "check the column").in_file(name))?;
    Ok(entry)
}
