//! Structural Verilog, flattened from its top module.

mod cursor;
mod expression;
mod extent;
mod lexer;
mod number;
mod parser;
mod primitives;
mod scope;
mod syntax;

use std::collections::HashMap;

use self::cursor::Cursor;
use self::lexer::{Lexer, Token};
pub(super) use self::primitives::generic_cell;
use self::primitives::{add_primitive, is_primitive};
use self::scope::{Bits, Scope};
use self::syntax::{Direction, Expression, Instance, Item, Module, Name, Range};
use super::hierarchy::choose_top;
use crate::netlist::{Function, Net, Pin, Place, Port};
use crate::{InputError, Netlist, ReadOptions, TextFile, suggest};

pub(super) fn parse(files: &[TextFile], options: &ReadOptions) -> Result<Netlist, InputError> {
    let mut lexer = Lexer::default();
    files.iter().try_for_each(|file| lexer.read(file, 0))?;
    let end = lexer.tokens.last().map_or(Place { file: 0, line: 1 }, |(_, place)| *place);
    lexer.tokens.push((Token::End, end));
    let modules = parser::modules(&mut Cursor::new(&lexer.tokens, &lexer.files))?;
    let mut netlist = Netlist::default();
    netlist.files = std::mem::take(&mut lexer).files;

    let mut flattener = Flattener { modules: HashMap::new(), options };
    for module in &modules {
        // A stub that only declares the ports may come before or after the real thing.
        match flattener.modules.get(&*module.name) {
            Some(_) if is_stub(module) => {}
            Some(first) if !is_stub(first) => {
                let message = format!(
                    "module `{}` is defined twice: here and in {}",
                    module.name,
                    netlist.path(first.place).display()
                );
                return Err(netlist.error(module.place, message, "remove one of the two"));
            }
            _ => _ = flattener.modules.insert(&module.name, module),
        }
    }
    let opened: Vec<&Module> = modules
        .iter()
        .filter(|module| flattener.opens(&module.name).is_some_and(|chosen| std::ptr::eq(chosen, *module)))
        .collect();
    let top = opened[choose_top(&Vec::from_iter(opened.iter().map(|module| module.part())), options, &netlist)?];
    let mut scope = Scope::new(&mut netlist, top, String::new());
    if let Some(flaw) = &top.flaw {
        return Err(flaw.clone());
    }
    add_ports(&mut scope)?;
    flattener.expand(&mut scope)?;
    Ok(netlist)
}

fn is_stub(module: &Module) -> bool {
    module.items.is_empty() && module.flaw.is_none()
}

fn direction(module: &Module, inside: &Expression) -> Option<(Direction, Place)> {
    match inside {
        Expression::Net(name, _) => module.declarations.get(name).and_then(|net| Some((net.direction?, net.place))),
        Expression::Concatenation(_, parts) => direction(module, parts.first()?),
        _ => None,
    }
}

fn add_ports(scope: &mut Scope) -> Result<(), InputError> {
    for (name, inside) in &scope.module.ports {
        let (direction, place) = direction(scope.module, inside).ok_or_else(|| {
            scope.error(format!("port `{name}` has no direction"), "declare it as an input or an output")
        })?;
        for net in scope.own_bits(inside)?.into_iter().rev().flatten() {
            let port = Port { name: scope.netlist.nets[net as usize].clone(), net, place };
            match direction {
                Direction::Input => scope.netlist.inputs.push(port),
                Direction::Output => scope.netlist.outputs.push(port),
                Direction::Inout => scope.netlist.inouts.push(port),
            }
        }
    }
    Ok(())
}

struct Flattener<'a> {
    modules: HashMap<&'a str, &'a Module>,
    options: &'a ReadOptions,
}

/// A port's name, unless it goes by position, and the bits that are connected to it.
type Connection = (Option<Name>, Bits);

impl<'a> Flattener<'a> {
    /// The module of this name, unless a library cell or a built-in flip-flop stands for it.
    fn opens(&self, name: &str) -> Option<&'a Module> {
        let is_replaced = || {
            self.options.cells.contains(&name.to_lowercase())
                || self.options.flip_flops.iter().any(|mapped| mapped.module == name)
        };
        self.modules.get(name).copied().filter(|module| !is_stub(module) && !is_replaced())
    }

    fn expand(&self, scope: &mut Scope) -> Result<(), InputError> {
        for item in &scope.module.items {
            match item {
                Item::Assign(target, value, place) => {
                    scope.place = *place;
                    let targets = scope.own_bits(target)?;
                    let values = scope.bits(value, targets.len())?;
                    scope.join(&targets, &values);
                }
                Item::Instance(instance) => self.instances(scope, instance)?,
            }
        }
        Ok(())
    }

    /// One instance, or each of an array.
    fn instances(&self, scope: &mut Scope, instance: &Instance) -> Result<(), InputError> {
        scope.place = instance.place;
        let module = self.modules.get(&*instance.kind);
        let count = instance.count();
        let mut connections: Vec<(Connection, usize)> = Vec::new();
        for (position, (port, value)) in instance.connections.iter().enumerate() {
            let declared = module.and_then(|module| {
                let place = port.as_ref().map_or(Some(position), |port| module.port_places.get(port).copied())?;
                module.ports.get(place).map(|(name, inside)| (name, module.width(inside), direction(module, inside)))
            });
            let port = port.as_ref().or(declared.map(|(name, ..)| name));
            let width = declared.map_or(1, |(_, width, _)| width);
            let is_input = matches!(declared, Some((.., Some((Direction::Input, _))))) && count == 1;
            let bits = match value.as_ref().map(|value| (value, scope.module.width(value))) {
                None => Vec::new(),
                Some((value, own)) if own == count.saturating_mul(width) => scope.own_bits(value)?,
                Some((value @ Expression::Constant(_), _)) => scope.bits(value, width)?,
                // Some tools widen the operands, and some the result.
                Some((Expression::Not(_) | Expression::Bitwise(..) | Expression::Choice(_), own)) if own < width => {
                    let message = format!("an expression of {own} bits is connected to a port of {width}");
                    return Err(scope.error(message, "assign it to a wire of the port's width, and connect that"));
                }
                Some((value, own)) if is_input && own < width => scope.bits(value, width)?,
                Some((value, own)) if count == 1 || own == width => scope.own_bits(value)?,
                Some((_, own)) => {
                    let message = format!("{own} bits cannot be shared among the {count} instances of this array");
                    return Err(scope.error(message, format!("connect {width} bits for all, or as many for each")));
                }
            };
            connections.push(((port.cloned(), bits), width));
        }
        for (copy, index) in instance.array.unwrap_or(Range(0, 0)).indices().enumerate() {
            let share = |((port, bits), width): &(Connection, usize)| {
                (
                    port.clone(),
                    if bits.len() == count.saturating_mul(*width) {
                        bits[copy * width..][..*width].to_vec()
                    } else {
                        bits.clone()
                    },
                )
            };
            let suffix = instance.array.map_or(String::new(), |_| format!("[{index}]"));
            let name = instance.name.as_ref().map(|name| format!("{}{name}{suffix}", scope.prefix));
            self.instance(scope, instance, name, &Vec::from_iter(connections.iter().map(share)))?;
        }
        Ok(())
    }

    fn instance(
        &self,
        scope: &mut Scope,
        instance: &Instance,
        name: Option<String>,
        connections: &[Connection],
    ) -> Result<(), InputError> {
        let kind = &*instance.kind;
        let opened = self.opens(kind).filter(|module| module.register.is_none());
        if let Some(((port, bits), _)) =
            connections.iter().zip(0..).find(|((_, bits), _)| opened.is_none() && bits.len() > 1)
        {
            let message = format!(
                "{} bits are connected to pin `{}` of this `{kind}`",
                bits.len(),
                port.as_deref().unwrap_or("?")
            );
            return Err(
                scope.error(message, "a gate's pin takes one bit; if this is a module, list the file that defines it")
            );
        }
        let single = |bits: &Bits| bits.first().copied().flatten();
        if instance.is_plain && is_primitive(kind) {
            let terminals = scope.driven(&Vec::from_iter(connections.iter().map(|(_, bits)| single(bits))))?;
            return add_primitive(scope, kind, name.as_deref(), &terminals);
        }
        let name = name.unwrap_or_else(|| format!("{}{kind}_{}", scope.prefix, scope.place.line));
        if let Some(module) = opened {
            return self.enter(scope, module, instance, &name, connections);
        }
        let pin = |wanted: &str| {
            connections.iter().find(|(port, _)| port.as_deref() == Some(wanted)).and_then(|(_, bits)| single(bits))
        };
        let mapped = self
            .options
            .flip_flops
            .iter()
            .find(|mapped| mapped.module == kind)
            .map(|mapped| [&*mapped.clock, &mapped.data, &mapped.output]);
        let recognised =
            self.opens(kind).and_then(|module| module.register.as_ref()).map(|pins| pins.each_ref().map(|pin| &**pin));
        let function = match mapped.or(recognised) {
            Some([clock, data, output]) => {
                let needed = |wanted: &str| -> Result<Net, InputError> {
                    pin(wanted).ok_or_else(|| {
                        scope.error(
                            format!("flip-flop `{name}` has nothing on a pin `{wanted}`"),
                            "check the connections, and circuit.flip_flops",
                        )
                    })
                };
                let (clock, data) = (Some(needed(clock)?), needed(data)?);
                Function::FlipFlop {
                    data,
                    clock,
                    rising: true,
                    output: pin(output).unwrap_or_else(|| scope.netlist.add_net(name.clone())),
                }
            }
            None => generic_cell(kind, pin).unwrap_or_else(|| {
                let pins = connections.iter().enumerate().map(|(position, (port, bits))| {
                    (port.as_deref().map_or(Pin::Position(position), |name| Pin::Named(name.to_owned())), single(bits))
                });
                Function::Cell { cell: kind.to_owned(), pins: pins.collect() }
            }),
        };
        scope.netlist.add_gate(name, function, scope.place);
        Ok(())
    }

    fn enter(
        &self,
        outer: &mut Scope,
        module: &Module,
        instance: &Instance,
        name: &str,
        connections: &[Connection],
    ) -> Result<(), InputError> {
        if let Some(flaw) = &module.flaw {
            return Err(flaw.clone());
        }
        if instance.has_parameters && !module.parameters.is_empty() {
            return Err(outer.error(
                format!("instance `{name}` overrides parameters of `{}`", module.name),
                "let Yosys resolve them: hierarchy -auto-top; write_verilog",
            ));
        }
        let mut inner = Scope::new(outer.netlist, module, format!("{name}/"));
        inner.place = instance.place;
        for (port, outside) in connections {
            let Some((_, inside)) = port.as_ref().and_then(|port| Some(&module.ports[*module.port_places.get(port)?]))
            else {
                let port = port.as_deref().unwrap_or("at this position");
                let message =
                    format!("module `{}` has no port `{port}`, which instance `{name}` connects", module.name);
                return Err(inner.error(message, suggest(port, module.ports.iter().map(|(name, _)| &**name))));
            };
            let bits = inner.own_bits(inside)?;
            inner.join(&bits, outside);
        }
        self.expand(&mut inner)
    }
}
