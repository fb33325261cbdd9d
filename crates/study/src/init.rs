//! A first experiment for a netlist.

use std::path::Path;

use tailspice_netgen::{Design, InputError, Netlist, ReadOptions, Technology, excerpt};

const PRESET: &str = r#"preset = "45nm"         # a generic process; or "90nm"
# models = ["my.pm"]    # your own transistor cards"#;
const LIBRARY: &str = r#"cells = ["cells/*.spice"]   # the library's transistor netlists, SPICE or CDL
models = ["models.spice"]   # or [{ lib = "pdk.lib", section = "tt" }]
# scale = 1e-6              # if the cells' sizes are in micrometres, as sky130's are"#;
const STATE: &str = "state = \"random\"        # of the flip-flops; or \"reachable\" from reset\n";

/// A short, commented experiment for the netlist at `path`. It runs as it is, wherever it is
/// saved, unless the netlist needs a cell library.
pub fn starter_experiment(path: &Path) -> Result<String, InputError> {
    let netlist = Netlist::read(&[path.to_owned()], &ReadOptions::default())?;
    let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let quoted = toml::Value::from(whole.to_string_lossy().as_ref());
    let (size, technology, state) = if netlist.library_cells().next().is_some() {
        let cells: Vec<&str> = netlist.library_cells().take(3).collect();
        let size =
            format!("This netlist uses library cells ({}), so fill in [technology] first.", excerpt(&cells.join(", ")));
        (size, LIBRARY, STATE)
    } else {
        let design = Design::new(&netlist, &Technology::preset("45nm")?, None)?;
        let (inputs, outputs, gates, flip_flops) =
            (design.inputs().len(), design.outputs().len(), design.gates(), design.flip_flops().len());
        (
            format!("{inputs} inputs, {outputs} outputs, {gates} gates, {flip_flops} flip-flops."),
            PRESET,
            if flip_flops > 0 { STATE } else { "" },
        )
    };
    Ok(format!(
        r#"# {size}
# Try it with `tailspice check FILE`, then run it with `tailspice run FILE`.

[circuit]
netlist = {quoted}   # may be relative to this file

[technology]
{technology}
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
