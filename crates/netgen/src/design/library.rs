//! Connects instances of a library's cells.

use std::rc::Rc;

use super::Instance;
use super::map::Draft;
use crate::netlist::{Gate, Net, Pin};
use crate::spice::Role;
use crate::{Cell, InputError, suggest};

/// A library cell's pins, and its place in the design's cells unless it drives nothing.
pub(super) type Known = Rc<(Vec<(String, Role)>, Option<u32>)>;

impl Draft<'_> {
    fn library_cell(&mut self, gate: &Gate, name: &str) -> Result<Known, InputError> {
        if let Some(known) = self.library.get(name) {
            return Ok(Rc::clone(known));
        }
        let Some(found) = self.technology.library_cell(name)? else {
            let cells = self.technology.models.cell_names();
            let hint = match name.strip_prefix('$') {
                Some(_) => "map it first: yosys ... dfflegalize -cell $_DFF_P_ x; techmap".to_owned(),
                None if cells.is_empty() => "give the library's SPICE or CDL files as technology.cells, or list the file that defines this module".to_owned(),
                None => suggest(name, cells.iter().map(String::as_str)),
            };
            return Err(self.netlist.error(
                gate.place,
                format!("instance `{}` wants a cell `{name}`, which is in no library", gate.name),
                hint,
            ));
        };
        let mut place = None;
        if !found.schematic.outputs.is_empty() {
            let blame = |error: InputError| {
                self.netlist.error(gate.place, format!("instance `{}`: {}", gate.name, error.message), error.hint)
            };
            place = Some(self.cells.len() as u32);
            self.cells.push(Cell::analyse(found.schematic).map_err(blame)?);
        }
        Ok(Rc::clone(self.library.entry(name.to_owned()).or_insert(Rc::new((found.pins, place)))))
    }

    pub(super) fn library_instance(
        &mut self,
        gate: &Gate,
        name: &str,
        connections: &[(Pin, Option<Net>)],
    ) -> Result<(), InputError> {
        let known = self.library_cell(gate, name)?;
        let (pins, cell) = (&known.0, known.1);
        let fail = |message: String, hint: String| {
            self.netlist.error(gate.place, format!("instance `{}` of `{name}`: {message}", gate.name), hint)
        };
        let count = |wanted: fn(&Role) -> bool| pins.iter().filter(|(_, role)| wanted(role)).count();
        let mut inputs = vec![None; count(|role| matches!(role, Role::Input(_)))];
        let mut outputs = vec![None; count(|role| matches!(role, Role::Output(_)))];
        // Without the supplies, positions count the signal pins alone.
        let positioned: Vec<Role> = pins
            .iter()
            .map(|(_, role)| *role)
            .filter(|role| connections.len() == pins.len() || !matches!(role, Role::Rail(_)))
            .collect();
        let mut rails = Vec::new();
        for (pin, net) in connections {
            let role = match pin {
                Pin::Position(position) => positioned
                    .get(*position)
                    .copied()
                    .ok_or_else(|| fail("it has too many connections".into(), "connect the pins by name".into()))?,
                Pin::Named(pin) => {
                    let own = pins.iter().find(|(known, _)| known.eq_ignore_ascii_case(pin)).map(|(_, role)| *role);
                    let missing = || {
                        fail(
                            format!("the cell has no pin `{pin}`"),
                            suggest(pin, pins.iter().map(|(name, _)| name.as_str())),
                        )
                    };
                    own.or(self.technology.rail(pin).map(Role::Rail)).ok_or_else(missing)?
                }
            };
            match role {
                Role::Input(place) => inputs[place] = *net,
                Role::Output(place) => outputs[place] = *net,
                Role::Rail(level) => rails.extend(net.map(|net| (net, level, gate.place))),
                Role::Unused => {}
            }
        }
        if let Some(cell) = cell {
            if let Some(open) = inputs.iter().position(Option::is_none) {
                let pin = &self.cells[cell as usize].schematic.inputs[open];
                return Err(fail(
                    format!("input `{pin}` is not connected"),
                    "connect it, or tie it to 1'b0 or 1'b1".into(),
                ));
            }
            let outputs = outputs
                .into_iter()
                .map(|net| net.unwrap_or_else(|| self.add_net(format!("{} (unconnected)", gate.name))))
                .collect();
            self.gates += usize::from(!self.cells[cell as usize].is_flip_flop());
            self.instances.push(Instance {
                name: gate.name.clone(),
                cell,
                inputs: inputs.into_iter().flatten().collect(),
                outputs,
                is_driver: false,
                place: gate.place,
            });
        }
        self.rails.extend(rails);
        Ok(())
    }
}
