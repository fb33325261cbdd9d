//! Finds the file that a SPICE line names.

use std::path::{Component, Path, PathBuf};

/// The file called `name` in the first of the `folders` that has it.
pub(crate) fn locate(name: &str, folders: &[&Path]) -> Option<PathBuf> {
    let name = expanded(name);
    let places = || folders.iter().map(|folder| folder.join(&name));
    places().find(|path| path.is_file()).or_else(|| places().find_map(|path| in_any_case(&path)))
}

/// `name` with Windows' separators, `~` and `$VARIABLE` resolved.
pub(crate) fn expanded(name: &str) -> PathBuf {
    let name = name.replace('\\', "/");
    let parts = name.split('/').enumerate().map(|(place, part)| {
        let variable = if (place, part) == (0, "~") { Some("HOME") } else { part.strip_prefix('$') };
        let variable = variable.map(|name| name.trim_matches(['{', '}'])).filter(|name| !name.is_empty());
        variable.and_then(|name| std::env::var(name).ok()).unwrap_or_else(|| part.to_owned())
    });
    parts.collect::<Vec<_>>().join("/").into()
}

/// A deck from Windows may spell a file in any letter case.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let mut found = if path.is_absolute() { PathBuf::new() } else { PathBuf::from(".") };
    for component in path.components() {
        let exact = found.join(component);
        found = match component {
            Component::Normal(name) if !exact.exists() => {
                let entries = found.read_dir().ok()?.flatten();
                let mut alike = entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name));
                alike.next().filter(|_| alike.next().is_none())?.path()
            }
            _ => exact,
        };
    }
    found.is_file().then_some(found)
}
