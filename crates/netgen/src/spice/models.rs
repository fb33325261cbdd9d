//! The user's transistor models, read once and written into every deck.
//!
//! A deck that holds its own cards runs from any folder, whatever encoding the files had, and is not
//! changed by an edit in the middle of a run.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::arithmetic::{Parameters, split_assignments};
use super::statements::{Statement, Statements};
use crate::{Device, Diode, FileHash, InputError, Polarity, TextFile, spice_number, suggest};

/// A SPICE file, or one `.lib` section of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelFile {
    /// The file.
    pub path: PathBuf,
    /// The section to take from it.
    pub section: Option<String>,
}

/// A `.model` card or a `.subckt`, with all its statements.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    /// In lower case, and without a bin's number.
    pub name: String,
    pub statements: Vec<Statement>,
}

impl Definition {
    fn is_subcircuit(&self) -> bool {
        self.statements[0].word(0) == ".subckt"
    }

    /// The parameters of its first line and of its `.param` lines.
    pub(super) fn assignments(&self) -> Vec<(String, String)> {
        let lines = self.statements.iter().enumerate().filter(|(place, line)| *place == 0 || line.word(0) == ".param");
        lines.flat_map(|(_, line)| split_assignments(&line.text).1).collect()
    }
}

/// Model cards, wrapper subcircuits and the parameters that they use.
#[derive(Clone, Debug, Default)]
pub struct Models {
    files: Vec<FileHash>,
    parameters: Vec<Statement>,
    /// Those of the parameters that plain arithmetic gives.
    constants: Parameters<'static>,
    definitions: Vec<Definition>,
    /// The places in `definitions` of each name.
    by_name: HashMap<String, Vec<usize>>,
    scale: Option<f64>,
    /// The devices that have been simplified. Each takes a reading of all its bins, and cells share few.
    simplified: Arc<Mutex<HashMap<String, Device>>>,
}

impl Models {
    /// Reads the files in order, with all that they include.
    pub fn read(files: &[ModelFile]) -> Result<Self, InputError> {
        Self::default().with_files(files)
    }

    /// These models, and those of more files: a cell library, say.
    pub fn with_files(self, files: &[ModelFile]) -> Result<Self, InputError> {
        let mut statements = Statements::default();
        statements.files.clone_from(&self.files);
        for file in files {
            statements.include(&file.path, file.section.as_deref())?;
        }
        Self { simplified: Arc::default(), ..self }.sort(statements)
    }

    /// Reads cards that are already in memory.
    pub fn parse(file: &TextFile) -> Result<Self, InputError> {
        let mut statements = Statements::default();
        statements.include_text(file)?;
        Self::default().sort(statements)
    }

    fn sort(self, statements: Statements) -> Result<Self, InputError> {
        let mut models = Self { files: statements.files, ..self };
        let mut depth = 0_usize;
        for statement in statements.list {
            let keyword = statement.word(0);
            match (keyword.as_str(), models.definitions.last_mut()) {
                (_, Some(open)) if depth > 0 => open.statements.push(statement),
                (".model" | ".subckt", _) => {
                    let name = without_bin(&statement.word(1)).to_owned();
                    models.by_name.entry(name.clone()).or_default().push(models.definitions.len());
                    models.definitions.push(Definition { name, statements: vec![statement] });
                }
                (".param" | ".func", _) => models.parameters.push(statement),
                (".option" | ".options" | ".opt", _) => models.scale = scale_option(&statement.text).or(models.scale),
                (".if", _) => {
                    let message = "a model file that chooses its cards with .if is not supported";
                    return Err(models.error(
                        &statement,
                        message,
                        "put each choice in a .lib section, and name the section",
                    ));
                }
                _ => {}
            }
            depth = (depth + usize::from(keyword == ".subckt")).saturating_sub(usize::from(keyword == ".ends"));
        }
        let assignments = models.parameters.iter().flat_map(|statement| split_assignments(&statement.text).1);
        models.constants = Parameters::new(&Vec::from_iter(assignments), &[], None);
        match models.definitions.last() {
            Some(open) if depth > 0 => Err(models.error(
                &open.statements[0],
                "this .subckt has no .ends",
                "add one, or check that the file is whole",
            )),
            _ => Ok(models),
        }
    }

    pub(super) fn error(&self, statement: &Statement, message: &str, hint: &str) -> InputError {
        InputError::new(message, hint).at(&self.files[statement.file].path, statement.line)
    }

    /// Every file that was read.
    pub fn files(&self) -> &[FileHash] {
        &self.files
    }

    /// The `.option scale` that the files set.
    pub fn scale(&self) -> Option<f64> {
        self.scale
    }

    fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Definition> {
        self.by_name.get(&name.to_lowercase()).into_iter().flatten().map(|&place| &self.definitions[place])
    }

    pub(super) fn constants(&self) -> &Parameters<'static> {
        &self.constants
    }

    fn is_cell(&self, definition: &Definition) -> bool {
        definition.is_subcircuit()
            && split_assignments(&definition.statements[0].text).0.len() > 1
            && self.polarity(definition).is_none()
    }

    /// The subcircuits that are more than a transistor's wrapper.
    pub(super) fn cells(&self) -> impl Iterator<Item = &Definition> {
        self.definitions.iter().filter(|definition| self.is_cell(definition))
    }

    pub(super) fn cell<'a>(&'a self, name: &'a str) -> Option<&'a Definition> {
        self.named(name).find(|definition| self.is_cell(definition))
    }

    /// The names of the library's cells, in lower case.
    pub fn cell_names(&self) -> BTreeSet<String> {
        self.cells().map(|definition| definition.name.clone()).collect()
    }

    /// `device` as a plain transistor, if it is in a wrapper that allows that.
    pub(crate) fn simplified(&self, device: Device, scale: f64) -> Device {
        let wrapper =
            self.named(&device.model).find(|definition| definition.is_subcircuit()).filter(|_| device.wrapped);
        let Some(wrapper) = wrapper else { return device };
        let mut known = self.simplified.lock().unwrap_or_else(PoisonError::into_inner);
        let place = known.entry(format!("{device:?} {scale}"));
        place.or_insert_with(|| super::wrapper::unwrapped(wrapper, &device, scale).unwrap_or(device.clone())).clone()
    }

    /// The polarity of a MOS card, or of a four-pin subcircuit around one transistor.
    fn polarity(&self, definition: &Definition) -> Option<Polarity> {
        let of_card = |card: &Statement| match (card.word(0).as_str(), card.word(2).as_str()) {
            (".model", "nmos") => Some(Polarity::N),
            (".model", "pmos") => Some(Polarity::P),
            _ => None,
        };
        if !definition.is_subcircuit() {
            return of_card(&definition.statements[0]);
        }
        if split_assignments(&definition.statements[0].text).0.len() != 6 {
            return None;
        }
        let mut transistors = definition.statements.iter().filter(|line| line.text.starts_with(['m', 'M']));
        let model = transistors.next().filter(|_| transistors.next().is_none())?.word(5);
        let outer = self.named(&model).map(|card| &card.statements[0]);
        let cards = definition.statements.iter().chain(outer);
        cards.filter(|card| without_bin(&card.word(1)) == model).find_map(of_card)
    }

    fn transistor_names(&self, polarity: Option<Polarity>) -> BTreeSet<&str> {
        let fits = |found: Polarity| polarity.is_none_or(|wanted| wanted == found);
        let fitting = self.definitions.iter().filter(|definition| self.polarity(definition).is_some_and(fits));
        fitting.map(|definition| definition.name.as_str()).collect()
    }

    /// A device of the model or wrapper `name`, with no geometry yet.
    pub(crate) fn device(&self, name: &str) -> Result<Device, InputError> {
        let found = self.named(name).find_map(|definition| Some((definition, self.polarity(definition)?)));
        let (definition, polarity) = found.ok_or_else(|| {
            InputError::new(
                format!("the model files have no transistor model `{name}`"),
                suggest(name, self.transistor_names(None)),
            )
        })?;
        Ok(Device {
            model: definition.name.clone(),
            wrapped: definition.is_subcircuit(),
            polarity,
            parameters: Vec::new(),
            family: definition.name.clone(),
            card: None,
        })
    }

    /// The model for the built-in cells: `name`, or the only one of its polarity.
    pub(crate) fn choose(&self, polarity: Polarity, name: Option<&str>) -> Result<Device, InputError> {
        let key = if polarity == Polarity::N { "nmos" } else { "pmos" };
        let names = Vec::from_iter(self.transistor_names(Some(polarity)));
        let device = match (name, names.as_slice()) {
            (Some(name), _) | (None, &[name]) => self.device(name)?,
            (None, []) => {
                let error = InputError::new(
                    format!("the model files hold no {key} model"),
                    format!("technology.models must give a `.model NAME {key} ...` card"),
                );
                return Err(self.files.iter().fold(error, |error, file| error.in_file(&file.path)));
            }
            (None, _) => {
                let hint = format!("choose one with technology.{key}; {}", suggest("", names.iter().copied()));
                return Err(InputError::new(format!("the model files hold {} {key} models", names.len()), hint));
            }
        };
        if device.polarity != polarity {
            return Err(InputError::new(format!("`{}` is not of type {key}", device.model), suggest("", names)));
        }
        Ok(device)
    }

    /// The card of a diode model.
    pub(super) fn diode_card<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.named(name)
            .map(|definition| &definition.statements[0])
            .find(|card| card.word(2) == "d")
            .map(|card| card.text.as_str())
    }

    /// The deck lines that define `diodes`.
    pub(crate) fn diode_cards(&self, diodes: &[Diode]) -> String {
        let names: BTreeSet<&str> = diodes.iter().map(|diode| diode.model.as_str()).collect();
        names.into_iter().filter_map(|name| self.diode_card(name)).flat_map(|card| [card, "\n"]).collect()
    }

    /// The deck lines that define `devices`.
    pub(crate) fn cards(&self, devices: &[Device]) -> String {
        let mut wanted: BTreeSet<String> = devices.iter().map(|device| device.model.clone()).collect();
        let mut pending = Vec::from_iter(wanted.iter().cloned());
        while let Some(name) = pending.pop() {
            let elements = self
                .named(&name)
                .flat_map(|definition| &definition.statements)
                .filter(|line| !line.text.starts_with('.'));
            for word in elements.flat_map(|line| line.text.split_whitespace()) {
                if self.named(word).next().is_some() && wanted.insert(word.to_lowercase()) {
                    pending.push(word.to_lowercase());
                }
            }
        }
        let used = self.definitions.iter().filter(|definition| wanted.contains(&definition.name));
        let statements = self.parameters.iter().chain(used.flat_map(|definition| &definition.statements));
        let shared = statements.map(|statement| statement.text.split_whitespace().collect::<Vec<_>>().join(" ") + "\n");
        let private: BTreeSet<&str> = devices.iter().filter_map(|device| device.card.as_deref()).collect();
        shared.chain(private.into_iter().map(str::to_owned)).collect()
    }
}

/// `nch.12` is a bin of `nch`.
pub(crate) fn without_bin(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((base, bin)) if bin.bytes().all(|byte| byte.is_ascii_digit()) => base,
        _ => name,
    }
}

fn scale_option(text: &str) -> Option<f64> {
    let spaced = text.to_lowercase().replace('=', " ");
    let value = spaced.split_whitespace().skip_while(|word| *word != "scale").nth(1)?;
    spice_number(value).map(|(number, _)| number)
}
