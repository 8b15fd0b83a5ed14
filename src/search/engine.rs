//! What the engines are asked, and what they answer.

use crate::exact::Rational;
use crate::proof::certificate::Solution;
use crate::proof::obligation::{Kind, Obligation, Obligations};
use crate::proof::polynomial::Witness;
use std::sync::atomic::{AtomicBool, Ordering};

/// Minimise Σ weight·(level + growth·horizon) + Σ cost·gain over barriers of one degree.
#[derive(Clone, Debug)]
pub struct Request<'a> {
    /// The barriers' total degree in the states.
    pub degree: usize,
    /// Per start; above 0.
    pub weights: Vec<f64>,
    /// What the growth rate is multiplied by. `None` if that is infinite: the growth rate is then 0.
    pub horizon: Option<f64>,
    /// Per supply. Levels, gains and the growth rate are ≥ 0.
    pub gain_costs: Vec<f64>,
    pub side_constraints: Vec<SideConstraint>,
    /// Per start, a bound that is good enough: the engine may stop once it meets them all.
    pub enough: Option<Vec<f64>>,
    /// The engine may give up once it knows that the objective cannot get below this.
    pub cutoff: f64,
    /// The share of the usual cost that holds the barriers' size down. Less lets them be steeper, and less accurate.
    pub restraint: f64,
    pub stop: &'a AtomicBool,
}

/// Σ coefficient·gain + constant ≥ 0.
#[derive(Clone, Debug)]
pub struct SideConstraint {
    pub coefficients: Vec<f64>,
    pub constant: f64,
}

/// An answer that the checker has yet to see.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub solution: Solution,
    pub witnesses: Vec<Witness>,
}

impl Request<'_> {
    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// The barriers that an obligation compares: the one that must be the larger, and the other.
pub fn compared(obligations: &Obligations, obligation: &Obligation) -> (Option<usize>, Option<usize>) {
    let barrier = |is_larger: bool| {
        let term = obligation.terms.iter().find(|term| (term.weight > Rational::ZERO) == is_larger)?;
        Some(obligations.components[term.component].barrier)
    };
    if obligation.kind == Kind::Flow { (None, None) } else { (barrier(true), barrier(false)) }
}
