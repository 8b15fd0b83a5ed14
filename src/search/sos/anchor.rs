//! Equilibria, for infinite horizons. No leak can pay for rounding there, so the barriers and the
//! witnesses are made to vanish exactly where the dynamics do.

use super::matrix::{Matrix, axpy, dot};
use super::samples::basis_at;
use crate::exact::{Graded, Interval, Poly, Rational, ratio};
use crate::float::{FloatPoly, exactly, to_f64};
use crate::proof::obligation::{Kind, Obligations, Patch};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Anchors {
    /// Per flow patch that holds an equilibrium, that point in the patch's coordinates.
    pub patches: BTreeMap<usize, Vec<Rational>>,
    /// Per barrier, the equilibrium in its frame's coordinates.
    pub barriers: BTreeMap<usize, Vec<Rational>>,
}

impl Anchors {
    pub fn find(obligations: &Obligations) -> Self {
        let mut anchors = Self::default();
        for obligation in obligations.list.iter().filter(|obligation| obligation.kind == Kind::Flow) {
            let patch = &obligations.patches[obligation.patch];
            let Some(z) = equilibrium(patch) else { continue };
            for sheet in obligation.terms.iter().map(|term| &obligations.sheets[term.sheet]) {
                let in_frame = |(x, side): (&Poly, &Interval)| (x.at(&z) - side.centre()) / side.radius();
                anchors
                    .barriers
                    .entry(sheet.barrier)
                    .or_insert(patch.state.iter().zip(&sheet.frame).map(in_frame).collect());
            }
            anchors.patches.insert(obligation.patch, z);
        }
        anchors
    }
}

/// A rational point of the patch at which drift and diffusion vanish, by Gauss–Newton steps.
fn equilibrium(patch: &Patch) -> Option<Vec<Rational>> {
    let n = patch.dimension;
    let actions = patch.operators.iter().flatten().filter(|action| !action.derivative.is_empty());
    let factors: Vec<&Poly> = actions.map(|action| &action.factor).collect();
    // Each factor's gradient goes with it, and a variance has a double root, so convergence may be slow.
    let floats: Vec<(FloatPoly, Vec<FloatPoly>)> = factors
        .iter()
        .map(|factor| {
            (FloatPoly::new(factor), (0..n).map(|k| FloatPoly::new(&factor.derivative(k))).collect())
        })
        .collect();
    [0.0, 0.6, -0.6].into_iter().filter(|_| n > 0).find_map(|start| {
        let mut z = vec![start; n];
        for _ in 0..100 {
            let gradient =
                |(_, slopes): &(_, Vec<FloatPoly>)| slopes.iter().map(|slope| slope.at(&z)).collect();
            let jacobian = Matrix::from_columns(n, floats.iter().map(gradient));
            let mut step = vec![0.0; n];
            jacobian.add_image(
                &mut step,
                1.0,
                &floats.iter().map(|(value, _)| value.at(&z)).collect::<Vec<_>>(),
            );
            let normal = jacobian.view().times(jacobian.t());
            let diagonal = normal.diagonal_entries();
            normal.forgiving_cholesky(&diagonal).solve(&mut step);
            axpy(&mut z, -1.0, &step);
        }
        [1_000_000_000_000, 100_000].into_iter().find_map(|precision| {
            let near = |&value: &f64| {
                Rational::simplest_in(
                    exactly(value) - ratio(1, precision),
                    exactly(value) + ratio(1, precision),
                )
            };
            let exact: Vec<Rational> = z.iter().map(near).collect();
            let inside = exact.iter().all(|value| Interval::unit().contains(value))
                && patch.constraints.iter().all(|constraint| constraint.at(&exact) >= Rational::ZERO);
            (inside && factors.iter().all(|factor| factor.at(&exact).is_zero())).then_some(exact)
        })
    })
}

pub fn floats(point: &[Rational]) -> Vec<f64> {
    point.iter().map(to_f64).collect()
}

/// Maps a sheet's coefficients of degree 2 and more to all of them, so that it is flat and 0 at `anchor`.
pub fn flat_at(basis: &Graded, anchor: &[Rational]) -> Matrix {
    let y = floats(anchor);
    let values = basis_at(basis, &y, &[]);
    let slopes: Vec<Vec<f64>> = (0..y.len()).map(|k| basis_at(basis, &y, &[k])).collect();
    let column = |position: usize| {
        let mut column = vec![0.0; basis.len()];
        (0..y.len()).for_each(|k| column[k + 1] = -slopes[k][position]);
        column[position] = 1.0;
        column[0] = -dot(&column, &values);
        column
    };
    Matrix::from_columns(basis.len(), (y.len() + 1..basis.len()).map(column))
}

/// The exact value at `point` of a Chebyshev series, or of its derivative in one variable.
pub fn series_at(series: &[Rational], basis: &Graded, point: &[Rational], by: Option<usize>) -> Rational {
    let axis = |(k, y): (usize, &Rational)| -> Vec<Rational> {
        let (mut values, mut slopes) = (vec![Rational::ONE, y.clone()], vec![Rational::ZERO, Rational::ONE]);
        for n in 1..basis.degree {
            slopes.push((&values[n] + y * &slopes[n]) * ratio(2, 1) - &slopes[n - 1]);
            values.push(y * &values[n] * ratio(2, 1) - &values[n - 1]);
        }
        if by == Some(k) { slopes } else { values }
    };
    let axes: Vec<_> = point.iter().enumerate().map(axis).collect();
    series.iter().zip(basis.iter()).fold(Rational::ZERO, |sum, (value, powers)| {
        sum + powers
            .iter()
            .zip(&axes)
            .fold(value.clone(), |term, (&power, axis)| term * &axis[usize::from(power)])
    })
}
