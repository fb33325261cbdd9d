//! `[technology]`, and the corners that override it.

use serde_json::{Value, json};
use tailspice_netgen::{InputError, ModelFile, Models, Technology, suggest};

use super::field::{Field, Section};
use super::quantity::Unit;

pub(super) const KEYS: [&str; 14] = [
    "preset",
    "models",
    "section",
    "cells",
    "supply_pins",
    "ground_pins",
    "nmos",
    "pmos",
    "scale",
    "vdd",
    "temperature",
    "width",
    "length",
    "wire",
];
/// A list of one of these makes a corner for each value.
const SWEPT: [(&str, Option<Unit>); 3] =
    [("section", None), ("vdd", Some(Unit::Volt)), ("temperature", Some(Unit::Celsius))];
const MOST_CORNERS: usize = 1000;

/// Each corner's name and its whole `[technology]`.
pub(super) fn corners<'a>(root: &Section<'a>) -> Result<Vec<(String, Section<'a>)>, InputError> {
    let base = root.section("technology", &KEYS)?;
    let mut corners: Vec<(String, Section)> = Vec::new();
    for field in root.list("corner") {
        let own = field.section(&[&["name"], KEYS.as_slice()].concat())?;
        let name = own.read("name", Field::text)?;
        let merged = KEYS.iter().fold(base.clone(), |merged, key| {
            own.get(key).into_iter().fold(merged, |merged, field| merged.with(key, field.clone()))
        });
        let mut product = vec![(Vec::from_iter(name.clone()), merged)];
        for (key, unit) in SWEPT.into_iter().filter(|(key, _)| own.get(key).is_some()) {
            let values = own.list(key);
            if values.is_empty() || corners.len() + product.len() * values.len() > MOST_CORNERS {
                return Err(field
                    .error(format!("a list of corners must give from 1 to {MOST_CORNERS}"), format!("check `{key}`")));
            }
            let mut grown = Vec::new();
            for ((words, section), value) in
                product.iter().flat_map(|corner| values.iter().map(move |value| (corner, value)))
            {
                let word = match unit {
                    Some(unit) => format!("{}{}", value.quantity(unit, -1e3..=1e3)?, unit.symbol()),
                    None => value.text()?,
                };
                let word = Some(word).filter(|_| values.len() > 1 || name.is_none());
                grown.push((words.iter().cloned().chain(word).collect(), section.clone().with(key, value.clone())));
            }
            product = grown;
        }
        for (words, section) in product {
            let name = words.join("_");
            if name.is_empty() || corners.iter().any(|(known, _)| *known == name) {
                return Err(
                    field.error(format!("each corner needs a name of its own, and `{name}` is none"), "set `name`")
                );
            }
            corners.push((name, section));
        }
    }
    Ok(if corners.is_empty() { vec![("nominal".to_owned(), base)] } else { corners })
}

/// The technology, and its settings as they were resolved.
pub(super) fn read(section: &Section) -> Result<(Technology, Value), InputError> {
    let preset = section.read("preset", Field::text)?.unwrap_or_else(|| "45nm".to_owned());
    let mut technology = match section.get("preset") {
        Some(field) => Technology::preset(&preset).map_err(|error| field.blame(error))?,
        None => Technology::preset(&preset)?,
    };
    let files = model_files(section)?;
    if let Some(field) = section.get("models") {
        technology.models = Models::read(&files).map_err(|error| field.blame(error))?;
    }
    if let Some(field) = section.get("cells") {
        let files: Vec<ModelFile> = field.paths()?.into_iter().map(|path| ModelFile { path, section: None }).collect();
        technology.models = technology.models.with_files(&files).map_err(|error| field.blame(error))?;
        if technology.models.cell_names().is_empty() {
            return Err(field.error(
                "these files define no cell",
                "give the library's SPICE or CDL netlists, not its Liberty or Verilog files",
            ));
        }
    }
    let names = |key: &str| section.list(key).iter().map(Field::text).collect::<Result<Vec<_>, _>>();
    (technology.supply_pins, technology.ground_pins) = (names("supply_pins")?, names("ground_pins")?);
    technology.nmos = section.read("nmos", Field::text)?;
    technology.pmos = section.read("pmos", Field::text)?;
    let number =
        |key: &str, unit: Unit, least: f64, most: f64| section.read(key, |field| field.quantity(unit, least..=most));
    technology.scale = number("scale", Unit::Number, 1e-12, 1.0)?.or(technology.models.scale()).unwrap_or(1.0);
    technology.vdd = number("vdd", Unit::Volt, 0.05, 100.0)?.unwrap_or(technology.vdd);
    technology.temperature = number("temperature", Unit::Celsius, -270.0, 290.0)?.unwrap_or(technology.temperature);
    if section.get("cells").is_some() {
        technology.follow_library();
    }
    let sizes = &mut technology.sizes;
    sizes.width = number("width", Unit::Metre, 1e-9, 1e-3)?.unwrap_or(sizes.width);
    sizes.length = number("length", Unit::Metre, 1e-9, 1e-3)?.unwrap_or(sizes.length);
    sizes.wire = number("wire", Unit::Farad, 0.0, 1e-9)?.unwrap_or(sizes.wire);
    for (key, field) in ["nmos", "pmos"].into_iter().filter_map(|key| Some((key, section.get(key)?))) {
        technology.check_model(key).map_err(|error| field.blame(error))?;
    }
    let resolved = json!({
        "preset": preset.to_lowercase(),
        "models": technology.models.files().iter().map(|file| file.hash.clone()).collect::<Vec<_>>(),
        "sections": files.iter().filter_map(|file| file.section.clone()).collect::<Vec<_>>(),
        "supply_pins": technology.supply_pins, "ground_pins": technology.ground_pins,
        "nmos": technology.nmos, "pmos": technology.pmos, "scale": technology.scale,
        "vdd": technology.vdd, "temperature": technology.temperature,
        "width": technology.sizes.width, "length": technology.sizes.length, "wire": technology.sizes.wire,
    });
    Ok((technology, resolved))
}

fn model_files(section: &Section) -> Result<Vec<ModelFile>, InputError> {
    let chosen = section.read("section", Field::text)?;
    let file = |field: &Field| {
        if !field.is_table() {
            return Ok(ModelFile { path: field.path()?, section: None });
        }
        let library = field.section(&["lib", "section"])?;
        let path = library
            .read("lib", Field::path)?
            .ok_or_else(|| field.error("the file is not named", suggest("", ["lib"])))?;
        Ok(ModelFile { path, section: chosen.clone().or(library.read("section", Field::text)?) })
    };
    let files = section.list("models").iter().map(file).collect::<Result<Vec<_>, InputError>>()?;
    match section.get("section") {
        Some(field) if files.iter().all(|file| file.section.is_none()) => Err(field.error(
            "no model file has sections, so this would change nothing",
            "write models = [{ lib = \"pdk.lib\", section = \"tt\" }]",
        )),
        _ => Ok(files),
    }
}
