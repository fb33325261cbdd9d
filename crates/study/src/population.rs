//! An input model as a space that the estimators can draw from, walk through and search.

use std::sync::Arc;

use tailspice_evt::{Factor, Parameter, Point, Space};
use tailspice_netgen::{InputError, VectorPair};
use tailspice_runner::InputModel;

#[derive(Clone)]
pub(crate) struct Population {
    pub space: Space,
    model: Arc<InputModel>,
}

impl Population {
    pub(crate) fn new(model: InputModel) -> Result<Self, InputError> {
        let factor = |factor: tailspice_runner::Factor| match factor {
            tailspice_runner::Factor::BitPair(weights) => Factor::bit_pair(weights),
            tailspice_runner::Factor::Weighted(weights) => Factor::categorical(&weights),
        };
        let factors = model.factors().into_iter().map(factor).collect::<Result<Vec<_>, _>>();
        let factors = factors.map_err(|error| InputError::new(error.to_string(), "check the inputs' probabilities"))?;
        let space = Space::new(factors, vec![Parameter::NORMAL; model.normals()]);
        let unconstrained = Self { space, model: Arc::new(model) };
        Ok(Self { space: unconstrained.space_with(&[])?, ..unconstrained })
    }

    /// Its space with `more` parameters after its own.
    pub(crate) fn space_with(&self, more: &[Parameter]) -> Result<Space, InputError> {
        let space = Space::new(self.space.factors().to_vec(), [self.space.parameters(), more].concat());
        if !self.model.has_floor() {
            return Ok(space);
        }
        let model = Arc::clone(&self.model);
        space
            .constrained(Arc::new(move |point| {
                model.allows(&model.pair(&point.choices, &point.normals[..model.normals()]))
            }))
            .map_err(|_| {
                InputError::new(
                    "almost no vector pair toggles that many inputs",
                    "lower `min_activity`, or raise `activity`",
                )
            })
    }

    pub(crate) fn pair(&self, point: &Point) -> VectorPair {
        self.model.pair(&point.choices, &point.normals[..self.model.normals()])
    }
}
