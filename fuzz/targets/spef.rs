#![no_main]

use std::sync::{Arc, LazyLock};

use tailspice_fuzz::{TECHNOLOGY, accepted, design, exercise, text};
use tailspice_netgen::{Design, Parasitics, SpefOptions, Triple, Wiring};

const NETLIST: &str = r"module m(input [1:0] a, output y);
    nand2 \u/0 (.A(a[1]), .B(a[0]), .Y(\n.1 )); inv u1 (.A(\n.1 ), .Y(y));
endmodule";
static DESIGN: LazyLock<Design> = LazyLock::new(|| design(text("design.v", NETLIST.as_bytes()), &TECHNOLOGY).unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (mut options, mut wiring) = (SpefOptions::default(), Wiring::default());
    (options.lumped, options.values) = (data.len() % 4 == 0, [Triple::Min, Triple::Typ, Triple::Max][data.len() % 3]);
    wiring.parasitics = accepted(Parasitics::new(&text("design.spef", data), &DESIGN, options)).map(Arc::new);
    if wiring.parasitics.is_some() {
        exercise(DESIGN.clone(), &TECHNOLOGY, &wiring);
    }
});
