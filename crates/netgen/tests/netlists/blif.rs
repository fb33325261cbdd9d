use tailspice_netgen::TextFile;

use crate::{assert_function, assert_refused, build, build_in, own_library};

#[test]
fn covers_of_either_polarity_and_constants() {
    let text = ".model m\n.inputs a b \\\n c\n.outputs on off one zero lone\n\
                .names a b c on\n1-0 1\n01- 1 # note\n.names a b c off\n11- 0\n--0 0\n\
                .names one\n1\n.names zero\n.names a b lone\n0- 1\n-1 1\n.exdc\n.names a on\n1 1\n.end\n";
    assert_function(&build("a.blif", text).unwrap(), |[a, b, c]| {
        vec![if a { !c } else { b }, !(a && b) && c, true, false, !a || b]
    });
}

#[test]
fn subcircuits_and_library_gates_are_connected_by_name() {
    let text = ".model top\n.inputs a b c\n.outputs y z\n.subckt half o=t q=b p=a\n.subckt half p=t q=c o=y\n.gate nand2 B=c A=a Y=z\n.end\n\
                .model half\n.inputs p q\n.outputs o\n.names p q o\n10 1\n.end\n";
    let design = build_in(&own_library(), &[TextFile::new("a.blif", text)]).unwrap();
    assert_function(&design, |[a, b, c]| vec![a && !b && !c, !(a && c)]);
}

#[test]
fn unlisted_ports_are_inferred_and_an_unnamed_model_is_called_after_its_file() {
    let design = build("a.blif", ".names a b n\n11 0\n.names n c y\n11 1\n").unwrap();
    assert_eq!((Vec::from_iter(design.inputs()), Vec::from_iter(design.outputs())), (vec!["a", "b", "c"], vec!["y"]));
    assert_function(&design, |[a, b, c]| vec![!(a && b) && c]);
    let files = [
        TextFile::new("top.blif", ".inputs a\n.outputs y\n.subckt flip i=a o=y\n"),
        TextFile::new("parts/flip.blif", ".inputs i\n.outputs o\n.names i o\n0 1\n"),
    ];
    assert_function(&build_in(&own_library(), &files).unwrap(), |[a]| vec![!a]);
}

#[test]
fn a_falling_edge_latch_captures_within_the_cycle() {
    let text = ".model m\n.inputs d clk\n.outputs early late\n.latch d early re clk 0\n.latch d late fe clk 2\n.end\n";
    let design = build("a.blif", text).unwrap();
    assert_eq!((Vec::from_iter(design.inputs()), design.clock()), (vec!["d"], Some("clk")));
    assert_eq!(design.cycle(&design.settle(&[false], &[true, false]), &[true]).state(), [false, true]);
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (body, line, words) in [
        (".names a b y\n1 1", 5, "not a row"),
        (".names a y\n1 1\n0 0", 6, "both 0 and 1"),
        (".latch a y ah b 0", 4, "latch of type `ah`"),
        (".latch a y re a 0\n.latch a z re b 0", 5, "several clocks"),
        (".names a b g\n11 1\n.latch a y re g 0", 6, "gated"),
        (".subckt m a=a y=y", 4, "contains itself"),
        (".gate nand9 A=a Y=y", 4, "wants a cell `nand9`"),
        (".latch a y fe", 4, "cannot read this .latch"),
        (".gate nand2 A=a A=b Y=y", 4, "pin `A` is connected twice"),
        (".names a y\n1 1\n.model m\n.names b\n1", 7, "model `m` is defined twice"),
        (".nams a y", 4, "did you mean `.names`"),
    ] {
        assert_refused(build("a.blif", &format!(".model m\n.inputs a b\n.outputs y\n{body}\n.end\n")), line, words);
    }
}
