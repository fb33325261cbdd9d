//! Rare levels and failure probabilities against formulas. `scripts/bench analog` is the full form.

use crate::project::{number, root};
use crate::{DIVIDER, on_deck};

const SIGMAS_OF_A_BILLIONTH: f64 = 5.997_807;
const BEYOND_FIVE_SIGMAS: f64 = 2.866_516e-7;

/// `level` gives the value that is passed as often as a normal passes its argument.
fn agrees(deck: &str, variation: &str, budget: usize, level: impl Fn(f64) -> f64) {
    let project = on_deck(
        deck,
        &[],
        100,
        &format!("{variation}[[measure]]\nkind = 'spice'\nname = 'out'\nmax = {:e}\n", level(5.0)),
    );
    project.expect(1, &format!("run a.toml --out out --set estimate.subset={budget} --set estimate.rarity=1e-9"));
    let result = project.result("out");
    for (found, truth, widest) in [
        (&result["level"], level(SIGMAS_OF_A_BILLIONTH), 1.06),
        (&result["failure_probability"], BEYOND_FIVE_SIGMAS, 60.0),
    ] {
        let (lower, upper) = (number(&found["lower"]), number(&found["upper"]));
        assert!(lower <= truth && truth <= upper && upper < widest * lower, "{truth:e}: {found}");
    }
}

#[test]
fn a_divider() {
    // The lower resistor takes more than the share s of the supply when (1 - s) r2 - s r1 is positive.
    let level = |sigmas: f64| 1.0 + 0.02 * sigmas / (2.0 - (0.02 * sigmas).powi(2)).sqrt();
    agrees(DIVIDER, "[[variation.element]]\nname = 'R*'\nsigma = '2%'\n", 6600, level);
}

#[test]
fn an_rc_delay() {
    let deck = "RC\n.param r=1k c=1n\nv1 in 0 1\nr1 in x {r}\nc1 x 0 {c} ic=0\n.tran 20n 1.2u uic\n.meas tran out when v(x)=0.5\n";
    let variation = "[[variation.param]]\nname = ['r', 'c']\ndistribution = 'lognormal'\nsigma = '3%'\n";
    agrees(deck, variation, 6600, |sigmas| 1e-6 * 2_f64.ln() * (0.03 * 2_f64.sqrt() * sigmas).exp());
}

#[test]
fn a_sum_of_fifty_resistors() {
    let chain: String = (0..50).map(|place| format!("r{place} {} {place} 100\n", place + 1)).collect();
    let deck = format!("Chain\ni1 0 50 1m\n{chain}.control\nop\nlet out = v(50)\n.endc\n");
    agrees(&deck, "[[variation.element]]\nname = 'r*'\ntolerance = '15%'\n", 13_200, |sigmas| {
        5.0 + 0.005 * 50_f64.sqrt() * sigmas
    });
}

#[test]
fn the_examples_run_and_their_decks_replay() {
    for (example, measure) in [("sram", "access"), ("amplifier", "gain"), ("ring", "frequency")] {
        let project = on_deck("", &[], 0, "");
        let path = |ending: &str| root().join(format!("configs/analog/{example}.{ending}"));
        let experiment = std::fs::read_to_string(path("toml")).unwrap();
        project.write("a.toml", experiment.replace(&format!("\"{example}.cir\""), &format!("{:?}", path("cir"))));
        project.run("--set estimate.samples=8 --set estimate.subset=0");
        let replayed = crate::plain(&project.expect(0, "deck a.toml --sample 3").out, measure);
        crate::project::assert_close(replayed, project.values(measure)[3], 1e-5);
    }
}
