//! Bad and dangerous input.

use crate::project::{assert_close, assert_has};
use crate::{DIVIDER, VARY_TOP, on_deck};

#[test]
fn programs_run_only_when_allowed() {
    let in_block = |command: &str| format!(".control\n{command}\n.endc");
    for lines in [
        in_block("shell touch MARK"),
        in_block("SHELL touch\n+ MARK"),
        in_block("set x = `touch MARK`"),
        in_block("set x = shell\n$x touch MARK"),
        in_block("alias x shell"),
        in_block("source other.cir"),
        in_block("pre_osdi model.osdi"),
        in_block("let x = 1 > MARK"),
        "*# shell touch MARK".to_owned(),
        "  *#shell touch MARK".to_owned(),
        ".controls\nshell touch MARK\n.endc".to_owned(),
        ".model p d_process (process_file=\"touch\")".to_owned(),
    ] {
        let project = on_deck(&DIVIDER.replace(".control", ".include part.inc\n.control"), &["out"], 2, VARY_TOP);
        project.write("part.inc", lines.replace("MARK", &format!("'{}'", project.path("mark").display())));
        let said = project.refusal();
        assert!(said.contains("part.inc:") && said.contains("allow_shell") && !project.path("mark").exists(), "{said}");
    }
    let project = on_deck(DIVIDER, &["out"], 2, "spiceinit = 'init'");
    project.write("init", "set a=1\nshell true\n");
    assert_has(&project.refusal(), "init:2:");

    // Each sample has an empty folder for its files.
    let through_files = "op\nwrite first.raw\nshell mv first.raw second.raw\ndestroy all\nload second.raw\n";
    let (allowed, direct) =
        (DIVIDER.replace("op\nlet", &format!("{through_files}let")), on_deck(DIVIDER, &["out"], 6, VARY_TOP));
    let project = on_deck(&allowed, &["out"], 6, &format!("allow_shell = true\n{VARY_TOP}"));
    project.run("--jobs 2");
    direct.run("");
    project
        .values("out")
        .into_iter()
        .zip(direct.values("out"))
        .for_each(|(found, expected)| assert_close(found, expected, 1e-12));
}

#[test]
fn circles_and_explosions_are_refused() {
    let levels = |count: usize, body: &dyn Fn(usize) -> String| -> String {
        let definitions: String =
            (0..count).map(|level| format!(".subckt s{level} a\n{}.ends\n", body(level + 1))).collect();
        format!("{definitions}.subckt s{count} a\nr1 a 0 1\n.ends\nx1 in s0")
    };
    for (cards, words) in [
        (".include deck.cir".to_owned(), "includes itself"),
        (".include part0".to_owned(), "included more than"),
        (".subckt a p\nx1 p b\n.ends\n.subckt b p\nx1 p a\n.ends\nx1 in a".to_owned(), "`a` contains itself"),
        (levels(5000, &|next| format!("x1 a s{next}\n")), "nest more than 64 deep"),
        (levels(60, &|next| format!("x1 a s{next}\nx2 a s{next}\n")), "expands to more than"),
        (".subckt a p\n".repeat(5000), "nest more than 64 deep"),
        (".param a={agauss(a,1,1)}\nr3 in 0 {a}".to_owned(), "defined by itself"),
        (".control\nif 1\n.endc".to_owned(), "has no `end`"),
    ] {
        let project = on_deck(&DIVIDER.replace(".control", &format!("{cards}\n.control")), &["out"], 2, VARY_TOP);
        (0..40).for_each(|level| {
            project.write(&format!("part{level}"), format!(".include part{}\n", level + 1).repeat(2))
        });
        project.write("part40", "");
        assert_has(&project.refusal(), words);
    }
}

#[test]
fn mistakes_in_the_experiment_name_their_line() {
    let entry = |keys: &str| format!("[[variation.param]]\n{keys}");
    let three = "name = 'a'\nsigma = 1\ncorrelation = { top = 0.9, supply = 0.9 }\n[[variation.param]]\nname = ['top', 'supply']\nsigma = 1";
    for (more, words) in [
        (entry("name = 'tpo'\nsigma = 1"), "did you mean `top`"),
        (entry("name = 'top'"), "either `sigma` or `tolerance`"),
        (entry("name = 'top'\nsigma = -1"), "above 0"),
        (entry("name = 'a'\nsigma = '5%'"), "`a` is 0"),
        (entry("name = ['top', 't*']\nsigma = 1"), "varied twice"),
        (entry("name = 'top'\nsigma = 1\ncorrelation.supply = 0.5"), "not a varied parameter"),
        (entry(three), "all these correlations"),
        ("[[variation.element]]\nname = 'c*'\nsigma = '1%'".to_owned(), "no resistor or capacitor"),
        ("[variation]\nvth.die = '10mV'".to_owned(), "no MOS transistor"),
        ("[technology]\nvdd = 1".to_owned(), "change nothing"),
        ("[engine]\nkind = 'table'".to_owned(), "only ngspice"),
        ("[[measure]]\nkind = 'spice'\nname = 'outt'".to_owned(), "did you mean `out`"),
        ("[[measure]]\nkind = 'spice'\nname = 'v(`ls`)'".to_owned(), "no result"),
    ] {
        let said = on_deck(&DIVIDER.replace("top=1k", "top=1k a=0"), &["out"], 2, &more).refusal();
        assert!(said.contains(words) && said.contains("a.toml:"), "{said}");
    }
}
