use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::json;

use crate::project::*;

const MANY: &str = "[estimate]\nsamples = 120\nsubset = 0\nsearch = 0\n";

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let mut looks = (0..60_000).inspect(|_| std::thread::sleep(Duration::from_millis(2)));
    assert!(looks.any(|_| holds()), "it never came to pass");
}

fn signal(name: &str, id: u32) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap().success());
}

fn workers(parent: &Child) -> Vec<u32> {
    let is_child = |id: &u32| {
        std::fs::read_to_string(format!("/proc/{id}/status"))
            .is_ok_and(|status| status.contains(&format!("PPid:\t{}\n", parent.id())))
    };
    std::fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .filter(is_child)
        .collect()
}

fn is_running(id: u32) -> bool {
    std::fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|status| !status.contains("State:\tZ"))
}

/// Starts a run, and returns once it has logged a few more records of this kind.
fn start(project: &Project, arguments: &str, record: &str) -> Child {
    let count = || {
        std::fs::read_to_string(project.path("runs/a/log/main.log"))
            .map_or(0, |log| log.matches(&format!("{{\"{record}\":{{")).count())
    };
    let before = count();
    let child = project
        .command(&format!("run a.toml --jobs 2 {arguments}"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| count() >= before + 5);
    child
}

#[test]
fn kills_and_interrupts_lose_nothing_and_leave_no_worker() {
    let project = Project::c17(&[PEAK, MANY, NGSPICE]);
    project.expect(0, "run a.toml --out unbroken --jobs 1");
    for (name, code) in [("KILL", None), ("INT", Some(130)), ("TERM", Some(130))] {
        let mut run = start(&project, "", "samples");
        let left = workers(&run);
        assert!(!left.is_empty());
        signal(name, run.id());
        assert_eq!(run.wait().unwrap().code(), code);
        wait_until(|| !left.iter().any(|&id| is_running(id)));
        assert_has(&project.expect(3, "report runs/a").out, "not finished");
    }
    project.expect(0, "run a.toml");
    assert_eq!(project.read("runs/a/samples.csv"), project.read("unbroken/samples.csv"));
    assert_eq!(project.read("runs/a/log/main.log").matches("{\"samples\":{").count(), 120);
}

#[test]
fn search_and_subset_simulation_resume_after_a_kill() {
    let project = Project::generated(
        "adder",
        6,
        &[PEAK, "[estimate]\nsamples = 0\nsubset = 5000\nsearch = 3000\n[engine]\ncross_check = 0\n"],
    );
    project.expect(0, "run a.toml --out unbroken");
    for _ in 0..3 {
        let mut run = start(&project, "", "steps");
        run.kill().unwrap();
        run.wait().unwrap();
    }
    project.expect(0, "run a.toml");
    assert_eq!(project.summary("runs/a"), project.summary("unbroken"));
    let steps = |run: &str| project.read(&format!("{run}/log/main.log")).matches("{\"steps\":{").count();
    assert!(steps("runs/a") <= steps("unbroken") + 3);
}

#[test]
fn a_worker_that_dies_or_hangs_is_replaced_and_a_second_run_is_kept_out() {
    let project = Project::c17(&[PEAK, MANY, NGSPICE]);
    project.expect(0, "run a.toml --out unbroken");
    let mut run = start(&project, "--set engine.timeout=3s", "samples");
    signal("STOP", run.id());
    for (name, id) in ["STOP", "SEGV"].into_iter().zip(workers(&run)) {
        signal(name, id);
    }
    assert_has(&project.expect(2, "run a.toml --fresh").error, "another tailspice is running");
    signal("CONT", run.id());
    assert!(run.wait().unwrap().success());
    assert_eq!(project.read("runs/a/samples.csv"), project.read("unbroken/samples.csv"));
}

#[test]
fn failed_samples_are_shown_with_a_deck_and_tried_again_later() {
    let project = Project::generated("adder", 4, &[PEAK, SMALL, NGSPICE]);
    assert_has(&project.expect(3, "run a.toml --set estimate.samples=3 --set engine.timeout=1e-4").out, "3 FAILED");
    assert_has(&project.read("runs/a/samples.csv"), "nominal,2,timed_out,\n");
    assert!(project.result("runs/a")["sample_max"].is_null());
    let replayed = plain_ngspice(
        &project.read(&format!("runs/a/{}", project.summary("runs/a")["failures"][2]["deck"].as_str().unwrap())),
    );
    project.expect(0, "run a.toml --set estimate.samples=3");
    assert_close(project.column("runs/a", "peak_current")[2], replayed["peak_current"], 0.02);
    assert!(!project.path("runs/a/failed/nominal.2.cir").exists());
}

#[test]
fn a_damaged_log_costs_only_the_damaged_records() {
    let project = Project::c17(&[PEAK, SMALL, NGSPICE]);
    project.expect(0, "run a.toml");
    let (whole, log) = (project.read("runs/a/samples.csv"), project.read("runs/a/log/main.log"));
    let damaged = log.replacen("\"format\":1", "\"format\":7", 1).replacen("\"rows\":[[0.0", "\"rows\":[[9.0", 1);
    project.write("runs/a/log/main.log", &damaged[..damaged.find("{\"inspected\"").unwrap() - 40]);
    assert_has(&project.expect(0, "run a.toml").error, "3 torn or damaged records");
    assert_eq!(project.read("runs/a/samples.csv"), whole);
}

#[test]
fn a_header_that_has_its_checksum_but_makes_no_sense_is_refused() {
    let project = Project::c17(&[PEAK, SMALL, NGSPICE]);
    project.expect(0, "run a.toml");
    let log = project.read("runs/a/log/main.log");
    for (settings, code) in [(json!({}), 0), (json!(0), 2)] {
        let rewrite = |line: &str| {
            let mut record: serde_json::Value = serde_json::from_str(&line[9..]).unwrap();
            let Some(header) = record.get_mut("header") else { return format!("{line}\n") };
            header["plan"]["settings"] = settings.clone();
            format!("{:08x} {record}\n", crc32fast::hash(record.to_string().as_bytes()))
        };
        project.write("runs/a/log/main.log", log.lines().map(rewrite).collect::<String>());
        project.expect(code, "report runs/a");
    }
}

#[test]
fn what_rests_on_a_lost_record_is_not_reported_but_done_again() {
    let project = Project::c17(&[]);
    let control = ".control\ntran 0.25 1\nmeas tran rise when v(out)=0.93\n.endc\n";
    project.write(
        "a.cir",
        format!("title\n.param top=1k\nv1 in 0 pwl(0 0 1 2)\nr1 in out {{top}}\nr2 out 0 1k\n{control}"),
    );
    project.write(
        "a.toml",
        "circuit.deck = 'a.cir'\nvariation.param = [{ name = 'top', sigma = '10%' }]
         measure = [{ kind = 'spice', name = 'rise', max = 0.99, on_failure = 'breaks_limit' }]
         estimate = { samples = 50, subset = 600, search = 0, rarity = 1e-2 }",
    );
    project.expect(1, "run a.toml");
    let (whole, log) = (project.result("runs/a"), project.read("runs/a/log/main.log"));
    for lost in ["\"broken\":[", " {\"deck\":{"] {
        project.write("runs/a/log/main.log", log.replace(lost, "?"));
        project.command("report runs/a").output().unwrap();
        assert_has(&project.summary("runs/a")["shortfalls"].to_string(), "not finished");
        project.expect(1, "run a.toml");
        assert_eq!(project.result("runs/a"), whole);
        assert!(project.path("runs/a").join(whole["worst"]["deck"].as_str().unwrap()).is_file());
    }
}

#[test]
fn changed_inputs_are_never_mixed_in() {
    let project = Project::c17(&[PEAK, SMALL, NGSPICE, "[technology]\nmodels = 'card.pm'\n"]);
    let card = std::fs::read_to_string(root().join("spice-models/45nm.spice")).unwrap();
    project.write("card.pm", &card);
    project.expect(0, "run a.toml");
    let before = project.read("runs/a/summary.json");
    for setting in [
        "seed=2",
        "stimulus.slew=30ps",
        "technology.vdd=0.9",
        "stimulus.inputs.a.fixed=0",
        "engine.step=1ps",
        "measure.0.window=9ps",
    ] {
        let key = setting.split(['=', '.']).next().unwrap();
        assert_has(&project.expect(2, &format!("run a.toml --set {setting}")).error, &format!("other inputs: {key}"));
    }
    project.write("card.pm", card.replacen("k2=0", "k2=0.01", 1));
    assert_has(&project.expect(2, "run a.toml").error, "technology.models changed");
    project.write("card.pm", card.replace('\n', "\r\n"));
    project.write("c17.bench", project.read("c17.bench").replacen("NAND", "NOR", 1));
    assert_has(&project.expect(2, "run a.toml").error, ": circuit.netlist changed");
    assert_eq!(project.read("runs/a/summary.json"), before);
    project.write("runs/a/worst/mine.cir", "* my own");
    project.expect(0, "run a.toml --fresh");
    assert!(project.read("runs/a/summary.json") != before && project.path("runs/a/worst/mine.cir").exists());
}

#[test]
fn a_missing_library_says_how_to_install_it() {
    let output = Project::c17(&[PEAK])
        .command("run a.toml")
        .env("TAILSPICE_LIBNGSPICE", "/nowhere/libngspice.so")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_has(&String::from_utf8_lossy(&output.stderr), "apt install libngspice0");
}

#[test]
fn check_names_the_version_that_ngspice_itself_does() {
    let banner = String::from_utf8(Command::new("ngspice").arg("--version").output().unwrap().stdout).unwrap();
    let version = banner.split_whitespace().find_map(|word| word.strip_prefix("ngspice-")).unwrap();
    assert_has(&Project::c17(&[PEAK, NGSPICE]).expect(0, "check a.toml").out, &format!("version {version}\n"));
}

#[test]
fn the_users_own_ngspice_settings_do_not_reach_the_workers() {
    let project = Project::c17(&[PEAK, SMALL, NGSPICE]);
    project.expect(0, "run a.toml --out clean");
    project.write(".spiceinit", "option temp=150\n");
    project.expect(0, "run a.toml");
    assert_eq!(project.read("runs/a/samples.csv"), project.read("clean/samples.csv"));
}
