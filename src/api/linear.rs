//! A controller that is one affine law, as matrices.

use super::{Artifact, summary};
use crate::controller::{Group, Law};
use crate::exact::Poly;
use crate::float::to_f64;
use crate::model::Model;

/// The law `inputs = offset + gain·readings`, clamped to the inputs' ranges.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearLaw {
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The names of what it reads: the sensors if there are any, and else the states.
    pub readings: Vec<String>,
    /// One row for each input.
    pub gain: Vec<Vec<f64>>,
    /// The inputs when every reading is 0.
    pub offset: Vec<f64>,
}

impl Artifact {
    /// The controller's law, if it is affine, has no memory, and is the same at all times, in every mode
    /// and for every instance that has inputs.
    pub fn linear_law(&self) -> Option<LinearLaw> {
        let groups = self.verified.artifact.controller.policies.iter().flat_map(|policy| &policy.groups);
        let steered = groups.filter(|group| summary::names(&self.verified.model, &group.members).is_some());
        let mut laws = steered.map(|group| LinearLaw::of(&self.verified.model, group));
        let first = laws.next()??;
        laws.all(|law| law.as_ref() == Some(&first)).then_some(first)
    }
}

impl LinearLaw {
    pub(super) fn of(model: &Model, group: &Group) -> Option<Self> {
        let (_, readings, inputs) = summary::names(model, &group.members)?;
        let mut laws = group.schedule.iter().flat_map(|stage| &stage.modes);
        let first = laws.next()?;
        let Law::Inputs(polys) = first else { return None };
        let is_affine = |poly: &Poly| poly.degree() <= 1 && poly.arity() <= readings.len();
        if !(laws.all(|law| law == first) && polys.len() == inputs.len() && polys.iter().all(is_affine)) {
            return None;
        }
        let offset = polys.iter().map(|poly| to_f64(&poly.constant_term())).collect();
        Some(Self { gain: summary::slopes(polys, readings.len()), offset, inputs, readings })
    }
}
