//! Verilog's constants.

use super::syntax::WIDEST_BUS;

/// A constant, in which none is `z`. An `x` is free to be anything, and is 0 here.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Number {
    /// The bits that its digits give, from the least significant.
    digits: Vec<Option<bool>>,
    /// The bits above those.
    fill: Option<bool>,
    pub width: usize,
    /// Whether the fill goes on past its width, as in `'bz` and `'1`.
    is_endless: bool,
    pub is_signed: bool,
}

impl Number {
    /// Reads `12`, `4'sb10`, `'hz` or `'1`, in lower case and without spaces or underscores.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let Some((size, value)) = text.split_once('\'') else { return Self::parse(&format!("'sd{text}")) };
        if let ("", "0" | "1" | "x" | "z") = (size, value) {
            let fill = (value != "z").then_some(value == "1");
            return Some(Self { digits: Vec::new(), fill, width: 1, is_endless: true, is_signed: false });
        }
        let size: Option<usize> = match size {
            "" => None,
            _ => Some(size.parse().ok().filter(|size| (1..=WIDEST_BUS).contains(size))?),
        };
        let (is_signed, value) = value.strip_prefix('s').map_or((false, value), |rest| (true, rest));
        let mut digits = match value.split_at_checked(1).filter(|(_, digits)| !digits.is_empty())? {
            ("b", digits) | ("d", digits @ ("x" | "z" | "?")) => bits_of(digits, 1)?,
            ("o", digits) => bits_of(digits, 3)?,
            ("h", digits) => bits_of(digits, 4)?,
            ("d", digits) => {
                let number: u128 = digits.parse().ok()?;
                // With a zero on top, lest an unsized one turn negative.
                (0..=128 - number.leading_zeros()).map(|bit| Some(number.unbounded_shr(bit) & 1 == 1)).collect()
            }
            _ => return None,
        };
        let (fill, width) = (digits.last()?.map(|_| false), size.unwrap_or(digits.len().max(32)));
        digits.truncate(width);
        Some(Self { digits, fill, width, is_endless: size.is_none() && fill.is_none(), is_signed })
    }

    /// The lowest `width` bits of `value`.
    pub(super) fn of(value: i64, width: usize, is_signed: bool) -> Self {
        let digits = (0..width.min(64)).map(|bit| Some(value >> bit & 1 == 1)).collect();
        Self { digits, fill: Some(value < 0), width, is_endless: false, is_signed }
    }

    /// The bit at `place`, unless that is past its end.
    pub(super) fn bit(&self, place: usize) -> Option<Option<bool>> {
        (place < self.width || self.is_endless).then(|| self.digits.get(place).copied().unwrap_or(self.fill))
    }

    /// Its value, if it is a whole number that fits.
    pub(super) fn value(&self) -> Option<i64> {
        let top = self.width.min(self.digits.len() + 65);
        let start = -i64::from(self.is_signed && self.bit(self.width - 1)??);
        (0..top).rev().try_fold(start, |value, place| value.checked_mul(2)?.checked_add(i64::from(self.bit(place)??)))
    }
}

fn bits_of(digits: &str, width: u32) -> Option<Vec<Option<bool>>> {
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let number = match digit {
            'z' | '?' => None,
            'x' => Some(0),
            _ => Some(digit.to_digit(1 << width)?),
        };
        bits.extend((0..width).map(|bit| number.map(|number| number >> bit & 1 == 1)));
    }
    Some(bits)
}
