//! Why a command could not give its result.

use std::io;
use std::path::{Path, PathBuf};

use tailspice_netgen::InputError;
use tailspice_runner::Unavailable;

/// Why a command could not give its result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The user can mend it by editing a file or the command.
    #[error(transparent)]
    Input(#[from] InputError),
    /// ngspice cannot be run.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// The run folder cannot be read or written.
    #[error("{}: {source}\n  hint: check the folder's permissions and free space; the same command then resumes", path.display())]
    Storage {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// No engine that is allowed gives an answer to trust.
    #[error("{message}\n  hint: {hint}")]
    Untrustworthy {
        /// What went wrong.
        message: String,
        /// What to try.
        hint: String,
    },
}

impl Error {
    /// Blames an input or output error on `path`.
    pub fn storage(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Storage { path: path.to_owned(), source }
    }

    pub(crate) fn untrustworthy(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::Untrustworthy { message: message.into(), hint: hint.into() }
    }
}

impl From<tailspice_evt::Error> for Error {
    fn from(error: tailspice_evt::Error) -> Self {
        Self::untrustworthy(format!("cannot estimate: {error}"), "look at the values in samples.csv")
    }
}
