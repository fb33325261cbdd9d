//! An axis: its range, and ticks in engineering units.

use crate::units::{count, prefixed};

const MOST_TICKS: f64 = 7.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    Linear,
    /// Linear, and it includes zero.
    FromZero,
    Log,
    /// Logarithmic up to 1, with the same chance in sigmas on the opposite side.
    Chance,
}

/// An axis as it is asked for.
pub(crate) struct Axis {
    label: String,
    unit: String,
    pub scale: Scale,
}

/// An axis that has been fitted to its data.
pub(super) struct Fitted {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    is_log: bool,
    /// In decades if it is logarithmic.
    ends: [f64; 2],
}

impl Axis {
    pub(crate) fn new(label: &str, unit: &str, scale: Scale) -> Self {
        const LONGEST_LABEL: usize = 30;
        let cut = label.char_indices().nth(LONGEST_LABEL).map(|(place, _)| format!("{}…", &label[..place]));
        Self { label: cut.unwrap_or_else(|| label.to_owned()), unit: unit.to_owned(), scale }
    }

    fn is_log(&self) -> bool {
        matches!(self.scale, Scale::Log | Scale::Chance)
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        // Beyond this lies only the mark of a simulation that has no value.
        const LARGEST: f64 = 1e90;
        value.abs() < LARGEST && (value > 0.0 || !self.is_log())
    }

    pub(super) fn fit(&self, [least, most]: [f64; 2]) -> Fitted {
        if self.is_log() { self.fit_log(least.log10(), most.log10()) } else { self.fit_linear(least, most) }
    }

    fn fit_linear(&self, mut least: f64, mut most: f64) -> Fitted {
        if self.scale == Scale::FromZero {
            (least, most) = (least.min(0.0), most.max(0.0));
        }
        let size = least.abs().max(most.abs());
        let room = if most - least > 1e-9 * size {
            0.04 * (most - least)
        } else if size > 0.0 {
            0.05 * size
        } else {
            1.0
        };
        let ends = [if self.scale == Scale::FromZero && least == 0.0 { 0.0 } else { least - room }, most + room];
        let (factor, unit) = prefixed(size, &self.unit);
        let [low, high] = ends.map(|end| end / factor);
        let rough = (high - low) / MOST_TICKS;
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * decade)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * decade);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let tick = |multiple: i64| {
            let value = multiple as f64 * step;
            (
                value * factor,
                if value >= 1e4 && decimals == 0 { count(value as usize) } else { format!("{value:.decimals$}") },
            )
        };
        let ticks = ((low / step).ceil() as i64..=(high / step).floor() as i64).map(tick).collect();
        let title = if unit.is_empty() { self.label.clone() } else { format!("{} ({unit})", self.label) };
        Fitted { title, ticks, is_log: false, ends }
    }

    fn fit_log(&self, least: f64, most: f64) -> Fitted {
        let high = if self.scale == Scale::Chance { 0.0 } else { most.ceil() };
        let low = (least - 0.05).floor().min(high - 1.0);
        let stride = ((high - low) / 10.0).ceil() as usize;
        let tick = |power: i32| {
            (
                10_f64.powi(power),
                if (0..6).contains(&power) { count(10_usize.pow(power as u32)) } else { power_of_ten(power) },
            )
        };
        let ticks = (low as i32..=high as i32).rev().step_by(stride).map(tick).collect();
        Fitted { title: self.label.clone(), ticks, is_log: true, ends: [low, high] }
    }
}

impl Fitted {
    /// From 0 at the low end to 1 at the high end.
    pub(super) fn place(&self, value: f64) -> f64 {
        let [low, high] = self.ends;
        ((if self.is_log { value.log10() } else { value }) - low) / (high - low)
    }
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", String::from_iter(power.to_string().chars().map(raise)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: &str, scale: Scale, range: [f64; 2]) -> String {
        let axis = Axis::new("x", unit, scale).fit(range);
        format!("{}: {}", axis.title, Vec::from_iter(axis.ticks.into_iter().map(|tick| tick.1)).join(" "))
    }

    #[test]
    fn ticks_are_round_numbers_in_engineering_units() {
        assert_eq!(labels("A", Scale::Linear, [4.1e-4, 3.2e-3]), "x (mA): 0.5 1.0 1.5 2.0 2.5 3.0");
        assert_eq!(labels("s", Scale::Linear, [-2e-11, 3e-11]), "x (ps): -20 -10 0 10 20 30");
        assert_eq!(labels("V", Scale::Linear, [2.0, 2.0]), "x (V): 1.90 1.95 2.00 2.05 2.10");
        assert_eq!(labels("", Scale::FromZero, [9.0, 24_000.0]), "x: 0 5000 10,000 15,000 20,000");
        assert_eq!(labels("", Scale::Chance, [2e-3, 0.5]), "x: 1 10⁻¹ 10⁻² 10⁻³");
    }
}
