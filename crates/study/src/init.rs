//! A first experiment for a netlist.

use std::path::Path;

use tailspice_netgen::{Design, InputError, Netlist, ReadOptions, Technology};

/// A short, commented experiment for the netlist at `path`. It runs as it is, wherever it is saved.
pub fn starter_experiment(path: &Path) -> Result<String, InputError> {
    let netlist = Netlist::read(&[path.to_owned()], &ReadOptions::default())?;
    let design = Design::new(&netlist, &Technology::preset("45nm")?, None)?;
    let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let quoted = toml::Value::from(whole.to_string_lossy().as_ref());
    let (inputs, outputs, gates, flip_flops) =
        (design.inputs().len(), design.outputs().len(), design.gates(), design.flip_flops().len());
    let state = if flip_flops > 0 {
        "state = \"random\"        # of the flip-flops; or \"reachable\" from reset\n"
    } else {
        ""
    };
    Ok(format!(
        r#"# {inputs} inputs, {outputs} outputs, {gates} gates, {flip_flops} flip-flops.
# Try it with `tailspice check FILE`, then run it with `tailspice run FILE`.

[circuit]
netlist = {quoted}   # may be relative to this file

[technology]
preset = "45nm"         # a generic process; or "90nm"
# models = ["my.pm"]    # your own transistor cards
# vdd = "1.0V"
# temperature = 27

[stimulus]
slew = "20ps"           # of the inputs
period = "1ns"
load = "1fF"            # on each output
{state}
[[measure]]
kind = "peak_current"   # or cycle_power, average_power, arrival_time, slack
# max = "6mA"           # exit code 1 if the worst case is above this

[estimate]              # budgets, in simulations; 0 turns a phase off
samples = 10000         # random vector pairs
subset = 24000          # for the level that one pair in a million exceeds
search = 10000          # for the worst pair
"#
    ))
}
