//! Our logic against Icarus Verilog's, on every public netlist. ABC and Yosys translate for it.

use std::path::{Path, PathBuf};
use std::process::Command;

use tailspice_netgen::{Design, Technology, TextFile};

use crate::{build_in, data, files_in, preset, with_library};

const CYCLES: usize = 40;

fn run(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program)
        .args(arguments)
        .current_dir(folder)
        .output()
        .unwrap_or_else(|error| panic!("{program}: {error}"));
    assert!(output.status.success(), "{program} {arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn bits(levels: &[bool]) -> String {
    levels.iter().map(|&level| if level { '1' } else { '0' }).collect()
}

/// `folder` has the circuit as module `dut` in `dut.v`, with every flip-flop starting at 0.
fn assert_agrees(design: &Design, folder: &Path, by_name: bool, path: &Path) {
    let mut random = 0x9e37_79b9_7f4a_7c15_u64;
    let mut coin = || {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        random >> 63 == 1
    };
    let (inputs, outputs) = (design.inputs().len(), design.outputs().len());
    let vectors: Vec<Vec<bool>> = (0..CYCLES).map(|_| (0..inputs).map(|_| coin()).collect()).collect();
    let nets = design
        .inputs()
        .enumerate()
        .map(|(bit, name)| (name, format!("i[{bit}]")))
        .chain(design.outputs().enumerate().map(|(bit, name)| (name, format!("o[{bit}]"))));
    let ports = design.clock().map(|name| (name, "c".to_owned())).into_iter().chain(nets);
    let ports: Vec<String> =
        ports.map(|(name, net)| if by_name { format!(".\\{name} ({net})") } else { net }).collect();
    let steps: String = vectors
        .iter()
        .map(|vector| format!("i = {inputs}'b{}; #1 c = 0; #1 $display(\"%b\", o); c = 1; #1;\n", bits(vector)))
        .collect();
    let bench = format!(
        "module bench; reg c = 0; reg [0:{}] i; wire [0:{}] o; dut u ({});\ninitial begin {steps} end endmodule",
        inputs - 1,
        outputs - 1,
        ports.join(", ")
    );
    std::fs::write(folder.join("bench.v"), bench).unwrap();
    run(folder, "iverilog", &["-o", "sim", "bench.v", "dut.v"]);

    let mut logic = design.settle(&vectors[0], &vec![false; design.flip_flops().len()]);
    let mut ours = vec![bits(&design.output_levels(&logic))];
    for vector in &vectors[1..] {
        logic = design.cycle(&logic, vector);
        ours.push(bits(&design.output_levels(&logic)));
    }
    assert_eq!(Vec::from_iter(run(folder, "vvp", &["sim"]).lines()), ours, "{}", path.display());
}

#[test]
fn bench_and_blif_files_agree_with_abc() {
    let Some(data) = data() else { return };
    let scratch = tempfile::tempdir().unwrap();
    for (folder, format) in [("iscas85", "bench"), ("iscas89", "bench"), ("blif", "blif")] {
        for path in files_in(&data.join(folder), format) {
            let design = build_in(&preset(), &[TextFile::read(&path).unwrap()]).unwrap();
            std::fs::copy(&path, scratch.path().join(format!("dut.{format}"))).unwrap();
            run(
                scratch.path(),
                "yosys-abc",
                &["-c", &format!("read_{format} dut.{format}; strash; init -z; short_names; write_verilog abc.v")],
            );
            let text = std::fs::read_to_string(scratch.path().join("abc.v")).unwrap();
            let ports = text.split_once("\nmodule ").unwrap().1.split_once('(').unwrap().1;
            std::fs::write(scratch.path().join("dut.v"), format!("module dut({ports}")).unwrap();
            std::fs::remove_file(scratch.path().join("abc.v")).unwrap();
            assert_agrees(&design, scratch.path(), false, &path);
        }
    }
}

#[test]
fn signs_widths_and_parameters_agree_with_icarus() {
    let text = "`define W 2
        module widen(input [3:0] i, output [3:0] o); assign o = i; endmodule
        module dut(input signed [1:0] s, input [1:0] u, input c, output [3:0] y0, y1, y2, y3, y4, y5, y6, y7, y8, y9,
                   output e0, e1, output [39:0] w);
            parameter P = 2'b10, N = -2;
            localparam [1:0] Q = 7, R = 4;
            wire [0:3] up = {u, s};
            assign y0 = s, y1 = s ^ u, y2 = s & 3'sb101, y3 = c ? s : 1'sb1, y4 = s[1:0], y5 = {u, P}, y6 = {R, Q} ^ s;
            widen i0 (s, y7), i1 ({c, s}, y8);
            assign y9 = {up[1 +: 2], `W'b01}, e0 = s == N, e1 = s == 3'b011, w = N ^ s;
        endmodule";
    let scratch = tempfile::tempdir().unwrap();
    std::fs::write(scratch.path().join("dut.v"), text).unwrap();
    let design = build_in(&preset(), &[TextFile::new("dut.v", text)]).unwrap();
    let [inputs, outputs] = [design.inputs().len(), design.outputs().len()];
    let bench = format!(
        "module bench; reg [4:0] i; wire [{}:0] o; integer n; dut u (i[4:3], i[2:1], i[0], {} o[41], o[40], o[39:0]);
         initial for (n = 0; n < 32; n = n + 1) begin i = n; #1 $display(\"%b\", o); end endmodule",
        outputs - 1,
        String::from_iter((0..10).map(|bus| format!("o[{} -: 4],", 81 - 4 * bus)))
    );
    std::fs::write(scratch.path().join("bench.v"), bench).unwrap();
    run(scratch.path(), "iverilog", &["-o", "sim", "bench.v", "dut.v"]);
    let ours = (0..32).map(|pattern| {
        let levels = Vec::from_iter((0..inputs).rev().map(|bit| pattern >> bit & 1 == 1));
        bits(&design.output_levels(&design.settle(&levels, &[])))
    });
    assert_eq!(Vec::from_iter(run(scratch.path(), "vvp", &["sim"]).lines()), Vec::from_iter(ours));
}

#[test]
fn a_cells_parameters_have_the_values_that_ngspice_gives_them() {
    // Each resistor's value is reached in another way, and all stand in parallel.
    let library = ".param base=100 late={base*2+ahead}\n.param base=300\n.param ahead=7\n.param spaced = 2 * base
        .subckt leaf a b\nr0 a b {base}\n.ends
        .subckt own a b m=1\nr0 a b {1k/m}\n.ends
        .subckt middle a b base={base*3} first={second*2} second=400\nx0 a b leaf m=2\nr0 a b {first}\n.ends
        .subckt cell a y vdd vss\nmn y a vss vss nmos w=90n l=45n\nmp y a vdd vdd pmos w=90n l=45n
        r0 y far {late}\nr1 y far {spaced}\nr2 y far {2000+(-10)**3}\nr3 y far 5k m=4
        x0 y far middle\nx1 y far own m=3\n.ends\n";
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("cells.spice");
    std::fs::write(&path, library).unwrap();
    let netlist = TextFile::new("a.v", "module m(input a, output y); cell u (a, y); endmodule");
    let design = build_in(&with_library(&[path], 1.0), &[netlist]).unwrap();
    let siemens: f64 = design.cells()[0].network().resistors.iter().map(|resistor| 1.0 / resistor.ohms).sum();

    let models = ".model nmos nmos vto=9\n.model pmos pmos vto=-9";
    let deck = format!(
        "title\n{}{models}\nx 0 y 0 0 cell\ni 0 y 1m\n.control\nop\nprint v(y)\nquit\n.endc\n",
        library.replace("far", "0")
    );
    std::fs::write(scratch.path().join("deck.cir"), deck).unwrap();
    let printed = run(scratch.path(), "ngspice", &["-n", "-b", "deck.cir"]);
    let volts: f64 = printed.split_once("v(y) = ").unwrap().1.lines().next().unwrap().parse().unwrap();
    assert!((volts * siemens / 1e-3 - 1.0).abs() < 1e-5, "{volts} V across {siemens} S");
}

/// `models` is a Yosys command that defines the library's cells.
fn assert_verilog_agrees(paths: &[PathBuf], technology: &Technology, models: &str) {
    let scratch = tempfile::tempdir().unwrap();
    for path in paths {
        let design = build_in(technology, &[TextFile::read(path).unwrap()]).unwrap();
        let text = std::fs::read_to_string(path).unwrap();
        let top = text.rsplit_once("module ").unwrap().1.split(['(', ' ']).next().unwrap();
        let flatten = "proc; flatten; splitnets -ports; setundef -zero -init; opt_clean; rename -top dut; write_verilog -noattr dut.v";
        run(
            scratch.path(),
            "yosys",
            &["-q", "-p", &format!("{models}; read_verilog {}; hierarchy -top {top}; {flatten}", path.display())],
        );
        assert_agrees(&design, scratch.path(), true, path);
    }
}

#[test]
fn primitive_and_nangate_netlists_agree_with_yosys() {
    let Some(data) = data() else { return };
    assert_verilog_agrees(&files_in(&data.join("verilog/primitive"), ".v"), &preset(), "design -reset");
    let library =
        [files_in(&data.join("models/freepdk45/nom"), "VTL.inc"), files_in(&data.join("cells/nangate45"), ".cdl")]
            .concat();
    let netlists =
        [files_in(&data.join("verilog/tau2015"), ".v"), files_in(&data.join("verilog/openroad"), ".v")].concat();
    let liberty = &files_in(&data.join("cells/nangate45"), ".lib.gz")[0];
    assert_verilog_agrees(
        &netlists,
        &with_library(&library, 1.0),
        &format!("read_liberty -ignore_miss_func {}", liberty.display()),
    );
}

/// A sky130 cell's function as its name and its pins' names spell it.
fn sky130_model(header: &str) -> String {
    let words: Vec<&str> = header.split_whitespace().collect();
    let kind = words[1].split("__").nth(1).unwrap().split('_').next().unwrap();
    let (outputs, inputs): (Vec<&str>, Vec<&str>) =
        words[2..].iter().filter(|pin| !pin.starts_with('V')).partition(|pin| ["X", "Y", "Q"].contains(pin));
    let literal = |pin: &&str| format!("{}{pin}", if pin.ends_with("_N") { "~" } else { "" });
    let join =
        |pins: &[&str], operator: &str| format!("({})", pins.iter().map(literal).collect::<Vec<_>>().join(operator));
    let two_levels = |inner: &str, outer: &str| {
        inputs.chunk_by(|a, b| a[..1] == b[..1]).map(|group| join(group, inner)).collect::<Vec<_>>().join(outer)
    };
    let family = kind.trim_end_matches(|c: char| c.is_ascii_digit() || "bi".contains(c));
    let value = match family {
        "dfxtp" => {
            return format!(
                "module {}(input CLK, D, output reg Q); always @(posedge CLK) Q <= D; endmodule\n",
                words[1]
            );
        }
        _ if outputs.is_empty() => return format!("module {}(); wire nothing; endmodule\n", words[1]),
        "mux" => "S ? A1 : A0".to_owned(),
        "maj" => "A & B | B & C | A & C".to_owned(),
        "xor" | "xnor" => join(&inputs, "^"),
        "or" | "nor" => join(&inputs, "|"),
        _ if family.starts_with('a') && family.ends_with('o') => two_levels("&", "|"),
        _ if family.starts_with('o') && family.ends_with('a') => two_levels("|", "&"),
        _ => join(&inputs, "&"),
    };
    let inversion = if outputs[0] == "Y" { "~" } else { "" };
    format!(
        "module {}(input {}, output {2}); assign {2} = {inversion}({value}); endmodule\n",
        words[1],
        inputs.join(", "),
        outputs[0]
    )
}

#[test]
fn the_sky130_netlist_agrees_with_its_cells_names() {
    let Some(data) = data() else { return };
    let cells = files_in(&data.join("cells/sky130_fd_sc_hd"), ".spice");
    let header = |path: &PathBuf| {
        std::fs::read_to_string(path).unwrap().lines().find(|line| line.starts_with(".subckt")).unwrap().to_owned()
    };
    let models = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&models, cells.iter().map(|path| sky130_model(&header(path))).collect::<String>()).unwrap();
    let library = [
        files_in(&data.join("models/sky130"), "mismatch.corner.spice"),
        files_in(&data.join("models/sky130"), "pm3.spice"),
        cells,
    ]
    .concat();
    assert_verilog_agrees(
        &files_in(&data.join("verilog/opensta"), ".v"),
        &with_library(&library, 1e-6),
        &format!("read_verilog {}", models.path().display()),
    );
}
