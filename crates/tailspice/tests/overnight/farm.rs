//! `submit`.

use std::process::Command;

use crate::cluster::Cluster;
use crate::names::HOSTILE;
use crate::project::*;
use crate::shards::{assert_same_results_without_repeats, records};

#[track_caller]
fn submit(cluster: &Cluster, command: &mut Command, code: i32) -> String {
    let output = cluster.aim(command).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}

fn line<'t>(text: &'t str, label: &str) -> &'t str {
    text.lines().find_map(|line| line.strip_prefix(label)).expect(text).trim()
}

fn jobs(text: &str) -> Vec<&str> {
    line(text, "submitted").split(", ").map(|job| job.split(' ').next().unwrap()).collect()
}

#[test]
fn an_array_with_a_killed_task_ends_as_one_process_does_when_submitted_again() {
    let budget = "[estimate]\nsamples = 24000\nsubset = 1600\nsearch = 300\nrarity = 1e-2\n[engine]\ncross_check = 2\n";
    let project = Project::generated("adder", 8, &[PEAK, budget]);
    let cluster = Cluster::start();
    let arguments = "submit a.toml --out farmed --shards 3 --partition night --account chips --time 1.5h --memory 300M";
    let mut command = project.command(arguments);
    // A user's standing choice must not beat the flag.
    command.env_remove("TAILSPICE_CACHE").env("SBATCH_PARTITION", "main");
    // Standing settings that would hide the jobs from `--wait`, or keep them from being cancelled.
    command.env("SQUEUE_USERS", "nobody").env("SQUEUE_ACCOUNT", "other").env("SCANCEL_STATE", "running");
    let first = submit(&cluster, &mut command, 0);
    let [_, array, last] = jobs(&first)[..] else { panic!("{first}") };
    let job = cluster.ask(&format!("scontrol show job {last}"));
    for setting in
        ["Partition=night", "Account=chips", "TimeLimit=01:30:00", "MinMemoryNode=300M", "Dependency=afterany:"]
    {
        assert_has(&job, setting);
    }
    assert_has(&cluster.ask(line(&first, "watch")), last);
    // Otherwise the last job would do the killed task's work itself.
    cluster.ask(&format!("scancel {last}"));
    let log = || std::fs::read_to_string(project.path("farmed/log/shard-1-of-3.log")).unwrap_or_default();
    cluster.until("the task's first samples", || log().contains(" {\"samples\""));
    cluster.ask(&format!("scancel --signal=KILL --full {array}_1"));
    cluster.until("the task's death", || cluster.ask(&format!("squeue --noheader --jobs={array}_1")).is_empty());
    assert!(
        !project.read("farmed/farm/shard-1.out").contains("has ended") && !project.path("farmed/summary.json").exists()
    );

    // The other tasks may still be running, and the new jobs wait for them.
    let second = submit(&cluster, command.arg("--wait"), 0);
    assert_has(&second, "worst case found");
    project.expect(0, "run a.toml --out alone");
    assert_same_results_without_repeats(&project, "farmed", "alone");
    assert!(!project.read("farmed/log/main.log").contains(" {\"samples\""), "the shards left work to the last job");
    assert_eq!(records(&project, "farmed", "inspected").len(), records(&project, "alone", "inspected").len());
    assert_has(&project.read("farmed/farm/prepare.out"), "making device tables");
    assert!((0..3).all(|task| !project.read(&format!("farmed/farm/shard-{task}.out")).contains("tables")));

    assert_eq!(jobs(&submit(&cluster, &mut command, 0)).len(), 1);
    assert_same_results_without_repeats(&project, "farmed", "alone");
}

#[test]
fn a_requeued_task_goes_on_and_a_cancelled_one_stops_cleanly() {
    let project =
        Project::c17(&[PEAK, NGSPICE, "[estimate]\nsamples = 1000000\nsubset = 0\nsearch = 0\nenumerate = false\n"]);
    let cluster = Cluster::start();
    let submitted = submit(&cluster, &mut project.command("submit a.toml --out run --shards 1"), 0);
    let task = format!("{}_0", jobs(&submitted)[1]);
    let done = || records(&project, "run", "samples").len();
    cluster.until("the first samples", || done() > 0);
    cluster.ask(&format!("scontrol requeue {task}"));
    cluster.until("the requeue", || cluster.ask(&format!("squeue --noheader --jobs={task} --format=%T")) == "PENDING");
    let before = done();
    // Slurm would hold it for two minutes, and a node refuses a job in the second that it was stopped in.
    cluster.ask(&format!("scontrol update JobId={task} StartTime=now+2"));
    cluster.until("more samples", || done() > before);
    cluster.ask(line(&submitted, "cancel"));
    cluster.until("the queue to empty", || cluster.is_empty());

    assert_eq!(project.read("run/farm/shard-0.out").matches("interrupted;").count(), 2);
    project.expect(3, "report run");
    assert_eq!([&project.result("run")["samples"], &project.result("run")["failed"]], [done(), 0]);
}

#[test]
fn hostile_names_stay_text_in_jobs_and_a_broken_limit_is_the_exit_code() {
    let corner = format!("[[corner]]\nname = '''{HOSTILE}'''\n[[corner]]\nname = 'other'\n[engine]\ncross_check = 0\n");
    let project = Project::c17(&[PEAK, "max = '1uA'\n", SMALL, &corner]);
    let name = format!("-%j {}", HOSTILE.replace('/', ""));
    std::fs::rename(project.path("a.toml"), project.path(&format!("{name}.toml"))).unwrap();
    let cluster = Cluster::start();
    let mut command = project.command("submit --shards 1 --wait");
    command.arg(format!("--corner={HOSTILE}")).arg(format!("--set=measure.0.name='''{HOSTILE}'''"));
    assert_has(&submit(&cluster, command.arg("--").arg(format!("{name}.toml")), 1), "FAIL");
    let results = &project.summary(&format!("runs/{name}"))["results"];
    assert_eq!(results.as_array().unwrap().len(), 1);
    assert_eq!([&results[0]["corner"], &results[0]["measure"]], [HOSTILE; 2]);
    assert_has(&project.read(&format!("runs/{name}/farm/shard-0.out")), "has ended");
    let planted = Command::new("find").arg(project.path("")).args(["-name", "planted"]).output().unwrap();
    assert!(planted.status.success() && planted.stdout.is_empty());
}

#[test]
fn refused_and_cancelled_jobs_leave_nothing_in_the_queue() {
    let project = Project::c17(&[PEAK, SMALL]);
    let cluster = Cluster::start();
    let run =
        |arguments: &str, code| submit(&cluster, &mut project.command(&format!("submit a.toml {arguments}")), code);
    assert_has(&run("--shards 2 --partition nowhere", 2), "invalid partition");
    assert_has(&run("--shards 500 --directive=--hold", 2), "Invalid job array");
    assert!(cluster.is_empty());
    let held = run("--shards 2 --directive=--hold", 0);
    assert_eq!(cluster.ask("squeue --noheader").lines().count(), 3);
    cluster.ask(line(&held, "cancel"));
    assert!(cluster.is_empty());
}

#[test]
fn a_dry_run_writes_nothing_and_its_scripts_are_sound_shell() {
    let project = Project::c17(&[PEAK, SMALL]);
    let flags = "--shards 3 --jobs 2 --dry-run --queue night --account chips --time 08:00:00 --mem 4gb";
    let lsf = project.expect(0, &format!("submit a.toml --scheduler lsf {flags}")).out;
    for words in [
        "-shard[1-3]\"",
        "#BSUB -n 2",
        "#BSUB -q night",
        "#BSUB -P chips",
        "#BSUB -W 8:00",
        "#BSUB -M 4GB",
        "-w 'numended(",
    ] {
        assert_has(&lsf, words);
    }
    let slurm = project.expect(0, &format!("submit a.toml {flags}")).out;
    assert!(!project.path("runs").exists());
    // LSF's scripts come last, and are left to be run below.
    for text in [&slurm, &lsf] {
        for (file, script) in text.split("==> ").filter_map(|part| part.split_once(" <==\n")).take(3) {
            project.write(file, script);
            let checked = Command::new("shellcheck").arg(project.path(file)).output().unwrap();
            assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stdout));
        }
    }
    // This shows that the scripts do the work when numbered as LSF numbers them, and nothing of LSF itself.
    for (script, task) in [("prepare.sh", "0"), ("shard.sh", "1"), ("shard.sh", "2"), ("shard.sh", "3")] {
        assert!(
            Command::new("sh").arg(project.path(script)).env("LSB_JOBINDEX", task).output().unwrap().status.success()
        );
    }
    project.expect(3, "report runs/a");
    assert_eq!(project.result("runs/a")["samples"], 40);
}

#[test]
fn bad_requests_are_refused_before_anything_is_sent() {
    let project = Project::c17(&[PEAK, SMALL]);
    for (flags, words) in [
        ("--shards 0", "--shards"),
        ("--shards 2 --scheduler pbs", "write slurm or lsf"),
        ("--shards 2 --time tomorrow", "such as 90min"),
        ("--shards 2 --memory 1.5G", "such as 500M"),
        ("--shards 2 --account $(id)", "write a name"),
        ("--shards 2 --corner hot", "no corner `hot`"),
        ("--shards 2 --out a.toml", "this is a file"),
    ] {
        assert_has(&project.expect(2, &format!("submit a.toml --dry-run {flags}")).error, words);
    }
    let broken =
        project.command("submit a.toml --shards 2 --dry-run").arg("--out=a\n#SBATCH --exclusive").output().unwrap();
    assert_eq!(broken.status.code(), Some(2));
    let absent = project.command("submit a.toml --shards 2").env("PATH", project.path("")).output().unwrap();
    assert_eq!(absent.status.code(), Some(3));
    assert_has(&String::from_utf8_lossy(&absent.stderr), "`sbatch` is not installed");
}
