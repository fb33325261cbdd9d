//! The Debian package, with its completions and manual pages.

use std::process::Command;

use crate::project::*;

#[track_caller]
fn said(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_package_runs_completes_and_explains_itself_outside_the_checkout() {
    let project = Project::c17(&[]);
    let mut script = Command::new(root().join("scripts/package"));
    let package = said(script.args(["--binary", env!("CARGO_BIN_EXE_tailspice"), "--out"]).arg(project.path("made")));
    assert_has(&said(Command::new("dpkg-deb").args(["--field", package.trim(), "Depends"])), "libngspice0");
    said(Command::new("dpkg-deb").args(["--extract", package.trim()]).arg(project.path("root")));

    let installed = |program: &str, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", format!("{}:/usr/bin:/bin", project.path("root/usr/bin").display()));
        said(command.env("HOME", project.path("")).current_dir(project.path("")).args(arguments))
    };
    project.write("b.toml", installed("tailspice", &["init", "c17.bench"]));
    assert_has(&installed("tailspice", &["run", "b.toml", "--set=engine.cross_check=0"]), "worst possible");

    let completion = "source root/usr/share/bash-completion/completions/tailspice
                      COMP_WORDS=(tailspice submit --sha) COMP_CWORD=2; _tailspice tailspice --sha submit; echo $COMPREPLY";
    assert_eq!(installed("bash", &["-c", completion]).trim(), "--shards");
    let manual = |page: &str| installed("man", &["--local-file", &format!("root/usr/share/man/man1/{page}.1.gz")]);
    assert_has(&manual("tailspice"), "EXIT STATUS");
    assert_has(&manual("tailspice-compare"), "--tolerance");
}
