//! The nets of one use of a module, and its expressions as gates.

use std::collections::HashMap;

use super::syntax::{Expression, Module, Name, Range, Selection, WIDEST_BUS};
use crate::netlist::{Function, Net, Operator, Place};
use crate::{InputError, Netlist, excerpt};

/// From the least significant; none is a bit that nothing drives.
pub(super) type Bits = Vec<Option<Net>>;

pub(super) struct Scope<'a> {
    pub netlist: &'a mut Netlist,
    pub module: &'a Module,
    /// The instance names that lead here, each followed by `/`.
    pub prefix: String,
    /// The statement that is being expanded.
    pub place: Place,
    nets: HashMap<Name, Vec<Net>>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(netlist: &'a mut Netlist, module: &'a Module, prefix: String) -> Self {
        Self { netlist, module, prefix, place: module.place, nets: HashMap::new() }
    }

    pub(super) fn error(&self, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        self.netlist.error(self.place, message, hint)
    }

    /// An expression's bits at its own width.
    pub(super) fn own_bits(&mut self, expression: &Expression) -> Result<Bits, InputError> {
        self.bits(expression, self.module.width(expression))
    }

    /// An expression's bits, when it is assigned to `width` of them.
    pub(super) fn bits(&mut self, expression: &Expression, width: usize) -> Result<Bits, InputError> {
        self.operand(expression, width, self.module.is_signed(expression))
    }

    /// The lowest `width` bits of part of an expression that `is_signed`, or is not.
    fn operand(&mut self, expression: &Expression, width: usize, is_signed: bool) -> Result<Bits, InputError> {
        if width > WIDEST_BUS {
            return Err(self.error(format!("this is wider than {WIDEST_BUS} bits"), "check the numbers"));
        }
        let mut bits: Bits = match expression {
            Expression::Net(name, selection) => {
                self.select(name, *selection)?.iter().take(width).copied().map(Some).collect()
            }
            Expression::Constant(number) => (0..width)
                .map_while(|place| number.bit(place))
                .map(|bit| bit.map(|level| self.netlist.constant(level, self.place)))
                .collect(),
            Expression::Concatenation(copies, parts) => {
                let once = parts.iter().rev().map(|part| self.own_bits(part)).collect::<Result<Vec<_>, _>>()?.concat();
                once.iter().cycle().take(width.min(once.len().saturating_mul(*copies))).copied().collect()
            }
            Expression::Not(operand) => match &**operand {
                Expression::Bitwise(operator, operands) => self.bitwise(*operator, true, operands, width, is_signed)?,
                _ => self.bitwise(Operator::And, true, std::slice::from_ref(operand), width, is_signed)?,
            },
            Expression::Bitwise(operator, operands) => self.bitwise(*operator, false, operands, width, is_signed)?,
            Expression::Reduction(operator, inverted, operand) => match self.own_bits(operand)? {
                bits if bits.len() == 1 && !inverted => bits,
                bits => vec![self.gate(*operator, *inverted, &bits)?],
            },
            Expression::Choice(parts) => {
                let condition = self.bits(&parts[0], 1)?[0];
                let chosen = self.operand(&parts[1], width, is_signed)?;
                let pairs = chosen.into_iter().zip(self.operand(&parts[2], width, is_signed)?);
                pairs
                    .map(|(chosen, other)| self.cover(&[other, chosen, condition], &["1-0", "-11"]))
                    .collect::<Result<_, _>>()?
            }
        };
        let sign = bits.last().copied().filter(|_| is_signed);
        bits.resize_with(width, || sign.unwrap_or_else(|| Some(self.netlist.constant(false, self.place))));
        Ok(bits)
    }

    fn bitwise(
        &mut self,
        operator: Operator,
        inverted: bool,
        operands: &[Expression],
        width: usize,
        is_signed: bool,
    ) -> Result<Bits, InputError> {
        let operands =
            operands.iter().map(|operand| self.operand(operand, width, is_signed)).collect::<Result<Vec<_>, _>>()?;
        (0..width)
            .map(|bit| self.gate(operator, inverted, &Vec::from_iter(operands.iter().map(|operand| operand[bit]))))
            .collect()
    }

    /// The nets of `bits`, of which none may float.
    pub(super) fn driven(&self, bits: &[Option<Net>]) -> Result<Vec<Net>, InputError> {
        let nets: Option<Vec<Net>> = bits.iter().copied().collect();
        nets.filter(|nets| !nets.is_empty()).ok_or_else(|| {
            self.error("a gate's pin is unconnected or `z`", "connect it; tri-state logic is not supported")
        })
    }

    fn unnamed(&mut self, make: impl FnOnce(Net) -> Function) -> Option<Net> {
        let name = format!("{}assign_{}", self.prefix, self.place.line);
        let output = self.netlist.add_net(name.clone());
        self.netlist.add_gate(name, make(output), self.place);
        Some(output)
    }

    fn gate(&mut self, operator: Operator, inverted: bool, inputs: &[Option<Net>]) -> Result<Option<Net>, InputError> {
        let inputs = self.driven(inputs)?;
        Ok(self.unnamed(|output| Function::Logic { operator, inverted, inputs, output }))
    }

    fn cover(&mut self, inputs: &[Option<Net>], cubes: &[&str]) -> Result<Option<Net>, InputError> {
        let inputs = self.driven(inputs)?;
        Ok(self.unnamed(|output| Function::cover(inputs, cubes.iter().copied(), true, output)))
    }

    /// The nets of a name, which is a one-bit wire if it was never declared.
    fn select(&mut self, name: &Name, selection: Option<Selection>) -> Result<&[Net], InputError> {
        let range = self.module.range_of(name);
        if !self.nets.contains_key(name) {
            let nets = match range {
                Some(range) => range
                    .indices()
                    .map(|index| self.netlist.add_net(format!("{}{name}[{index}]", self.prefix)))
                    .collect(),
                None => vec![self.netlist.add_net(format!("{}{name}", self.prefix))],
            };
            self.nets.insert(name.clone(), nets);
        }
        let nets = &self.nets[name];
        let Some(Selection { range: selection, is_indexed }) = selection else { return Ok(nets) };
        match range.and_then(|range| range.offset(selection.0).zip(range.offset(selection.1))) {
            Some((left, right)) if is_indexed || left >= right => Ok(&nets[left.min(right)..=left.max(right)]),
            _ => {
                let hint = range.map_or("declare it as a bus".to_owned(), |Range(left, right)| {
                    format!("it is declared as [{left}:{right}]")
                });
                Err(self.error(format!("`{}` has no bits [{}:{}]", excerpt(name), selection.0, selection.1), hint))
            }
        }
    }

    /// Makes each of `targets` one net with the matching one of `values`.
    pub(super) fn join(&mut self, targets: &[Option<Net>], values: &[Option<Net>]) {
        self.netlist.wires.extend(targets.iter().zip(values).filter_map(|(target, value)| target.zip(*value)));
    }
}
