//! `[circuit]`: the netlist and its parasitics.

use std::sync::Arc;

use serde_json::{Value, json};
use tailspice_netgen::{
    Design, FlipFlopModule, InputError, Netlist, Parasitics, ReadOptions, SpefOptions, Technology, TextFile, Triple,
};

use super::field::{Field, Section};

pub(super) const KEYS: [&str; 6] = ["netlist", "top", "flip_flops", "spef", "parasitics", "spef_values"];

pub(super) struct Sources {
    pub netlist: Netlist,
    pub spef: Option<(TextFile, SpefOptions)>,
    pub resolved: Value,
}

pub(super) fn read(section: &Section, technology: &Technology) -> Result<Sources, InputError> {
    let Some(field) = section.get("netlist") else {
        return Err(InputError::new(
            "the experiment names no circuit",
            "add [circuit] with netlist = \"FILE\" or deck = \"FILE\"; `tailspice init FILE` writes a whole experiment",
        ));
    };
    let mut options = ReadOptions::default();
    (options.top, options.cells) = (section.read("top", Field::text)?, technology.models.cell_names());
    for (module, field) in section.read("flip_flops", Field::entries)?.unwrap_or_default() {
        let pins = field.section(&["clock", "data", "output"])?;
        let pin = |key: &str| {
            pins.read(key, Field::text)?.ok_or_else(|| {
                field.error(format!("`{key}` is missing"), "write { clock = \"CK\", data = \"D\", output = \"Q\" }")
            })
        };
        options.flip_flops.push(FlipFlopModule {
            module: module.to_owned(),
            clock: pin("clock")?,
            data: pin("data")?,
            output: pin("output")?,
        });
    }
    let netlist = Netlist::read(&field.paths()?, &options).map_err(|error| field.blame(error))?;

    let mut how = SpefOptions::default();
    how.lumped =
        section.read("parasitics", |field| field.choice(&[("distributed", false), ("lumped", true)]))?.unwrap_or(false);
    how.values = section
        .read("spef_values", |field| field.choice(&[("min", Triple::Min), ("typ", Triple::Typ), ("max", Triple::Max)]))?
        .unwrap_or_default();
    let spef = section
        .read("spef", |field| TextFile::read(&field.path()?).map_err(|error| field.blame(error)))?
        .map(|file| (file, how));
    if let Some(field) = section.get("parasitics").or(section.get("spef_values")).filter(|_| spef.is_none()) {
        return Err(field.error("this has no effect without a SPEF file", "name one with circuit.spef"));
    }
    let resolved = json!({
        "netlist": netlist.files().iter().map(|file| &file.hash).collect::<Vec<_>>(),
        "top": options.top,
        "flip_flops": options.flip_flops,
        "spef": spef.as_ref().map(|(file, _)| file.hash().hash),
        "parasitics": spef.as_ref().map(|(_, how)| how),
    });
    Ok(Sources { netlist, spef, resolved })
}

impl Sources {
    pub(super) fn parasitics(&self, design: &Design) -> Result<Option<Arc<Parasitics>>, InputError> {
        self.spef.as_ref().map(|(file, how)| Parasitics::new(file, design, *how).map(Arc::new)).transpose()
    }
}
