//! The Berkeley Logic Interchange Format.

use std::collections::{HashMap, HashSet};

use super::hierarchy::{Extent, Part, Use, choose_top};
use super::verilog::generic_cell;
use crate::netlist::{Function, Net, Pin, Place, Port};
use crate::{InputError, Netlist, ReadOptions, TextFile, excerpt, suggest};

const COMMANDS: [&str; 10] =
    [".model", ".inputs", ".outputs", ".clock", ".names", ".latch", ".subckt", ".gate", ".conn", ".end"];
/// Timing constraints and annotations, which change no gate.
const IGNORED: [&str; 13] = [
    ".and_gate_delay",
    ".area",
    ".delay",
    ".wire",
    ".input_",
    ".output_",
    ".default_",
    ".max_",
    ".attr",
    ".param",
    ".cname",
    ".cycle",
    ".clock_event",
];

struct Statement<'a> {
    words: Vec<&'a str>,
    /// The lines of a cover.
    rows: Vec<(Vec<&'a str>, Place)>,
    place: Place,
}

#[derive(Default)]
struct Model<'a> {
    name: &'a str,
    ports: Vec<(&'a str, bool, Place)>,
    port_names: HashSet<&'a str>,
    /// Whether it has an `.inputs` or `.outputs` line.
    lists_ports: bool,
    statements: Vec<Statement<'a>>,
}

impl Statement<'_> {
    fn is(&self, command: &str) -> bool {
        self.words[0].eq_ignore_ascii_case(command)
    }

    fn cell(&self) -> Option<&str> {
        self.words.get(1).copied().filter(|_| self.is(".subckt") || self.is(".gate"))
    }
}

impl Model<'_> {
    fn part(&self) -> Part<'_> {
        let mut part = Part::new(self.name, true);
        self.ports.iter().for_each(|&(name, _, place)| part.add(Extent::default().named(name), place));
        for statement in &self.statements {
            let (words, rows, place) = (&statement.words, statement.rows.len().max(1), statement.place);
            let extent = Extent::gates(1).and(Extent::parts(words.len() - 1)).times(rows);
            part.add(words.iter().fold(extent, |extent, word| extent.named(word)), place);
            part.uses.extend(statement.cell().map(|kind| Use { kind, name: kind.len(), count: 1, place }));
        }
        part
    }
}

pub(super) fn parse(files: &[TextFile], options: &ReadOptions) -> Result<Netlist, InputError> {
    let mut netlist = Netlist::default();
    let mut models = Vec::new();
    for file in files {
        netlist.files.push(file.hash());
        let name = file.path.file_name().and_then(|name| name.to_str()?.split('.').next()).unwrap_or_default();
        models.extend(split_models(statements(file, netlist.files.len() as u32 - 1)?, name));
    }
    models.retain(|model| !model.statements.is_empty() && !options.cells.contains(&model.name.to_lowercase()));
    let mut by_name = HashMap::new();
    if let Some(again) = models.iter().find(|model| by_name.insert(model.name, *model).is_some()) {
        let message = format!("model `{}` is defined twice", excerpt(again.name));
        return Err(netlist.error(again.statements[0].place, message, "remove or rename one of the two"));
    }
    let parts = models.iter().map(Model::part);
    // The format makes the first model the top one.
    let named = ReadOptions {
        top: options.top.clone().or(models.first().map(|model| model.name.to_owned())),
        ..ReadOptions::default()
    };
    let top = &models[choose_top(&Vec::from_iter(parts), &named, &netlist)?];
    for &(name, is_input, place) in &top.ports {
        let is_known = netlist.has_net(name);
        let port = Port { name: name.to_owned(), net: netlist.net(name), place };
        match is_input {
            // A clock is often listed among the inputs too.
            true if is_known && netlist.inputs.iter().any(|input| input.net == port.net) => {}
            true => netlist.inputs.push(port),
            false => netlist.outputs.push(port),
        }
    }
    expand(&mut netlist, &by_name, top, "")?;
    if !top.lists_ports {
        infer_ports(&mut netlist, top)?;
    }
    Ok(netlist)
}

/// Without lists of them, the inputs are the nets that nothing drives, and the outputs those that nothing reads.
fn infer_ports(netlist: &mut Netlist, model: &Model) -> Result<(), InputError> {
    let (mut driven, mut read) = (Vec::new(), Vec::new());
    for statement in &model.statements {
        let placed = |name: &&str| (name.to_string(), statement.place);
        let (inputs, output) = match &statement.words[1..] {
            [inputs @ .., output] if statement.is(".names") => (inputs.to_vec(), output),
            [data, output, rest @ ..] if statement.is(".latch") => {
                let clock = rest.get(1).filter(|clock| !clock.eq_ignore_ascii_case("nil"));
                ([data].into_iter().chain(clock).copied().collect(), output)
            }
            _ => {
                let message = "the model lists no ports, and this line does not show which nets it drives";
                return Err(netlist.error(statement.place, message, "add .inputs and .outputs"));
            }
        };
        read.extend(inputs.iter().map(placed));
        driven.push(placed(output));
    }
    let mut ports = |named: &[(String, Place)], others: &[(String, Place)]| -> Vec<Port> {
        let mut taken: HashSet<&str> = others.iter().map(|(name, _)| name.as_str()).collect();
        taken.extend(&model.port_names);
        let lone = named.iter().filter(|(name, _)| taken.insert(name));
        lone.map(|(name, place)| Port { name: name.clone(), net: netlist.net(name), place: *place }).collect()
    };
    let (inputs, outputs) = (ports(&read, &driven), ports(&driven, &read));
    netlist.inputs.extend(inputs);
    netlist.outputs.extend(outputs);
    Ok(())
}

fn statements(file: &TextFile, number: u32) -> Result<Vec<Statement<'_>>, InputError> {
    let mut all: Vec<Statement> = Vec::new();
    let (mut words, mut first_line) = (Vec::new(), 0);
    for (index, line) in file.text.lines().chain([""]).enumerate() {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        first_line = if words.is_empty() { index + 1 } else { first_line };
        words.extend(line.trim_end_matches('\\').split_whitespace());
        if line.ends_with('\\') || words.is_empty() {
            continue;
        }
        let (words, place) = (std::mem::take(&mut words), Place { file: number, line: first_line as u32 });
        match all.last_mut() {
            _ if words[0].starts_with('.') => all.push(Statement { words, rows: Vec::new(), place }),
            Some(cover) if cover.is(".names") => cover.rows.push((words, place)),
            _ => {
                return Err(file.error(
                    first_line,
                    format!("cannot read `{}`", excerpt(line)),
                    "a BLIF line starts with a dot, or is a row under .names",
                ));
            }
        }
    }
    Ok(all)
}

/// A model without a name has that of its file.
fn split_models<'a>(statements: Vec<Statement<'a>>, file_name: &'a str) -> Vec<Model<'a>> {
    let mut models = vec![Model { name: file_name, ..Model::default() }];
    let mut is_skipping = false;
    for statement in statements {
        let command = statement.words[0].to_lowercase();
        let model = models.len() - 1;
        match command.as_str() {
            ".model" => {
                is_skipping = false;
                models.push(Model { name: statement.words.get(1).unwrap_or(&file_name), ..Model::default() });
            }
            // What follows .exdc says where the outputs do not matter, and is no part of the circuit.
            ".end" | ".exdc" | ".blackbox" => is_skipping = true,
            _ if is_skipping || IGNORED.iter().any(|start| command.starts_with(start)) => {}
            ".inputs" | ".outputs" | ".clock" => {
                let (model, names) = (&mut models[model], &statement.words[1..]);
                model.ports.extend(names.iter().map(|name| (*name, command != ".outputs", statement.place)));
                model.port_names.extend(names);
                model.lists_ports |= command != ".clock";
            }
            _ => models[model].statements.push(statement),
        }
    }
    models
}

fn expand(
    netlist: &mut Netlist,
    models: &HashMap<&str, &Model>,
    model: &Model,
    prefix: &str,
) -> Result<(), InputError> {
    for (number, statement) in model.statements.iter().enumerate() {
        let (place, words) = (statement.place, &statement.words[1..]);
        let mut net = |name: &str| netlist.net(&format!("{prefix}{name}"));
        let (name, function) = match (statement.words[0].to_lowercase().as_str(), words) {
            (".names", [inputs @ .., output]) => {
                let (inputs, net) = (inputs.iter().map(|name| net(name)).collect(), net(output));
                (output.to_string(), cover(netlist, statement, inputs, net)?)
            }
            (".conn" | ".barbuf", [from, to]) => {
                let wire = (net(to), net(from));
                netlist.wires.push(wire);
                continue;
            }
            (".latch", [data, output, rest @ ..]) => {
                let (kind, control) = match rest {
                    [] | ["0" | "1" | "2" | "3"] => ("re".to_owned(), "NIL"),
                    [kind, control] | [kind, control, "0" | "1" | "2" | "3"] => (kind.to_lowercase(), *control),
                    _ => {
                        let hint =
                            "write .latch input output, then any type with its clock, then any value from 0 to 3";
                        return Err(netlist.error(place, "cannot read this .latch", hint));
                    }
                };
                let clock = (!control.eq_ignore_ascii_case("nil")).then(|| net(control));
                let function = Function::FlipFlop { data: net(data), clock, rising: kind == "re", output: net(output) };
                if kind != "re" && kind != "fe" {
                    return Err(netlist.error(
                        place,
                        format!("`{output}` is a latch of type `{kind}`"),
                        "only edge-triggered flip-flops, `re` and `fe`, are supported",
                    ));
                }
                (output.to_string(), function)
            }
            (".subckt" | ".gate", [cell, pins @ ..]) => {
                let name = format!("{cell}_{number}");
                let pins: Option<Vec<(&str, Net)>> =
                    pins.iter().map(|pin| pin.split_once('=').map(|(formal, actual)| (formal, net(actual)))).collect();
                let pins =
                    pins.ok_or_else(|| netlist.error(place, "a connection has no `=`", "write each as pin=net"))?;
                let mut formals = HashSet::new();
                if let Some((formal, _)) = pins.iter().find(|(formal, _)| !formals.insert(formal)) {
                    return Err(netlist.error(place, format!("pin `{formal}` is connected twice"), "remove one"));
                }
                if let Some(inner) = models.get(cell) {
                    enter(netlist, inner, &format!("{prefix}{name}/"), &pins, place)?;
                    expand(netlist, models, inner, &format!("{prefix}{name}/"))?;
                    continue;
                }
                (name, library_gate(cell, &pins))
            }
            (command, _) if COMMANDS.contains(&command) => {
                return Err(netlist.error(
                    place,
                    format!("this {command} is incomplete"),
                    "check that the file was saved whole",
                ));
            }
            (".search", _) => {
                return Err(netlist.error(
                    place,
                    ".search is not supported",
                    "list every file: netlist = [\"top.blif\", \"parts.blif\"]",
                ));
            }
            (command, _) => {
                return Err(netlist.error(
                    place,
                    format!("unknown or unsupported command `{}`", excerpt(command)),
                    suggest(command, COMMANDS),
                ));
            }
        };
        netlist.add_gate(format!("{prefix}{name}"), function, place);
    }
    Ok(())
}

fn enter(
    netlist: &mut Netlist,
    inner: &Model,
    prefix: &str,
    pins: &[(&str, Net)],
    place: Place,
) -> Result<(), InputError> {
    let ports = || inner.ports.iter().map(|(name, ..)| *name);
    for &(formal, actual) in pins {
        if !inner.port_names.contains(formal) {
            return Err(netlist.error(
                place,
                format!("model `{}` has no port `{formal}`", inner.name),
                suggest(formal, ports()),
            ));
        }
        let inside = netlist.net(&format!("{prefix}{formal}"));
        netlist.wires.push((inside, actual));
    }
    Ok(())
}

fn library_gate(cell: &str, pins: &[(&str, Net)]) -> Function {
    match (cell, pins) {
        // ABC writes these where the library has no tie cell.
        ("_const0_" | "_const1_", &[(_, output)]) => Function::Constant { value: cell == "_const1_", output },
        _ => generic_cell(cell, |wanted| pins.iter().find(|(pin, _)| *pin == wanted).map(|(_, net)| *net))
            .unwrap_or_else(|| Function::Cell {
                cell: cell.to_owned(),
                pins: pins.iter().map(|&(pin, net)| (Pin::Named(pin.to_owned()), Some(net))).collect(),
            }),
    }
}

fn cover(netlist: &Netlist, statement: &Statement, inputs: Vec<Net>, output: Net) -> Result<Function, InputError> {
    let mut cubes = Vec::new();
    let mut level = None;
    for (words, place) in &statement.rows {
        let row = words.concat();
        let is_whole =
            row.len() == inputs.len() + 1 && row.bytes().all(|byte| b"01-".contains(&byte)) && !row.ends_with('-');
        if !is_whole {
            let hint = format!("a row here is {} of 0, 1 or -, then the output's 0 or 1", inputs.len());
            return Err(netlist.error(
                *place,
                format!("`{}` is not a row of this cover", excerpt(&words.join(" "))),
                hint,
            ));
        }
        if *level.get_or_insert(row.ends_with('1')) != row.ends_with('1') {
            return Err(netlist.error(
                *place,
                "this cover has rows for both 0 and 1",
                "list only where the output is 1, or only where it is 0",
            ));
        }
        cubes.push(row[..inputs.len()].to_owned());
    }
    Ok(Function::cover(inputs, cubes.iter().map(String::as_str), level.unwrap_or(true), output))
}
