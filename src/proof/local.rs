//! The proof of one problem, whatever the kind of its barriers.

use super::grid::{self, GridProof};
use super::polynomial::{self, PolynomialProof};
use super::rejection::{Rejection, require};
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
    Grid(GridProof),
    /// Two proofs about the same laws. From each start, the lower bound counts.
    Least(Box<[LocalProof; 2]>),
}

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(problem: &Problem, laws: &[Schedule], proof: &LocalProof) -> Result<Vec<Rational>, Rejection> {
    match proof {
        LocalProof::Polynomial(proof) => polynomial::check(problem, laws, proof),
        LocalProof::Root(proof) => root::check(problem, laws, proof),
        LocalProof::Tube(proof) => tube::check(problem, laws, proof),
        LocalProof::Grid(proof) => grid::check(problem, laws, proof).map(|(bounds, _)| bounds),
        LocalProof::Least(pair) => {
            require(problem.supplies.is_empty(), "two proofs cannot share their gains")?;
            let (first, second) = (check(problem, laws, &pair[0])?, check(problem, laws, &pair[1])?);
            Ok(first.into_iter().zip(second).map(|(a, b)| a.min(b)).collect())
        }
    }
}

impl LocalProof {
    /// The multiplier of each of the problem's supplies.
    pub fn gains(&self) -> &[Rational] {
        match self {
            Self::Polynomial(proof) | Self::Root(RootProof { proof, .. }) => &proof.solution.gains,
            Self::Tube(_) | Self::Grid(_) | Self::Least(_) => &[],
        }
    }

    /// Per task, the search's estimate of its part in the bound; it may be empty, and proves nothing.
    pub fn shares(&self) -> &[u32] {
        match self {
            Self::Polynomial(proof) | Self::Root(RootProof { proof, .. }) => &proof.shares,
            Self::Tube(_) | Self::Grid(_) | Self::Least(_) => &[],
        }
    }

    /// The proofs of one kind each that this consists of.
    pub fn members(&self) -> Vec<&Self> {
        match self {
            Self::Least(pair) => pair.iter().flat_map(Self::members).collect(),
            _ => vec![self],
        }
    }

    pub fn as_polynomial(&self) -> Option<&PolynomialProof> {
        match self {
            Self::Polynomial(proof) => Some(proof),
            _ => None,
        }
    }
}
