//! The process that a circuit is built in.

use crate::cell::Schematic;
use crate::{Device, InputError, Models, Polarity, TextFile};

/// The dimensions of the built-in cells and their wires, in metres and farads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sizes {
    /// The width of the smallest NMOS transistor.
    pub width: f64,
    /// The drawn length of every transistor.
    pub length: f64,
    /// How far a drain or source reaches from the gate.
    pub diffusion: f64,
    /// The capacitance of any net, and as much again for each pin that it feeds.
    pub wire: f64,
}

/// Models, supply, temperature and cell sizes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Technology {
    /// The transistor models.
    pub models: Models,
    /// The model of the built-in cells' NMOS transistors, if there is a choice.
    pub nmos: Option<String>,
    /// The same for their PMOS transistors.
    pub pmos: Option<String>,
    /// Metres for each unit of a transistor's `w` and `l`.
    pub scale: f64,
    /// The supply, in volts.
    pub vdd: f64,
    /// In degrees Celsius.
    pub temperature: f64,
    /// The dimensions of the built-in cells.
    pub sizes: Sizes,
    /// Names of a library's supply pins, beyond the usual ones.
    pub supply_pins: Vec<String>,
    /// The same for its ground pins.
    pub ground_pins: Vec<String>,
    /// The library's smallest inverter.
    pub(crate) inverter: Option<Schematic>,
}

const PRESETS: [(&str, &str, f64, Sizes); 2] = [
    (
        "45nm",
        include_str!("../../../spice-models/45nm.spice"),
        1.0,
        Sizes { width: 90e-9, length: 45e-9, diffusion: 100e-9, wire: 0.1e-15 },
    ),
    (
        "90nm",
        include_str!("../../../spice-models/90nm.spice"),
        1.2,
        Sizes { width: 180e-9, length: 90e-9, diffusion: 200e-9, wire: 0.2e-15 },
    ),
];

impl Technology {
    /// A shipped technology: `45nm` or `90nm`.
    pub fn preset(name: &str) -> Result<Self, InputError> {
        let found = PRESETS.iter().find(|preset| preset.0.eq_ignore_ascii_case(&name.replace(' ', "")));
        let &(name, card, vdd, sizes) = found.ok_or_else(|| {
            InputError::new(
                format!("unknown preset `{name}`"),
                "the presets are 45nm and 90nm; give your own card with technology.models",
            )
        })?;
        let models = Models::parse(&TextFile::new(format!("preset {name}"), card))?;
        Ok(Self {
            models,
            nmos: None,
            pmos: None,
            scale: 1.0,
            vdd,
            temperature: 27.0,
            sizes,
            supply_pins: Vec::new(),
            ground_pins: Vec::new(),
            inverter: None,
        })
    }

    /// The deck lines that set the temperature and scale and define `devices`.
    pub fn preamble(&self, devices: &[Device]) -> String {
        format!(".option noinit scale={:e}\n.temp {}\n{}", self.scale, self.temperature, self.models.cards(devices))
    }

    /// Checks the model that is named for `key`, which is `nmos` or `pmos`.
    pub fn check_model(&self, key: &str) -> Result<(), InputError> {
        self.transistor(if key == "nmos" { Polarity::N } else { Polarity::P }, 1).map(drop)
    }

    /// A built-in transistor, `size` times as wide as the smallest.
    pub(crate) fn transistor(&self, polarity: Polarity, size: usize) -> Result<Device, InputError> {
        let name = if polarity == Polarity::N { &self.nmos } else { &self.pmos };
        let of_library = self.inverter_device(polarity).map(|device| &device.family);
        let device = self.models.choose(polarity, name.as_ref().or(of_library).map(String::as_str))?;
        let [width, length, diffusion] =
            [self.sizes.width * size as f64, self.sizes.length, self.sizes.diffusion].map(|metres| metres / self.scale);
        let (area, edge) = (width * diffusion, 2.0 * (width + diffusion));
        let geometry = [("w", width), ("l", length), ("ad", area), ("as", area), ("pd", edge), ("ps", edge)];
        self.sized(device, geometry.map(|(name, value)| (name.to_owned(), tidy(value))).into())
    }

    /// `device` with these instance parameters.
    pub(crate) fn sized(&self, mut device: Device, mut parameters: Vec<(String, f64)>) -> Result<Device, InputError> {
        parameters.retain(|(name, _)| device.wrapped || name != "mult");
        device.parameters = parameters;
        if let Some(length) =
            device.size("l").map(|length| length * self.scale).filter(|length| !(1e-9..1e-3).contains(length))
        {
            let hint = "technology.scale is the metres for each unit of a size: 1e-6 for sky130, and 1 where sizes are written as 0.05u";
            return Err(InputError::new(format!("a transistor would be {length:e} m long"), hint));
        }
        Ok(self.models.simplified(device, self.scale))
    }

    fn inverter_device(&self, polarity: Polarity) -> Option<&Device> {
        self.inverter.as_ref()?.devices.iter().find(|device| device.polarity == polarity)
    }

    /// Takes the input drivers, and the models and sizes of the built-in cells, from the smallest
    /// inverter among the cells in [`Technology::models`]. The scale and pin names must be set by then.
    pub fn follow_library(&mut self) {
        self.inverter = self.library_inverter();
        if let Some((width, length)) =
            self.inverter_device(Polarity::N).and_then(|device| device.size("w").zip(device.size("l")))
        {
            (self.sizes.width, self.sizes.length) = (tidy(width * self.scale), tidy(length * self.scale));
            self.sizes.diffusion = 2.0 * self.sizes.length;
        }
    }
}

/// Rounds away the noise of arithmetic, which can put a size just outside its model's bin.
pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.9e}").parse().unwrap_or(value)
}
