//! The gates that need no library: Verilog's primitives, and the generic cells that Yosys writes.

use super::scope::Scope;
use crate::InputError;
use crate::netlist::{Function, Net, Operator};

const SWITCHES: [&str; 18] = [
    "bufif0", "bufif1", "notif0", "notif1", "nmos", "pmos", "cmos", "rnmos", "rpmos", "rcmos", "tran", "rtran",
    "tranif0", "tranif1", "rtranif0", "rtranif1", "pullup", "pulldown",
];

fn logic(word: &str) -> Option<(Operator, bool)> {
    match word {
        "and" | "buf" => Some((Operator::And, false)),
        "nand" | "not" => Some((Operator::And, true)),
        "or" => Some((Operator::Or, false)),
        "nor" => Some((Operator::Or, true)),
        "xor" => Some((Operator::Xor, false)),
        "xnor" => Some((Operator::Xor, true)),
        _ => None,
    }
}

pub(super) fn is_primitive(word: &str) -> bool {
    logic(word).is_some() || SWITCHES.contains(&word)
}

/// Adds a primitive, whose outputs come first among its `terminals`.
pub(super) fn add_primitive(
    scope: &mut Scope,
    word: &str,
    name: Option<&str>,
    terminals: &[Net],
) -> Result<(), InputError> {
    let Some((operator, inverted)) = logic(word) else {
        let hint = "switches and tri-states are not supported; if this module is a flip-flop, name it under circuit.flip_flops";
        return Err(scope.error(format!("`{word}` in module `{}` is not a logic gate", scope.module.name), hint));
    };
    if terminals.len() < 2 {
        return Err(scope.error(format!("this `{word}` has no input"), "list its output, then its inputs"));
    }
    let (outputs, inputs) = terminals.split_at(if matches!(word, "buf" | "not") { terminals.len() - 1 } else { 1 });
    for &output in outputs {
        let name = name.map_or_else(|| scope.netlist.nets[output as usize].clone(), str::to_owned);
        scope.netlist.add_gate(
            name,
            Function::Logic { operator, inverted, inputs: inputs.to_vec(), output },
            scope.place,
        );
    }
    Ok(())
}

/// The function of one of Yosys' generic cells, given the net on each pin.
pub(in crate::read) fn generic_cell(kind: &str, pin: impl Fn(&str) -> Option<Net>) -> Option<Function> {
    let kind = kind.strip_prefix("$_")?.strip_suffix('_')?;
    let pins = |names: &str| names.chars().map(|name| pin(name.encode_utf8(&mut [0; 4]))).collect::<Option<Vec<Net>>>();
    let (inputs, cubes, level): (&str, &[&str], bool) = match kind {
        "DFF_P" => {
            return Some(Function::FlipFlop {
                data: pin("D")?,
                clock: Some(pin("C")?),
                rising: true,
                output: pin("Q")?,
            });
        }
        "DFF_N" => {
            return Some(Function::FlipFlop {
                data: pin("D")?,
                clock: Some(pin("C")?),
                rising: false,
                output: pin("Q")?,
            });
        }
        "ANDNOT" => ("AB", &["10"], true),
        "ORNOT" => ("AB", &["01"], false),
        "MUX" | "NMUX" => ("ABS", &["1-0", "-11"], kind == "MUX"),
        "AOI3" => ("ABC", &["11-", "--1"], false),
        "OAI3" => ("ABC", &["1-1", "-11"], false),
        "AOI4" => ("ABCD", &["11--", "--11"], false),
        "OAI4" => ("ABCD", &["00--", "--00"], true),
        _ => {
            let (operator, inverted) = logic(&kind.to_lowercase())?;
            return Some(Function::Logic {
                operator,
                inverted,
                inputs: pins(if matches!(kind, "BUF" | "NOT") { "A" } else { "AB" })?,
                output: pin("Y")?,
            });
        }
    };
    Some(Function::cover(pins(inputs)?, cubes.iter().copied(), level, pin("Y")?))
}
