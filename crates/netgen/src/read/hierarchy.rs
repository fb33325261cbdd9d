//! Finds the top of a hierarchy of modules, and refuses one that is too large before any of it is built.

use std::collections::{HashMap, HashSet};

use crate::netlist::{LONGEST_NAME, Place};
use crate::{InputError, Netlist, ReadOptions, suggest};

const DEEPEST: usize = 200;
const MOST_GATES: usize = 5_000_000;
const MOST_PARTS: usize = 6 * MOST_GATES;

/// How much something flattens to.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    gates: usize,
    /// Nets and pins.
    parts: usize,
    depth: usize,
    /// The length of its longest name.
    name: usize,
}

impl Extent {
    pub(super) fn gates(gates: usize) -> Self {
        Self { gates, ..Self::default() }
    }

    pub(super) fn parts(parts: usize) -> Self {
        Self { parts, ..Self::default() }
    }

    pub(super) fn named(self, name: &str) -> Self {
        Self { name: self.name.max(name.len()), ..self }
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self {
            gates: self.gates.saturating_add(other.gates),
            parts: self.parts.saturating_add(other.parts),
            depth: self.depth.max(other.depth),
            name: self.name.max(other.name),
        }
    }

    pub(super) fn times(self, count: usize) -> Self {
        Self { gates: self.gates.saturating_mul(count), parts: self.parts.saturating_mul(count), ..self }
    }

    /// The limit that it passes, if any.
    fn excess(self) -> Option<String> {
        match () {
            () if self.depth > DEEPEST => Some(format!("the hierarchy is more than {DEEPEST} deep")),
            () if self.gates > MOST_GATES => Some(format!("the netlist has more than {MOST_GATES} gates")),
            () if self.parts > MOST_PARTS => Some(format!("the netlist has more than {MOST_PARTS} nets and pins")),
            () if self.name > LONGEST_NAME => {
                Some(format!("a name with its path has more than {LONGEST_NAME} letters"))
            }
            () => None,
        }
    }
}

/// Instances of something that may be another [`Part`].
pub(super) struct Use<'a> {
    pub kind: &'a str,
    /// The length of their name.
    pub name: usize,
    pub count: usize,
    pub place: Place,
}

/// A Verilog module or a BLIF model.
pub(super) struct Part<'a> {
    name: &'a str,
    /// That of its own statements, up to the one at `last`, which is the first to pass a limit if any does.
    extent: Extent,
    last: Place,
    pub uses: Vec<Use<'a>>,
    /// Whether it could be read whole. A testbench or a behavioural model is not.
    is_sound: bool,
}

impl<'a> Part<'a> {
    pub(super) fn new(name: &'a str, is_sound: bool) -> Self {
        Self { name, extent: Extent::default(), last: Place::default(), uses: Vec::new(), is_sound }
    }

    pub(super) fn add(&mut self, extent: Extent, place: Place) {
        if self.extent.excess().is_none() {
            (self.extent, self.last) = (self.extent.and(extent), place);
        }
    }
}

/// The place among `parts` of the one that is named, or else of the one that no other uses.
pub(super) fn choose_top(parts: &[Part], options: &ReadOptions, netlist: &Netlist) -> Result<usize, InputError> {
    let fail = |message: String, hint: String| InputError::new(message, hint).in_file(&netlist.files[0].path);
    let names = |places: &[usize]| -> Vec<&str> { places.iter().map(|&place| parts[place].name).collect() };
    let all = Vec::from_iter(0..parts.len());
    let used: HashSet<&str> =
        parts.iter().filter(|part| part.is_sound).flat_map(|part| &part.uses).map(|used| used.kind).collect();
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
    /// Each finished part's.
    sizes: HashMap<&'a str, Extent>,
    open: Vec<&'a str>,
}

impl<'a> Sizer<'a> {
    fn size(&mut self, part: &'a Part) -> Result<Extent, InputError> {
        let mut total = self.allowed(part.extent, part.last)?;
        for &Use { kind, name, count, place } in &part.uses {
            let Some(&child) = self.by_name.get(kind) else { continue };
            if self.open.contains(&kind) {
                return Err(self.netlist.error(
                    place,
                    format!("module `{kind}` contains itself"),
                    "remove the instance that closes the circle",
                ));
            }
            let inner = match self.sizes.get(kind) {
                Some(&known) => known,
                None if self.open.len() > DEEPEST => Extent { depth: DEEPEST, ..Extent::default() },
                None => {
                    self.open.push(kind);
                    let found = self.size(child)?;
                    self.open.pop();
                    *self.sizes.entry(kind).or_insert(found)
                }
            };
            let placed = Extent { depth: inner.depth + 1, name: inner.name + name + 1, ..inner.times(count) };
            total = self.allowed(total.and(placed), place)?;
        }
        Ok(total)
    }

    fn allowed(&self, extent: Extent, place: Place) -> Result<Extent, InputError> {
        let hint = "check the widths, or analyse one block at a time with circuit.top";
        extent.excess().map_or(Ok(extent), |message| Err(self.netlist.error(place, message, hint)))
    }
}
