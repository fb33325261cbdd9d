//! Corners of a deck.

use crate::on_deck;
use crate::project::{Project, assert_close, assert_has};

const DECK: &str = "Title\n.lib 'my pdk.lib' TT\n.param gain=1 spare=1\n.temp 27\nv1 a 0 DC 1 AC 1\nvclock c 0 pulse(0 1 1n)\n\
                    r1 a 0 {sheet*gain} tc1=0.01\n.control\nop\nlet out = -i(v1)\n.endc\n";

fn with_corner(deck: &str, corner: &str) -> Project {
    let project = on_deck(deck, &["out"], 1, &format!("[[corner]]\n{corner}"));
    project.write("my pdk.lib", ".lib tt\n.param sheet=1\n.endl\n.lib ss\n.param sheet=2\n.endl ss\n");
    project
}

#[test]
fn lists_make_a_product_and_each_setting_acts() {
    let corner = "sections = { tt = ['tt', 'ss'] }\nparams = { GAIN = [1, '4'] }\nsources = { v1 = '3V' }\ntemperature = [27, 127]";
    let project = with_corner(DECK, corner);
    project.run("");
    assert_eq!(project.cells("corner")[..2], ["tt_gain=1_v1=3_27C", "tt_gain=1_v1=3_127C"]);
    let ohms = [1.0, 2.0, 4.0, 8.0, 2.0, 4.0, 8.0, 16.0];
    assert_eq!(project.values("out").len(), ohms.len());
    project.values("out").into_iter().zip(ohms).for_each(|(current, ohms)| assert_close(current, 3.0 / ohms, 1e-9));
    for sections in ["'ss'", "{ 'my pdk.lib' = 'SS' }"] {
        let project = with_corner(DECK, &format!("name = 'slow'\nsections = {sections}"));
        project.run("");
        assert_eq!(project.values("out"), [0.5]);
    }
}

#[test]
fn a_setting_that_would_change_nothing_is_refused() {
    let before_op = |command: &str| DECK.replace("\nop\n", &format!("\n{command}\nop\n"));
    for (deck, corner, words) in [
        (DECK, "params.gian = 2", "did you mean `gain`"),
        (DECK, "params.spare = 2", "nothing in the deck uses `spare`"),
        (DECK, "sources.v2 = 2", "no source `v2`"),
        (DECK, "sources.vclock = 2", "follows a waveform"),
        (DECK, "sections.ff = 'ss'", "no `.lib` line for `ff`"),
        (DECK, "sections.tt = 'sf'", "no .lib section `sf`"),
        (DECK, "vdd = 0.9", "would change nothing"),
        (DECK, "temperature = []", "from 1 to"),
        (&before_op("option temp=50"), "temperature = 0", "sets `temp` itself"),
        (&before_op("alter v1 dc=2"), "sources.v1 = 3", "sets `v1` itself"),
        (&before_op("alterparam gain=2"), "params.gain = 3", "sets `gain` itself"),
        (&DECK.replace("\nop\n", "\ndc v1 1 1 1\n"), "sources.v1 = 3", "sweeps `v1`"),
    ] {
        assert_has(&with_corner(deck, corner).refusal(), words);
    }
}
