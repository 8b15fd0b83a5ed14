//! Checks a proof by tubes: the loop stays near a centre, and so meets the requirement.
//!
//! `docs/tubes.md` states the theorem.

pub mod centre;
pub mod certificate;
pub mod clearance;
pub(super) mod dyadic;
pub mod dynamics;
pub mod feedback;
pub mod form;
mod laws;
mod matrix;
mod monitor;
mod obligations;
pub mod range;
mod section;
pub mod spline;
pub(super) mod tape;
mod walk;

pub use certificate::TubeProof;
pub use laws::{periods, plant_periods};

use super::obligation::Kind;
use super::rejection::{Cause, Rejection, require};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::tasks::{Entry, Problem};
use certificate::Tube;
use dynamics::Dynamics;
use laws::Laws;
use obligations::{Checker, Observer};
use std::sync::Mutex;

/// The most states of a plant, and of a loop with its held inputs and memory.
pub const MAX_STATES: usize = 64;
pub const MAX_ERRORS: usize = 160;
pub const MAX_PIECES: usize = 4000;

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(problem: &Problem, laws: &[Schedule], proof: &TubeProof) -> Result<Vec<Rational>, Rejection> {
    check_observed(problem, laws, proof, None)
}

type LowerTriangle = Vec<Vec<Rational>>;

/// The matrices that the proof needs to be positive definite, each at the lower ends of its intervals.
pub fn inequalities(
    problem: &Problem,
    laws: &[Schedule],
    proof: &TubeProof,
) -> Result<Vec<(Kind, LowerTriangle)>, Rejection> {
    let matrices = Mutex::new(Vec::new());
    let observer = |kind: Kind, matrix: &matrix::Matrix| {
        let lower = |row: &Vec<matrix::Entry>| {
            row.iter().map(|entry| -(-entry.lo).rational_up().unwrap_or_default()).collect()
        };
        matrices.lock().iter_mut().for_each(|all| all.push((kind, matrix.0.iter().map(lower).collect())));
    };
    check_observed(problem, laws, proof, Some(&observer))?;
    Ok(matrices.into_inner().unwrap_or_default())
}

fn check_observed(
    problem: &Problem,
    laws: &[Schedule],
    proof: &TubeProof,
    observer: Observer,
) -> Result<Vec<Rational>, Rejection> {
    require(proof.tubes.len() == problem.starts.len(), "the proof needs one tube for each start region")?;
    Cause::Limit.unless(problem.plant.states.len() <= MAX_STATES, "a tube has at most 64 states")?;
    Cause::Unsupported.unless(problem.supplies.is_empty(), "a tube has no gains for the small-gain rule")?;
    let dynamics = Dynamics::new(&problem.plant);
    let laws = Laws::new(problem, laws, dynamics.states)?;
    Cause::Limit.unless(laws.errors <= MAX_ERRORS, "a loop has at most 160 states")?;
    let bound = |(entry, tube): (&Entry, &Option<Tube>)| match tube {
        None => Ok(problem.failure.clone()),
        Some(tube) => {
            let checker = Checker::new(problem, &dynamics, tube, laws.errors, observer)?;
            walk::bound(&checker, &laws, entry)
                .map_err(|fault| fault.within(format!("the tube from {}", entry.name)))
        }
    };
    problem.starts.iter().zip(&proof.tubes).map(bound).collect()
}
