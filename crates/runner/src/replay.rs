//! Decks that simulate a sample again in plain `ngspice -b`.

use std::fmt::Write;
use std::sync::Arc;

use tailspice_netgen::{Cycle, Network, Ramp, VectorPair};

use crate::leakage::DC_OPTIONS;
use crate::standalone::Standalone;
use crate::transient::Transient;
use crate::{Engine, Simulator, format_bits};

/// One die on one or more vector pairs, and what to print.
#[derive(Clone, Debug, Default)]
pub struct Replay {
    /// As in a [`Trial`](crate::Trial).
    pub die: Option<Arc<[f64]>>,
    /// They are simulated in turn.
    pub pairs: Vec<Arc<VectorPair>>,
    /// What is printed, in order.
    pub results: Vec<Printed>,
    /// The seconds to simulate of each pair; by default the period.
    pub duration: Option<f64>,
}

/// One line that a deck prints.
#[derive(Clone, Debug)]
pub struct Printed {
    /// Its name.
    pub name: String,
    /// Its place among the setup's measures; none for the leakage on a pair's first vector.
    pub measure: Option<usize>,
    /// The pairs that it is the weighted sum over, by their places.
    pub shares: Vec<(usize, f64)>,
}

impl Simulator {
    /// A deck that simulates `pair` for `duration` seconds as `engine` does, and prints each measure in
    /// plain `ngspice -b`. For the table engine that is the reference. Without a `duration` it is the period.
    pub fn deck(&self, engine: Engine, pair: &VectorPair, duration: Option<f64>) -> String {
        let printed = |(place, (name, _)): (usize, &(String, _))| Printed {
            name: name.clone(),
            measure: Some(place),
            shares: vec![(0, 1.0)],
        };
        let results = self.setup().measures.iter().enumerate().map(printed).collect();
        self.replay_deck(engine, &Replay { die: None, pairs: vec![Arc::new(pair.clone())], results, duration })
    }

    /// The same for any die and any number of pairs.
    pub fn replay_deck(&self, engine: Engine, replay: &Replay) -> String {
        let (setup, shared) = (self.setup(), &self.shared);
        let (die, count) = (shared.die(replay.die.as_deref()), replay.pairs.len());
        let network = shared.network_on(die.as_ref());
        let transient = self.transient(engine, &network);
        let cycles: Vec<Cycle> = replay.pairs.iter().map(|pair| shared.cycle(pair, die.as_ref())).collect();
        let wants_leakage = replay.results.iter().any(|result| result.measure.is_none());
        let (parameters, stimulus) = stimuli(&cycles, &network, &transient, wants_leakage);

        let pairs = if count == 1 { "one vector pair".to_owned() } else { format!("{count} vector pairs") };
        let mut deck = format!("* tailspice: {pairs}{}\n", if die.is_some() { " on one die" } else { "" });
        for pair in &replay.pairs {
            let _ = writeln!(deck, "* from {}\n* to   {}", format_bits(&pair.first), format_bits(&pair.second));
        }
        let plain = |name: &str| name.replace(|c: char| !c.is_ascii_alphanumeric() && !"_[]/.".contains(c), "_");
        for endpoint in setup.circuit.endpoints() {
            let _ = writeln!(deck, "* {} is {}", network.probes[endpoint.probe], plain(&endpoint.name));
        }
        deck += &transient.elements();
        deck += if wants_leakage { DC_OPTIONS } else { "" };
        for (number, values) in parameters.iter().enumerate() {
            let _ = writeln!(deck, ".param p{number}={}", values[0]);
        }
        let duration = replay.duration.unwrap_or(setup.timing.period) + transient.stepping.window;
        let standalone = |cycle| Standalone {
            circuit: &setup.circuit,
            cycle,
            timing: &setup.timing,
            vdd: setup.technology.vdd,
            stepping: transient.stepping,
            duration,
        };
        let _ = writeln!(deck, "{stimulus}{}.control\nset num_threads=1", standalone(&cycles[0]).saves());
        (0..replay.results.len()).for_each(|number| _ = writeln!(deck, "let total{number} = 0"));
        for (place, cycle) in cycles.iter().enumerate() {
            if place > 0 {
                for (number, values) in
                    parameters.iter().enumerate().filter(|(_, values)| values[place] != values[place - 1])
                {
                    let _ = writeln!(deck, "alterparam p{number}={}", values[place]);
                }
                deck += "destroy all\nreset\n";
            }
            let wanted = replay.results.iter().enumerate().flat_map(|(number, result)| {
                let measure = result.measure.map(|measure| &setup.measures[measure].1);
                result.shares.iter().filter(move |share| share.0 == place).map(move |share| (number, measure, share.1))
            });
            deck += &standalone(cycle).add_to_totals(&Vec::from_iter(wanted));
        }
        for (number, result) in replay.results.iter().enumerate() {
            let name = result.name.replace(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c), "_");
            let _ = writeln!(deck, "echo \"{name} = $&total{number}\"");
        }
        deck + "quit\n.endc\n.end\n"
    }
}

/// The lines for the sources and the resting voltages. Each number in which the cycles differ becomes a
/// parameter, whose value for each cycle is given too.
fn stimuli(
    cycles: &[Cycle],
    network: &Network,
    transient: &Transient,
    with_guesses: bool,
) -> (Vec<Vec<String>>, String) {
    let every_ramp: Vec<Ramp> = cycles.iter().flat_map(|cycle| cycle.stimulus.ramps.iter().copied()).collect();
    let text = |cycle: &Cycle| {
        // A source that moves in any cycle gets a ramp in all, so that their lines have the same shape.
        let mut stimulus = cycle.stimulus.clone();
        for ramp in &every_ramp {
            if !stimulus.ramps.iter().any(|own| own.source == ramp.source) {
                let resting = f64::from(stimulus.resting[network.sources[ramp.source].index()]);
                stimulus.ramps.push(Ramp { to: resting, ..*ramp });
            }
        }
        let guesses = if with_guesses { network.resting_voltages(&stimulus, ".nodeset") } else { String::new() };
        transient.stimulus(&stimulus) + &guesses
    };
    let texts: Vec<String> = cycles.iter().map(text).collect();
    let is_gap = |c: char| " ()=\n".contains(c);
    let words: Vec<Vec<&str>> = texts.iter().map(|text| text.split_inclusive(is_gap).collect()).collect();
    let (mut parameters, mut lines) = (Vec::<Vec<String>>::new(), String::new());
    let mut known = std::collections::HashMap::new();
    for (place, &word) in words[0].iter().enumerate() {
        if words.iter().all(|other| other[place] == word) {
            lines += word;
            continue;
        }
        let values: Vec<String> = words.iter().map(|other| other[place].trim_end_matches(is_gap).to_owned()).collect();
        let number = *known.entry(values.clone()).or_insert(parameters.len());
        let _ = write!(lines, "{{p{number}}}{}", &word[values[0].len()..]);
        parameters.extend((number == parameters.len()).then_some(values));
    }
    (parameters, lines)
}
