//! Checks the proof of one problem.

use super::certificate::{Layout, Solution};
use super::derive::derive_at_most;
use super::expand::Known;
use super::obligation::Obligations;
use super::rejection::{Rejection, require};
use super::squares::{Squares, SquaresChecker};
use super::subdivision::{self, Subdivision};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::tasks::Problem;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// How many runs of neighbouring obligations are checked side by side.
const BATCHES: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LocalProof {
    pub layout: Layout,
    pub solution: Solution,
    /// One for each obligation, in the order in which they are derived.
    pub witnesses: Vec<Witness>,
    /// Per task, the search's estimate of its part in the bound, in millionths. It proves nothing.
    #[serde(default)]
    pub blame: Vec<u32>,
}

/// Evidence that one polynomial is ≥ 0 on its patch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Witness {
    Squares(Squares),
    Subdivision(Subdivision),
}

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(problem: &Problem, laws: &[Schedule], proof: &LocalProof) -> Result<Vec<Rational>, Rejection> {
    let Solution { levels, leak, gains, .. } = &proof.solution;
    require(levels.len() == problem.starts.len(), "the proof needs one level for each start region")?;
    require(gains.len() == problem.supplies.len(), "the proof needs one gain for each supply")?;
    require(
        levels.iter().chain(gains).chain([leak]).all(|value| *value >= Rational::ZERO),
        "a level, a gain or the leak is negative",
    )?;
    require(problem.horizon.is_some() || leak.is_zero(), "an infinite horizon allows no leak")?;
    // With room to spare, an edited model is refused at the first obligation that fails.
    let most = 2 * proof.witnesses.len() + 64;
    check_witnesses(&derive_at_most(problem, laws, &proof.layout, most)?, proof)?;
    let leaked = problem.horizon.as_ref().map_or(Rational::ZERO, |horizon| leak * horizon);
    Ok(levels.iter().map(|level| level + &leaked).collect())
}

fn check_witnesses(obligations: &Obligations, proof: &LocalProof) -> Result<(), Rejection> {
    let known = Known::new(obligations, &proof.solution)?;
    let total = obligations.list.len();
    let check_batch = |batch: usize| {
        let (mut expander, mut squares) = (known.expander(), SquaresChecker::default());
        (batch * total / BATCHES..(batch + 1) * total / BATCHES).try_for_each(|index| {
            let obligation = &obligations.list[index];
            let patch = &obligations.patches[obligation.patch];
            let verdict = expander.expand(obligation).and_then(|poly| match proof.witnesses.get(index) {
                None => Err(Rejection::new("its witness is missing")),
                Some(Witness::Squares(witness)) => squares.check(poly, patch, witness),
                Some(Witness::Subdivision(tree)) => {
                    subdivision::check(&poly.to_poly(), &patch.constraints, patch.dimension, tree)
                        .map_err(Rejection::new)
                }
            });
            verdict.map_err(|fault| fault.within(format!("the {} is not proved", obligation.name)))
        })
    };
    (0..BATCHES)
        .into_par_iter()
        .map(check_batch)
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<(), _>>()?;
    require(proof.witnesses.len() == total, "there are more witnesses than obligations")
}
