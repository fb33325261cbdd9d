//! The forecast of a run.

use std::fmt::Write;

use tailspice_study::{Check, rough_duration};

use super::size;
use crate::units::{count, quantity};
use crate::words::plain;

/// What `tailspice check` prints.
pub fn check_text(check: &Check) -> String {
    let mut text = format!("circuit    {}\ninputs     {}\n", size(&check.circuit), plain(&check.input_model));
    let values: Vec<String> = check
        .sample
        .iter()
        .map(|(name, value, unit)| format!("{} = {}", plain(name), quantity(*value, unit)))
        .collect();
    let condition = match check.engine {
        "table" if check.cross_check_seconds > 0.0 => ", if it passes the cross-check in ngspice",
        "table" => ", unconfirmed",
        _ => "",
    };
    let _ = writeln!(text, "one sample {}\nengine     {}{condition}", values.join(", "), check.engine);
    let _ = writeln!(text, "ngspice    version {}", plain(&check.ngspice));
    let scope = if check.exact { ", which are all the cases there are" } else { "" };
    let corners = if check.corners > 1 { format!(" at {} corners", check.corners) } else { String::new() };
    let cores = if check.jobs == 1 { "core" } else { "cores" };
    let _ = writeln!(
        text,
        "work       {} simulations{corners}{scope}\ntime       about {} on {} {cores}",
        count(check.simulations),
        rough_duration(check.seconds),
        check.jobs
    );
    check.warnings.iter().for_each(|warning| _ = writeln!(text, "note: {}", plain(warning)));
    text
}
