//! Takes out the models, bins and parameters that nothing uses. A PDK has thousands, and ngspice would
//! read them all for every sample.

use std::collections::{BTreeMap, HashSet};

use super::Testbench;
use super::hierarchy::Place;
use super::syntax::{Fields, lower_names};
use super::values::Reading;

/// What the circuit and the control block need.
#[derive(Default)]
struct Needed {
    /// Each parameter by its instance and name.
    parameters: HashSet<(usize, String)>,
    /// The lines of models and functions.
    lines: HashSet<Place>,
    functions: HashSet<(usize, String)>,
}

/// The bins of one model.
#[derive(Default)]
struct Family {
    bins: Vec<Place>,
    /// Those that a transistor can fall in.
    kept: HashSet<Place>,
    /// Whether a size can differ from sample to sample.
    varies: bool,
}

impl Testbench {
    /// For each of [`Self::parameters`], whether it has a bearing on the circuit or the control block.
    pub fn used_parameters(&self) -> Vec<bool> {
        let needed = self.needed().parameters;
        let is_used = |parameter: &super::Parameter| {
            needed.contains(&(parameter.instance, parameter.local_name(self).to_owned()))
        };
        self.parameters.iter().map(is_used).collect()
    }

    fn needed(&self) -> Needed {
        let mut needed = Needed::default();
        // `altermod` needs its model.
        let altering = self.commands.iter().filter(|command| command.word(0).starts_with("alter"));
        let mut pending: Vec<(usize, &str)> = altering.map(|command| (0, command.text.as_str())).collect();
        for place in self.places() {
            let line = self.line(place);
            let value_start = match line.keyword.as_str() {
                ".param" | ".func" | ".model" | ".subckt" => continue,
                // Its values count only if the subcircuit uses them, but ngspice works them all out.
                keyword if keyword.starts_with('x') => line.text.find('=').unwrap_or(line.text.len()),
                keyword if keyword.starts_with('.') => 0,
                // The element's own name and first nodes may be spelled like a parameter.
                _ => Fields::of(&line.text).words.iter().take(3).next_back().map_or(0, |span| span.end),
            };
            pending.push((place.instance, &line.text[value_start..]));
        }
        while let Some((instance, text)) = pending.pop() {
            let words =
                text.split(|c: char| c.is_whitespace() || "=()[]@{},".contains(c)).filter(|word| !word.is_empty());
            let is_card = crate::spice::lines::has_prefix(text, ".model");
            for bin in words.filter(|_| !is_card).flat_map(|word| self.bins(instance, &word.to_lowercase())) {
                if needed.lines.insert(bin) {
                    pending.push((bin.instance, &self.line(bin).text));
                }
            }
            for name in read_names(text) {
                if let Some((scope, place)) = self.definition(instance, &name)
                    && needed.parameters.insert((scope, name.clone()))
                {
                    let value = self.assigned(place, &name).unwrap_or("");
                    pending.extend([(place.instance, value), (scope, value)]);
                }
                if let Some(function) = self.functions.get(&name)
                    && needed.functions.insert((instance, name))
                {
                    pending.push((instance, &function.text));
                }
            }
        }
        needed
    }

    /// Keeps, of a wrapper's own bins, those that its transistors can fall in.
    pub(super) fn prune_bins(&mut self) {
        let can_change = self.commands.iter().any(|command| command.word(0) == "alterparam");
        let scale = self.scale();
        let mut families: BTreeMap<(usize, usize), Family> = BTreeMap::new();
        for transistor in &self.transistors {
            let bins = self.bins(transistor.place.instance, super::cards::family(&transistor.model));
            let Some(first) = bins.first().filter(|_| bins.len() > 1) else { continue };
            let size = |name: &str| self.drawn(transistor, name, Reading::Constant).filter(|_| !can_change);
            let [length_reach, width_reach] = transistor.reach;
            let fingers = if Fields::of(&transistor.drawn).value("nf").is_some() { size("nf") } else { Some(1.0) };
            let known =
                size("l").zip(size("w")).zip(fingers).filter(|_| !self.line(*first).word(1).eq(&transistor.model));
            let can_fit = |bin: &Place| {
                known.is_none_or(|((length, width), fingers)| {
                    let range = |least: f64, most: f64, reach: f64| {
                        [least * scale * (1.0 - reach), most * scale * (1.0 + reach)]
                    };
                    self.line(*bin).word(1) == transistor.model
                        || self.touches(
                            *bin,
                            range(length, length, length_reach),
                            range(width / fingers.max(1.0), width, width_reach),
                        )
                })
            };
            let Family { kept, varies, .. } = families
                .entry((first.instance, first.line))
                .or_insert_with(|| Family { bins: bins.clone(), ..Family::default() });
            kept.extend(bins.iter().copied().filter(can_fit));
            *varies |= transistor.reach != [0.0; 2] || (known.is_none() && !can_change);
        }
        for Family { bins, kept, varies } in families.into_values() {
            let (kept, unused): (Vec<Place>, Vec<Place>) = bins.iter().partition(|bin| kept.contains(bin));
            // With none left, ngspice's own message is the clearer one.
            if kept.is_empty() {
                continue;
            }
            if varies {
                self.widen(&bins, &kept);
            }
            unused.into_iter().for_each(|bin| self.rewrite(bin, String::new()));
        }
    }

    pub(super) fn prune_unused(&mut self) {
        let needed = self.needed();
        let functions: HashSet<&str> = needed.functions.iter().map(|(_, name)| name.as_str()).collect();
        // Whatever a remaining line so much as names stays too.
        let mut named: HashSet<String> = HashSet::new();
        let remains = |place: &Place| match self.line(*place).keyword.as_str() {
            ".param" | ".func" => place.instance > 0,
            keyword => keyword != ".model",
        };
        let mut pending: Vec<&str> =
            self.places().filter(remains).map(|place| self.line(place).text.as_str()).collect();
        pending.extend(self.commands.iter().map(|command| command.text.as_str()));
        while let Some(text) = pending.pop() {
            for name in lower_names(text).filter(|name| named.insert(name.clone())) {
                pending.extend(self.instances[0].parameters.get(&name).map(|&place| self.line(place).text.as_str()));
                pending.extend(self.functions.get(&name).map(|function| function.text.as_str()));
            }
        }
        let is_unused = |&place: &Place| {
            let (line, is_top) = (self.line(place), place.instance == 0);
            let name = || line.word(1);
            match line.keyword.as_str() {
                // XSPICE finds the model of a bridge that it adds by itself.
                ".model" => !needed.lines.contains(&place) && !line.word(2).ends_with("_bridge"),
                ".func" => is_top && !functions.contains(name().as_str()) && !named.contains(&name()),
                ".param" if is_top && line.text.contains('=') => {
                    let is_last = self.instances[0].parameters.get(&name()) == Some(&place);
                    let is_plain = lower_names(&name()).eq([name()]);
                    (!is_last && !self.has_choices())
                        || (is_plain && !needed.parameters.contains(&(0, name())) && !named.contains(&name()))
                }
                _ => false,
            }
        };
        let unused: Vec<Place> = self.places().filter(is_unused).collect();
        unused.into_iter().for_each(|place| self.rewrite(place, String::new()));
    }

    fn has_choices(&self) -> bool {
        self.cards(".if").next().is_some()
    }
}

/// The names in `text` that are neither assigned to nor the node of a `v()`.
fn read_names(text: &str) -> impl Iterator<Item = String> + '_ {
    super::syntax::names(text).filter(|span| super::random::is_read(text, span)).map(|span| text[span].to_lowercase())
}
