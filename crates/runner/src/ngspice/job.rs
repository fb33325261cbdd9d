//! What the pool and its workers say to each other. Each message is a length, then postcard.

use std::io;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Failure;

/// What a worker is asked. The reply to a job is its fetched vectors, and to a program all that was printed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Request {
    Job(Job),
    Program(Program),
}

/// A user's deck, which its own control block runs as it loads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Program {
    /// Commands to run first.
    pub startup: Vec<String>,
    /// With its title line, and without `.end`.
    pub deck: String,
    /// Where its data files are.
    pub folder: PathBuf,
    /// Runs it in a copy of the worker, which is then thrown away.
    pub in_copy: bool,
    /// Gives it an empty working folder.
    pub writes_files: bool,
}

/// A deck to load, and what to do with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    /// With its title line, and without `.end`.
    pub deck: String,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Step {
    /// Under 1,000 bytes, as ngspice silently cuts a longer one. An error fails the job.
    Command(String),
    /// Adds a vector of the current plot to the reply. A complex one comes as real, imaginary, real, ...
    Fetch(String),
    /// Runs a transient only until the circuit is quiet.
    Transient(Quiet),
}

/// A transient, and how to tell that it is over.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Quiet {
    /// The `tran` command, whose stop time is where to give up.
    pub command: String,
    /// When the last source stops moving, in seconds.
    pub not_before: f64,
    /// The nodes that can set something else moving.
    pub nodes: Vec<String>,
    pub vdd: f64,
    /// For how many seconds they must have been still.
    pub window: f64,
    /// How many time points to take between looks.
    pub stride: usize,
}

/// A worker's first message: ngspice's version, or why the library is not there.
pub(crate) type Greeting = Result<String, String>;

/// The fetched vectors, in order.
pub(crate) type Reply = Result<Vec<Vec<f64>>, Failure>;

pub(crate) fn encode(message: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut frame = postcard::to_extend(message, vec![0; 8]).map_err(io::Error::other)?;
    let length = frame.len() as u64 - 8;
    frame[..8].copy_from_slice(&length.to_le_bytes());
    Ok(frame)
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(body: &'a [u8]) -> io::Result<T> {
    postcard::from_bytes(body).map_err(io::Error::other)
}
