//! The exact checker. It uses no floating point and nothing from the search.
//!
//! `docs/theorem.md` states what it implements.

pub mod certificate;
pub mod derive;
pub mod expand;
pub mod grid;
mod keys;
pub mod local;
pub mod network;
pub mod obligation;
pub mod polynomial;
pub mod rejection;
pub mod root;
pub mod squares;
pub mod subdivision;
#[cfg(test)]
mod tests;
pub mod tube;
mod verdict;
pub mod whole;

pub use rejection::{Cause, Rejection};
pub use verdict::{Certified, Verdict, printed, risk_unit};

use crate::controller::{Design, Schedule};
use crate::logic::Dfa;
use crate::model::Model;
use crate::tasks::Problem;
use local::LocalProof;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(clippy::large_enum_variant, reason = "there is one proof per artifact")]
pub enum Proof {
    /// For a single system, or a network flattened into one.
    Whole(LocalProof),
    /// For a network, from proofs about single instances.
    Network(network::NetworkProof),
}

/// What `design` is proved to achieve on `model`, whose requirement has the automaton `dfa`.
pub fn check(model: &Model, dfa: &Dfa, design: &Design, proof: &Proof) -> Result<Verdict, Rejection> {
    check_design(dfa, design)?;
    match proof {
        Proof::Whole(local) => whole::check(model, design, local),
        Proof::Network(composed) => network::check(model, design, composed),
    }
}

/// The controller must run the requirement's automaton, and name only what exists.
pub fn check_design(dfa: &Dfa, design: &Design) -> Result<(), Rejection> {
    Cause::Controller.unless(
        design.monitor.is_equivalent_to(dfa),
        "the controller's monitor is not the automaton of the requirement",
    )?;
    Cause::Controller.unless(
        design.entry.len() == dfa.states.len(),
        "the controller needs one entry for each monitor state",
    )?;
    Cause::Controller.unless(
        design.entry.iter().flatten().all(|&policy| policy < design.policies.len())
            && design.policies.iter().flat_map(|policy| &policy.keeps).all(|&state| state < dfa.states.len()),
        "the controller names a policy or a monitor state that does not exist",
    )
}

/// One of the problems that a proof is made of.
pub struct Part<'a> {
    /// For people; empty if there is only the whole.
    pub name: String,
    /// The family and the index of the first instance that it stands for; `None` for the whole.
    pub instance: Option<(usize, i64)>,
    pub problem: Problem,
    pub laws: Vec<Schedule>,
    pub proof: &'a LocalProof,
}

/// The parts of a proof, for showing them. Their local proofs are not checked.
pub fn parts<'a>(model: &Model, design: &Design, proof: &'a Proof) -> Result<Vec<Part<'a>>, Rejection> {
    match proof {
        Proof::Whole(proof) => {
            let problem = whole::problem_of(model, design, proof)?;
            Ok(vec![Part {
                name: String::new(),
                instance: None,
                laws: whole::laws(&problem, design)?,
                problem,
                proof,
            }])
        }
        Proof::Network(composed) => network::parts(model, design, composed),
    }
}
