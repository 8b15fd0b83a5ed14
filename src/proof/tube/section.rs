//! The faces of a tube: how far it reaches along any direction, and how many directions were asked for.

use super::dyadic::Dyadic;
use super::dynamics::{UnitDraw, Variables};
use super::form::Spread;
use super::matrix::{Entry, Matrix};
use super::range::{End, Range};
use crate::exact::rational::power_of_two;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// Along a direction a, the error stays below k·√(aᵀXa) + Σ √(aᵀDa), with each matrix at its largest.
/// Every direction that is asked for is a pair of faces, whose crossing the risk pays for.
pub struct Section<'a> {
    variables: Variables,
    draws: &'a [UnitDraw<Dyadic>],
    deviations: Dyadic,
    covariances: Vec<Matrix>,
    ellipsoids: Vec<Vec<Matrix>>,
    /// Keeps a path that has crossed no face strictly inside the tube.
    margin: Dyadic,
    sides: Vec<Dyadic>,
    faces: RefCell<BTreeMap<Vec<(usize, Entry)>, Dyadic>>,
}

impl<'a> Section<'a> {
    pub fn new(
        variables: Variables,
        draws: &'a [UnitDraw<Dyadic>],
        deviations: Dyadic,
        covariances: Vec<Matrix>,
        ellipsoids: Vec<Vec<Matrix>>,
    ) -> Self {
        let (margin, faces) = (Dyadic::above(&power_of_two(-1000)), RefCell::default());
        let mut section =
            Self { variables, draws, deviations, covariances, ellipsoids, margin, sides: Vec::new(), faces };
        let side = |k: usize| match section.draw(k) {
            Some(UnitDraw::Bounded(size)) => size,
            Some(_) => deviations,
            None if k < variables.errors => section.face(vec![(k, Range::whole(1))]),
            None => Dyadic::whole(1),
        };
        section.sides = (0..=variables.bend()).map(side).collect();
        section
    }

    /// The pairs of faces so far, with one for each draw.
    pub fn faces(&self) -> usize {
        self.faces_moved(&|_| false)
    }

    /// Those that a tick may move a path across, if it leaves some errors exactly as they were.
    pub fn faces_moved(&self, is_kept: &dyn Fn(usize) -> bool) -> usize {
        let is_moved = |direction: &&Vec<(usize, Entry)>| !direction.iter().all(|(k, _)| is_kept(*k));
        self.faces.borrow().keys().filter(is_moved).count() + self.draws.len()
    }

    fn draw(&self, variable: usize) -> Option<UnitDraw<Dyadic>> {
        self.draws.get(variable.checked_sub(self.variables.sources())?).copied()
    }

    /// For an exact direction in the errors and the Gaussian draws.
    fn face(&self, direction: Vec<(usize, Entry)>) -> Dyadic {
        *self.faces.borrow_mut().entry(direction).or_insert_with_key(|direction| {
            let (errors, draws) =
                direction.split_at(direction.partition_point(|(k, _)| *k < self.variables.errors));
            let largest = |matrices: &[Matrix]| {
                matrices.iter().map(|matrix| matrix.quadratic(errors)).fold(Dyadic::ZERO, End::larger)
            };
            let variance =
                draws.iter().fold(largest(&self.covariances), |sum, (_, slope)| sum.add_up(slope.pow(2).hi));
            let noise = self.deviations.mul_up(variance.sqrt_up()).add_up(self.margin);
            self.ellipsoids.iter().fold(noise, |sum, matrices| sum.add_up(largest(matrices).sqrt_up()))
        })
    }
}

impl Spread<Dyadic> for Section<'_> {
    fn side(&self, variable: usize) -> Dyadic {
        self.sides[variable]
    }

    fn reach(&self, slopes: &[Entry]) -> Dyadic {
        let terms = || slopes.iter().copied().enumerate().filter(|(_, slope)| !slope.is_zero());
        let is_random =
            |k: usize| k < self.variables.errors || matches!(self.draw(k), Some(UnitDraw::Gaussian));
        let mut random = terms().filter(|(k, _)| is_random(*k));
        let (first, is_oblique) = (random.next(), random.next().is_some());
        // A direction and its opposite share their faces.
        let flips = first.is_some_and(|(_, slope)| slope.hi < Dyadic::ZERO);
        let (mut direction, mut reach) = (Vec::new(), Dyadic::ZERO);
        for (k, slope) in terms() {
            let mut slope = if flips { -slope } else { slope };
            if is_oblique && is_random(k) {
                direction.push((k, Range::point(slope.lo)));
                slope = Range::point(slope.width());
            }
            reach = reach.add_up(slope.magnitude().mul_up(self.sides[k]));
        }
        if is_oblique { reach.add_up(self.face(direction)) } else { reach }
    }
}
