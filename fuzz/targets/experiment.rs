//! The experiment file, its quantities and `--set`.
#![no_main]

use std::sync::Once;

use tailspice_fuzz::{accepted, checkout, folder, save};
use tailspice_study::Experiment;

const FILES: [(&str, &str); 6] = [
    ("c17.bench", "configs/circuits/c17.bench"),
    ("dialects.bench", "fuzz/seeds/bench/dialects.bench"),
    ("card.spice", "spice-models/45nm.spice"),
    ("cells.spice", "tests/library/cells.spice"),
    ("two_gates.spef", "fuzz/seeds/spef/two_gates.spef"),
    ("run.vcd", "fuzz/seeds/recording/run.vcd"),
];
const DECK: &str = "A divider\n.param top=1k\n.model n nmos vto=0.4\nvdd in 0 1\nr1 in out {top}\nm1 out in 0 0 n w=1u l=1u\n\
                    .control\nop\nlet gain = v(out)\n.endc\n";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    static COPIED: Once = Once::new();
    COPIED.call_once(|| {
        FILES.iter().for_each(|(name, from)| _ = std::fs::copy(checkout(from), folder().join(name)).unwrap());
        std::fs::write(folder().join("deck.cir"), DECK).unwrap();
    });
    let [experiment, overrides, _] = save(data, ["a.toml", "overrides", "vectors.txt"]);
    let overrides = std::fs::read_to_string(overrides).unwrap_or_default();
    accepted(Experiment::load(&experiment, &Vec::from_iter(overrides.lines().map(str::to_owned))));
});
