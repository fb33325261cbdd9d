//! McPower (Burch, Najm, Yang and Trick, 1993): Student's interval on means of batches.

use super::{Average, Iteration};
use crate::settings::Settings;

pub(crate) const BATCH: usize = 32;

pub(crate) fn estimate(values: &[f64], settings: &Settings) -> Average {
    let confidence = settings.published_confidence.unwrap_or(0.99);
    let means = values
        .chunks_exact(BATCH)
        .enumerate()
        .map(|(index, batch)| ((index + 1) * BATCH, batch.iter().sum::<f64>() / BATCH as f64));
    let Some(batches) = Iteration::over(means, confidence, |mean| settings.allowed_error(mean)) else {
        return Average::too_few(confidence);
    };
    let step = batches.reported();
    Average {
        batches: Some(batches),
        ..Average::of(&values[..step.samples], step.interval, batches.stop.is_some(), confidence)
    }
}
