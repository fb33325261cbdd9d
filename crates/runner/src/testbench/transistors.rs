//! `[variation]` on a deck's transistors.

use tailspice_netgen::testbench::{Size, Transistor};
use tailspice_netgen::{InputError, excerpt, suggest};

use super::Varying;
use super::law::{Action, Law, Shape};
use super::varying::matching;
use crate::variation::{Quantity, Scope, Source, Spread, Variation};

/// A gate longer or wider than this, in metres, was most likely drawn in micrometres.
const IMPLAUSIBLE_SIZE: f64 = 0.05;
/// No draw goes further than this.
const FARTHEST_SIGMAS: f64 = 10.0;

impl Varying {
    /// Varies the transistors whose names, or whose subcircuits' names, fit one of `patterns`; all if there are none.
    pub fn vary_transistors(&mut self, variation: &Variation, patterns: &[String]) -> Result<(), InputError> {
        let all = self.drawn.transistors().to_vec();
        let names = || all.iter().map(|transistor| transistor.name.as_str());
        let mut is_chosen = vec![patterns.is_empty(); all.len()];
        for pattern in patterns {
            let found = [matching(pattern, names()), matching(&format!("{pattern}.*"), names())].concat();
            if found.is_empty() {
                return Err(InputError::new(
                    format!("no transistor matches `{}`", excerpt(pattern)),
                    suggest(pattern, names()),
                ));
            }
            found.into_iter().for_each(|place| is_chosen[place] = true);
        }
        let chosen = || all.iter().enumerate().filter(|(place, _)| is_chosen[*place]);
        let moves = |source: &Source, transistor: &Transistor| {
            source.polarity.is_none_or(|polarity| polarity == transistor.polarity)
        };
        if let Some(source) =
            variation.sources.iter().find(|source| !chosen().any(|(_, transistor)| moves(source, transistor)))
        {
            let message = format!("the deck has no MOS transistor for `{}` to vary", source.name());
            return Err(InputError::new(message, "remove it; other devices vary through [[variation.param]]"));
        }
        if let Some(device) = self.drawn.compiled_devices().first() {
            self.warnings.push(format!("[variation] does not reach Verilog-A devices, such as `{device}`"));
        }
        for (place, transistor) in chosen() {
            for quantity in [Quantity::Length, Quantity::Width, Quantity::Threshold] {
                let sources = variation
                    .sources
                    .iter()
                    .enumerate()
                    .filter(|(_, source)| source.quantity == quantity && moves(source, transistor));
                let mut terms = Vec::new();
                for (number, source) in sources {
                    let name = coordinate_name(source, &variation.sources[..number], &transistor.name);
                    terms.push((self.coordinate(name, variation.truncate), self.weight(source, place)?));
                }
                if !terms.is_empty() {
                    self.open(place, quantity, terms);
                }
            }
        }
        Ok(())
    }

    /// One standard deviation: in volts for a threshold, and as a fraction for a size.
    fn weight(&self, source: &Source, transistor: usize) -> Result<f64, InputError> {
        let size = || {
            let size = self.drawn.size(transistor)?;
            if size[0] > IMPLAUSIBLE_SIZE {
                let message =
                    format!("transistor `{}` is {} m long", self.drawn.transistors()[transistor].name, size[0]);
                return Err(InputError::new(
                    message,
                    "if its sizes are in micrometres, the deck needs .option scale=1e-6",
                ));
            }
            Ok(size)
        };
        match (source.quantity, source.spread) {
            (Quantity::Threshold, Spread::Absolute(volts)) => Ok(volts),
            (Quantity::Threshold, Spread::Relative(fraction)) => Ok(fraction * self.drawn.threshold(transistor)?),
            (Quantity::Threshold, spread) => {
                Ok(spread.sigma(0.0, size()?.iter().product::<f64>() * self.drawn.copies(transistor)?))
            }
            (quantity, spread) => {
                let [length, width] = size()?;
                let nominal = if quantity == Quantity::Length { length } else { width };
                Ok(spread.sigma(nominal, length * width) / nominal)
            }
        }
    }

    fn open(&mut self, transistor: usize, quantity: Quantity, terms: Vec<(usize, f64)>) {
        let reach = FARTHEST_SIGMAS * terms.iter().map(|(_, weight)| weight * weight).sum::<f64>().sqrt();
        let ((hole, scale), action) = match quantity {
            Quantity::Length => {
                ((self.opened.scale_size(transistor, Size::Length, reach), 1.0), Action::PositiveFactor)
            }
            Quantity::Width => ((self.opened.scale_size(transistor, Size::Width, reach), 1.0), Action::PositiveFactor),
            _ => (self.opened.shift_threshold(transistor), Action::Shift),
        };
        let name = format!("the {} of {}", quantity.name(), self.drawn.transistors()[transistor].name);
        self.fill(hole, Law { name, terms, shape: Shape::Normal, scale, action });
    }
}

/// Transistors whose draws have one name share that draw.
fn coordinate_name(source: &Source, earlier: &[Source], transistor: &str) -> String {
    let twins = earlier.iter().filter(|other| other.name() == source.name() && other.scope == source.scope).count();
    let key = if twins > 0 { format!("{}{}", source.name(), twins + 1) } else { source.name() };
    match source.scope {
        Scope::Device => format!("{transistor}.{key}"),
        // A transistor of the top level is a cell by itself.
        Scope::Gate => format!("{}.{key}.gate", transistor.rsplit_once('.').map_or(transistor, |(cell, _)| cell)),
        _ => format!("{key}.die"),
    }
}
