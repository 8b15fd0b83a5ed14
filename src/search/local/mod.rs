//! Finds laws and barriers for one problem, within an effort that depends only on its size.

mod attempt;
mod climb;
mod decay;
mod enclosures;
mod events;
mod frames;
mod roots;
mod settings;
mod shape;

pub use shape::{first_obligations, has_deadline};

use super::context::Context;
use super::engine::SideConstraint;
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::proof::local::LocalProof;
use crate::tasks::Problem;

/// Rounding leaves little to gain below this bound.
pub const NEGLIGIBLE: f64 = 1e-9;

type Listener<'a> = &'a (dyn Fn(&Found) + Sync);

#[derive(Clone)]
pub struct Goal<'a> {
    /// Per start, a bound at which the search stops.
    pub targets: Option<Vec<f64>>,
    /// The starts that another proof serves well, and whose bounds do not matter.
    pub served: Vec<usize>,
    /// Bounds below this are not worth improving.
    pub negligible: f64,
    /// Per supply, what a unit of gain costs against a unit of the bounds. Empty means no cost.
    pub gain_costs: Vec<f64>,
    /// The checker does not see these, so they need a margin of their own.
    pub side_constraints: Vec<SideConstraint>,
    /// Laws to use, one schedule per task, in place of a search for them.
    pub laws: Option<Vec<Schedule>>,
    /// Whether laws must not change with time.
    pub is_steady: bool,
    /// The share of the usual work to spend: 1 for all of it, 0.02 for a first look.
    pub effort: f64,
    /// Told of each better proof that the checker has accepted.
    pub progress: Option<Listener<'a>>,
}

impl Default for Goal<'_> {
    fn default() -> Self {
        Self {
            targets: None,
            served: Vec::new(),
            negligible: NEGLIGIBLE,
            gain_costs: Vec::new(),
            side_constraints: Vec::new(),
            laws: None,
            is_steady: false,
            effort: 1.0,
            progress: None,
        }
    }
}

/// A proof that the checker has accepted.
#[derive(Clone, Debug)]
pub struct Found {
    pub laws: Vec<Schedule>,
    pub proof: LocalProof,
    /// Per start.
    pub bounds: Vec<Rational>,
}

/// No bound below the value of failure was found.
#[derive(Clone, Debug, Default)]
pub struct Failure {
    /// The highest degree that was tried; `None` if even the first attempt was too large.
    pub degree: Option<usize>,
    /// The most promising laws, one schedule per task. Nothing is proved of them.
    pub laws: Option<Vec<Schedule>>,
    /// Why obligations could not be stated, or the checker refused the last candidate.
    pub obstacle: Option<String>,
    /// Whether tubes apply, and so have failed too.
    pub has_tried_tubes: bool,
}

/// The best proof by polynomial barriers.
pub fn solve(problem: &Problem, goal: &Goal, context: &Context) -> Result<Found, Failure> {
    climb::run(problem, goal, context).or_else(|failure| roots::solve(problem, goal, context).ok_or(failure))
}
