use std::sync::Arc;

use tailspice_netgen::{Circuit, InputError, Network, Node, Parasitics, SpefOptions, TextFile, Triple, Wiring};

use crate::{assert_refused, build_in, own_library};

const NETLIST: &str = "module m(input [1:0] a, output y); wire \\n.1 ; nand2 \\u/0 (.A(a[1]), .B(a[0]), .Y(\\n.1 )); inv u1 (.A(\\n.1 ), .Y(y)); endmodule";
pub(crate) const SPEF: &str = "*SPEF \"IEEE 1481-1999\"\n*DIVIDER /\n*DELIMITER :\n*BUS_DELIMITER < >\n*C_UNIT 10 FF\n*R_UNIT 1 KOHM\n\
    *NAME_MAP\n*1 n\\.1\n*2 u\\/0\n*PORTS\ny O\n\
    *D_NET *1 0.6\n*CONN\n*I *2:Y O *D nand2\n*I u1:A I\n*CAP\n1 *2:Y 0.05:0.1:0.4\n2 *1:1 0.2 // middle\n3 *1:1 y 0.3\n*RES\n1 *2:Y *1:1 2\n2 u1:A *1:1 3\n*END\n\
    *D_NET y 0.3\n*CONN\n*P y O\n*I u1:Y O\n*CAP\n1 y *1:1 0.3\n*RES\n1 u1:Y y 0\n*END\n\
    *D_NET a<1> 0.7\n*CONN\n*P a<1> I\n*I *2:A I\n*END\n*D_NET ghost 1\n*END\n";

pub(crate) fn expand(file: &TextFile, options: SpefOptions) -> Result<(Network, Vec<String>), InputError> {
    let mut technology = own_library();
    technology.sizes.wire = 0.0;
    let design = Arc::new(build_in(&technology, &[TextFile::new("a.v", NETLIST)])?);
    let parasitics = Arc::new(Parasitics::new(file, &design, options)?);
    let mut wiring = Wiring::default();
    wiring.parasitics = Some(Arc::clone(&parasitics));
    Ok((Circuit::new(design, &technology, &wiring).network().clone(), parasitics.mismatches().to_vec()))
}

/// In femtofarads: those to ground, and those between signals.
fn capacitors(network: &Network) -> [Vec<f64>; 2] {
    [true, false].map(|grounded| {
        let chosen = network.capacitors.iter().filter(|capacitor| capacitor.ends.contains(&Node::GROUND) == grounded);
        let mut values: Vec<f64> = chosen.map(|capacitor| (capacitor.farads * 1e18).round() / 1e3).collect();
        values.sort_by(f64::total_cmp);
        values
    })
}

#[test]
fn a_tree_joins_driver_and_load_and_coupling_counts_once() {
    let (network, mismatches) = expand(&TextFile::new("a.spef", SPEF), SpefOptions::default()).unwrap();
    assert_eq!(capacitors(&network), [vec![1.0, 2.0, 7.0], vec![3.0]]);
    let [first, second] = network.resistors[..] else { panic!("{:?}", network.resistors) };
    assert_eq!((first.ohms, second.ohms, first.ends[1]), (2e3, 3e3, second.ends[1]));
    assert!(network.transistors.iter().any(|transistor| transistor.drain == first.ends[0]));
    assert!(
        network
            .transistors
            .iter()
            .any(|transistor| transistor.gate == second.ends[0] && transistor.drain == network.probes[0])
    );
    assert_eq!(mismatches.len(), 2, "{mismatches:?}");
    assert!(mismatches[0].ends_with("left out: ghost") && mismatches[1].ends_with("wire load: a[0]"), "{mismatches:?}");
}

#[test]
fn every_layout_that_the_grammar_allows_gives_the_same_wires() {
    let read = |text: &str| expand(&TextFile::new("a.spef", text), SpefOptions::default()).unwrap();
    let plain = SPEF.replace(" // middle", "");
    for text in [
        plain.replace('\n', " "),
        plain.replace(' ', "\n").replacen("IEEE\n", "IEEE ", 1),
        plain.replace("*CAP\n", "*CAP/* a\n*END */").replace("0.2\n", "0.2//1\n"),
        plain.replace("*DIVIDER", "*DESIGN \"a /* b\"\n*DIVIDER"),
        plain.replace("< >", "<").replace("a<1>", "a<1"),
        plain.replace("0.2\n", "0.2 *SC 1:0.1 2:-0.3\n"),
        plain.replace("2 u1:A *1:1 3\n", "2 u1:A *1:2 3\n*INDUC\n1 *1:1 *1:2 0.5\n"),
        plain.clone() + "*D_PNET y 9\n*CONN\n*P y B\n*CAP\n1 y 9\n*END\n",
        plain.replace(
            "*D_NET a<1> 0.7\n*CONN\n*P a<1> I\n*I *2:A I\n",
            "*R_NET a<1> 0.7\n*DRIVER a<1>\n*CELL inv\n*C2_R1_C1 0.3 1 0.4\n*LOADS\n*RC *2:A 1\n",
        ),
    ] {
        assert_eq!(read(&text), read(SPEF), "{text}");
    }
}

#[test]
fn a_broken_tree_and_a_total_that_includes_pins_are_reported() {
    let text = SPEF
        .replace("2 u1:A *1:1 3", "2 u1:A *1:2 3")
        .replace("*DIVIDER", "*DESIGN_FLOW \"PIN_CAP INPUT_ONLY\"\n*DIVIDER");
    let (_, mismatches) = expand(&TextFile::new("a.spef", text), SpefOptions::default()).unwrap();
    assert!(mismatches[1].ends_with("at the driver: n.1") && mismatches[2].ends_with("twice: a[1]"), "{mismatches:?}");
}

#[test]
fn lumping_grounds_everything_at_the_chosen_value() {
    let mut options = SpefOptions::default();
    (options.lumped, options.values) = (true, Triple::Max);
    let (network, _) = expand(&TextFile::new("a.spef", SPEF), options).unwrap();
    assert_eq!((capacitors(&network), network.resistors.len()), ([vec![3.0, 7.0, 9.0], vec![]], 0));
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (text, line, words) in [
        (SPEF.replace("10 FF", "1 XF"), 5, "unknown unit"),
        (SPEF.replace("*1:1 2", "*1:1 two"), 21, "not a value"),
        (SPEF.replace("*1:1 2", "*1:1 1e308"), 21, "not a value"),
        (SPEF.replacen("*RES", "*RESISTORS", 1), 20, "cannot read `*RESISTORS`"),
        (SPEF.replace("*I *2:Y", "*I *9:Y"), 14, "not in the name map"),
        (SPEF[..SPEF.find("*RES").unwrap()].to_owned(), 19, "ends inside net"),
        ("*C_UNIT 1 FF\n*D_NET other 1\n*END\n".to_owned(), 0, "none of this file's nets"),
    ] {
        assert_refused(expand(&TextFile::new("a.spef", text), SpefOptions::default()), line, words);
    }
}
