//! `report.html`, read in Chromium and held against the other result files.

use serde_json::Value;

use crate::EVERY_PHASE;
use crate::browser::{printed, survey};
use crate::project::*;

#[track_caller]
fn figure<'p>(section: &'p Value, title: &str) -> &'p Value {
    let mut figures = section["figures"].as_array().unwrap().iter();
    figures
        .find(|figure| figure["title"].as_str().unwrap().contains(title))
        .unwrap_or_else(|| panic!("no `{title}` in {}", section["heading"]))
}

/// To within half a percent of the axis.
#[track_caller]
fn assert_drawn_at(figure: &Value, mark: &str, edge: &str, expected: f64) {
    let [low, high] = if ["left", "right"].contains(&edge) { ["left", "right"] } else { ["bottom", "top"] };
    let extent = number(&figure["marks"]["frame"][high]) - number(&figure["marks"]["frame"][low]);
    let found = number(&figure["marks"][mark][edge]);
    assert!((found - expected).abs() < 0.005 * extent, "{}: {mark} is at {found:e}, not {expected:e}", figure["title"]);
}

#[test]
fn every_plot_shows_the_numbers_of_the_other_files() {
    let measures = "max = '1.2mA'\n[[measure]]\nkind = 'slack'\nmin = '0ps'\n[[measure]]\nkind = 'cycle_power'\n\
                    [[measure]]\nkind = 'arrival_time'\n[[measure]]\nkind = 'average_power'\n";
    let project = Project::generated("adder", 6, &[PEAK, measures, EVERY_PHASE]);
    let exit = project.command("run a.toml --out run --set estimate.rarity=1e-3").output().unwrap().status.code();
    let (page, summary) = (survey(&project.path("run/report.html")), project.summary("run"));
    assert_eq!(exit, Some(i32::from(summary["status"] == "fail")));
    assert_has(page["banner"].as_str().unwrap(), &summary["status"].as_str().unwrap().to_uppercase());
    assert_has(page["text"].as_str().unwrap(), "a.toml' --set 'estimate.rarity=1e-3'");

    for (place, result) in summary["results"].as_array().unwrap().iter().enumerate() {
        let (name, section) = (result["measure"].as_str().unwrap(), &page["sections"][place]);
        assert_eq!(page["rows"][place][0], name);
        let is_slack = name == "slack";
        let worst_sample =
            project.column("run", name).into_iter().reduce(if is_slack { f64::min } else { f64::max }).unwrap();
        let (bad_end, worst) = (if is_slack { "left" } else { "right" }, number(&result["worst"]["value"]));
        let (distribution, tail) = (figure(section, "Distribution"), figure(section, "Tail"));
        assert_drawn_at(distribution, "bars samples", bad_end, worst_sample);
        assert_drawn_at(tail, "dots samples", bad_end, worst_sample);
        assert_close(number(&tail["marks"]["dots samples"]["bottom"]), 1.0 / 1500.0, 0.02);
        assert_drawn_at(tail, "rule worst", "left", worst);
        figure(section, "Diagram of estimates");
        figure(section, "Published methods");
        let checked = result["cross_check"]["values"].as_array().unwrap().iter().map(|pair| number(&pair[1]));
        assert_drawn_at(figure(section, "Cross-check"), "dots table large", "right", checked.fold(0.0, f64::max));
        if name != "average_power" {
            assert_drawn_at(tail, "dots subset", bad_end, number(&result["level"]["estimate"]));
            assert_close(number(&tail["marks"]["dots subset"]["bottom"]), 1e-3, 0.02);
            assert_drawn_at(figure(section, "search"), "line worst", "right", number(&result["search"]["simulations"]));
        }
    }
    let (current, result) = (&page["sections"][0], &summary["results"][0]);
    assert_drawn_at(figure(current, "Distribution"), "rule limit", "left", 1.2e-3);
    assert_drawn_at(figure(current, "Tail"), "line fit", "right", number(&result["tail_fit"]["estimate"]));
    assert_eq!(figure(current, "waveform")["axes"][0], "Time (ps)");
    for (line, value) in [("line ngspice", "value"), ("line table", "table_value")] {
        assert_close(number(&figure(current, "waveform")["marks"][line]["top"]), number(&result["worst"][value]), 0.02);
    }
    assert_has(
        figure(current, "What draws")["text"].as_str().unwrap(),
        result["worst"]["breakdown"]["cells"][0][0].as_str().unwrap(),
    );

    let paper = printed(&project.path("run/report.html"));
    let first_sheet = paper.split('\u{c}').next().unwrap();
    ["peak_current", "average_power", "1.200 mA", "Based on"].iter().for_each(|words| assert_has(first_sheet, words));
    assert_has(&paper, "Reproducing this run");
}

#[test]
fn failed_samples_are_shown_and_a_run_with_nothing_in_it_still_has_a_page() {
    let project =
        Project::c17(&[PEAK, "[estimate]\nsamples = 3\nsubset = 0\nsearch = 0\n", NGSPICE, "timeout = '1ms'\n"]);
    project.expect(3, "run a.toml --out run");
    let page = survey(&project.path("run/report.html"));
    assert_has(page["banner"].as_str().unwrap(), "INCOMPLETE");
    assert_has(&page["rows"][0].to_string(), "3 failed");
    let links = page["links"].as_array().unwrap();
    assert!(links.len() == 3 && links.iter().all(|link| project.path("run").join(link.as_str().unwrap()).is_file()));
}

#[test]
fn the_worst_corner_is_named_and_comes_first() {
    let corners = "[[corner]]\nvdd = ['0.9V', '1.0V']\n[engine]\ncross_check = 0\n";
    let project = Project::c17(&[PEAK, "[[measure]]\nkind = 'slack'\n", corners]);
    project.expect(0, "run a.toml --out run");
    let page = survey(&project.path("run/report.html"));
    let corners = Vec::from_iter(page["rows"].as_array().unwrap().iter().map(|row| row[1].as_str().unwrap()));
    assert_eq!(corners, ["1V\nworst corner", "0.9V", "0.9V\nworst corner", "1V"]);
    // Every case was simulated, and their probabilities add up to one.
    assert_close(number(&figure(&page["sections"][0], "Tail")["marks"]["dots samples"]["bottom"]), 1.0 / 1024.0, 0.02);
}

#[test]
fn with_hundreds_of_results_the_page_stays_small_and_keeps_the_broken_one() {
    let measures =
        String::from_iter((0..200).map(|number| format!("[[measure]]\nkind = 'cycle_power'\nname = 'm{number}'\n")));
    let corners = "[[corner]]\nname = 'first'\n[[corner]]\nname = 'second'\n[engine]\ncross_check = 1\n";
    let project = Project::c17(&[SMALL, corners, &measures, "max = '1nW'\n"]);
    project.expect(1, "run a.toml --out run");
    assert!(project.read("run/report.html").len() < 2_000_000);
    let page = survey(&project.path("run/report.html"));
    let sections = page["sections"].as_array().unwrap();
    assert_eq!(page["rows"].as_array().unwrap().len(), 400);
    assert_has(page["text"].as_str().unwrap(), &format!("the {} least urgent results", 400 - sections.len()));
    assert_eq!(sections.iter().filter(|section| section["heading"].as_str().unwrap().contains("m199")).count(), 2);
}
