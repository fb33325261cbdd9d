//! Verilog text as tokens, with comments, attributes and compiler directives dealt with.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

use crate::netlist::Place;
use crate::{FileHash, InputError, TextFile, excerpt};

const DEEPEST_EXPANSION: usize = 32;
/// What macros and repeated includes may add, beyond what is in proportion to the files themselves.
const SPARE_BYTES: usize = 1 << 25;
const SPARE_TOKENS: usize = 1 << 20;
/// The longest first, so that each is matched whole.
const SYMBOLS: [&str; 19] = [
    "===", "!==", "<<<", ">>>", "~^", "^~", "~&", "~|", "&&", "||", "==", "!=", "<=", ">=", "<<", ">>", "+:", "-:",
    "**",
];
const SINGLE_SYMBOLS: &str = "()[]{},;:.#@=?~!&|^+-*/%<>'";

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A name or a keyword.
    Word(Rc<str>),
    /// A name that was written with a backslash, and so is never a keyword.
    Escaped(Rc<str>),
    /// Without spaces or underscores.
    Number(Rc<str>),
    Text,
    Symbol(&'static str),
    End,
}

#[derive(Default)]
pub(super) struct Lexer {
    pub tokens: Vec<(Token, Place)>,
    pub files: Vec<FileHash>,
    /// One that takes arguments has no body here.
    macros: HashMap<String, Option<Rc<str>>>,
    /// For each open `ifdef`: whether its present branch counts, and whether one has.
    conditions: Vec<(bool, bool)>,
    /// The hashes and the size of the files, each counted once.
    distinct: HashSet<String>,
    own_bytes: usize,
    expanded_bytes: usize,
}

fn is_word_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

impl Lexer {
    pub(super) fn read(&mut self, file: &TextFile, depth: usize) -> Result<(), InputError> {
        let (place, open) = (Place { file: self.files.len() as u32, line: 1 }, self.conditions.len());
        let hash = file.hash();
        match self.distinct.insert(hash.hash.clone()) {
            true => self.own_bytes += file.text.len(),
            false => self.expanded_bytes += file.text.len() + (1 << 10),
        }
        self.files.push(hash);
        self.scan(&file.text, place, depth)?;
        if self.conditions.len() > open {
            return Err(file.error(
                file.text.lines().count(),
                "an `ifdef is still open at the end of the file",
                "add its `endif",
            ));
        }
        Ok(())
    }

    fn error(&self, place: Place, message: impl Into<String>, hint: &str) -> InputError {
        InputError::new(message, hint).at(&self.files[place.file as usize].path, place.line as usize)
    }

    fn is_active(&self) -> bool {
        self.conditions.last().is_none_or(|(counts, _)| *counts)
    }

    fn scan(&mut self, mut text: &str, mut place: Place, depth: usize) -> Result<(), InputError> {
        while let Some(first) = text.chars().next() {
            let after = |end: &str, what: &str| {
                let rest = text[2..].split_once(end).map(|(_, rest)| rest);
                rest.ok_or_else(|| {
                    self.error(place, format!("this {what} never ends"), &format!("close it with {end}"))
                })
            };
            let (token, rest) = match first {
                _ if first.is_whitespace() => (None, text.trim_start()),
                '/' if text.starts_with("//") => (None, split_while(text, |c| c != '\n').1),
                '/' if text.starts_with("/*") => (None, after("*/", "comment")?),
                '(' if text.starts_with("(*") && !text[2..].trim_start().starts_with(')') => {
                    (None, after("*)", "attribute")?)
                }
                '`' => (None, self.directive(&text[1..], place, depth)?),
                '"' => (Some(Token::Text), after_string(&text[1..])),
                '\\' => {
                    let (name, rest) = split_while(&text[1..], |c| !c.is_whitespace());
                    (Some(Token::Escaped(name.into())), rest)
                }
                _ if first.is_ascii_digit() || (first == '\'' && text[1..].starts_with(char::is_alphanumeric)) => {
                    number(text)
                }
                _ if is_word_letter(first) => {
                    let (word, rest) = split_while(text, is_word_letter);
                    (Some(Token::Word(word.into())), rest)
                }
                _ => {
                    let single = SINGLE_SYMBOLS.find(first).map(|at| &SINGLE_SYMBOLS[at..=at]);
                    match SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)).or(single) {
                        Some(symbol) => (Some(Token::Symbol(symbol)), &text[symbol.len()..]),
                        None if !self.is_active() => (None, &text[first.len_utf8()..]),
                        None => {
                            return Err(self.error(
                                place,
                                format!("{first:?} has no meaning in Verilog"),
                                "check that this is a Verilog netlist",
                            ));
                        }
                    }
                }
            };
            if let Some(token) = token.filter(|_| self.is_active()) {
                self.push(token, place);
            }
            place.line += text[..text.len() - rest.len()].bytes().filter(|&byte| byte == b'\n').count() as u32;
            text = rest;
        }
        Ok(())
    }

    fn push(&mut self, token: Token, place: Place) {
        match (&token, self.tokens.last_mut()) {
            // A constant's size may come from a macro, or stand on the line before.
            (Token::Number(value), Some((Token::Number(size), _)))
                if value.starts_with('\'') && !size.contains('\'') =>
            {
                *size = format!("{size}{value}").into()
            }
            _ => self.tokens.push((token, place)),
        }
    }

    fn has_overgrown(&self) -> bool {
        self.expanded_bytes > SPARE_BYTES + 16 * self.own_bytes || self.tokens.len() > SPARE_TOKENS + self.own_bytes
    }

    /// Obeys the directive whose name starts `text`, and returns what follows it.
    fn directive<'t>(&mut self, text: &'t str, place: Place, depth: usize) -> Result<&'t str, InputError> {
        let (name, rest) = split_while(text, is_word_letter);
        let (argument, after_argument) = split_while(rest.trim_start_matches([' ', '\t']), is_word_letter);
        let to_line_end = || split_while(rest, |c| c != '\n');
        let is_defined = self.macros.contains_key(argument);
        match name {
            "ifdef" | "ifndef" => {
                let counts = self.is_active() && is_defined == (name == "ifdef");
                self.conditions.push((counts, counts || !self.is_active()));
                return Ok(after_argument);
            }
            "elsif" | "else" | "endif" => {
                let (_, decided) = self
                    .conditions
                    .pop()
                    .ok_or_else(|| self.error(place, format!("this `{name} has no `ifdef"), "remove it"))?;
                let counts = !decided && (name == "else" || is_defined);
                self.conditions.extend((name != "endif").then_some((counts, decided || counts)));
                return Ok(if name == "elsif" { after_argument } else { rest });
            }
            _ if !self.is_active() => return Ok(rest),
            "define" if after_argument.starts_with('(') => {
                self.macros.insert(argument.to_owned(), None);
                return Ok(macro_body(after_argument).1);
            }
            "define" => {
                let (body, after_body) = macro_body(after_argument);
                self.macros.insert(argument.to_owned(), Some(body.replace("\\\n", " ").into()));
                return Ok(after_body);
            }
            "undef" => {
                self.macros.remove(argument);
                return Ok(after_argument);
            }
            "timescale"
            | "default_nettype"
            | "unconnected_drive"
            | "line"
            | "pragma"
            | "begin_keywords"
            | "default_decay_time"
            | "default_trireg_strength" => {}
            "celldefine"
            | "endcelldefine"
            | "resetall"
            | "nounconnected_drive"
            | "end_keywords"
            | "protect"
            | "endprotect" => return Ok(rest),
            _ if name.starts_with("delay_mode_")
                || name.ends_with("_portfaults")
                || name.ends_with("suppress_faults") =>
            {
                return Ok(rest);
            }
            _ if depth >= DEEPEST_EXPANSION || self.has_overgrown() => {
                return Err(self.error(
                    place,
                    "macros or includes expand without end",
                    "look for one that uses itself",
                ));
            }
            "include" => {
                let named = to_line_end()
                    .0
                    .split('"')
                    .nth(1)
                    .ok_or_else(|| self.error(place, "this `include names no file", "write `include \"file.v\""))?;
                let path = self.files[place.file as usize].path.parent().unwrap_or(Path::new("")).join(named);
                let unreadable = |error: InputError| {
                    self.error(
                        place,
                        format!("cannot include {}: {}", path.display(), error.message),
                        "the path is relative to this file",
                    )
                };
                let file = TextFile::read(&path).map_err(unreadable)?;
                self.read(&file, depth + 1)?;
            }
            _ => {
                let body = self.macros.get(name).cloned();
                let body = body.ok_or_else(|| {
                    self.error(
                        place,
                        format!("the macro `{} is not defined", excerpt(name)),
                        "list the file that defines it first",
                    )
                })?;
                let body = body.ok_or_else(|| {
                    let message = format!("the macro `{} takes arguments, which is not supported", excerpt(name));
                    self.error(place, message, "expand it first: iverilog -E")
                })?;
                self.expanded_bytes += body.len() + 16;
                return self.scan(&body, place, depth + 1).map(|()| rest);
            }
        }
        Ok(to_line_end().1)
    }
}

/// The text up to the first line end without a backslash before it, and the rest.
fn macro_body(text: &str) -> (&str, &str) {
    let end = text.match_indices('\n').map(|(at, _)| at).find(|&at| !text[..at].ends_with('\\'));
    text.split_at(end.unwrap_or(text.len()))
}

fn after_string(text: &str) -> &str {
    let mut escaped = false;
    let end = text.find(|c| {
        let ends = c == '\n' || (c == '"' && !escaped);
        escaped = c == '\\' && !escaped;
        ends
    });
    end.map_or("", |end| &text[end + 1..])
}

/// `12`, `1.5`, `4'b10_01` or `8 'h ff`.
fn number(text: &str) -> (Option<Token>, &str) {
    let (size, rest) = split_while(text, |c| c.is_ascii_alphanumeric() || "_.".contains(c));
    // The delay `1e-3`.
    if let Some(power) = rest.strip_prefix(['+', '-']).filter(|_| size.ends_with(['e', 'E'])) {
        return (Some(Token::Number(size.into())), power.trim_start_matches(|c: char| c.is_ascii_digit()));
    }
    let Some(based) = rest.trim_start_matches(' ').strip_prefix('\'') else {
        return (Some(Token::Number(size.replace('_', "").into())), rest);
    };
    let signed = usize::from(based.starts_with(['s', 'S']));
    let (base, rest) = based.split_at(signed + usize::from(based[signed..].starts_with(|c| "bodhBODH".contains(c))));
    let (digits, rest) = split_while(rest.trim_start(), |c| c.is_ascii_alphanumeric() || "_?".contains(c));
    (Some(Token::Number(format!("{size}'{base}{digits}").replace('_', "").to_lowercase().into())), rest)
}
