//! Takes a transistor out of a PDK's wrapper subcircuit.
//!
//! ngspice copies every bin of a wrapper's model for every instance, which costs megabytes each. A
//! plain transistor with one private card for its size gives the same currents.

use super::arithmetic::{Parameters, evaluate, split_assignments, substitute};
use super::models::{Definition, without_bin};
use crate::Device;

/// `device` without its `wrapper`; nothing if that holds more than a transistor, its cards and simple parameters.
pub(super) fn unwrapped(wrapper: &Definition, device: &Device, scale: f64) -> Option<Device> {
    let (header, body) = wrapper.statements.split_first()?;
    let (pins, _) = split_assignments(&header.text);
    let (mut transistor, mut cards) = (None, Vec::new());
    for statement in body {
        match statement.word(0).as_str() {
            ".model" => cards.push(statement),
            ".param" | ".ends" => {}
            word if word.starts_with('m') => transistor = Some(split_assignments(&statement.text)),
            _ => return None,
        }
    }
    let parameters =
        Some(Parameters::new(&wrapper.assignments(), &device.parameters, None)).filter(Parameters::is_whole)?;
    let (words, sizes) = transistor?;
    if words.len() != 6
        || pins.len() != 6
        || !words[1..5].iter().zip(&pins[2..]).all(|(node, pin)| node.eq_ignore_ascii_case(pin))
    {
        return None;
    }
    let mut sizes = sizes
        .into_iter()
        .map(|(name, text)| Some((name, evaluate(&text, &parameters)?)))
        .collect::<Option<Vec<_>>>()?;
    // On a subcircuit that has no parameter of the name, `m` still multiplies what is inside.
    if let Some((_, copies)) = device.parameters.iter().find(|(name, _)| name == "m" && !parameters.defines("m")) {
        let inner = sizes.iter().position(|(name, _)| name == "m").map_or(1.0, |place| sizes.remove(place).1);
        sizes.push(("m".to_owned(), inner * copies));
    }
    let model = words[5].to_lowercase();
    cards.retain(|card| without_bin(&card.word(1)) == model);
    if cards.is_empty() {
        return Some(Device { model, wrapped: false, parameters: sizes, ..device.clone() });
    }

    let size = |name: &str| sizes.iter().find(|(known, _)| known == name).map(|(_, value)| *value);
    let (length, width) = (size("l")? * scale, size("w")? * scale);
    let private =
        format!("{}_{}", device.model, &blake3::hash(format!("{:?}", device.parameters).as_bytes()).to_hex()[..10]);
    let mut text = String::new();
    for card in cards {
        let (words, pairs) = split_assignments(&card.text.replace(['(', ')'], " "));
        let limit = |name: &str| {
            pairs.iter().find(|(known, _)| known == name).and_then(|(_, text)| evaluate(text, &parameters))
        };
        // Every bin that touches the size stays, so that ngspice chooses among them by its own rule.
        let touches = |value: f64, least: &str, most: &str| {
            limit(least).is_none_or(|least| value > least - 2e-9) && limit(most).is_none_or(|most| value < most + 2e-9)
        };
        if touches(length, "lmin", "lmax")
            && [width, width / size("nf").unwrap_or(1.0)].into_iter().any(|width| touches(width, "wmin", "wmax"))
        {
            let rest =
                card.text.to_lowercase().get(".model".len()..)?.split_once(&words.get(1)?.to_lowercase())?.1.to_owned();
            text += &format!(".model {private}{} {}\n", words[1].get(model.len()..)?, with_values(&rest, &parameters));
        }
    }
    (!text.is_empty()).then(|| Device {
        model: private,
        wrapped: false,
        parameters: sizes,
        card: Some(text.into()),
        ..device.clone()
    })
}

/// A card's text with the wrapper's parameters put into its expressions.
fn with_values(card: &str, parameters: &Parameters) -> String {
    let pieces = card.split_inclusive(['{', '}', '\'']).enumerate();
    let text: String = pieces
        .map(|(place, piece)| if place % 2 == 1 { substitute(piece, parameters) } else { piece.to_owned() })
        .collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
