//! The arithmetic of `.param` expressions.

use crate::spice_number;

/// Gives the value of a name, which is a function if it has arguments.
pub(crate) type Lookup<'a> = &'a dyn Fn(&str, &[f64]) -> Option<f64>;

const DEEPEST: usize = 64;
type Operation = fn(f64, f64) -> f64;
/// With how tightly each binds. A symbol stands before any that it starts with.
const OPERATORS: [(&str, u8, Operation); 14] = [
    ("||", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
    ("&&", 2, |a, b| f64::from(a != 0.0 && b != 0.0)),
    ("==", 3, |a, b| f64::from(a == b)),
    ("!=", 3, |a, b| f64::from(a != b)),
    ("<=", 3, |a, b| f64::from(a <= b)),
    (">=", 3, |a, b| f64::from(a >= b)),
    ("<", 3, |a, b| f64::from(a < b)),
    (">", 3, |a, b| f64::from(a > b)),
    ("+", 4, |a, b| a + b),
    ("-", 4, |a, b| a - b),
    ("**", POWER, power),
    ("^", POWER, power),
    ("*", 5, |a, b| a * b),
    ("/", 5, |a, b| a / b),
];
const POWER: u8 = 6;

/// ngspice drops the sign of the base.
fn power(base: f64, exponent: f64) -> f64 {
    base.abs().powf(exponent)
}

/// The value of lower-case `text`, if it can be worked out.
pub(crate) fn evaluate(text: &str, lookup: Lookup) -> Option<f64> {
    let kept = text.chars().filter(|c| !c.is_whitespace() && !"'\"".contains(*c));
    let bare = kept.collect::<String>().replace('{', "(").replace('}', ")");
    let mut parser = Parser { rest: &bare, lookup };
    parser.choice(0).filter(|value| parser.rest.is_empty() && value.is_finite())
}

struct Parser<'a> {
    rest: &'a str,
    lookup: Lookup<'a>,
}

impl Parser<'_> {
    fn take(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).map(|after| self.rest = after).is_some()
    }

    fn choice(&mut self, depth: usize) -> Option<f64> {
        let condition = self.operations(0, depth)?;
        if !self.take("?") {
            return Some(condition);
        }
        let first = self.choice(depth + 1).filter(|_| self.take(":"))?;
        let second = self.choice(depth + 1)?;
        Some(if condition != 0.0 { first } else { second })
    }

    /// Applies the operators that bind more tightly than `floor`.
    fn operations(&mut self, floor: u8, depth: usize) -> Option<f64> {
        let mut value = self.operand(depth)?;
        while let Some((symbol, binding, apply)) = OPERATORS
            .into_iter()
            .find(|(symbol, ..)| self.rest.starts_with(symbol))
            .filter(|(_, binding, _)| *binding > floor)
        {
            self.take(symbol);
            value = apply(value, self.operations(binding, depth + 1)?);
        }
        Some(value)
    }

    fn operand(&mut self, depth: usize) -> Option<f64> {
        if depth > DEEPEST {
            return None;
        }
        if let Some(sign) = [("-", -1.0), ("+", 1.0)].into_iter().find(|(symbol, _)| self.take(symbol)) {
            return Some(sign.1 * self.operations(POWER - 1, depth + 1)?);
        }
        if self.take("(") {
            return self.choice(depth + 1).filter(|_| self.take(")"));
        }
        let (word, after) = self.rest.split_at(word_length(self.rest));
        self.rest = after;
        if !self.take("(") {
            return spice_number(word).map(|(number, _)| number).or_else(|| (self.lookup)(word, &[]));
        }
        let mut arguments = vec![self.choice(depth + 1)?];
        while self.take(",") {
            arguments.push(self.choice(depth + 1)?);
        }
        (self.lookup)(word, &arguments).or_else(|| built_in(word, &arguments)).filter(|_| self.take(")"))
    }
}

fn built_in(name: &str, arguments: &[f64]) -> Option<f64> {
    Some(match (name, arguments) {
        ("sqrt", [x]) => x.sqrt(),
        ("abs", [x]) => x.abs(),
        ("exp", [x]) => x.exp(),
        ("ln" | "log", [x]) => x.ln(),
        ("log10", [x]) => x.log10(),
        ("int", [x]) => x.trunc(),
        ("nint", [x]) => x.round_ties_even(),
        ("floor", [x]) => x.floor(),
        ("ceil", [x]) => x.ceil(),
        ("min", [a, b]) => a.min(*b),
        ("max", [a, b]) => a.max(*b),
        ("pow", [a, b]) => a.powf(*b),
        ("pwr", [a, b]) => power(*a, *b),
        _ => return None,
    })
}

/// The length of the name or number that starts `text`.
pub(crate) fn word_length(text: &str) -> usize {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    let is_exponent_sign = |at: usize, c: char| is_number && "+-".contains(c) && text[..at].ends_with(['e', 'E']);
    text.char_indices()
        .find(|&(at, c)| !(c.is_alphanumeric() || "_.".contains(c) || is_exponent_sign(at, c)))
        .map_or(text.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::evaluate;

    #[test]
    fn operators_bind_as_in_arithmetic() {
        let value = |text: &str| evaluate(text, &|name, _| (name == "n").then_some(3.0));
        assert_eq!(value("2 + n * 2**2 - 8 / 2 / 2"), Some(12.0));
        assert_eq!(value("n > 2 && n != 4 ? int((n + 2) / 2) : -1"), Some(2.0));
        assert_eq!(value("'max(1k, {n + 1} * 1k)'"), Some(4000.0));
        for bad in ["", "n +", "(n", "m", "1 / 0", &"(".repeat(100_000)] {
            assert_eq!(value(bad), None);
        }
    }
}
