//! Simulates one run's worst cases on the other run's circuit. Two searches differ by luck, but one
//! case on two circuits differs only by the change.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::join_all;
use tailspice_runner::Pool;

use super::Comparer;
use super::pair::Pair;
use crate::log::differences;
use crate::plan::Plan;
use crate::subject::Subject;
use crate::{Event, Experiment, Observer, Results};

const OLD: usize = 0;
const NEW: usize = 1;

/// The settings that leave a case the same, and as possible as it was.
const ELECTRICAL_STIMULUS: [&str; 5] = ["slew", "period", "load", "setup", "input_delay"];

impl Comparer<'_> {
    /// Whether [`Self::replay`] would have anything to simulate.
    pub fn can_replay(&self) -> bool {
        self.pairs.iter().any(|pair| self.wants(pair, NEW))
    }

    /// Replays the old worst cases on the new circuit, and any new one that is worse on the old circuit.
    /// Each circuit is read from its experiment's files. What cannot be replayed is noted in the results.
    pub async fn replay(&mut self, pool: &Arc<Pool>, observer: &dyn Observer) {
        for run in [NEW, OLD] {
            let places = Vec::from_iter((0..self.pairs.len()).filter(|&place| self.wants(&self.pairs[place], run)));
            if places.is_empty() {
                continue;
            }
            let experiment = cases_match(self.runs.map(|run| &run.plan)).and_then(|()| reload(self.runs[run]));
            let pairs = Vec::from_iter(places.iter().map(|&place| &self.pairs[place]));
            let mut values = Vec::new();
            for pairs in pairs.chunk_by(|a, b| a.entries[run].corner == b.entries[run].corner) {
                let replayed = async { replay_corner(experiment.as_ref()?, pairs, run, pool, observer).await };
                values.extend(replayed.await.unwrap_or_else(|reason| vec![Err(reason); pairs.len()]));
            }
            places.into_iter().zip(values).for_each(|(place, value)| self.pairs[place].replayed[run] = Some(value));
        }
    }

    /// Whether the other run's worst case is worth simulating on the circuit of this `run`.
    fn wants(&self, pair: &Pair, run: usize) -> bool {
        let [old, new] = self.runs.map(|run| &run.plan);
        let is_same_circuit = changed_keys(old, new, &pair.entries[run].corner).iter().all(|key| key == "seed");
        pair.has_tail()
            && !pair.is_exact()
            && !is_same_circuit
            && pair.evidence[1 - run].worst.is_some()
            && (run == NEW || pair.worst_grew_by().is_some_and(|growth| growth > self.tolerance))
    }
}

fn changed_keys(a: &Plan, b: &Plan, corner: &str) -> BTreeSet<String> {
    let mut keys = BTreeSet::new();
    differences("", &a.settings, &b.settings, &mut keys);
    let [a, b] = [a, b].map(|plan| plan.corners.iter().find(|known| known.name == corner));
    keys.extend((a != b).then(|| "technology".to_owned()));
    keys
}

/// A case of one run must be one that the other could have drawn.
fn cases_match([old, new]: [&Plan; 2]) -> Result<(), String> {
    if (old.circuit.inputs, old.circuit.flip_flops) != (new.circuit.inputs, new.circuit.flip_flops) {
        return Err("the circuits have other inputs or flip-flops".to_owned());
    }
    let mut keys = BTreeSet::new();
    differences("", &old.settings["stimulus"], &new.settings["stimulus"], &mut keys);
    match keys.iter().find(|key| !ELECTRICAL_STIMULUS.contains(&key.as_str())) {
        Some(key) => Err(format!("stimulus.{key} changed, so the case may no longer occur")),
        None => Ok(()),
    }
}

/// The experiment that `run` was made from, if its files still give it.
fn reload(run: &Results) -> Result<Experiment, String> {
    let invocation = run.plan.invocation.as_ref().ok_or("the run does not say where its experiment is")?;
    let path = &invocation.experiment;
    let experiment = Experiment::load(Path::new(path), &invocation.overrides)
        .map_err(|error| format!("{path} can no longer be read ({})", error.message))?;
    let changed =
        run.plan.corners.iter().flat_map(|corner| changed_keys(&run.plan, &experiment.plan, &corner.name)).next();
    match changed {
        Some(key) => Err(format!("{key} of {path} has changed since the run")),
        None => Ok(experiment),
    }
}

/// `pairs` are all of one corner.
async fn replay_corner(
    experiment: &Experiment,
    pairs: &[&Pair<'_>],
    run: usize,
    pool: &Arc<Pool>,
    observer: &dyn Observer,
) -> Result<Vec<Result<f64, String>>, String> {
    let corner = &pairs[0].entries[run].corner;
    let place = experiment.plan.corners.iter().position(|known| known.name == *corner).ok_or("the corner is gone")?;
    let subject = &Subject::prepare(experiment, place, pool, observer).await.map_err(|error| error.to_string())?;
    observer.see(Event::Stage { name: format!("replaying worst cases at {corner}"), total: pairs.len(), done: 0 });
    let replays = pairs.iter().map(|pair| replay_one(subject, pair, run).inspect(|_| observer.see(Event::Advanced(1))));
    Ok(join_all(replays).await)
}

async fn replay_one(subject: &Subject, pair: &Pair<'_>, run: usize) -> Result<f64, String> {
    let case = pair.evidence[1 - run].worst.ok_or("there is none")?;
    let row = subject.replay(&case.vectors, &case.die).await.ok_or("the circuits have other inputs or parameters")?;
    let cause = || row.failure.as_ref().map_or(String::new(), |failure| format!(" ({failure})"));
    row.values[pair.evidence[run].target.column].ok_or_else(|| format!("its simulation failed{}", cause()))
}
