//! Equilibria, for infinite horizons. No growth rate can pay for rounding there, so the barriers and the
//! witnesses are made to vanish exactly where the dynamics do.

use super::matrix::{Matrix, axpy, dot};
use super::samples::basis_at;
use super::slopes;
use crate::exact::rational::abs;
use crate::exact::{Graded, Interval, Poly, Rational, ratio};
use crate::float::{FloatPoly, exactly, to_f64};
use crate::proof::obligation::{Kind, Obligations, Subdomain};
use crate::proof::squares::Factor;
use std::collections::BTreeMap;

/// A point at which a polynomial is 0, and flat in all but the `sloped` variables.
#[derive(Clone)]
pub struct Anchor {
    pub point: Vec<Rational>,
    /// The point is at an end of these variables' range, so a polynomial can rise from it linearly.
    pub sloped: Vec<usize>,
}

#[derive(Default)]
pub struct Anchors {
    /// Per flow subdomain that holds an equilibrium, that point in the subdomain's coordinates.
    pub subdomains: BTreeMap<usize, Anchor>,
    /// Per barrier, the equilibrium in its frame's coordinates.
    pub barriers: BTreeMap<usize, Anchor>,
}

impl Anchors {
    pub fn find(obligations: &Obligations) -> Self {
        let mut anchors = Self::default();
        for obligation in obligations.list.iter().filter(|obligation| obligation.kind == Kind::Flow) {
            let subdomain = &obligations.subdomains[obligation.subdomain];
            let Some(z) = equilibrium(subdomain) else { continue };
            for component in obligation.terms.iter().map(|term| &obligations.components[term.component]) {
                let in_frame = |(x, side): (&Poly, &Interval)| (x.at(&z) - side.centre()) / side.radius();
                let point = subdomain.state.iter().zip(&component.frame).map(in_frame).collect();
                anchors.barriers.entry(component.barrier).or_insert(Anchor::new(point));
            }
            anchors.subdomains.insert(obligation.subdomain, Anchor::new(z));
        }
        slopes::restrict(&mut anchors, obligations);
        anchors
    }
}

impl Anchor {
    fn new(point: Vec<Rational>) -> Self {
        Self { sloped: (0..point.len()).filter(|&k| abs(&point[k]).is_one()).collect(), point }
    }

    pub fn floats(&self) -> Vec<f64> {
        self.point.iter().map(to_f64).collect()
    }

    pub fn flat(&self) -> impl Iterator<Item = usize> {
        (0..self.point.len()).filter(|k| !self.sloped.contains(k))
    }

    /// The positions in `basis` of the coefficients that the anchor does not determine.
    pub fn free(&self, basis: &Graded) -> Vec<usize> {
        (1..basis.len()).filter(|&position| self.flat().all(|k| position != k + 1)).collect()
    }

    /// Whether the squares under this multiplier must vanish here. The others carry a slope.
    pub fn pins(&self, factors: &[Factor]) -> bool {
        !matches!(factors, [Factor::Side(k)] if self.sloped.contains(k))
    }

    /// Maps the free coefficients of a series to all of them.
    pub fn embedding(&self, basis: &Graded) -> Matrix {
        let y = self.floats();
        let values = basis_at(basis, &y, &[]);
        let slopes: Vec<Vec<f64>> = (0..y.len()).map(|k| basis_at(basis, &y, &[k])).collect();
        let column = |position: usize| {
            let mut column = vec![0.0; basis.len()];
            self.flat().for_each(|k| column[k + 1] = -slopes[k][position]);
            column[position] = 1.0;
            column[0] = -dot(&column, &values);
            column
        };
        Matrix::from_columns(basis.len(), self.free(basis).into_iter().map(column))
    }

    /// The same map in exact numbers.
    pub fn series(&self, basis: &Graded, free: &[f64]) -> Vec<Rational> {
        let mut series = vec![Rational::ZERO; basis.len()];
        self.free(basis)
            .into_iter()
            .zip(free)
            .for_each(|(position, &value)| series[position] = exactly(value));
        self.flat().for_each(|k| series[k + 1] = -series_at(&series, basis, &self.point, Some(k)));
        series[0] = -series_at(&series, basis, &self.point, None);
        series
    }

    /// The shape of the margin that an obligation keeps around the anchor.
    pub fn room(&self, z: &[f64]) -> f64 {
        let distance: f64 = z.iter().zip(self.floats()).map(|(a, b)| (a - b).powi(2)).sum();
        distance + self.sloped.iter().map(|&k| 1.0 - z[k] * z[k]).sum::<f64>()
    }
}

/// A rational point of the subdomain at which drift, diffusion and jumps vanish, by Gauss–Newton steps.
fn equilibrium(subdomain: &Subdomain) -> Option<Vec<Rational>> {
    let n = subdomain.dimension;
    let mut factors = Vec::new();
    for action in subdomain.operators.iter().flatten() {
        factors.extend((!action.derivative.is_empty()).then(|| action.factor.clone()));
        let landing = action.point.iter().flatten().zip(&subdomain.state);
        factors.extend(landing.map(|(to, from)| &action.factor * &(to - from)));
    }
    // Each factor's gradient goes with it, and a variance has a double root, so convergence may be slow.
    let floats: Vec<(FloatPoly, Vec<FloatPoly>)> = factors
        .iter()
        .map(|factor| {
            (FloatPoly::new(factor), (0..n).map(|k| FloatPoly::new(&factor.derivative(k))).collect())
        })
        .collect();
    [0.0, 0.6, -0.6, -1.0, 1.0].into_iter().filter(|_| n > 0).find_map(|start| {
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
                && subdomain.constraints.iter().all(|constraint| constraint.at(&exact) >= Rational::ZERO);
            (inside && factors.iter().all(|factor| factor.at(&exact).is_zero())).then_some(exact)
        })
    })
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
