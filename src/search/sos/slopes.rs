//! An equilibrium on a face of the frame. A barrier can rise from it linearly, and so can the flow
//! obligation, whose witness must then match that slope exactly.

use super::anchor::{Anchor, Anchors, series_at};
use crate::exact::{Graded, Poly, Rational, int};
use crate::proof::obligation::{Obligation, Obligations, Subdomain};
use crate::proof::squares::{Factor, Square, Sum};
use dashu_base::SquareRootRem;
use dashu_int::{IBig, UBig};
use std::collections::BTreeMap;

/// A derivative of a component, at the equilibrium or where a jump from it lands.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Reading {
    component: usize,
    landing: Option<Vec<Rational>>,
    derivative: Vec<usize>,
}

/// Leaves barriers only the slopes that can help, and subdomains only those that their obligations have.
pub fn restrict(Anchors { subdomains, barriers }: &mut Anchors, obligations: &Obligations) {
    let anchored = || {
        obligations.list.iter().map(|obligation| (obligation, &obligations.subdomains[obligation.subdomain]))
    };
    let barrier_of = |reading: &Reading| obligations.components[reading.component].barrier;
    for (obligation, subdomain) in anchored() {
        let Some(anchor) = subdomains.get(&obligation.subdomain) else { continue };
        for along in 0..subdomain.dimension {
            for (reading, weight) in slope(subdomain, obligation, &anchor.point, along) {
                let (None, &[state]) = (&reading.landing, &reading.derivative[..]) else { continue };
                let Some(own) = barriers.get_mut(&barrier_of(&reading)) else { continue };
                // Where paths near the equilibrium cross the face, only a flat barrier has room.
                let crosses = !anchor.sloped.contains(&along)
                    || weight * &anchor.point[along] * &own.point[state] > Rational::ZERO;
                if crosses && own.sloped.contains(&state) && subdomain.state[state].degree_in(along) == 0 {
                    own.sloped.clear();
                }
            }
        }
    }
    let is_free = |reading: &Reading| match (&reading.landing, &reading.derivative[..]) {
        (None, []) => false,
        (None, [state]) => barriers.get(&barrier_of(reading)).is_none_or(|own| own.sloped.contains(state)),
        _ => true,
    };
    for (obligation, subdomain) in anchored() {
        let Some(Anchor { point, sloped }) = subdomains.get_mut(&obligation.subdomain) else { continue };
        sloped.retain(|&along| {
            !obligation.constant.derivative(along).at(point).is_zero()
                || slope(subdomain, obligation, point, along).keys().any(is_free)
        });
    }
}

/// The derivative of the obligation's terms at `z` in one variable, as a combination of readings.
fn slope(
    subdomain: &Subdomain,
    obligation: &Obligation,
    z: &[Rational],
    along: usize,
) -> BTreeMap<Reading, Rational> {
    let at = |point: &[Poly]| point.iter().map(|x| x.at(z)).collect::<Vec<_>>();
    let mut weights = BTreeMap::<Reading, Rational>::new();
    for term in &obligation.terms {
        for action in &subdomain.operators[term.operator] {
            let point = action.point.as_ref().unwrap_or(&subdomain.state);
            let landing = Some(at(point)).filter(|landing| *landing != at(&subdomain.state));
            let mut add = |further: Option<usize>, weight: Rational| {
                let derivative = action.derivative.iter().copied().chain(further).collect();
                let reading = Reading { component: term.component, landing: landing.clone(), derivative };
                *weights.entry(reading).or_default() += weight * &term.weight;
            };
            add(None, action.factor.derivative(along).at(z));
            for (state, x) in point.iter().enumerate() {
                add(Some(state), action.factor.at(z) * x.derivative(along).at(z));
            }
        }
    }
    weights.retain(|_, weight| !weight.is_zero());
    weights
}

/// Per sloped variable, the multiple of 1 − z² that takes up what `sums` leave of the slope of `claim`.
pub fn remainders(claim: &Poly, anchor: &Anchor, sums: &[Sum]) -> Vec<Sum> {
    let remainder = |&k: &usize| {
        let factors = vec![Factor::Side(k)];
        let mut left = claim.derivative(k).at(&anchor.point) / (&anchor.point[k] * int(-2));
        for sum in sums.iter().filter(|sum| sum.factors == factors) {
            for Square(square) in &sum.squares {
                let variables = anchor.point.len();
                let basis = Graded::new(variables, Graded::degree_for(variables, square.len()));
                let series: Vec<Rational> = square.iter().cloned().map(Rational::from).collect();
                let value = series_at(&series, &basis, &anchor.point, None) * &sum.unit;
                left -= &value * &value;
            }
        }
        // n/d is n·d times the square of 1/d.
        let whole = UBig::try_from(left.numerator() * left.denominator()).ok()?;
        let unit = Rational::ONE / Rational::from(left.denominator().clone());
        Some(Sum { factors, unit, squares: as_squares(whole) })
    };
    anchor.sloped.iter().filter_map(remainder).collect()
}

/// Constants whose squares add up to `whole`. Each one halves the digits that are left.
fn as_squares(mut whole: UBig) -> Vec<Square> {
    let mut squares = Vec::new();
    while !whole.is_zero() {
        let (root, rest) = whole.sqrt_rem();
        squares.push(Square(vec![IBig::from(root)]));
        whole = rest;
    }
    squares
}
