//! The words of a SPEF file. A line's end is white space like any other.

use std::collections::VecDeque;

/// The words outside comments, with their lines.
pub(super) struct Words<'a> {
    rest: &'a str,
    line: usize,
    ahead: VecDeque<(&'a str, usize)>,
    /// The line of the word that was taken last.
    pub last_line: usize,
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, ahead: VecDeque::new(), last_line: 1 }
    }

    /// The word after the next `skipped`, and its line.
    pub(super) fn peek(&mut self, skipped: usize) -> Option<(&'a str, usize)> {
        while self.ahead.len() <= skipped {
            let word = self.scan()?;
            self.ahead.push_back(word);
        }
        Some(self.ahead[skipped])
    }

    /// Takes the next word, if it is as `wanted`.
    pub(super) fn next_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (word, line) = self.peek(0).filter(|(word, _)| wanted(word))?;
        self.ahead.pop_front();
        self.last_line = line;
        Some(word)
    }

    fn scan(&mut self) -> Option<(&'a str, usize)> {
        loop {
            let text = self.rest;
            let past = |end: &str, from: usize| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
            let (length, is_word) = match text.as_bytes() {
                [] => return None,
                [first, ..] if first.is_ascii_whitespace() => (1, false),
                [b'/', b'/', ..] => (past("\n", 2), false),
                [b'/', b'*', ..] => (past("*/", 2), false),
                [b'"', ..] => (text[1..].find(['"', '\n']).map_or(text.len(), |at| at + 2), true),
                bytes => (word_length(bytes), true),
            };
            let (piece, line) = (&text[..length], self.line);
            self.rest = &text[length..];
            self.line += piece.bytes().filter(|&byte| byte == b'\n').count();
            if is_word {
                return Some((piece, line));
            }
        }
    }
}

fn word_length(bytes: &[u8]) -> usize {
    let mut is_escaped = false;
    let ends = |at: &usize| {
        let starts_comment = !is_escaped && matches!(bytes[*at..], [b'/', b'/' | b'*', ..]);
        is_escaped = !is_escaped && bytes[*at] == b'\\';
        starts_comment || bytes[*at].is_ascii_whitespace()
    };
    (0..bytes.len()).find(ends).unwrap_or(bytes.len())
}
