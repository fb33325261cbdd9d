//! Works out a table's delimiter, header and columns from its first rows.

use tailspice_netgen::{InputError, excerpt, suggest};

use super::cell::{Cell, read_cell};
use super::rows::{Rows, decode};
use super::table::split_unit;

const HEAD_ROWS: usize = 200;
/// Columns that number the rows or say how they went, and are never the one meant.
const BOOKKEEPING: [&str; 10] = ["index", "run", "step", "sample", "iteration", "#", "no", "id", "alter#", ""];

pub(super) struct Layout {
    pub delimiter: u8,
    pub decimal_comma: bool,
    /// The line on which the numbers start, from 1.
    pub first_line: u64,
    /// The header's cells, if there is a header.
    pub names: Vec<String>,
    /// Whether each column holds numbers.
    pub numeric: Vec<bool>,
}

type Row = (u64, Vec<String>);

impl Layout {
    pub(super) fn of(head: &[u8]) -> Result<Self, InputError> {
        let mut best: Option<(usize, Self, Vec<Row>)> = None;
        // The reading that finds the most numbers wins; of equal ones, the first.
        for delimiter in [b';', b'\t', b',', b'|', b' '] {
            let rows = first_rows(head, delimiter)?;
            let Some((score, layout)) = Self::with(&rows, delimiter) else { continue };
            if best.as_ref().is_none_or(|(known, ..)| score > *known) {
                best = Some((score, layout, rows));
            }
        }
        let (_, layout, rows) = best
            .ok_or_else(|| InputError::new("the file holds no numbers", "give a CSV file with a column of numbers"))?;
        layout.refuse_ambiguous_commas(&rows)?;
        Ok(layout)
    }

    /// The layout of `rows`, and how many of their cells are numbers in it.
    fn with(rows: &[Row], delimiter: u8) -> Option<(usize, Self)> {
        let decimal_comma = delimiter != b','
            || rows
                .iter()
                .flat_map(|(_, cells)| cells)
                .any(|cell| cell.contains(',') && matches!(read_cell(cell, true), Cell::Number(..)));
        let is_number = |cell: &String| matches!(read_cell(cell, decimal_comma), Cell::Number(..));
        let late = &rows[rows.len() / 2..];
        let width = late.iter().map(|(_, cells)| cells.len()).max()?;
        let holds_numbers = |place: usize| late.iter().any(|(_, cells)| cells.get(place).is_some_and(is_number));
        let numeric: Vec<bool> = (0..width).map(holds_numbers).collect();
        // A bad cell in the first row of numbers must not make that row a header.
        let is_data = |cells: &[String]| {
            let counted = || cells.iter().zip(&numeric).filter(|(_, numeric)| **numeric).map(|(cell, _)| cell);
            let is_botched =
                |cell: &String| cell.parse::<f64>().is_ok() || (cell.starts_with('#') && cell.ends_with(['!', '?']));
            let texts =
                counted().filter(|cell| read_cell(cell, decimal_comma) == Cell::Text && !is_botched(cell)).count();
            let numbers = counted().filter(|cell| is_number(cell) || is_botched(cell)).count();
            numbers >= texts && (numbers > 0 || width == 1)
        };
        let first = rows.iter().position(|(_, cells)| is_data(cells))?;
        // The header is the last row above the numbers, unless that gives only units.
        let above = &rows[..first];
        let is_unit = |cell: &String| {
            cell.is_empty()
                || matches!(
                    read_cell(&format!("1{}", cell.trim_matches(['(', ')', '[', ']'])), false),
                    Cell::Number(_, Some(_))
                )
        };
        let (names, units) = match above {
            [.., (_, names), (_, units)] if units.iter().all(is_unit) => (names.clone(), units.as_slice()),
            [.., (_, names)] => (names.clone(), &[][..]),
            [] => (Vec::new(), &[][..]),
        };
        let with_unit = |(place, name): (usize, String)| match units.get(place).filter(|unit| !unit.is_empty()) {
            Some(unit) => format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']'])),
            None => name,
        };
        let names: Vec<String> = names.into_iter().enumerate().map(with_unit).collect();
        let numbers = rows[first..].iter().flat_map(|(_, cells)| cells).filter(|cell| is_number(cell)).count();
        // Splitting "1,5" or "1.5 mA" in two finds numbers too, but more cells than the header has.
        let fits_header = names.is_empty() || names.len() >= width;
        let splits_units = delimiter == b' '
            && late.iter().any(|(_, cells)| cells.iter().any(|cell| !is_number(cell) && is_unit(cell)));
        let splits_others =
            delimiter == b',' && late.iter().flat_map(|(_, cells)| cells).any(|cell| cell.contains([';', '\t']));
        let score =
            if fits_header && !splits_units && !splits_others { HEAD_ROWS + numbers } else { numbers.min(HEAD_ROWS) };
        let numeric = (0..width.max(names.len())).map(holds_numbers).collect();
        (numbers > 0).then_some((score, Self { delimiter, decimal_comma, first_line: rows[first].0, names, numeric }))
    }

    fn refuse_ambiguous_commas(&self, rows: &[Row]) -> Result<(), InputError> {
        let data = || rows.iter().filter(|(line, _)| *line >= self.first_line);
        let is_whole =
            |text: &str| !text.is_empty() && text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        let mut error = if self.delimiter == b','
            && self.names.is_empty()
            && data().all(|(_, cells)| cells.len() <= 2 && cells.iter().all(|cell| is_whole(cell)))
        {
            InputError::new("these could be two columns, or one with decimal commas", "add a header row")
        } else {
            let with_comma: Vec<&String> = data()
                .flat_map(|(_, cells)| cells)
                .filter(|cell| cell.contains(',') && matches!(read_cell(cell, true), Cell::Number(..)))
                .collect();
            let could_group = |cell: &&String| {
                cell.split_once(',').is_some_and(|(high, low)| {
                    is_whole(high)
                        && is_whole(low)
                        && low.len() == 3
                        && high.trim_start_matches('-').len() <= 3
                        && !high.trim_start_matches('-').starts_with('0')
                })
            };
            // Where semicolons part the cells, the comma is the decimal mark.
            let has_semicolons = self.delimiter == b';' && self.numeric.len() > 1;
            match with_comma.first() {
                Some(cell) if !has_semicolons && with_comma.iter().all(could_group) => InputError::new(
                    format!("the comma in `{cell}` could mark decimals or thousands"),
                    "save the numbers with a decimal point and no thousands mark",
                ),
                _ => return Ok(()),
            }
        };
        error.line = Some(self.first_line as usize);
        Err(error)
    }

    /// The place of the column that is `wanted`, by name or by number from 1; else of the only one that could be meant.
    pub(super) fn choose(&self, wanted: Option<&str>) -> Result<usize, InputError> {
        let places = || 0..self.numeric.len();
        let name = |place: usize| self.names.get(place).cloned().unwrap_or_else(|| (place + 1).to_string());
        let choices: Vec<String> = places().filter(|&place| self.numeric[place]).map(name).collect();
        let found: Vec<usize> = match wanted.map(str::trim) {
            Some(wanted) => {
                let exact: Vec<usize> = places().filter(|&place| name(place) == wanted).collect();
                let loose: Vec<usize> = places()
                    .filter(|&place| {
                        [name(place), split_unit(&name(place)).0]
                            .iter()
                            .any(|name| name.to_lowercase() == wanted.to_lowercase())
                    })
                    .collect();
                let numbered: Vec<usize> = places().filter(|place| wanted.parse() == Ok(place + 1)).collect();
                [exact, loose, numbered].into_iter().find(|found| !found.is_empty()).unwrap_or_default()
            }
            None => places()
                .filter(|&place| {
                    self.numeric[place]
                        && (choices.len() == 1 || !BOOKKEEPING.contains(&name(place).to_lowercase().as_str()))
                })
                .collect(),
        };
        let choices = choices.iter().map(String::as_str);
        match (found.as_slice(), wanted) {
            (&[place], _) => Ok(place),
            ([], Some(wanted)) => {
                Err(InputError::new(format!("there is no column `{}`", excerpt(wanted)), suggest(wanted, choices)))
            }
            (_, Some(wanted)) => Err(InputError::new(
                format!("several columns are called `{}`", excerpt(wanted)),
                "choose one by its number, from 1",
            )),
            (_, None) => Err(InputError::new(
                "the table has several columns of numbers",
                format!("choose one with --column; {}", suggest("", choices)),
            )),
        }
    }
}

fn first_rows(head: &[u8], delimiter: u8) -> Result<Vec<Row>, InputError> {
    let whole_lines = &head[..head.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];
    let (mut reader, mut rows) = (Rows::new(whole_lines, delimiter), Vec::new());
    while let Some(line) = reader.next()?.filter(|_| rows.len() < HEAD_ROWS) {
        rows.push((line, reader.fields().take(reader.width()).map(|field| decode(field).trim().to_owned()).collect()));
    }
    Ok(rows)
}
