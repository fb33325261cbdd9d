//! Finds the top of a hierarchy of modules, and refuses one that has no end.

use std::collections::{HashMap, HashSet};

use crate::netlist::{MOST_PARTS, Place};
use crate::{InputError, Netlist, ReadOptions, suggest};

const DEEPEST: usize = 200;

/// A Verilog module or a BLIF model.
pub(super) struct Part<'a> {
    pub name: &'a str,
    /// Its own statements.
    pub size: usize,
    /// What it has instances of, how many, and where.
    pub uses: Vec<(&'a str, usize, Place)>,
    /// Whether it could be read whole. A testbench or a behavioural model is not.
    pub is_sound: bool,
}

/// The place among `parts` of the one that is named, or else of the one that no other uses.
pub(super) fn choose_top(parts: &[Part], options: &ReadOptions, netlist: &Netlist) -> Result<usize, InputError> {
    let fail = |message: String, hint: String| InputError::new(message, hint).in_file(&netlist.files[0].path);
    let names = |places: &[usize]| -> Vec<&str> { places.iter().map(|&place| parts[place].name).collect() };
    let all = Vec::from_iter(0..parts.len());
    let used: HashSet<&str> =
        parts.iter().filter(|part| part.is_sound).flat_map(|part| &part.uses).map(|(name, ..)| *name).collect();
    let mut unused: Vec<usize> = all.iter().copied().filter(|&place| !used.contains(parts[place].name)).collect();
    if unused.iter().any(|&place| parts[place].is_sound) {
        unused.retain(|&place| parts[place].is_sound);
    }
    let top = match (&options.top, unused.as_slice()) {
        (_, _) if parts.is_empty() => {
            return Err(fail(
                "the netlist has no gates".into(),
                "check that this is the right file, and that it was saved whole".into(),
            ));
        }
        (Some(top), _) => parts
            .iter()
            .position(|part| part.name == top)
            .ok_or_else(|| fail(format!("there is no module `{top}`"), suggest(top, names(&all))))?,
        // If each is used, one uses itself, which is reported below.
        (None, []) => 0,
        (None, &[first, ..]) if unused.len() == 1 || !parts[first].is_sound => first,
        (None, _) => {
            return Err(fail(
                "several modules could be the top one".into(),
                format!("choose one with circuit.top; {}", suggest("", names(&unused))),
            ));
        }
    };
    let by_name = parts.iter().map(|part| (part.name, part)).collect();
    Sizer { by_name, netlist, sizes: HashMap::new(), open: vec![parts[top].name] }.size(&parts[top])?;
    Ok(top)
}

struct Sizer<'a> {
    by_name: HashMap<&'a str, &'a Part<'a>>,
    netlist: &'a Netlist,
    /// Each finished part's flat size and depth.
    sizes: HashMap<&'a str, (usize, usize)>,
    open: Vec<&'a str>,
}

impl<'a> Sizer<'a> {
    fn size(&mut self, part: &'a Part) -> Result<(usize, usize), InputError> {
        let (mut total, mut depth) = (part.size, 0);
        for &(name, count, place) in &part.uses {
            let Some(&child) = self.by_name.get(name) else { continue };
            if self.open.contains(&name) {
                return Err(self.netlist.error(
                    place,
                    format!("module `{name}` contains itself"),
                    "remove the instance that closes the circle",
                ));
            }
            let (size, below) = match self.sizes.get(name) {
                Some(&known) => known,
                None if self.open.len() > DEEPEST => (0, DEEPEST),
                None => {
                    self.open.push(name);
                    let found = self.size(child)?;
                    self.open.pop();
                    *self.sizes.entry(name).or_insert(found)
                }
            };
            (total, depth) = (total.saturating_add(size.saturating_mul(count)), depth.max(below + 1));
            if depth > DEEPEST || total > MOST_PARTS {
                let message = format!("the hierarchy is more than {DEEPEST} deep, or has more than {MOST_PARTS} gates");
                return Err(self.netlist.error(place, message, "analyse one block at a time, with circuit.top"));
            }
        }
        Ok((total, depth))
    }
}
