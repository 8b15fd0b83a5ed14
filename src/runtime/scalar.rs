//! Expressions one number at a time: limits, arguments and indices.

pub use crate::float::apply;

use crate::exact::{Expr, Node, Rational, Var};
use crate::model::Family;

/// The nearest float, so that `0.1` in a model and `0.1` in a caller's program are one number.
pub fn nearest(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// Rounding can leave a multiple of the modulus just below itself, where the remainder jumps.
fn remainder(value: f64, modulus: f64) -> f64 {
    let modulus = modulus.abs();
    (value - modulus * (value / modulus + 1e-9).floor()).max(0.0)
}

/// The value given each level's index. NaN if the expression holds any other variable.
pub fn evaluate(expr: &Expr, indices: &[f64]) -> f64 {
    evaluate_with(expr, indices, &|_, _| f64::NAN)
}

/// Gives a state's value, from its number and, unless it is the instance's own, its family and index.
pub type States<'a> = &'a dyn Fn(usize, Option<(usize, i64)>) -> f64;

pub fn evaluate_with(expr: &Expr, indices: &[f64], states: States) -> f64 {
    let go = |part: &Expr| evaluate_with(part, indices, states);
    match expr.node() {
        Node::Number(value) => nearest(value),
        Node::Pi => std::f64::consts::PI,
        Node::Var(Var::Index(level)) => indices.get(*level).copied().unwrap_or(f64::NAN),
        Node::Var(Var::State(state)) => states(*state, None),
        Node::Member { family, index, state } => states(*state, Some((*family, go(index).round() as i64))),
        Node::Var(_) => f64::NAN,
        Node::Add(parts) => parts.iter().map(go).sum(),
        Node::Mul(parts) => parts.iter().map(go).product(),
        Node::Pow(base, exponent) => go(base).powf(f64::from(*exponent)),
        Node::Call(func, argument) => apply(*func, go(argument)),
        Node::Min(a, b) => go(a).min(go(b)),
        Node::Max(a, b) => go(a).max(go(b)),
        Node::Mod(a, b) => remainder(go(a), go(b)),
        Node::Sum { level, start, end, body } => {
            let mut inner = indices.to_vec();
            inner.resize(inner.len().max(level + 1), f64::NAN);
            let term = |index: i64| {
                inner[*level] = index as f64;
                evaluate_with(body, &inner, states)
            };
            (go(start).round() as i64..go(end).round() as i64).map(term).sum()
        }
    }
}

/// Replaces the subsystem's parameters by the family's arguments.
pub fn with_arguments(expr: &Expr, family: &Family) -> Expr {
    expr.substitute(&|var| match var {
        Var::Parameter(k) => Some(family.arguments[k].clone()),
        Var::Index(0) if family.count == 1 => Some(Expr::number(family.first.into())),
        _ => None,
    })
}

/// A number for each instance of a family, stored once if they are all the same.
#[derive(Clone, Debug)]
pub struct PerInstance(Vec<f64>);

impl PerInstance {
    pub fn new(expr: &Expr, family: Option<&Family>) -> Self {
        let Some(family) = family else { return Self(vec![evaluate(expr, &[])]) };
        let expr = with_arguments(expr, family);
        let count = if expr.uses(Var::Index(0)) { family.count as i64 } else { 1 };
        Self((0..count).map(|row| evaluate(&expr, &[(family.first + row) as f64])).collect())
    }

    /// Combines the values of several, instance by instance.
    pub fn fold(parts: &[Self], pick: impl Fn(f64, f64) -> f64) -> Self {
        let count = parts.iter().map(|part| part.0.len()).max().unwrap_or(1);
        let at = |row| parts.iter().map(|part| part.at(row)).reduce(&pick).unwrap_or(0.0);
        Self((0..count).map(at).collect())
    }

    pub fn at(&self, row: usize) -> f64 {
        self.uniform().unwrap_or_else(|| self.0[row])
    }

    /// Writes each instance's number to every lane of its row.
    pub fn spread(&self, array: &mut [f64], lanes: usize) {
        match self.uniform() {
            Some(value) => array.fill(value),
            None => array.chunks_mut(lanes).zip(&self.0).for_each(|(row, &value)| row.fill(value)),
        }
    }

    pub fn uniform(&self) -> Option<f64> {
        if let [value] = self.0[..] { Some(value) } else { None }
    }
}
