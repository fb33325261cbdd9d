//! The manual names every key and flag, and its examples run.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::project::*;

fn files(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| if path.is_dir() { files(&path, ending) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|own| own == ending)).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

fn manual() -> String {
    files(&root().join("docs"), "md").iter().map(read).collect()
}

fn blocks(page: impl AsRef<Path>, language: &str) -> Vec<String> {
    let text = read(page);
    text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).map(str::to_owned).collect()
}

#[test]
fn every_flag_is_described() {
    let (project, manual) = (Project::c17(&[]), manual());
    let overview = project.expect(0, "--help").out;
    let listed = overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let commands =
        Vec::from_iter(listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help"));
    assert!(commands.len() >= 8, "{overview}");
    for command in commands {
        assert_has(&manual, &format!("tailspice {command}"));
        let help = project.expect(0, &format!("{command} --help")).out;
        for flag in help.split_whitespace().filter(|word| word.starts_with("--") && word.len() > 2) {
            let flag = flag.trim_end_matches(|c: char| !c.is_alphabetic());
            assert!(flag == "--help" || manual.contains(flag), "{command} {flag} is not in the manual");
        }
    }
}

#[test]
fn every_key_is_described() {
    let source: String = files(&root().join("crates/study/src/experiment"), "rs").iter().map(read).collect();
    let constants = source.split("KEYS: [&str; ").skip(1).map(|rest| rest.split_once("];").unwrap().0);
    let inline = source.split(".section(&[\"").skip(1).map(|rest| format!("\"{}", rest.split_once(']').unwrap().0));
    let lists = Vec::from_iter(constants.map(str::to_owned).chain(inline));
    let (keys, manual) = (Vec::from_iter(lists.iter().flat_map(|list| list.split('"').skip(1).step_by(2))), manual());
    assert!(keys.len() > 100, "{keys:?}");
    let is_described = |key: &str| {
        let forms = [format!("`{key}`"), format!("{key} = "), format!("[{key}]"), format!(".{key}]")];
        forms.iter().any(|form| manual.contains(form))
    };
    let missing = keys.iter().filter(|key| !is_described(key.trim_end_matches("_n").trim_end_matches("_p")));
    assert_eq!(Vec::from_iter(missing), Vec::<&&str>::new());
}

#[test]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        heading
            .trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(['`', '.', ':', ',', '\'', '[', ']'], "")
            .replace(' ', "-")
    };
    for page in files(&root().join("docs"), "md").into_iter().chain([root().join("README.md")]) {
        let text = read(&page);
        for link in
            text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0).filter(|link| !link.contains("://"))
        {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_place = || read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == place);
            assert!(target.exists() && (place.is_empty() || has_place()), "{}: {link}", page.display());
        }
    }
}

#[test]
fn getting_started_runs_as_written() {
    let project = Project::c17(&[]);
    let program = project.command("");
    let folder = Path::new(program.get_program()).parent().unwrap();
    let script = format!("cp -r \"$1\"/. .\n{}", blocks("docs/getting-started.md", "sh").concat());
    let output = Command::new("bash")
        .args(["-ec", &script, "getting-started"])
        .arg(root().join("configs"))
        .current_dir(project.path(""))
        .envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))))
        .env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
    assert_eq!([&project.summary("runs/first")["status"], &project.result("runs/low")["engine"]], ["pass", "table"]);
}

/// Each fragment is completed with a circuit that has the names in it.
#[test]
fn every_experiment_in_the_manual_passes_check() {
    let inputs = "data[0] data[1] reset go select[0] select[1] read write address[0] address[1]".split(' ');
    let named =
        inputs.zip(0..).map(|(name, place)| format!("INPUT({name})\nOUTPUT(y{place})\ny{place} = NOT({name})\n"));
    let project = Project::on("named.bench", &String::from_iter(named), &[]);
    project.write("four.bench", "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\ny = NAND(a, b, c, d)\n");
    let card = read("spice-models/45nm.spice");
    for name in ["pdk.lib", "sky130.lib.spice"] {
        project.write(name, format!(".lib tt\n{card}.endl\n.lib ss\n{card}.endl\n"));
    }
    std::fs::create_dir(project.path("sky130_fd_sc_hd")).unwrap();
    let inverter =
        ".subckt inv A Y VPWR VGND\nmn Y A VGND VGND nmos w=0.65 l=0.15\nmp Y A VPWR VPWR pmos w=1 l=0.15\n.ends\n";
    project.write("sky130_fd_sc_hd/inv.spice", inverter);
    project.write("mapped.v", "module m(input a, output y); inv u (.A(a), .Y(y)); endmodule");
    let amplifier =
        read("configs/analog/amplifier.cir").replace(".include ../../spice-models/45nm.spice", ".lib pdk.lib tt");
    let extras = ".param vsupply=1 r1=1k r2=1k\nvbias b 0 0.5\nvs s 0 {vsupply}\nra s b {r1}\nrb b 0 {r2}\n.control";
    project.write("amplifier.cir", amplifier.replace(".control", extras));

    let mut checked = 0;
    for page in files(&root().join("docs"), "md") {
        let (circuit, measure) = match page.file_stem().unwrap().to_str().unwrap() {
            "analog" => ("deck = 'amplifier.cir'\n[[variation.param]]\nname = 'r2'\nsigma = '1%'", "name = 'offset'"),
            "experiment" => (
                "netlist = 'four.bench'\n[technology]\nmodels = [{ lib = 'pdk.lib', section = 'tt' }]",
                "kind = 'slack'",
            ),
            "inputs" => ("netlist = 'named.bench'", "kind = 'slack'"),
            "netlists" => ("netlist = 'mapped.v'", "kind = 'slack'"),
            _ => ("netlist = 'four.bench'", "kind = 'slack'"),
        };
        for block in blocks(&page, "toml") {
            let before = if block.contains("[circuit]") { String::new() } else { format!("[circuit]\n{circuit}\n") };
            let after = if block.contains("[[measure]]") { String::new() } else { format!("[[measure]]\n{measure}\n") };
            project.write("a.toml", [before, block, after].concat());
            // Without tables, which choosing a die's vectors would need.
            let random = if circuit.starts_with("deck") { "" } else { "--set stimulus.each_die=random" };
            project.expect(0, &format!("check a.toml --set engine.kind=ngspice {random}"));
            checked += 1;
        }
    }
    assert!(checked >= 9);
}
