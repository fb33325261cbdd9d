//! Quantities as an experiment writes them: `20ps`, `6 mA`, `5%`, `8h`.

use tailspice_netgen::{InputError, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Second,
    Volt,
    Ampere,
    Watt,
    Farad,
    Metre,
    Hertz,
    Ohm,
    Henry,
    Joule,
    Decibel,
    Degree,
    Celsius,
    Fraction,
    Number,
    /// Seconds on the clock, where `m` is minutes.
    Duration,
}

const PREFIXES: [(&str, i32); 13] = [
    ("", 0),
    ("a", -18),
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("m", -3),
    ("k", 3),
    ("meg", 6),
    ("g", 9),
    ("t", 12),
];

impl Unit {
    /// Those that a deck's results and parameters may have.
    pub(crate) const PHYSICAL: [Self; 12] = [
        Self::Hertz,
        Self::Ohm,
        Self::Decibel,
        Self::Degree,
        Self::Second,
        Self::Volt,
        Self::Ampere,
        Self::Watt,
        Self::Farad,
        Self::Henry,
        Self::Joule,
        Self::Metre,
    ];

    /// The unit whose symbol ends `text`. A lone `m`, `f` or `a` is a prefix, as in SPICE.
    pub(crate) fn written_in(text: &str) -> Option<Self> {
        let is_number = Self::Number.parse(text).is_ok() && !text.trim_end().ends_with('A');
        let lower = text.trim().to_lowercase();
        Self::PHYSICAL.into_iter().find(|unit| !is_number && lower.ends_with(&unit.symbol().to_lowercase()))
    }

    /// Its symbol, what it measures, and an example.
    fn facts(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Second => ("s", "a time", "\"20ps\""),
            Self::Volt => ("V", "a voltage", "\"0.9V\""),
            Self::Ampere => ("A", "a current", "\"6mA\""),
            Self::Watt => ("W", "a power", "\"150uW\""),
            Self::Farad => ("F", "a capacitance", "\"1fF\""),
            Self::Metre => ("m", "a length", "\"45nm\""),
            Self::Hertz => ("Hz", "a frequency", "\"1.2GHz\""),
            Self::Ohm => ("Ohm", "a resistance", "\"10kOhm\""),
            Self::Henry => ("H", "an inductance", "\"2nH\""),
            Self::Joule => ("J", "an energy", "\"5fJ\""),
            Self::Decibel => ("dB", "a level in decibels", "\"40dB\""),
            Self::Degree => ("deg", "an angle", "\"60deg\""),
            Self::Celsius => ("C", "a temperature in Celsius", "27"),
            Self::Fraction => ("", "a fraction", "0.05 or \"5%\""),
            Self::Number => ("", "a number", "1e-6"),
            Self::Duration => ("s", "a duration", "\"90s\", \"10min\" or \"8h\""),
        }
    }

    pub(crate) fn symbol(self) -> &'static str {
        self.facts().0
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().1
    }

    pub(crate) fn hint(self) -> String {
        let bare =
            if self.symbol().is_empty() { String::new() } else { format!("; a bare number is in {}", self.symbol()) };
        format!("write {} such as {}{bare}", self.name(), self.facts().2)
    }

    pub(crate) fn parse(self, text: &str) -> Result<f64, InputError> {
        let wrong = || InputError::new(format!("`{}` is not {}", excerpt(text), self.name()), self.hint());
        let text = text.trim();
        let mut splits = (1..=text.len().min(40)).rev().filter_map(|length| text.split_at_checked(length));
        let (number, suffix) =
            splits.find(|(number, _)| number.parse::<f64>().is_ok_and(f64::is_finite)).ok_or_else(wrong)?;
        let (suffix, lower) = (suffix.trim(), suffix.trim().to_lowercase());
        let (factor, power) = match (self, lower.as_str()) {
            (_, "") | (Self::Celsius, "c" | "\u{b0}c" | "degc") | (Self::Duration, "s" | "sec") => (1.0, 0),
            (Self::Fraction, "%") => (1.0, -2),
            (Self::Fraction, "ppm") => (1.0, -6),
            (Self::Duration, "ms") => (1.0, -3),
            (Self::Duration, "m" | "min") => (60.0, 0),
            (Self::Duration, "h" | "hr") => (3600.0, 0),
            (Self::Duration, "d") => (86_400.0, 0),
            (Self::Fraction | Self::Celsius | Self::Duration, _) => return Err(wrong()),
            // In SPICE `1f` is a femtofarad, and nobody means a whole farad.
            (Self::Farad, "f") => (1.0, -15),
            (Self::Hertz, "mhz") | (Self::Ohm, "mohm") if suffix.starts_with('M') => (1.0, 6),
            _ if suffix.starts_with('M') && !lower.starts_with("meg") => {
                return Err(InputError::new(
                    format!("the M of `{}` could be milli or mega", excerpt(text)),
                    "write m for milli, or meg for mega",
                ));
            }
            _ => {
                let prefix = lower.strip_suffix(&self.symbol().to_lowercase()).unwrap_or(&lower);
                (1.0, PREFIXES.iter().find(|(known, _)| *known == prefix).ok_or_else(wrong)?.1)
            }
        };
        // Shifting the exponent makes "20ps" the very number that 20e-12 is.
        let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent = exponent.parse::<i32>().map_err(|_| wrong())?.saturating_add(power);
        Ok(format!("{digits}e{exponent}").parse::<f64>().map_err(|_| wrong())? * factor)
    }
}

#[cfg(test)]
mod tests {
    use super::Unit;

    #[test]
    fn units_and_prefixes_are_read() {
        for (unit, text, value) in [
            (Unit::Second, "20ps", 20e-12),
            (Unit::Second, "20 PS", 20e-12),
            (Unit::Second, "1.5n", 1.5e-9),
            (Unit::Ampere, "6 mA", 6e-3),
            (Unit::Ampere, "2A", 2.0),
            (Unit::Farad, "1fF", 1e-15),
            (Unit::Farad, "2f", 2e-15),
            (Unit::Watt, "1e2\u{b5}W", 1e-4),
            (Unit::Hertz, "800 MHz", 8e8),
            (Unit::Decibel, "-3dB", -3.0),
            (Unit::Fraction, "5%", 0.05),
            (Unit::Duration, "10min", 600.0),
            (Unit::Celsius, "-40 C", -40.0),
        ] {
            assert_eq!(unit.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn another_unit_is_refused() {
        for (unit, text) in [
            (Unit::Second, "20mV"),
            (Unit::Volt, "1mA"),
            (Unit::Ampere, "6MA"),
            (Unit::Second, "5%"),
            (Unit::Volt, "0,9V"),
            (Unit::Volt, "inf"),
        ] {
            assert!(unit.parse(text).is_err(), "{text}");
        }
    }
}
