//! A run's log. Mere damage fails a checksum, so the input is a list of edits to a stored log, each
//! two bytes for a place and then JSON, whose records then get sound checksums. Any other line is appended as it is.
#![no_main]

use std::sync::LazyLock;

use serde_json::Value;
use tailspice_fuzz::{checkout, folder};
use tailspice_study::Results;

/// The stored records, cut short for speed, and a pointer to each value in them.
static STORED: LazyLock<(Value, Vec<String>)> = LazyLock::new(|| {
    let log = std::fs::read_to_string(checkout("tests/runs/format-1/log/main.log")).unwrap();
    let mut lines: Vec<&str> = log.lines().map(|line| &line[9..]).collect();
    lines.dedup_by_key(|line| line[..8].to_owned());
    let mut kinds = std::collections::HashMap::new();
    lines.retain(|line| *kinds.entry(&line[..8]).and_modify(|count| *count += 1).or_insert(1) <= 3);
    let mut records = Value::Array(lines.iter().map(|line| serde_json::from_str(line).unwrap()).collect());
    let mut pointers = Vec::new();
    shorten(&mut records, String::new(), &mut pointers);
    (records, pointers)
});

fn shorten(value: &mut Value, pointer: String, pointers: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.truncate(40);
            for (place, item) in items.iter_mut().enumerate() {
                let mut unlisted = Vec::new();
                let listed = if place < 2 || pointer.is_empty() { &mut *pointers } else { &mut unlisted };
                shorten(item, format!("{pointer}/{place}"), listed);
            }
        }
        Value::Object(fields) => {
            fields.iter_mut().for_each(|(key, field)| shorten(field, format!("{pointer}/{key}"), pointers))
        }
        Value::String(text) => *text = text.chars().take(80).collect(),
        _ => {}
    }
    pointers.extend(Some(pointer).filter(|pointer| !pointer.is_empty()));
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (mut records, pointers) = (STORED.0.clone(), &STORED.1);
    let mut others = Vec::new();
    for line in data.split_inclusive(|&byte| byte == b'\n') {
        let edit = line.split_first_chunk().and_then(|(place, json)| {
            let value = serde_json::from_slice(json).ok()?;
            Some(*records.pointer_mut(&pointers[usize::from(u16::from_le_bytes(*place)) % pointers.len()])? = value)
        });
        others.extend(edit.map_or(line, |()| &[]));
    }
    let checked = |json: String| format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes())).into_bytes();
    let log = records.as_array().unwrap().iter().flat_map(|record| checked(record.to_string())).chain(others);
    std::fs::create_dir_all(folder().join("log")).unwrap();
    std::fs::write(folder().join("log/main.log"), Vec::from_iter(log)).unwrap();
    match Results::open(folder()) {
        Ok(results) => {
            assert!(results.samples().all(|row| row.values.is_empty() || row.values.len() == results.columns().len()));
            assert!(results.decks().all(|(path, _)| !path.contains("/../")));
        }
        Err(error) => assert!(error.to_string().contains("hint: "), "{error}"),
    }
});
