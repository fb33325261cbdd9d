use tailspice_netgen::{ModelFile, Models, TextFile};

use crate::{assert_function, assert_refused, build_in, own_library, with_library};

#[test]
fn a_flip_flop_with_a_clear_is_understood_from_its_transistors() {
    let text = "module m(input d, clk, clear_n, output q); wire c; inv i0 (clk, cn); inv i1 (cn, c); dffr f (.D(d), .CK(c), .RN(clear_n), .Q(q)); endmodule";
    let design = build_in(&own_library(), &[TextFile::new("a.v", text)]).unwrap();
    assert_eq!((design.clock(), design.flip_flops().len()), (Some("clk"), 1));
    for pattern in 0..32 {
        let [d, clear_n, stored, next_d, next_clear_n] = std::array::from_fn(|bit| pattern >> bit & 1 == 1);
        let before = design.settle(&[d, clear_n], &[stored]);
        assert_eq!(design.output_levels(&before), [stored && clear_n]);
        assert_eq!(design.cycle(&before, &[next_d, next_clear_n]).state(), [d && clear_n && next_clear_n]);
    }
}

#[test]
fn unusual_supply_names_are_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cells.cdl");
    std::fs::write(&path, ".SUBCKT INV HI LO A Y PARAMS: size=2\nMN Y A LO LO nmos W='size*90n' L=45n $ note\nMP Y A HI HI pmos W={size*180n}\n+ L=45n\n.ENDS\n").unwrap();
    let files = [TextFile::new("a.v", "module m(input a, output y); INV u (.A(a), .Y(y)); endmodule")];
    let mut technology = with_library(&[path], 1.0);
    assert_refused(build_in(&technology, &files), 1, "technology.supply_pins");
    (technology.supply_pins, technology.ground_pins) = (vec!["hi".into()], vec!["lo".into()]);
    let design = build_in(&technology, &files).unwrap();
    assert_function(&design, |[a]| vec![!a]);
    assert_eq!(design.cells()[0].network().devices[1].parameters, [("w".to_owned(), 360e-9), ("l".to_owned(), 45e-9)]);
    technology.scale = 1e-6;
    assert_refused(build_in(&technology, &files), 2, "technology.scale");
}

#[test]
fn sections_and_includes_are_followed_and_programs_are_not() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("my cards")).unwrap();
    write(
        "pdk.lib",
        ".lib tt\n.lib 'pdk.lib' common\n.param corner=1\n.endl\n.LIB ff\n.param corner=2\n.ENDL\n.lib common\n.include \"my cards/all.inc\"\n.endl\n.lib loop\n.lib pdk.lib loop\n.endl\n",
    );
    write("my cards/all.inc", ".inc n.inc\n.model p pmos level=54\n.control\nshell touch x\n.endc\n*# shell touch y\n");
    write("my cards/n.inc", ".model n nmos (level=54)\n");
    let read = |section: Option<&str>| {
        Models::read(&[ModelFile { path: folder.path().join("pdk.lib"), section: section.map(str::to_owned) }])
    };
    let mut technology = crate::preset();
    technology.models = read(Some("TT")).unwrap();
    let design = build_in(&technology, &[TextFile::new("a.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)")]).unwrap();
    let cards = technology.preamble(&design.inverter().network().devices);
    assert!(cards.ends_with(".param corner=1\n.model n nmos (level=54)\n.model p pmos level=54\n"), "{cards}");
    assert_refused(read(Some("ss")), 0, "tt, ff, common, loop");
    assert_refused(read(None), 0, "none was chosen");
    assert_refused(read(Some("loop")), 12, "includes itself");
}

#[test]
fn what_a_cell_cannot_be_read_with_is_refused_and_not_guessed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cells.spice");
    let files = [TextFile::new("a.v", "module m(input a, output y); cell u (a, y); endmodule")];
    for (line, words) in [
        ("x0 y a vss fet w={unknown}", "cannot work out `{unknown}`"),
        ("x0 y a vss fet m=1.5", "1.5 instances"),
        ("r0 y a {unknown}", "cannot work out"),
        (".if (1)\n.endif", "`.if` is not supported"),
        (".subckt inner y\n.ends", "`.subckt` is not supported"),
    ] {
        let fet = ".subckt fet d g s w=90n\nm0 d g s s nmos w={w} l=45n\n.ends";
        std::fs::write(&path, format!(".subckt cell a y vdd vss\n{line}\n.ends\n{fet}")).unwrap();
        assert_refused(build_in(&with_library(std::slice::from_ref(&path), 1.0), &files), 2, words);
    }
}
