//! Cell libraries and model cards.
#![no_main]

use tailspice_fuzz::{accepted, design, exercise, save, text, with_cells};
use tailspice_netgen::Wiring;

/// A cell is read only when a netlist uses it.
const NETLISTS: [&str; 3] = [
    ".inputs a b\n.outputs y\n.gate nand2 A=a B=b Y=n\n.names n y\n0 1\n",
    ".inputs a b s\n.outputs y\n.gate mux2 A=a B=b S=s Y=y\n",
    ".inputs d c r\n.outputs q\n.gate dffr D=d CK=c RN=r Q=q\n",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [cells, _] = save(data, ["cells.spice", "cards.lib"]);
    let Some(technology) = accepted(with_cells(&cells)) else { return };
    for netlist in NETLISTS {
        if let Some(design) = accepted(design(text("design.blif", netlist.as_bytes()), &technology)) {
            exercise(design, &technology, &Wiring::default());
        }
    }
});
