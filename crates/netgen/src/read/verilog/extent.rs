//! How wide an expression is, and how much a module would build, known before anything is.

use super::syntax::{Expression, Instance, Item, Module, Range};
use crate::read::hierarchy::{Extent, Part, Use};

impl Module {
    pub(super) fn range_of(&self, name: &str) -> Option<Range> {
        self.declarations.get(name).and_then(|declaration| declaration.range)
    }

    /// The width that an expression has by itself.
    pub(super) fn width(&self, expression: &Expression) -> usize {
        match expression {
            Expression::Net(name, selection) => {
                selection.map(|selection| selection.range).or(self.range_of(name)).map_or(1, Range::width)
            }
            Expression::Constant(number) => number.width,
            Expression::Concatenation(copies, parts) => {
                parts.iter().map(|part| self.width(part)).fold(0, usize::saturating_add).saturating_mul(*copies)
            }
            Expression::Not(operand) => self.width(operand),
            Expression::Bitwise(_, operands) => operands.iter().map(|operand| self.width(operand)).max().unwrap_or(1),
            Expression::Reduction(..) => 1,
            Expression::Choice(parts) => self.width(&parts[1]).max(self.width(&parts[2])),
        }
    }

    /// Whether its operands widen by their top bits, which takes all of them to be signed.
    pub(super) fn is_signed(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Net(name, None) => self.declarations.get(name).is_some_and(|net| net.is_signed),
            Expression::Constant(number) => number.is_signed,
            Expression::Not(operand) => self.is_signed(operand),
            Expression::Bitwise(_, operands) => operands.iter().all(|operand| self.is_signed(operand)),
            Expression::Choice(parts) => parts[1..].iter().all(|part| self.is_signed(part)),
            Expression::Net(..) | Expression::Concatenation(..) | Expression::Reduction(..) => false,
        }
    }

    pub(super) fn part(&self) -> Part<'_> {
        let nets = self
            .declarations
            .iter()
            .map(|(name, net)| (Extent::parts(net.range.map_or(1, Range::width)).named(name), net.place));
        let ports = self.ports.iter().map(|(_, inside)| (self.own_extent(inside), self.place));
        let mut own: Vec<_> = nets.chain(ports).collect();
        own.sort_by_key(|(_, place)| (place.file, place.line));
        let mut part = Part::new(&self.name, self.flaw.is_none());
        own.into_iter().for_each(|(extent, place)| part.add(extent, place));
        for item in &self.items {
            match item {
                Item::Assign(target, value, place) => {
                    part.add(self.own_extent(target).and(self.extent(value, self.width(target))), *place)
                }
                Item::Instance(instance) => {
                    let (name, count) = (instance.name.as_deref().unwrap_or(&instance.kind), instance.count());
                    part.add(self.instance_extent(instance).named(name), instance.place);
                    part.uses.push(Use { kind: &instance.kind, name: name.len(), count, place: instance.place });
                }
            }
        }
        part
    }

    fn instance_extent(&self, instance: &Instance) -> Extent {
        let values = instance.connections.iter().filter_map(|(_, value)| value.as_ref());
        // A constant is cut to its port's width.
        let outside = values.filter(|value| !matches!(value, Expression::Constant(_)));
        let pins = Extent::gates(1).and(Extent::parts(instance.connections.len())).times(instance.count() - 1);
        outside.map(|value| self.own_extent(value)).fold(Extent::gates(1).and(pins), Extent::and)
    }

    fn own_extent(&self, expression: &Expression) -> Extent {
        self.extent(expression, self.width(expression))
    }

    /// What it takes to get the lowest `width` bits of an expression.
    fn extent(&self, expression: &Expression, width: usize) -> Extent {
        let each = |operands: &[Expression], gates: usize| {
            let gates = Extent::gates(width).times(gates);
            operands.iter().map(|operand| self.extent(operand, width)).fold(gates, Extent::and)
        };
        Extent::parts(width).and(match expression {
            Expression::Net(name, _) => Extent::default().named(name),
            Expression::Constant(_) => Extent::default(),
            Expression::Concatenation(_, parts) => {
                parts.iter().map(|part| self.own_extent(part)).fold(Extent::default(), Extent::and)
            }
            Expression::Not(operand) => each(std::slice::from_ref(operand), 1),
            Expression::Bitwise(_, operands) => each(operands, operands.len() - 1),
            Expression::Reduction(_, _, operand) => self.own_extent(operand).and(Extent::gates(self.width(operand))),
            Expression::Choice(parts) => self.extent(&parts[0], 1).and(each(&parts[1..], 1)),
        })
    }
}
