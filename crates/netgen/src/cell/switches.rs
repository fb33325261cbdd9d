//! A cell simulated with its transistors as switches.

use super::Schematic;
use crate::{Node, Polarity};

/// The level that each node was last driven to, and whether it is driven now.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Switches {
    pub charge: Vec<Option<bool>>,
    pub driven: Vec<bool>,
}

impl Switches {
    /// The cell with no history: only the rails are known.
    pub(super) fn unknown(cell: &Schematic) -> Self {
        let mut charge = vec![None; cell.nodes()];
        charge[..Schematic::FIRST_PIN].copy_from_slice(&[Some(false), Some(true), Some(true)]);
        Self { driven: charge.iter().map(Option::is_some).collect(), charge }
    }

    /// Applies `inputs` and lets every stage respond, each after one unit of delay.
    #[must_use]
    pub(super) fn settle(mut self, cell: &Schematic, inputs: usize) -> Self {
        let held = cell.output(0).index();
        for pin in 0..cell.inputs.len() {
            self.charge[cell.input(pin).index()] = Some(inputs >> pin & 1 == 1);
            self.driven[cell.input(pin).index()] = true;
        }
        for _ in 0..=2 * cell.nodes() {
            let [low, high] = [false, true].map(|level| self.reach(cell, level, held));
            let before = self.clone();
            for node in held..cell.nodes() {
                // A node that floats, or is fought over during a clock's overlap, keeps its charge.
                self.driven[node] = low[node] != high[node];
                if self.driven[node] {
                    self.charge[node] = Some(high[node]);
                }
            }
            if self == before {
                break;
            }
        }
        self
    }

    /// The nodes that conducting paths join to a rail or input at `level`.
    fn reach(&self, cell: &Schematic, level: bool, held: usize) -> Vec<bool> {
        let conducting = cell.transistors.iter().filter(|transistor| {
            let on_when = cell.devices[transistor.device as usize].polarity == Polarity::N;
            // A tie cell biases itself through a transistor that is wired as a diode.
            let is_diode =
                transistor.gate.index() >= held && [transistor.drain, transistor.source].contains(&transistor.gate);
            is_diode || self.charge[transistor.gate.index()] == Some(on_when)
        });
        let paths: Vec<[Node; 2]> =
            conducting.map(|t| [t.drain, t.source]).chain(cell.resistors.iter().map(|r| r.ends)).collect();
        let mut reached: Vec<bool> =
            (0..cell.nodes()).map(|node| node < held && self.charge[node] == Some(level)).collect();
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (from, to) in paths.iter().flat_map(|&[a, b]| [(a.index(), b.index()), (b.index(), a.index())]) {
                if reached[from] && !reached[to] && to >= held {
                    (reached[to], grew) = (true, true);
                }
            }
        }
        reached
    }

    /// The level of each node that is driven now.
    pub(super) fn levels(&self) -> Vec<Option<bool>> {
        self.charge.iter().zip(&self.driven).map(|(charge, &driven)| charge.filter(|_| driven)).collect()
    }

    /// Whether every output is driven.
    pub(super) fn is_resolved(&self, cell: &Schematic) -> bool {
        (0..cell.outputs.len()).all(|pin| self.driven[cell.output(pin).index()])
    }
}
