//! The parameters that size a cell's transistors.

use std::cell::RefCell;
use std::collections::HashMap;

use super::expression::{self, word_length};
use super::lines::has_prefix;

/// How long a chain of parameters, each defined by the next, may be.
const DEEPEST: usize = 40;

/// The parameters of the top level or of one instance, within those of what is around it.
#[derive(Clone, Debug, Default)]
pub(super) struct Parameters<'a> {
    /// None for one that cannot be worked out, which still hides any outer one.
    own: HashMap<String, Option<f64>>,
    outer: Option<&'a Parameters<'a>>,
}

impl<'a> Parameters<'a> {
    /// As in ngspice, the order of the `definitions` does not matter, but the last of a name holds for every use.
    /// A `given` value takes the place of a definition.
    pub(super) fn new(definitions: &[(String, String)], given: &[(String, f64)], outer: Option<&'a Self>) -> Self {
        let texts: HashMap<&str, &str> = definitions.iter().map(|(name, text)| (&**name, &**text)).collect();
        let given = given.iter().filter(|(name, _)| texts.contains_key(&**name));
        let known = RefCell::new(given.map(|(name, value)| (name.clone(), Some(*value))).collect());
        let resolver = Resolver { texts, known, outer };
        definitions.iter().for_each(|(name, _)| _ = resolver.value(name, 0));
        Self { own: resolver.known.into_inner(), outer }
    }

    pub(super) fn defines(&self, name: &str) -> bool {
        self.own.contains_key(name)
    }

    /// Whether each of its own has a value.
    pub(super) fn is_whole(&self) -> bool {
        self.own.values().all(Option::is_some)
    }

    fn get(&self, name: &str) -> Option<f64> {
        self.own.get(name).map_or_else(|| self.outer?.get(name), |value| *value)
    }
}

struct Resolver<'a> {
    texts: HashMap<&'a str, &'a str>,
    known: RefCell<HashMap<String, Option<f64>>>,
    outer: Option<&'a Parameters<'a>>,
}

impl Resolver<'_> {
    fn value(&self, name: &str, depth: usize) -> Option<f64> {
        let Some(text) = self.texts.get(name) else { return self.outer?.get(name) };
        if let Some(&known) = self.known.borrow().get(name) {
            return known;
        }
        // This ends any circle.
        self.known.borrow_mut().insert(name.to_owned(), None);
        let value = expression::evaluate(text, &|used, arguments| match () {
            () if !arguments.is_empty() || depth > DEEPEST => None,
            () if used == name => self.outer?.get(name),
            () => self.value(used, depth + 1),
        });
        self.known.borrow_mut().insert(name.to_owned(), value);
        value
    }
}

/// The value of lower-case `text`, if the `parameters` are all that it needs.
pub(super) fn evaluate(text: &str, parameters: &Parameters) -> Option<f64> {
    expression::evaluate(text, &|name, arguments| parameters.get(name).filter(|_| arguments.is_empty()))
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
    let mut pairs: Vec<(String, String)> = words[first_name..]
        .windows(3)
        .filter(|three| three[1] == "=")
        .map(|three| (three[0].to_lowercase(), three[2].trim_end_matches(',').to_lowercase()))
        .collect();
    // Only the lone value of a `.param` line may hold spaces without braces.
    if let ([(_, value)], Some((_, whole))) =
        (&mut pairs[..], text.split_once('=').filter(|_| has_prefix(text, ".para")))
    {
        *value = whole.trim().to_lowercase();
    }
    words.truncate(first_name);
    (words, pairs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_follow_their_parameters() {
        let known = Parameters::new(&split_assignments(".param w=2u n=3").1, &[], None);
        assert_eq!(evaluate("{(n - 1) * w / 4e-1}", &known), Some(2.0 * 2e-6 / 0.4));
        assert_eq!(evaluate("'1e+06u'", &known), Some(1.0));
        assert_eq!(evaluate("other(w)", &known), None);
        assert_eq!(substitute("{1e-9*w+nw/n}", &known), "{1e-9*(2e-6)+nw/(3e0)}");
        let (words, pairs) = split_assignments("XA a y / INV W = {2 * w} l='n + 1'");
        assert_eq!(words, ["XA", "a", "y", "INV"]);
        assert_eq!(pairs, [("w".to_owned(), "{2 * w}".to_owned()), ("l".to_owned(), "'n + 1'".to_owned())]);
    }
}
