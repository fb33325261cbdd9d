//! Sorts statements into subcircuits, and gives each instance its own list of lines.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::Testbench;
use super::cards::Card;
use super::syntax::{Fields, replaced};
use crate::spice::lines::Statement;
use crate::{InputError, excerpt, suggest};

const DEEPEST: usize = 64;
const MOST_LINES: usize = 2_000_000;
/// Cards that only print, and those that the title and the end of a written deck replace.
const DROPPED: [&str; 10] =
    [".sndprint", ".sndparam", ".print", ".plot", ".four", ".fourier", ".width", ".title", ".end", ".libsave"];

/// A statement. Instances share one until it is changed.
pub(super) struct Line {
    pub text: String,
    /// The first word, in lower case.
    pub keyword: String,
    pub file: usize,
    pub number: usize,
    pub card: OnceCell<Option<Card>>,
}

impl Line {
    fn new(text: String, file: usize, number: usize) -> Rc<Self> {
        let keyword = text.split(|c: char| c.is_whitespace() || "(=".contains(c)).next().unwrap_or("").to_lowercase();
        Rc::new(Self { text, keyword, file, number, card: OnceCell::new() })
    }

    pub(super) fn with_text(&self, text: String) -> Rc<Self> {
        Self::new(text, self.file, self.number)
    }

    /// The word at `index`, in lower case, or nothing.
    pub(super) fn word(&self, index: usize) -> String {
        let mut words =
            self.text.split(|c: char| c.is_whitespace() || "(=".contains(c)).filter(|word| !word.is_empty());
        words.nth(index).unwrap_or("").to_lowercase()
    }
}

/// A line of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub instance: usize,
    pub line: usize,
}

#[derive(Clone, Default)]
pub(super) struct Instance {
    /// As ngspice has it, and ending in a dot: `x1.x2.`
    pub path: String,
    /// From `.subckt` up to `.ends`, less the definitions within. Lines are only ever changed or added.
    pub lines: Vec<Rc<Line>>,
    /// Its `X` line.
    pub call: Option<Place>,
    /// The instance in whose text its definition stands.
    pub owner: usize,
    pub has_inner_definitions: bool,
    /// The line that gives each parameter its value here.
    pub parameters: HashMap<String, Place>,
    /// The lines of each model's bins.
    pub models: Rc<HashMap<String, Vec<usize>>>,
    definition: usize,
}

#[derive(Default)]
struct Definition {
    lines: Vec<Rc<Line>>,
    inner: HashMap<String, usize>,
    models: Rc<HashMap<String, Vec<usize>>>,
    /// How many lines it expands to, and how deep, once that is known.
    extent: Option<(usize, usize)>,
    parent: usize,
}

impl Testbench {
    pub(super) fn expand(&mut self, statements: Vec<Statement>) -> Result<(), InputError> {
        let mut definitions = self.sort(statements)?;
        self.measure(&mut definitions, &mut vec![0])?;
        self.instances.push(Instance::default());
        let mut next = 0;
        while next < self.instances.len() {
            self.fill(next, &definitions)?;
            next += 1;
        }
        Ok(())
    }

    fn sort(&mut self, statements: Vec<Statement>) -> Result<Vec<Definition>, InputError> {
        let mut definitions = vec![Definition::default()];
        let mut open = vec![0];
        // ngspice takes a line that starts with any other sign for a comment.
        let is_statement =
            |statement: &Statement| statement.text.starts_with(|c: char| c.is_alphanumeric() || c == '.');
        for statement in statements.into_iter().filter(is_statement) {
            let line = Line::new(statement.text, statement.file, statement.line);
            let current = open[open.len() - 1];
            match line.keyword.as_str() {
                ".subckt" | ".macro" if open.len() > DEEPEST => return Err(self.too_deep(&line)),
                ".subckt" | ".macro" => {
                    let new = definitions.len();
                    // Of two definitions ngspice keeps the first.
                    definitions[current].inner.entry(line.word(1)).or_insert(new);
                    let header = line.with_text(replaced(&line.text, 0..line.keyword.len(), ".subckt"));
                    definitions.push(Definition {
                        lines: vec![without_pin_brackets(header)],
                        parent: current,
                        ..Definition::default()
                    });
                    open.push(new);
                }
                ".ends" | ".eom" if current == 0 => {
                    return Err(self.error(&line, "this .ends has no .subckt", "remove it"));
                }
                ".ends" | ".eom" => _ = open.pop(),
                keyword if DROPPED.contains(&keyword) => {}
                keyword if keyword.starts_with(".para") => definitions[current].lines.extend(assignments(&line)),
                keyword if keyword.starts_with('x') => definitions[current].lines.push(without_pin_brackets(line)),
                _ => definitions[current].lines.push(line),
            }
        }
        if let [_, .., last] = open[..] {
            let hint = "add one, or check that the file is whole";
            return Err(self.error(&definitions[last].lines[0], "this .subckt has no .ends", hint));
        }
        for definition in &mut definitions {
            let mut models: HashMap<String, Vec<usize>> = HashMap::new();
            for (place, line) in definition.lines.iter().enumerate() {
                match line.keyword.as_str() {
                    ".model" => models.entry(super::cards::family(&line.word(1)).to_owned()).or_default().push(place),
                    ".func" => _ = self.functions.insert(line.word(1), Rc::clone(line)),
                    _ => {}
                }
            }
            definition.models = Rc::new(models);
        }
        Ok(definitions)
    }

    fn too_deep(&self, line: &Line) -> InputError {
        self.error(line, format!("subcircuits nest more than {DEEPEST} deep"), "flatten the outer levels")
    }

    /// The definition that the `X` line of definition `from` calls.
    fn callee(&self, definitions: &[Definition], from: usize, line: &Line) -> Result<usize, InputError> {
        let words = Fields::of(&line.text).words;
        let name = words.last().map_or(String::new(), |span| line.text[span.clone()].to_lowercase());
        let mut scopes = std::iter::successors(Some(from), |&scope| (scope > 0).then(|| definitions[scope].parent));
        let Some(&found) = scopes.find_map(|scope| definitions[scope].inner.get(&name)) else {
            let mut known: Vec<&str> = definitions[0].inner.keys().map(String::as_str).collect();
            known.sort_unstable();
            return Err(self.error(
                line,
                format!("there is no subcircuit `{}`", excerpt(&name)),
                suggest(&name, known),
            ));
        };
        let (pins, nodes) = (Fields::of(&definitions[found].lines[0].text).words.len(), words.len());
        if pins != nodes && !definitions[found].lines[0].text.to_lowercase().contains("optional:") {
            let message = format!(
                "`{name}` has {} pins, and this line gives it {}",
                pins.saturating_sub(2),
                nodes.saturating_sub(2)
            );
            return Err(self.error(line, message, "check the instance against its .subckt line"));
        }
        Ok(found)
    }

    /// Sizes up the last definition of `chain` before anything is built, so that refusals are quick.
    fn measure(&self, definitions: &mut [Definition], chain: &mut Vec<usize>) -> Result<(usize, usize), InputError> {
        let own = chain[chain.len() - 1];
        if let Some(extent) = definitions[own].extent {
            return Ok(extent);
        }
        let lines = definitions[own].lines.clone();
        let (mut size, mut depth) = (lines.len(), 0);
        for line in lines.iter().filter(|line| line.keyword.starts_with('x')) {
            let callee = self.callee(definitions, own, line)?;
            if chain.contains(&callee) {
                let message = format!("subcircuit `{}` contains itself", definitions[callee].lines[0].word(1));
                return Err(self.error(line, message, "remove the instance that closes the circle"));
            }
            if chain.len() > DEEPEST {
                return Err(self.too_deep(line));
            }
            chain.push(callee);
            let (inner_size, inner_depth) = self.measure(definitions, chain)?;
            chain.pop();
            (size, depth) = (size + inner_size, depth.max(inner_depth + 1));
            if depth > DEEPEST {
                return Err(self.too_deep(line));
            }
            if size > MOST_LINES {
                let message = format!("the deck expands to more than {MOST_LINES} lines");
                return Err(self.error(line, message, "simulate a smaller part of the circuit"));
            }
        }
        definitions[own].extent = Some((size, depth));
        Ok((size, depth))
    }

    /// Gives an instance its lines and parameters, and adds its children to the list.
    fn fill(&mut self, instance: usize, definitions: &[Definition]) -> Result<(), InputError> {
        let own = self.instances[instance].definition;
        let definition = &definitions[own];
        let mut parameters = HashMap::new();
        for (place, line) in definition.lines.iter().enumerate() {
            let place = Place { instance, line: place };
            if line.keyword == ".subckt" || line.keyword == ".param" {
                parameters.extend(Fields::of(&line.text).pairs.into_iter().map(|(name, _)| (name, place)));
            } else if line.keyword.starts_with('x') {
                let callee = self.callee(definitions, own, line)?;
                let holds_it = |&outer: &usize| self.instances[outer].definition == definitions[callee].parent;
                let owner = self.outward(instance).find(holds_it).unwrap_or(0);
                let path = format!("{}{}.", self.instances[instance].path, line.keyword);
                self.instances.push(Instance {
                    path,
                    call: Some(place),
                    owner,
                    definition: callee,
                    ..Instance::default()
                });
            }
        }
        if let Some(call) = self.instances[instance].call {
            for (name, _) in Fields::of(&self.line(call).text).pairs {
                parameters.entry(name).and_modify(|place| *place = call);
            }
        }
        let filled = &mut self.instances[instance];
        (filled.lines, filled.models) = (definition.lines.clone(), Rc::clone(&definition.models));
        (filled.parameters, filled.has_inner_definitions) = (parameters, !definition.inner.is_empty());
        Ok(())
    }

    /// `instance`, its parent, and so on to the top level.
    pub(super) fn outward(&self, instance: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(instance), |&inner| self.instances[inner].call.map(|call| call.instance))
    }

    pub(super) fn line(&self, place: Place) -> &Rc<Line> {
        &self.instances[place.instance].lines[place.line]
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place> + '_ {
        let instances = self.instances.iter().enumerate();
        instances.flat_map(|(instance, own)| (0..own.lines.len()).map(move |line| Place { instance, line }))
    }

    /// An empty `text` takes the line out.
    pub(super) fn rewrite(&mut self, place: Place, text: String) {
        self.instances[place.instance].lines[place.line] = self.line(place).with_text(text);
    }
}

/// Pins may stand in brackets: `.subckt amp (in out)`.
fn without_pin_brackets(line: Rc<Line>) -> Rc<Line> {
    let (pins, rest) = line.text.split_at(line.text.find('=').unwrap_or(line.text.len()));
    if pins.contains('(') && pins.contains(')') { line.with_text(pins.replace(['(', ')'], " ") + rest) } else { line }
}

/// A `.param` line for each assignment, and a `.func` line for each that has arguments.
fn assignments(line: &Rc<Line>) -> Vec<Rc<Line>> {
    let mut pairs = Fields::of(&line.text).pairs;
    match pairs.as_mut_slice() {
        [] => return vec![Rc::clone(line)],
        // Only a lone value may hold spaces without braces.
        [(_, value)] => value.end = line.text.len(),
        _ => {}
    }
    let assignment = |(name, value): (String, std::ops::Range<usize>)| {
        let keyword = if name.contains('(') { ".func" } else { ".param" };
        let value = &line.text[value];
        let is_one_word = Fields::of(value).words.first() == Some(&(0..value.len()));
        let value = if is_one_word { value.to_owned() } else { format!("{{{}}}", super::syntax::bracketed(value)) };
        line.with_text(format!("{keyword} {name}={value}"))
    };
    pairs.into_iter().map(assignment).collect()
}
