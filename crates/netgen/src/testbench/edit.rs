//! Leaves values of a deck open, to be filled for each sample.

use std::fmt;

use super::Testbench;
use super::hierarchy::Place;
use super::syntax::{Fields, Span, bracketed, replaced};
use crate::{Polarity, spice_number};

/// Stands on both sides of a hole's number. No statement has a control character of its own.
pub(super) const HOLE_MARK: char = '\u{1}';

/// A number that a [`Template`](super::Template) leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hole(pub(super) usize);

impl Hole {
    /// Its place among the values that fill a template.
    pub fn index(self) -> usize {
        self.0
    }
}

impl fmt::Display for Hole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{HOLE_MARK}{}{HOLE_MARK}", self.0)
    }
}

/// One of a transistor's dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// `l`.
    Length,
    /// `w`.
    Width,
}

impl Testbench {
    pub(super) fn hole(&mut self) -> Hole {
        self.holes += 1;
        Hole(self.holes - 1)
    }

    /// Makes the value at `span` into `value OPERATOR hole`.
    fn combine(&mut self, place: Place, span: Span, operator: &str) -> Hole {
        let hole = self.hole();
        let text = &self.line(place).text;
        let value = format!("{{{}{operator}({hole})}}", bracketed(&text[span.clone()]));
        self.rewrite(place, replaced(text, span, &value));
        hole
    }

    /// The same for the line's `name = value`. Without one, the hole is the whole value.
    fn combine_named(&mut self, place: Place, name: &str, operator: &str) -> Hole {
        let text = &self.line(place).text;
        if let Some(span) = Fields::of(text).value(name) {
            return self.combine(place, span, operator);
        }
        let (text, hole) = (text.clone(), self.hole());
        self.rewrite(place, format!("{text} {name}={hole}"));
        hole
    }

    /// A factor on a parameter.
    pub fn scale_parameter(&mut self, parameter: usize) -> Hole {
        self.open_parameter(parameter, "*")
    }

    /// An amount added to a parameter.
    pub fn shift_parameter(&mut self, parameter: usize) -> Hole {
        self.open_parameter(parameter, "+")
    }

    fn open_parameter(&mut self, parameter: usize, operator: &str) -> Hole {
        let parameter = self.parameters[parameter].clone();
        let name = parameter.local_name(self).to_owned();
        if self.alters(&["alterparam"], &name).is_some() {
            self.warnings
                .push(format!("the control block sets `{name}` itself, which undoes its variation from there on"));
        }
        self.combine_named(parameter.place, &name, operator)
    }

    /// A factor on a resistance or capacitance.
    pub fn scale_passive(&mut self, passive: usize) -> Hole {
        let place = self.passives[passive].place;
        self.warn_if_altered(place);
        let line = self.line(place);
        let fields = Fields::of(&line.text);
        let named = [&line.keyword[..1], "resistance", "capacitance", "cap", "q"]
            .into_iter()
            .find_map(|name| fields.value(name));
        // An expression without braces runs to the next assignment.
        let named = named.map(|span| {
            let rest = &line.text[span.end..];
            let more = Fields::of(rest).words.last().map_or(0, |word| word.end);
            span.start..span.end + if line.text[span.clone()].starts_with(['{', '\'']) { 0 } else { more }
        });
        let is_value = |span: &&Span| {
            let word = line.text[(*span).clone()].to_lowercase();
            let is_parameter =
                self.definition(place.instance, &word).is_some() && self.bins(place.instance, &word).is_empty();
            word.starts_with(['{', '\'']) || spice_number(&word).is_some() || is_parameter
        };
        match named.or_else(|| fields.words.iter().skip(3).find(is_value).cloned()) {
            Some(span) => self.combine(place, span, "*"),
            // Its model and size give the value.
            None => self.combine_named(place, "scale", "*"),
        }
    }

    /// A factor on a transistor's length or width, which its line must give, as [`Self::size`] checks.
    /// It must stay within `reach` of 1, since bins further off are left out.
    pub fn scale_size(&mut self, transistor: usize, size: Size, reach: f64) -> Hole {
        self.transistors[transistor].reach[usize::from(size == Size::Width)] = reach;
        let place = self.transistors[transistor].place;
        self.warn_if_altered(place);
        // Given plain numbers on an `X` line, ngspice's HSPICE mode keeps only the bin of that size.
        for (call, name) in self.instances[place.instance].call.into_iter().flat_map(|call| [(call, "l"), (call, "w")])
        {
            let text = &self.line(call).text;
            if let Some(span) = Fields::of(text).value(name).filter(|span| spice_number(&text[span.clone()]).is_some())
            {
                self.rewrite(call, replaced(text, span.clone(), &format!("{{{}}}", &text[span])));
            }
        }
        self.combine_named(place, if size == Size::Length { "l" } else { "w" }, "*")
    }

    /// A shift of a transistor's threshold, and the sign that makes a shift in volts turn it further off.
    pub fn shift_threshold(&mut self, transistor: usize) -> (Hole, f64) {
        let (place, polarity) = (self.transistors[transistor].place, self.transistors[transistor].polarity);
        let sign = if polarity == Polarity::N { 1.0 } else { -1.0 };
        let bins = self.bins(place.instance, &self.transistors[transistor].model);
        if bins.iter().all(|&bin| self.line(bin).transistor_card().is_some_and(|card| card.has_delvto)) {
            return (self.combine_named(place, "delvto", "+"), sign);
        }
        // Other models have no such parameter. A source in series with the gate does the same.
        let hole = self.hole();
        let line = self.line(place);
        let (gate, inner) = (Fields::of(&line.text).words[2].clone(), format!("tailspice_gate_{}", line.keyword));
        let source = format!("v{inner} {} {inner} dc {hole}", &line.text[gate.clone()]);
        self.rewrite(place, format!("{}\n{source}", replaced(&line.text, gate, &inner)));
        (hole, sign)
    }

    fn warn_if_altered(&mut self, place: Place) {
        let name = format!("{}{}", self.instances[place.instance].path, self.line(place).keyword);
        let warning = format!("the control block alters `{name}`, which may undo its variation");
        if self.alters(&["alter"], &name).is_some() && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
