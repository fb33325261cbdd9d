//! One worker process, seen from the pool.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use super::WORKER_ARGUMENT;
use super::job::{Greeting, decode};
use super::library::chosen_library;
use super::system::{group_of, kill_group};
use crate::{Failure, FailureKind};

const START_TIMEOUT: Duration = Duration::from_secs(60);
const MEMORY_LOOK: Duration = Duration::from_millis(500);
/// ngspice leaks a little with every deck. A worker may gain a quarter, and this, before it retires.
const LEAK_ALLOWED_BYTES: u64 = 2 << 20;

/// Dropping it kills the process.
pub(super) struct Process {
    child: Child,
    requests: ChildStdin,
    replies: ChildStdout,
    /// The largest request so far, and the resident bytes after it.
    baseline: (usize, u64),
    /// The kind of work that it has done, if any. Some options of a deck outlast it.
    pub context: Option<u64>,
}

impl Drop for Process {
    /// A deck may have started programs of its own.
    fn drop(&mut self) {
        self.child.id().into_iter().for_each(kill_group);
    }
}

impl Process {
    /// Starts a worker in `folder`, and returns it with its greeting.
    pub(super) async fn start(program: &Path, folder: &Path) -> io::Result<(Self, Greeting)> {
        let mut command = Command::new(program);
        command
            .arg0("tailspice")
            .arg(WORKER_ARGUMENT)
            .current_dir(folder)
            .env_remove("SPICE_SCRIPTS")
            // Newer versions read the start-up file that this names before the one in the folder.
            .env_remove("SPICE_USERINIT_DIR")
            .envs(chosen_library())
            .env("NGSPICE_MEAS_PRECISION", "12")
            .env("OMP_NUM_THREADS", "1");
        // In a group of its own, Ctrl-C reaches the parent alone and cannot pass for a crash.
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).process_group(0).kill_on_drop(true);
        let mut child = command.spawn()?;
        let (Some(requests), Some(mut replies)) = (child.stdin.take(), child.stdout.take()) else {
            return Err(io::Error::other("the worker has no pipes"));
        };
        let greeting = tokio::time::timeout(START_TIMEOUT, receive(&mut replies)).await??;
        Ok((Self { child, requests, replies, baseline: (0, 0), context: None }, greeting))
    }

    /// Sends an encoded job. The outer error is the process's, and says nothing of the job.
    pub(super) async fn perform<T: DeserializeOwned>(
        &mut self,
        request: &[u8],
        timeout: Duration,
        memory_limit: u64,
    ) -> Result<T, Failure> {
        let id = self.child.id();
        let exchange = async {
            self.requests.write_all(request).await?;
            receive::<T>(&mut self.replies).await
        };
        let swollen = async {
            loop {
                tokio::time::sleep(MEMORY_LOOK).await;
                if group_resident_bytes(id) > memory_limit {
                    break;
                }
            }
        };
        let answer = tokio::select! {
            biased;
            answer = exchange => answer,
            () = tokio::time::sleep(timeout) => {
                return Err(Failure::new(FailureKind::TimedOut, format!("no result within {timeout:?}; engine.timeout allows more")));
            }
            () = swollen => return Err(Failure::new(FailureKind::OutOfMemory, format!("ngspice grew past {} MB", memory_limit >> 20))),
        };
        match answer {
            Ok(reply) => Ok(reply),
            Err(error) => {
                let status = tokio::time::timeout(MEMORY_LOOK, self.child.wait()).await.ok().and_then(Result::ok);
                let cause = status.map_or(error.to_string(), |status| status.to_string());
                Err(Failure::new(FailureKind::Crashed, format!("the ngspice worker ended ({cause})")))
            }
        }
    }

    /// Whether it has leaked enough to be replaced, after a request of `request_bytes`.
    pub(super) fn has_grown(&mut self, request_bytes: usize) -> bool {
        let resident = resident_bytes(self.child.id());
        if request_bytes > self.baseline.0 + self.baseline.0 / 4 {
            self.baseline = (request_bytes, resident);
        }
        resident > self.baseline.1 + self.baseline.1 / 4 + LEAK_ALLOWED_BYTES
    }

    /// Kills it and waits, so that no zombie is left.
    pub(super) async fn end(mut self) {
        self.child.id().into_iter().for_each(kill_group);
        let _ = self.child.kill().await;
    }
}

async fn receive<T: DeserializeOwned>(replies: &mut ChildStdout) -> io::Result<T> {
    let length = replies.read_u64_le().await?;
    let mut body = Vec::new();
    replies.take(length).read_to_end(&mut body).await?;
    decode(&body)
}

fn resident_bytes(id: Option<u32>) -> u64 {
    id.and_then(|id| kilobytes(&format!("/proc/{id}/status"), "VmRSS:")).map_or(0, |kilobytes| kilobytes << 10)
}

/// The most that any process of a worker's group holds: the worker, or a copy of it.
fn group_resident_bytes(id: Option<u32>) -> u64 {
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let members = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    members.filter(|&other| group_of(other) == id).map(|member| resident_bytes(Some(member))).max().unwrap_or(0)
}

/// A field of one of the kernel's memory reports.
pub(super) fn kilobytes(path: &str, field: &str) -> Option<u64> {
    let report = std::fs::read_to_string(path).ok()?;
    report.split_once(field)?.1.split_whitespace().next()?.parse().ok()
}
