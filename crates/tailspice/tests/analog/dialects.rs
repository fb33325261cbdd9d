//! Decks as tools and people write them.

use crate::project::{assert_close, assert_has};
use crate::{DIVIDER, VARY_TOP, on_deck, plain};

const FILTER: &str = "Title\n.param top=1k stop=5u\nv1 in 0 dc 1 ac 1 pwl(0 0 1n 1)\nr1 in out {top}\nc1 out 0 1n\n";

#[test]
fn every_analysis_gives_its_formula() {
    let thermal = (4.0 * 1.380_649e-23 * 300.15 * 1e3 * 90.0_f64).sqrt();
    let both =
        ".ac dec 50 1k 10meg\n.tran 10n {stop}\n.meas ac pole when vdb(out)=-3.0103\n.meas tran delay when v(out)=0.5";
    for (analysis, name, expected) in [
        (".op", "v(out)", 1.0),
        (".dc v1 0 2 0.5\n.measure dc Level find v(out) at=1.5", "LEVEL", 1.5),
        (both, "pole", 159_155.0),
        (both, "delay", 0.6936e-6),
        (".noise v(out) v1 lin 10 10 100", "onoise_total", thermal),
        (
            ".tran 10n {stop}\n.control\nrun\nmeas tran t when v(out)=0.5\nlet rate = 1/t\n.endc",
            "rate",
            1.0 / 0.6936e-6,
        ),
        ("*# ac lin 1 159155 159155\n*# let gain = mag(v(out))\n*#### end", "gain", 0.5_f64.sqrt()),
    ] {
        let project = on_deck(&format!("{FILTER}{analysis}\n.end\n"), &[name], 1, "");
        project.run("");
        assert_close(project.values(name)[0], expected, 2e-3);
        let replayed = plain(&project.expect(0, "deck a.toml --sample 0").out, &name.to_lowercase());
        assert_close(replayed, project.values(name)[0], 1e-5);
    }
}

#[test]
fn a_control_block_runs_without_its_side_effects() {
    let deck = "** sch_path: tb.sch\n**.subckt tb\nV1 in GND 2\nR1 in /out {top} m=1\nR2 /out GND 1k ; lower\n\
        **** begin user architecture code\n.param top = 1k $ upper\n.control\n  set filetype=ascii\n  let total = 0\n  let c = c * 2\n\
        foreach volts 1 2 3\n  alter v1 dc = $volts\n  op\n  let total = total + v(\"/out\")\n  echo $&total >> log.txt\nend\n\
        let sum = total * c / 599584916\nplot sum\nwrite tb.raw\nwrdata tb.txt sum\nif sum > 0\n  quit 1\nend\nlet sum = -1\n.endc\n\
        **.ends\n.GLOBAL GND\n.end\n";
    let project = on_deck(deck, &["sum"], 6, VARY_TOP);
    project.run("--jobs 1");
    let divider = on_deck(DIVIDER, &["out"], 6, VARY_TOP);
    divider.run("");
    for (sum, out) in project.values("sum").into_iter().zip(divider.values("out")) {
        assert_close(sum, 3.0 * out, 1e-9);
    }
    assert!(["tb.raw", "tb.txt", "log.txt"].iter().all(|name| !project.path(name).exists()));
}

#[test]
fn files_from_windows_give_the_same_samples() {
    let deck = "Teiler f\u{fc}r 5 \u{b5}A\n.INCLUDE Sub Folder\\PARTS.inc\nV1 IN 0 2\nX1 (IN MID)\n* between\n+ DIVIDER PARAMS: K=1\n\
                .CONTROL\nOP\nLET OUT = V(MID)\n.ENDC\n.END";
    let parts = ".include \"values.inc\"\n.SUBCKT DIVIDER (A B) PARAMS: K=2\nR1 A B {TOP*K}\nR2 B 0 \\\\\n 1K\nC1 B 0 1\u{b5}F\n.ENDS DIVIDER\n.END\n";
    let clean = on_deck(DIVIDER, &["out"], 3, VARY_TOP);
    clean.run("");
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for encode in encodings {
        let project = on_deck("", &["out"], 3, VARY_TOP);
        std::fs::create_dir(project.path("sub folder")).unwrap();
        for (name, text) in
            [("deck.cir", deck), ("sub folder/parts.inc", parts), ("sub folder/values.inc", ".PARAM TOP=1K\n")]
        {
            project.write(name, encode(&text.replace('\n', "\r\n")));
        }
        project.run("");
        assert_eq!(project.values("out"), clean.values("out"));
    }
}

#[test]
fn definitions_within_definitions_and_choices_keep_their_meaning() {
    let deck = "Title\n.param mode=2\n.param twice(x)={2*x}\n.param top = 400 + 600\n.subckt part a\nr1 a 0 9k\n.ends\n\
        .subckt outer a size=1\n.param inner={twice(size)}\n.subckt part b\nr1 b 0 {inner*top}\n.ends\n\
        .if (mode == 2)\nx1 a part\n.else\nr9 a 0 1\n.endif\n.ends\n\
        i1 0 n 1m\nxa n outer size=3\nxb n outer\nxc n part\n.control\nop\nlet out = v(n)\nprint out\n.endc\n.end\n";
    let project = on_deck(deck, &["out"], 2, "[[variation.element]]\nname = 'r*'\nsigma = '0.0001%'");
    project.run("");
    assert_close(project.values("out")[1], plain(deck, "out"), 1e-5);
}

#[test]
fn start_up_settings_apply_only_when_named() {
    let deck = "Title\nv1 a 0 1\n.control\nac lin 1 1 1\nlet out = ph(j(1))\n.endc\n";
    let (ignored, named) = (on_deck(deck, &["out"], 1, ""), on_deck(deck, &["out"], 1, "spiceinit = '.spiceinit'"));
    for (project, expected) in [(ignored, std::f64::consts::FRAC_PI_2), (named, 90.0)] {
        project.write(".spiceinit", "* settings\r\nset units=degrees\r\n");
        assert_eq!(project.run("").contains("is ignored"), expected < 2.0);
        assert_close(project.values("out")[0], expected, 1e-9);
    }
}

#[test]
fn init_lists_a_deck_and_runs_as_it_is() {
    let deck = format!(
        "{FILTER}.control\nlet count = 3\ntran 10n 5u\nlet wave = 2*v(out)\nlet peak = vecmax(wave)\nmeas tran delay when v(out)=0.5\n.endc\n"
    );
    let project = on_deck(&deck, &[], 0, "");
    let experiment = project.expect(0, "init deck.cir").out;
    assert_has(&experiment, "# name = \"top\"");
    project.write("a.toml", &experiment);
    project.expect(0, "run a.toml --out out");
    assert_eq!(project.read("out/samples.csv").lines().next(), Some("corner,index,status,peak,delay"));
}
