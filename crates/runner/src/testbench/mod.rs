//! Runs the user's own deck on the pool: standard normals in, and a value or a failure out for each measure.

mod law;
mod readout;
mod transistors;
mod varying;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tailspice_netgen::testbench::{Isolation, Template};

use self::law::{Action, Law};
use self::readout::Readout;
pub use self::varying::{Distribution, Scatter, Varying};
use crate::ngspice::Program;
use crate::{Failure, FailureKind, Pool};

/// For the nominal run, when the experiment sets no timeout.
const FIRST_TIMEOUT: Duration = Duration::from_secs(600);
/// A sample then gets this many times what that run took, and at least the shortest timeout.
const SLOWEST_SAMPLE: u32 = 50;
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(60);
/// The context of workers that only make copies of themselves. A deck's own is odd.
const UNTOUCHED: u64 = 2;

/// One of the independent standard normals that a sample is made from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coordinate {
    /// What it varies. The one that only gives ngspice its seed has no name.
    pub name: Option<String>,
    /// The sigmas within which it must be drawn.
    pub truncate: Option<f64>,
}

/// A deck, and all that varies in it.
#[derive(Debug)]
pub struct Bench {
    template: Template,
    /// One for each hole.
    laws: Vec<Law>,
    coordinates: Vec<Coordinate>,
    /// In lower case.
    measures: Vec<String>,
}

impl Bench {
    /// What a sample is made from. The user's own variables come first, so that all corners share their draws.
    pub fn coordinates(&self) -> &[Coordinate] {
        &self.coordinates
    }

    /// What draws random numbers that only a seed reaches. Near points then give unrelated values.
    pub fn unsteered(&self) -> Option<&str> {
        self.template.unsteered.as_deref()
    }

    /// What the user should know before running it.
    pub fn warnings(&self) -> &[String] {
        &self.template.warnings
    }

    /// A deck that prints each measure of one sample in plain `ngspice -b`.
    pub fn deck(&self, normals: &[f64]) -> String {
        self.template.standalone(&self.values(normals), self.seed(normals))
    }

    fn values(&self, normals: &[f64]) -> Vec<f64> {
        self.laws.iter().map(|law| law.value(normals)).collect()
    }

    /// From 1 to 2^31 - 1, as ngspice wants it.
    fn seed(&self, normals: &[f64]) -> Option<u32> {
        let hash = blake3::hash(&normals.last().filter(|_| self.unsteered().is_some())?.to_le_bytes());
        Some(1 + (first_word(hash) % u64::from(i32::MAX.cast_unsigned())) as u32)
    }

    fn context(&self) -> Option<u64> {
        match self.template.isolation {
            Isolation::Shared => {
                let deck = self.deck(&vec![0.0; self.coordinates.len()]);
                Some(first_word(blake3::hash(deck.as_bytes())) | 1)
            }
            Isolation::Copy => Some(UNTOUCHED),
            Isolation::Restart => None,
        }
    }
}

fn first_word(hash: blake3::Hash) -> u64 {
    hash.as_bytes()[..8].iter().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// A [`Bench`] on a pool.
pub struct BenchRunner {
    bench: Arc<Bench>,
    pool: Arc<Pool>,
    context: Option<u64>,
    timeout: Duration,
    nominal: Result<Readout, Failure>,
}

impl BenchRunner {
    /// Runs the deck once with nothing varied.
    pub async fn start(bench: Arc<Bench>, pool: Arc<Pool>, timeout: Option<Duration>) -> Self {
        let (context, zeros) = (bench.context(), vec![0.0; bench.coordinates.len()]);
        let nominal = Ok(Readout::default());
        let mut runner = Self { bench, pool, context, timeout: timeout.unwrap_or(FIRST_TIMEOUT), nominal };
        let began = Instant::now();
        runner.nominal = runner.read(&zeros).await;
        runner.timeout = timeout.unwrap_or((began.elapsed() * SLOWEST_SAMPLE).max(SHORTEST_TIMEOUT));
        runner
    }

    /// What each measure gave with nothing varied.
    pub fn nominal(&self) -> Result<&[Result<f64, Failure>], &Failure> {
        self.nominal.as_ref().map(|readout| readout.values.as_slice())
    }

    /// Why the nominal run found no DC solution, if ngspice let a transient settle in its place.
    /// Only then may the samples do the same.
    pub fn transient_start(&self) -> Option<&str> {
        self.nominal.as_ref().ok()?.transient_start.as_deref()
    }

    /// What ngspice said that it ignored or replaced in the nominal run.
    pub fn remarks(&self) -> &[String] {
        self.nominal.as_ref().map_or(&[], |readout| &readout.remarks)
    }

    /// Each measure of the sample that has these [coordinates](Bench::coordinates).
    pub async fn simulate(&self, normals: &[f64]) -> Vec<Result<f64, Failure>> {
        let failure = match self.read(normals).await {
            Ok(Readout { transient_start: Some(cause), .. }) if self.transient_start().is_none() => {
                Failure::new(FailureKind::NotConverged, format!("no DC solution: {cause}"))
            }
            Ok(readout) => return readout.values,
            Err(failure) => failure,
        };
        vec![Err(failure); self.bench.measures.len()]
    }

    async fn read(&self, normals: &[f64]) -> Result<Readout, Failure> {
        let Bench { template, laws, measures, .. } = self.bench.as_ref();
        let values = self.bench.values(normals);
        if let Some((law, _)) =
            laws.iter().zip(&values).find(|(law, value)| law.action == Action::PositiveFactor && **value <= 0.0)
        {
            let detail = format!("the draw makes {} zero or negative; truncate it, or make it lognormal", law.name);
            return Err(Failure::new(FailureKind::Rejected, detail));
        }
        let program = || Program {
            startup: template.startup.clone(),
            deck: template.traced(&values, self.bench.seed(normals)),
            folder: template.folder.clone(),
            in_copy: template.isolation != Isolation::Shared,
            writes_files: template.writes_files,
        };
        let read = |printed: Vec<String>| readout::read(&template.script, measures, &printed);
        self.pool.run_program(self.timeout, self.context, program, read).await
    }
}
