//! Which input files, settings and versions differ between two runs.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::Difference;
use crate::Results;
use crate::summary::Summary;

const HASH_LENGTH: usize = 64;
const HASH_SHOWN: usize = 8;

type Texts = BTreeMap<String, String>;

pub(super) fn between(old: &Results, new: &Results) -> Vec<Difference> {
    let summaries = [old.summary(), new.summary()];
    // A file that only moved is the same input.
    let inputs = [0, 1].map(|run| {
        let (own, other) = (&summaries[run].inputs, &summaries[1 - run].inputs);
        let has_moved =
            |path: &String, hash: &String| !other.contains_key(path) && other.values().any(|known| known == hash);
        own.iter()
            .filter(|(path, hash)| !has_moved(path, hash))
            .map(|(path, hash)| (path.clone(), shorten(hash)))
            .collect()
    });
    let mut found = unequal("input", inputs);
    found.extend(unequal("setting", [old, new].map(settings)));
    found.extend(unequal("version", summaries.map(|summary| summary.versions.clone())));
    found
}

fn unequal(kind: &'static str, [old, new]: [Texts; 2]) -> Vec<Difference> {
    let names: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    let differing = names.into_iter().filter(|&name| old.get(name) != new.get(name));
    differing
        .map(|name| Difference { kind, name: name.clone(), old: old.get(name).cloned(), new: new.get(name).cloned() })
        .collect()
}

impl Summary {
    /// The resolved settings that have a value, by dotted key. A file stands as the start of its hash.
    pub fn listed_settings(&self) -> BTreeMap<String, String> {
        let mut texts = Texts::new();
        flatten("", &self.settings, &mut texts);
        texts
    }
}

fn settings(run: &Results) -> Texts {
    let mut texts = run.summary().listed_settings();
    for target in &run.plan.targets {
        let limits =
            json!({ "max": target.max, "min": target.min, "judge": target.judge, "tolerance": target.tolerance });
        flatten(&format!("measure.{}", target.name), &limits, &mut texts);
    }
    texts
}

fn flatten(key: &str, value: &Value, texts: &mut Texts) {
    let inner = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), shorten);
    match value {
        Value::Null => {}
        Value::Object(fields) => fields.iter().for_each(|(name, value)| flatten(&inner(name), value, texts)),
        Value::Array(entries) if entries.is_empty() => {}
        Value::Array(entries) if entries.iter().any(Value::is_object) => {
            for (place, entry) in entries.iter().enumerate() {
                flatten(&inner(&entry["name"].as_str().map_or(place.to_string(), str::to_owned)), entry, texts);
            }
        }
        Value::Array(entries) => _ = texts.insert(key.to_owned(), Vec::from_iter(entries.iter().map(text)).join(", ")),
        _ => _ = texts.insert(key.to_owned(), text(value)),
    }
}

/// A hash's start, or any other text whole.
fn shorten(text: &str) -> String {
    let is_hash = text.len() == HASH_LENGTH && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_hash { format!("#{}", &text[..HASH_SHOWN]) } else { text.to_owned() }
}
