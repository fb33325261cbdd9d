//! A trial of an experiment: does it run, on which engine, and for how long?

use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use tailspice_evt::Point;
use tailspice_runner::{Engine, Pool};

use crate::plan::{CircuitSize, Target};
use crate::run::planned_simulations;
use crate::subject::gates::{Choice, Gates};
use crate::subject::{Forgetful, Subject};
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
    /// The version of the ngspice library that was found.
    pub ngspice: String,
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
            ngspice: pool.version().to_owned(),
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
            let subject = Subject::prepare(self, corner, pool, observer).await?;
            subject.choose_vectors(Choice::Trial, &Forgetful, observer).await?;
            check.warnings.extend(subject.model.gates().into_iter().flat_map(|gates| gates.warnings.clone()));
            self.check_corner(&subject, &mut check).await?;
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
        let (plan, model, engine) = (&self.plan, &subject.model, subject.engines()[0]);
        let points: Vec<Point> =
            (0..model.batch_size(engine).min(TIMED_SAMPLES)).map(|index| subject.random_point(index)).collect();
        let began = Instant::now();
        let (rows, _) = model.evaluate(engine, &points).await;
        let each = began.elapsed().as_secs_f64() / points.len() as f64;
        let lacks = |target: &Target, failure| rows[0].values[target.column].is_none() && !target.is_broken_by(failure);
        if let Some(failure) = &rows[0].failure {
            let message = format!("the first sample failed at corner {} ({failure})", subject.name);
            if plan.targets.iter().any(|target| lacks(target, failure)) {
                return Err(Error::untrustworthy(message, "`tailspice deck --sample 0` prints its deck"));
            }
            check.warnings.push(message);
        }
        match model.gates() {
            Some(gates) if engine != Engine::Ngspice => {
                let seconds = self.cross_check_seconds(gates, &points[0], check.jobs).await?;
                (check.cross_check_seconds, check.seconds) =
                    (check.cross_check_seconds + seconds, check.seconds + seconds);
            }
            gates => {
                check.engine = engine.name();
                let refusal = gates.and_then(|gates| gates.refusal.as_ref());
                check
                    .warnings
                    .extend(refusal.map(|reason| format!("the table engine cannot simulate this circuit: {reason}")));
            }
        }
        if check.sample.is_empty() {
            let named = |(column, value): (usize, &Option<f64>)| {
                Some((plan.columns[column].clone(), (*value)?, plan.first_target(column).unit.clone()))
            };
            check.sample = rows[0].values.iter().enumerate().filter_map(named).collect();
        }
        let simulations = planned_simulations(plan, subject);
        check.exact = subject.enumerated().is_some();
        check.simulations += simulations;
        let choosing = model.gates().map_or(0.0, Gates::cost_of_choice);
        check.seconds += each * (simulations as f64 + choosing) / check.jobs as f64;
        Ok(())
    }

    async fn cross_check_seconds(&self, gates: &Gates, point: &Point, jobs: usize) -> Result<f64, Error> {
        let engine = &self.plan.engine;
        let cases = engine.random_checks() + self.plan.confirmed_cases() * self.plan.targets.len();
        let fast = gates.examine(&Forgetful, Engine::Table(0), point).await?;
        let duration = fast.map_or(gates.simulator.typical_duration(), |case| case.duration);
        let mut each = gates.ngspice_seconds(Engine::Reference, duration);
        if cases > 0 && each < WORTH_TIMING {
            let began = Instant::now();
            each = gates
                .examine(&Forgetful, Engine::Reference, point)
                .await?
                .map_or(each, |_| began.elapsed().as_secs_f64());
        }
        Ok(each * cases.div_ceil(jobs) as f64)
    }
}
