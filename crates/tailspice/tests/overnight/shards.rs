//! Shards that are run by hand.

use std::collections::BTreeSet;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::EVERY_PHASE;
use crate::project::*;

/// The records of one kind in all of a run's logs.
pub(crate) fn records(project: &Project, run: &str, kind: &str) -> Vec<Value> {
    let files = project.path(run).join("log").read_dir().into_iter().flatten();
    let texts = files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap());
    let of_kind = |line: &str| serde_json::from_str::<Value>(line.get(9..)?).ok()?.get(kind).cloned();
    texts.flat_map(|text| Vec::from_iter(text.lines().filter_map(of_kind))).collect()
}

#[track_caller]
pub(crate) fn assert_same_results_without_repeats(project: &Project, run: &str, reference: &str) {
    assert!(project.read(&format!("{run}/samples.csv")) == project.read(&format!("{reference}/samples.csv")));
    let results = &project.summary(run)["results"];
    assert_eq!(*results, project.summary(reference)["results"]);
    assert_eq!((results[0]["level"]["method"].as_str(), results[0]["search"].is_object()), (Some("subset"), true));
    for kind in ["samples", "steps", "outcome"] {
        let [found, expected] = [run, reference].map(|run| records(project, run, kind));
        assert!(
            !found.is_empty() && found.len() == expected.len(),
            "{} {kind} records for {}",
            found.len(),
            expected.len()
        );
        assert_eq!(BTreeSet::from_iter(found.iter().map(Value::to_string)).len(), found.len());
    }
}

#[test]
fn four_shards_at_once_make_tables_once_and_give_one_process_results() {
    let project = Project::generated("adder", 4, &[PEAK, EVERY_PHASE]);
    project.expect(0, "run a.toml --out alone");
    let start = |shard| {
        let mut command = project.command(&format!("run a.toml --out shared --jobs 1 --shard {shard}/4"));
        command
            .env("TAILSPICE_CACHE", project.path("cache"))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let outputs = [1, 2, 3, 4].map(start).map(|shard| shard.wait_with_output().unwrap());
    assert!(outputs.iter().all(|output| output.status.success()), "{outputs:?}");
    let makers =
        outputs.iter().filter(|output| String::from_utf8_lossy(&output.stderr).contains("making device tables"));
    assert_eq!(makers.count(), 1);

    project.expect(0, "run a.toml --out shared --shard 2/4");
    project.expect(0, "run a.toml --out shared");
    assert_same_results_without_repeats(&project, "shared", "alone");

    // A shard that comes late leaves the results where they are.
    assert_has(&project.expect(0, "run a.toml --out shared --shard 3/4").out, "nothing to do");
    assert!(project.path("shared/report.html").exists());
    project.expect(0, "report shared");
}

#[test]
fn a_shard_refuses_a_folder_that_a_sibling_began_with_other_inputs() {
    let project = Project::generated("adder", 4, &[PEAK, SMALL, "[engine]\ncross_check = 0\n"]);
    project.expect(0, "run a.toml --shard 1/2");
    assert_has(&project.expect(2, "run a.toml --shard 2/2 --set seed=5").error, "seed changed");
    assert_has(&project.expect(2, "submit a.toml --shards 2 --set seed=5 --dry-run").error, "seed changed");
    project.expect(0, "submit a.toml --shards 2 --set seed=5 --dry-run --fresh");
}

#[test]
fn the_signals_of_both_schedulers_stop_a_shard_cleanly() {
    for signal in ["-TERM", "-USR2"] {
        let project =
            Project::generated("adder", 8, &[PEAK, "[estimate]\nsamples = 10000000\n[engine]\ncross_check = 0\n"]);
        let mut shard =
            project.command("run a.toml --out run --jobs 1 --shard 1/2").stderr(Stdio::null()).spawn().unwrap();
        while records(&project, "run", "samples").is_empty() {
            assert!(shard.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        assert_has(&project.expect(2, "run a.toml --out run --shard 1/2").error, "another tailspice is running");
        assert!(Command::new("kill").args([signal, &shard.id().to_string()]).status().unwrap().success());
        assert_eq!(shard.wait().unwrap().code(), Some(130));
        project.expect(3, "report run");
        assert!(number(&project.result("run")["samples"]) > 0.0);
    }
}

#[test]
fn the_jobs_of_a_farm_share_the_time_limit() {
    let budget = "[estimate]\nsamples = 10000000\ntime_limit = '1h'\n[engine]\ncross_check = 0\n";
    let project = Project::generated("adder", 8, &[PEAK, budget]);
    let scripts = project.expect(0, "submit a.toml --shards 2 --dry-run").out;
    ["/2\" --time-share=80%", "--jobs=1 --time-share=20%"].iter().for_each(|words| assert_has(&scripts, words));
    let said = project.expect(3, "run a.toml --time-share 0.03%");
    assert_has(&(said.out + &said.error), "time ran out");
}
