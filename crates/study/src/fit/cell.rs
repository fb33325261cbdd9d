//! One cell of a table as a number.

use tailspice_netgen::spice_number;

/// What simulators and spreadsheets write where a measurement gave no value.
const MISSING: [&str; 9] = ["", "failed", "fail", "error", "n/a", "#n/a", "na", "null", "none"];
const UNITS: [&str; 10] = ["A", "V", "W", "s", "F", "Hz", "J", "Ohm", "\u{3a9}", "dB"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    /// In SI units, with the unit's symbol if one was written.
    Number(f64, Option<&'static str>),
    Missing,
    Text,
}

/// Reads a number, with a decimal comma or point, and any SPICE suffix or unit.
pub(super) fn read_cell(text: &str, decimal_comma: bool) -> Cell {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\'');
    match text.parse::<f64>() {
        Ok(number) if number.is_finite() => return Cell::Number(number, None),
        Ok(_) => return Cell::Text,
        Err(_) if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)) => return Cell::Missing,
        Err(_) => {}
    }
    if text.contains([',', '\u{2212}']) {
        let plain = text.replace('\u{2212}', "-");
        return match plain.split_once(',') {
            None => read_cell(&plain, false),
            Some((whole, rest)) if decimal_comma && !rest.contains([',', '.']) && !whole.contains('.') => {
                read_cell(&format!("{whole}.{rest}"), false)
            }
            Some(_) => Cell::Text,
        };
    }
    let Some((number, letters)) = spice_number(text) else { return Cell::Text };
    let is_unit = |unit: &&str| {
        [Some(letters), letters.strip_suffix(['s', 'S'])]
            .into_iter()
            .flatten()
            .any(|word| word.eq_ignore_ascii_case(unit))
    };
    let suffix = text.trim_start_matches(|c: char| !c.is_alphabetic() || "eE".contains(c));
    match (suffix, UNITS.into_iter().find(is_unit)) {
        // To SPICE these are atto and milli, but nobody writes amperes or megahertz meaning that.
        ("A", _) => Cell::Number(text.trim_end_matches(['A', ' ']).parse().unwrap_or(number), Some("A")),
        ("MHz", unit) => Cell::Number(number * 1e9, unit),
        (_, None) if !letters.is_empty() => Cell::Text,
        (_, unit) => Cell::Number(number, unit),
    }
}
