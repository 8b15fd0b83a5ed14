//! A law in floats.

use super::{Horner, nearest};
use crate::controller::Law;
use crate::exact::Rational;

/// A [`Law`] before clamping.
#[derive(Clone, Debug, PartialEq)]
pub enum Table {
    Inputs(Vec<Horner>),
    Split { state: usize, at: f64, below: Box<Table>, above: Box<Table> },
}

impl Table {
    pub fn new(law: &Law, centres: &[Rational]) -> Self {
        match law {
            Law::Inputs(polys) => Self::Inputs(polys.iter().map(|poly| Horner::new(poly, centres)).collect()),
            Law::Split { state, at, below, above } => Self::Split {
                state: *state,
                at: nearest(at),
                below: Box::new(Self::new(below, centres)),
                above: Box::new(Self::new(above, centres)),
            },
        }
    }

    pub fn leaf(&self, x: impl Fn(usize) -> f64) -> &[Horner] {
        let mut table = self;
        loop {
            match table {
                Self::Inputs(polys) => return polys,
                Self::Split { state, at, below, above } => {
                    table = if x(*state) < *at { below } else { above }
                }
            }
        }
    }

    pub fn reads(&self, variable: usize) -> bool {
        match self {
            Self::Inputs(polys) => polys.iter().any(|poly| poly.reads(variable)),
            Self::Split { state, below, above, .. } => {
                *state == variable || below.reads(variable) || above.reads(variable)
            }
        }
    }

    /// One more than the highest variable that it reads.
    pub fn arity(&self) -> usize {
        let of = |poly: &Horner| if let Horner::Powers { variable, .. } = poly { variable + 1 } else { 0 };
        match self {
            Self::Inputs(polys) => polys.iter().map(of).max().unwrap_or(0),
            Self::Split { state, below, above, .. } => below.arity().max(above.arity()).max(state + 1),
        }
    }

    pub fn leaves(&self) -> Vec<&[Horner]> {
        match self {
            Self::Inputs(polys) => vec![polys],
            Self::Split { below, above, .. } => [below.leaves(), above.leaves()].concat(),
        }
    }
}
