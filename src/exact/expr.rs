//! Real-valued expressions over a model's variables.

use super::poly::Poly;
use super::rational::{Rational, int};
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

/// Past this degree an expression is not expanded to a polynomial.
const MAX_EXPANDED_DEGREE: usize = 64;
/// Nor past this many products of terms in one multiplication.
const MAX_EXPANDED_TERMS: usize = 200_000;

/// Positions in the declaration lists of a subsystem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var {
    State(usize),
    Input(usize),
    Disturbance(usize),
    Internal(usize),
    Parameter(usize),
    /// Level 0 is the instance's own index, as written in the model; sums bind the later levels.
    Index(usize),
    Draw(usize),
    /// The time since the start.
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Func {
    Sin,
    Cos,
    Tan,
    Exp,
    Log,
    Sqrt,
    Tanh,
    Abs,
    /// 1/x.
    Reciprocal,
    Atan,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Number(Rational),
    Pi,
    Var(Var),
    Add(Vec<Expr>),
    Mul(Vec<Expr>),
    Pow(Expr, u32),
    Call(Func, Expr),
    Min(Expr, Expr),
    Max(Expr, Expr),
    /// The remainder, never negative, of expressions in indices and constants.
    Mod(Expr, Expr),
    /// A state of one instance. `index` is as written in the model, and 0 for a single instance.
    Member {
        family: usize,
        index: Expr,
        state: usize,
    },
    /// The sum of `body` as `Var::Index(level)` runs over `start..end`.
    Sum {
        level: usize,
        start: Expr,
        end: Expr,
        body: Expr,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(Arc<Node>);

impl Expr {
    pub fn new(node: Node) -> Self {
        Self(Arc::new(node))
    }

    pub fn number(value: Rational) -> Self {
        Self::new(Node::Number(value))
    }

    pub fn zero() -> Self {
        Self::number(Rational::ZERO)
    }

    pub fn var(var: Var) -> Self {
        Self::new(Node::Var(var))
    }

    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn as_number(&self) -> Option<&Rational> {
        if let Node::Number(value) = self.node() { Some(value) } else { None }
    }

    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Rational::is_zero)
    }

    /// A flat sum with its numbers folded into the last term.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let (mut number, mut rest) = (Rational::ZERO, Vec::new());
        for term in terms {
            let parts = if let Node::Add(parts) = term.node() { parts.clone() } else { vec![term] };
            for part in parts {
                match part.as_number() {
                    Some(value) => number += value,
                    None => rest.push(part),
                }
            }
        }
        if !number.is_zero() || rest.is_empty() {
            rest.push(Self::number(number));
        }
        if rest.len() == 1 { rest.remove(0) } else { Self::new(Node::Add(rest)) }
    }

    /// A flat product with its numbers folded into the first factor.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let (mut number, mut rest) = (Rational::ONE, Vec::new());
        for factor in factors {
            let parts = if let Node::Mul(parts) = factor.node() { parts.clone() } else { vec![factor] };
            for part in parts {
                match part.as_number() {
                    Some(value) => number *= value,
                    None => rest.push(part),
                }
            }
        }
        if number.is_zero() || rest.is_empty() {
            return Self::number(number);
        }
        if !number.is_one() {
            rest.insert(0, Self::number(number));
        }
        if rest.len() == 1 { rest.remove(0) } else { Self::new(Node::Mul(rest)) }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        match (self.as_number(), exponent) {
            (_, 1) => self.clone(),
            (Some(_), _) | (_, 0) => Self::product((0..exponent).map(|_| self.clone())),
            _ => Self::new(Node::Pow(self.clone(), exponent)),
        }
    }

    pub fn call(func: Func, argument: Self) -> Self {
        match (func, argument.as_number()) {
            (Func::Reciprocal, Some(value)) if !value.is_zero() => Self::number(Rational::ONE / value),
            (Func::Abs, Some(value)) => Self::number(super::rational::abs(value)),
            _ => Self::new(Node::Call(func, argument)),
        }
    }

    pub fn minimum(a: Self, b: Self) -> Self {
        if a.as_number().and(b.as_number()).is_some() { a.min(b) } else { Self::new(Node::Min(a, b)) }
    }

    pub fn maximum(a: Self, b: Self) -> Self {
        if a.as_number().and(b.as_number()).is_some() { a.max(b) } else { Self::new(Node::Max(a, b)) }
    }

    pub fn modulo(value: Self, modulus: Self) -> Self {
        match (value.as_number(), modulus.as_number().map(super::rational::abs)) {
            (Some(a), Some(m)) if !m.is_zero() => Self::number(a - Rational::from((a / &m).floor()) * m),
            _ => Self::new(Node::Mod(value, modulus)),
        }
    }

    /// The base and the exponent, if this is exp(exponent·log(base)). With an exponent above 0 it is 0
    /// at the base 0.
    pub fn as_power(&self) -> Option<(&Self, Self)> {
        let Node::Call(Func::Exp, product) = self.node() else { return None };
        let Node::Mul(factors) = product.node() else { return None };
        let (last, others) = factors.split_last()?;
        let Node::Call(Func::Log, base) = last.node() else { return None };
        Some((base, Self::product(others.iter().cloned())))
    }

    pub fn children(&self) -> Vec<&Self> {
        match self.node() {
            Node::Number(_) | Node::Pi | Node::Var(_) => Vec::new(),
            Node::Add(parts) | Node::Mul(parts) => parts.iter().collect(),
            Node::Pow(a, _) | Node::Call(_, a) | Node::Member { index: a, .. } => vec![a],
            Node::Min(a, b) | Node::Max(a, b) | Node::Mod(a, b) => vec![a, b],
            Node::Sum { start, end, body, .. } => vec![start, end, body],
        }
    }

    /// Whether `test` holds of this node or one below it.
    pub fn any(&self, test: &dyn Fn(&Node) -> bool) -> bool {
        test(self.node()) || self.children().into_iter().any(|child| child.any(test))
    }

    pub fn uses(&self, var: Var) -> bool {
        self.any(&|node| *node == Node::Var(var))
    }

    /// Replaces, from the top down, each part for which `replace` has an answer, and folds numbers.
    pub fn rewrite(&self, replace: &mut dyn FnMut(&Self) -> Option<Self>) -> Self {
        if let Some(replacement) = replace(self) {
            return replacement;
        }
        let mut go = |child: &Self| child.rewrite(replace);
        match self.node() {
            Node::Number(_) | Node::Pi | Node::Var(_) => self.clone(),
            Node::Add(parts) => Self::sum(parts.iter().map(go)),
            Node::Mul(parts) => Self::product(parts.iter().map(go)),
            Node::Pow(base, exponent) => go(base).pow(*exponent),
            Node::Call(func, argument) => Self::call(*func, go(argument)),
            Node::Min(a, b) => Self::minimum(go(a), go(b)),
            Node::Max(a, b) => Self::maximum(go(a), go(b)),
            Node::Mod(a, b) => Self::modulo(go(a), go(b)),
            Node::Member { family, index, state } => {
                Self::new(Node::Member { family: *family, index: go(index), state: *state })
            }
            Node::Sum { level, start, end, body } => {
                Self::new(Node::Sum { level: *level, start: go(start), end: go(end), body: go(body) })
            }
        }
    }

    pub fn substitute(&self, value: &dyn Fn(Var) -> Option<Self>) -> Self {
        self.rewrite(&mut |part| if let Node::Var(var) = part.node() { value(*var) } else { None })
    }

    /// Expands sums, products and powers; `leaf` gives a polynomial for every other part.
    /// `None` if it has none, or if the expansion is too large.
    pub fn expand(&self, leaf: &mut dyn FnMut(&Self) -> Option<Poly>) -> Option<Poly> {
        let times = |a: Poly, b: &Poly| {
            let small = a.terms().len() * b.terms().len() <= MAX_EXPANDED_TERMS;
            (small && a.degree() + b.degree() <= MAX_EXPANDED_DEGREE).then(|| &a * b)
        };
        let one = Poly::constant(Rational::ONE);
        match self.node() {
            Node::Number(value) => Some(Poly::constant(value.clone())),
            Node::Add(parts) => {
                let parts = parts.iter().map(|part| part.expand(leaf)).collect::<Option<Vec<_>>>()?;
                Some(Poly::from_terms(
                    parts.iter().flat_map(Poly::terms).map(|(m, c)| (m.clone(), c.clone())),
                ))
            }
            Node::Mul(parts) => {
                parts.iter().try_fold(one, |product, part| times(product, &part.expand(leaf)?))
            }
            Node::Pow(base, exponent) => {
                let base = base.expand(leaf)?;
                (0..*exponent).try_fold(one, |power, _| times(power, &base))
            }
            _ => leaf(self),
        }
    }

    /// The polynomial in the states, if that is what this is.
    pub fn in_states(&self) -> Option<Poly> {
        self.expand(&mut |part| match part.node() {
            Node::Var(Var::State(k)) => Some(Poly::variable(*k)),
            _ => None,
        })
    }

    pub fn from_poly(poly: &Poly, variable: &dyn Fn(usize) -> Self) -> Self {
        Self::sum(poly.terms().map(|(monomial, value)| {
            let powers = monomial.iter().enumerate().map(|(k, &power)| variable(k).pow(power.into()));
            Self::product(powers.chain([Self::number(value.clone())]))
        }))
    }
}

impl Add for &Expr {
    type Output = Expr;
    fn add(self, other: Self) -> Expr {
        Expr::sum([self.clone(), other.clone()])
    }
}

impl Neg for &Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        self * &Expr::number(int(-1))
    }
}

impl Sub for &Expr {
    type Output = Expr;
    fn sub(self, other: Self) -> Expr {
        self + &-other
    }
}

impl Mul for &Expr {
    type Output = Expr;
    fn mul(self, other: Self) -> Expr {
        Expr::product([self.clone(), other.clone()])
    }
}
