//! Expressions and laws in floats.

use super::dynamics::Input;
use crate::controller::Law;
use crate::exact::{Expr, Func, Node, Var};
use crate::float::{FloatPoly, apply, to_f64};

/// The values of a plant's variables.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub state: &'a [f64],
    pub input: &'a [f64],
    pub disturbance: &'a [f64],
}

pub enum Formula {
    Number(f64),
    Var(Var),
    Add(Vec<Self>),
    Mul(Vec<Self>),
    Pow(Box<Self>, i32),
    Call(Func, Box<Self>),
    Min(Box<[Self; 2]>),
    Max(Box<[Self; 2]>),
}

impl Formula {
    pub fn new(expr: &Expr) -> Self {
        match expr.node() {
            Node::Number(value) => Self::Number(to_f64(value)),
            Node::Pi => Self::Number(std::f64::consts::PI),
            Node::Var(var) => Self::Var(*var),
            Node::Add(parts) => Self::Add(parts.iter().map(Self::new).collect()),
            Node::Mul(parts) => Self::Mul(parts.iter().map(Self::new).collect()),
            Node::Pow(base, power) => Self::Pow(Box::new(Self::new(base)), *power as i32),
            Node::Call(func, argument) => Self::Call(*func, Box::new(Self::new(argument))),
            Node::Min(a, b) => Self::Min(Box::new([Self::new(a), Self::new(b)])),
            Node::Max(a, b) => Self::Max(Box::new([Self::new(a), Self::new(b)])),
            // A plant holds none of these.
            Node::Mod(..) | Node::Member { .. } | Node::Sum { .. } => Self::Number(0.0),
        }
    }

    /// The value, or 0 outside a function's domain.
    pub fn at(&self, point: &Point) -> f64 {
        let value = self.raw(point);
        if value.is_finite() { value } else { 0.0 }
    }

    fn raw(&self, point: &Point) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Var(Var::State(k)) => point.state[*k],
            Self::Var(Var::Input(k)) => point.input[*k],
            Self::Var(Var::Disturbance(k)) => point.disturbance[*k],
            Self::Var(_) => 0.0,
            Self::Add(parts) => parts.iter().map(|part| part.raw(point)).sum(),
            Self::Mul(parts) => parts.iter().map(|part| part.raw(point)).product(),
            Self::Pow(base, power) => base.raw(point).powi(*power),
            Self::Min(pair) => pair[0].raw(point).min(pair[1].raw(point)),
            Self::Max(pair) => pair[0].raw(point).max(pair[1].raw(point)),
            Self::Call(func, argument) => apply(*func, argument.raw(point)),
        }
    }
}

pub enum FloatLaw {
    Inputs(Vec<FloatPoly>),
    Split { state: usize, at: f64, sides: Box<[Self; 2]> },
}

impl FloatLaw {
    pub fn new(law: &Law) -> Self {
        match law {
            Law::Inputs(polys) => Self::Inputs(polys.iter().map(FloatPoly::new).collect()),
            Law::Split { state, at, below, above } => Self::Split {
                state: *state,
                at: to_f64(at),
                sides: Box::new([Self::new(below), Self::new(above)]),
            },
        }
    }

    pub fn apply(&self, inputs: &[Input], x: &[f64], out: &mut [f64]) {
        match self {
            Self::Inputs(polys) => {
                for ((value, poly), input) in out.iter_mut().zip(polys).zip(inputs) {
                    *value = poly.at(x).max(input.lo).min(input.hi);
                }
            }
            Self::Split { state, at, sides } => sides[usize::from(x[*state] >= *at)].apply(inputs, x, out),
        }
    }
}
