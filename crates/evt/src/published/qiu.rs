//! Qiu, Wu and Pedram (1998): the mean of many small Weibull fits.

use serde::{Deserialize, Serialize};

use super::{Iteration, Maximum, WeibullFit};
use crate::estimate::Status;
use crate::sample::Sample;
use crate::settings::Settings;

const BLOCK: usize = 30;
const BLOCKS_IN_A_FIT: usize = 10;
pub(crate) const HYPER_SAMPLE: usize = BLOCK * BLOCKS_IN_A_FIT;
/// More fits only narrow the interval around their common bias, so a summary ends here.
pub(crate) const MOST_VALUES: usize = 2000 * HYPER_SAMPLE;

/// How a fit becomes the maximum of a finite population.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum QiuForm {
    /// As in the paper, which in effect takes a population 30 times as large.
    #[default]
    Printed,
    /// Allows for the fit describing maxima of 30 draws, not single draws.
    Corrected,
}

/// The steps of Qiu's method.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Qiu {
    /// Hyper-samples of 300 values that could be fitted.
    pub hyper_samples: usize,
    /// Those with no likeliest endpoint; `endpoint` leaves them out.
    pub at_cap: usize,
    /// The first of the fits.
    pub first_fit: WeibullFit,
    /// The size of the finite population, if any.
    pub population: Option<f64>,
    /// The iteration for an infinite population.
    pub endpoint: Option<Iteration>,
    /// The iteration for [`QiuForm::Printed`].
    pub printed: Option<Iteration>,
    /// The iteration for [`QiuForm::Corrected`].
    pub corrected: Option<Iteration>,
}

pub(crate) fn estimate(sample: &Sample, settings: &Settings, most: usize) -> Maximum<Qiu> {
    let confidence = settings.published_confidence.unwrap_or(0.9);
    let maxima: Vec<f64> = sample.block_maxima(BLOCK).take(most / BLOCK).collect();
    let fits: Vec<(usize, WeibullFit)> = (maxima.chunks_exact(BLOCKS_IN_A_FIT).enumerate())
        .filter_map(|(index, maxima)| Some(((index + 1) * HYPER_SAMPLE, WeibullFit::new(maxima)?)))
        .collect();
    let Some(&(_, first_fit)) = fits.first() else {
        let status = if sample.len() < 2 * HYPER_SAMPLE { Status::TooFewSamples } else { Status::Discrete };
        return Maximum::none(status, sample, confidence);
    };

    let iterate = |estimate: &dyn Fn(&WeibullFit) -> Option<f64>| {
        let estimates = fits.iter().filter_map(|(used, fit)| Some((*used, sample.tail.orient(estimate(fit)?))));
        Iteration::over(estimates, confidence, |mean| settings.published_tolerance() * mean.abs())
    };
    let finite_form = |draws: usize| {
        let hazard = -(draws as f64) * (-1.0 / settings.population?).ln_1p();
        iterate(&|fit| Some(fit.quantile(hazard)))
    };
    let detail = Qiu {
        hyper_samples: fits.len(),
        at_cap: fits.iter().filter(|(_, fit)| fit.at_cap).count(),
        first_fit: WeibullFit { endpoint: sample.tail.orient(first_fit.endpoint), ..first_fit },
        population: settings.population,
        endpoint: iterate(&|fit| (!fit.at_cap).then_some(fit.endpoint)),
        printed: finite_form(1),
        corrected: finite_form(BLOCK),
    };
    let chosen = match (settings.population, settings.qiu_form) {
        (None, _) => detail.endpoint,
        (Some(_), QiuForm::Printed) => detail.printed,
        (Some(_), QiuForm::Corrected) => detail.corrected,
    };
    let blank = |status| Maximum { detail: Some(detail), ..Maximum::none(status, sample, confidence) };
    let Some(iteration) = chosen else {
        return blank(Status::TooFewSamples);
    };
    let status = if iteration.stop.is_some() { Status::Ok } else { Status::TargetNotMet };
    let step = iteration.reported();
    Maximum { samples: step.samples, ..blank(status).claiming(step.interval, sample) }
}
