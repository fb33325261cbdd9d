//! Parameters, elements and the deck's own random calls have the distributions that they are given.

use crate::project::{assert_close, assert_has};
use crate::{DIVIDER, VARY_TOP, correlation, deviation, mean, on_deck, plain};

/// Each source shows the value of its expression as `v(NAME)`.
fn showing(head: &str, expressions: &[(&str, &str)]) -> String {
    let sources: String = expressions.iter().map(|(name, value)| format!("v{name} {name} 0 {value}\n")).collect();
    format!("Title\n{head}\n{sources}.op\n.end\n")
}

fn largest_from(centre: f64, values: &[f64]) -> f64 {
    values.iter().map(|value| (value - centre).abs()).fold(0.0, f64::max)
}

#[test]
fn parameters_follow_their_distributions() {
    let deck = showing(
        ".param pa=2 pb=2 pc=2 pd=2 pe={pa*3}",
        &[("a", "{pa}"), ("b", "{pb}"), ("c", "'pc'"), ("d", "{pd}"), ("e", "{pe}")],
    );
    let variation = "[variation]\nparam = [\n\
        { name = 'PA', sigma = '100mV' },\n\
        { name = 'pb', sigma = '40%', distribution = 'lognormal', correlation = { pa = -0.7 } },\n\
        { name = 'pc', tolerance = '10%', distribution = 'uniform' },\n\
        { name = 'pd', sigma = '10%', truncate = 1, correlation = { pa = 0.5 } }]";
    let names = ["v(a)", "v(b)", "v(c)", "v(d)", "v(e)"];
    let project = on_deck(&deck, &names, 1500, variation);
    project.run("");
    let [a, b, c, d, e] = names.map(|name| project.values(name));
    let logarithms: Vec<f64> = b.iter().map(|value| (value / 2.0).ln()).collect();
    // A normal within one sigma keeps 0.5396 of its deviation.
    for (values, expected) in [(&a, 0.1), (&logarithms, 0.4), (&c, 0.2 / 3_f64.sqrt()), (&d, 0.2 * 0.5396)] {
        assert_close(deviation(values), expected, 0.06);
    }
    assert!(mean(&logarithms).abs() < 0.04 && (mean(&a) - 2.0).abs() < 0.01);
    assert!(largest_from(2.0, &c) <= 0.2 && largest_from(2.0, &d) <= 0.2 && largest_from(2.0, &a) > 0.3);
    assert_close(correlation(&a, &logarithms), -0.7, 0.07);
    assert!(correlation(&a, &d) > 0.4 && correlation(&a, &c).abs() < 0.1);
    assert_close(e[7], 3.0 * a[7], 1e-12);
}

#[test]
fn every_way_to_write_an_element_varies_through_the_hierarchy() {
    let deck = "Title\n.param k=1k\n.model sheet r rsh=100\n.subckt leg p value=500\nr1 p 0 {value}\n.ends\n\
        ia 0 a 1m\nra a 0 1kOhm\nib 0 b 1m\nrb b 0 r = {k} tc1=0\nic 0 c 1m\nrc c 0 sheet l=10u w=1u\n\
        id 0 d 1m\nxd d leg value=1k\nie 0 e 1m\nxe e leg value=2k m=2\nif 0 f 1m\nrf f 0 r='1k+0*v(a)'\n\
        ig 0 g 1m\nqg g g 0 npn\nxg g leg\n.model npn npn is=1e-40\n.op\n";
    let names = ["v(a)", "v(b)", "v(c)", "v(d)", "v(e)", "v(f)"];
    let variation = "[[variation.element]]\nname = ['ra', 'rb', 'rc', 'rf', 'xd.*']\nsigma = '2%'\n\
                     [[variation.param]]\nname = 'xe.value'\nsigma = 40\n";
    let project = on_deck(deck, &[names.as_slice(), &["v(g)"]].concat(), 400, variation);
    project.run("");
    for name in names {
        assert_close(mean(&project.values(name)), 1.0, 0.004);
        assert_close(deviation(&project.values(name)), 0.02, 0.13);
    }
    assert!(correlation(&project.values("v(d)"), &project.values("v(e)")).abs() < 0.2);
    assert!(deviation(&project.values("v(g)")) < 1e-12);
}

#[test]
fn random_calls_are_steered_and_drawn_where_ngspice_draws_them() {
    let head = ".option seed=7 reltol=1e-4\n.param each={agauss(1,0.3,3)} once={each*1}\n\
                .subckt source p\nv1 p 0 {GAUSS(2,0.1,2)}\n.ends\nx1 e source\nx2 f source\nbi i 0 v=agauss(0,1,1)";
    let shown = [
        ("a", "{each}"),
        ("b", "each"),
        ("c", "{once}"),
        ("d", "{once}"),
        ("g", "{aunif(1,0.5)}"),
        ("h", "{limit(0,2)+unif(1,0.1)}"),
    ];
    let (deck, names) =
        (showing(head, &shown), ["v(a)", "v(b)", "v(c)", "v(d)", "v(e)", "v(f)", "v(g)", "v(h)", "v(i)"]);
    let printing =
        deck.replace(".op\n", ".control\nop\nprint v(a) v(b) v(c) v(d)\n.endc\n").replace("0 each", "0 {each}");
    assert!(
        plain(&printing, "v(a)") != plain(&printing, "v(b)") && plain(&printing, "v(c)") == plain(&printing, "v(d)")
    );

    let project = on_deck(&deck, &names, 500, "");
    assert!(!project.run("--jobs 2").contains("not steered"));
    let [a, b, c, d, e, f, g, h, i] = names.map(|name| project.values(name));
    for (values, expected) in [(&a, 0.1), (&b, 0.1), (&c, 0.1), (&e, 0.1), (&g, 0.5 / 3_f64.sqrt()), (&i, 1.0)] {
        assert_close(deviation(values), expected, 0.12);
    }
    assert!(c == d && correlation(&a, &b).abs() < 0.15 && correlation(&e, &f).abs() < 0.15);
    assert!(h.iter().all(|value| ((value - 1.0).abs() - 2.0).abs() <= 0.1) && deviation(&h) > 1.9);
    project.run("--jobs 1 --set estimate.samples=20");
    assert_eq!(project.values("v(a)"), a[..20]);
}

#[test]
fn what_cannot_be_steered_is_seeded_and_gets_the_tail_fit() {
    let deck = "Title\n.option seed=3\n.func noisy(x) {agauss(x,1,1)}\nv1 a 0 {noisy(5)}\n\
                .control\nsetseed 9\nop\nlet out = v(a) + sgauss(0)\n.endc\n";
    let project = on_deck(deck, &["out"], 400, "");
    assert_has(&project.run("--set estimate.subset=24000"), "levels come from the tail fit");
    let (result, values) = (project.result("out"), project.values("out"));
    assert!(result["simulations"] == 400 && result["level"]["method"] != "subset", "{result}");
    assert_close(deviation(&values), 2_f64.sqrt(), 0.12);
    assert_close(plain(&project.expect(0, "deck a.toml --sample 9").out, "out"), values[9], 1e-12);
    project.run("--jobs 1 --set estimate.samples=20");
    assert_eq!(project.values("out"), values[..20]);
}

#[test]
fn transient_noise_differs_from_sample_to_sample() {
    let deck = "Title\nv1 a 0 dc 0 trnoise(1 1n 0 0)\n.tran 1n 5n\n.meas tran out find v(a) at=3n\n";
    let project = on_deck(deck, &["out"], 12, "");
    assert_has(&project.run(""), "cannot be repeated");
    let mut values = project.cells("out");
    values.sort();
    values.dedup();
    assert_eq!(values.len(), 12);
}

#[test]
fn idle_variation_is_warned_of() {
    assert_has(&on_deck(DIVIDER, &["out"], 20, "").run(""), "nothing varies");
    let unused = DIVIDER.replace("{top}", "1k\n.param derived={2*top}");
    assert_has(&on_deck(&unused, &["out"], 20, VARY_TOP).run(""), "`top` is varied but unused");
    let undone = DIVIDER.replace("\nop\n", "\nalterparam top=2k\nreset\nop\n");
    assert_has(&on_deck(&undone, &["out"], 20, VARY_TOP).run(""), "undoes its variation");
    assert!(!on_deck(DIVIDER, &["out"], 20, VARY_TOP).run("").contains("unused"));
}
