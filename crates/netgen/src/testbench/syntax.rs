//! Where the words, values and names of a statement are, so that one can be changed and the rest kept.

use std::ops::Range;

pub(super) type Span = Range<usize>;

/// A statement's plain words, and its `name = value` pairs.
#[derive(Default)]
pub(super) struct Fields {
    pub words: Vec<Span>,
    /// The names are in lower case.
    pub pairs: Vec<(String, Span)>,
}

impl Fields {
    pub(super) fn of(text: &str) -> Self {
        let tokens = tokens(text);
        let is_equals = |place: usize| tokens.get(place).is_some_and(|span| &text[span.clone()] == "=");
        let mut fields = Self::default();
        let mut place = 0;
        while let Some(span) = tokens.get(place) {
            let word = &text[span.clone()];
            if let Some(value) = tokens.get(place + 2).filter(|_| is_equals(place + 1)) {
                let name = word.to_lowercase();
                fields.pairs.push((name.trim_start_matches("params:").to_owned(), value.clone()));
                place += 2;
            } else if fields.pairs.is_empty() && !word.eq_ignore_ascii_case("params:") {
                fields.words.push(span.clone());
            }
            place += 1;
        }
        fields
    }

    pub(super) fn value(&self, name: &str) -> Option<Span> {
        self.pairs.iter().rev().find(|(known, _)| known == name).map(|(_, span)| span.clone())
    }
}

/// Splits at spaces and `=`, but not within brackets or quotes.
fn tokens(text: &str) -> Vec<Span> {
    let mut tokens = Vec::new();
    let (mut depth, mut quote, mut start) = (0_usize, None, None);
    for (at, letter) in text.char_indices() {
        let is_outside = depth == 0 && quote.is_none();
        if is_outside && (letter.is_whitespace() || letter == '=' || letter == ',') {
            tokens.extend(start.take().map(|start| start..at));
            tokens.extend((letter == '=').then_some(at..at + 1));
            continue;
        }
        start.get_or_insert(at);
        match letter {
            '\'' | '"' if quote.is_none_or(|open| open == letter) => quote = quote.xor(Some(letter)),
            '{' | '(' => depth += 1,
            '}' | ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    tokens.extend(start.map(|start| start..text.len()));
    tokens
}

/// Every run of letters, digits and `_` that is not a number.
pub(super) fn names(text: &str) -> impl Iterator<Item = Span> + '_ {
    let is_part = |c: char| c.is_alphanumeric() || c == '_';
    let mut end = 0;
    let runs = std::iter::from_fn(move || {
        let start = end + text[end..].find(is_part)?;
        end = text[start..].find(|c| !is_part(c)).map_or(text.len(), |length| start + length);
        Some(start..end)
    });
    runs.filter(|span| !text[span.clone()].starts_with(|c: char| c.is_ascii_digit()))
}

/// The names in `text`, in lower case.
pub(super) fn lower_names(text: &str) -> impl Iterator<Item = String> + '_ {
    names(text).map(|span| text[span].to_lowercase())
}

/// The arguments of the call whose name ends at `from`, and where the call ends.
pub(super) fn call_arguments(text: &str, from: usize) -> Option<(Vec<&str>, usize)> {
    let inside = text[from..].trim_start().strip_prefix('(')?;
    let offset = text.len() - inside.len();
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    for (at, letter) in inside.char_indices() {
        match letter {
            '(' | '{' => depth += 1,
            ')' | '}' if depth > 0 => depth -= 1,
            ',' | ')' if depth == 0 => {
                arguments.push(inside[start..at].trim());
                start = at + 1;
                if letter == ')' {
                    return Some((arguments, offset + start));
                }
            }
            _ => {}
        }
    }
    None
}

/// A value as one operand of a larger expression.
pub(super) fn bracketed(value: &str) -> String {
    format!("({})", value.replace('\'', "").replace('{', "(").replace('}', ")"))
}

/// Whether the place `at` is within braces or single quotes.
pub(super) fn is_in_expression(text: &str, at: usize) -> bool {
    let count = |letter: char| text[..at].matches(letter).count();
    count('{') > count('}') || count('\'') % 2 == 1
}

pub(super) fn replaced(text: &str, span: Span, with: &str) -> String {
    [&text[..span.start], with, &text[span.end..]].concat()
}
