//! Reads one column of a table as a stream.

use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use tailspice_netgen::{InputError, excerpt, marked_encoding, unpacked};

use super::cell::{Cell, read_cell};
use super::layout::Layout;
use super::rows::{Lines, Rows, decode, unreadable};

/// The layout is judged from this much of the start.
const HEAD_BYTES: u64 = 1 << 20;
const MOST_ROWS: usize = 200_000_000;

pub(super) struct Column {
    pub name: String,
    pub unit: String,
    pub values: Vec<f64>,
    /// Rows in which the measurement failed.
    pub missing: usize,
}

/// The start of `input`, and a reader of all of it.
fn peek<'a>(mut input: impl Read + 'a) -> Result<(Vec<u8>, impl Read + 'a), InputError> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    Ok((head.clone(), Cursor::new(head).chain(input)))
}

pub(super) fn read_column(input: impl Read, path: &Path, wanted: Option<&str>) -> Result<Column, InputError> {
    let (start, input) = peek(unpacked(BufReader::new(input)).map_err(unreadable)?)?;
    let decoded = DecodeReaderBytesBuilder::new().encoding(marked_encoding(&start)).strip_bom(true).build(input);
    let (head, input) = peek(Lines::new(decoded))?;
    if head.contains(&0) {
        return Err(unreadable("this is not a text file"));
    }
    let layout = Layout::of(&head).map_err(|error| error.in_file(path))?;
    let place = layout.choose(wanted)?;
    let (name, scale, unit) = split_unit(layout.names.get(place).map_or("value", String::as_str));
    let mut column = Column { name, unit, values: Vec::new(), missing: 0 };
    let mut rows = Rows::new(input, layout.delimiter);
    while let Some(line) = rows.next()? {
        if line < layout.first_line {
            continue;
        }
        let fail = |message: String, hint: &str| InputError::new(message, hint).at(path, line as usize);
        if rows.has_swallowed(layout.delimiter, layout.numeric.len()) {
            let message = "a quote that opens in the lines up to this one has taken in whole rows".to_owned();
            return Err(fail(message, "close it, or remove it"));
        }
        let text = rows.fields().nth(place).map(decode);
        let width = rows.width();
        match text.as_deref().map(|text| (text, read_cell(text, layout.decimal_comma))) {
            // A simulator may repeat its header on every page.
            Some((text, Cell::Text)) if layout.names.get(place).is_some_and(|name| name == text.trim()) => {}
            _ if width > layout.numeric.len() || (layout.delimiter == b' ' && width < layout.numeric.len()) => {
                return Err(fail(
                    format!("this row has {width} cells, and the others {}", layout.numeric.len()),
                    "look for a decimal comma, or a cell too many or too few",
                ));
            }
            Some((_, Cell::Number(value, None))) => {
                column.values.push(if scale == 1.0 { value } else { value * scale })
            }
            Some((_, Cell::Number(value, Some(unit)))) if column.unit.is_empty() || column.unit == unit => {
                unit.clone_into(&mut column.unit);
                column.values.push(value);
            }
            Some((_, Cell::Missing)) | None => column.missing += 1,
            Some((text, _)) => {
                return Err(fail(
                    format!("`{}` is not a finite number in the column's unit", excerpt(text)),
                    "write numbers as 0.0015, 1.5e-3 or 1.5m; mark a failed run as `failed`",
                ));
            }
        }
        if column.values.len() > MOST_ROWS {
            return Err(fail(format!("the table has more than {MOST_ROWS} rows"), "fit a part of it"));
        }
    }
    Ok(column)
}

/// Splits `current (mA)` into a name, a factor and a unit.
pub(super) fn split_unit(heading: &str) -> (String, f64, String) {
    let bracketed =
        heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(" (").or_else(|| rest.rsplit_once(" [")));
    match bracketed.map(|(name, unit)| (name, read_cell(&format!("1{unit}"), false))) {
        Some((name, Cell::Number(scale, Some(unit)))) => (name.to_owned(), scale, unit.to_owned()),
        _ => (heading.to_owned(), 1.0, String::new()),
    }
}
