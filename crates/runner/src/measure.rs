//! The measurements, which read either engine's waveforms alike.

use std::borrow::Cow;

use serde::Serialize;
use tailspice_netgen::{Cycle, Endpoint, Timing};
use tailspice_tablesim::{Trace, Waveforms};

use crate::waveform::{area, crossings, end, last_crossing, peak, windowed_peak};

/// How far from half the supply, as a fraction of it, a glitch may turn and count as marginal.
const MARGINAL: f64 = 0.1;

/// Something to read from a cycle's waveforms.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub enum Measure {
    /// The highest supply current, in amperes.
    PeakCurrent {
        /// The metered rails to add up.
        rails: Vec<usize>,
        /// The seconds to average over first.
        window: Option<f64>,
    },
    /// The cycle's energy over the period, in watts.
    Power {
        /// The metered rails to add up.
        rails: Vec<usize>,
    },
    /// Seconds from the middle of the first ramp to the last half-supply crossing of any endpoint.
    /// Zero if none crosses.
    Arrival,
    /// The seconds that the latest endpoint has to spare.
    Slack {
        /// The flip-flops' setup time.
        setup: f64,
    },
}

impl Measure {
    /// Whether it is read from the endpoints, and not from the supply.
    pub fn is_timing(&self) -> bool {
        matches!(self, Self::Arrival | Self::Slack { .. })
    }
}

/// One simulated cycle, and what is needed to measure it.
pub(crate) struct Reading<'a> {
    pub waveforms: &'a Waveforms,
    pub cycle: &'a Cycle,
    pub endpoints: &'a [Endpoint],
    pub timing: &'a Timing,
    pub vdd: f64,
}

impl Reading<'_> {
    pub(crate) fn value(&self, measure: &Measure) -> f64 {
        self.value_at(measure, self.vdd / 2.0)
    }

    /// The least and greatest value that a glitch turning close to half the supply could give, if it
    /// were a little higher or lower.
    pub(crate) fn marginal_range(&self, measure: &Measure) -> (f64, f64) {
        const HAIR: f64 = 1e-4;
        let traces = self.endpoints.iter().map(|endpoint| &self.waveforms.probes[endpoint.probe].points);
        let turns = traces
            .flat_map(|points| points.windows(3))
            .filter(|three| (three[1].1 - three[0].1) * (three[2].1 - three[1].1) < 0.0);
        // A crossing moves furthest just before the level passes a turning point, and then jumps.
        let beside_turns = turns.flat_map(|three| [-HAIR, HAIR].map(|hair| f64::from(three[1].1) / self.vdd + hair));
        let levels = beside_turns.filter(|level| (level - 0.5).abs() <= MARGINAL).chain([0.5]);
        let values = levels.map(|level| self.value_at(measure, self.vdd * level));
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// Whether some endpoint turns round close to half the supply.
    pub(crate) fn has_marginal_glitch(&self) -> bool {
        let count = |trace: &Trace, shift: f64| crossings(trace, self.vdd * (0.5 + shift * MARGINAL)).count();
        let mut traces = self.endpoints.iter().map(|endpoint| &self.waveforms.probes[endpoint.probe]);
        traces.any(|trace| count(trace, -1.0) != count(trace, 0.0) || count(trace, 1.0) != count(trace, 0.0))
    }

    /// A timing measure at each endpoint, by its last crossing of `level`.
    pub(crate) fn at_endpoints(&self, measure: &Measure, level: f64) -> impl Iterator<Item = Option<f64>> {
        let Timing { slew, period, .. } = *self.timing;
        self.endpoints.iter().map(move |endpoint| {
            let time = last_crossing(&self.waveforms.probes[endpoint.probe], level)?;
            Some(match (measure, endpoint.clock) {
                (Measure::Slack { setup }, Some((clock, rising))) => self.capture_time(clock, rising) - setup - time,
                (Measure::Slack { .. }, None) => period + slew / 2.0 - time,
                _ => time - slew / 2.0,
            })
        })
    }

    pub(crate) fn ends_high(&self) -> Vec<bool> {
        let last =
            |endpoint: &Endpoint| self.waveforms.probes[endpoint.probe].points.last().map(|point| f64::from(point.1));
        self.endpoints.iter().map(|endpoint| last(endpoint).is_some_and(|volts| volts > self.vdd / 2.0)).collect()
    }

    /// The endpoint that decides a timing measure, if any switches.
    pub(crate) fn critical_endpoint(&self, measure: &Measure) -> Option<usize> {
        let value = self.value(measure);
        self.at_endpoints(measure, self.vdd / 2.0).position(|own| own == Some(value))
    }

    fn value_at(&self, measure: &Measure, level: f64) -> f64 {
        let period = self.timing.period;
        match measure {
            Measure::PeakCurrent { rails, window: None } => peak(&self.current(rails)),
            Measure::PeakCurrent { rails, window: Some(window) } => windowed_peak(&self.current(rails), *window),
            Measure::Power { rails } => {
                let current = self.current(rails);
                let leakage: f64 = rails.iter().map(|&rail| self.cycle.leakage_after[rail]).sum();
                // Leakage counts for exactly one period, however long it took to see that all was quiet.
                self.vdd * (area(&current) + leakage * (period - end(&current))) / period
            }
            Measure::Arrival => self.at_endpoints(measure, level).flatten().reduce(f64::max).unwrap_or(0.0),
            Measure::Slack { .. } => self.at_endpoints(measure, level).flatten().reduce(f64::min).unwrap_or(period),
        }
    }

    /// When the flip-flop on this clock pin next captures.
    fn capture_time(&self, probe: usize, rising: bool) -> f64 {
        let mut edges = crossings(&self.waveforms.probes[probe], self.vdd / 2.0);
        match (edges.next(), edges.next()) {
            // One that is clocked on the falling edge captures within this very cycle.
            (Some((_, first)), Some((time, _))) if first != rising => time,
            (Some((time, _)), _) => time + self.timing.period,
            (None, _) => self.timing.slew / 2.0 + self.timing.period,
        }
    }

    /// The current of `rails` together.
    pub(crate) fn current(&self, rails: &[usize]) -> Cow<'_, Trace> {
        let mut total = Cow::Borrowed(&self.waveforms.supplies[rails[0]]);
        for &rail in &rails[1..] {
            for (sum, point) in total.to_mut().points.iter_mut().zip(&self.waveforms.supplies[rail].points) {
                sum.1 += point.1;
            }
        }
        total
    }
}
