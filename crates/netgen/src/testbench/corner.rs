//! Sets a deck's parameters, sources and temperature, and refuses what would change nothing.

use super::Testbench;
use super::commands::is_analysis;
use super::hierarchy::Place;
use super::syntax::{Fields, lower_names, replaced};
use crate::{InputError, excerpt, suggest};

const WAVEFORMS: [&str; 9] = ["pulse", "pwl", "sin", "sine", "exp", "sffm", "am", "trnoise", "trrandom"];
const NOT_VALUES: [&str; 5] = ["ac", "distof1", "distof2", "portnum", "z0"];

fn idle(what: &str, hint: impl Into<String>) -> InputError {
    InputError::new(format!("{what}, so this would change nothing"), hint)
}

impl Testbench {
    /// Gives a parameter another value.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<(), InputError> {
        let name = name.to_lowercase();
        let Some(index) = self.parameters.iter().position(|parameter| parameter.name == name) else {
            let own = self.parameters.iter().filter(|parameter| parameter.instance == 0);
            let hint = suggest(&name, own.map(|parameter| parameter.name.as_str()));
            return Err(idle(&format!("the deck has no parameter `{}`", excerpt(&name)), hint));
        };
        if !self.used_parameters()[index] {
            return Err(idle(
                &format!("nothing in the deck uses `{name}`"),
                format!("write {{{name}}} where it belongs"),
            ));
        }
        let (place, local) = (self.parameters[index].place, self.parameters[index].local_name(self).to_owned());
        self.require_kept(&["alterparam"], &local)?;
        let text = &self.line(place).text;
        if let Some(span) = Fields::of(text).value(&local) {
            self.rewrite(place, replaced(text, span, &format!("{value:e}")));
        }
        Ok(())
    }

    /// Gives a constant voltage or current source of the top level another value.
    pub fn set_source(&mut self, name: &str, value: f64) -> Result<(), InputError> {
        let name = name.to_lowercase();
        let is_source = |keyword: &str| keyword.starts_with(['v', 'i']);
        let lines = &self.instances[0].lines;
        let places: Vec<usize> =
            (0..lines.len()).filter(|&line| lines[line].keyword == name && is_source(&name)).collect();
        if places.is_empty() {
            let hint = suggest(&name, lines.iter().map(|line| line.keyword.as_str()).filter(|name| is_source(name)));
            return Err(idle(&format!("the deck has no source `{}`", excerpt(&name)), hint));
        }
        self.require_kept(&["alter"], &name)?;
        self.require_unswept(&name)?;
        for line in places {
            let place = Place { instance: 0, line };
            let text = self.line(place).text.replace('=', " ");
            let words = Fields::of(&text).words;
            let word = |place: usize| words.get(place).map(|span| text[span.clone()].to_lowercase());
            let is_among = |place: usize, known: &[&str]| {
                word(place).is_some_and(|word| known.contains(&word.split('(').next().unwrap_or("")))
            };
            if (3..words.len()).any(|place| is_among(place, &WAVEFORMS)) {
                let hint = "write its levels with a .param, and set that under `params`";
                return Err(idle(&format!("`{name}` follows a waveform, not its DC value"), hint));
            }
            let after_dc = (3..words.len()).find(|&place| is_among(place, &["dc"])).map(|place| place + 1);
            let own = words.get(after_dc.unwrap_or(3)).filter(|_| !is_among(after_dc.unwrap_or(3), &NOT_VALUES));
            let changed = match own {
                Some(span) => replaced(&self.line(place).text, span.clone(), &format!("{value:e}")),
                None => format!("{} dc {value:e}", self.line(place).text),
            };
            self.rewrite(place, changed);
        }
        Ok(())
    }

    /// Sets the temperature, in Celsius.
    pub fn set_temperature(&mut self, celsius: f64) -> Result<(), InputError> {
        self.require_kept(&["set", "option", "options"], "temp")?;
        self.require_unswept("temp")?;
        let Some(first) = self.instances[0].lines.first().cloned() else { return Ok(()) };
        let old: Vec<Place> = self.places().filter(|&place| self.line(place).keyword == ".temp").collect();
        old.into_iter().for_each(|place| self.rewrite(place, String::new()));
        // This card outweighs any `.option temp`.
        self.instances[0].lines.push(first.with_text(format!(".temp {celsius}")));
        Ok(())
    }

    /// The first of the control block's commands that is one of `verbs` and sets `name`.
    pub(super) fn alters(&self, verbs: &[&str], name: &str) -> Option<usize> {
        self.commands.iter().position(|command| {
            let text = command.text.to_lowercase();
            let mut words = text.split(|c: char| c.is_whitespace() || "@[=".contains(c)).skip(1);
            let is_it = |word: &str| word == name || (name.contains('.') && word.get(2..) == Some(name));
            let reach = if verbs == ["alter"] { text.find('=').unwrap_or(text.len()) } else { text.len() };
            verbs.contains(&command.word(0).as_str()) && words.any(is_it) && text[..reach].contains(name)
        })
    }

    fn require_kept(&mut self, verbs: &[&str], name: &str) -> Result<(), InputError> {
        let Some(place) = self.alters(verbs, name) else { return Ok(()) };
        let command = &self.commands[place];
        let at = format!("{}:{}", self.files[command.file].path.display(), command.line);
        let is_only_ac = lower_names(&command.text).any(|word| ["ac", "acmag", "acphase"].contains(&word.as_str()));
        if is_only_ac {
            return Ok(());
        }
        if !self.commands[..place].iter().any(|command| is_analysis(&command.word(0))) {
            return Err(idle(&format!("the control block sets `{name}` itself at {at}"), "remove that command"));
        }
        self.warnings.push(format!("the corner's `{name}` holds only until the control block sets it, at {at}"));
        Ok(())
    }

    fn require_unswept(&self, name: &str) -> Result<(), InputError> {
        let cards = self.cards(".").map(|line| &line.text[1..]);
        let texts = cards.chain(self.commands.iter().map(|command| command.text.as_str())).map(str::to_lowercase);
        let analyses = texts.map(|text| text.split_whitespace().map(str::to_owned).collect::<Vec<_>>());
        let mut analyses =
            analyses.filter(|words| words.first().is_some_and(|verb| is_analysis(verb) && verb != "run")).peekable();
        if analyses.peek().is_some() && analyses.all(|words| words[0] == "dc" && words.iter().any(|word| word == name))
        {
            return Err(idle(
                &format!("the deck sweeps `{name}`"),
                "write the sweep's ends with a .param, and set that",
            ));
        }
        Ok(())
    }
}
