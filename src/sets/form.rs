//! Canonical forms, by which two comparisons are known to be about the same function or number.

use crate::exact::{Expr, Interval, Node, Poly, Rational, Var, int};
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The significant bits of an irrational end of a cell.
const END_BITS: usize = 48;
/// Above this degree, centring a polynomial on every box of a bisection costs too much.
const MAX_CENTRED_DEGREE: usize = 8;

/// A constant, exactly and as an enclosure.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level {
    pub range: Interval,
    pub exact: Expr,
}

impl Level {
    pub fn number(value: Rational) -> Self {
        Self { range: Interval::point(value.clone()), exact: Expr::number(value) }
    }

    /// `None` unless `constant` is a defined constant.
    pub fn new(constant: &Expr) -> Option<Self> {
        let exact = expanded(constant);
        Some(Self { range: exact.constant_range()?, exact })
    }

    /// `None` if the two are too close to tell apart, and not written alike.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.range.hi < other.range.lo {
            Some(Ordering::Less)
        } else if self.range.lo > other.range.hi {
            Some(Ordering::Greater)
        } else {
            (self.range.is_point() && other.range.is_point() || self.exact == other.exact)
                .then_some(Ordering::Equal)
        }
    }

    /// An enclosure with short ends.
    pub fn outer(&self) -> Interval {
        if self.range.is_point() { self.range.clone() } else { self.range.outward(END_BITS) }
    }
}

/// A function of the states, with no constant term and a leading coefficient of 1.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Function {
    Coordinate(usize),
    Polynomial(Arc<Poly>),
    Other(Expr),
}

impl Function {
    pub fn new(expr: Expr) -> Self {
        match (expr.node(), expr.in_states()) {
            (Node::Var(Var::State(k)), _) => Self::Coordinate(*k),
            (_, Some(poly)) if poly.degree() <= MAX_CENTRED_DEGREE => Self::Polynomial(Arc::new(poly)),
            _ => Self::Other(expr),
        }
    }

    pub fn uses(&self, state: usize) -> bool {
        match self {
            Self::Coordinate(k) => *k == state,
            Self::Polynomial(poly) => poly.degree_in(state) > 0,
            Self::Other(expr) => expr.uses(Var::State(state)),
        }
    }

    /// Whether the state appears inside something other than a sum, a product or a power.
    pub fn bends_along(&self, state: usize) -> bool {
        let bends = |node: &Node| {
            matches!(node, Node::Call(..) | Node::Min(..) | Node::Max(..) | Node::Mod(..))
                && Expr::new(node.clone()).uses(Var::State(state))
        };
        matches!(self, Self::Other(expr) if expr.any(&bends))
    }

    /// `None` if the function may be undefined somewhere on the box.
    pub fn range(&self, bounds: &[Interval]) -> Option<Interval> {
        match self {
            Self::Coordinate(k) => Some(bounds[*k].clone()),
            Self::Polynomial(poly) => Some(round_range(poly, bounds).unwrap_or_else(|| poly.range(bounds))),
            Self::Other(expr) => expr.range(&|var| bounds[state_of(var)].clone()).ok(),
        }
    }
}

/// The exact range of a sum of quadratics in one state each, as discs and ellipses have.
fn round_range(poly: &Poly, bounds: &[Interval]) -> Option<Interval> {
    let mut coefficients = BTreeMap::<usize, [Rational; 2]>::new();
    for (powers, value) in poly.terms() {
        let (&power @ (1 | 2), earlier) = powers.split_last()? else { return None };
        if earlier.iter().any(|&power| power > 0) {
            return None;
        }
        coefficients.entry(earlier.len()).or_default()[usize::from(power) - 1] = value.clone();
    }
    let part = |(k, [linear, square]): (usize, [Rational; 2])| {
        let at = |x: &Rational| Interval::point((&square * x + &linear) * x);
        let ends = at(&bounds[k].lo).hull(&at(&bounds[k].hi));
        let vertex = (!square.is_zero()).then(|| &linear / (&square * int(-2)));
        vertex.filter(|x| bounds[k].contains(x)).map(|x| ends.hull(&at(&x))).unwrap_or(ends)
    };
    coefficients.into_iter().map(part).reduce(|a, b| &a + &b)
}

pub fn state_of(var: Var) -> usize {
    match var {
        Var::State(k) => k,
        _ => unreachable!("comparisons of anything but states never become functions"),
    }
}

pub fn varies(expr: &Expr) -> bool {
    expr.any(&|node| matches!(node, Node::Var(_)))
}

/// The terms of a sum, each as its coefficient and the rest.
pub fn terms(sum: &Expr) -> Vec<(Rational, Expr)> {
    let split = |term: &Expr| match term.node() {
        Node::Number(value) => (value.clone(), Expr::number(Rational::ONE)),
        Node::Mul(parts) => match parts[0].as_number() {
            Some(value) => (value.clone(), Expr::product(parts[1..].iter().cloned())),
            None => (Rational::ONE, term.clone()),
        },
        _ => (Rational::ONE, term.clone()),
    };
    if let Node::Add(parts) = sum.node() { parts.iter().map(split).collect() } else { vec![split(sum)] }
}

/// Multiplies out, with like terms joined and in a fixed order. What is too large stays as it is.
pub fn expanded(expr: &Expr) -> Expr {
    fn collect<'a>(expr: &'a Expr, leaves: &mut BTreeSet<&'a Expr>) {
        match expr.node() {
            Node::Number(_) => {}
            Node::Add(_) | Node::Mul(_) | Node::Pow(..) => {
                expr.children().into_iter().for_each(|child| collect(child, leaves));
            }
            _ => drop(leaves.insert(expr)),
        }
    }
    let mut leaves = BTreeSet::new();
    collect(expr, &mut leaves);
    let leaves: Vec<_> = leaves.into_iter().collect();
    expr.expand(&mut |leaf| leaves.binary_search(&leaf).ok().map(Poly::variable))
        .map_or_else(|| expr.clone(), |poly| Expr::from_poly(&poly, &|k| leaves[k].clone()))
}
