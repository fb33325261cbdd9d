//! The signals that a value change dump declares, and which of its scopes is the circuit.

use std::collections::{BTreeMap, HashMap};

use tailspice_netgen::{InputError, suggest};
use vcd::{IdCode, ReferenceIndex};

/// Where a bit's value is: its variable, and its place from the least significant.
pub(super) type Bit = (IdCode, usize);

/// By their dotted paths.
pub(super) type Scopes = BTreeMap<String, Scope>;

/// A bus is not spelled out, as a dump may have memories far wider than any input.
#[derive(Default)]
pub(super) struct Scope {
    scalars: HashMap<String, IdCode>,
    buses: HashMap<String, Vec<Bus>>,
}

struct Bus {
    code: IdCode,
    size: u32,
    left: i64,
    right: i64,
}

impl Scope {
    pub(super) fn add(&mut self, name: &str, size: u32, index: Option<ReferenceIndex>, code: IdCode) {
        // Some simulators write the range as part of the name.
        let attached = split_index(name).and_then(|(base, range)| {
            let (left, right) = range.split_once(':')?;
            Some((base, left.parse::<i32>().ok()?.into(), right.parse::<i32>().ok()?.into()))
        });
        let (base, left, right) = match (index, attached) {
            (Some(ReferenceIndex::Range(left, right)), _) => (name, left.into(), right.into()),
            (Some(ReferenceIndex::BitSelect(bit)), _) if size == 1 => {
                return self.add(&format!("{name}[{bit}]"), size, None, code);
            }
            (Some(ReferenceIndex::BitSelect(bit)), _) => (&*format!("{name}[{bit}]"), i64::from(size) - 1, 0),
            (None, Some(parts)) => parts,
            (None, None) if size == 1 => {
                self.scalars.insert(name.to_owned(), code);
                return;
            }
            (None, None) => (name, i64::from(size) - 1, 0),
        };
        self.buses.entry(base.to_owned()).or_default().push(Bus { code, size, left, right });
    }

    pub(super) fn bit(&self, name: &str) -> Option<Bit> {
        self.scalars.get(name).map(|&code| (code, 0)).or_else(|| {
            let (base, index) = split_index(name)?;
            let index = i64::from(index.parse::<i32>().ok()?);
            self.buses.get(base)?.iter().rev().find_map(|bus| {
                let place = if bus.left >= bus.right { index - bus.right } else { bus.right - index };
                (0..i64::from(bus.size)).contains(&place).then_some((bus.code, place as usize))
            })
        })
    }

    pub(super) fn scalar_names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.scalars.keys().map(String::as_str));
        names.sort_unstable();
        names
    }
}

fn split_index(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[')
}

/// The scope that is `named`, or else the outermost that has all the `inputs`.
pub(super) fn choose_scope<'a>(
    scopes: &'a Scopes,
    inputs: &[&str],
    named: Option<&str>,
) -> Result<&'a Scope, InputError> {
    let named = named.map(|name| name.trim_matches('/').replace('/', "."));
    let allowed = scopes.iter().filter(|(path, _)| named.as_ref().is_none_or(|name| name == *path));
    let lacking = |signals: &Scope| inputs.iter().filter(|input| signals.bit(input).is_none()).count();
    let mut ranked: Vec<_> =
        allowed.map(|(path, signals)| ((lacking(signals), path.matches('.').count()), path, signals)).collect();
    ranked.sort_by_key(|(rank, path, _)| (*rank, *path));
    match ranked.as_slice() {
        [] => {
            let name = named.unwrap_or_default();
            Err(InputError::new(
                format!("the dump has no scope `{name}`"),
                suggest(&name, scopes.keys().map(String::as_str)),
            ))
        }
        [((1.., _), path, signals), ..] => {
            let input = inputs.iter().find(|input| signals.bit(input).is_none()).unwrap_or(&"");
            Err(InputError::new(
                format!("scope `{path}` of the dump has no signal `{input}`"),
                "dump the circuit's own instance, and name it with `scope`",
            ))
        }
        [(rank, first, _), (same, second, _), ..] if rank == same => Err(InputError::new(
            format!("both `{first}` and `{second}` have all the inputs"),
            "choose one with `scope`",
        )),
        [(.., signals), ..] => Ok(signals),
    }
}
