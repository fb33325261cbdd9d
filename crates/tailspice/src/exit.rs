//! The exit codes, which scripts rely on.

use std::io::Write;

use tailspice_study::Error;
use tailspice_study::summary::RunStatus;

pub(crate) const HELP: &str = "Exit codes: 0 done and within limits; 1 a limit is broken, or a regression; 2 bad input; \
                               3 no trustworthy answer; 130 interrupted, and the same command resumes";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    LimitBroken = 1,
    BadInput = 2,
    NoAnswer = 3,
    Interrupted = 130,
}

impl Exit {
    /// Prints `error`, and gives its code.
    pub(crate) fn report(error: &Error) -> Self {
        let _ = writeln!(std::io::stderr(), "error: {error}");
        if matches!(error, Error::Input(_)) { Self::BadInput } else { Self::NoAnswer }
    }
}

impl From<RunStatus> for Exit {
    fn from(status: RunStatus) -> Self {
        match status {
            RunStatus::Pass => Self::Done,
            RunStatus::Fail => Self::LimitBroken,
            RunStatus::Incomplete => Self::NoAnswer,
        }
    }
}
