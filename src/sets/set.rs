//! Boolean combinations of comparisons between a function of the states and a constant.

use super::form::{Function, Level, expanded, terms, varies};
use crate::exact::{Expr, Func, Node, Rational, Var};
use crate::model::Condition;
use std::sync::Arc;

/// How many `abs`, `min` and `max` in one comparison are split into cases.
const MAX_CASE_DEPTH: usize = 6;

/// A set of states, with exact strictness. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Set(pub(super) Arc<Shape>);

#[derive(Debug)]
pub(super) enum Shape {
    Above {
        function: Function,
        level: Level,
        strict: bool,
    },
    /// A set about which nothing is known: it and its complement are both covered by everything.
    Unknown,
    Not(Set),
    All(Vec<Set>),
    Any(Vec<Set>),
}

impl Set {
    /// Nothing is assumed about a `Count`, or a comparison of anything but `Var::State`s and constants.
    pub fn new(condition: &Condition) -> Self {
        match condition {
            Condition::Positive { value, strict } => Self::positive(value, *strict),
            Condition::Not(inner) => Self::new(inner).complement(),
            Condition::And(parts) => Self::all(parts.iter().map(Self::new)),
            Condition::Or(parts) => Self::any(parts.iter().map(Self::new)),
            Condition::Count { .. } => Self::unknown(),
        }
    }

    /// Where `value > 0` if strict, otherwise `value ≥ 0`.
    pub fn positive(value: &Expr, strict: bool) -> Self {
        let foreign = |node: &Node| match node {
            Node::Var(var) => !matches!(var, Var::State(_)),
            _ => matches!(node, Node::Member { .. } | Node::Sum { .. }),
        };
        if value.any(&foreign) { Self::unknown() } else { by_cases(value, strict, MAX_CASE_DEPTH) }
    }

    /// The closed box with these constant ends.
    pub fn between(ends: &[(Expr, Expr)]) -> Self {
        Self::all(ends.iter().enumerate().flat_map(|(k, (lo, hi))| {
            let state = Expr::var(Var::State(k));
            [Self::positive(&(&state - lo), false), Self::positive(&(hi - &state), false)]
        }))
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self(Arc::new(Shape::All(parts.into_iter().collect())))
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self(Arc::new(Shape::Any(parts.into_iter().collect())))
    }

    pub fn complement(&self) -> Self {
        Self(Arc::new(Shape::Not(self.clone())))
    }

    /// This set if `value` is true, otherwise its complement.
    pub fn signed(&self, value: bool) -> Self {
        if value { self.clone() } else { self.complement() }
    }

    pub(super) fn above(function: Function, level: Level, strict: bool) -> Self {
        Self(Arc::new(Shape::Above { function, level, strict }))
    }

    fn unknown() -> Self {
        Self(Arc::new(Shape::Unknown))
    }
}

/// The two branches of an `abs`, `min` or `max` of states, and whether it takes the larger.
fn branches(expr: &Expr) -> Option<(Expr, Expr, bool)> {
    let found = match expr.node() {
        Node::Call(Func::Abs, a) => (a.clone(), -a, true),
        Node::Max(a, b) => (a.clone(), b.clone(), true),
        Node::Min(a, b) => (a.clone(), b.clone(), false),
        _ => return None,
    };
    varies(expr).then_some(found)
}

fn first_kink(expr: &Expr) -> Option<(&Expr, (Expr, Expr, bool))> {
    branches(expr).map(|found| (expr, found)).or_else(|| expr.children().into_iter().find_map(first_kink))
}

fn by_cases(value: &Expr, strict: bool, depth: usize) -> Set {
    let value = expanded(value);
    let Some((kink, (a, b, larger))) = first_kink(&value).filter(|_| depth > 0) else {
        return comparison(&value, strict);
    };
    let case = |branch: &Expr| {
        by_cases(&value.rewrite(&mut |part| (part == kink).then(|| branch.clone())), strict, depth - 1)
    };
    let mut holders = terms(&value);
    holders.retain(|(_, term)| term.any(&|node| node == kink.node()));
    match holders.as_slice() {
        // The value is monotone in the kink, so no case needs to know which branch is in force.
        [(weight, term)] if term == kink && (*weight > Rational::ZERO) == larger => {
            Set::any([case(&a), case(&b)])
        }
        [(_, term)] if term == kink => Set::all([case(&a), case(&b)]),
        _ => {
            let first = by_cases(&if larger { &a - &b } else { &b - &a }, false, depth / 2);
            Set::any([Set::all([first.clone(), case(&a)]), Set::all([first.complement(), case(&b)])])
        }
    }
}

fn comparison(value: &Expr, strict: bool) -> Set {
    let (moving, fixed): (Vec<_>, Vec<_>) = terms(value).into_iter().partition(|(_, term)| varies(term));
    let scale = moving.last().map_or(Rational::ONE, |(weight, _)| weight.clone());
    let join = |terms: &[(Rational, Expr)]| {
        Expr::sum(terms.iter().map(|(weight, term)| &Expr::number(weight / &scale) * term))
    };
    let Some(level) = Level::new(&-&join(&fixed)) else { return Set::unknown() };
    if moving.is_empty() {
        return match Level::number(Rational::ZERO).compare(&level) {
            Some(order) => Set::all([]).signed(if strict { order.is_gt() } else { order.is_ge() }),
            None => Set::unknown(),
        };
    }
    let rising = scale > Rational::ZERO;
    let (function, strict) = (join(&moving), strict == rising);
    let above = match function.node() {
        // A distance compared with a radius is a polynomial condition.
        Node::Call(Func::Sqrt, square) if level.range.lo >= Rational::ZERO => {
            comparison(&expanded(&(square - &level.exact.pow(2))), strict)
        }
        _ => Set::above(Function::new(function), level, strict),
    };
    above.signed(rising)
}
