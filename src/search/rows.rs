//! Evaluates operators on the barriers' basis, in floats.

use crate::exact::{Graded, Interval, Poly, Rational};
use crate::float::{FloatPoly, ends};
use crate::proof::obligation::{Operator, Subdomain};

/// T₀ … T_degree at `y`, then their first and their second derivatives.
pub fn chebyshev(y: f64, degree: usize) -> Vec<[f64; 3]> {
    let mut table = vec![[1.0, 0.0, 0.0], [y, 1.0, 0.0]];
    for k in 1..degree {
        let ([t, dt, ddt], before) = (table[k], table[k - 1]);
        table.push([
            2.0 * y * t - before[0],
            2.0 * (y * dt + t) - before[1],
            2.0 * (y * ddt + 2.0 * dt) - before[2],
        ]);
    }
    table
}

/// Adds `factor` times a derivative at `x` of each basis polynomial on `frame` to `row`.
pub fn add_basis(
    row: &mut [f64],
    basis: &Graded,
    frame: &[(f64, f64)],
    x: &[f64],
    derivative: &[usize],
    factor: f64,
) {
    let axis = |(state, (x, (lo, hi))): (usize, (&f64, &(f64, f64)))| -> Vec<f64> {
        let order = derivative.iter().filter(|&&by| by == state).count();
        let chain = (2.0 / (hi - lo)).powi(order as i32);
        chebyshev((2.0 * x - lo - hi) / (hi - lo), basis.degree)
            .iter()
            .map(|entry| entry[order] * chain)
            .collect()
    };
    let axes: Vec<Vec<f64>> = x.iter().zip(frame).enumerate().map(axis).collect();
    for (entry, powers) in row.iter_mut().zip(basis.iter()) {
        *entry += powers
            .iter()
            .zip(&axes)
            .fold(factor, |product, (&power, axis)| product * axis[usize::from(power)]);
    }
}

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
