//! What varies from die to die, as an experiment states it.

use serde::Serialize;
use tailspice_netgen::{Device, InputError, Network, Polarity, Technology};

/// Without truncation, a sum of sources is followed to this many of its standard deviations.
const FURTHEST: f64 = 6.5;

/// Something that manufacture does not hold exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quantity {
    /// The magnitude of a transistor's threshold, so a positive draw slows N and P alike.
    Threshold,
    /// A transistor's drawn length.
    Length,
    /// A transistor's drawn width.
    Width,
    /// A wire's width, at a fixed pitch.
    WireWidth,
    /// A wire's thickness.
    WireThickness,
    /// The gap between wires, beyond what their width does to it.
    WireSpacing,
    /// The dielectric under a wire.
    WireHeight,
}

impl Quantity {
    /// Its key in an experiment.
    pub fn name(self) -> &'static str {
        match self {
            Self::Threshold => "vth",
            Self::Length => "length",
            Self::Width => "width",
            Self::WireWidth => "wire_width",
            Self::WireThickness => "wire_thickness",
            Self::WireSpacing => "wire_spacing",
            Self::WireHeight => "wire_height",
        }
    }

    /// Whether it belongs to wires, and not to transistors.
    pub(crate) fn is_of_wires(self) -> bool {
        !matches!(self, Self::Threshold | Self::Length | Self::Width)
    }
}

/// How much of the circuit shares one draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    /// All of it.
    Die,
    /// One square of the grid.
    Region,
    /// One cell instance.
    Gate,
    /// One transistor.
    Device,
    /// One net's wire.
    Net,
}

/// One standard deviation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Spread {
    /// In volts or metres.
    Absolute(f64),
    /// A fraction of the nominal value.
    Relative(f64),
    /// Pelgrom's coefficient for one transistor, in volt metres: divide by the root of its gate area.
    Pelgrom(f64),
}

impl Spread {
    /// In volts or metres, for a transistor with this `nominal` value and this gate `area` in square metres.
    pub fn sigma(self, nominal: f64, area: f64) -> f64 {
        match self {
            Self::Absolute(sigma) => sigma,
            Self::Relative(fraction) => fraction * nominal.abs(),
            Self::Pelgrom(coefficient) => coefficient / area.sqrt(),
        }
    }
}

/// One quantity at one scope. Sources are independent, and add up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Source {
    /// What varies.
    pub quantity: Quantity,
    /// The transistors that it moves; both kinds by one draw if none.
    pub polarity: Option<Polarity>,
    /// What shares a draw.
    pub scope: Scope,
    /// How much.
    pub spread: Spread,
}

impl Source {
    /// Its key in an experiment, such as `vth_n`.
    pub fn name(&self) -> String {
        let suffix = self.polarity.map_or("", |polarity| if polarity == Polarity::N { "_n" } else { "_p" });
        format!("{}{suffix}", self.quantity.name())
    }

    /// What one standard deviation does to a transistor of `device`, whose nominal threshold is given.
    pub(crate) fn sigma_on(&self, device: &Device, threshold: f64, technology: &Technology) -> f64 {
        let (length, width) = device.dimensions(technology).unwrap_or_default();
        let nominal = match self.quantity {
            _ if self.polarity.is_some_and(|polarity| polarity != device.polarity) => return 0.0,
            Quantity::Threshold => threshold,
            Quantity::Length => length,
            Quantity::Width => width,
            _ => return 0.0,
        };
        self.spread.sigma(nominal, length * width * device.copies())
    }
}

/// How alike two squares of the grid are, by the distance `d` of their centres in squares.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Correlation {
    /// That of neighbours, over `d`.
    Inverse(f64),
    /// exp(-d / this).
    Exponential(f64),
}

/// All that varies in transistors and wires.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Variation {
    /// In a fixed order, whatever that of the experiment's keys.
    pub sources: Vec<Source>,
    /// Every draw lies within this many standard deviations.
    pub truncate: Option<f64>,
    /// The squares along each side of the die.
    pub grid: usize,
    /// Between the squares.
    pub correlation: Correlation,
}

impl Default for Variation {
    fn default() -> Self {
        Self { sources: Vec::new(), truncate: None, grid: 2, correlation: Correlation::Inverse(0.5) }
    }
}

impl Variation {
    /// How many standard deviations the box of the search and the corners reaches.
    pub fn edge(&self) -> f64 {
        self.truncate.unwrap_or(3.0)
    }

    /// The furthest that `quantity` can get from nominal, given each source's `sigma`.
    pub(crate) fn reach(&self, quantity: Quantity, sigma: impl Fn(&Source) -> f64) -> f64 {
        let sigmas = || self.sources.iter().filter(|source| source.quantity == quantity).map(&sigma);
        let corner = self.edge() * sigmas().sum::<f64>();
        if self.truncate.is_some() { corner } else { corner.max(FURTHEST * sigmas().fold(0.0, f64::hypot)) }
    }

    /// Checks that every die of `network` can be made.
    pub fn check(&self, network: &Network, technology: &Technology) -> Result<(), InputError> {
        let vanishes = |what: &str| {
            let hint = "lower its spread, or `truncate`; each spread is one standard deviation, and they add up";
            Err(InputError::new(format!("this lets {what} shrink to nothing"), hint))
        };
        for device in
            network.devices.iter().filter(|_| self.sources.iter().any(|source| !source.quantity.is_of_wires()))
        {
            let Some((length, width)) = device.dimensions(technology).filter(|_| !device.wrapped) else {
                let message =
                    format!("`{}` cannot vary: it is more than one transistor with a stated size", device.model);
                return Err(InputError::new(message, "use the process's plain or typical-corner model files"));
            };
            for (quantity, size) in [(Quantity::Length, length), (Quantity::Width, width)] {
                if self.reach(quantity, |source| source.sigma_on(device, 0.0, technology)) >= size {
                    return vanishes(&format!("the {} of a `{}` transistor", quantity.name(), device.model));
                }
            }
        }
        let [width, thickness, spacing, height] =
            [Quantity::WireWidth, Quantity::WireThickness, Quantity::WireSpacing, Quantity::WireHeight]
                .map(|quantity| self.reach(quantity, |source| source.spread.sigma(1.0, 1.0)));
        if (width + spacing).max(thickness).max(height) >= 1.0 {
            vanishes("a wire, or the gap beside it,")
        } else {
            Ok(())
        }
    }
}
