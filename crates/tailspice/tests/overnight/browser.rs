//! Headless Chromium.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --allow-file-access-from-files";

fn chromium(page: &Path, action: &str) -> String {
    // Ubuntu's Chromium is confined, and sees no hidden folder and no /tmp of ours.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program =
        ["chromium", "chromium-browser"].into_iter().find(|name| Command::new(name).arg("--version").output().is_ok());
    std::fs::copy(page, folder.path().join("page.html")).unwrap();
    std::fs::write(folder.path().join("survey.html"), include_str!("survey.html")).unwrap();
    let mut command = Command::new(program.expect("scripts/test installs Chromium"));
    command.args(FLAGS.split_whitespace()).arg(format!("--user-data-dir={}/profile", folder.path().display()));
    if folder.path().metadata().unwrap().uid() == 0 {
        command.arg("--no-sandbox");
    }
    let output = command.args(action.split(' ')).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    if !folder.path().join("page.pdf").exists() {
        return String::from_utf8(output.stdout).unwrap();
    }
    let text = Command::new("pdftotext").args(["-layout", "page.pdf", "-"]).current_dir(&folder).output().unwrap();
    String::from_utf8(text.stdout).unwrap()
}

/// What `survey.html` finds in a copy of the page that has no other file beside it.
pub(crate) fn survey(page: &Path) -> Value {
    let document = chromium(page, "--dump-dom survey.html");
    let json = document.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>")).expect(&document).0;
    let found: Value = serde_json::from_str(json).expect(&document);
    assert_eq!(found["faults"], Value::Array(Vec::new()), "{}", page.display());
    found
}

/// The text of the page when it is printed.
pub(crate) fn printed(page: &Path) -> String {
    chromium(page, "--print-to-pdf=page.pdf page.html")
}
