//! The statements that a proof must establish. The search reads them with unknown barriers, and the
//! checker with known ones.

use crate::exact::{Interval, Poly, Rational};

/// Every obligation of a problem under one controller and layout.
#[derive(Clone, Debug)]
pub struct Obligations {
    pub components: Vec<ComponentInfo>,
    /// The highest degree of barriers for which they mean what they should, if there is one.
    pub degree: Option<usize>,
    pub subdomains: Vec<Subdomain>,
    pub list: Vec<Obligation>,
}

/// A component is one unknown polynomial in the states: a barrier in one mode, at one
/// Bernstein coefficient of its spline in time.
#[derive(Clone, Debug)]
pub struct ComponentInfo {
    pub barrier: usize,
    pub mode: usize,
    /// The time that the coefficient belongs to.
    pub time: Rational,
    pub frame: Vec<Interval>,
}

/// A set, mapped into z ∈ [−1, 1]^`dimension`, with the operators that obligations apply on it.
/// Every polynomial here is in z. Obligations that differ only in time share a subdomain.
#[derive(Clone, Debug)]
pub struct Subdomain {
    pub dimension: usize,
    /// The set is the part of the unit box where all of these are ≥ 0.
    pub constraints: Vec<Poly>,
    /// The state at z: affine, with one variable for each side that is not a single point.
    pub state: Vec<Poly>,
    pub operators: Vec<Operator>,
    /// The problem's supplies at z; empty except in flow obligations.
    pub supplies: Vec<Poly>,
}

/// The linear map B ↦ Σ factor(z)·(∂B/∂x[derivative…])(point(z)).
pub type Operator = Vec<Action>;

#[derive(Clone, Debug)]
pub struct Action {
    pub factor: Poly,
    /// Zero, one or two states.
    pub derivative: Vec<usize>,
    /// Where a jump lands; `None` for the subdomain's own state.
    pub point: Option<Vec<Poly>>,
}

/// Σ terms + Σ scalars + constant ≥ 0 on the subdomain.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub kind: Kind,
    /// Says where it applies, for people.
    pub name: String,
    /// The task that it belongs to; `None` for a start.
    pub task: Option<usize>,
    pub subdomain: usize,
    pub terms: Vec<Term>,
    pub scalars: Vec<Scalar>,
    pub constant: Poly,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Start,
    /// Also of ticks, which the growth rate pays for in the same way.
    Flow,
    /// Also of guards and landings.
    Border,
    End,
}

/// `weight` times one of the subdomain's operators, applied to a component.
#[derive(Clone, Debug)]
pub struct Term {
    pub weight: Rational,
    pub operator: usize,
    pub component: usize,
}

/// An unknown number that an obligation adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scalar {
    Level(usize),
    Growth,
    /// Times the subdomain's supply of the same number.
    Gain(usize),
}
