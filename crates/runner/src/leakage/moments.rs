//! The circuit's leakage by the polynomials of Aghababa and others (2012).
//!
//! A cell's polynomial is the sum of its clusters'. That leaves out only cross terms which are zero.

use std::collections::BTreeMap;

use tailspice_evt::Space;
use tailspice_evt::published::aghababa::{Aghababa, CellPolynomial, Chip, Source};

use super::model::Model;
use super::{Leakage, StateMix};
use crate::variation::{Process, Scope};

const POINTS_FOR_EACH_TERM: usize = 8;
/// With more sources than this in one cluster, the fit would take minutes.
const MOST_SOURCES: usize = 24;

impl Leakage {
    /// In watts at `vdd`, with the yield at `limit`. Nothing if no transistor varies, or too many things do.
    pub(crate) fn aghababa(&self, mix: &StateMix, process: &Process, vdd: f64, limit: Option<f64>) -> Option<Aghababa> {
        let mut chip = Chip::new(process.standard(), process.square_correlation());
        let mut polynomials: BTreeMap<usize, CellPolynomial> = BTreeMap::new();
        let mut weighted_residual = 0.0;
        for &(instance, part, weight) in &mix.terms {
            let ((number, members), first) =
                (&self.parts[part as usize], self.instances[instance as usize].first_transistor);
            let model = &self.models[*number];
            if !polynomials.contains_key(number) {
                polynomials.insert(*number, polynomial(model, members.len(), process)?);
            }
            let source = |(quantity, moved): &(usize, Vec<(usize, f64)>)| {
                let (parameter, square) = process.parameter_of(*quantity, first + members[moved[0].0] as usize)?;
                let is_regional = process.variation().sources[*quantity].scope == Scope::Region;
                Some(if is_regional {
                    Source::Regional { quantity: *quantity, square }
                } else {
                    Source::Independent(parameter)
                })
            };
            chip.add(&polynomials[number], &model.levers.iter().map(source).collect::<Option<Vec<_>>>()?, weight * vdd);
            weighted_residual += weight * model.nominal * polynomials[number].residual();
        }
        let (mean, deviation) = chip.moments();
        let mut found = Aghababa::from_moments(mean, deviation, limit)?;
        found.residual = Some(weighted_residual / self.nominal_amperes(mix));
        Some(found)
    }
}

fn polynomial(model: &Model, transistors: usize, process: &Process) -> Option<CellPolynomial> {
    let sources = Some(model.levers.len()).filter(|&sources| sources <= MOST_SOURCES)?;
    let (space, mut scratch) = (Space::new(Vec::new(), vec![process.standard(); sources]), Vec::new());
    let count = (POINTS_FOR_EACH_TERM * CellPolynomial::size(sources)).max(2000) as u64;
    let points: Vec<Vec<f64>> = (0..count).map(|index| space.draw(0, index).normals).collect();
    let amperes = |point: &Vec<f64>| {
        let deviations = model.deviations(transistors, point);
        model.amperes(|transistor| &deviations[transistor], &mut scratch)[0]
    };
    CellPolynomial::fit(&points, &points.iter().map(amperes).collect::<Vec<_>>()).ok()
}
