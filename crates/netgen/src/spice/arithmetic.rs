//! The parameters that size a cell's transistors.

use std::collections::HashMap;

use super::expression::{self, word_length};

pub(super) type Parameters = HashMap<String, f64>;

/// The value of lower-case `text`, if the `parameters` are all that it needs.
pub(super) fn evaluate(text: &str, parameters: &Parameters) -> Option<f64> {
    expression::evaluate(text, &|name, arguments| parameters.get(name).copied().filter(|_| arguments.is_empty()))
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
        assert_eq!(evaluate("other(w)", &known), None);
        assert_eq!(substitute("{1e-9*w+nw/n}", &known), "{1e-9*(2e-6)+nw/(3e0)}");
        let (words, pairs) = split_assignments("XA a y / INV W = {2 * w} l='n + 1'");
        assert_eq!(words, ["XA", "a", "y", "INV"]);
        assert_eq!(pairs, [("w".to_owned(), "{2 * w}".to_owned()), ("l".to_owned(), "'n + 1'".to_owned())]);
    }
}
