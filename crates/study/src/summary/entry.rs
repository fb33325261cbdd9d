//! Works out one measure's result at one corner.

use std::collections::BTreeMap;

use tailspice_evt::published::aghababa::{Aghababa, PERCENTILES};
use tailspice_evt::{Exact, Level, Settings, Status, StoppingRule, Tail, analyse, search, sequential_level, subset};
use tailspice_runner::Engine;

use super::failure::failure_probability;
use super::outputs::outputs;
use super::{Blockade, CrossCheck, Entry, Published, Search, Subset, Worst};
use crate::log::{BROKEN, CornerLog, Draws, Goal, Method};
use crate::plan::{Kind, Plan, Target};

type Result<T> = std::result::Result<T, tailspice_evt::Error>;

impl Entry {
    /// Fills in all that independent `values` tell. `real_case` may refute a published maximum.
    pub(crate) fn describe_sample(
        &mut self,
        values: &[f64],
        settings: &Settings,
        real_case: Option<f64>,
    ) -> Result<()> {
        let mut found = analyse(values, settings)?;
        real_case.into_iter().for_each(|value| found.published.confront(value));
        let papers = found.published;
        self.published = Published {
            evmorfopoulos: Some(papers.evmorfopoulos),
            antoniadis: Some(papers.antoniadis),
            qiu: Some(papers.qiu),
            yuan: Some(papers.yuan),
            mcpower: Some(papers.mcpower),
            aghababa: found
                .standard_deviation
                .and_then(|spread| Aghababa::from_moments(found.mean.estimate, spread, None)),
        };
        (self.sample_max, self.sample_min) = (Some(found.sample_max), Some(found.sample_min));
        (self.mean, self.standard_deviation) = (Some(found.mean), found.standard_deviation);
        (self.level, self.distribution_free) = (Some(found.level), Some(found.distribution_free));
        Ok(())
    }

    /// All but the verdict and the worst case's deck. `place` is the target's among the plan's.
    pub(super) fn of(plan: &Plan, place: usize, log: &CornerLog, goal: &Goal) -> Result<Self> {
        let target = &plan.targets[place];
        let settings = target.estimators(&plan.budget);
        let nothing = Draws::default();
        let draws = log.draws.get(&goal.source).unwrap_or(&nothing);
        let values: Vec<f64> = draws.values(target.column, goal.samples).map(|(_, value)| value).collect();
        let (replicates, islands) = (log.replicates(goal, target), log.islands(goal, target));
        let searched = search::combine(&islands);
        let climbed: usize = replicates.iter().map(|replicate| replicate.simulations).sum();
        let blockade = log.blockade(goal, target);
        let failed_draws = draws.failed(target.column, goal.samples).count();
        // Subset simulation takes a failure that breaks the limit as a value, and so does not count it.
        let failed_climbing = replicates.iter().map(|replicate| replicate.failed).sum::<usize>()
            + log.broken_in(goal, target, |unit| matches!(unit.method, Method::Subset(_)));
        let engine = goal.source.engine;
        let mut entry = Self {
            engine: engine.name().to_owned(),
            confirmed: engine == Engine::Ngspice
                || goal
                    .worst
                    .get(place)
                    .and_then(Option::as_ref)
                    .is_some_and(|worst| worst.engine == Engine::Reference),
            samples: values.len() + failed_draws,
            failed: failed_draws + searched.failed + failed_climbing + blockade.map_or(0, |found| found.failed),
            broken: draws.broken(target, goal.samples).count() + log.broken_in(goal, target, |_| true),
            simulations: values.len()
                + failed_draws
                + searched.simulations
                + climbed
                + blockade.map_or(0, |found| found.simulations),
            die_vectors: goal.die_vectors.get(target.column).cloned().flatten(),
            no_crossing: target.idle_value.map(|idle| values.iter().filter(|&&value| value == idle).count()),
            cross_check: cross_check(goal, target),
            ..Self::blank(plan, target)
        };
        entry.worst = goal.worst.get(place).cloned().flatten().map(|worst| Worst {
            value: worst.value,
            engine: worst.engine.name().to_owned(),
            found_by: worst.found_by,
            table_value: worst.table_value,
            vectors: worst.vectors,
            deck: None,
            breakdown: worst.breakdown,
            critical_path: worst.critical_path,
            parameters: worst.parameters,
        });
        if entry.worst.is_none() {
            let plain = values.iter().map(|&value| (target.tail.orient(value), "sample"));
            let explored = searched
                .best
                .iter()
                .map(|case| (case.value, "search"))
                .chain(replicates.iter().filter_map(|replicate| Some((replicate.best.as_ref()?.value, "subset"))));
            entry.worst = plain.chain(explored).filter(|case| case.0 < BROKEN).max_by(|a, b| a.0.total_cmp(&b.0)).map(
                |(severity, found_by)| Worst {
                    value: target.tail.orient(severity),
                    engine: entry.engine.clone(),
                    found_by: found_by.to_owned(),
                    ..Worst::default()
                },
            );
        }

        if goal.source.exhaustive {
            entry.describe_enumeration(&values, draws, goal, &settings)?;
        } else if !values.is_empty() {
            entry.describe_sample(&values, &settings, entry.worst.as_ref().map(|worst| worst.value))?;
            entry.keep_published_for(target);
            if target.rule(&plan.budget) == Some(StoppingRule::TailFit) {
                // Several looks share the risk, so this interval is wider than one look's.
                entry.level = Some(sequential_level(&values, &settings, plan.budget.most_samples())?.1)
                    .filter(|level| level.estimate.is_some())
                    .or(entry.level);
            }
        }
        if replicates.len() >= 2 {
            let level = subset::level(&replicates, &settings)?;
            entry.tail_fit = entry.level.take();
            entry.levels_disagree = entry.tail_fit.as_ref().is_some_and(|fit| are_apart(fit, &level));
            entry.level = Some(level);
            let decades = (1..=12)
                .map(|power| 10_f64.powi(-power))
                .take_while(|&rarity| rarity >= settings.rarity * (1.0 - 1e-9));
            let levels = decades
                .map(|rarity| subset::level(&replicates, &Settings { rarity: rarity.max(settings.rarity), ..settings }))
                .collect::<Result<_>>()?;
            entry.subset = Some(Subset { simulations: climbed, replicates: replicates.len(), levels });
        }
        entry.search = (!islands.is_empty()).then(|| Search {
            simulations: searched.simulations,
            still_improving: searched.still_improving || searched.status == Status::TooFewSamples,
            exhaustive: searched.exhaustive,
            progress: searched
                .progress
                .iter()
                .map(|&(simulations, severity)| (simulations, target.tail.orient(severity)))
                .collect(),
        });
        if let Some(found) = blockade {
            let (screened, simulations, passed, audited, missed) =
                (found.screened, found.simulations, found.passed, found.audited, found.missed);
            entry.blockade =
                Some(Blockade { screened, simulations, passed, audited, missed, level: found.level(&settings)? });
        }
        if plan.varies {
            let chance = |factor: f64| {
                let [max, min] = [target.max, target.min].map(|limit| limit.map(|limit| limit * factor));
                let target = Target { max, min, ..target.clone() };
                failure_probability(&target, &settings, (draws, goal.samples), &values, &replicates)
            };
            entry.failure_probability = chance(1.0)?;
            if let Some(error) = entry.carried_error(plan) {
                entry.allow_for_models(error, [chance(1.0 - error)?, chance(1.0 + error)?]);
            }
        }
        if target.kind == Kind::Leakage {
            entry.percentiles = percentiles(&values, draws, goal)?;
        }
        entry.outputs = outputs(plan, target, (draws, goal), entry.die_vectors.as_ref())?;
        if let Some(insight) = goal.insights.get(place).cloned() {
            (entry.influence, entry.nearest_failure) = (insight.influence, insight.nearest_failure);
            (entry.process_corners, entry.leakage_states) = (insight.process_corners, insight.leakage_states);
            entry.published.aghababa = insight.aghababa;
        }
        entry.allow_for_broken(draws.broken(target, goal.samples).count());
        entry.allow_for_chosen_vectors(settings.confidence);
        Ok(entry)
    }

    /// A target of which nothing has been simulated.
    pub(super) fn blank(plan: &Plan, target: &Target) -> Self {
        Self {
            measure: target.name.clone(),
            kind: Some(target.kind),
            unit: target.unit.clone(),
            tail: target.tail,
            engine: "none".to_owned(),
            input_model: Some(plan.input_model.clone()),
            states: plan.states.clone(),
            dies: plan.varies,
            ..Self::default()
        }
    }

    /// Part of an enumeration is no random sample, so it gives no estimate at all.
    fn describe_enumeration(&mut self, values: &[f64], draws: &Draws, goal: &Goal, settings: &Settings) -> Result<()> {
        (self.sample_max, self.sample_min) =
            (values.iter().copied().reduce(f64::max), values.iter().copied().reduce(f64::min));
        if self.samples == goal.samples && !values.is_empty() {
            let weights: Vec<f64> = draws.values(0, goal.samples).map(|(index, _)| draws.weight(index)).collect();
            let exact = Exact::new(values, &weights, settings.tail)?;
            (self.mean, self.level, self.exact) =
                (Some(exact.mean()), Some(exact.level(settings.rarity)?), self.failed == 0);
        }
        Ok(())
    }

    /// The power papers apply to current and power, and the timing paper to timing. A method that drove the run stays.
    fn keep_published_for(&mut self, target: &Target) {
        let is_power = matches!(target.kind, Kind::PeakCurrent | Kind::CyclePower | Kind::AveragePower);
        let drops = |rule: StoppingRule, applies: bool| !applies && target.stop != Some(rule);
        let papers = &mut self.published;
        papers.antoniadis.take_if(|_| drops(StoppingRule::Antoniadis, target.kind.is_timing()));
        papers.evmorfopoulos.take_if(|_| drops(StoppingRule::Evmorfopoulos, is_power));
        papers.qiu.take_if(|_| drops(StoppingRule::Qiu, is_power));
        papers.yuan.take_if(|_| drops(StoppingRule::Yuan, is_power));
        papers.mcpower.take_if(|_| drops(StoppingRule::McPower, is_power));
        // A circuit's own comes from its cells' polynomials, not from the samples.
        papers.aghababa = None;
    }
}

/// Of the plain samples, or exactly where they are every case.
fn percentiles(values: &[f64], draws: &Draws, goal: &Goal) -> Result<BTreeMap<String, f64>> {
    if values.is_empty() || (goal.source.exhaustive && values.len() < goal.samples) {
        return Ok(BTreeMap::new());
    }
    let weights: Vec<f64> =
        (0..values.len()).map(|index| if goal.source.exhaustive { draws.weight(index) } else { 1.0 }).collect();
    let distribution = Exact::new(values, &weights, Tail::Upper)?;
    let at = |percent: u8| {
        Ok((percent.to_string(), distribution.level(f64::from(100 - percent) / 100.0)?.estimate.unwrap_or(values[0])))
    };
    PERCENTILES.into_iter().map(at).collect()
}

fn are_apart(a: &Level, b: &Level) -> bool {
    let is_below = |low: &Level, high: &Level| low.upper.zip(high.lower).is_some_and(|(upper, lower)| upper < lower);
    is_below(a, b) || is_below(b, a)
}

fn cross_check(goal: &Goal, target: &Target) -> Option<CrossCheck> {
    let Engine::Table(refinement) = goal.source.engine else { return None };
    let errors = || goal.comparisons.iter().map(|comparison| comparison.errors[target.column]);
    (!goal.comparisons.is_empty()).then(|| CrossCheck {
        samples: goal.comparisons.len(),
        max_error: errors().flatten().fold(0.0, f64::max),
        marginal_glitches: errors().filter(Option::is_none).count(),
        refinement,
        values: goal
            .comparisons
            .iter()
            .map(|comparison| (comparison.table[target.column], comparison.ngspice[target.column]))
            .collect(),
    })
}
