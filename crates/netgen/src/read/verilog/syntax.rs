//! A structural Verilog module, as it was written.

use std::collections::HashMap;
use std::rc::Rc;

use super::number::Number;
use crate::InputError;
use crate::netlist::{Operator, Place};

pub(super) type Name = Rc<str>;

pub(super) const WIDEST_BUS: usize = 1 << 20;

/// `[left:right]`. The left bit is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Range(pub i64, pub i64);

impl Range {
    pub(super) fn width(self) -> usize {
        usize::try_from(self.0.abs_diff(self.1)).unwrap_or(usize::MAX).saturating_add(1)
    }

    /// The indices from the least significant bit up.
    pub(super) fn indices(self) -> impl DoubleEndedIterator<Item = i64> {
        (0..self.width() as i64).map(move |step| if self.0 >= self.1 { self.1 + step } else { self.1 - step })
    }

    /// How far `index` is from the least significant bit, if it is in the range.
    pub(super) fn offset(self, index: i64) -> Option<usize> {
        (self.0.min(self.1)..=self.0.max(self.1)).contains(&index).then(|| index.abs_diff(self.1) as usize)
    }
}

/// Some bits of a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Selection {
    pub range: Range,
    /// Whether it was written with `+:` or `-:`, and so runs in the bus's own direction.
    pub is_indexed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expression {
    Net(Name, Option<Selection>),
    Constant(Rc<Number>),
    /// So many copies of the parts, the first part most significant.
    Concatenation(usize, Vec<Expression>),
    Not(Box<Expression>),
    Bitwise(Operator, Vec<Expression>),
    /// Over all bits of the operand, and whether inverted.
    Reduction(Operator, bool, Box<Expression>),
    /// The condition, the value if it holds, and the value if not.
    Choice(Box<[Expression; 3]>),
}

impl Expression {
    /// Whether it is only nets, and so can be driven.
    pub(super) fn is_nets(&self) -> bool {
        match self {
            Self::Net(..) => true,
            Self::Concatenation(1, parts) => parts.iter().all(Self::is_nets),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Input,
    Output,
    Inout,
}

#[derive(Clone, Debug)]
pub(super) struct Declaration {
    pub range: Option<Range>,
    pub direction: Option<Direction>,
    pub is_signed: bool,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    /// A primitive, a module or a library cell.
    pub kind: Name,
    /// Whether `kind` was written as a plain word, as a primitive must be.
    pub is_plain: bool,
    pub name: Option<Name>,
    pub array: Option<Range>,
    /// The port's name, unless the connection goes by position, and what is connected.
    pub connections: Vec<(Option<Name>, Option<Expression>)>,
    pub has_parameters: bool,
    pub place: Place,
}

impl Instance {
    pub(super) fn count(&self) -> usize {
        self.array.map_or(1, Range::width)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Assign(Expression, Expression, Place),
    Instance(Instance),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Module {
    pub name: Name,
    pub place: Place,
    /// Each port's name outside, and the net that it is inside.
    pub ports: Vec<(Name, Expression)>,
    /// The place of each name in `ports`.
    pub port_places: HashMap<Name, usize>,
    pub declarations: HashMap<Name, Declaration>,
    pub parameters: HashMap<Name, Rc<Number>>,
    pub items: Vec<Item>,
    /// The clock, data and output, if all that it does is `always @(posedge clock) output <= data;`.
    pub register: Option<[Name; 3]>,
    /// Why it cannot be used. That is no error while nothing uses it.
    pub flaw: Option<InputError>,
}
