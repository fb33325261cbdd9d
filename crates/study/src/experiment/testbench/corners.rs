//! `[[corner]]` for a deck. A list of values makes a corner for each, and several lists their product.

use serde_json::{Value, json};
use tailspice_netgen::InputError;
use tailspice_netgen::testbench::Testbench;

use super::spreads::any_quantity;
use crate::experiment::field::{Field, Section};
use crate::experiment::quantity::Unit;
use crate::experiment::technology;

const KEYS: [&str; 5] = ["name", "sections", "params", "sources", "temperature"];
const MOST_CORNERS: usize = 1000;
/// Stands for every `.lib` line of the deck.
const ANY_LIBRARY: &str = "*";

#[derive(Clone)]
enum Change {
    Section(String, String),
    Parameter(String, f64),
    Source(String, f64),
    Temperature(f64),
}

impl Change {
    fn read(kind: &str, key: &str, field: &Field) -> Result<Self, InputError> {
        Ok(match kind {
            "sections" => Self::Section(key.to_lowercase(), field.text()?.to_lowercase()),
            "params" => Self::Parameter(key.to_lowercase(), any_quantity(field)?),
            "sources" => Self::Source(key.to_lowercase(), any_quantity(field)?),
            _ => Self::Temperature(field.quantity(Unit::Celsius, -270.0..=1000.0)?),
        })
    }

    /// Its part in a corner's name.
    fn word(&self) -> String {
        match self {
            Self::Section(_, section) => section.clone(),
            Self::Parameter(name, value) | Self::Source(name, value) => {
                format!("{name}={}", format!("{value:?}").trim_end_matches(".0"))
            }
            Self::Temperature(celsius) => format!("{celsius}C"),
        }
    }
}

#[derive(Clone)]
pub(super) struct Corner<'a> {
    pub name: String,
    changes: Vec<(Change, Field<'a>)>,
}

pub(super) fn read<'a>(root: &Section<'a>) -> Result<Vec<Corner<'a>>, InputError> {
    let technology = root.section("technology", &technology::KEYS)?;
    let shared =
        technology.read("temperature", |field| Ok((Change::read("temperature", "", field)?, field.clone())))?;
    let mut corners: Vec<Corner> = Vec::new();
    for field in root.list("corner") {
        let own = field.section(&[KEYS.as_slice(), &technology::KEYS].concat())?;
        if let Some(field) = technology::KEYS.iter().filter(|key| !KEYS.contains(key)).find_map(|key| own.get(key)) {
            let hint = "a deck's corner sets params = { name = value }, sources, sections and temperature";
            return Err(field.error("this would change nothing in a deck", hint));
        }
        let name = own.read("name", Field::text)?;
        let changes = Vec::from_iter(shared.clone().filter(|_| own.get("temperature").is_none()));
        let mut product = vec![Corner { name: name.clone().unwrap_or_default(), changes }];
        for (kind, key, field) in settings(&own)? {
            let values = field.list();
            if values.is_empty() || corners.len() + product.len() * values.len() > MOST_CORNERS {
                return Err(
                    field.error(format!("a list of corners must give from 1 to {MOST_CORNERS}"), "check this list")
                );
            }
            let is_named = values.len() > 1 || name.is_none();
            let changes = values
                .into_iter()
                .map(|value| Ok((Change::read(kind, key, &value)?, value)))
                .collect::<Result<Vec<_>, InputError>>()?;
            product =
                product.iter().flat_map(|corner| changes.iter().map(|change| corner.with(change, is_named))).collect();
        }
        for corner in product {
            if corner.name.is_empty() || corners.iter().any(|known| known.name == corner.name) {
                return Err(field.error(
                    format!("each corner needs a name of its own, and `{}` is none", corner.name),
                    "set `name`",
                ));
            }
            corners.push(corner);
        }
    }
    Ok(if corners.is_empty() {
        vec![Corner { name: "nominal".to_owned(), changes: Vec::from_iter(shared) }]
    } else {
        corners
    })
}

/// Each thing that a corner sets: its kind, its name in the deck, and its value or values.
fn settings<'a>(own: &Section<'a>) -> Result<Vec<(&'static str, &'a str, Field<'a>)>, InputError> {
    let mut settings = Vec::new();
    for (kind, field) in KEYS[1..].iter().filter_map(|kind| Some((*kind, own.get(kind)?))) {
        if kind == "temperature" || (kind == "sections" && !field.is_table()) {
            settings.push((kind, ANY_LIBRARY, field.clone()));
            continue;
        }
        let entries = field.entries()?;
        for (place, (key, field)) in entries.iter().enumerate() {
            if entries[..place].iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(key)) {
                return Err(field.error("this key is given twice", "remove one"));
            }
            settings.push((kind, *key, field.clone()));
        }
    }
    Ok(settings)
}

impl<'a> Corner<'a> {
    fn with(&self, change: &(Change, Field<'a>), is_named: bool) -> Self {
        let mut corner = self.clone();
        if is_named {
            corner.name += if corner.name.is_empty() { "" } else { "_" };
            corner.name += &change.0.word();
        }
        corner.changes.push(change.clone());
        corner
    }

    /// The sections to take in place of those of the deck as `written`.
    pub(super) fn sections(&self, written: &Testbench) -> Result<Vec<(String, String)>, InputError> {
        let own = written.sections();
        let mut sections = Vec::new();
        for (change, field) in &self.changes {
            let Change::Section(key, section) = change else { continue };
            if key == ANY_LIBRARY && own.iter().any(|other| *other != own[0]) {
                let hint = format!("say which to replace: {{ {} = \"{section}\" }}", own[0]);
                return Err(field.error("the deck's .lib lines name several sections", hint));
            }
            sections.push((key.clone(), section.clone()));
        }
        Ok(sections)
    }

    pub(super) fn blame_sections(&self, error: InputError) -> InputError {
        let fields = self.changes.iter().filter(|(change, _)| matches!(change, Change::Section(..)));
        fields.fold(error, |error, (_, field)| field.blame(error))
    }

    pub(super) fn apply(&self, testbench: &mut Testbench) -> Result<(), InputError> {
        self.changes.iter().try_for_each(|(change, field)| {
            let done = match change {
                Change::Section(..) => Ok(()),
                Change::Parameter(name, value) => testbench.set_parameter(name, *value),
                Change::Source(name, value) => testbench.set_source(name, *value),
                Change::Temperature(celsius) => testbench.set_temperature(*celsius),
            };
            done.map_err(|error| field.blame(error))
        })
    }

    pub(super) fn resolved(&self) -> Value {
        let mut resolved = json!({});
        for (change, _) in &self.changes {
            match change {
                Change::Section(key, section) => resolved["sections"][key] = json!(section),
                Change::Parameter(name, value) => resolved["params"][name] = json!(value),
                Change::Source(name, value) => resolved["sources"][name] = json!(value),
                Change::Temperature(celsius) => resolved["temperature"] = json!(celsius),
            }
        }
        resolved
    }
}
