//! The checker's Taylor models, run on floats.

use super::algebra::{Matrix, Vector};
use super::plant::Plant;
use crate::exact::{Func, Rational};
use crate::float::{apply, to_f64};
use crate::proof::tube::dynamics::{UnitDraw, Variables};
use crate::proof::tube::form::Spread;
use crate::proof::tube::range::{End, Range};
use std::cell::Cell;
use std::f64::consts::{FRAC_PI_2, PI};

impl End for f64 {
    const ZERO: Self = 0.0;

    fn whole(value: i32) -> Self {
        value.into()
    }

    fn above(value: &Rational) -> Self {
        to_f64(value)
    }

    fn add_up(self, other: Self) -> Self {
        self + other
    }

    fn mul_up(self, other: Self) -> Self {
        self * other
    }

    fn reciprocal_up(self) -> Self {
        self.recip()
    }

    fn sqrt_up(self) -> Self {
        self.sqrt()
    }

    fn image(func: Func, x: Range<f64>) -> Option<Range<f64>> {
        let passes = |at: f64, every: f64| ((x.lo - at) / every).ceil() <= ((x.hi - at) / every).floor();
        let mut range = Range::point(apply(func, x.lo));
        if x.lo < x.hi {
            range = range.hull(Range::point(apply(func, x.hi)));
        }
        match func {
            Func::Sin | Func::Cos => {
                let peak = if func == Func::Sin { FRAC_PI_2 } else { 0.0 };
                range.hi = if passes(peak, 2.0 * PI) { 1.0 } else { range.hi };
                range.lo = if passes(peak + PI, 2.0 * PI) { -1.0 } else { range.lo };
            }
            Func::Tan if passes(FRAC_PI_2, PI) => return None,
            Func::Reciprocal => return x.reciprocal(),
            _ => {}
        }
        (range.lo.is_finite() && range.hi.is_finite()).then_some(range)
    }
}

/// A tube of no width, on which Taylor models are plain derivatives.
pub struct Thin;

impl Spread<f64> for Thin {
    fn side(&self, _: usize) -> f64 {
        1e-200
    }

    fn reach(&self, _: &[Range<f64>]) -> f64 {
        1e-200
    }
}

/// The float twin of the checker's section.
pub struct Section<'a> {
    variables: Variables,
    plant: &'a Plant<'a>,
    deviations: f64,
    /// The covariance's matrices, and then each ellipsoid's.
    matrices: Vec<Vec<&'a Matrix>>,
    sides: Vec<f64>,
    /// How many other directions were asked for, and how many of those a tick moves.
    oblique: Cell<(usize, usize)>,
}

impl<'a> Section<'a> {
    pub fn new(
        variables: Variables,
        plant: &'a Plant<'a>,
        deviations: f64,
        matrices: Vec<Vec<&'a Matrix>>,
    ) -> Self {
        let mut section =
            Self { variables, plant, deviations, matrices, sides: Vec::new(), oblique: Cell::default() };
        let side = |k: usize| match section.draw(k) {
            Some(UnitDraw::Bounded(size)) => size,
            Some(_) => deviations,
            None if k < variables.errors => section.face(&[(k, 1.0)], 0.0),
            None => 1.0,
        };
        section.sides = (0..=variables.bend()).map(side).collect();
        section
    }

    /// About how many pairs of faces the checker will count, which asks for many directions twice: in all,
    /// and of those that a tick moves.
    pub fn faces(&self) -> (f64, f64) {
        let (Variables { errors, draws, .. }, (oblique, moved)) = (self.variables, self.oblique.get());
        let held = (0..errors).filter(|&k| self.plant.holds(k)).count();
        ((errors + draws) as f64 + 0.7 * oblique as f64, (held + draws) as f64 + 0.7 * moved as f64)
    }

    pub fn widths(&self) -> Vector {
        Vector::from_row_slice(&self.sides[..self.variables.errors])
    }

    fn draw(&self, variable: usize) -> Option<UnitDraw<f64>> {
        self.plant.dynamics.draws.get(variable.checked_sub(self.variables.sources())?).copied()
    }

    fn face(&self, direction: &[(usize, f64)], variance: f64) -> f64 {
        let quadratic = |matrix: &&Matrix| -> f64 {
            let entries = matrix.as_slice();
            let row = |i: usize| {
                direction.iter().map(|&(j, b)| entries[i * self.variables.errors + j] * b).sum::<f64>()
            };
            direction.iter().map(|&(i, a)| a * row(i)).sum()
        };
        let mut largest = self.matrices.iter().map(|list| list.iter().map(quadratic).fold(0.0, f64::max));
        let noise = self.deviations * (largest.next().unwrap_or(0.0) + variance).sqrt();
        noise + largest.map(f64::sqrt).sum::<f64>() + 1e-200
    }
}

impl Spread<f64> for Section<'_> {
    fn side(&self, variable: usize) -> f64 {
        self.sides[variable]
    }

    fn reach(&self, slopes: &[Range<f64>]) -> f64 {
        let (mut direction, mut variance, mut bounded) = (Vec::with_capacity(slopes.len()), 0.0, 0.0);
        for (k, slope) in slopes.iter().enumerate().filter(|(_, slope)| !slope.is_zero()) {
            match self.draw(k) {
                Some(UnitDraw::Gaussian) => variance += slope.hi * slope.hi,
                None if k < self.variables.errors => direction.push((k, slope.hi)),
                _ => bounded += slope.magnitude() * self.sides[k],
            }
        }
        match direction[..] {
            [] => bounded + self.deviations * f64::sqrt(variance),
            [(k, slope)] if variance == 0.0 => bounded + slope.abs() * self.sides[k],
            _ => {
                let (oblique, moved) = self.oblique.get();
                let is_moved = variance > 0.0 || direction.iter().any(|(k, _)| self.plant.holds(*k));
                self.oblique.set((oblique + 1, moved + usize::from(is_moved)));
                bounded + self.face(&direction, variance)
            }
        }
    }
}
