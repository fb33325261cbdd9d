//! Each way in which ngspice fails: a clear message, no hang, and the next sample unharmed.

use crate::project::{Project, assert_close, assert_has, number};
use crate::{DIVIDER, VARY_TOP, on_deck};

const SAMPLES: usize = 16;

/// `out` is 1 + `top`, which is drawn about -0.3. `fault` strikes where that is positive.
fn with_fault(cards: &str, commands: &str, more: &str) -> Project {
    let deck =
        format!("Title\n.param top=-0.3\nv1 a 0 {{1+top}}\nr1 a 0 1k\n{cards}\n.control\n{commands}\n.endc\n.end\n");
    on_deck(&deck, &["out"], SAMPLES, &format!("{more}\n[[variation.param]]\nname = 'top'\nsigma = 0.5\n"))
}

fn when_high(cards: &str) -> String {
    format!(".if (top > 0)\n{cards}\n.endif")
}

/// On one worker, the samples that the fault strikes fail with `status`, and all others are as without it.
#[track_caller]
fn assert_contained(project: &Project, clean: &[f64], status: &str, words: &str) {
    let said = project.run("--jobs 1");
    let expected: Vec<&str> = clean.iter().map(|&value| if value > 1.0 { status } else { "ok" }).collect();
    assert_eq!(project.cells("status"), expected, "{said}");
    for (cell, &value) in project.cells("out").iter().zip(clean) {
        match cell.parse::<f64>() {
            Ok(found) if value <= 1.0 => assert_close(found, value, 1e-6),
            _ => assert!(value > 1.0 && cell.is_empty(), "`{cell}` for {value}"),
        }
    }
    assert_has(&project.summary("out")["failures"][0]["cause"].to_string().to_lowercase(), words);
}

const READ: &str = "tran 1n 4n\nmeas tran out find v(a) at=2n";

fn clean_values() -> Vec<f64> {
    let project = with_fault("", READ, "");
    project.run("");
    let values = project.values("out");
    assert!(values.windows(2).filter(|pair| pair[0] > 1.0 && pair[1] < 1.0).count() >= 2, "{values:?}");
    values
}

#[test]
fn a_circuit_that_fails_in_some_samples() {
    let clean = clean_values();
    let short_gate = ".model n nmos level=54 version=4.8 lint=20n\nm1 a a 0 0 n w=1u l={top > 0 ? 10n : 1u}";
    for (cards, status, words) in [
        (when_high("v2 a 0 7"), "not_converged", "singular matrix"),
        (when_high("c1 a fa 1p\nc2 fa fb 1p\nr2 fa fb 1k"), "not_converged", "no dc solution"),
        (when_high("b1 x 0 v=time < 1n ? 0 : (v(x) > 0.5 ? 0 : 1)"), "not_converged", "timestep too small"),
        (when_high("r1 a 0 2k"), "rejected", "already exists"),
        (when_high("d1 a 0 absent"), "rejected", "absent"),
        (when_high("v2 b 0 pwl(0 0 2n 1 1n 0)"), "rejected", "pwl time"),
        (short_gate.to_owned(), "rejected", "effective channel length"),
    ] {
        assert_contained(&with_fault(&cards, READ, ""), &clean, status, words);
    }
}

#[test]
fn a_command_that_fails_in_some_samples() {
    let clean = clean_values();
    for (commands, status, words) in [
        ("alter r77 = 5\nlet out = v(a)[0]", "rejected", "no such device"),
        ("alter r1 colour = 5\nlet out = v(a)[0]", "rejected", "colour"),
        ("meas tran out when v(a)=50", "unmeasured", "out of interval"),
        ("meas tran out max v(absent)", "unmeasured", "no such vector"),
        ("meas tran out max v(a) from=1 to=2", "unmeasured", "no point"),
        ("meas tran out avg v(a) from=1 to=2", "unmeasured", "no point"),
        ("let t = 0\nmeas tran t when v(a)=50\nlet out = t + 1", "unmeasured", "out of interval"),
        ("meas tran t when v(a)=50\nif t > 1n\nlet out = 5\nend", "unmeasured", "out of interval"),
        ("let out = ln(0)", "unmeasured", "no single real number"),
        ("let out = v(a)", "unmeasured", "no single real number"),
    ] {
        // The measure has a good value by then, which must not be read.
        let commands = format!("{READ}\nif v(a)[0] > 1\n{commands}\nend");
        assert_contained(&with_fault("", &commands, ""), &clean, status, words);
    }
}

#[test]
fn a_failed_card_spoils_only_what_depends_on_it() {
    let cards = "vt t 0 pwl(0 0 4n 1)\n.tran 1n 4n\n.meas tran cross when v(t)=v(a)\n.meas tran out param='cross/4n'\n\
                 .meas tran other find v(a) at=2n";
    let clean = clean_values();
    let project = with_fault(cards, "", "[[measure]]\nkind = 'spice'\nname = 'other'");
    assert_contained(&project, &clean, "unmeasured", "cross");
    project.values("other").into_iter().zip(clean).for_each(|(found, expected)| assert_close(found, expected, 1e-6));
}

#[test]
fn a_failure_may_count_as_breaking_the_limit() {
    let project = with_fault("vt t 0 pwl(0 0 4n 1)\n.tran 1n 4n\n.meas tran out when v(t)=v(a)", "", "");
    let experiment = project.read("a.toml").replace("max_failed = '100%'", "") + "max = '1s'\n";
    project.write("a.toml", &experiment);
    project.expect(3, "run a.toml --out refused");
    project.write("a.toml", experiment + "on_failure = 'breaks_limit'\n");
    project.expect(1, "run a.toml --out out --set estimate.samples=600");
    // The ramp never meets a level above 1 or below 0.
    let (found, truth) = (&project.result("out")["failure_probability"], 0.274_25 + 0.080_76);
    assert!(number(&found["lower"]) < truth && truth < number(&found["upper"]), "{found}");
}

#[test]
fn the_same_failures_get_decks_in_any_order_of_work() {
    let project = with_fault(&when_high("r1 a 0 2k"), READ, "");
    let budget = "--set estimate.samples=200";
    project.run(budget);
    for shard in ["3/3", "1/3"] {
        project.expect(0, &format!("run a.toml --out shared --shard {shard} {budget}"));
    }
    project.expect(0, &format!("run a.toml --out shared {budget}"));

    let statuses = project.cells("status");
    let failed: Vec<usize> = (0..statuses.len()).filter(|&index| statuses[index] != "ok").collect();
    assert!(failed.len() > 40, "{failed:?}");
    let shown = project.summary("out")["failures"].clone();
    let indices: Vec<usize> = shown.as_array().unwrap().iter().map(|case| number(&case["index"]) as usize).collect();
    assert_eq!(indices, failed[..20]);
    assert_eq!(project.summary("shared")["failures"], shown);
}

#[test]
fn a_hang_or_a_crash_ends_only_its_sample() {
    let clean = clean_values();
    let endless = format!("{READ}\nwhile v(a)[0] > 1\nend");
    assert_contained(&with_fault("", &endless, "[engine]\ntimeout = '0.4s'"), &clean, "timed_out", "engine.timeout");
    let crash = format!("{READ}\nif v(a)[0] > 1\nshell sh ../../crash.sh\nend");
    let project = with_fault("", &crash, "allow_shell = true");
    // The script's nearest ancestor of our name is the worker that runs it.
    project.write(
        "crash.sh",
        "p=$PPID\nwhile [ $(cat /proc/$p/comm) = sh ]; do p=$(cut -d' ' -f4 /proc/$p/stat); done\nkill -ABRT $p\n",
    );
    assert_contained(&project, &clean, "crashed", "worker ended");
}

#[test]
fn a_deck_that_cannot_run_is_refused_before_the_long_work() {
    for (cards, words) in [
        ("e3 mid", "e3"),
        (".nonsense 1", "nonsense"),
        ("m1 in in 0 0 absent", "absent"),
        ("r1 in 0 1k", "already exists"),
        ("x1 in absent", "deck.cir:6: there is no subcircuit `absent`"),
        (".subckt s a b\n.ends\nx1 in s", "deck.cir:8: `s` has 2 pins, and this line gives it 1"),
        (".subckt s a b", "deck.cir:6: this .subckt has no .ends"),
        (".include absent.inc", "deck.cir:6: cannot find"),
        (".lib absent.lib tt", "deck.cir:6: cannot find"),
        (".lib deck.cir tt", "no .lib section `tt`"),
        ("r3 in 0 {zz}", "Undefined parameter [zz]"),
        (".save v(absent)", "no data saved"),
        (".save v(in)", "not available"),
    ] {
        let deck = DIVIDER.replace(".control", &format!("{cards}\n.control"));
        assert_has(&on_deck(&deck, &["out"], 5, VARY_TOP).refusal(), words);
    }
}

#[test]
fn a_floating_node_of_the_nominal_deck_is_a_note() {
    let project = on_deck(
        &DIVIDER.replace(".control", "c1 in fa 1p\nc2 fa fb 1p\nr3 fa fb 1k\n.control").replace(".end\n", ""),
        &["out"],
        5,
        VARY_TOP,
    );
    assert_has(&project.run(""), "floating node");
    assert_eq!(project.cells("status"), ["ok"; 5]);
}

#[test]
fn what_ngspice_ignores_is_a_note() {
    let deck = DIVIDER.replace(".control", ".model d d colour=3\nd1 0 in d\n.control");
    assert_has(&on_deck(&deck, &["out"], 5, VARY_TOP).run(""), "(colour) - ignored");
}
