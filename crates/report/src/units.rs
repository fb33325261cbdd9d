//! Numbers as an engineer writes them.

const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "u", "m", "", "k", "M", "G", "T"];

/// `value` to four significant digits, with an SI prefix if it has a `unit`.
pub fn quantity(value: f64, unit: &str) -> String {
    let scientific = format!("{value:.3e}");
    let exponent: i32 = scientific.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0);
    let thousands = exponent.div_euclid(3);
    match usize::try_from(thousands + 6).ok().and_then(|place| PREFIXES.get(place)) {
        _ if value == 0.0 => format!("0 {unit}").trim_end().to_owned(),
        Some(prefix) if takes_prefix(unit) => {
            format!("{:.*} {prefix}{unit}", (3 - exponent.rem_euclid(3)) as usize, value / 1000_f64.powi(thousands))
        }
        _ if (-3..4).contains(&exponent) => format!("{value:.*} {unit}", (3 - exponent) as usize).trim_end().to_owned(),
        _ => format!("{scientific} {unit}").trim_end().to_owned(),
    }
}

/// An interval, either end of which may be unknown.
pub(crate) fn span(lower: Option<f64>, upper: Option<f64>, unit: &str) -> String {
    match [lower, upper].map(|limit| limit.map(|limit| quantity(limit, unit))) {
        [Some(lower), Some(upper)] => {
            let shared_unit = upper.find(' ').map_or("", |space| &upper[space..]);
            format!("{} to {upper}", lower.strip_suffix(shared_unit).unwrap_or(&lower))
        }
        [Some(lower), None] => format!("{lower} or more"),
        [None, Some(upper)] => format!("{upper} or less"),
        [None, None] => String::new(),
    }
}

/// The unit in which values up to `size` read best, and how many of `unit` it is.
pub(crate) fn prefixed(size: f64, unit: &str) -> (f64, String) {
    let thousands = if size > 0.0 { (size.log10() / 3.0).floor() as i32 } else { 0 };
    let factor = 1000_f64.powi(thousands);
    match usize::try_from(thousands + 6).ok().and_then(|place| PREFIXES.get(place)) {
        Some(prefix) if takes_prefix(unit) => (factor, format!("{prefix}{unit}")),
        _ if (-1..2).contains(&thousands) => (1.0, unit.to_owned()),
        _ => (factor, format!("× 1e{} {unit}", 3 * thousands).trim_end().to_owned()),
    }
}

fn takes_prefix(unit: &str) -> bool {
    !["", "dB", "%"].contains(&unit)
}

/// A count with commas between its thousands.
pub(crate) fn count(number: usize) -> String {
    let digits = number.to_string();
    let grouped = digits.chars().enumerate().flat_map(|(place, digit)| {
        [(place > 0 && (digits.len() - place).is_multiple_of(3)).then_some(','), Some(digit)]
    });
    grouped.flatten().collect()
}

/// A probability as `1 in a million`.
pub(crate) fn odds(rarity: f64) -> String {
    let draws: f64 = format!("{:.1e}", 1.0 / rarity).parse().unwrap_or(f64::INFINITY);
    match [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")].into_iter().find(|(size, _)| draws >= *size) {
        Some((size, name)) if draws == size => format!("1 in a {name}"),
        Some((size, name)) => format!("1 in {} {name}", draws / size),
        None if draws < 10.0 => format!("1 in {draws}"),
        None => format!("1 in {}", count(draws as usize)),
    }
}

/// A fraction as a percentage without needless digits.
pub(crate) fn percent(fraction: f64) -> String {
    format!("{}%", (fraction * 1e6).round() / 1e4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_follow_the_rounded_value() {
        assert_eq!(quantity(0.005_804_7, "A"), "5.805 mA");
        assert_eq!(quantity(0.000_999_97, "A"), "1.000 mA");
        assert_eq!(quantity(-123.44e-12, "s"), "-123.4 ps");
        assert_eq!(quantity(0.0, "s"), "0 s");
        assert_eq!(quantity(39.123_4, ""), "39.12");
        assert_eq!(quantity(2e-9, ""), "2.000e-9");
    }

    #[test]
    fn odds_are_in_words() {
        assert_eq!(
            [1e-6, 2e-9, 1e-4, 0.4].map(odds),
            ["1 in a million", "1 in 500 million", "1 in 10,000", "1 in 2.5"]
        );
    }
}
