//! Parses Verilog modules.

use std::collections::HashSet;

use super::cursor::Cursor;
use super::expression::Expressions;
use super::lexer::Token;
use super::number::Number;
use super::syntax::{Declaration, Direction, Expression, Instance, Item, Module, Name, Range};
use crate::InputError;

const NET_TYPES: [&str; 13] = [
    "wire", "reg", "logic", "tri", "wand", "wor", "uwire", "supply0", "supply1", "signed", "unsigned", "scalared",
    "vectored",
];
const BEHAVIOURAL: [&str; 18] = [
    "always",
    "always_comb",
    "always_ff",
    "always_latch",
    "initial",
    "function",
    "task",
    "generate",
    "genvar",
    "for",
    "if",
    "case",
    "integer",
    "real",
    "time",
    "event",
    "trireg",
    "typedef",
];

pub(super) fn modules(cursor: &mut Cursor) -> Result<Vec<Module>, InputError> {
    let mut modules = Vec::new();
    while *cursor.peek() != Token::End {
        if cursor.take("primitive") {
            cursor.skip_past("endprimitive");
            continue;
        }
        if cursor.take(";") {
            continue;
        }
        let place = cursor.place();
        if !cursor.take("macromodule") {
            cursor.expect("module")?;
        }
        let mut parser = Parser { module: Module { name: cursor.name()?, place, ..Module::default() }, cursor };
        let outcome = parser.header().and_then(|()| parser.body());
        let mut module = parser.module;
        match outcome {
            Err(flaw) if !cursor.skip_past("endmodule") => return Err(flaw),
            Err(flaw) => module.flaw = Some(flaw),
            Ok(()) => {}
        }
        if cursor.take(":") {
            cursor.name()?;
        }
        module.port_places = module.ports.iter().map(|(name, _)| name.clone()).zip(0..).collect();
        modules.push(module);
    }
    Ok(modules)
}

struct Parser<'c, 'a> {
    cursor: &'c mut Cursor<'a>,
    module: Module,
}

impl<'a> Parser<'_, 'a> {
    fn expressions(&mut self) -> Expressions<'_, 'a> {
        Expressions { cursor: self.cursor, parameters: &self.module.parameters }
    }

    fn expression(&mut self) -> Result<Expression, InputError> {
        self.expressions().expression(0)
    }

    /// One or more of `item`, with commas between and `end` after them.
    fn list(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Result<(), InputError>) -> Result<(), InputError> {
        item(self)?;
        while self.cursor.take(",") {
            item(self)?;
        }
        self.cursor.expect(end)
    }

    fn header(&mut self) -> Result<(), InputError> {
        if self.cursor.take("#") {
            self.cursor.expect("(")?;
            self.parameters(")")?;
        }
        if self.cursor.take("(") && !self.cursor.take(")") {
            let mut kind = None;
            self.list(")", |parser| parser.port(&mut kind))?;
        }
        self.cursor.expect(";")
    }

    /// `kind` is that of the last port that was declared in the header, which holds for those after it.
    fn port(&mut self, kind: &mut Option<(Declaration, Option<bool>)>) -> Result<(), InputError> {
        if matches!(self.cursor.text(), "input" | "output" | "inout") {
            *kind = Some(self.net_kind()?);
        }
        if self.cursor.take(".") {
            let name = self.cursor.name()?;
            self.cursor.expect("(")?;
            let inside = self.expression()?;
            self.module.ports.push((name, inside));
            return self.cursor.expect(")");
        }
        let name = match kind {
            Some(kind) => self.declare(kind)?,
            None => self.cursor.name()?,
        };
        self.module.ports.push((name.clone(), Expression::Net(name, None)));
        Ok(())
    }

    fn parameters(&mut self, end: &str) -> Result<(), InputError> {
        // A type holds for the names after it, too.
        let (mut width, mut is_signed) = (None, false);
        self.list(end, |parser| {
            if parser.cursor.take("parameter") || parser.cursor.take("localparam") {
                (width, is_signed) = (None, false);
            }
            while let Some(word) = ["integer", "signed"].into_iter().find(|word| parser.cursor.take(word)) {
                (width, is_signed) = ((word == "integer").then_some(32).or(width), true);
            }
            width = parser.expressions().range()?.map(Range::width).or(width);
            parser.parameter(width, is_signed)
        })
    }

    fn parameter(&mut self, width: Option<usize>, is_signed: bool) -> Result<(), InputError> {
        let name = self.cursor.name()?;
        self.cursor.expect("=")?;
        let start = self.cursor.at;
        match self.expressions().parameter_value() {
            Ok(number) if width.is_none_or(|width| width == number.width) && number.is_signed == is_signed => {
                self.module.parameters.insert(name, number);
            }
            Ok(number) if width.is_none() && !is_signed => _ = self.module.parameters.insert(name, number),
            Ok(number) => {
                let typed = number.value().map(|value| Number::of(value, width.unwrap_or(number.width), is_signed));
                self.module.parameters.extend(typed.map(|typed| (name, typed.into())));
            }
            // A text or a real number can size nothing.
            Err(_) => {
                self.cursor.at = start;
                self.cursor.advance();
            }
        }
        Ok(())
    }

    fn body(&mut self) -> Result<(), InputError> {
        let mut register = None;
        loop {
            match self.cursor.text() {
                "endmodule" => break,
                ";" => _ = self.cursor.advance(),
                "specify" => _ = self.cursor.skip_past("endspecify"),
                "specparam" | "timeunit" | "timeprecision" => _ = self.cursor.skip_past(";"),
                "parameter" | "localparam" => self.parameters(";")?,
                "assign" => self.assignments()?,
                "always" if register.is_none() => register = Some((self.cursor.behavioural(), self.register()?)),
                word if BEHAVIOURAL.contains(&word) || word == "defparam" => return Err(self.cursor.behavioural()),
                word if NET_TYPES.contains(&word) || matches!(word, "input" | "output" | "inout") => {
                    let kind = self.net_kind()?;
                    self.list(";", |parser| parser.declare(&kind).map(drop))?;
                }
                "module" => return Err(self.cursor.expected("`endmodule`")),
                _ => self.instances()?,
            }
        }
        if let Some((behavioural, pins)) = register {
            let is_port = |pin: &Name| {
                self.module.declarations.get(pin).is_some_and(|net| net.direction.is_some() && net.range.is_none())
            };
            let is_all =
                self.module.items.is_empty() && self.module.ports.len() == pins.len() && pins.iter().all(is_port);
            self.module.register = is_all.then_some(pins);
            return Err(behavioural);
        }
        self.cursor.expect("endmodule")
    }

    /// `always @(posedge clock) output <= data;` gives its clock, data and output.
    fn register(&mut self) -> Result<[Name; 3], InputError> {
        let behavioural = self.cursor.behavioural();
        let cursor = &mut *self.cursor;
        let mut pins = || {
            ["always", "@", "(", "posedge"].into_iter().try_for_each(|word| cursor.expect(word))?;
            let clock = cursor.name()?;
            cursor.expect(")")?;
            let has_block = cursor.take("begin");
            let output = cursor.name()?;
            cursor.expect("<=").or_else(|_| cursor.expect("="))?;
            let data = cursor.name()?;
            cursor.expect(";")?;
            if has_block {
                cursor.expect("end")?;
            }
            Ok([clock, data, output])
        };
        pins().map_err(|_: InputError| behavioural)
    }

    /// What a declaration says before its names, and the level if it is of supply nets.
    fn net_kind(&mut self) -> Result<(Declaration, Option<bool>), InputError> {
        let place = self.cursor.place();
        let directions = [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Inout)];
        let direction = directions.into_iter().find(|(word, _)| self.cursor.take(word)).map(|(_, direction)| direction);
        let (mut supply, mut is_signed) = (None, false);
        while let Some(word) = NET_TYPES.into_iter().find(|word| self.cursor.take(word)) {
            supply = word.strip_prefix("supply").map(|level| level == "1").or(supply);
            is_signed |= word == "signed";
        }
        let range = self.expressions().range()?;
        self.skip_delay();
        Ok((Declaration { range, direction, is_signed, place }, supply))
    }

    fn declare(&mut self, (kind, supply): &(Declaration, Option<bool>)) -> Result<Name, InputError> {
        let (place, name) = (self.cursor.place(), self.cursor.name()?);
        let known = self.module.declarations.entry(name.clone()).or_insert(Declaration { place, ..*kind });
        (known.range, known.direction) = (known.range.or(kind.range), known.direction.or(kind.direction));
        known.is_signed |= kind.is_signed;
        let width = known.range.map_or(1, Range::width);
        if self.cursor.text() == "[" {
            return Err(self.cursor.behavioural());
        }
        let value = if self.cursor.take("=") {
            Some(self.expression()?)
        } else {
            supply.map(|level| Expression::Constant(Number::of(-i64::from(level), width, false).into()))
        };
        self.module.items.extend(value.map(|value| Item::Assign(Expression::Net(name.clone(), None), value, place)));
        Ok(name)
    }

    /// Passes any drive strength, and any delay or parameters. Says whether there was a `#`.
    fn skip_delay(&mut self) -> bool {
        let start = self.cursor.at;
        let has_strength = self.cursor.take("(")
            && ["supply", "strong", "pull", "weak", "highz"]
                .iter()
                .any(|word| matches!(self.cursor.text().strip_prefix(word), Some("0" | "1")));
        self.cursor.at = start;
        if has_strength {
            self.cursor.skip_group();
        }
        let has_hash = self.cursor.take("#");
        if has_hash {
            self.cursor.skip_group();
        }
        has_hash
    }

    fn assignments(&mut self) -> Result<(), InputError> {
        self.cursor.advance();
        self.skip_delay();
        self.list(";", |parser| {
            let (place, target) = (parser.cursor.place(), parser.expression()?);
            if !target.is_nets() {
                return Err(parser.cursor.error("only nets can be assigned to", "swap the two sides"));
            }
            parser.cursor.expect("=")?;
            let value = parser.expression()?;
            parser.module.items.push(Item::Assign(target, value, place));
            Ok(())
        })
    }

    fn instances(&mut self) -> Result<(), InputError> {
        let is_plain = matches!(self.cursor.peek(), Token::Word(_));
        let kind = self.cursor.name().map_err(|_| self.cursor.expected("a declaration, an instance or `endmodule`"))?;
        let has_parameters = self.skip_delay();
        self.list(";", |parser| {
            let place = parser.cursor.place();
            let name = parser.cursor.name().ok();
            let array = parser.expressions().range()?;
            let mut connections = Vec::new();
            parser.cursor.expect("(")?;
            if !parser.cursor.take(")") {
                parser.list(")", |parser| parser.connection().map(|connection| connections.push(connection)))?;
            }
            parser.require_distinct(&connections)?;
            parser.module.items.push(Item::Instance(Instance {
                kind: kind.clone(),
                is_plain,
                name,
                array,
                connections,
                has_parameters,
                place,
            }));
            Ok(())
        })
    }

    fn require_distinct(&self, connections: &[(Option<Name>, Option<Expression>)]) -> Result<(), InputError> {
        let mut named = HashSet::new();
        if let Some(port) = connections.iter().filter_map(|(port, _)| port.as_ref()).find(|port| !named.insert(*port)) {
            return Err(self.cursor.error(format!("pin `{port}` is connected twice"), "remove one"));
        }
        if !named.is_empty() && connections.iter().any(|(port, value)| port.is_none() && value.is_some()) {
            return Err(self.cursor.error("some pins go by name and some by position", "name them all"));
        }
        Ok(())
    }

    fn connection(&mut self) -> Result<(Option<Name>, Option<Expression>), InputError> {
        let port = if self.cursor.take(".") { Some(self.cursor.name()?) } else { None };
        match &port {
            Some(name) if !self.cursor.take("(") => {
                return Ok((port.clone(), Some(Expression::Net(name.clone(), None))));
            }
            _ => {}
        }
        let value = if matches!(self.cursor.text(), "," | ")") { None } else { Some(self.expression()?) };
        if port.is_some() {
            self.cursor.expect(")")?;
        }
        Ok((port, value))
    }
}
