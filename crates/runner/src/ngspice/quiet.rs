//! Runs a transient in short stretches until nothing moves any more.
//!
//! The outputs are no guide: inner gates can go on switching, and drawing charge, long after them.

use super::job::Quiet;
use super::library::Library;
use super::messages::check;
use crate::{Failure, FailureKind};

/// A node this close to a rail, as a fraction of the supply, has finished switching if it moves by
/// less than `SLOW` over the window.
const NEAR_RAIL: f64 = 0.02;
const SLOW: f64 = 2e-3;
/// Any other node may be crawling under a heavy load, so it must be much stiller.
const STILL: f64 = 2e-5;

pub(super) fn run_until_quiet(library: &mut Library, quiet: &Quiet) -> Result<(), Failure> {
    library.command(&format!("stop when time > {:e}", quiet.not_before + quiet.window))?;
    check(&library.command(&quiet.command)?)?;
    // That condition would hold at every later point. It is the last of the numbered list, which
    // also holds what to save.
    let listed = library.command("status")?;
    if let Some(number) =
        listed.iter().find(|line| line.contains("stop")).and_then(|line| line.split_whitespace().nth(1))
    {
        library.command(&format!("delete {number}"))?;
    }
    let (mut points, mut restless) = (0, 0);
    loop {
        let time = library.vector("time")?;
        let now = time[time.len() - 1];
        if time.len() == points {
            let detail = format!("node {} was still moving after {now:.3e} s", quiet.nodes[restless]);
            return Err(Failure::new(FailureKind::Unsettled, detail));
        }
        points = time.len();
        let since = time.partition_point(|&t| t < now - quiet.window).saturating_sub(1);
        match find_restless(library, quiet, since, restless)? {
            Some(node) => restless = node,
            None => return Ok(()),
        }
        let printed = library.command(&format!("step {}", quiet.stride))?;
        // Past its stop time a transient would begin again.
        if !printed.iter().any(|line| line.contains("interrupted")) {
            check(&printed)?;
            points = library.vector("time")?.len();
        }
    }
}

/// Looks at the node that moved last time first, as it most likely still does.
fn find_restless(library: &Library, quiet: &Quiet, since: usize, likely: usize) -> Result<Option<usize>, Failure> {
    for node in (likely..quiet.nodes.len()).chain(0..likely) {
        let recent = &library.vector(&quiet.nodes[node])?[since..];
        let last = recent[recent.len() - 1] / quiet.vdd;
        let allowed = if last.abs().min((last - 1.0).abs()) < NEAR_RAIL { SLOW } else { STILL };
        if !recent.iter().all(|volts| (volts / quiet.vdd - last).abs() < allowed) {
            return Ok(Some(node));
        }
    }
    Ok(None)
}
