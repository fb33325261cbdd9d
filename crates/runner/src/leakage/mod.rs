//! Static power from ngspice's DC results for each cell and state.

mod cluster;
mod model;
mod moments;
mod switches;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use futures_util::future::try_join_all;
use tailspice_netgen::{Circuit, Deviation, Die, Logic, Rest};

use self::cluster::{Cluster, RestingCell};
use self::model::{Bench, DeviationLanes, Model};
use crate::variation::Process;
use crate::{Failure, Pool, Setup};

/// By default ngspice shunts every junction with more than a low-leakage transistor passes.
pub(crate) const DC_OPTIONS: &str = ".option gmin=1e-16 abstol=1e-16 reltol=1e-4\n";
/// Dies that are evaluated side by side.
pub(crate) const LANES: usize = 8;

/// A cluster in a cell: its model, and its transistors' places in the cell.
type Part = (usize, Vec<u32>);

struct Instance {
    kind: usize,
    first_transistor: usize,
    rail: usize,
}

/// The leakage of one circuit in any state and on any die.
pub(crate) struct Leakage {
    circuit: Arc<Circuit>,
    models: Vec<Model>,
    parts: Vec<Part>,
    /// For each kind of instance and each state, the places of its parts.
    states: Vec<Vec<Vec<u32>>>,
    instances: Vec<Instance>,
}

/// Input states to average leakage over.
#[derive(Debug)]
pub struct StateMix {
    /// The inputs, then the flip-flops' bits; and the weight.
    pub(crate) states: Vec<(Vec<bool>, f64)>,
    /// An instance, one of its parts, and the weight of the states in which that occurs.
    terms: Vec<(u32, u32, f64)>,
}

impl Leakage {
    pub(crate) async fn new(
        pool: &Pool,
        setup: &Setup,
        rests: &[Vec<Rest>],
        process: Option<&Process>,
        transistor_options: &str,
    ) -> Result<Self, Failure> {
        let (circuit, technology) = (&setup.circuit, &setup.technology);
        let devices = process.map_or_else(|| circuit.network().devices.clone(), Process::devices);
        let bench = Bench { pool, technology, devices: &devices, transistor_options, process };
        let on_ohms = switches::on_resistances(bench).await?;
        let switches = (bench.devices, on_ohms.as_slice());
        let (mut kinds, mut clusters) = (HashMap::new(), HashMap::<Cluster, usize>::new());
        let (mut part_places, mut states, mut instances) = (HashMap::<Part, u32>::new(), Vec::new(), Vec::new());
        for placed in circuit.placed() {
            let kind = *kinds.entry((placed.cell, placed.driven_from_outside)).or_insert(states.len());
            instances.push(Instance { kind, first_transistor: placed.transistors.start, rail: placed.rail });
            if kind < states.len() {
                continue;
            }
            let cell = &circuit.design().cells()[placed.cell];
            let devices: Vec<u32> =
                circuit.network().transistors[placed.transistors].iter().map(|t| t.device).collect();
            let (network, driven_from_outside, vdd) =
                (&cell.network(), placed.driven_from_outside, technology.vdd as f32);
            let parts_of = |(levels, rest): (&Vec<Option<bool>>, &Rest)| {
                let resting =
                    RestingCell { network, levels, rest, driven_from_outside, devices: &devices, switches, vdd };
                let place = |(cluster, members)| {
                    let (new_model, new_part) = (clusters.len(), part_places.len() as u32);
                    *part_places.entry((*clusters.entry(cluster).or_insert(new_model), members)).or_insert(new_part)
                };
                resting.clusters().into_iter().map(place).collect()
            };
            states.push(cell.levels().iter().zip(&rests[placed.cell]).map(parts_of).collect());
        }
        let clusters = in_order(clusters);
        let models = try_join_all(clusters.iter().map(|cluster| Model::fit(bench, cluster))).await?;
        Ok(Self { circuit: Arc::clone(circuit), models, parts: in_order(part_places), states, instances })
    }

    /// Each instance's number, and each of its parts in this state of the circuit.
    fn parts_in<'a>(&'a self, logic: &'a Logic) -> impl Iterator<Item = (u32, u32)> {
        let states = self.instances.iter().zip(self.circuit.cell_states(logic)).zip(0..);
        states.flat_map(|((instance, state), place)| {
            self.states[instance.kind][state].iter().map(move |&part| (place, part))
        })
    }

    pub(crate) fn mix(&self, states: Vec<(Vec<bool>, f64)>) -> StateMix {
        let design = self.circuit.design();
        let mut terms = Vec::new();
        for (bits, weight) in &states {
            let (inputs, stored) = bits.split_at(design.inputs().len());
            terms.extend(
                self.parts_in(&design.settle(inputs, stored)).map(|(instance, part)| (instance, part, *weight)),
            );
        }
        if states.len() > 1 {
            let mut sums: BTreeMap<(u32, u32), f64> = BTreeMap::new();
            terms.iter().for_each(|&(instance, part, weight)| *sums.entry((instance, part)).or_default() += weight);
            terms = sums.into_iter().map(|((instance, part), weight)| (instance, part, weight)).collect();
        }
        StateMix { states, terms }
    }

    fn part_amperes<const N: usize>(
        &self,
        (instance, part): (u32, u32),
        dies: &[DeviationLanes<N>],
        scratch: &mut Vec<[f32; N]>,
    ) -> [f64; N] {
        let ((model, members), first) =
            (&self.parts[part as usize], self.instances[instance as usize].first_transistor);
        self.models[*model].amperes(|member| &dies[first + members[member] as usize], scratch)
    }

    fn nominal(&self, part: u32) -> f64 {
        self.models[self.parts[part as usize].0].nominal
    }

    pub(crate) fn nominal_amperes(&self, mix: &StateMix) -> f64 {
        mix.terms.iter().map(|&(_, part, weight)| weight * self.nominal(part)).sum()
    }

    /// The amperes on each of at most `N` dies. The result does not depend on `N`.
    pub(crate) fn amperes<const N: usize>(&self, mix: &StateMix, dies: &[Die]) -> [f64; N] {
        let (dies, mut scratch, mut sums) = (side_by_side::<N>(dies), Vec::new(), [0.0; N]);
        for &(instance, part, weight) in &mix.terms {
            let amperes = self.part_amperes((instance, part), &dies, &mut scratch);
            sums = std::array::from_fn(|lane| sums[lane] + weight * amperes[lane]);
        }
        sums
    }

    /// Adds to each rail's amperes how much more than nominal it leaks on `die`.
    pub(crate) fn add_excess(&self, logic: &Logic, die: &Die, rails: &mut [f64]) {
        // With only one die, it is the parts of one model that go side by side.
        let mut by_model = vec![Vec::new(); self.models.len()];
        for (instance, part) in self.parts_in(logic) {
            let (model, members) = &self.parts[part as usize];
            by_model[*model].push((&self.instances[instance as usize], members));
        }
        let (mut deviations, mut scratch) = (Vec::new(), Vec::new());
        for (model, parts) in self.models.iter().zip(&by_model) {
            for parts in parts.chunks(LANES) {
                deviations.resize(parts[0].1.len(), [[0.0; LANES]; 3]);
                for (lane, (instance, members)) in parts.iter().enumerate() {
                    let own =
                        members.iter().map(|&member| &die.transistors[instance.first_transistor + member as usize]);
                    fill_lane(&mut deviations, lane, own);
                }
                for ((instance, _), amperes) in
                    parts.iter().zip(model.amperes(|member| &deviations[member], &mut scratch))
                {
                    rails[instance.rail] += amperes - model.nominal;
                }
            }
        }
    }
}

fn side_by_side<const N: usize>(dies: &[Die]) -> Vec<DeviationLanes<N>> {
    let mut all = vec![[[0.0; N]; 3]; dies[0].transistors.len()];
    for (lane, die) in dies.iter().enumerate() {
        fill_lane(&mut all, lane, &die.transistors);
    }
    all
}

fn fill_lane<'a, const N: usize>(
    lanes: &mut [DeviationLanes<N>],
    lane: usize,
    deviations: impl IntoIterator<Item = &'a Deviation>,
) {
    for ([threshold, length, width], deviation) in lanes.iter_mut().zip(deviations) {
        (threshold[lane], length[lane], width[lane]) = (deviation.threshold, deviation.length, deviation.width);
    }
}

fn in_order<T, Place: Ord>(places: HashMap<T, Place>) -> Vec<T> {
    let mut all = Vec::from_iter(places);
    all.sort_by(|a, b| a.1.cmp(&b.1));
    all.into_iter().map(|(item, _)| item).collect()
}
