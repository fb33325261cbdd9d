//! Builds a sum of products from NAND gates.

use super::map::Draft;
use crate::InputError;
use crate::cell::Builtin;
use crate::netlist::{Gate, Net, Operator};

impl Draft<'_> {
    /// `output` is at `level` exactly when one of `cubes` holds; a cube lists nets and their levels.
    pub(super) fn cover(
        &mut self,
        gate: &Gate,
        cubes: &[Vec<(Net, bool)>],
        level: bool,
        output: Net,
    ) -> Result<(), InputError> {
        if cubes.is_empty() || cubes.iter().any(Vec::is_empty) {
            self.constants.push((output, cubes.is_empty() != level, gate.place));
            return Ok(());
        }
        self.gates += 1;
        match cubes {
            [only] => self.product(gate, only, !level, output),
            // By De Morgan's law, a sum of single literals is the inverse of one product.
            _ if cubes.iter().all(|cube| cube.len() == 1) => {
                self.product(gate, &Vec::from_iter(cubes.iter().map(|cube| (cube[0].0, !cube[0].1))), level, output)
            }
            _ => {
                let mut missed = Vec::new();
                for cube in cubes {
                    missed.push(match cube.as_slice() {
                        &[(net, wanted)] => self.literal(gate, net, !wanted)?,
                        _ => {
                            let net = self.add_net(format!("{} (inside)", gate.name));
                            self.product(gate, cube, true, net).map(|()| net)?
                        }
                    });
                }
                self.logic(gate, Operator::And, level, &missed, output).map(drop)
            }
        }
    }

    fn product(&mut self, gate: &Gate, cube: &[(Net, bool)], inverted: bool, output: Net) -> Result<(), InputError> {
        // A product of low inputs is a NOR, and needs no inverters.
        if cube.iter().all(|(_, wanted)| !wanted) {
            return self
                .logic(gate, Operator::Or, !inverted, &Vec::from_iter(cube.iter().map(|(net, _)| *net)), output)
                .map(drop);
        }
        let literals =
            cube.iter().map(|&(net, wanted)| self.literal(gate, net, wanted)).collect::<Result<Vec<_>, _>>()?;
        self.logic(gate, Operator::And, inverted, &literals, output).map(drop)
    }

    /// A net that is high when `net` is at `wanted`. All covers share each net's inverter.
    pub(super) fn literal(&mut self, gate: &Gate, net: Net, wanted: bool) -> Result<Net, InputError> {
        if let Some(known) = if wanted { Some(net) } else { self.inverses.get(&net).copied() } {
            return Ok(known);
        }
        let inverse = self.add_net(format!("{} (inverted)", self.nets[net as usize]));
        self.inverses.insert(net, inverse);
        self.place(Builtin::INVERTER, &gate.name, gate.place, &[net], inverse)
    }
}
