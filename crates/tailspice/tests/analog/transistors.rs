//! `[variation]` on a deck's transistors, against what ngspice itself says of them.

use crate::project::{assert_close, assert_has, data, root};
use crate::{correlation, deviation, mean, on_deck, plain};

#[test]
fn mismatch_follows_each_device_through_the_hierarchy() {
    let deck = format!(
        "Title\n.include \"{}\"\n.param unit=1u\n\
         .subckt pair d w=1u\nm1 d d 0 0 nmos w={{w}} l=1u\nm2 0 0 d d pmos w={{sqrt(16)*w}} l=1u\n.ends\n\
         .subckt outer d\nxin d pair w='4*unit' m=4\n.ends\nv1 d 0 0.6\nxa d pair\nxb d outer\n\
         .control\nreset\nop\nlet a = @m.xa.m1[vth]\nlet p = @m.xa.m2[vth]\nlet b = @m.xb.xin.m1[vth]\n\
         let length = @m.xa.m1[l]\nlet other = @m.xb.xin.m2[l]\n.endc\n",
        root().join("spice-models/45nm.spice").display()
    );
    let project = on_deck(&deck, &["a", "p", "b", "length", "other"], 400, "[variation]\npelgrom_mv_um = 4");
    project.run("");
    for (name, expected) in [("a", 4e-3), ("p", 2e-3), ("b", 1e-3)] {
        assert_close(deviation(&project.values(name)), expected, 0.12);
    }
    assert!(correlation(&project.values("a"), &project.values("b")).abs() < 0.15);

    // ngspice gives a threshold's magnitude, which a die's draw raises for both kinds.
    let project = on_deck(
        &deck,
        &["a", "p", "length", "other"],
        200,
        "[variation]\nvth.die = '5%'\nlength.die = '10nm'\ntruncate = 2",
    );
    project.run("");
    let [n, p, length, other] = ["a", "p", "length", "other"].map(|name| project.values(name));
    assert!(correlation(&n, &p) > 0.99 && length == other && length.iter().all(|l| (l - 1e-6).abs() <= 20e-9));
    assert_close(deviation(&p) / deviation(&n), 0.4785 / 0.4365, 0.02);
    assert_close(deviation(&length), 8.8e-9, 0.15);
}

#[test]
fn a_model_without_a_shift_parameter_gets_the_same_shift() {
    let deck = "Title\n.model n nmos level=1 vto=0.5 kp=2e-4\n.model p pmos (level=1 vto=-0.5 kp=2e-4)\n\
                vn a 0 1.5\nvp b 0 -1.5\nmn a a 0 0 n w=1u l=1u\nmp b b 0 0 p w=1u l=1u\n\
                .control\nop\nlet n = 1.5 - sqrt(-i(vn) / 1e-4)\nlet p = 1.5 - sqrt(i(vp) / 1e-4)\n.endc\n";
    let project = on_deck(deck, &["n", "p"], 300, "[variation]\nvth.die = '4%'");
    project.run("");
    let (n, p) = (project.values("n"), project.values("p"));
    assert_close(deviation(&n), 0.02, 0.13);
    assert_close(mean(&n), 0.5, 0.01);
    assert_close(n[5], p[5], 1e-5);
}

#[test]
fn sky130_varies_within_its_wrappers() {
    let Some(data) = data() else { return };
    let include =
        |part: &str| format!(".include \"{}/models/sky130/sky130_fd_pr__nfet_01v8__{part}.spice\"\n", data.display());
    let device = "m.xm1.msky130_fd_pr__nfet_01v8";
    let deck = format!(
        "Title\n.option scale=1e-6\n{}{}v1 d 0 1.2\nv2 e 0 1.2\n\
         XM1 d d 0 0 sky130_fd_pr__nfet_01v8 L=0.15 W=0.65 nf=1 ad='int((nf+1)/2) * W/nf * 0.29' mult=1 m=1\n\
         XM2 e e 0 0 sky130_fd_pr__nfet_01v8 L=1 W=4\n\
         .control\nop\nlet first = -i(v1)\nlet second = -i(v2)\nlet vth = @{device}[vth]\nlet w = @{device}[w]\nprint first second\n.endc\n.end\n",
        include("mismatch.corner"),
        include("tt.pm3")
    );
    let run = |samples, variation: &str| {
        let project =
            on_deck(&deck, &["first", "second", "vth", "w"], samples, &format!("spiceinit = 'init'\n{variation}"));
        project.write("init", "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=8\n");
        project.run("");
        project
    };
    let nominal = run(1, "");
    for name in ["first", "second"] {
        assert_close(nominal.values(name)[0], plain(&deck, name), 1e-5);
    }
    assert_close(
        deviation(&run(150, "[variation]\npelgrom_mv_um = 3").values("vth")),
        3e-3 / (0.15_f64 * 0.65).sqrt(),
        0.17,
    );

    // A varied width chooses its bin as a drawn one does.
    let widths = run(4, "[variation]\nwidth.device = '10%'\ntransistors = 'xm1'");
    for (width, current) in widths.values("w").iter().zip(widths.values("first")) {
        let redrawn = deck.replace("W=0.65", &format!("W={}", width * 1e6));
        assert_close(current, plain(&redrawn, "first"), 1e-4);
    }
    // The drawn length is the shortest that any bin has.
    let lengths = run(12, "[variation]\nlength.device = '2%'");
    assert!(lengths.cells("status").iter().all(|status| status == "ok") && deviation(&lengths.values("first")) > 0.0);

    let unscaled = on_deck(&deck.replace(".option scale=1e-6\n", ""), &["first"], 1, "[variation]\npelgrom_mv_um = 3");
    assert_has(&unscaled.refusal(), "scale=1e-6");
}
