//! What a `.model` card says of its transistors, and which bin a size falls in.

use super::Testbench;
use super::hierarchy::{Line, Place};
use super::syntax::{Fields, replaced};
use super::values::Reading;
use crate::Polarity;

const LIMITS: [&str; 4] = ["lmin", "lmax", "wmin", "wmax"];
/// ngspice's own slack at a bin's edge is half of this, in metres.
const EDGE: f64 = 2e-9;

pub(super) struct Card {
    pub polarity: Polarity,
    /// BSIM4 has an instance parameter for a threshold shift.
    pub has_delvto: bool,
    pub threshold: Option<String>,
    limits: [Option<String>; 4],
}

/// `nch.12` is a bin of `nch`.
pub(super) fn family(name: &str) -> &str {
    crate::spice::without_bin(name)
}

impl Line {
    /// The card, if this is the model of a MOS transistor.
    pub(super) fn transistor_card(&self) -> Option<&Card> {
        let read = || {
            let text = self.unbracketed().to_lowercase();
            let fields = Fields::of(&text);
            let value = |name: &str| fields.value(name).map(|span| text[span].to_owned());
            let polarity = match self.word(2).as_str() {
                "pmos" | "vdmosp" => Polarity::P,
                "vdmos" if text.split_whitespace().any(|word| word == "pchan") => Polarity::P,
                "nmos" | "vdmos" | "vdmosn" => Polarity::N,
                _ => return None,
            };
            let level = value("level").and_then(|level| level.parse::<f64>().ok());
            Some(Card {
                polarity,
                has_delvto: level == Some(14.0) || level == Some(54.0),
                threshold: ["vth0", "vtho", "vto", "vt0"].into_iter().find_map(value),
                limits: LIMITS.map(value),
            })
        };
        self.card.get_or_init(read).as_ref()
    }

    /// A card's text without the brackets that may enclose its parameters.
    pub(super) fn unbracketed(&self) -> String {
        let head = &self.text[..self.text.find('=').unwrap_or(self.text.len())];
        match head.find('(') {
            Some(at) => {
                let text = replaced(&self.text, at..at + 1, " ");
                text.strip_suffix(')').unwrap_or(&text).to_owned()
            }
            None => self.text.clone(),
        }
    }
}

impl Testbench {
    /// The cards of the model `name`, as `instance` sees it.
    pub(super) fn bins(&self, instance: usize, name: &str) -> Vec<Place> {
        let mut scopes =
            std::iter::successors(Some(instance), |&inner| (inner > 0).then(|| self.instances[inner].owner));
        let found = scopes.find_map(|scope| Some((scope, self.instances[scope].models.get(family(name))?)));
        let places =
            found.into_iter().flat_map(|(instance, lines)| lines.iter().map(move |&line| Place { instance, line }));
        places.filter(|&place| family(name) == name || self.line(place).word(1) == name).collect()
    }

    fn limit(&self, bin: Place, which: usize) -> Option<f64> {
        self.evaluate(bin.instance, self.line(bin).transistor_card()?.limits[which].as_ref()?, Reading::Nominal)
    }

    /// Whether the bin meets these ranges of length and of width, in metres.
    pub(super) fn touches(&self, bin: Place, lengths: [f64; 2], widths: [f64; 2]) -> bool {
        [(0, lengths), (2, widths)].into_iter().all(|(first, [least, most])| {
            self.limit(bin, first).is_none_or(|edge| most > edge - EDGE)
                && self.limit(bin, first + 1).is_none_or(|edge| least < edge + EDGE)
        })
    }

    /// Lets the outermost bins reach further. A device is often drawn at the very edge of its model, as
    /// sky130's shortest are, and half of its samples would not load.
    pub(super) fn widen(&mut self, bins: &[Place], kept: &[Place]) {
        for (which, name) in LIMITS.into_iter().enumerate() {
            let limits = bins.iter().filter_map(|&bin| self.limit(bin, which));
            let (edge, factor) =
                if which % 2 == 0 { (limits.reduce(f64::min), 0.5) } else { (limits.reduce(f64::max), 2.0) };
            let Some(edge) = edge else { continue };
            for &bin in kept {
                if self.limit(bin, which) == Some(edge) {
                    let text = self.line(bin).unbracketed();
                    let span = Fields::of(&text).value(name);
                    self.rewrite(
                        bin,
                        span.map_or(text.clone(), |span| replaced(&text, span, &format!("{:e}", edge * factor))),
                    );
                }
            }
        }
    }
}
