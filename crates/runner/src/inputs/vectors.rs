//! Vectors as text, and a file of the user's own.

use tailspice_netgen::{InputError, TextFile, VectorPair, excerpt};

/// Bits as zeros and ones.
pub fn format_bits(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}

/// Zeros and ones, which underscores may group.
pub fn parse_bits(text: &str) -> Option<Vec<bool>> {
    text.chars().filter(|&c| c != '_').map(|c| c.to_digit(2).map(|digit| digit == 1)).collect()
}

/// A line's words, with a bit that a spreadsheet wrote as a number, `1.0` or `1,00`, made plain.
fn fields(line: &str) -> Vec<&str> {
    let is_separator = |c: char| c.is_whitespace() || ";\"'".contains(c);
    let cells = || line.split(is_separator).filter(|cell| !cell.is_empty());
    let has_decimal_comma = |cell: &str| matches!(cell.split_once(','), Some(("0" | "1", "0" | "00")));
    if line.contains(';') && cells().all(has_decimal_comma) {
        return cells().map(|cell| &cell[..1]).collect();
    }
    let words = cells().flat_map(|cell| cell.split(',')).filter(|word| !word.is_empty());
    let plain = words.map(|word| match word.contains(['.', 'e', 'E']).then(|| word.parse::<f64>()) {
        Some(Ok(0.0)) => "0",
        Some(Ok(1.0)) => "1",
        _ => word,
    });
    plain.collect()
}

/// The contents of a vector file.
#[derive(Clone, Debug, PartialEq)]
pub enum VectorFile {
    /// One vector a line, for one cycle after another.
    Stream(Vec<Vec<bool>>),
    /// Two vectors a line. The first may end with the flip-flops' state.
    Pairs(Vec<VectorPair>),
}

impl VectorFile {
    /// Reads vectors for the `inputs` of a circuit that has so many `flip_flops`.
    ///
    /// Spaces, commas and semicolons between bits mean nothing. A row of input names above the
    /// vectors gives the order of the bits; other text there is a title.
    pub fn parse(file: &TextFile, inputs: &[&str], flip_flops: usize) -> Result<Self, InputError> {
        let count = inputs.len();
        let mut order: Vec<usize> = (0..count).collect();
        let mut rows: Vec<Vec<bool>> = Vec::new();
        for (index, line) in file.text.lines().enumerate() {
            let line = line.split('#').next().unwrap_or_default().replace("->", " ");
            let fields = fields(&line);
            let place_of = |input: &&str| {
                fields
                    .iter()
                    .position(|field| field == input)
                    .or_else(|| fields.iter().position(|field| field.eq_ignore_ascii_case(input)))
            };
            // A first vector with one slip in it must not pass for a title.
            let is_mistyped = |fields: &[&str]| {
                let text = fields.concat();
                let slips = text.chars().filter(|c| !"01_".contains(*c)).count();
                slips == 1 && text.len() >= count.max(3) && inputs.iter().all(|input| !fields.contains(input))
            };
            match parse_bits(&fields.concat()) {
                Some(bits) if bits.is_empty() => {}
                Some(bits)
                    if rows
                        .first()
                        .map_or([count, 2 * count, 2 * count + flip_flops].contains(&bits.len()), |first| {
                            first.len() == bits.len()
                        }) =>
                {
                    rows.push(bits)
                }
                Some(bits) => {
                    let hint = format!(
                        "every line is one vector of {count} bits, or every line is two; a spreadsheet drops leading zeros unless the cells are text"
                    );
                    return Err(file.error(index + 1, format!("this line has {} bits", bits.len()), hint));
                }
                None if !rows.is_empty()
                    || fields.concat().chars().all(|c| "01xXzZ_".contains(c))
                    || is_mistyped(&fields) =>
                {
                    return Err(file.error(
                        index + 1,
                        format!("`{}` is not a vector", excerpt(&line)),
                        "write only 0 and 1; a comment starts with #",
                    ));
                }
                None => match inputs.iter().map(place_of).collect::<Option<Vec<usize>>>() {
                    Some(places) if fields.len() == count => order = places,
                    _ if 2 * inputs.iter().filter_map(place_of).count() > fields.len() => {
                        return Err(file.error(
                            index + 1,
                            "this row names some inputs, but not each of them once",
                            format!("name all {count}, or none"),
                        ));
                    }
                    _ => {}
                },
            }
        }
        let ordered = |bits: &[bool]| -> Vec<bool> {
            order.iter().map(|&place| bits[place]).chain(bits[count..].iter().copied()).collect()
        };
        match rows.first().map(Vec::len) {
            Some(bits) if bits > count => Ok(Self::Pairs(
                rows.iter()
                    .map(|row| row.split_at(bits - count))
                    .map(|(first, second)| VectorPair { first: ordered(first), second: ordered(second) })
                    .collect(),
            )),
            Some(_) if rows.len() > 1 => Ok(Self::Stream(rows.iter().map(|row| ordered(row)).collect())),
            _ => {
                Err(InputError::new("the file holds no vector pair", "write at least two vectors").in_file(&file.path))
            }
        }
    }
}
