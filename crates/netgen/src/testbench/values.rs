//! The values of a deck's expressions, as far as they can be known without ngspice.

use std::cell::Cell;

use super::Testbench;
use super::hierarchy::Place;
use super::random::RandomKind;
use super::syntax::{Fields, call_arguments, names};
use crate::spice::expression::evaluate;

/// Names that one value may look up. This also ends a circle of definitions.
const MOST_LOOKUPS: usize = 400;
const DEEPEST: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// A random call stands for its centre.
    Nominal,
    /// Only what is the same in every sample has a value.
    Constant,
}

struct Evaluation<'a> {
    testbench: &'a Testbench,
    reading: Reading,
    lookups: Cell<usize>,
}

impl Testbench {
    pub(super) fn evaluate(&self, instance: usize, text: &str, reading: Reading) -> Option<f64> {
        Evaluation { testbench: self, reading, lookups: Cell::new(0) }.value(instance, text, &[], 0)
    }

    /// The instance that has the parameter `name` as `instance` sees it, and the line with its value.
    pub(super) fn definition(&self, instance: usize, name: &str) -> Option<(usize, Place)> {
        self.outward(instance).find_map(|scope| Some((scope, *self.instances[scope].parameters.get(name)?)))
    }

    /// What the line at `place` assigns to `name`.
    pub(super) fn assigned(&self, place: Place, name: &str) -> Option<&str> {
        let text = &self.line(place).text;
        Fields::of(text).value(name).map(|span| &text[span])
    }

    /// The `.option scale` that turns a drawn size into metres.
    pub(super) fn scale(&self) -> f64 {
        let texts = self.startup.iter().chain(self.cards(".opt").map(|line| &line.text));
        let scales =
            texts.filter_map(|text| self.evaluate(0, &text[Fields::of(text).value("scale")?], Reading::Nominal));
        scales.last().unwrap_or(1.0)
    }
}

impl Evaluation<'_> {
    fn value(&self, instance: usize, text: &str, bound: &[(&str, f64)], depth: usize) -> Option<f64> {
        evaluate(&text.to_lowercase(), &|name, arguments| {
            self.lookups.set(self.lookups.get() + 1);
            if self.lookups.get() > MOST_LOOKUPS || depth > DEEPEST {
                return None;
            }
            match bound.iter().find(|(known, _)| *known == name) {
                _ if !arguments.is_empty() => self.call(instance, name, arguments, depth + 1),
                Some((_, value)) => Some(*value),
                None => self.parameter(instance, name, depth + 1),
            }
        })
    }

    fn parameter(&self, instance: usize, name: &str, depth: usize) -> Option<f64> {
        let (scope, place) = self.testbench.definition(instance, name)?;
        let text = self.testbench.assigned(place, name)?;
        // A value on an `X` line may also use the others on that line.
        self.value(place.instance, text, &[], depth)
            .or_else(|| (scope != place.instance).then(|| self.value(scope, text, &[], depth))?)
    }

    fn call(&self, instance: usize, name: &str, arguments: &[f64], depth: usize) -> Option<f64> {
        let Some(function) = self.testbench.functions.get(name) else {
            let is_centred = self.reading == Reading::Nominal && RandomKind::of(name, arguments.len()).is_some();
            return is_centred.then(|| arguments[0]);
        };
        let text = function.text.to_lowercase();
        let (formal, end) = call_arguments(&text, names(&text).nth(1)?.end)?;
        let bound: Vec<(&str, f64)> = formal.into_iter().zip(arguments.iter().copied()).collect();
        self.value(instance, text[end..].trim_start().trim_start_matches('='), &bound, depth)
    }
}
