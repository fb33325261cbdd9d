//! After the long work: which parameters matter, the most probable failing die, and figures for comparison.

use tailspice_evt::{Case, Point, influence, nearest_failure, search};

use super::corner::CornerRun;
use crate::Error;
use crate::log::{BROKEN, Insight};
use crate::plan::Target;
use crate::subject::Memory;
use crate::summary::{Influence, NearestFailure, ProcessCorners, Setting};

const MOST_LISTED: usize = 20;
/// Failing plain samples among which the nearest to nominal is the start.
const MOST_STARTS: usize = 200;
/// The search for the nearest failure may add this share to the budgets of subset simulation and search.
const NEAREST_SHARE: usize = 10;

impl CornerRun<'_> {
    pub(super) async fn insight(&self, target: &Target) -> Result<Insight, Error> {
        let mut insight = Insight::default();
        if let Some(gates) = self.subject.model.gates() {
            let memory: &dyn Memory = self;
            insight.leakage_states =
                memory.remember(format!("states {}", target.column), gates.leakage_states(target.column)).await?;
            insight.aghababa = gates.aghababa(target.column, target.max).await;
            if let Some(points) =
                gates.process_corners(&self.subject.random_point(0)).filter(|_| gates.has_fixed_vectors())
            {
                let severities = self.severities(target, &points).await?;
                let [nominal, all_slow, all_fast] = [0, 1, 2].map(|place| {
                    severities[place].filter(|&value| value < BROKEN).map(|value| target.tail.orient(value))
                });
                insight.process_corners =
                    Some(ProcessCorners { nominal, all_slow, all_fast, sigmas: self.plan.truncate.unwrap_or(3.0) });
            }
        }
        if !self.plan.varies {
            return Ok(insight);
        }
        let samples: Vec<(u64, f64)> =
            self.plain_values(target).into_iter().map(|(i, value)| (i as u64, value)).collect();
        let (space, seed) = (self.subject.model.space().clone(), self.plan.seed);
        let mut slopes = vec![0.0; space.parameters().len()];
        let found = self.run.pool.compute(move || influence(&space, seed, &samples)).await?;
        found.iter().for_each(|found| slopes[found.parameter] = target.tail.orient(found.slope));
        let named = found.iter().filter_map(|found| {
            Some(Influence {
                name: self.subject.model.parameter_name(found.parameter)?,
                share: found.share,
                slope: found.slope,
            })
        });
        insight.influence = named.take(MOST_LISTED).collect();
        insight.nearest_failure = self.nearest_failure(target, &slopes).await?;
        Ok(insight)
    }

    /// The point's parameters that are furthest from nominal.
    pub(super) fn settings(&self, point: &Point) -> Vec<Setting> {
        let sigmas = self.subject.model.gates().map_or_else(|| point.normals.clone(), |gates| gates.sigmas(point));
        let mut places: Vec<usize> = (0..sigmas.len()).filter(|&place| sigmas[place] != 0.0).collect();
        // Rounded, as many stand on the edge of the box, where their last digits mean nothing.
        places.sort_by_key(|&place| std::cmp::Reverse((100.0 * sigmas[place].abs()).round() as u64));
        let setting = |place| Some(Setting { name: self.subject.model.parameter_name(place)?, sigmas: sigmas[place] });
        places.into_iter().filter_map(setting).take(MOST_LISTED).collect()
    }

    async fn nearest_failure(&self, target: &Target, slopes: &[f64]) -> Result<Option<NearestFailure>, Error> {
        let Some(limit) = target.limit().map(|limit| target.tail.orient(limit)) else { return Ok(None) };
        let distance = |case: &Case| case.point.normals.iter().map(|z| z * z).sum::<f64>().sqrt();
        let starts = self.failing_cases(target, limit).into_iter();
        let Some(mut case) = starts.min_by(|a, b| distance(a).total_cmp(&distance(b))) else { return Ok(None) };
        let (engine, model) = (self.engine(), &self.subject.model);
        let simulate = async |points: &[Point]| self.severities(target, points).await;
        let budget = (self.plan.budget.subset + self.plan.budget.search) / NEAREST_SHARE;
        if budget > 0 {
            case = nearest_failure(model.space(), case, limit, slopes, budget, simulate).await?;
        }
        let deck = self.subject.replay_deck(self, engine, &case.point).await?;
        Ok(Some(NearestFailure {
            sigmas: distance(&case),
            value: (case.value < BROKEN).then(|| target.tail.orient(case.value)),
            parameters: self.settings(&case.point),
            deck: self.run.journal.borrow_mut().record_deck(deck)?,
        }))
    }

    /// Simulates points that belong to no unit.
    async fn severities(&self, target: &Target, points: &[Point]) -> Result<Vec<Option<f64>>, Error> {
        let (engine, cases) = (self.engine(), String::from_iter(points.iter().map(|point| self.subject.case(point))));
        let key = format!(
            "{engine:?} {} {:?} {} {}",
            target.column,
            target.tail,
            target.breaks,
            blake3::hash(cases.as_bytes())
        );
        let work = async {
            Ok(self.subject.model.evaluate(engine, points).await.0.iter().map(|row| target.severity(row)).collect())
        };
        (self as &dyn Memory).remember(key, work).await
    }

    fn failing_cases(&self, target: &Target, limit: f64) -> Vec<Case> {
        let mut plain: Vec<(usize, f64)> =
            self.plain_values(target).into_iter().map(|(index, value)| (index, target.tail.orient(value))).collect();
        let (goal, log) = (self.goal.borrow(), self.log());
        let broken = log.draws.get(&goal.source).into_iter().flat_map(|draws| draws.broken(target, goal.samples));
        plain.extend(broken.map(|index| (index, BROKEN)));
        let plain = plain.into_iter().filter(|&(_, severity)| severity > limit).take(MOST_STARTS);
        let climbed = log.replicates(&goal, target).into_iter().filter_map(|outcome| outcome.best);
        let explored = search::combine(&log.islands(&goal, target)).best.into_iter().chain(climbed);
        let plain = plain.map(|(index, severity)| Case::new(self.subject.random_point(index), severity));
        plain.chain(explored.filter(|case| case.value > limit)).collect()
    }
}
