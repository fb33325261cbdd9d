//! A first experiment for a netlist or a deck.

use std::path::Path;

use tailspice_netgen::testbench::{DeckOptions, Testbench};
use tailspice_netgen::{Design, InputError, Netlist, ReadOptions, Technology, TextFile, excerpt};

const NETLIST_ENDINGS: [&str; 6] = ["bench", "blif", "v", "sv", "vg", "gz"];
const DECK_ENDINGS: [&str; 6] = ["cir", "sp", "spi", "spice", "ckt", "net"];
const MOST_LISTED: usize = 40;

const PRESET: &str = r#"preset = "45nm"         # a generic process; or "90nm"
# models = ["my.pm"]    # your own transistor cards"#;
const LIBRARY: &str = r#"cells = ["cells/*.spice"]   # the library's transistor netlists, SPICE or CDL
models = ["models.spice"]   # or [{ lib = "pdk.lib", section = "tt" }]
# scale = 1e-6              # if the cells' sizes are in micrometres, as sky130's are"#;
const STATE: &str = r#"state = "random"        # of the flip-flops; or "reachable" from reset
input_delay = "100ps"   # after the clock edge; more than the clock tree takes, or inputs race it
"#;

/// A short, commented experiment for the netlist or deck at `path`. It runs as it is, wherever it is
/// saved, unless the netlist needs a cell library.
pub fn starter_experiment(path: &Path) -> Result<String, InputError> {
    if is_deck(path) { for_deck(path) } else { for_netlist(path) }
}

fn is_deck(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_analysis = |line: &str| {
        let first = line.split_whitespace().next().unwrap_or("");
        [".control", ".op", ".dc", ".ac", ".tran", ".noise"].iter().any(|card| first.eq_ignore_ascii_case(card))
    };
    let has_analysis = || TextFile::read(path).is_ok_and(|file| file.text.lines().any(is_analysis));
    DECK_ENDINGS.contains(&ending.as_str()) || (!NETLIST_ENDINGS.contains(&ending.as_str()) && has_analysis())
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn whole(path: &Path) -> String {
    quoted(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).to_string_lossy())
}

fn for_deck(path: &Path) -> Result<String, InputError> {
    let mut options = DeckOptions::default();
    options.spiceinit = Some(path.with_file_name(".spiceinit")).filter(|beside| beside.is_file());
    let deck = Testbench::read(path, &options)?;
    let spiceinit = options.spiceinit.map_or(String::new(), |beside| format!("spiceinit = {}\n", whole(&beside)));
    let likely = deck.likely_scalars();
    let others = deck.results().into_iter().filter(|name| !likely.contains(name));
    let mut measures = String::new();
    for name in likely.iter().take(MOST_LISTED) {
        measures +=
            &format!("[[measure]]\nkind = \"spice\"\nname = {}\n# max = ...             # or min\n\n", quoted(name));
    }
    for name in others.take(MOST_LISTED) {
        measures += &format!("# The deck also computes {}; a measure must be one real number.\n\n", quoted(&name));
    }
    Ok(format!(
        r#"# Say what varies, try it with `tailspice check FILE`, then run it with `tailspice run FILE`.

[circuit]
deck = {}   # may be relative to this file
{spiceinit}
{}{measures}[estimate]              # budgets, in simulations; 0 turns a phase off
samples = 10000         # plain random draws
subset = 24000          # for each measure's level at the rarity
search = 0              # for the worst case within 3 sigma of every variable
rarity = 1e-6           # or "6 sigma"
"#,
        whole(path),
        possible_variation(&deck),
    ))
}

/// Commented out, since only the designer knows the spreads.
fn possible_variation(deck: &Testbench) -> String {
    let mut text = String::new();
    if !deck.transistors().is_empty() {
        text += &format!("# [variation]           # of its {} transistors\n", deck.transistors().len());
        text += "# vth = { die = \"10mV\", pelgrom_mv_um = 2.0 }\n\n";
    }
    let used = deck.used_parameters();
    let own = deck.parameters().iter().enumerate().filter(|(place, parameter)| parameter.is_own && used[*place]);
    for (place, parameter) in own.take(MOST_LISTED) {
        let nominal = deck.nominal(place);
        let value = nominal.map_or(String::new(), |value| format!("   # {value:?} in the deck"));
        let sigma = if nominal == Some(0.0) { "0.001" } else { "\"5%\"" };
        text += &format!("# [[variation.param]]\n# name = {}{value}\n# sigma = {sigma}\n\n", quoted(&parameter.name));
    }
    for (letter, kind) in [('r', "resistor"), ('c', "capacitor")] {
        if deck
            .passives()
            .iter()
            .any(|passive| passive.name.rsplit('.').next().is_some_and(|name| name.starts_with(letter)))
        {
            text +=
                &format!("# [[variation.element]]\n# name = \"{letter}*\"   # every {kind}\n# tolerance = \"5%\"\n\n");
        }
    }
    text
}

fn for_netlist(path: &Path) -> Result<String, InputError> {
    let netlist = Netlist::read(&[path.to_owned()], &ReadOptions::default())?;
    let quoted = quoted(&path.canonicalize().unwrap_or_else(|_| path.to_owned()).to_string_lossy());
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
# [variation]           # makes each sample a die; a spread is one standard deviation
# vth = {{ die = "15mV", pelgrom_mv_um = 2.0 }}
# length = {{ die = "2%", region = "1.5%" }}

[[measure]]
kind = "peak_current"   # or cycle_power, average_power, arrival_time, slack, leakage
# max = "6mA"           # exit code 1 if the worst case is above this

[estimate]              # budgets, in simulations; 0 turns a phase off
samples = 10000         # random vector pairs
subset = 24000          # for the level that one pair in a million exceeds
search = 10000          # for the worst pair
"#
    ))
}
