//! The built-in static CMOS cells.

use super::{Schematic, intern};
use crate::{InputError, Node, Polarity, Technology, Transistor};

/// One of the cells that gates without a library are built from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Builtin {
    /// A NAND of so many inputs; of one, an inverter.
    Nand(usize),
    /// A NOR of so many inputs.
    Nor(usize),
    /// A master-slave flip-flop with inputs `d` and `ck`.
    FlipFlop,
    /// The inverter behind a primary input: the library's own, if there is one.
    Driver,
}

impl Builtin {
    pub(crate) const INVERTER: Self = Self::Nand(1);
    /// Taller stacks are slow, so wider gates become trees.
    pub(crate) const MOST_INPUTS: usize = 4;

    /// The cell, with its output stage repeated `drive` times in parallel.
    pub(crate) fn schematic(self, drive: usize, technology: &Technology) -> Result<Schematic, InputError> {
        if let Some(inverter) = technology.inverter.as_ref().filter(|_| self == Self::Driver) {
            return Ok(Schematic {
                name: format!("{}_driver_x{drive}", inverter.name),
                transistors: inverter.transistors.repeat(drive),
                ..inverter.clone()
            });
        }
        let letters = |count: usize| ["a", "b", "c", "d"][..count].iter().map(|&pin| pin.to_owned()).collect();
        let (name, inputs) = match self {
            Self::Nand(1) | Self::Nor(1) | Self::Driver => ("inv".to_owned(), letters(1)),
            Self::Nand(count) => (format!("nand{count}"), letters(count)),
            Self::Nor(count) => (format!("nor{count}"), letters(count)),
            Self::FlipFlop => ("dff".to_owned(), vec!["d".to_owned(), "ck".to_owned()]),
        };
        let cell = Schematic {
            name: format!("{name}_x{drive}"),
            inputs,
            outputs: vec!["y".to_owned()],
            ..Schematic::default()
        };
        let pins: Vec<Node> = (0..cell.inputs.len()).map(|pin| cell.input(pin)).collect();
        let output = cell.output(0);
        let mut drawing = Drawing { cell, technology };
        let (stacked, inputs) = match self {
            Self::Nand(_) | Self::Driver => (Polarity::N, pins),
            Self::Nor(_) => (Polarity::P, pins),
            Self::FlipFlop => (Polarity::N, vec![drawing.latches(pins[0], pins[1])?]),
        };
        for _ in 0..drive {
            drawing.gate(stacked, &inputs, output)?;
        }
        Ok(drawing.cell)
    }
}

struct Drawing<'a> {
    cell: Schematic,
    technology: &'a Technology,
}

impl Drawing<'_> {
    /// Transistors in series from `output` to their rail, each widened by the stack's height.
    fn stack(&mut self, polarity: Polarity, gates: &[Node], output: Node, strength: usize) -> Result<(), InputError> {
        // Holes are about half as mobile as electrons.
        let (rail, size) =
            if polarity == Polarity::N { (Node::GROUND, strength) } else { (Node::SUPPLY, 2 * strength) };
        let device = intern(&mut self.cell.devices, &self.technology.transistor(polarity, size)?);
        let mut drain = output;
        for (place, &gate) in gates.iter().enumerate() {
            let source = if place + 1 == gates.len() { rail } else { self.cell.add_node() };
            self.cell.transistors.push(Transistor { drain, gate, source, bulk: rail, device });
            drain = source;
        }
        Ok(())
    }

    /// A NAND if the NMOS transistors are `stacked`, a NOR if the PMOS ones are.
    fn gate(&mut self, stacked: Polarity, inputs: &[Node], output: Node) -> Result<(), InputError> {
        let parallel = if stacked == Polarity::N { Polarity::P } else { Polarity::N };
        self.stack(stacked, inputs, output, inputs.len())?;
        inputs.iter().try_for_each(|&input| self.stack(parallel, &[input], output, 1))
    }

    fn inverter(&mut self, input: Node) -> Result<Node, InputError> {
        let output = self.cell.add_node();
        self.gate(Polarity::N, &[input], output)?;
        Ok(output)
    }

    /// Follows `input` while `open` is high and `shut` low, and keeps its value otherwise.
    /// Returns the inverted value, and the true one.
    fn latch(&mut self, input: Node, open: Node, shut: Node) -> Result<[Node; 2], InputError> {
        let kept = self.cell.add_node();
        let restored = self.inverter(kept)?;
        for (from, when_high, when_low, strength) in [(input, open, shut, 2), (restored, shut, open, 1)] {
            self.stack(Polarity::N, &[when_high, from], kept, strength)?;
            self.stack(Polarity::P, &[when_low, from], kept, strength)?;
        }
        Ok([kept, restored])
    }

    /// Master and slave of clocked inverters. Returns the inverse of the stored bit.
    fn latches(&mut self, data: Node, clock: Node) -> Result<Node, InputError> {
        let low = self.inverter(clock)?;
        let high = self.inverter(low)?;
        let [_, master] = self.latch(data, low, high)?;
        let [slave, _] = self.latch(master, high, low)?;
        Ok(slave)
    }
}
