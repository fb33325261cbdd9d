//! Vector files and value change dumps.
#![no_main]

use tailspice_fuzz::{accepted, text};
use tailspice_runner::{DumpOptions, Sampling, VectorFile, dumped_vectors};

const INPUTS: [&str; 3] = ["a", "b[1]", "b[0]"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let file = text("recording", data);
    let is_whole = |vectors: &[Vec<bool>]| vectors.len() > 1 && vectors.iter().all(|bits| bits.len() == INPUTS.len());
    match accepted(VectorFile::parse(&file, &INPUTS, 1)) {
        Some(VectorFile::Stream(vectors)) => assert!(is_whole(&vectors)),
        Some(VectorFile::Pairs(pairs)) => assert!(pairs.iter().all(|pair| pair.second.len() == INPUTS.len())),
        None => {}
    }
    let sampling =
        [Sampling::Clock("clk".to_owned()), Sampling::Every(1e-8), Sampling::Changes][data.len() % 3].clone();
    let options = DumpOptions { scope: (data.len() % 5 == 0).then(|| "bench.dut".to_owned()), sampling, start: 1e-9 };
    assert!(accepted(dumped_vectors(&file, &INPUTS, &options)).is_none_or(|vectors| is_whole(&vectors)));
});
