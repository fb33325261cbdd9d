//! Parses the expressions that structural Verilog has: selections, constants and plain logic.

use std::collections::HashMap;
use std::rc::Rc;

use super::cursor::Cursor;
use super::lexer::Token;
use super::number::Number;
use super::syntax::{Expression, Name, Range, Selection, WIDEST_BUS};
use crate::InputError;
use crate::netlist::Operator;

const DEEPEST: usize = 200;
/// Each comparison in `a == b == c` makes all before it deeper.
const LONGEST_COMPARISON: usize = 4;
/// From the loosest binding to the tightest.
const BINARY: [&[&str]; 6] = [&["||"], &["&&"], &["|"], &["^", "~^", "^~"], &["&"], &["==", "!=", "===", "!=="]];
const ARITHMETIC: [&str; 14] = ["+", "-", "*", "/", "%", "**", "<", ">", "<=", ">=", "<<", ">>", "<<<", ">>>"];

pub(super) struct Expressions<'c, 'a> {
    pub cursor: &'c mut Cursor<'a>,
    pub parameters: &'c HashMap<Name, Rc<Number>>,
}

fn any(operand: Expression, inverted: bool) -> Expression {
    Expression::Reduction(Operator::Or, inverted, Box::new(operand))
}

impl Expressions<'_, '_> {
    fn deeper(&self, depth: usize) -> Result<usize, InputError> {
        if depth >= DEEPEST {
            return Err(self.cursor.error(
                format!("this expression nests more than {DEEPEST} deep"),
                "give parts of it wires of their own",
            ));
        }
        Ok(depth + 1)
    }

    pub(super) fn expression(&mut self, depth: usize) -> Result<Expression, InputError> {
        let depth = self.deeper(depth)?;
        let first = self.binary(0, depth)?;
        if ARITHMETIC.contains(&self.cursor.text()) {
            return Err(self.cursor.behavioural());
        }
        if !self.cursor.take("?") {
            return Ok(first);
        }
        let chosen = self.expression(depth)?;
        self.cursor.expect(":")?;
        Ok(Expression::Choice(Box::new([any(first, false), chosen, self.expression(depth)?])))
    }

    fn binary(&mut self, level: usize, depth: usize) -> Result<Expression, InputError> {
        let Some(symbols) = BINARY.get(level) else { return self.unary(depth) };
        let mut operands = vec![self.binary(level + 1, depth)?];
        let (mut inverted, mut comparisons) = (false, 0);
        while let Some(&symbol) = symbols.iter().find(|symbol| self.cursor.take(symbol)) {
            operands.push(self.binary(level + 1, depth)?);
            inverted ^= symbol.contains('~');
            if symbol.contains('=') {
                comparisons += 1;
                if comparisons > LONGEST_COMPARISON {
                    let message = format!("more than {LONGEST_COMPARISON} comparisons follow one another");
                    return Err(self.cursor.error(message, "group them with brackets"));
                }
                operands = vec![any(Expression::Bitwise(Operator::Xor, operands), symbol.starts_with('='))];
            }
        }
        let truths = |operands: Vec<Expression>| operands.into_iter().map(|operand| any(operand, false)).collect();
        Ok(match symbols[0] {
            _ if operands.len() == 1 => operands.remove(0),
            "||" => Expression::Bitwise(Operator::Or, truths(operands)),
            "&&" => Expression::Bitwise(Operator::And, truths(operands)),
            "|" => Expression::Bitwise(Operator::Or, operands),
            "&" => Expression::Bitwise(Operator::And, operands),
            _ if inverted => Expression::Not(Box::new(Expression::Bitwise(Operator::Xor, operands))),
            _ => Expression::Bitwise(Operator::Xor, operands),
        })
    }

    fn unary(&mut self, depth: usize) -> Result<Expression, InputError> {
        let symbol = self.cursor.text();
        let operator = match symbol {
            "&" | "~&" => Operator::And,
            "|" | "~|" | "!" | "~" => Operator::Or,
            "^" | "~^" | "^~" => Operator::Xor,
            _ => return self.primary(depth),
        };
        self.cursor.advance();
        let operand = Box::new(self.unary(self.deeper(depth)?)?);
        Ok(if symbol == "~" {
            Expression::Not(operand)
        } else {
            Expression::Reduction(operator, symbol.contains(['~', '!']), operand)
        })
    }

    fn primary(&mut self, depth: usize) -> Result<Expression, InputError> {
        let text = self.cursor.text();
        if self.cursor.take("(") {
            let inner = self.expression(depth)?;
            return self.cursor.expect(")").map(|()| inner);
        }
        if self.cursor.take("{") {
            return self.concatenation(depth);
        }
        match self.cursor.peek() {
            Token::Number(digits) => {
                let number = Number::parse(digits).ok_or_else(|| {
                    self.cursor
                        .error(format!("`{}` is not a constant", crate::excerpt(digits)), "write it as 1'b0 or 8'hff")
                })?;
                self.cursor.advance();
                Ok(Expression::Constant(number.into()))
            }
            _ if text.starts_with('$') || ARITHMETIC.contains(&text) => Err(self.cursor.behavioural()),
            _ if self.parameters.contains_key(text) => {
                self.cursor.advance();
                Ok(Expression::Constant(Rc::clone(&self.parameters[text])))
            }
            _ => Ok(Expression::Net(self.cursor.name()?, self.selection()?)),
        }
    }

    fn concatenation(&mut self, depth: usize) -> Result<Expression, InputError> {
        let start = self.cursor.at;
        if let Some(copies) = self.integer(depth).ok().filter(|_| self.cursor.take("{")) {
            let copies =
                usize::try_from(copies).ok().filter(|&copies| copies <= WIDEST_BUS).ok_or_else(|| self.too_wide())?;
            let inner = self.concatenation(self.deeper(depth)?)?;
            return self.cursor.expect("}").map(|()| Expression::Concatenation(copies, vec![inner]));
        }
        self.cursor.at = start;
        let mut parts = vec![self.expression(depth)?];
        while self.cursor.take(",") {
            parts.push(self.expression(depth)?);
        }
        self.cursor.expect("}").map(|()| Expression::Concatenation(1, parts))
    }

    fn too_wide(&self) -> InputError {
        self.cursor.error(format!("this is wider than {WIDEST_BUS} bits"), "check the numbers")
    }

    pub(super) fn range(&mut self) -> Result<Option<Range>, InputError> {
        Ok(self.selection()?.map(|selection| selection.range))
    }

    /// `[left:right]`, `[index]`, `[base+:width]` or `[base-:width]`, if one comes next.
    fn selection(&mut self) -> Result<Option<Selection>, InputError> {
        if !self.cursor.take("[") {
            return Ok(None);
        }
        let first = self.integer(0)?;
        let symbol = [":", "+:", "-:"].into_iter().find(|symbol| self.cursor.take(symbol));
        let is_indexed = matches!(symbol, Some("+:" | "-:"));
        let range = match symbol {
            None => Range(first, first),
            Some(":") => Range(first, self.integer(0)?),
            Some("+:") => Range(first.saturating_add(self.integer(0)?).saturating_sub(1), first),
            Some(_) => Range(first, first.saturating_sub(self.integer(0)?).saturating_add(1)),
        };
        if range.width() > WIDEST_BUS {
            return Err(self.too_wide());
        }
        if is_indexed && range.0 < range.1 {
            return Err(self.cursor.error("this selects no bits", "the width after +: or -: is 1 or more"));
        }
        self.cursor.expect("]").map(|()| Some(Selection { range, is_indexed }))
    }

    /// A parameter's value. A lone number or parameter keeps its own width, and anything else is an integer.
    pub(super) fn parameter_value(&mut self) -> Result<Rc<Number>, InputError> {
        let start = self.cursor.at;
        if let Some(Expression::Constant(number)) =
            self.primary(0).ok().filter(|_| matches!(self.cursor.text(), "," | ";" | ")"))
        {
            return Ok(number);
        }
        self.cursor.at = start;
        Ok(Number::of(self.integer(0)?, 32, true).into())
    }

    /// A whole number that is known without simulating: sums and products of numbers and parameters.
    pub(super) fn integer(&mut self, depth: usize) -> Result<i64, InputError> {
        let (mut sum, mut product) = (0_i64, self.factor(depth)?);
        loop {
            match ["+", "-", "*", "/"].into_iter().find(|symbol| self.cursor.take(symbol)) {
                None => return Ok(sum.saturating_add(product)),
                Some("*") => product = product.saturating_mul(self.factor(depth)?),
                Some("/") => {
                    product = product
                        .checked_div(self.factor(depth)?)
                        .ok_or_else(|| self.cursor.error("division by zero", "check the parameters"))?
                }
                Some(sign) => {
                    (sum, product) = (
                        sum.saturating_add(product),
                        self.factor(depth)?.saturating_mul(if sign == "+" { 1 } else { -1 }),
                    )
                }
            }
        }
    }

    fn factor(&mut self, depth: usize) -> Result<i64, InputError> {
        let depth = self.deeper(depth)?;
        if self.cursor.take("-") {
            return Ok(self.factor(depth)?.saturating_neg());
        }
        if self.cursor.take("(") {
            let inner = self.integer(depth)?;
            return self.cursor.expect(")").map(|()| inner);
        }
        let value = match self.cursor.peek() {
            Token::Number(digits) => Number::parse(digits).and_then(|number| number.value()),
            Token::Word(name) if !self.parameters.contains_key(name) => return Err(self.cursor.behavioural()),
            Token::Word(name) => self.parameters[name].value(),
            _ => None,
        };
        value.ok_or_else(|| self.cursor.expected("a whole number")).inspect(|_| _ = self.cursor.advance())
    }
}
