//! Leakage on either engine: from the cells' models, or from the whole circuit's operating point.

use std::sync::Arc;

use futures_util::future::{join_all, try_join_all};
use tailspice_evt::published::aghababa::Aghababa;
use tailspice_netgen::{Die, VectorPair};

use crate::leakage::{DC_OPTIONS, LANES, Leakage, StateMix};
use crate::ngspice::{Job, Step};
use crate::{Engine, Failure, Simulator};

/// A die's parameters, or none for nominal, and the states to average over.
pub type LeakageCase = (Option<Arc<[f64]>>, Arc<StateMix>);

impl Simulator {
    fn cell_leakage(&self) -> &Leakage {
        self.shared.leakage.as_ref().expect("the setup asks for leakage")
    }

    /// Readies some `states`, each the inputs and then the flip-flops' bits, with their weights.
    ///
    /// # Panics
    /// Like the other methods for leakage, unless [`Setup::leakage`](crate::Setup::leakage) is set.
    pub fn state_mix(&self, states: Vec<(Vec<bool>, f64)>) -> Arc<StateMix> {
        Arc::new(self.cell_leakage().mix(states))
    }

    /// The watts of the nominal die, by the cells' models.
    pub fn nominal_leakage(&self, mix: &StateMix) -> f64 {
        self.setup().technology.vdd * self.cell_leakage().nominal_amperes(mix)
    }

    /// The watts of each case: by the cells' models on the table engine, and else of the whole circuit in ngspice.
    pub async fn leakage(&self, engine: Engine, cases: Vec<LeakageCase>) -> Vec<Result<f64, Failure>> {
        if !matches!(engine, Engine::Table(_)) {
            return join_all(cases.iter().map(|case| self.whole_circuit_leakage(case))).await;
        }
        let shared = Arc::clone(&self.shared);
        let work = move || {
            let (leakage, mut amperes) = (shared.leakage.as_ref().expect("the setup asks for leakage"), Vec::new());
            let alike = cases.chunk_by(|a, b| Arc::ptr_eq(&a.1, &b.1) && a.0.is_some() == b.0.is_some());
            for group in alike.flat_map(|alike| alike.chunks(LANES)) {
                let dies: Vec<Die> = group.iter().filter_map(|(die, _)| shared.die(die.as_deref())).collect();
                match (dies.len(), &group[0].1) {
                    (0, mix) => amperes.extend(vec![leakage.nominal_amperes(mix); group.len()]),
                    (1, mix) => amperes.extend(leakage.amperes::<1>(mix, &dies)),
                    (count, mix) => amperes.extend(&leakage.amperes::<LANES>(mix, &dies)[..count]),
                }
            }
            amperes.into_iter().map(|amperes| Ok(shared.setup.technology.vdd * amperes)).collect()
        };
        self.pool.compute(work).await
    }

    async fn whole_circuit_leakage(&self, (die, mix): &LeakageCase) -> Result<f64, Failure> {
        let job = |first: &[bool]| {
            let network = self.shared.network_on(self.shared.die(die.as_deref()).as_ref());
            let second = first[..self.setup().circuit.design().inputs().len()].to_vec();
            let mut stimulus = self.shared.cycle(&VectorPair { first: first.to_vec(), second }, None).stimulus;
            stimulus.ramps.clear();
            let deck = format!(
                "leakage\n{}{DC_OPTIONS}{}{}",
                self.transient(Engine::Ngspice, &network).elements(),
                network.input_sources(&stimulus, 0.0),
                network.resting_voltages(&stimulus, ".nodeset")
            );
            let fetches = network.metered_rails().map(|rail| Step::Fetch(format!("v{rail}#branch")));
            Job { deck, steps: [Step::Command("op".to_owned())].into_iter().chain(fetches).collect() }
        };
        let each = mix.states.iter().map(|(first, weight)| async {
            let currents = self.pool.run(self.timeout(), || job(first)).await?;
            Ok(-*weight * currents.iter().map(|vector| vector[0]).sum::<f64>())
        });
        Ok(self.setup().technology.vdd * try_join_all(each).await?.into_iter().sum::<f64>())
    }

    /// The distribution of the leakage over dies by the method of Aghababa and others (2012), with its
    /// yield at `limit`. Nothing if no transistor varies.
    pub async fn aghababa(&self, mix: Arc<StateMix>, limit: Option<f64>) -> Option<Aghababa> {
        let shared = Arc::clone(&self.shared);
        let work = move || {
            shared.leakage.as_ref()?.aghababa(&mix, shared.process.as_deref()?, shared.setup.technology.vdd, limit)
        };
        self.pool.compute(work).await
    }
}
