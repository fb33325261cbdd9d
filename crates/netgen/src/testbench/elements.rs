//! What in a deck can vary.

use super::Testbench;
use super::hierarchy::Place;
use super::syntax::Fields;
use super::values::Reading;
use crate::{InputError, Polarity};

/// Code models that run a program, or load one.
const PROGRAM_MODELS: [&str; 2] = ["d_process", "d_cosim"];

/// A `.param`, or a parameter of a subcircuit instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// In lower case, after its instance's path: `x1.gain`.
    pub name: String,
    /// Whether the deck's own file gives it at the top level.
    pub is_own: bool,
    pub(super) instance: usize,
    pub(super) place: Place,
}

impl Parameter {
    pub(super) fn local_name<'a>(&'a self, testbench: &Testbench) -> &'a str {
        &self.name[testbench.instances[self.instance].path.len()..]
    }
}

/// A resistor or capacitor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Passive {
    /// In lower case, after its instance's path: `x1.r2`.
    pub name: String,
    pub(super) place: Place,
}

/// A MOS transistor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transistor {
    /// In lower case, after its instance's path. One that is alone in a PDK's wrapper has the wrapper's name.
    pub name: String,
    /// Its type.
    pub polarity: Polarity,
    pub(super) place: Place,
    pub(super) model: String,
    /// The line before any hole was made in it.
    pub(super) drawn: String,
    /// The fractions by which its length and its width may stray.
    pub(super) reach: [f64; 2],
}

impl Testbench {
    pub(super) fn list_elements(&mut self) -> Result<(), InputError> {
        let (mut passives, mut transistors) = (Vec::new(), Vec::new());
        for place in self.places() {
            let line = self.line(place);
            let name = || format!("{}{}", self.instances[place.instance].path, line.keyword);
            match line.keyword.chars().next() {
                Some('r' | 'c') => passives.push(Passive { name: name(), place }),
                Some('m') => transistors.extend(self.transistor(place, name())),
                Some('.')
                    if !self.allow_shell
                        && line.keyword.starts_with(".mod")
                        && PROGRAM_MODELS.contains(&line.word(2).as_str()) =>
                {
                    let message = format!("a `{}` model runs a program", line.word(2));
                    return Err(self.error(line, message, super::commands::ALLOW_HINT));
                }
                _ => {}
            }
        }
        let mut parameters = Vec::new();
        for (instance, own) in self.instances.iter().enumerate() {
            let deck = self.files.iter().position(|file| file.path == self.path);
            let mut sorted: Vec<(&String, &Place)> = own.parameters.iter().collect();
            sorted.sort_by_key(|(name, place)| (place.instance, place.line, *name));
            parameters.extend(sorted.into_iter().map(|(name, &place)| Parameter {
                name: format!("{}{name}", own.path),
                is_own: instance == 0 && Some(self.line(place).file) == deck,
                instance,
                place,
            }));
        }
        (self.parameters, self.passives, self.transistors) = (parameters, passives, transistors);
        Ok(())
    }

    /// Nothing if its model is unknown, which ngspice reports.
    fn transistor(&self, place: Place, name: String) -> Option<Transistor> {
        let line = self.line(place);
        let words = Fields::of(&line.text).words;
        let (model, polarity) = words.iter().skip(4).rev().find_map(|span| {
            let model = line.text[span.clone()].to_lowercase();
            let polarity = self.line(*self.bins(place.instance, &model).first()?).transistor_card()?.polarity;
            Some((model, polarity))
        })?;
        let instance = &self.instances[place.instance];
        let is_device = |keyword: &str| keyword.starts_with(['m', 'x']);
        let is_wrapped =
            place.instance > 0 && instance.lines.iter().filter(|line| is_device(&line.keyword)).count() == 1;
        let name = if is_wrapped { instance.path.trim_end_matches('.').to_owned() } else { name };
        Some(Transistor { name, polarity, place, model, drawn: line.text.clone(), reach: [0.0; 2] })
    }

    /// The names of devices that Verilog-A models describe. Nothing here tells which are transistors.
    pub fn compiled_devices(&self) -> Vec<String> {
        let compiled = self.places().filter(|&place| self.line(place).keyword.starts_with('n'));
        compiled.map(|place| format!("{}{}", self.instances[place.instance].path, self.line(place).keyword)).collect()
    }

    /// The value that the deck gives a parameter, if it can be worked out.
    pub fn nominal(&self, parameter: usize) -> Option<f64> {
        let parameter = &self.parameters[parameter];
        self.evaluate(parameter.instance, parameter.local_name(self), Reading::Nominal)
    }

    pub(super) fn drawn(&self, transistor: &Transistor, name: &str, reading: Reading) -> Option<f64> {
        self.evaluate(transistor.place.instance, &transistor.drawn[Fields::of(&transistor.drawn).value(name)?], reading)
    }

    /// A transistor's length and width, in metres.
    pub fn size(&self, transistor: usize) -> Result<[f64; 2], InputError> {
        let (transistor, scale) = (&self.transistors[transistor], self.scale());
        let metres = |name: &str| {
            let value = self.drawn(transistor, name, Reading::Nominal).filter(|value| *value > 0.0);
            value.map(|value| value * scale).ok_or_else(|| self.unknown(transistor, &format!("`{name}`")))
        };
        Ok([metres("l")?, metres("w")?])
    }

    /// How many copies of a transistor the `m` of its line, and of the instances around it, put in parallel.
    pub fn copies(&self, transistor: usize) -> Result<f64, InputError> {
        let transistor = &self.transistors[transistor];
        // A subcircuit that has a parameter `m` applies it itself.
        let outer = self.outward(transistor.place.instance).map(|instance| &self.instances[instance]);
        let calls =
            outer.filter(|instance| !instance.parameters.contains_key("m")).filter_map(|instance| instance.call);
        let given = calls.chain([transistor.place]).filter_map(|place| Some((place, self.assigned(place, "m")?)));
        let factors = given.map(|(place, text)| self.evaluate(place.instance, text, Reading::Nominal));
        factors.product::<Option<f64>>().filter(|copies| *copies > 0.0).ok_or_else(|| self.unknown(transistor, "`m`"))
    }

    /// The magnitude of the threshold voltage on a transistor's card.
    pub fn threshold(&self, index: usize) -> Result<f64, InputError> {
        let transistor = &self.transistors[index];
        let mut bins = self.bins(transistor.place.instance, &transistor.model);
        if bins.len() > 1 {
            let [length, width] = self.size(index)?;
            bins.retain(|&bin| self.touches(bin, [length; 2], [width; 2]));
        }
        // Of bins that share an edge, ngspice takes the last.
        let value = bins.last().and_then(|&bin| {
            self.evaluate(bin.instance, self.line(bin).transistor_card()?.threshold.as_ref()?, Reading::Nominal)
        });
        value.map(f64::abs).filter(|volts| *volts > 0.0).ok_or_else(|| {
            let message = format!("the card of `{}` gives no threshold to take a percentage of", transistor.name);
            self.error(self.line(transistor.place), message, "give the spread in volts")
        })
    }

    fn unknown(&self, transistor: &Transistor, what: &str) -> InputError {
        let message = format!("cannot work out {what} of transistor `{}`", transistor.name);
        self.error(
            self.line(transistor.place),
            message,
            "give it on the line, as a number or an expression of parameters",
        )
    }
}
