//! One manufactured copy of a network.

use crate::technology::tidy;
use crate::{Device, Network, Polarity, Technology, spice_number};

/// How far one transistor is from its drawing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Deviation {
    /// Volts added to the magnitude of its threshold.
    pub threshold: f32,
    /// Metres added to its length.
    pub length: f32,
    /// Metres added to its width. Its junctions stay as drawn.
    pub width: f32,
}

/// How one copy of a network differs from it. An empty list leaves those elements as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Die {
    /// For each transistor.
    pub transistors: Vec<Deviation>,
    /// A factor on each resistance.
    pub resistors: Vec<f32>,
    /// A factor on each capacitance.
    pub capacitors: Vec<f32>,
}

impl Device {
    /// Its drawn length and width in metres, if it states them.
    pub fn dimensions(&self, technology: &Technology) -> Option<(f64, f64)> {
        Some((self.size("l")? * technology.scale, self.size("w")? * technology.scale))
    }

    /// How many of it are in parallel.
    pub fn copies(&self) -> f64 {
        self.size("m").unwrap_or(1.0)
    }

    /// It with each bin of its model that its size may fall in, as a model of its own that takes any size.
    /// A model without bins gives only the device itself.
    pub fn in_each_bin(&self, technology: &Technology) -> Vec<Self> {
        /// ngspice takes a size this near a bin's edge to be on it.
        const EDGE: f64 = 2e-9;
        let (length, width) = self.dimensions(technology).unwrap_or_default();
        let (cards, prefix) = (technology.models.cards(std::slice::from_ref(self)), format!(".model {}.", self.model));
        let pinned = |card: &str| {
            let (bin, body) = card.strip_prefix(&prefix)?.split_once(' ')?;
            let words: Vec<&str> = body.split([' ', '=', '(', ')']).filter(|word| !word.is_empty()).collect();
            let limit = |name: &str| spice_number(words.windows(2).find(|two| two[0] == name)?[1]).map(|read| read.0);
            let touches = |size: f64, least: &str, most: &str| {
                limit(least).is_none_or(|least| size > least - EDGE)
                    && limit(most).is_none_or(|most| size < most + EDGE)
            };
            let widths = [width, width / self.size("nf").unwrap_or(1.0)];
            (touches(length, "lmin", "lmax") && widths.iter().any(|&width| touches(width, "wmin", "wmax"))).then(|| {
                let model = format!("{}_bin{bin}", self.model);
                Self { card: Some(format!(".model {model} {body}\n").into()), model, ..self.clone() }
            })
        };
        let bins: Vec<Self> = cards.to_lowercase().lines().filter_map(pinned).collect();
        if bins.is_empty() { vec![self.clone()] } else { bins }
    }

    /// The device as it was made. It must not be wrapped, and a binned one must come from [`Self::in_each_bin`].
    #[must_use]
    pub fn deviated(&self, deviation: Deviation, technology: &Technology) -> Self {
        // A P transistor's threshold is negative.
        let sign = if self.polarity == Polarity::N { 1.0 } else { -1.0 };
        let changes = [
            ("l", f64::from(deviation.length) / technology.scale),
            ("w", f64::from(deviation.width) / technology.scale),
            ("delvto", sign * f64::from(deviation.threshold)),
        ];
        let mut device = self.clone();
        for (name, change) in changes.into_iter().filter(|(_, change)| *change != 0.0) {
            match device.parameters.iter_mut().find(|(known, _)| known == name) {
                Some((_, value)) => *value = tidy(*value + change),
                None => device.parameters.push((name.to_owned(), tidy(change))),
            }
        }
        device
    }
}

impl Network {
    /// This network as `die` has it. `devices` stand for its own, each held in its nominal bin.
    #[must_use]
    pub fn on_die(&self, die: &Die, devices: &[Device], technology: &Technology) -> Self {
        let mut network = self.clone();
        for (transistor, &deviation) in network.transistors.iter_mut().zip(&die.transistors) {
            network.devices.push(devices[transistor.device as usize].deviated(deviation, technology));
            transistor.device = (network.devices.len() - 1 - self.devices.len()) as u32;
        }
        if !die.transistors.is_empty() {
            network.devices.drain(..self.devices.len());
        }
        for (resistor, &factor) in network.resistors.iter_mut().zip(&die.resistors) {
            resistor.ohms *= f64::from(factor);
        }
        for (capacitor, &factor) in network.capacitors.iter_mut().zip(&die.capacitors) {
            capacitor.farads *= f64::from(factor);
        }
        network
    }
}
