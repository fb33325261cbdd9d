use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::project::*;

const BLOCKS: &str = "module half(input a, b, output y); nand2 g (.A(a), .B(b), .Y(n)); inv i (.A(n), .Y(y)); endmodule\n\
                      module top(input clk, clear_n, input [1:0] d, output q, y);\n half left (d[0], q, x); half right (d[1], 1'b1, y);\n\
                      mux2 m (.A(x), .B(y), .S(d[0]), .Y(next)); dffr f (.D(next), .CK(clk), .RN(clear_n), .Q(q));\nendmodule\n";

fn own_library() -> String {
    format!(
        "[technology]\ncells = '{}'\n[stimulus]\ninput_delay = '100ps'\nperiod = '500ps'\n",
        root().join("tests/library/*.spice").display()
    )
}

fn tool(project: &Project, program: &str, arguments: &[&str]) {
    let output = Command::new(program).args(arguments).current_dir(project.path("")).output().unwrap();
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn blocks_share_the_whole_between_them() {
    let power =
        |name: &str, instances: &str| format!("[[measure]]\nkind = 'cycle_power'\nname = '{name}'\n{instances}\n");
    let measures =
        [power("all", ""), power("halves", "instances = ['left', 'right/*']"), power("rest", "instances = '?'")]
            .concat();
    let project = Project::on(
        "a.v",
        BLOCKS,
        &[PEAK, &measures, SMALL, &own_library(), "[engine]\nkind = 'table'\ncross_check = 2\n"],
    );
    project.expect(0, "run a.toml");
    let [all, halves, rest] = ["all", "halves", "rest"].map(|name| project.column("runs/a", name));
    (0..40).for_each(|index| assert_close(halves[index] + rest[index], all[index], 1e-4));
    let worst = &project.result("runs/a")["worst"];
    for (split, names) in
        [("blocks", json!(["(top level)", "left", "right"])), ("cells", json!(["dffr", "inv", "mux2", "nand2"]))]
    {
        let shares: Vec<(String, f64)> = serde_json::from_value(worst["breakdown"][split].clone()).unwrap();
        assert_close(shares.iter().map(|(_, amperes)| amperes).sum(), number(&worst["value"]), 0.04);
        assert_eq!(json!(std::collections::BTreeSet::from_iter(shares.iter().map(|(name, _)| name))), names);
    }
}

#[test]
fn a_device_without_a_table_sends_the_run_to_ngspice() {
    let sections = ["[[measure]]\nkind = 'cycle_power'\n", &own_library()];
    let [plain, clamped] = ["inv", "clamped"]
        .map(|cell| Project::on("a.v", &format!("module m(input a, output y); {cell} u (a, y); endmodule"), &sections));
    assert_has(&clamped.expect(3, "run a.toml --set engine.kind=table").error, "the diode `clamp`");
    assert_has(&clamped.expect(0, "run a.toml").out, "the diode `clamp`");
    plain.expect(0, "run a.toml --set engine.kind=ngspice");
    let [without, with] = [&plain, &clamped].map(|project| number(&project.result("runs/a")["worst"]["value"]));
    // The charge of an abrupt junction from 0 to 1 V, over a period of 500 ps.
    assert_close(with - without, 2.0 * 5e-15 * (2.0_f64.sqrt() - 1.0) / 500e-12, 0.05);
}

#[test]
fn a_wire_delays_its_load_by_its_time_constant() {
    let spef = |ohms: f64| {
        format!(
            "*C_UNIT 1 FF\n*R_UNIT 1 OHM\n*D_NET y 4\n*CONN\n*P y O\n*I u:Y O\n*CAP\n1 y 4\n*RES\n1 u:Y y {ohms}\n*END\n"
        )
    };
    let sections = ["spef = 'a.spef'\n[[measure]]\nkind = 'arrival_time'\n", &own_library(), "vectors = 'pair.txt'\n"];
    let project = Project::on("a.v", "module m(input a, output y); inv u (.A(a), .Y(y)); endmodule", &sections);
    project.write("pair.txt", "0,1");
    for engine in ["table", "ngspice"] {
        let [short, long] = [50e3, 100e3].map(|ohms| {
            project.write("a.spef", spef(ohms));
            assert_has(
                &project.expect(0, &format!("run a.toml --fresh --set engine.kind={engine}")).out,
                "1 net is not in the SPEF file",
            );
            project.column("runs/a", "arrival_time")[0]
        });
        assert_close(long - short, 50e3 * 5e-15 * std::f64::consts::LN_2, 0.02);
    }
}

#[test]
fn a_design_goes_from_rtl_through_yosys_and_a_dump_to_a_result() {
    let project = Project::c17(&[]);
    for name in ["counter.v", "counter_bench.v", "counter.toml", "synthesise.ys"] {
        std::fs::copy(root().join("configs/rtl").join(name), project.path(name)).unwrap();
    }
    assert_has(&project.expect(2, "init counter.v").error, "yosys -p");
    tool(&project, "yosys", &["-q", "synthesise.ys"]);
    tool(&project, "iverilog", &["-o", "simulation", "counter_bench.v", "counter.v"]);
    tool(&project, "vvp", &["simulation"]);
    project.expect(0, "run counter.toml --set engine.cross_check=2");
    let summary = project.summary("runs/counter");
    let result = &summary["results"][0];
    assert_eq!(
        (&summary["circuit"]["flip_flops"], &result["engine"], &result["states"]),
        (&json!(4), &json!("table"), &json!("reachable"))
    );
    assert!(result["exact"] == true && result["input_model"] == "the 199 vector pairs of counter.vcd", "{result}");
    assert_has(
        &project.expect(0, "check counter.toml --set stimulus.vcd.use=probabilities").out,
        "probabilities of the 200 cycles",
    );
}

fn check(project: &Project, netlist: &Path, technology: &str) -> Value {
    let spef = Some(netlist.with_extension("spef"))
        .filter(|path| path.exists())
        .map_or(String::new(), |path| format!("spef = '{}'\n", path.display()));
    project.write(
        "a.toml",
        format!(
            "[circuit]\nnetlist = '{}'\n{spef}{PEAK}[engine]\ncross_check = 0\n[technology]\n{technology}",
            netlist.display()
        ),
    );
    serde_json::from_str(&project.expect(0, "check a.toml --json").out).unwrap()
}

pub(crate) fn sky130(data: &Path) -> String {
    let file = |device: &str, part: &str| data.join(format!("models/sky130/sky130_fd_pr__{device}__{part}.spice"));
    let models =
        ["nfet_01v8", "pfet_01v8_hvt"].map(|device| [file(device, "mismatch.corner"), file(device, "tt.pm3")]).concat();
    format!(
        "vdd = 1.8\nscale = 1e-6\ncells = '{}/cells/sky130_fd_sc_hd/*.spice'\nmodels = {}\n",
        data.display(),
        json!(models)
    )
}

#[test]
fn every_public_netlist_passes_check_on_the_table_engine() {
    let Some(data) = data() else { return };
    let project = Project::c17(&[]);
    let nangate = format!(
        "vdd = 1.1\ncells = '{0}/cells/nangate45/*.cdl'\nmodels = ['{0}/models/freepdk45/nom/NMOS_VTL.inc', '{0}/models/freepdk45/nom/PMOS_VTL.inc']",
        data.display()
    );
    let built_in = ["iscas85", "iscas89", "blif", "verilog/primitive"].map(|folder| (folder, String::new()));
    let mut checked = 0;
    for (folder, technology) in built_in.into_iter().chain([
        ("verilog/tau2015", nangate.clone()),
        ("verilog/openroad", nangate),
        ("verilog/opensta", sky130(&data)),
    ]) {
        let paths = data.join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        for netlist in paths.filter(|path| path.extension().is_some_and(|extension| extension != "spef")) {
            let found = check(&project, &netlist, &technology);
            // That one SPEF file lacks a pin on each of three nets.
            let mismatches = usize::from(folder == "verilog/opensta");
            let warnings = found["warnings"].as_array().unwrap();
            assert!(found["engine"] == "table" && warnings.len() == mismatches, "{}: {found}", netlist.display());
            assert!(warnings.iter().all(|warning| warning.as_str().unwrap().starts_with("3 nets are on other pins")));
            checked += 1;
        }
    }
    assert!(checked >= 38, "{checked}");
}

/// The nodes inside its four-input ORs float so far above the supply that their junctions conduct.
#[test]
fn the_table_engine_finishes_every_cycle_of_the_sky130_design_at_the_levels_of_its_logic() {
    let Some(data) = data() else { return };
    let project = Project::c17(&[]);
    check(&project, &data.join("verilog/opensta/gcd_sky130hd.v"), &sky130(&data));
    let stimulus = "--set stimulus.period=5ns --set stimulus.input_delay=1ns";
    let budget = "--set estimate.samples=150 --set estimate.subset=0 --set estimate.search=0";
    let said = project.expect(0, &format!("run a.toml --set engine.kind=table {stimulus} {budget}"));
    assert_eq!(project.result("runs/a")["failed"], 0);
    assert!(!said.out.contains("other levels"), "{}", said.out);
}

#[test]
fn an_unwrapped_sky130_transistor_is_the_one_in_the_wrapper() {
    let Some(data) = data() else { return };
    let netlist = "module m(input a, b, output y); sky130_fd_sc_hd__and2_1 u (.A(a), .B(b), .X(y)); endmodule";
    let measures = "[[measure]]\nkind = 'arrival_time'\n";
    let project = Project::on("a.v", netlist, &[PEAK, measures, NGSPICE, "[technology]\n", &sky130(&data)]);
    let deck = project.expect(0, "deck a.toml --vectors 01,11").out;
    // The same deck, on the PDK's own files and subcircuits.
    let wrapped = |line: &str| match Vec::from_iter(line.split(' ')).as_slice() {
        [name, d, g, s, b, model, length, width, ..] if name.starts_with('m') => {
            format!("x{name} {d} {g} {s} {b} {} {length} {width}\n", model.rsplit_once('_').unwrap().0)
        }
        [".model" | ".param", ..] => String::new(),
        _ => format!("{line}\n"),
    };
    let files =
        ["nfet_01v8__mismatch.corner", "nfet_01v8__tt.pm3", "pfet_01v8_hvt__mismatch.corner", "pfet_01v8_hvt__tt.pm3"];
    let includes: String = files
        .iter()
        .map(|file| format!(".include \"{}/models/sky130/sky130_fd_pr__{file}.spice\"\n", data.display()))
        .collect();
    let theirs = plain_ngspice(&format!(
        "*\n{includes}{}",
        deck.lines().map(wrapped).collect::<String>().replace(".ic ", ".nodeset ").replace(" uic", "")
    ));
    let ours = plain_ngspice(&deck);
    for name in ["peak_current", "arrival_time"] {
        assert_close(ours[name], theirs[name], 0.005);
    }
}
