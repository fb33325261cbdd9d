//! What the threads of one simulator share: how a trial is prepared and read.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use tailspice_netgen::{Cycle, Die, Network, Rest, VectorPair};
use tailspice_tablesim::{Trace, Waveforms};

use crate::leakage::Leakage;
use crate::measure::Reading;
use crate::table::TableEngine;
use crate::variation::Process;
use crate::{Failure, Inspection, Measure, Sample, Setup, Trial, waveform};

pub(crate) struct Shared {
    pub setup: Setup,
    pub rests: Vec<Vec<Rest>>,
    pub process: Option<Arc<Process>>,
    pub leakage: Option<Leakage>,
}

impl Shared {
    pub(crate) fn die(&self, parameters: Option<&[f64]>) -> Option<Die> {
        Some(self.process.as_ref()?.die(parameters?))
    }

    pub(crate) fn network_on(&self, die: Option<&Die>) -> Cow<'_, Network> {
        let nominal = self.setup.circuit.network();
        match die.zip(self.process.as_ref()) {
            Some((die, process)) => Cow::Owned(nominal.on_die(die, &process.devices(), &self.setup.technology)),
            None => Cow::Borrowed(nominal),
        }
    }

    /// The cells rest at their nominal voltages on any die, but leak as that die does.
    pub(crate) fn cycle(&self, pair: &VectorPair, die: Option<&Die>) -> Cycle {
        let Setup { circuit, timing, technology, .. } = &self.setup;
        let mut cycle = circuit.cycle(pair, timing, technology.vdd, &self.rests);
        if let Some((die, leakage)) = die.zip(self.leakage.as_ref()).filter(|_| self.setup.reads_supply()) {
            let (inputs, state) = pair.first.split_at(pair.second.len());
            let before = circuit.design().settle(inputs, state);
            leakage.add_excess(&before, die, &mut cycle.leakage_before);
            leakage.add_excess(&circuit.design().cycle(&before, &pair.second), die, &mut cycle.leakage_after);
        }
        cycle
    }

    /// Simulates `trials` on this thread. Trials that share a die or a pair share the work on it.
    pub(crate) fn on_table<T>(
        &self,
        table: &TableEngine,
        refinement: u8,
        trials: &[Trial],
        read: impl Fn(&Self, &Reading) -> T,
    ) -> Vec<Result<T, Failure>> {
        let mut dies = HashMap::new();
        for parameters in trials.iter().filter_map(|trial| trial.die.as_ref()) {
            dies.entry(parameters.as_ptr())
                .or_insert_with(|| self.die(Some(parameters)).map(|die| (table.variant(&die), die)));
        }
        let made = |trial: &Trial| dies.get(&trial.die.as_ref()?.as_ptr())?.as_ref();
        let mut results = Vec::with_capacity(trials.len());
        // Nominal trials have a kernel of their own, whose last bits differ.
        for trials in trials.chunk_by(|a, b| made(a).is_some() == made(b).is_some()) {
            let mut cycles: Vec<Arc<Cycle>> = Vec::with_capacity(trials.len());
            for (place, trial) in trials.iter().enumerate() {
                let is_same =
                    place > 0 && Arc::ptr_eq(&trials[place - 1].pair, &trial.pair) && !self.setup.reads_supply();
                let new = || Arc::new(self.cycle(&trial.pair, made(trial).map(|(_, die)| die)));
                cycles.push(if is_same { Arc::clone(&cycles[place - 1]) } else { new() });
            }
            let variants: Vec<_> = trials.iter().filter_map(|trial| Some(&made(trial)?.0)).collect();
            let waveforms =
                table.simulate(&Vec::from_iter(cycles.iter().map(|cycle| &cycle.stimulus)), &variants, refinement);
            let measured = |(cycle, result): (&Arc<Cycle>, Result<Waveforms, Failure>)| {
                Ok(read(self, &self.reading(cycle, &with_leakage(result?, cycle))))
            };
            results.extend(cycles.iter().zip(waveforms).map(measured));
        }
        results
    }

    pub(crate) fn reading<'a>(&'a self, cycle: &'a Cycle, waveforms: &'a Waveforms) -> Reading<'a> {
        Reading {
            waveforms,
            cycle,
            endpoints: self.setup.circuit.endpoints(),
            timing: &self.setup.timing,
            vdd: self.setup.technology.vdd,
        }
    }

    pub(crate) fn sample(&self, reading: &Reading) -> Sample {
        let values = self.setup.measures.iter().map(|(_, measure)| reading.value(measure)).collect();
        let period = self.setup.timing.period;
        let timing = || self.setup.measures.iter().map(|(_, measure)| measure).filter(|measure| measure.is_timing());
        let at_endpoints = |measure| {
            reading.at_endpoints(measure, reading.vdd / 2.0).map(|value| value.map_or(f32::NAN, |value| value as f32))
        };
        let ends_high = reading.ends_high();
        Sample {
            values,
            endpoints: timing().flat_map(at_endpoints).collect(),
            astray: ends_high != reading.cycle.ends_high,
            ends_high: timing().next().map(|_| ends_high).unwrap_or_default(),
            late: waveform::end(&reading.waveforms.supplies[0]) > period && reading.value(&Measure::Arrival) > period,
        }
    }

    pub(crate) fn inspection(&self, reading: &Reading) -> Inspection {
        let ranges = || self.setup.measures.iter().map(|(_, measure)| reading.marginal_range(measure)).collect();
        let current = reading.current(&Vec::from_iter(0..reading.waveforms.supplies.len())).into_owned();
        Inspection {
            values: self.sample(reading).values,
            marginal: reading.has_marginal_glitch().then(ranges),
            duration: waveform::end(&current),
            current: current.points,
        }
    }
}

/// The tables are too coarse for leakage, so it comes from the cells' operating points.
fn with_leakage(mut waveforms: Waveforms, cycle: &Cycle) -> Waveforms {
    for (rail, Trace { points }) in waveforms.supplies.iter_mut().enumerate() {
        let leakage = ((cycle.leakage_before[rail] + cycle.leakage_after[rail]) / 2.0) as f32;
        if points.is_empty() {
            points.push((0.0, 0.0));
        }
        points.iter_mut().for_each(|point| point.1 += leakage);
    }
    waveforms
}
