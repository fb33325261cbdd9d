//! The simple expressions that size a cell's transistors: numbers, parameters, `+ - * /` and brackets.

use std::collections::HashMap;

use crate::spice_number;

pub(super) type Parameters = HashMap<String, f64>;

const DEEPEST: usize = 64;

/// The value of lower-case `text`, if it is such an expression.
pub(super) fn evaluate(text: &str, parameters: &Parameters) -> Option<f64> {
    let bare: String = text.chars().filter(|c| !c.is_whitespace() && !"{}'\"".contains(*c)).collect();
    let mut rest = bare.as_str();
    sum(&mut rest, parameters, 0).filter(|value| rest.is_empty() && value.is_finite())
}

fn take(rest: &mut &str, symbol: char) -> bool {
    rest.strip_prefix(symbol).map(|after| *rest = after).is_some()
}

fn sum(rest: &mut &str, parameters: &Parameters, depth: usize) -> Option<f64> {
    let (mut total, mut product) = (0.0, factor(rest, parameters, depth)?);
    loop {
        match ['+', '-', '*', '/'].into_iter().find(|&symbol| take(rest, symbol)) {
            None => return Some(total + product),
            Some('*') => product *= factor(rest, parameters, depth)?,
            Some('/') => product /= factor(rest, parameters, depth)?,
            Some(sign) => {
                (total, product) =
                    (total + product, factor(rest, parameters, depth)? * if sign == '+' { 1.0 } else { -1.0 })
            }
        }
    }
}

fn factor(rest: &mut &str, parameters: &Parameters, depth: usize) -> Option<f64> {
    if depth > DEEPEST {
        return None;
    }
    if take(rest, '-') {
        return Some(-factor(rest, parameters, depth + 1)?);
    }
    if take(rest, '(') {
        return sum(rest, parameters, depth + 1).filter(|_| take(rest, ')'));
    }
    let (word, after) = rest.split_at(word_length(rest));
    *rest = after;
    spice_number(word).map(|(number, _)| number).or_else(|| parameters.get(word).copied())
}

/// The length of the name or number that starts `text`.
fn word_length(text: &str) -> usize {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    let is_exponent_sign = |at: usize, c: char| is_number && "+-".contains(c) && text[..at].ends_with('e');
    text.char_indices()
        .find(|&(at, c)| !(c.is_alphanumeric() || "_.".contains(c) || is_exponent_sign(at, c)))
        .map_or(text.len(), |(at, _)| at)
}

/// `text` with each of the `parameters` replaced by its value.
pub(super) fn substitute(mut text: &str, parameters: &Parameters) -> String {
    let mut result = String::new();
    while let Some(first) = text.chars().next() {
        let (word, rest) = text.split_at(word_length(text).max(first.len_utf8()));
        match parameters.get(word) {
            Some(value) => result += &format!("({value:e})"),
            None => result += word,
        }
        text = rest;
    }
    result
}

/// A statement's plain words, and its `name = value` pairs with the names and values in lower case.
pub(super) fn split_assignments(text: &str) -> (Vec<String>, Vec<(String, String)>) {
    let mut words = vec![String::new()];
    let (mut depth, mut quoted) = (0_usize, false);
    for letter in text.chars() {
        quoted ^= letter == '\'';
        depth = (depth + usize::from(letter == '{')).saturating_sub(usize::from(letter == '}'));
        match letter {
            '=' if depth == 0 && !quoted => words.extend(["=".to_owned(), String::new()]),
            _ if letter.is_whitespace() && depth == 0 && !quoted => words.push(String::new()),
            _ => words.last_mut().into_iter().for_each(|word| word.push(letter)),
        }
    }
    words.retain(|word| !word.is_empty() && word != "/" && !word.eq_ignore_ascii_case("params:"));
    let first_name = words.iter().position(|word| word == "=").map_or(words.len(), |at| at.saturating_sub(1));
    let pairs = words[first_name..]
        .windows(3)
        .filter(|three| three[1] == "=")
        .map(|three| (three[0].to_lowercase(), three[2].to_lowercase()))
        .collect();
    words.truncate(first_name);
    (words, pairs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_follow_their_parameters() {
        let known = Parameters::from([("w".to_owned(), 2e-6), ("n".to_owned(), 3.0)]);
        assert_eq!(evaluate("{(n - 1) * w / 4e-1}", &known), Some(2.0 * 2e-6 / 0.4));
        assert_eq!(evaluate("'1e+06u'", &known), Some(1.0));
        assert_eq!(evaluate("sqrt(w)", &known), None);
        assert_eq!(substitute("{1e-9*w+nw/n}", &known), "{1e-9*(2e-6)+nw/(3e0)}");
        let (words, pairs) = split_assignments("XA a y / INV W = {2 * w} l='n + 1'");
        assert_eq!(words, ["XA", "a", "y", "INV"]);
        assert_eq!(pairs, [("w".to_owned(), "{2 * w}".to_owned()), ("l".to_owned(), "'n + 1'".to_owned())]);
    }
}
