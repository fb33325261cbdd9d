use tailspice_netgen::{Design, FlipFlopModule, Netlist, ReadOptions, TextFile};

use crate::{assert_function, assert_refused, build, build_in, own_library, preset};

#[test]
fn buses_slices_and_hierarchy_over_two_files() {
    let top = "`timescale 1ns/1ps\n`define W 4\n(* top = 1 *) module top #(parameter N = `W) (input wire [N-1:0] a, input \\s.el , output [0:3] y, output z);\n\
               wire [1:0] \\t[9] ; /* a\n comment */ supply1 one;\n\
               swap u0 (.o(\\t[9] ), .i(a[3:2]), .spare());\n swap u1 ({y[2], y[3]}, a[0 +: 2], );\n\
               `ifdef NEVER\n garbage \u{a7} here\n`else\n assign y[0:1] = \\s.el ? \\t[9] : {2{a[0]}} ^ 2'b01;\n`endif\n\
               nand #(1, 2) (z, a[1], one), g2 (unused, a[1], a[2]);\nendmodule\n";
    let swap = "module swap(o, i, spare); input [1:0] i; output [1:0] o; output spare; not n[1:0] (o, {i[0], i[1]}); assign spare = 1'bz; endmodule";
    let design = build_in(&preset(), &[TextFile::new("top.v", top), TextFile::new("swap.v", swap)]).unwrap();
    assert_eq!(Vec::from_iter(design.inputs()), ["a[3]", "a[2]", "a[1]", "a[0]", "s.el"]);
    assert_eq!(Vec::from_iter(design.outputs()), ["y[0]", "y[1]", "y[2]", "y[3]", "z"]);
    assert!(design.instances().any(|(name, _)| name == "u1/n[0]"));
    assert_function(&design, |[a3, a2, a1, a0, s]| {
        vec![if s { !a2 } else { a0 }, if s { !a3 } else { !a0 }, !a0, !a1, !a1]
    });
}

#[test]
fn operators_bind_and_widen_as_the_standard_says() {
    let text = "module m(a, b, c, y, w); input a, b, c; output [5:0] y; output [1:0] w;\n\
                assign y[5] = a | b & ~c, y[4] = a ^ b ~^ c, y[3] = !(a || b) && c, y[2] = {a, b} == 2'd2, y[1] = ~&{a, b, c}, y[0] = a != b | c;\n\
                assign w = ~a;\nendmodule";
    assert_function(&build("a.v", text).unwrap(), |[a, b, c]| {
        vec![a | (b & !c), !(a ^ b ^ c), !(a || b) && c, a && !b, !(a && b && c), (a != b) | c, true, !a]
    });
}

#[test]
fn a_fill_of_ones_has_any_width_and_a_delay_may_have_an_exponent() {
    let text = "module m(input a, output [2:0] y, output z); assign y = '1; not #1.5e-3 (z, a); endmodule";
    assert_function(&build("a.sv", text).unwrap(), |[a]| vec![true, true, true, !a]);
}

#[test]
fn library_cells_with_and_without_power_pins() {
    let text = "module nand2(Y, A, B); output Y; input A, B; always @* Y = 0; endmodule\n\
                module m(inout VDD, input VSS, input a, b, output x, y, z);\n\
                nand2 u0 (.A(a), .B(b), .Y(x), .VDD(VDD), .VSS(VSS));\n nand2 u1 (y, a, 1'b1);\n mux2 u2 (a, b, x, z);\n fill f0 (); inv u3 (.A(a), .Y());\nendmodule";
    let design = build_in(&own_library(), &[TextFile::new("a.v", text)]).unwrap();
    assert_eq!(design.gates(), 4);
    assert_function(&design, |[a, b]| vec![!(a && b), !a, if a && b { a } else { b }]);
}

#[test]
fn a_module_becomes_a_flip_flop_by_its_body_or_by_request() {
    let top = "module top(input c, d, output q); dff f (c, q, d); endmodule\n";
    let plain = build(
        "a.v",
        &format!("module dff(CK, Q, D); input CK, D; output Q; reg Q; always @(posedge CK) Q <= D; endmodule\n{top}"),
    )
    .unwrap();
    let switches = TextFile::new(
        "a.v",
        format!("module dff(CK, Q, D); input CK, D; output Q; nmos n (Q, D, CK); endmodule\n{top}"),
    );
    assert_refused(build_in(&preset(), std::slice::from_ref(&switches)), 1, "circuit.flip_flops");
    let mut options = ReadOptions::default();
    options.flip_flops.push(FlipFlopModule {
        module: "dff".into(),
        clock: "CK".into(),
        data: "D".into(),
        output: "Q".into(),
    });
    for design in [plain, Design::new(&Netlist::parse(&[switches], &options).unwrap(), &preset(), None).unwrap()] {
        assert_eq!(design.clock(), Some("c"));
        assert_eq!(design.output_levels(&design.cycle(&design.settle(&[true], &[false]), &[false])), [true]);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    let deep = format!("assign y = {}a{};", "(".repeat(5000), ")".repeat(5000));
    for (body, words) in [
        ("always @(posedge a) y <= b;", "yosys -p"),
        ("assign y = a + b;", "`+` is behavioural"),
        ("nand3 u (.A(a), .Y(y));", "instance `u` wants a cell `nand3`"),
        ("nand2 u (.A(a), .C(b), .Y(y));", "instance `u` of `nand2`: the cell has no pin `C`"),
        ("nand2 u (.A(a), .Y(y));", "input `B` is not connected"),
        ("latch u (.D(a), .G(b), .Q(y));", "is a latch"),
        ("tristate u (.A(a), .E(b), .Y(y));", "tri-state"),
        ("wire [3:0] w; assign y = w[4];", "has no bits [4:4]"),
        ("wire [4000000000:0] w;", "wider than"),
        ("assign y = &{1000000{{1000000{a}}}};", "more than 5000000 gates"),
        ("wide u (~a); endmodule module wide(input [1:0] i); not (o, i[1]);", "an expression of 1 bits"),
        ("wire [3:0] w; assign y = &w[0:2];", "it is declared as [3:0]"),
        ("wire [3:0] w; assign y = w[2 +: 0];", "selects no bits"),
        ("wire [2:0] w; not n[1:0] (w, a);", "3 bits cannot be shared among the 2 instances"),
        ("nand2 u (.A(a), .B(b), .A(b), .Y(y));", "pin `A` is connected twice"),
        ("nand2 u (a, .B(b), .Y(y));", "some by position"),
        ("assign ~y = a;", "only nets"),
        ("`define N(x) ~x\nassign y = `N(a);", "takes arguments"),
        ("m again (a, b, y);", "contains itself"),
        ("and (y, a, b) or (z, a, b);", "expected `;`"),
        ("`define L `L `L\n`L", "without end"),
        ("/* open", "never ends"),
        (&deep, "nests more than"),
    ] {
        let file = TextFile::new("a.v", format!("module m(input a, b, output y);\n{body}\nendmodule\n"));
        assert_refused(build_in(&own_library(), &[file]), 2 + body.matches('\n').count(), words);
    }
    assert_refused(
        build(
            "a.v",
            "module a(input i, output o); not (o, i); endmodule module b(input i, output o); buf (o, i); endmodule",
        ),
        0,
        "circuit.top",
    );
}

#[test]
fn a_hierarchy_that_doubles_at_each_level_is_refused_unexpanded() {
    let levels: String = (0..60)
        .map(|level| format!("module m{level}(input a); m{0} x (a); m{0} y (a); endmodule ", level + 1))
        .collect();
    assert_refused(
        build("a.v", &(levels + "module m60(input a); not (b, a); endmodule")),
        1,
        "more than 5000000 gates",
    );
}
