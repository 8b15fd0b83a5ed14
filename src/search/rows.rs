//! Evaluates operators on the barriers' basis, in floats.

use crate::exact::{Graded, Interval, Poly, Rational};
use crate::float::{FloatPoly, add_basis, ends};
use crate::proof::obligation::{Operator, Subdomain};

/// One operator of a subdomain, applied to the basis on one frame.
pub struct Rows {
    /// The factor, the derivative, and the point in the frame's own coordinates.
    actions: Vec<(FloatPoly, Vec<usize>, Vec<FloatPoly>)>,
    unit: Vec<(f64, f64)>,
}

impl Rows {
    pub fn new(subdomain: &Subdomain, operator: &Operator, frame: &[Interval]) -> Self {
        // The change of coordinates is exact, so that units and offsets cost no precision.
        let actions = operator.iter().map(|action| {
            let factor =
                action.derivative.iter().fold(Rational::ONE, |chain, &state| chain / frame[state].radius());
            let point =
                action.point.as_ref().unwrap_or(&subdomain.state).iter().zip(frame).map(|(x, side)| {
                    FloatPoly::new(
                        &(x - &Poly::constant(side.centre())).scaled(&(Rational::ONE / side.radius())),
                    )
                });
            (FloatPoly::new(&action.factor.scaled(&factor)), action.derivative.clone(), point.collect())
        });
        Self { actions: actions.collect(), unit: vec![ends(&Interval::unit()); frame.len()] }
    }

    /// The operator's value at `z` for each basis polynomial.
    pub fn at(&self, basis: &Graded, z: &[f64]) -> Vec<f64> {
        let mut row = vec![0.0; basis.len()];
        for (factor, derivative, point) in &self.actions {
            let y: Vec<f64> = point.iter().map(|coordinate| coordinate.at(z)).collect();
            add_basis(&mut row, basis, &self.unit, &y, derivative, factor.at(z));
        }
        row
    }
}
