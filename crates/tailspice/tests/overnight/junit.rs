//! `junit.xml`, as another program reads it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::EVERY_PHASE;
use crate::project::*;

const READER: &str = "
import json, sys
from junitparser import JUnitXml
document = JUnitXml.fromfile(sys.argv[1])
counts = lambda: [(part.tests, part.failures, part.errors) for part in (document, *document)]
stated = counts()
document.update_statistics()
assert stated == counts(), (stated, counts())
faults = lambda case: [(type(fault).__name__, fault.message) for fault in case.result]
print(json.dumps([dict(suite=suite.name, name=case.name, faults=faults(case)) for suite in document for case in suite]))
";

/// Each test case's `suite`, `name` and `faults`. The totals that the file states must be right.
pub(crate) fn cases(file: &Path) -> Vec<Value> {
    // The system's own Python is the one that sees its packages.
    let output = Command::new("/usr/bin/python3").args(["-c", READER]).arg(file).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_broken_limit_fails_and_an_undecided_one_is_no_pass() {
    let measures = "max = '1A'\n[[measure]]\nkind = 'arrival_time'\nmax = '1ps'\n[[measure]]\nkind = 'average_power'\n";
    let project = Project::generated("adder", 4, &[PEAK, measures, EVERY_PHASE]);
    project.expect(1, "run a.toml --out run");
    let mean = number(&project.summary("run")["results"][2]["mean"]["estimate"]);
    project.expect(1, &format!("run a.toml --out run --set measure.2.max={:e}", mean * 1.002));
    let cases = cases(&project.path("run/junit.xml"));
    let names = Vec::from_iter(cases.iter().map(|case| case["name"].as_str().unwrap()));
    assert_eq!(names, ["peak_current at nominal", "arrival_time at nominal", "average_power at nominal"]);
    assert_eq!(
        Vec::from_iter(cases.iter().map(|case| case["faults"][0][0].as_str())),
        [None, Some("Failure"), Some("Error")]
    );
    assert_has(cases[1]["faults"][0][1].as_str().unwrap(), "at most 1.000 ps");
    assert_has(cases[2]["faults"][0][1].as_str().unwrap(), "times estimate.samples");
}
