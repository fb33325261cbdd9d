//! A real Slurm of one node, on loopback, that runs as whoever runs the tests.

use std::fs::{self, File};
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub(crate) struct Cluster {
    folder: TempDir,
    daemons: Vec<Child>,
}

fn said(command: &mut Command) -> String {
    String::from_utf8(command.output().expect("scripts/test installs Slurm").stdout).unwrap().trim().to_owned()
}

impl Cluster {
    pub(crate) fn start() -> Self {
        let mut cluster = Self { folder: tempfile::tempdir().unwrap(), daemons: Vec::new() };
        let folder = cluster.folder.path().display().to_string();
        let (host, user) = (said(Command::new("uname").arg("-n")), said(Command::new("id").arg("-un")));
        let host = host.split('.').next().unwrap();
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [controller_port, node_port] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let settings = format!(
            "ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nCommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n\
             SlurmctldPort={controller_port}\nSlurmdPort={node_port}\nSlurmUser={user}\nSlurmdUser={user}\n\
             AuthType=auth/munge\nAuthInfo=socket={folder}/munge.sock\nProctrackType=proctrack/linuxproc\n\
             TaskPlugin=task/none\nMpiDefault=none\nSelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\n\
             StateSaveLocation={folder}/state\nSlurmdSpoolDir={folder}/spool\nSlurmctldPidFile={folder}/ctld.pid\n\
             SlurmdPidFile={folder}/d.pid\nSlurmdParameters=config_overrides\nMaxArraySize=101\n\
             SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0\n\
             NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000\n\
             PartitionName=main Nodes=n1 Default=YES State=UP\nPartitionName=night Nodes=n1 State=UP\n"
        );
        fs::write(format!("{folder}/slurm.conf"), settings).unwrap();
        ["state", "spool"].iter().for_each(|name| fs::create_dir(format!("{folder}/{name}")).unwrap());
        let mut key = [0; 128];
        std::io::Read::read_exact(&mut File::open("/dev/urandom").unwrap(), &mut key).unwrap();
        File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(format!("{folder}/munge.key"))
            .unwrap()
            .write_all(&key)
            .unwrap();

        let files =
            [("key-file", "key"), ("socket", "sock"), ("pid-file", "pid"), ("seed-file", "seed"), ("log-file", "log")];
        let files = files.map(|(option, extension)| format!("--{option}={folder}/munge.{extension}"));
        cluster.spawn(Command::new("/usr/sbin/munged").args(["-F", "-f"]).args(files));
        cluster.until("munged to listen", || cluster.folder.path().join("munge.sock").exists());
        cluster.spawn(Command::new("/usr/sbin/slurmctld").arg("-D"));
        cluster.spawn(Command::new("/usr/sbin/slurmd").args(["-D", "-N", "n1"]));
        cluster.until("the node to be idle", || cluster.ask("sinfo --noheader --partition=main --format=%T") == "idle");
        cluster
    }

    fn spawn(&mut self, daemon: &mut Command) {
        let log = File::options().append(true).create(true).open(self.folder.path().join("daemons.log")).unwrap();
        let started = self.aim(daemon).stdin(Stdio::null()).stdout(Stdio::null()).stderr(log).spawn();
        self.daemons.push(started.expect("scripts/test installs Slurm"));
    }

    /// Makes `command` talk to this cluster, and to no other.
    pub(crate) fn aim<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        command.env("SLURM_CONF", self.folder.path().join("slurm.conf")).env_remove("SLURM_CLUSTERS")
    }

    /// What one of Slurm's commands prints. Its arguments are split at spaces.
    pub(crate) fn ask(&self, line: &str) -> String {
        let (program, arguments) = line.split_once(' ').unwrap();
        said(self.aim(Command::new(program).args(arguments.split(' '))))
    }

    #[track_caller]
    pub(crate) fn until(&self, what: &str, has_happened: impl Fn() -> bool) {
        let began = Instant::now();
        while !has_happened() {
            let log = || fs::read_to_string(self.folder.path().join("daemons.log")).unwrap();
            assert!(began.elapsed() < Duration::from_secs(180), "gave up waiting for {what}\n{}", log());
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ask("squeue --noheader").is_empty()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.daemons.len() == 3 && !self.is_empty() {
            ["main", "night"].iter().for_each(|partition| _ = self.ask(&format!("scancel --partition={partition}")));
            std::thread::sleep(Duration::from_secs(2));
        }
        for daemon in self.daemons.iter_mut().rev() {
            // Only a clean stop takes the controller's helper process with it.
            let _ = Command::new("kill").arg(daemon.id().to_string()).status();
            let _ = daemon.wait();
        }
    }
}
