//! The system calls that make a process fit to hold ngspice.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;

/// Dies with the parent, and returns private copies of standard input and output, so that the library
/// can neither read a request nor print among the replies.
pub(super) fn become_worker() -> io::Result<(File, File)> {
    let requests = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    let replies = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let nowhere = File::options().read(true).write(true).open("/dev/null")?;
    // SAFETY: plain system calls, with valid descriptors and a terminated string.
    let failed = unsafe {
        libc::prctl(libc::PR_SET_NAME, c"tailspice".as_ptr());
        // A crash is a counted failure, and a thousand of them should not fill the disk.
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) != 0
            || libc::dup2(nowhere.as_raw_fd(), libc::STDIN_FILENO) < 0
            || libc::dup2(nowhere.as_raw_fd(), libc::STDOUT_FILENO) < 0
    };
    if failed { Err(io::Error::last_os_error()) } else { Ok((requests, replies)) }
}

/// Does `work` in a copy of this worker. If the copy dies, so does the worker, for the pool to see.
pub(super) fn in_copy(work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let original = std::process::id();
    // SAFETY: a worker has one thread, so its copy may do anything. The copy never returns from here.
    unsafe {
        let copy = libc::fork();
        if copy == 0 {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            let is_orphan = std::os::unix::process::parent_id() != original;
            libc::_exit(i32::from(is_orphan || work().is_err()));
        }
        let mut status = 0;
        if copy < 0 || libc::waitpid(copy, &raw mut status, 0) < 0 {
            return Err(io::Error::last_os_error());
        }
        if libc::WIFSIGNALED(status) {
            libc::signal(libc::WTERMSIG(status), libc::SIG_DFL);
            libc::raise(libc::WTERMSIG(status));
        }
        if status == 0 { Ok(()) } else { Err(io::Error::other("the worker's copy failed")) }
    }
}

/// For a worker alone.
pub(super) fn set_variable(name: &str, value: &Path) {
    // SAFETY: a worker has one thread.
    unsafe { std::env::set_var(name, value) };
}

/// Kills the group that a worker leads. The worker must not have been waited for, so that its number is still its own.
pub(super) fn kill_group(worker: u32) {
    // SAFETY: a plain system call.
    unsafe { libc::killpg(worker.cast_signed(), libc::SIGKILL) };
}

pub(super) fn group_of(process: u32) -> Option<u32> {
    // SAFETY: a plain system call.
    u32::try_from(unsafe { libc::getpgid(process.cast_signed()) }).ok()
}
