//! Searches for a few vector pairs among which the worst one of any die is likely to be.
//!
//! It searches the nominal die, then each endpoint that comes near being critical, then some dies from the
//! tails. Of the best pairs found it keeps one for each such endpoint, and those that win on further dies.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use tailspice_evt::search::Island;
use tailspice_evt::{Explorer, Parameter, Point, Space, Tail};
use tailspice_runner::{Engine, Measure, Sample};

use super::{FixedVectors, Gates, bits};
use crate::subject::{Memory, case_name};
use crate::summary::{DiePair, DieVectors};
use crate::{Error, Event, Observer};

/// Of a trial's endpoints, only this many of the worst are remembered.
const KEPT_ENDPOINTS: usize = 16;
/// Short searches for single endpoints, and on single dies.
const SIDE_SEARCHES: usize = 8;
const STARTS: usize = 4;
const PILOT_DIES: usize = 24;
/// Pilot dies are spread this much wider than real ones, to stand for the tail.
const PILOT_SPREAD: f64 = 2.0;
/// An endpoint is near if it is within this many of the measure's standard deviations of the critical one.
const NEAR: f64 = 4.0;
/// Pairs are added until no pilot die is milder on them than on all candidates by this fraction.
const SHORTFALL: f64 = 0.002;

/// An endpoint, and whether it rises.
type Edge = (usize, bool);
type Die = Option<Arc<[f64]>>;

/// One trial's value, and that of its worst edges.
#[derive(Clone, Serialize, Deserialize)]
struct Seen(f64, Vec<(Edge, f32)>);

pub(super) struct Scout<'a> {
    gates: &'a Gates,
    measure: usize,
    memory: &'a dyn Memory,
    observer: &'a dyn Observer,
    simulations: Cell<usize>,
    failed: Cell<usize>,
}

/// The best few distinct values so far, highest first.
#[derive(Clone, Default)]
struct Leaders(Vec<(f64, Point)>);

impl Leaders {
    fn offer(&mut self, severity: f64, point: &Point, most: usize) {
        let place = self.0.partition_point(|known| known.0 > severity);
        if place < most && self.0.get(place).is_none_or(|known| known.0 != severity) {
            self.0.insert(place, (severity, point.clone()));
            self.0.truncate(most);
        }
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.0.iter().map(|(_, point)| point.clone())
    }
}

/// What one search met, overall and for each edge.
#[derive(Default)]
struct Finds {
    overall: Leaders,
    edges: BTreeMap<Edge, Leaders>,
}

impl Finds {
    const OVERALL: usize = 24;

    fn absorb(&mut self, other: Self) {
        other.overall.0.iter().for_each(|(severity, point)| self.overall.offer(*severity, point, Self::OVERALL));
        for (edge, leaders) in other.edges {
            leaders
                .0
                .iter()
                .for_each(|(severity, point)| self.edges.entry(edge).or_default().offer(*severity, point, STARTS));
        }
    }

    /// The edges whose worst is at least `floor`, worst first.
    fn edges_from(&self, floor: f64) -> Vec<(Edge, &Leaders)> {
        let mut near: Vec<_> = self
            .edges
            .iter()
            .filter(|(_, leaders)| leaders.0[0].0 >= floor)
            .map(|(&edge, leaders)| (edge, leaders))
            .collect();
        near.sort_by(|a, b| b.1.0[0].0.total_cmp(&a.1.0[0].0));
        near
    }
}

impl<'a> Scout<'a> {
    pub(super) fn new(gates: &'a Gates, measure: usize, memory: &'a dyn Memory, observer: &'a dyn Observer) -> Self {
        Self { gates, measure, memory, observer, simulations: Cell::new(0), failed: Cell::new(0) }
    }

    /// The simulations so far, and how many of them failed.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.simulations.get(), self.failed.get())
    }

    /// The measure on the nominal die.
    pub(super) async fn values(&self, points: &[Point]) -> Result<Vec<Option<f64>>, Error> {
        Ok(self.see(points, &None).await?.into_iter().map(|seen| Some(seen?.0)).collect())
    }

    async fn see(&self, points: &[Point], die: &Die) -> Result<Vec<Option<Seen>>, Error> {
        const LARGEST_PIECE: usize = 16;
        let (gates, engine) = (self.gates, if self.gates.has_tables { Engine::Table(0) } else { Engine::Ngspice });
        let piece = async |points: &[Point]| {
            let pairs: Vec<_> = points.iter().map(|point| vec![Arc::new(gates.population.pair(point))]).collect();
            let vectors: Vec<String> = pairs.iter().flatten().flat_map(|pair| bits(pair)).collect();
            let key = format!("scout {} {}", self.measure, case_name(&vectors, die.as_deref().unwrap_or_default()));
            let work = async {
                let tried = gates.try_all(engine, &vec![die.clone(); pairs.len()], &pairs).await.concat();
                Ok(tried.into_iter().map(|(result, _)| Some(self.seen(&result.ok()?))).collect::<Vec<_>>())
            };
            let seen = self.memory.remember(key, work).await?;
            self.simulations.set(self.simulations.get() + seen.len());
            self.failed.set(self.failed.get() + seen.iter().filter(|seen| seen.is_none()).count());
            self.observer.see(Event::Advanced(seen.len()));
            Ok::<_, Error>(seen)
        };
        Ok(try_join_all(points.chunks(gates.simulator.batch_size(engine).min(LARGEST_PIECE)).map(piece))
            .await?
            .concat())
    }

    fn seen(&self, sample: &Sample) -> Seen {
        let measures = &self.gates.simulator.setup().measures;
        let (own, ends) = (&measures[self.measure].1, &sample.ends_high);
        let first = ends.len() * measures[..self.measure].iter().filter(|(_, measure)| measure.is_timing()).count();
        let edges = ends
            .iter()
            .enumerate()
            .filter(|_| own.is_timing())
            .map(|(end, &rises)| ((end, rises), sample.endpoints[first + end]));
        let mut edges: Vec<(Edge, f32)> = edges.filter(|(_, value)| !value.is_nan()).collect();
        edges.sort_by(
            |a, b| if matches!(own, Measure::Slack { .. }) { a.1.total_cmp(&b.1) } else { b.1.total_cmp(&a.1) },
        );
        edges.truncate(KEPT_ENDPOINTS);
        Seen(sample.values[self.measure], edges)
    }

    /// Searches `die` for the worst of one `edge`, or of the whole circuit.
    async fn search(
        &self,
        tail: Tail,
        (number, budget): (usize, usize),
        starts: &[Point],
        edge: Option<Edge>,
        die: &Die,
    ) -> Result<Finds, Error> {
        let mut island = Island::new(&self.gates.population.space, self.gates.seed, number as u64, budget, starts)?;
        let finds = RefCell::new(Finds::default());
        while !island.ask().is_empty() {
            let seen = self.see(island.ask(), die).await?;
            let note = |(point, seen): (&Point, &Option<Seen>)| {
                let (Seen(value, edges), mut finds) = (seen.as_ref()?, finds.borrow_mut());
                finds.overall.offer(tail.orient(*value), point, Finds::OVERALL);
                for &(edge, value) in edges {
                    finds.edges.entry(edge).or_default().offer(tail.orient(value.into()), point, STARTS);
                }
                let Some(wanted) = edge else { return Some(tail.orient(*value)) };
                edges.iter().find(|(edge, _)| *edge == wanted).map(|&(_, value)| tail.orient(value.into()))
            };
            let severities: Vec<Option<f64>> = island.ask().iter().zip(&seen).map(note).collect();
            island.tell(&severities)?;
        }
        Ok(finds.into_inner())
    }

    /// The same for every run of this experiment, and none of them a plain sample.
    fn pilot_die(&self, number: usize, spread: f64) -> Die {
        let parameters = self.gates.simulator.process()?.parameters();
        let normals = Space::new(Vec::new(), vec![Parameter::NORMAL; parameters.len()])
            .draw(self.gates.seed, u64::MAX - number as u64)
            .normals;
        Some(parameters.iter().zip(normals).map(|(parameter, normal)| parameter.from_normal(spread * normal)).collect())
    }

    /// The severity of each of `points` on each of some `dies`.
    async fn table(
        &self,
        tail: Tail,
        points: &[Point],
        dies: impl Iterator<Item = Die>,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let seen = try_join_all(dies.map(|die| async move { self.see(points, &die).await })).await?;
        Ok(seen
            .into_iter()
            .map(|row| row.into_iter().map(|seen| seen.map_or(f64::NEG_INFINITY, |seen| tail.orient(seen.0))).collect())
            .collect())
    }

    pub(super) async fn worst_pairs(&self, tail: Tail, fixed: FixedVectors) -> Result<DieVectors, Error> {
        let (budget, side) = (fixed.budget, fixed.budget / 40);
        let mut finds = self.search(tail, (0, budget * 9 / 20), &[], None, &None).await?;
        let Some((_, best)) = finds.overall.0.first().cloned() else { return Ok(DieVectors::default()) };
        let spread =
            self.table(tail, &[best], (0..PILOT_DIES).map(|number| self.pilot_die(number, 1.0))).await?.concat();
        let window = NEAR * deviation(&Vec::from_iter(spread.into_iter().filter(|severity| severity.is_finite())));

        // A first search leaves the other endpoints short of their worst, so it looks twice as far.
        let near = finds.edges_from(finds.overall.0[0].0 - 2.0 * window);
        let each = near.iter().take(SIDE_SEARCHES).zip(1..).map(|((edge, leaders), number)| async move {
            self.search(tail, (number, side), &Vec::from_iter(leaders.points()), Some(*edge), &None).await
        });
        try_join_all(each).await?.into_iter().for_each(|more| finds.absorb(more));
        let near = finds.edges_from(finds.overall.0[0].0 - window);
        let ranked = |rank: usize| {
            near.iter().take(2 * fixed.most_pairs).filter_map(move |(_, leaders)| leaders.points().nth(rank))
        };
        let starts = &distinct(ranked(0).chain(finds.overall.points().take(STARTS)));
        let each = (0..SIDE_SEARCHES).map(|number| async move {
            self.search(tail, (SIDE_SEARCHES + 1 + number, side), starts, None, &self.pilot_die(number, PILOT_SPREAD))
                .await
        });
        let winners: Vec<Point> =
            try_join_all(each).await?.iter().filter_map(|finds| finds.overall.points().next()).collect();

        let mut candidates =
            distinct(starts.iter().cloned().chain(winners).chain(ranked(1)).chain(finds.overall.points()));
        candidates.truncate((budget * 3 / 20 / PILOT_DIES).max(starts.len()));
        let table =
            self.table(tail, &candidates, (0..PILOT_DIES).map(|number| self.pilot_die(number, PILOT_SPREAD))).await?;
        let for_edges =
            near.iter().filter_map(|(_, leaders)| candidates.iter().position(|point| *point == leaders.0[0].1));
        let picked = pick(&table, for_edges, fixed.most_pairs, self.idle_severity(tail));

        let endpoints = self.gates.simulator.setup().circuit.endpoints();
        let mut described = DieVectors { source: "search".to_owned(), ..DieVectors::default() };
        for point in picked.into_iter().map(|place| &candidates[place]) {
            let own = finds.edges.iter().filter(|(_, leaders)| leaders.0[0].1 == *point);
            let covers = own.map(|(&(end, rises), _)| {
                (endpoints[end].name.clone(), if rises { "rising" } else { "falling" }.to_owned())
            });
            described
                .pairs
                .push(DiePair { vectors: bits(&self.gates.population.pair(point)), covers: covers.collect() });
        }
        for name in near.iter().map(|((end, _), _)| &endpoints[*end].name) {
            let is_named = described.pairs.iter().flat_map(|pair| &pair.covers).any(|(covered, _)| covered == name);
            described.uncovered.extend((!is_named && !described.uncovered.contains(name)).then(|| name.clone()));
        }
        Ok(described)
    }

    /// What a severity is measured from: slack is the period less the time used.
    fn idle_severity(&self, tail: Tail) -> f64 {
        if tail == Tail::Lower { -self.gates.simulator.setup().timing.period } else { 0.0 }
    }
}

fn deviation(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len().max(1) as f64).sqrt()
}

fn distinct(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut kept = Vec::new();
    points.for_each(|point| kept.extend((!kept.contains(&point)).then_some(point)));
    kept
}

/// At most `most` columns of `table`, whose rows are dies. First come those that win on the dies, for up to
/// two thirds of the places, then the `wanted` ones, and then any further winners.
fn pick(table: &[Vec<f64>], wanted: impl Iterator<Item = usize>, most: usize, idle: f64) -> Vec<usize> {
    let best_of =
        |row: &[f64], places: &mut dyn Iterator<Item = usize>| places.map(|place| row[place]).fold(idle, f64::max);
    let shortfalls = |picked: Vec<usize>| {
        table.iter().map(move |row| {
            let best = best_of(row, &mut (0..row.len()));
            (best - best_of(row, &mut picked.iter().copied())) / (best - idle).max(f64::MIN_POSITIVE)
        })
    };
    let add_winners = |picked: &mut Vec<usize>, most: usize| {
        while picked.len() < most
            && (picked.is_empty() || shortfalls(picked.clone()).any(|shortfall| shortfall > SHORTFALL))
        {
            let left = |place: usize| shortfalls([picked.as_slice(), &[place]].concat()).sum::<f64>();
            let Some(next) = (0..table[0].len()).min_by(|&a, &b| left(a).total_cmp(&left(b))) else { break };
            picked.push(next);
        }
    };
    let mut picked = Vec::new();
    add_winners(&mut picked, (2 * most).div_ceil(3));
    wanted.for_each(|place| picked.extend((picked.len() < most && !picked.contains(&place)).then_some(place)));
    add_winners(&mut picked, most);
    picked
}
