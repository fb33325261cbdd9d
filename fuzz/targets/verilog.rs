#![no_main]

use tailspice_fuzz::{accepted, netlist, save};
use tailspice_netgen::TextFile;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Buses this wide are allowed, and would only be slow.
    if data.split(|byte| !byte.is_ascii_digit()).any(|digits| (5..=7).contains(&digits.len())) {
        return;
    }
    let [main, _] = save(data, ["design.v", "parts.v"]);
    accepted(TextFile::read(&main)).map(netlist);
});
