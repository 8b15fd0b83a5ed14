//! Expressions, one number at a time. For whole arrays, `runtime` compiles them to programs.

use super::{apply, nearest};
use crate::exact::{Expr, Func, Node, Var};

/// An expression with its numbers converted.
pub enum Formula {
    Number(f64),
    Var(Var),
    Member {
        family: usize,
        index: Box<Self>,
        state: usize,
    },
    Add(Vec<Self>),
    Mul(Vec<Self>),
    Pow(Box<Self>, i32),
    Call(Func, Box<Self>),
    Min(Box<[Self; 2]>),
    Max(Box<[Self; 2]>),
    Mod(Box<[Self; 2]>),
    /// The start, the end and the body.
    Sum(usize, Box<[Self; 3]>),
}

/// Gives the variables their values.
pub trait Values {
    fn var(&self, var: Var) -> f64;

    /// A state of the instance with this index.
    fn member(&self, _family: usize, _index: i64, _state: usize) -> f64 {
        f64::NAN
    }
}

/// The values of a plant's variables. Any other is 0.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub state: &'a [f64],
    pub input: &'a [f64],
    pub disturbance: &'a [f64],
}

impl Values for Point<'_> {
    fn var(&self, var: Var) -> f64 {
        match var {
            Var::State(k) => self.state[k],
            Var::Input(k) => self.input[k],
            Var::Disturbance(k) => self.disturbance[k],
            _ => 0.0,
        }
    }
}

/// Each level's index. Any other variable is NaN.
impl Values for [f64] {
    fn var(&self, var: Var) -> f64 {
        if let Var::Index(level) = var { self.get(level).copied().unwrap_or(f64::NAN) } else { f64::NAN }
    }
}

/// The indices that the enclosing sums have bound, the innermost first.
struct Bound<'a> {
    level: usize,
    index: f64,
    outer: Option<&'a Bound<'a>>,
}

impl Formula {
    pub fn new(expr: &Expr) -> Self {
        match expr.node() {
            Node::Number(value) => Self::Number(nearest(value)),
            Node::Pi => Self::Number(std::f64::consts::PI),
            Node::Var(var) => Self::Var(*var),
            Node::Member { family, index, state } => {
                Self::Member { family: *family, index: Box::new(Self::new(index)), state: *state }
            }
            Node::Add(parts) => Self::Add(parts.iter().map(Self::new).collect()),
            Node::Mul(parts) => Self::Mul(parts.iter().map(Self::new).collect()),
            Node::Pow(base, power) => Self::Pow(Box::new(Self::new(base)), *power as i32),
            Node::Call(func, argument) => Self::Call(*func, Box::new(Self::new(argument))),
            Node::Min(a, b) => Self::Min(Box::new([a, b].map(Self::new))),
            Node::Max(a, b) => Self::Max(Box::new([a, b].map(Self::new))),
            Node::Mod(a, b) => Self::Mod(Box::new([a, b].map(Self::new))),
            Node::Sum { level, start, end, body } => {
                Self::Sum(*level, Box::new([start, end, body].map(Self::new)))
            }
        }
    }

    pub fn value(&self, values: &(impl Values + ?Sized)) -> f64 {
        self.within(values, None)
    }

    /// The value, or 0 outside a function's domain.
    pub fn at(&self, point: &Point) -> f64 {
        let value = self.value(point);
        if value.is_finite() { value } else { 0.0 }
    }

    fn within(&self, values: &(impl Values + ?Sized), outer: Option<&Bound>) -> f64 {
        let go = |part: &Self| part.within(values, outer);
        match self {
            Self::Number(value) => *value,
            Self::Var(var) => {
                let mut bound = std::iter::successors(outer, |bound| bound.outer);
                bound
                    .find(|bound| *var == Var::Index(bound.level))
                    .map_or_else(|| values.var(*var), |bound| bound.index)
            }
            Self::Member { family, index, state } => values.member(*family, go(index).round() as i64, *state),
            Self::Add(parts) => parts.iter().map(go).sum(),
            Self::Mul(parts) => parts.iter().map(go).product(),
            Self::Pow(base, power) => go(base).powi(*power),
            Self::Call(func, argument) => apply(*func, go(argument)),
            Self::Min(pair) => go(&pair[0]).min(go(&pair[1])),
            Self::Max(pair) => go(&pair[0]).max(go(&pair[1])),
            Self::Mod(pair) => remainder(go(&pair[0]), go(&pair[1]).abs()),
            Self::Sum(level, parts) => {
                let term = |index| {
                    parts[2].within(values, Some(&Bound { level: *level, index: index as f64, outer }))
                };
                (go(&parts[0]).round() as i64..go(&parts[1]).round() as i64).map(term).sum()
            }
        }
    }
}

/// Rounding can leave a multiple of the modulus just below itself, where the remainder jumps.
fn remainder(value: f64, modulus: f64) -> f64 {
    (value - modulus * (value / modulus + 1e-9).floor()).max(0.0)
}

/// The value given each level's index. NaN if the expression holds any other variable.
pub fn evaluate(expr: &Expr, indices: &[f64]) -> f64 {
    Formula::new(expr).value(indices)
}
