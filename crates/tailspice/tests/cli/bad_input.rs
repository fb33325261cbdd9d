use crate::project::*;

#[test]
fn each_mistake_in_an_experiment_names_its_line_before_any_work() {
    for (section, line, words) in [
        ("[stimulus]\nslwe = '20ps'", 6, "did you mean `slew`"),
        ("[stimulis]\nslew = '20ps'", 5, "did you mean `stimulus`"),
        ("[stimulus]\nslew = '20mV'", 6, "`20mV` is not a time"),
        ("[stimulus]\nslew = 20", 6, "a bare number is in s"),
        ("[stimulus]\nslew = 20ps", 6, "go in quotes"),
        ("[stimulus]\nprobability = 0.1\nactivity = 0.5", 7, "at most 0.2000"),
        ("[stimulus]\ninputs.q.fixed = 1", 6, "no input matches `q`"),
        ("[stimulus]\nactivity = 0.01\nmin_activity = 1", 7, "almost no vector pair"),
        ("[[stimulus.group]]\ninputs = ['a', 'b']\nvalues = { 01 = 0.5, 10 = 0.4 }", 7, "add up to 0.9"),
        ("[[stimulus.joint]]\ninputs = ['a', 'b']\ntoggle = 0.6", 5, "between 0.0000 and 0.5000"),
        ("[[stimulus.joint]]\ninputs = ['a', 'b', 'c']\ntoggle = 0.05", 5, "contradict each other"),
        ("[technology]\npreset = '7nm'", 6, "45nm and 90nm"),
        ("[technology]\nnmos = 'nmso'", 6, "did you mean `nmos`"),
        ("[technology]\nnmos = 'pmos'", 6, "not of type nmos"),
        ("[technology]\nmodels = ['gone.pm']", 6, "there is no file"),
        ("[technology]\nvdd = nan", 6, "not between"),
        ("[estimate]\nsamples = -5", 6, "whole number"),
        ("[estimate]\nrarity = 2", 6, "not between"),
        ("[engine]\nkind = 'tabel'", 6, "did you mean `table`"),
        ("[[measure]]\nkind = 'peak_current'", 5, "is taken"),
        ("[[measure]]\nkind = 'slack'\nmin = '1mA'", 7, "is not a time"),
        ("[[measure]]\nkind = 'cycle_power'\ninstances = 'core'", 7, "no instance matches"),
        ("[[corner]]\nname = 'ss'\nsection = 'ss'", 7, "would change nothing"),
    ] {
        let project = Project::c17(&[PEAK, section]);
        let said = project.expect(2, "run a.toml");
        for words in [&format!("error: a.toml:{line}: "), words, "\n  hint: "] {
            assert_has(&said.error, words);
        }
        assert!(said.out.is_empty() && !project.path("runs").exists());
    }
}

#[test]
fn mistakes_elsewhere_name_their_own_place() {
    let project = Project::c17(&[PEAK]);
    project.write("empty.toml", "");
    project.write("loop.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, y)\n");
    project.write("odd.pm", ".model n nmos level=54 toxe={undefined}\n.model p pmos level=54\n");
    project.write("short.txt", "01010\n0101\n");
    project.write("slip.txt", "01O10\n01010\n11111\n");
    project.write("deep.toml", format!("seed = {}", "[".repeat(100_000)));
    for (arguments, words) in [
        ("run empty.toml", "empty.toml: the experiment names no circuit"),
        ("run gone.toml", "gone.toml: there is no such file"),
        ("run deep.toml", "deep.toml:1:"),
        ("run a.toml --set circuit.netlist=loop.bench", "loop.bench:3: the logic has a loop"),
        ("init loop.bench", "loop.bench:3:"),
        ("check a.toml --set technology.models=odd.pm", "odd.pm: ngspice cannot simulate"),
        ("check a.toml --set stimulus.vectors=short.txt", "short.txt:2: this line has 4 bits"),
        ("check a.toml --set stimulus.vectors=slip.txt", "slip.txt:1: `01O10` is not a vector"),
        ("run a.toml --set estimate.sample=5", "--set estimate.sample: unknown key"),
        ("run a.toml --set samples", "there is no value"),
        ("run a.toml --corner slow", "no corner `slow`"),
        ("run a.toml --out a.toml", "cannot be the run folder"),
        ("run a.toml --shard 3/2", "write I/N"),
        ("deck a.toml --vectors 0101,01010", "5 bits each"),
        ("report .", "not a run folder"),
    ] {
        assert_has(&project.expect(2, arguments).error, words);
    }
}

#[test]
fn an_experiment_and_a_card_saved_on_windows_give_the_same_deck() {
    let project = Project::c17(&[
        PEAK,
        NGSPICE,
        "[technology]\nmodels = ['cards/card.pm']\n[stimulus]\nslew = '30ps' # 0.03 \u{b5}s/k\n",
    ]);
    std::fs::create_dir(project.path("cards")).unwrap();
    std::fs::copy(root().join("spice-models/45nm.spice"), project.path("cards/card.pm")).unwrap();
    let clean = project.expect(0, "deck a.toml --sample 3").out;
    for name in ["a.toml", "cards/card.pm"] {
        let text = project
            .read(name)
            .replace('\n', "\r\n")
            .replace("cards/", "cards\\")
            .replace("[stimulus]", "[Stimulus]")
            .replace("30ps", "30 PS");
        project.write(name, format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    }
    assert_eq!(project.expect(0, "deck a.toml --sample 3").out, clean);
}
