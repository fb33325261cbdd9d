use std::sync::Arc;

use tailspice_netgen::{Circuit, Wiring};

use crate::{assert_function, assert_refused, build, preset};

#[test]
fn every_gate_has_its_function_at_any_fan_in() {
    for count in 1..=9 {
        let pins: Vec<String> = (0..count).map(|pin| format!("i{pin}")).collect();
        let mut text: String = (0..9).map(|pin| format!("INPUT(i{pin})\n")).collect();
        for gate in ["AND", "NAND", "OR", "NOR", "XOR", "XNOR"] {
            text += &format!("OUTPUT(y{gate})\ny{gate} = {gate}({})\n", pins.join(", "));
        }
        assert_function(&build("a.bench", &text).unwrap(), |inputs: [bool; 9]| {
            let high = inputs[..count].iter().filter(|&&bit| bit).count();
            [high == count, high > 0, high % 2 == 1].into_iter().flat_map(|level| [level, !level]).collect()
        });
    }
}

#[test]
fn dialects_read_alike() {
    let text = "y = buf( T ) # late\nt = Nand(a,\n  B, vdd);\n\noutput(y)\nOutput(z)\noutput(k)\nz=BUFF(a)\nk = gnd\ninput(A)\nINPUT (b)\n";
    assert_function(&build("A.BENCH", text).unwrap(), |[a, b]| vec![!(a && b), a, false]);
}

#[test]
fn every_look_up_table_of_three_inputs_is_right() {
    for table in 0..256 {
        let text = format!(
            "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(n)\nn = NOT(a)\ny = LUT 0x{table:x} ( a, b, c )\n"
        );
        let row = |[a, b, c]: [bool; 3]| usize::from(a) + 2 * usize::from(b) + 4 * usize::from(c);
        assert_function(&build("a.bench", &text).unwrap(), |inputs| vec![table >> row(inputs) & 1 == 1, !inputs[0]]);
    }
}

#[test]
fn a_shift_register_shifts_by_one_each_cycle() {
    let stages: String = (0..40).map(|stage| format!("q{} = DFF(q{stage})\n", stage + 1)).collect();
    let design = build("a.bench", &format!("INPUT(q0)\nOUTPUT(q40)\n{stages}")).unwrap();
    assert_eq!((design.inputs().len(), design.flip_flops().len(), design.gates()), (1, 40, 0));
    let mut logic = design.settle(&[true], &[false; 40]);
    for cycle in 0..40 {
        logic = design.cycle(&logic, &[false]);
        assert_eq!(logic.state(), Vec::from_iter((0..40).map(|stage| stage == cycle)));
    }
}

#[test]
fn a_gate_with_many_loads_is_made_stronger() {
    let loads: String = (0..100).map(|load| format!("OUTPUT(y{load})\ny{load} = NOT(hub)\n")).collect();
    let design = Arc::new(build("a.bench", &format!("INPUT(a)\nhub = NOT(a)\n{loads}")).unwrap());
    assert!(design.instances().any(|instance| instance == ("hub", "inv_x8")));
    assert_eq!(Circuit::new(design, &preset(), &Wiring::default()).network().transistors.len(), 2 * (1 + 8 + 100));
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (body, line, words) in [
        ("y = NAND(a, z)\nz = OR(y, a)", 3, "loop: y -> z -> y"),
        ("y = NAND(a, b)", 3, "nothing drives net `b`"),
        ("y = NOT(a)\ny = BUFF(a)", 4, "driven twice: here and on line 3"),
        ("a = NOT(y)\ny = vdd", 3, "`a` is driven twice"),
        ("z = NOT(a)", 2, "nothing drives net `y`"),
        ("y = NAMD(a, a)", 3, "did you mean `NAND`"),
        ("y = NOT(a, a)", 3, "has 2 inputs"),
        ("y = AND(a,, a)", 3, "not a net name"),
        ("y = AND(a, a", 3, "cannot read"),
        ("y = LUT 0x1ff (a, a)", 3, "not a table of 2 inputs"),
    ] {
        assert_refused(build("a.bench", &format!("INPUT(a)\nOUTPUT(y)\n{body}\n")), line, words);
    }
    assert_refused(build("a.bench", "# nothing\n"), 0, "no gates");
    assert_refused(build("a.txt", "INPUT(a)"), 0, "must end in");
}
