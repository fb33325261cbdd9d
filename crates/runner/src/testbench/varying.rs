//! Says, step by step, what varies in a deck.

use std::collections::HashMap;

use serde::Serialize;
use tailspice_netgen::testbench::{Hole, Isolation, RandomKind, Testbench};
use tailspice_netgen::{InputError, excerpt, suggest};

use super::law::{Action, Law, Shape, cholesky};
use super::{Bench, Coordinate};
use crate::pattern::name_matches;

/// The shape of a value's spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Distribution {
    /// About the deck's value.
    Normal,
    /// The deck's value is the median, and the spread is that of the logarithm.
    Lognormal,
    /// About the deck's value, reaching √3 standard deviations to each side.
    Uniform,
}

/// How one value spreads.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Scatter {
    /// Its shape.
    pub distribution: Distribution,
    /// One standard deviation.
    pub sigma: f64,
    /// Whether that is a fraction of the deck's value.
    pub is_relative: bool,
    /// The standard deviations at which it is cut off.
    pub truncate: Option<f64>,
}

/// A deck that is being told what varies.
pub struct Varying {
    /// As it was given, for nominal values.
    pub(super) drawn: Testbench,
    pub(super) opened: Testbench,
    /// One for each hole so far.
    laws: Vec<Law>,
    coordinates: Vec<Coordinate>,
    places: HashMap<String, usize>,
    /// The law of each varied parameter.
    parameters: Vec<(String, usize)>,
    pub(super) warnings: Vec<String>,
}

/// The places of the `names` that fit `pattern`. One without a dot also fits the last part of a path.
pub(super) fn matching<'a>(pattern: &str, names: impl Iterator<Item = &'a str>) -> Vec<usize> {
    let pattern = pattern.to_lowercase();
    let fits = |name: &str| {
        name_matches(&pattern, if pattern.contains('.') { name } else { name.rsplit('.').next().unwrap_or(name) })
    };
    names.enumerate().filter(|(_, name)| fits(name)).map(|(place, _)| place).collect()
}

impl Varying {
    /// Nothing varies yet but the deck's own random calls.
    pub fn new(testbench: Testbench) -> Self {
        Self {
            drawn: testbench.clone(),
            opened: testbench,
            laws: Vec::new(),
            coordinates: Vec::new(),
            places: HashMap::new(),
            parameters: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The coordinate of this name, which is new unless both arms of an `.if` have the element.
    pub(super) fn coordinate(&mut self, name: String, truncate: Option<f64>) -> usize {
        *self.places.entry(name).or_insert_with_key(|name| {
            self.coordinates.push(Coordinate { name: Some(name.clone()), truncate });
            self.coordinates.len() - 1
        })
    }

    pub(super) fn fill(&mut self, hole: Hole, law: Law) {
        assert_eq!(hole.index(), self.laws.len(), "holes are filled as they are made");
        self.laws.push(law);
    }

    fn scatter(&mut self, hole: Hole, name: &str, coordinate: String, scatter: &Scatter, action: Action) {
        let (shape, scale, action) = match scatter.distribution {
            Distribution::Normal => (Shape::Normal, scatter.sigma, action),
            Distribution::Lognormal => (Shape::Normal, scatter.sigma, Action::Exponential),
            Distribution::Uniform => (Shape::Uniform, scatter.sigma * 3_f64.sqrt(), action),
        };
        let terms = vec![(self.coordinate(coordinate, scatter.truncate), 1.0)];
        self.fill(hole, Law { name: name.to_owned(), terms, shape, scale, action });
    }

    /// Gives each parameter that fits `pattern` a draw of its own. Those of the top level hide those of instances.
    pub fn vary_parameters(&mut self, pattern: &str, scatter: &Scatter) -> Result<(), InputError> {
        let names: Vec<String> = self.drawn.parameters().iter().map(|parameter| parameter.name.clone()).collect();
        let mut found = matching(pattern, names.iter().map(String::as_str));
        if !pattern.contains('.') && found.iter().any(|&place| !names[place].contains('.')) {
            found.retain(|&place| !names[place].contains('.'));
        }
        if found.is_empty() {
            let hint = suggest(pattern, names.iter().map(String::as_str));
            return Err(InputError::new(format!("the deck has no parameter `{}`", excerpt(pattern)), hint));
        }
        let used = self.drawn.used_parameters();
        for place in found {
            let (name, nominal, mut scatter) = (&names[place], self.drawn.nominal(place), *scatter);
            if self.parameters.iter().any(|(known, _)| known == name) {
                return Err(InputError::new(format!("`{name}` is varied twice"), "keep one entry for it"));
            }
            let is_factor = scatter.is_relative || scatter.distribution == Distribution::Lognormal;
            if is_factor && nominal == Some(0.0) {
                return Err(InputError::new(
                    format!("`{name}` is 0, and no factor changes that"),
                    "give a normal or uniform spread in its own unit",
                ));
            }
            if is_factor && !scatter.is_relative {
                let unknown = || {
                    InputError::new(format!("cannot work out the value of `{name}`"), "give the spread as a percentage")
                };
                scatter.sigma /= nominal.ok_or_else(unknown)?.abs();
            }
            if !used[place] {
                self.warnings
                    .push(format!("parameter `{name}` is varied but unused: nothing in the deck depends on it"));
            }
            self.parameters.push((name.clone(), self.laws.len()));
            let hole = if is_factor { self.opened.scale_parameter(place) } else { self.opened.shift_parameter(place) };
            self.scatter(hole, name, name.clone(), &scatter, if is_factor { Action::Factor } else { Action::Shift });
        }
        Ok(())
    }

    /// Correlates the normals behind varied parameters. Call it once, after they are all varied.
    pub fn correlate(&mut self, pairs: &[(String, String, f64)]) -> Result<(), InputError> {
        let place = |name: &String| {
            self.parameters.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, law)| *law).ok_or_else(
                || {
                    let hint = suggest(name, self.parameters.iter().map(|(known, _)| known.as_str()));
                    InputError::new(format!("`{}` is not a varied parameter", excerpt(name)), hint)
                },
            )
        };
        let mut given: HashMap<(usize, usize), f64> = HashMap::new();
        for (first, second, coefficient) in pairs {
            let (a, b) = (place(first)?, place(second)?);
            if a == b || given.insert((a.max(b), a.min(b)), *coefficient).is_some_and(|earlier| earlier != *coefficient)
            {
                return Err(InputError::new(
                    format!("`{first}` and `{second}` have two correlations"),
                    "give each pair of parameters one",
                ));
            }
        }
        let mut members: Vec<usize> = given.keys().flat_map(|&(a, b)| [a, b]).collect();
        members.sort_unstable();
        members.dedup();
        let coefficient =
            |a: usize, b: usize| if a == b { 1.0 } else { given.get(&(a.max(b), a.min(b))).copied().unwrap_or(0.0) };
        let matrix: Vec<Vec<f64>> =
            members.iter().map(|&a| members.iter().map(|&b| coefficient(a, b)).collect()).collect();
        let rows = cholesky(&matrix).ok_or_else(|| {
            InputError::new(
                "no variables can have all these correlations at once",
                "a pair that is not given counts as 0; give it, or weaken the others",
            )
        })?;
        let coordinates: Vec<usize> = members.iter().map(|&law| self.laws[law].terms[0].0).collect();
        for ((&law, row), &own) in members.iter().zip(rows).zip(&coordinates) {
            // A sum of truncated normals is not one, so the cut moves to after the sum.
            if let Some(sigmas) = self.coordinates[own].truncate.take() {
                self.laws[law].shape = Shape::Truncated(sigmas);
            }
            self.laws[law].terms = coordinates.iter().copied().zip(row).collect();
        }
        Ok(())
    }

    /// Gives each resistor and capacitor that fits `pattern` a draw of its own. The spread must be relative.
    pub fn vary_passives(&mut self, pattern: &str, scatter: &Scatter) -> Result<(), InputError> {
        let names: Vec<String> = self.drawn.passives().iter().map(|passive| passive.name.clone()).collect();
        let found = matching(pattern, names.iter().map(String::as_str));
        if found.is_empty() {
            let hint = suggest(pattern, names.iter().map(String::as_str));
            return Err(InputError::new(format!("no resistor or capacitor matches `{}`", excerpt(pattern)), hint));
        }
        if !scatter.is_relative {
            return Err(InputError::new("an element's spread is a percentage of its value", "write it as \"5%\""));
        }
        let coordinate = |place: usize| format!("{}.value", names[place]);
        if let Some(&place) = found.iter().find(|&&place| self.places.contains_key(&coordinate(place))) {
            return Err(InputError::new(
                format!("`{}` is varied twice", names[place]),
                "make the patterns exclude each other",
            ));
        }
        for place in found {
            let hole = self.opened.scale_passive(place);
            self.scatter(hole, &names[place], coordinate(place), scatter, Action::PositiveFactor);
        }
        Ok(())
    }

    /// Adds the deck's own random calls, and closes it so that it gives these `measures`.
    pub fn finish(self, measures: &[String]) -> Result<Bench, InputError> {
        let Self { opened, mut laws, mut coordinates, warnings, .. } = self;
        let mut template = opened.into_template(measures)?;
        for call in &template.random_calls {
            let shape = match call.kind {
                RandomKind::Normal => Shape::Normal,
                RandomKind::Uniform => Shape::Uniform,
                RandomKind::Sign => Shape::Sign,
            };
            let terms = vec![(coordinates.len(), 1.0)];
            laws.push(Law { name: call.name.clone(), terms, shape, scale: 1.0, action: Action::Shift });
            coordinates.push(Coordinate { name: Some(call.name.clone()), truncate: None });
        }
        coordinates.extend(template.unsteered.is_some().then_some(Coordinate { name: None, truncate: None }));
        template.warnings.extend(warnings);
        if template.isolation == Isolation::Restart {
            template.warnings.push("ngspice takes no seed for `trnoise`, so its samples cannot be repeated".to_owned());
        }
        Ok(Bench { template, laws, coordinates, measures: measures.iter().map(|name| name.to_lowercase()).collect() })
    }
}
