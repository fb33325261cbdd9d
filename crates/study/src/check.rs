//! A trial of an experiment: does it run, on which engine, and for how long?

use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use tailspice_evt::Point;
use tailspice_runner::{Engine, Pool};

use crate::plan::CircuitSize;
use crate::run::planned_simulations;
use crate::subject::Subject;
use crate::{Error, Experiment, Observer, rough_duration};

/// ngspice's pace is measured if a sample is guessed to take fewer seconds than this.
const WORTH_TIMING: f64 = 2.0;
const TIMED_SAMPLES: usize = 16;
const LONG_CROSS_CHECK: f64 = 1800.0;

/// What `tailspice check` says.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// How large the circuit is.
    #[serde(flatten)]
    pub circuit: CircuitSize,
    /// The engine that will run, if it passes the cross-check.
    pub engine: &'static str,
    /// The distribution of the inputs, in words.
    pub input_model: String,
    /// Each measure's name, value and unit in the first sample at the first corner.
    pub sample: Vec<(String, f64, String)>,
    /// The number of corners.
    pub corners: usize,
    /// Whether every possible case will be simulated.
    pub exact: bool,
    /// The simulations that the budgets allow, at all corners.
    pub simulations: usize,
    /// The forecast for the whole run.
    pub seconds: f64,
    /// The part of it that is the cross-check.
    pub cross_check_seconds: f64,
    /// The cores that the forecast is for.
    pub jobs: usize,
    /// What to know before starting.
    pub warnings: Vec<String>,
}

impl Experiment {
    /// Simulates one sample at each corner, and forecasts the run.
    pub async fn check(&self, pool: &Arc<Pool>, observer: &dyn Observer) -> Result<Check, Error> {
        let plan = &self.plan;
        let mut check = Check {
            circuit: plan.circuit,
            engine: "table",
            input_model: plan.input_model.clone(),
            sample: Vec::new(),
            corners: plan.corners.len(),
            exact: false,
            simulations: 0,
            seconds: 0.0,
            cross_check_seconds: 0.0,
            jobs: pool.jobs(),
            warnings: plan.warnings.clone(),
        };
        for corner in 0..plan.corners.len() {
            self.check_corner(&Subject::prepare(self, corner, pool, observer).await?, &mut check).await?;
        }
        if check.cross_check_seconds > LONG_CROSS_CHECK {
            let wait = rough_duration(check.cross_check_seconds);
            check.warnings.push(format!("ngspice needs about {wait} for the cross-check of a circuit this large; engine.cross_check = 0 leaves it out, and the results unconfirmed"));
        }
        if plan.budget.time_limit.is_some_and(|limit| limit < check.seconds) {
            check.warnings.push("estimate.time_limit will end the run before its budgets are spent".to_owned());
        }
        check.warnings.dedup();
        Ok(check)
    }

    async fn check_corner(&self, subject: &Subject, check: &mut Check) -> Result<(), Error> {
        let (plan, simulator) = (&self.plan, &subject.simulator);
        let engine = subject.engines()[0];
        let (point, began) = (subject.random_point(0), Instant::now());
        let sample = subject.inspect(engine, &point).await.map_err(|failure| {
            Error::untrustworthy(
                format!("the first sample failed at corner {} ({failure})", subject.name),
                "`tailspice deck --sample 0` prints its deck",
            )
        })?;
        let mut each = began.elapsed().as_secs_f64();
        if engine == Engine::Ngspice {
            check.engine = engine.name();
            check.warnings.extend(
                subject.refusal.iter().map(|reason| format!("the table engine cannot simulate this circuit: {reason}")),
            );
        } else {
            let points: Vec<Point> =
                (0..simulator.batch_size(engine).min(TIMED_SAMPLES)).map(|index| subject.random_point(index)).collect();
            let began = Instant::now();
            subject.evaluate(engine, &points).await;
            each = began.elapsed().as_secs_f64() / points.len() as f64;
            let cases = plan.engine.random_checks() + plan.engine.highest_checks() * plan.targets.len();
            let mut reference = simulator.ngspice_seconds(Engine::Reference, sample.duration);
            if cases > 0 && reference < WORTH_TIMING {
                let began = Instant::now();
                reference = subject
                    .inspect(Engine::Reference, &point)
                    .await
                    .map_or(reference, |_| began.elapsed().as_secs_f64());
            }
            let seconds = reference * cases.div_ceil(check.jobs) as f64;
            (check.cross_check_seconds, check.seconds) = (check.cross_check_seconds + seconds, check.seconds + seconds);
        }
        if check.sample.is_empty() {
            let unit = |column: usize| {
                plan.targets
                    .iter()
                    .find(|target| target.column == column)
                    .map(|target| target.unit.clone())
                    .unwrap_or_default()
            };
            check.sample = plan
                .columns
                .iter()
                .zip(sample.values)
                .enumerate()
                .map(|(column, (name, value))| (name.clone(), value, unit(column)))
                .collect();
        }
        let simulations = planned_simulations(plan, subject);
        check.exact = subject.enumerated().is_some();
        check.simulations += simulations;
        check.seconds += each * simulations as f64 / check.jobs as f64;
        Ok(())
    }
}
