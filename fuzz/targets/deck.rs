//! The user's own deck, with everything in it set to vary.
#![no_main]

use tailspice_fuzz::{accepted, save};
use tailspice_netgen::testbench::{DeckOptions, Size, Testbench};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [deck, _, startup] = save(data, ["deck.cir", "cards.lib", "startup"]);
    let mut options = DeckOptions::default();
    options.spiceinit = Some(startup);
    let Some(mut deck) = accepted(Testbench::read(&deck, &options)) else { return };
    accepted(deck.set_parameter("supply", 0.9));
    accepted(deck.set_source("vdd", 0.9));
    accepted(deck.set_temperature(125.0));
    let (results, used) = ([deck.results(), deck.likely_scalars()].concat(), deck.used_parameters());
    let mut holes = Vec::new();
    for transistor in 0..deck.transistors().len().min(8) {
        accepted(deck.copies(transistor));
        if accepted(deck.size(transistor)).is_some() {
            holes.extend([Size::Length, Size::Width].map(|size| deck.scale_size(transistor, size, 0.2)));
        }
        if accepted(deck.threshold(transistor)).is_some() {
            holes.push(deck.shift_threshold(transistor).0);
        }
    }
    holes.extend((0..deck.passives().len().min(8)).map(|passive| deck.scale_passive(passive)));
    for parameter in (0..used.len().min(8)).filter(|&parameter| used[parameter]) {
        let is_scaled = deck.nominal(parameter).is_some();
        holes.push(if is_scaled { deck.scale_parameter(parameter) } else { deck.shift_parameter(parameter) });
    }
    let Some(template) = accepted(deck.into_template(&results)) else { return };
    assert!(holes.iter().all(|hole| hole.index() < template.holes));
    let values = vec![1.0; template.holes];
    template.traced(&values, Some(1));
    template.standalone(&values, None);
});
