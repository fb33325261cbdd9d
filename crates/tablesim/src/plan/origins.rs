//! Which of the network's elements each of the plan's was made from, so that a variant can be laid over it.

use crate::kernel::{LANES, Lanes};
use crate::skew::{Skew, Variant};

/// A [`Skew`] in each lane.
pub(crate) type SkewLanes = [Lanes; Skew::FIELDS];

/// One of the network's resistors or capacitors, as part of a sum in the plan.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub sum: u32,
    pub element: u32,
    /// Its nominal conductance or capacitance.
    pub amount: f32,
}

#[derive(Default)]
pub(crate) struct Origins {
    /// For each of the network's transistors, the one that it was merged into, and its share in that.
    pub transistors: Vec<(u32, f32)>,
    pub merged_transistors: usize,
    /// The nominal conductance and capacitance of each net's wire, then of each shunt, link and coupling.
    pub sums: Vec<[f32; 2]>,
    pub resistors: Vec<Term>,
    pub capacitors: Vec<Term>,
}

/// The variants of one group of samples, as the kernel reads them. Both lists are empty for nominal samples.
#[derive(Default)]
pub(crate) struct Overlay {
    pub skews: Vec<SkewLanes>,
    pub sums: Vec<[Lanes; 2]>,
}

impl Overlay {
    /// Idle lanes stay nominal.
    pub(crate) fn load(&mut self, origins: &Origins, variants: &[&Variant]) {
        self.skews.clear();
        self.sums.clear();
        if variants.is_empty() {
            return;
        }
        let mut unchanged = SkewLanes::default();
        for gain in [Skew::GAIN, Skew::GATE_GAIN, Skew::DIFFUSION_GAIN] {
            unchanged[gain] = Lanes([1.0; LANES]);
        }
        self.skews.resize(origins.merged_transistors, unchanged);
        self.sums.extend(origins.sums.iter().map(|sum| sum.map(|amount| Lanes([amount; LANES]))));
        for (lane, variant) in variants.iter().enumerate().take(LANES) {
            for (skew, &(merged, share)) in variant.transistors.iter().zip(&origins.transistors) {
                for (lanes, field) in self.skews[merged as usize].iter_mut().zip(skew.0) {
                    lanes.0[lane] += share * field;
                }
            }
            for term in &origins.resistors {
                let factor = variant.resistors.get(term.element as usize).unwrap_or(&1.0);
                self.sums[term.sum as usize][0].0[lane] += term.amount * (1.0 / factor - 1.0);
            }
            for term in &origins.capacitors {
                let factor = variant.capacitors.get(term.element as usize).unwrap_or(&1.0);
                self.sums[term.sum as usize][1].0[lane] += term.amount * (factor - 1.0);
            }
        }
    }
}
