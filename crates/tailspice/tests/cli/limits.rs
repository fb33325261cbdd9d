//! Small files that would grow without end are refused before they do.

use std::process::Command;

use crate::project::*;

const MEASURE: &str = "[[measure]]\nkind = 'spice'\nname = 'v(a)'\n";

/// Under 256 MiB of memory and 20 s of processor time, neither of which any of these files would fit in.
#[track_caller]
fn assert_refused(project: &Project, arguments: &str, words: &str) {
    let mut capped = Command::new("sh");
    capped.args(["-c", "ulimit -v 262144 && ulimit -t 20 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_tailspice")]);
    let output = capped.args(arguments.split(' ')).current_dir(project.path("")).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{arguments}: {error:.500}");
    assert_has(&error, words);
    assert_has(&error, "hint: ");
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn verilog() {
    let project = Project::c17(&[]);
    let module = |body: &str| format!("module m(input a, output y);\n{body}\nendmodule\n");
    let wide = |count| lines(count, |net| format!("wire [1048575:0] w{net};"));
    let chain = |count, instances: &str| {
        lines(count, |level| format!("module m{level}(input a); m{} {instances}; endmodule", level + 1))
            + &format!("module m{count}(input a); not (b, a); endmodule")
    };
    let doubling = lines(30, |level| format!("`define M{} `M{level} `M{level}", level + 1));
    project.write("words.v", ";".repeat(100_000));
    for (text, words) in [
        (module("wire [99999999999999999999:0] w;"), "whole number"),
        (module("wire [-4000000000:4000000000] w;"), "wider than"),
        (module(&(wide(1000) + "not (y, a);")), "a.v:30: the netlist has more than 30000000 nets and pins"),
        (module(&format!("{}assign w0 = w1 ^ ~w1 ^ (w1 & ~w0) ^ ~w0;", wide(2))), "more than 5000000 gates"),
        (module(&lines(100, |gate| format!("not g{gate}[1048575:0] (y, a);"))), "more than 5000000 gates"),
        (module(&lines(5000, |_| "assign y = &1048576'b0;".into())), "more than 5000000 gates"),
        (module(&format!("supply0 [1048575:0] {}z;", lines(5000, |net| format!("s{net},")))), "nets and pins"),
        (module("wire [99999:0] w; not g[9999:0] (y, w);"), "cannot be shared"),
        (module(&format!("wire [1048575:0] {}; not (y, a);", "n".repeat(5000))), "4096 letters"),
        (module(&format!("assign y = {}a;", "~".repeat(100_000))), "nests more than"),
        (module(&format!("assign y = {}a;", "{".repeat(100_000))), "nests more than"),
        (module(&format!("assign y = {}a;", "a == ".repeat(100_000))), "comparisons"),
        (module("m again (a, y);"), "contains itself"),
        (chain(5000, "u (a)"), "more than 200 deep"),
        (chain(60, "u (a), v (a)"), "more than"),
        (chain(100, &format!("{} (a)", "u".repeat(100))), "4096 letters"),
        ("`include \"a.v\"\n`include \"a.v\"\n".into(), "without end"),
        (lines(10_000, |_| "`include \"words.v\"".into()), "without end"),
        (format!("`define M0 {}\n{doubling}`M30", ";".repeat(1000)), "without end"),
    ] {
        project.write("a.v", text);
        assert_refused(&project, "init a.v", words);
    }
}

#[test]
fn blif_and_bench() {
    let project = Project::c17(&[]);
    let model = |level: usize, body: &str| format!(".model m{level}\n.inputs a\n{body}.end");
    let chain = |count, copies, last: &str| {
        lines(count, |level| model(level, &format!(".subckt m{} a=a\n", level + 1).repeat(copies)))
            + &model(count, last)
    };
    let cover = format!(".names {}y\n{}", "a ".repeat(100), format!("{} 1\n", "1".repeat(100)).repeat(100));
    for (name, text, words) in [
        ("a.blif", model(0, ".subckt m0 a=a\n"), "contains itself"),
        ("a.blif", chain(5000, 1, ".names a y\n0 1\n"), "more than 200 deep"),
        ("a.blif", chain(60, 2, ".names a y\n0 1\n"), "more than 5000000 gates"),
        ("a.blif", chain(16, 2, &cover), "nets and pins"),
        ("a.bench", format!("INPUT(a)\n{} = XOR({}a)", "y".repeat(100_000), "a,".repeat(100_000)), "4096 letters"),
        ("a.bench", format!("INPUT(a)\ny = LUT 0x1 ({}a)", "a,".repeat(60)), "not a table"),
    ] {
        project.write(name, text);
        assert_refused(&project, &format!("init {name}"), words);
    }
}

#[test]
fn decks_and_libraries() {
    let project = Project::on("a.v", "module m(input a, output y); cell u (a, y); endmodule", &[PEAK]);
    project.write("deck.toml", format!("[circuit]\ndeck = 'a.cir'\n{MEASURE}"));
    project.write("long.inc", format!(".param x={}1\n", "1+".repeat(100_000)));
    for level in 0..40 {
        project.write(&format!("{level}.inc"), format!(".include {}.inc\n", level + 1).repeat(2));
    }
    project.write("40.inc", "");
    let chain = |count, copies| {
        lines(count, |level| format!(".subckt s{level} a y\n{}.ends", format!("x a y s{}\n", level + 1).repeat(copies)))
            + &format!(".subckt s{count} a y\n.ends\n.subckt cell a y\nx a y s0\n.ends\nx a y cell\n")
    };
    for (text, in_deck, in_library) in [
        (".include a.cir\n".into(), "includes itself", "includes itself"),
        (".lib a.cir x\n.lib x\n.lib a.cir x\n.endl\n".into(), "includes itself", "includes itself"),
        (".include 0.inc\n".into(), "included more than", "included more than"),
        (".include long.inc\n".repeat(10_000), "over and over", "over and over"),
        (".subckt cell a y\nx a y cell\n.ends\nx a y cell\n".into(), "contains itself", "contains itself"),
        (chain(5000, 1), "nest more than", "contains itself, or"),
        (chain(30, 2), "expands to more than", "20000 elements"),
        (".subckt cell a y\n".repeat(100_000), "nest more than", "has no .ends"),
    ] {
        project.write("a.cir", format!("* title\n{text}.op\n"));
        assert_refused(&project, "check deck.toml", in_deck);
        assert_refused(&project, "check a.toml --set technology.cells=a.cir", in_library);
    }
    project
        .write("a.cir", format!("title\n.param r={{agauss(1,1,1)+{}r+r}}\nr1 a 0 {{r}}\n.op\n", "1+".repeat(50_000)));
    assert_refused(&project, "check deck.toml", "defined by itself");
}

#[test]
fn packed_endless_and_nested_files() {
    let project = Project::c17(&[PEAK]);
    // Packed files may be joined, so this holds 4 GB.
    let packed = Command::new("sh").args(["-c", "yes 1 | head -c 4000000 | gzip -9"]).output().unwrap().stdout;
    project.write("bomb.v.gz", packed.repeat(1000));
    std::fs::File::create(project.path("huge.v")).unwrap().set_len(1 << 40).unwrap();
    project.write("keys.toml", format!("{}a = 1", "a.".repeat(100_000)));
    project.write("tables.toml", format!("a = {}", "{ a = ".repeat(100_000)));
    project.write("deep.vcd", "$scope module m $end\n".repeat(100_000));
    project
        .write("wide.vcd", lines(1000, |bus| format!("$var wire 4000000000 ! w{bus} $end")) + "$enddefinitions $end");
    let inputs = lines(5, |input| format!("$var wire 1 ! {} $end", char::from(b'a' + input as u8)));
    project.write("long.vcd", inputs + "$enddefinitions $end\n#0\n0!\n#99999999999\n1!\n");
    for (arguments, words) in [
        ("init bomb.v.gz", "200 times its size"),
        ("check bomb.v.gz", "200 times its size"),
        ("check a.toml --set circuit.spef=bomb.v.gz", "200 times its size"),
        ("fit bomb.v.gz", "200 times its size"),
        ("init huge.v", "more than 1 GiB"),
        ("check /dev/zero", "not a text file"),
        ("fit /dev/zero", "not a text file"),
        ("check keys.toml", "keys.toml:1:"),
        ("check tables.toml", "tables.toml:1:"),
        ("check a.toml --set stimulus.vcd=deep.vcd", "4096 letters"),
        ("check a.toml --set stimulus.vcd=wide.vcd", "no signal `a`"),
        ("check a.toml --set stimulus.vcd={file='long.vcd',every='1ns'}", "too many cycles"),
    ] {
        assert_refused(&project, arguments, words);
    }
}
