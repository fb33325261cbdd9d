//! A gate netlist at one corner, on the table engine and in ngspice.

use std::sync::Arc;

use futures_util::future::{LocalBoxFuture, join_all};
use tailspice_evt::{Point, Space};
use tailspice_netgen::{InputError, VectorPair};
use tailspice_runner::{Engine, Failure, FailureKind, Inspection, Pool, Setup, Simulator, format_bits, parse_bits};

use super::{Memory, Model, Row, case_name};
use crate::log::Tally;
use crate::plan::{EngineKind, Plan};
use crate::population::Population;
use crate::{Error, Event, Observer};

/// What the experiment's files give for one corner.
pub(crate) struct GateSetup {
    pub setup: Setup,
    pub population: Population,
}

pub(crate) struct Gates {
    pub simulator: Simulator,
    /// Why the table engine cannot be used, if it was wanted.
    pub refusal: Option<String>,
    pub population: Population,
    kind: EngineKind,
}

impl Gates {
    /// Finds the resting states, and makes or loads the tables if the experiment allows that engine.
    pub(super) async fn prepare(
        setup: &GateSetup,
        plan: &Plan,
        corner: &str,
        pool: &Arc<Pool>,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let card = setup.setup.technology.models.files().first().map(|file| file.path.clone());
        let mut simulator = Simulator::new(Arc::clone(pool), setup.setup.clone()).await.map_err(|failure| {
            let message = format!("ngspice cannot simulate the cells at corner {corner}: {}", failure.detail);
            match failure.kind {
                FailureKind::Crashed | FailureKind::TimedOut | FailureKind::OutOfMemory => {
                    Error::untrustworthy(message, "check the model cards in plain ngspice")
                }
                _ => {
                    let error = InputError::new(message, "check the model cards, and technology.vdd, scale and length");
                    card.iter().fold(error, |error, card| error.in_file(card)).into()
                }
            }
        })?;
        let mut refusal = None;
        if plan.engine.kind != EngineKind::Ngspice {
            refusal = simulator.load_tables(&|done, total| observer.see(Event::Tables { done, total })).await.err();
        }
        if let Some(reason) = refusal.as_ref().filter(|_| plan.engine.kind == EngineKind::Table) {
            return Err(Error::untrustworthy(
                format!("the table engine cannot simulate this circuit: {reason}"),
                "set engine.kind = \"auto\" to let ngspice do it",
            ));
        }
        Ok(Self { simulator, refusal, population: setup.population.clone(), kind: plan.engine.kind })
    }

    pub(super) fn engines(&self) -> Vec<Engine> {
        let tables = (0..=Engine::FINEST_TABLE)
            .map(Engine::Table)
            .filter(|_| self.kind != EngineKind::Ngspice && self.refusal.is_none());
        tables.chain((self.kind != EngineKind::Table).then_some(Engine::Ngspice)).collect()
    }

    /// What the table engine cannot finish goes to ngspice, where that is allowed.
    async fn rows(&self, engine: Engine, points: &[Point]) -> (Vec<Row>, Tally) {
        let pairs: Vec<_> = points.iter().map(|point| self.population.pair(point)).collect();
        let mut results = self.simulator.simulate(engine, &pairs).await;
        let mut tally = Tally::default();
        let stand_ins = [Engine::Table(Engine::FINEST_TABLE), Engine::Ngspice];
        for stand_in in stand_ins.into_iter().filter(|&other| other > engine && self.engines().contains(&other)) {
            let failed: Vec<usize> = (0..results.len()).filter(|&place| results[place].is_err()).collect();
            let again =
                join_all(failed.iter().map(|&place| self.simulator.simulate(stand_in, &pairs[place..=place]))).await;
            for (place, result) in failed.into_iter().zip(again.into_iter().flatten()) {
                tally.redone.extend((stand_in == Engine::Ngspice).then_some(place));
                results[place] = result;
            }
        }
        tally.late =
            (0..results.len()).filter(|&place| results[place].as_ref().is_ok_and(|sample| sample.late)).collect();
        (results.into_iter().map(|result| self.row(result.map(|sample| sample.values))).collect(), tally)
    }

    fn row(&self, result: Result<Vec<f64>, Failure>) -> Row {
        match result {
            Ok(values) => Row { values: values.into_iter().map(Some).collect(), ..Row::default() },
            Err(failure) => Row::failed(self.simulator.setup().measures.len(), failure),
        }
    }

    /// Simulates one point. ngspice's result is kept, as it is dear.
    pub(crate) async fn examine(
        &self,
        memory: &dyn Memory,
        engine: Engine,
        point: &Point,
    ) -> Result<Result<Inspection, Failure>, Error> {
        let case = case_name(&self.vectors(point), &[]);
        if let Some(known) = memory.recall_inspection(engine, &case) {
            return Ok(Ok(known));
        }
        let result = self.simulator.inspect(engine, &self.population.pair(point)).await;
        if let Some(inspection) = result.as_ref().ok().filter(|_| !matches!(engine, Engine::Table(_))) {
            memory.keep_inspection(engine, case, inspection)?;
        }
        Ok(result)
    }

    pub(super) fn vectors(&self, point: &Point) -> Vec<String> {
        let pair = self.population.pair(point);
        vec![format_bits(&pair.first), format_bits(&pair.second)]
    }

    pub(super) async fn replay(&self, vectors: &[String], parameters: &[f64]) -> Option<Row> {
        let ([first, second], []) = (vectors, parameters) else { return None };
        let pair = VectorPair { first: parse_bits(first)?, second: parse_bits(second)? };
        let design = self.simulator.setup().circuit.design();
        let inputs = design.inputs().len();
        ((pair.first.len(), pair.second.len()) == (inputs + design.flip_flops().len(), inputs)).then_some(())?;
        Some(self.row(self.simulator.inspect(Engine::Reference, &pair).await.map(|case| case.values)))
    }
}

impl Model for Gates {
    fn space(&self) -> &Space {
        &self.population.space
    }

    fn batch_size(&self, engine: Engine) -> usize {
        self.simulator.batch_size(engine)
    }

    fn evaluate<'a>(&'a self, engine: Engine, points: &'a [Point]) -> LocalBoxFuture<'a, (Vec<Row>, Tally)> {
        Box::pin(self.rows(engine, points))
    }

    fn deck(&self, point: &Point) -> String {
        self.simulator.deck(Engine::Ngspice, &self.population.pair(point), None)
    }

    fn parameter_name(&self, _: usize) -> Option<String> {
        None
    }

    fn gates(&self) -> Option<&Gates> {
        Some(self)
    }
}
