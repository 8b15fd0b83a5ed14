//! A closed box cut by polynomial inequalities.

use crate::exact::{Interval, Poly, Rational};

/// The points of `bounds` at which every constraint is ≥ 0. A side may be a single point, and an
/// equation is a constraint together with its negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub bounds: Vec<Interval>,
    pub constraints: Vec<Poly>,
}

impl Cell {
    pub fn boxed(bounds: Vec<Interval>) -> Self {
        Self { bounds, constraints: Vec::new() }
    }

    /// Covers the part where `constraint ≥ 0`. `None` only if that part is proved empty.
    pub fn cut(mut self, constraint: &Poly) -> Option<Self> {
        let range = constraint.range(&self.bounds);
        if range.hi < Rational::ZERO {
            return None;
        }
        if range.lo >= Rational::ZERO || self.constraints.contains(constraint) {
            return Some(self);
        }
        if constraint.degree() == 1 {
            for (k, side) in self.bounds.iter_mut().enumerate() {
                // How far x[k] can move from its best end before the constraint must fail.
                let slope = constraint.derivative(k).constant_term();
                if slope > Rational::ZERO {
                    side.lo = (&side.hi - &range.hi / slope).max(side.lo.clone());
                } else if slope < Rational::ZERO {
                    side.hi = (&side.lo - &range.hi / slope).min(side.hi.clone());
                }
            }
        }
        self.constraints.push(constraint.clone());
        self.pruned()
    }

    /// Covers the common part. `None` only if that part is proved empty.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let sides = self.bounds.iter().zip(&other.bounds).map(|(a, b)| a.intersect(b));
        let start = Self::boxed(sides.collect::<Option<_>>()?);
        self.constraints.iter().chain(&other.constraints).try_fold(start, Self::cut)
    }

    /// Drops the constraints that the box implies.
    fn pruned(self) -> Option<Self> {
        let mut kept = Vec::new();
        for constraint in self.constraints {
            let range = constraint.range(&self.bounds);
            if range.hi < Rational::ZERO {
                return None;
            }
            if range.lo < Rational::ZERO {
                kept.push(constraint);
            }
        }
        Some(Self { bounds: self.bounds, constraints: kept })
    }
}
