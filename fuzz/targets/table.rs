//! The tables that `fit` reads.
#![no_main]

use std::path::Path;

use tailspice_evt::Settings;
use tailspice_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let column = [None, Some("2"), Some("current")][data.len() % 3];
    accepted(tailspice_study::fit(data, Path::new("table.csv"), column, &Settings::default()));
});
