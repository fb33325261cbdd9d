//! Turns a run of meter readings into a smooth supply current with the same charge.

use crate::sources::Scale;
use crate::stepping::Stepping;

/// Steps that the integration formula needs to forget a current.
const TAIL: usize = 4;

/// Steps of zero on each side of a burst, for the filters to spread into.
fn margin(stepping: &Stepping) -> usize {
    3 + if stepping.blur > 1 { stepping.blur / 2 + stepping.blur } else { 0 }
}

/// Steps further apart than this belong to different bursts.
pub(crate) fn least_gap(stepping: &Stepping) -> u32 {
    (TAIL + 2 * margin(stepping)) as u32
}

/// Appends seconds and amperes for the current and charge read in each step from `first` on, by
/// the end of which time had `gained` so many steps.
/// `points` begins with time zero.
pub(crate) fn append_burst(
    readings: &[(f32, f32)],
    (first, gained): (u32, &[f32]),
    stepping: &Stepping,
    scale: Scale,
    points: &mut Vec<(f32, f32)>,
) {
    let margin = margin(stepping);
    let mut means = vec![0.0; margin];
    means.extend(mean_currents(readings, stepping));
    means.resize(means.len() + margin, 0.0);
    if stepping.blur > 1 {
        means = blur(&means, stepping.blur);
    }
    let gain_by = |halves: usize| {
        let at = |place: usize| gained[place.saturating_sub(margin).min(gained.len() - 1)];
        (at(halves / 2) + at(halves.div_ceil(2))) / 2.0
    };
    interpolate(&means, |halves, milliamperes| {
        let steps = f64::from(first) - margin as f64 + halves as f64 / 2.0 + f64::from(gain_by(halves));
        if steps > 0.0 {
            // Taking the stretch from the neighbouring points keeps the charge exactly.
            let stretch = 1.0 + gain_by(halves + 1) - gain_by(halves - 1);
            points.push((scale.seconds(steps), milliamperes * 1e-3 / stretch));
        } else {
            // The charge that the filters spread to before time zero goes to the point there.
            points[0].1 += milliamperes * 2e-3;
        }
    });
}

/// The mean current in each step.
///
/// Channel currents go through the formula that the nodes use. Its ringing then cancels against
/// that of the charges, as it does in the circuit.
fn mean_currents(readings: &[(f32, f32)], stepping: &Stepping) -> impl Iterator<Item = f32> {
    let (mut lag, mut was_ahead) = (0.0, 0.0);
    readings.iter().chain(&[(0.0, 0.0); TAIL]).map(move |&(current, charge)| {
        // The integral of the current runs ahead of the charge that has arrived by this much.
        let ahead = stepping.step * current - (current - lag) / stepping.rate;
        let arrived = stepping.step * current + was_ahead - ahead;
        (lag, was_ahead) = (stepping.decay * lag + stepping.gain * current, ahead);
        (arrived + charge) / stepping.step
    })
}

/// Averages over `steps` steps, an even number, and restores the curvature that this takes off.
///
/// Charges jump a little between the cells of a table. A shorter step would turn each jump into a
/// taller spike, and a finer simulation would find a higher peak.
fn blur(means: &[f32], steps: usize) -> Vec<f32> {
    let at = |list: &[f32], place: usize, back: usize| {
        place.checked_sub(back).and_then(|place| list.get(place)).copied().unwrap_or(0.0)
    };
    let average = |place: usize| {
        let pair = |k: usize| at(means, place + k, steps / 2) + at(means, place + k + 1, steps / 2);
        (0..steps).map(pair).sum::<f32>() / (2 * steps) as f32
    };
    let averages: Vec<f32> = (0..means.len()).map(average).collect();
    let weight = (steps * steps + 2) as f32 / (24 * steps * steps) as f32;
    let curvature =
        |place: usize| at(&averages, place, steps) - 2.0 * averages[place] + at(&averages, place + steps, 0);
    (0..means.len()).map(|place| averages[place] - weight * curvature(place)).collect()
}

/// Gives `add` the current at the middle and the end of each step, to fourth order and with the same
/// integral, so that a peak between two steps is not cut off. It counts half steps from the end of the first.
fn interpolate(means: &[f32], mut add: impl FnMut(usize, f32)) {
    for (place, window) in (1..).zip(means.windows(4)) {
        let &[before, this, next, after] = window else { continue };
        add(2 * place - 1, this - (before - 2.0 * this + next) / 24.0);
        add(2 * place, (7.0 * (this + next) - (before + after)) / 12.0);
    }
    add(2 * means.len() - 5, 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stepping::{Refinement, Speed};

    #[test]
    fn a_pulse_between_steps_keeps_its_charge_and_its_peak() {
        for refinement in [Refinement::Standard, Refinement::Fine, Refinement::Finest] {
            let stepping = Stepping::new(Speed { switching_time: 4.0, overdrive: 0.5 }, false, refinement);
            let scale = Scale { supply_volts: 1.0, step_seconds: f64::from(stepping.step) * 1e-12 };
            // The charge of 1 mA times sech²((t - 61 ps) / 8 ps).
            let charge = |step: usize| 8.0 * ((step as f32 * stepping.step - 61.0) / 8.0).tanh();
            let steps = (130.0 / stepping.step) as usize;
            let readings: Vec<_> = (1..steps).map(|step| (0.0, charge(step) - charge(step - 1))).collect();
            let mut points = vec![(0.0, 0.0)];
            append_burst(&readings, (1, &[0.0]), &stepping, scale, &mut points);

            let (time, peak) = points.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            let area: f32 = points.windows(2).map(|w| (w[1].0 - w[0].0) * (w[0].1 + w[1].1) / 2.0).sum();
            assert!((peak / 1e-3 - 1.0).abs() < 0.004, "{refinement:?}: peak {peak}");
            assert!((time - 61e-12).abs() < 0.6e-12, "{refinement:?}: at {time}");
            assert!((area / 16e-15 - 1.0).abs() < 1e-4, "{refinement:?}: charge {area}");
        }
    }
}
