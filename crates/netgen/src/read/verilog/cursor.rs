//! Steps through Verilog tokens.

use super::lexer::Token;
use super::syntax::Name;
use crate::netlist::Place;
use crate::{FileHash, InputError, excerpt};

pub(super) struct Cursor<'a> {
    /// The last is [`Token::End`].
    tokens: &'a [(Token, Place)],
    files: &'a [FileHash],
    pub at: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(tokens: &'a [(Token, Place)], files: &'a [FileHash]) -> Self {
        Self { tokens, files, at: 0 }
    }

    pub(super) fn peek(&self) -> &'a Token {
        &self.tokens[self.at].0
    }

    pub(super) fn place(&self) -> Place {
        self.tokens[self.at].1
    }

    pub(super) fn advance(&mut self) -> &'a Token {
        let token = self.peek();
        self.at += usize::from(*token != Token::End);
        token
    }

    /// The next token's text if it is a symbol or could be a keyword; else nothing.
    pub(super) fn text(&self) -> &'a str {
        match self.peek() {
            Token::Word(word) => word,
            Token::Symbol(symbol) => symbol,
            _ => "",
        }
    }

    /// Passes the next token if it is `text`.
    pub(super) fn take(&mut self, text: &str) -> bool {
        let is_there = self.text() == text;
        self.at += usize::from(is_there);
        is_there
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), InputError> {
        if self.take(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn name(&mut self) -> Result<Name, InputError> {
        let (Token::Word(name) | Token::Escaped(name)) = self.peek() else { return Err(self.expected("a name")) };
        self.at += 1;
        Ok(name.clone())
    }

    /// Passes everything up to and including the keyword or symbol `last`, and says whether it came.
    pub(super) fn skip_past(&mut self, last: &str) -> bool {
        while !self.take(last) {
            if *self.advance() == Token::End {
                return false;
            }
        }
        true
    }

    /// Passes one token, or all of a bracket that it opens.
    pub(super) fn skip_group(&mut self) {
        let mut depth = 0_usize;
        loop {
            depth = (depth + usize::from(self.text() == "(")).saturating_sub(usize::from(self.text() == ")"));
            if *self.advance() == Token::End || depth == 0 {
                return;
            }
        }
    }

    pub(super) fn error(&self, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        InputError::new(message, hint).at(&self.files[self.place().file as usize].path, self.place().line as usize)
    }

    pub(super) fn expected(&self, what: &str) -> InputError {
        let found = match self.peek() {
            Token::Word(text) | Token::Escaped(text) | Token::Number(text) => format!("`{}`", excerpt(text)),
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::Text => "a string".to_owned(),
            Token::End => "the end of the file".to_owned(),
        };
        self.error(format!("expected {what}, but found {found}"), "look for a missing `;`, `,` or bracket just before")
    }

    /// The next token is code that must be synthesised first.
    pub(super) fn behavioural(&self) -> InputError {
        let file = self.files[self.place().file as usize].path.display();
        let hint = format!(
            "synthesise it first: yosys -p 'read_verilog \"{file}\"; synth -auto-top; dfflegalize -cell $_DFF_P_ x; write_verilog -noattr -noexpr gates.v'"
        );
        self.error(format!("`{}` is behavioural code, and tailspice reads only gate netlists", self.text()), hint)
    }
}
