//! Takes over the deck's own `agauss`, `gauss`, `aunif`, `unif` and `limit` calls.

use std::collections::HashMap;

use super::Testbench;
use super::edit::Hole;
use super::hierarchy::Place;
use super::syntax::{Fields, Span, bracketed, call_arguments, is_in_expression, names, replaced};
use crate::InputError;

/// Random parameters may be defined by one another up to this many uses in one line.
const MOST_USES: usize = 2000;
/// How much that may add to the line.
const MOST_ADDED_BYTES: usize = 1 << 17;

/// What fills the hole of a random call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RandomKind {
    /// A standard normal.
    Normal,
    /// Uniform from -1 to 1.
    Uniform,
    /// -1 or 1.
    Sign,
}

impl RandomKind {
    pub(super) fn of(function: &str, arguments: usize) -> Option<Self> {
        match (function, arguments) {
            ("agauss" | "gauss", 3) => Some(Self::Normal),
            ("aunif" | "unif", 2) => Some(Self::Uniform),
            ("limit", 2) => Some(Self::Sign),
            _ => None,
        }
    }
}

/// One draw that ngspice would have made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RandomCall {
    /// The element, parameter or model that it is in, and the function: `x1.r2.agauss`.
    pub name: String,
    /// Its distribution.
    pub kind: RandomKind,
    /// Where the draw goes.
    pub hole: Hole,
}

struct Call<'a> {
    span: Span,
    function: String,
    arguments: Vec<&'a str>,
    kind: RandomKind,
}

/// Whether the name at `span` is a value that is read: not the left of `=`, nor the node of a `v()`.
pub(super) fn is_read(text: &str, span: &Span) -> bool {
    let (before, after) = (text[..span.start].trim_end(), text[span.end..].trim_start());
    let probe = before.strip_suffix('(').and_then(|before| before.strip_suffix(['v', 'V', 'i', 'I']));
    let is_node = probe.is_some_and(|before| !before.ends_with(|c: char| c.is_alphanumeric() || c == '_'));
    !is_node && (!after.starts_with('=') || after.starts_with("=="))
}

impl Testbench {
    fn first_call<'a>(&self, text: &'a str) -> Option<Call<'a>> {
        names(text).filter(|span| (4..=6).contains(&span.len())).find_map(|span| {
            let function = text[span.clone()].to_lowercase();
            RandomKind::of(&function, 2).or(RandomKind::of(&function, 3))?;
            let (arguments, end) = call_arguments(text, span.end)?;
            let kind =
                RandomKind::of(&function, arguments.len()).filter(|_| !self.functions.contains_key(&function))?;
            Some(Call { span: span.start..end, function, arguments, kind })
        })
    }

    pub(super) fn has_random_call(&self, text: &str) -> bool {
        self.first_call(text).is_some()
    }

    /// ngspice draws a random parameter anew at every use, so each use gets the call itself.
    pub(super) fn inline_random_parameters(&mut self) -> Result<(), InputError> {
        let mut random: HashMap<(usize, String), String> = HashMap::new();
        for parameter in self.parameters.iter().filter(|parameter| parameter.place.instance == parameter.instance) {
            let name = parameter.local_name(self);
            let value = self.assigned(parameter.place, name).filter(|value| self.has_random_call(value));
            random.extend(value.map(|value| ((parameter.instance, name.to_owned()), bracketed(value))));
        }
        if random.is_empty() {
            return Ok(());
        }
        for place in self.places().collect::<Vec<_>>() {
            let mut text = self.line(place).text.clone();
            let mut uses = 0;
            while let Some((span, value)) = self.first_use(place, &text, &random) {
                uses += 1;
                if uses > MOST_USES || text.len() > self.line(place).text.len() + MOST_ADDED_BYTES {
                    let message = "a random parameter here is defined by itself, or is used too often";
                    return Err(self.error(self.line(place), message, "check the .param lines that it comes from"));
                }
                text = substituted(&text, span, value);
            }
            if uses > 0 {
                self.rewrite(place, text);
            }
        }
        Ok(())
    }

    fn first_use<'a>(
        &self,
        place: Place,
        text: &str,
        random: &'a HashMap<(usize, String), String>,
    ) -> Option<(Span, &'a str)> {
        let values_start = match self.line(place).keyword.chars().next()? {
            _ if self.line(place).keyword == ".func" => text.find(')')?,
            'r' | 'c' | 'l' | 'v' | 'i' => Fields::of(text).words.get(2)?.end,
            _ => text.find(['=', '{', '\''])?,
        };
        names(text).filter(|span| span.start >= values_start && is_read(text, span)).find_map(|span| {
            let name = text[span.clone()].to_lowercase();
            let (scope, _) = self.definition(place.instance, &name)?;
            Some((span, random.get(&(scope, name))?.as_str()))
        })
    }

    /// Puts a hole in place of every call but those in a `.func`, which has no one value.
    pub(super) fn steer_random_calls(&mut self) -> Vec<RandomCall> {
        let mut calls = Vec::new();
        for place in self.places().filter(|&place| self.line(place).keyword != ".func").collect::<Vec<_>>() {
            let line = std::rc::Rc::clone(self.line(place));
            if !self.has_random_call(&line.text) {
                continue;
            }
            let owner = if line.keyword.starts_with('.') { line.word(1) } else { line.keyword.clone() };
            let (mut text, mut count) = (line.text.clone(), 0);
            while let Some(Call { span, function, arguments, kind }) = self.first_call(&text) {
                let hole = self.hole();
                let [centre, spread] = [arguments[0], arguments[1]].map(bracketed);
                let per_sigma = arguments.get(2).map_or(String::new(), |sigmas| format!("/{}", bracketed(sigmas)));
                let value = match function.as_str() {
                    "gauss" | "unif" => format!("({centre}*(1+{spread}{per_sigma}*({hole})))"),
                    _ => format!("({centre}+{spread}{per_sigma}*({hole}))"),
                };
                count += 1;
                let number = if count > 1 { count.to_string() } else { String::new() };
                let name = format!("{}{owner}.{function}{number}", self.instances[place.instance].path);
                calls.push(RandomCall { name, kind, hole });
                text = substituted(&text, span, &value);
            }
            self.rewrite(place, text);
        }
        calls
    }
}

/// `text` with the bracketed `value` at `span`, and in braces if it stood outside any expression.
fn substituted(text: &str, span: Span, value: &str) -> String {
    let is_behavioural = text.starts_with(['b', 'B']);
    if is_behavioural || is_in_expression(text, span.start) {
        return replaced(text, span, value);
    }
    match Fields::of(text).pairs.into_iter().map(|(_, whole)| whole).find(|whole| whole.contains(&span.start)) {
        Some(whole) if whole.end >= span.end => {
            let braced = format!("{{{}{value}{}}}", &text[whole.start..span.start], &text[span.end..whole.end]);
            replaced(text, whole, &braced)
        }
        _ => replaced(text, span, &format!("{{{value}}}")),
    }
}
