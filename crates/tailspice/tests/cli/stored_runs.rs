//! A run folder that any release wrote must open, whole, in every later one.

use serde_json::Value;

use crate::project::*;

/// Later releases may add fields, and their arithmetic may differ in the last digits.
fn assert_holds(found: &Value, stored: &Value, key: &str) {
    match stored {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, value)| assert_holds(&found[name], value, &format!("{key}.{name}")))
        }
        Value::Array(entries) => entries
            .iter()
            .enumerate()
            .for_each(|(place, value)| assert_holds(&found[place], value, &format!("{key}.{place}"))),
        Value::Number(_) => assert!(
            (number(found) - number(stored)).abs() <= 1e-4 * number(stored).abs(),
            "{key}: {found} was {stored}"
        ),
        _ => assert_eq!(found, stored, "{key}"),
    }
}

#[test]
fn every_stored_run_gives_its_results_again() {
    let mut opened = 0;
    for stored in
        root().join("tests/runs").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir())
    {
        let project = Project::c17(&[]);
        std::fs::create_dir_all(project.path("run/log")).unwrap();
        std::fs::copy(stored.join("log/main.log"), project.path("run/log/main.log")).unwrap();
        project.expect(0, "report run");
        let read = |name: &str| std::fs::read_to_string(stored.join(name)).unwrap();
        let summary: Value = serde_json::from_str(&read("summary.json")).unwrap();
        assert_holds(&project.summary("run"), &summary, "summary");
        let decks =
            summary["results"].as_array().unwrap().iter().map(|result| result["worst"]["deck"].as_str().unwrap());
        for name in decks.chain(["samples.csv"]) {
            assert_eq!(project.read(&format!("run/{name}")), read(name), "{name}");
        }
        assert!(project.command("check").arg(stored.join("experiment.toml")).output().unwrap().status.success());
        opened += 1;
    }
    assert!(opened > 0);
}
