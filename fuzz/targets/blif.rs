#![no_main]

use tailspice_fuzz::{netlist, text};

libfuzzer_sys::fuzz_target!(|data: &[u8]| netlist(text("design.blif", data)));
