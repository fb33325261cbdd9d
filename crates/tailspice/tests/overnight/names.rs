//! The user's names stay text in every file.

use std::process::Command;

use crate::browser::survey;
use crate::junit::cases;
use crate::project::*;

pub(crate) const HOSTILE: &str =
    "=1+1, <script>document.write(\"x\")</script> ]]> &lt; it's $(touch planted) `touch planted`;";

#[test]
fn hostile_names_stay_text_in_the_pages_the_xml_and_the_csv() {
    let named = format!("name = '''{HOSTILE}'''\n");
    let project =
        Project::c17(&[PEAK, &named, "max = '1uA'\n[[corner]]\n", &named, SMALL, "[engine]\ncross_check = 2\n"]);
    let name = format!("javascript:{} #?\u{1}", HOSTILE.replace('/', ""));
    project.write(&format!("{name}.toml"), project.read("a.toml"));
    let status =
        project.command("run --out all").args([&format!("{name}.toml"), "<img src=x>.toml"]).output().unwrap().status;
    assert_eq!(status.code(), Some(1));
    let run = project.path("all").join(&name);

    let page = survey(&run.join("report.html"));
    assert_eq!([&page["rows"][0][0], &page["rows"][0][1]], [HOSTILE; 2]);
    assert!(page["links"].as_array().unwrap().iter().all(|link| run.join(link.as_str().unwrap()).is_file()));
    let index = survey(&project.path("all/index.html"));
    assert_eq!(index["links"][0], format!("{name}/report.html"));
    assert_has(index["text"].as_str().unwrap(), "<img src=x>.toml: there is no such file");

    for file in [run.join("junit.xml"), project.path("all/junit.xml")] {
        let case = &cases(&file)[0];
        assert_eq!([&case["suite"], &case["name"]], [&name.replace('\u{1}', " "), &format!("{HOSTILE} at {HOSTILE}")]);
    }

    let script =
        "import csv, sys; rows = list(csv.reader(open(sys.argv[1]))); print(rows[0][3], rows[1][0], sep='\\n')";
    let cells = Command::new("python3").args(["-c", script]).arg(run.join("samples.csv")).output().unwrap().stdout;
    assert_eq!(String::from_utf8(cells).unwrap(), format!("'{HOSTILE}\n'{HOSTILE}\n"));
}
