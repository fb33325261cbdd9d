//! Several experiments in one command.

use std::process::{Command, Stdio};

use crate::browser::survey;
use crate::junit::cases;
use crate::project::*;
use crate::shards::records;

const QUICK: &str = "[engine]\ncross_check = 0\n";

#[test]
fn one_that_fails_does_not_stop_the_others() {
    let project = Project::c17(&[SMALL, QUICK, PEAK]);
    let sound = project.read("a.toml");
    project.write("typo.toml", format!("{sound}mox = '1A'\n"));
    project.write("tight.toml", format!("{sound}max = '1uA'\n"));
    project.write("loose.toml", format!("{sound}max = '1A'\n"));
    project.expect(0, "run a.toml --set seed=9");

    let said = project.expect(1, "run typo.toml a.toml tight.toml loose.toml");
    assert_has(&said.error, "typo.toml:");
    assert_has(&said.out, "4 experiments: 1 fail, 2 error, 1 pass");
    assert_eq!(project.summary("runs/loose")["status"], "pass");
    let index = survey(&project.path("runs/index.html"));
    assert_has(index["banner"].as_str().unwrap(), "FAIL");
    assert_has(index["text"].as_str().unwrap(), "did you mean `max`?");
    // The folder of `a` holds another night's results, to which the index must not lead.
    let mut links = index["links"].as_array().unwrap().clone();
    links.dedup();
    assert_eq!(links, ["tight/report.html", "loose/report.html"]);
    let cases = cases(&project.path("runs/junit.xml"));
    let faults = Vec::from_iter(cases.iter().map(|case| case["faults"][0][0].as_str()));
    assert_eq!(faults, [Some("Error"), Some("Error"), Some("Failure"), None]);

    project.expect(2, "run typo.toml loose.toml");
    assert_has(&project.expect(2, "run loose.toml ./loose.toml").error, "name each file once");
    assert_has(&project.expect(2, "run a.toml loose.toml --out runs/a").error, "one run's folder");
}

#[test]
fn files_of_one_name_get_a_folder_each() {
    let project = Project::c17(&[SMALL, QUICK, PEAK]);
    for (block, seed) in [("alu", 1), ("fpu", 2)] {
        std::fs::create_dir(project.path(block)).unwrap();
        let experiment = project.read("a.toml").replace("c17.bench", "../c17.bench");
        project.write(&format!("{block}/power.toml"), format!("seed = {seed}\n{experiment}"));
    }
    project.expect(0, "run alu/power.toml fpu/power.toml --out night");
    assert_eq!([&project.summary("night/alu-power")["seed"], &project.summary("night/fpu-power")["seed"]], [1, 2]);
}

#[test]
fn an_interrupt_stops_them_all_and_the_index_passes_none() {
    let project = Project::generated("adder", 8, &[PEAK, QUICK, "[estimate]\nsamples = 10000000\n"]);
    project.write("b.toml", project.read("a.toml"));
    let mut run =
        project.command("run a.toml b.toml --jobs 1").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while records(&project, "runs/a", "samples").is_empty() {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert!(Command::new("kill").arg(run.id().to_string()).status().unwrap().success());
    assert_eq!(run.wait().unwrap().code(), Some(130));
    assert!(!project.path("runs/b").exists());
    for (file, count) in [("runs/junit.xml", 2), ("runs/a/junit.xml", 1)] {
        assert_eq!(cases(&project.path(file)).iter().filter(|case| case["faults"][0][0] == "Error").count(), count);
    }
}
