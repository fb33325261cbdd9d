//! One corner of the user's own deck.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{LocalBoxFuture, join_all};
use tailspice_evt::{Parameter, Point, Space};
use tailspice_netgen::InputError;
use tailspice_runner::testbench::{Bench, BenchRunner};
use tailspice_runner::{Engine, Failure, FailureKind, Pool};

use super::{Model, Row};
use crate::Error;
use crate::log::{Tally, is_mishap};
use crate::plan::Plan;

/// A corner's deck and what varies in it.
pub(crate) struct TestbenchSetup {
    pub path: PathBuf,
    pub bench: Arc<Bench>,
}

struct Testbench {
    bench: Arc<Bench>,
    runner: BenchRunner,
    space: Space,
    batch_size: usize,
}

impl TestbenchSetup {
    /// Runs the deck with nothing varied, so that a fault of its own shows before the long work.
    pub(super) async fn prepare(&self, plan: &Plan, corner: &str, pool: &Arc<Pool>) -> Result<Box<dyn Model>, Error> {
        let timeout = plan.engine.timeout.map(Duration::from_secs_f64);
        let runner = BenchRunner::start(Arc::clone(&self.bench), Arc::clone(pool), timeout).await;
        let failures: Vec<&Failure> = match runner.nominal() {
            Ok(values) => values.iter().filter_map(|value| value.as_ref().err()).collect(),
            Err(failure) => vec![failure],
        };
        let mut notes = Vec::new();
        for failure in failures {
            let message = format!("with nothing varied, the deck fails at corner {corner} ({failure})");
            if is_mishap(failure) {
                return Err(Error::untrustworthy(message, "try it in plain `ngspice -b`"));
            }
            if failure.kind == FailureKind::Rejected || names_nothing(failure) {
                return Err(InputError::new(message, "mend the deck until it runs in plain `ngspice -b`")
                    .in_file(&self.path)
                    .into());
            }
            notes.push(message);
        }
        notes.dedup();
        notes.extend(runner.remarks().iter().map(|remark| format!("ngspice says of the deck: {remark}")));
        notes.extend(runner.transient_start().map(|cause| {
            format!(
                "ngspice finds no DC solution and starts from a transient instead; look for a floating node ({cause})"
            )
        }));
        notes.iter().for_each(|note| tracing::warn!("{note}"));
        let coordinates = self.bench.coordinates().iter();
        let parameters =
            coordinates.map(|coordinate| coordinate.truncate.map_or(Ok(Parameter::NORMAL), Parameter::truncated));
        let space = Space::new(Vec::new(), parameters.collect::<Result<_, _>>()?);
        // A batch is logged whole, so the slow samples of a large circuit go in small ones.
        let batch_size = (128 / plan.circuit.transistors.max(1)).clamp(1, 16);
        Ok(Box::new(Testbench { bench: Arc::clone(&self.bench), runner, space, batch_size }))
    }
}

/// Whether a measure asks for something that no sample will have.
fn names_nothing(failure: &Failure) -> bool {
    let marks = ["no such", "not available", "no single real number", "Undefined parameter"];
    failure.kind == FailureKind::Unmeasured && marks.iter().any(|mark| failure.detail.contains(mark))
}

impl Model for Testbench {
    fn space(&self) -> &Space {
        &self.space
    }

    fn batch_size(&self, _: Engine) -> usize {
        self.batch_size
    }

    fn evaluate<'a>(&'a self, _: Engine, points: &'a [Point]) -> LocalBoxFuture<'a, (Vec<Row>, Tally)> {
        let row = |results: Vec<Result<f64, Failure>>| Row {
            values: results.iter().map(|result| result.as_ref().ok().copied()).collect(),
            failure: results.into_iter().find_map(Result::err),
            ..Row::default()
        };
        let rows = join_all(points.iter().map(move |point| self.runner.simulate(&point.normals).map(row)));
        rows.map(|rows| (rows, Tally::default())).boxed_local()
    }

    fn deck(&self, point: &Point) -> String {
        self.bench.deck(&point.normals)
    }

    fn parameter_name(&self, place: usize) -> Option<String> {
        self.bench.coordinates()[place].name.clone()
    }
}
