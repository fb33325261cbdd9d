use std::io::Write;
use std::process::Stdio;

use serde_json::Value;

use crate::project::*;

/// Milliamperes, spread evenly between 1 and 2.
fn milliamperes() -> impl Iterator<Item = (usize, String)> {
    (1..=2000).map(|row| (row, format!("{:.5}", 1.0 + (row as f64 * 0.618_033_988_7).fract())))
}

fn table(header: &str, row: impl Fn(usize, &str) -> String) -> String {
    header.to_owned() + &milliamperes().map(|(index, value)| row(index, &value)).collect::<String>()
}

fn fitted(project: &Project, contents: impl AsRef<[u8]>, options: &str) -> Value {
    project.write("a.csv", contents);
    serde_json::from_str(&project.expect(0, &format!("fit a.csv --json {options}")).out).unwrap()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let project = Project::c17(&[]);
    let plain = table("current\n", |_, value| format!("{value}e-3\n"));
    let clean = fitted(&project, &plain, "");
    assert_close(number(&clean["level"]["estimate"]), 2e-3, 0.002);
    assert_close(number(&fitted(&project, &plain, "--tail lower")["level"]["estimate"]), 1e-3, 0.002);
    let utf16: Vec<u8> = format!("\u{feff}{}", table("run\tcurrent\r\n", |row, value| format!("{row}\t{value}m\r\n")))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1: Vec<u8> = table("Messung f\u{fc}r A\rcurrent\r", |_, value| format!("{value}e3\u{b5}A\r"))
        .chars()
        .map(|letter| letter as u8)
        .collect();
    for (form, (contents, options)) in [
        (table("", |_, value| format!("{value}m\n")).into_bytes(), ""),
        (
            table("\u{feff}Monte Carlo, 2000 runs;;\r\n;;\r\nRun;Current;Note\r\n", |row, value| {
                format!("{row};{}E-03;ok\r\n;;\r\n", value.replace('.', ","))
            })
            .into_bytes(),
            "--column CURRENT",
        ),
        (table("current\n", |_, value| format!("{}e-3\n", value.replace('.', ","))).into_bytes(), ""),
        (
            table("\"delay\",\"current (mA)\"\n", |row, value| format!("\"{row}\",\"{value}\"\n\n")).into_bytes(),
            "--column current",
        ),
        (table("delay,current\ns,mA\n", |row, value| format!("{row},{value}\n")).into_bytes(), "--column 2"),
        (
            table("* ngspice\nIndex   current\n--------------\n", |row, value| format!("  {row}\t  {value}e-03 \n"))
                .into_bytes(),
            "",
        ),
        (table("current\n", |_, value| format!("{value} mA\n")).into_bytes(), ""),
        (utf16, ""),
        (latin1, ""),
    ]
    .into_iter()
    .enumerate()
    {
        let found = fitted(&project, contents, options);
        assert_eq!((&found["samples"], &found["failed"]), (&clean["samples"], &clean["failed"]), "form {form}");
        assert_close(number(&found["mean"]["estimate"]), number(&clean["mean"]["estimate"]), 1e-12);
    }
    let mut piped = project.command("fit - --json").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    piped.stdin.take().unwrap().write_all(plain.as_bytes()).unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&piped.wait_with_output().unwrap().stdout).unwrap(), clean);
}

#[test]
fn failed_rows_are_counted_and_doubtful_tables_refused() {
    let project = Project::c17(&[]);
    let found = fitted(&project, "run,delay\n1,5\n2,failed\n3,\n4,7", "");
    assert_eq!([&found["samples"], &found["failed"], &found["sample_min"]].map(number), [4.0, 2.0, 5.0]);
    for (contents, words) in [
        ("", "holds no numbers"),
        ("a,b\n1,2\n3,4\n", "choose one with --column"),
        ("x\n1.5\n\n2.5\noops\n3.5\n", "a.csv:5: `oops`"),
        ("x\n1.5\nnan\n2\n", "a.csv:3: `nan`"),
        ("x\nnan\n1.5\n2\n", "a.csv:2: `nan`"),
        ("run,x\n1,about 2\n2,1.5\n3,2\n", "a.csv:2: `about 2`"),
        ("x,note\n1.5,\n2.5,\"\n3.5,\n4.5,\"\n5.5,\n", "a.csv:5: a quote"),
        ("x,note\n1.5,\n2.5,\"ditto\n3.5,\n4.5,\n", "a quote"),
        ("x\n1 mA\n2 mV\n", "a.csv:3: `2 mV`"),
        ("1,5\n2,25\n3,5\n", "decimal commas"),
        ("x\n1,234\n12,500\n", "decimals or thousands"),
    ] {
        project.write("a.csv", contents);
        assert_has(&project.expect(2, "fit a.csv").error, words);
    }
}
