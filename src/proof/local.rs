//! The proof of one problem, whatever the kind of its barriers.

use super::polynomial::{self, PolynomialProof};
use super::rejection::Rejection;
use super::root::{self, RootProof};
use super::tube::{self, TubeProof};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::tasks::Problem;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LocalProof {
    Polynomial(PolynomialProof),
    /// Polynomial in a root of one state.
    Root(RootProof),
    Tube(TubeProof),
}

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(problem: &Problem, laws: &[Schedule], proof: &LocalProof) -> Result<Vec<Rational>, Rejection> {
    match proof {
        LocalProof::Polynomial(proof) => polynomial::check(problem, laws, proof),
        LocalProof::Root(proof) => root::check(problem, laws, proof),
        LocalProof::Tube(proof) => tube::check(problem, laws, proof),
    }
}

impl LocalProof {
    /// The multiplier of each of the problem's supplies.
    pub fn gains(&self) -> &[Rational] {
        match self {
            Self::Polynomial(proof) | Self::Root(RootProof { proof, .. }) => &proof.solution.gains,
            Self::Tube(_) => &[],
        }
    }

    /// Per task, the search's estimate of its part in the bound; it may be empty, and proves nothing.
    pub fn shares(&self) -> &[u32] {
        match self {
            Self::Polynomial(proof) | Self::Root(RootProof { proof, .. }) => &proof.shares,
            Self::Tube(_) => &[],
        }
    }

    pub fn as_polynomial(&self) -> Option<&PolynomialProof> {
        match self {
            Self::Polynomial(proof) => Some(proof),
            _ => None,
        }
    }
}
