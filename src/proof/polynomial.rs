//! Checks a proof whose barriers are polynomials in the states and splines in time.

use super::certificate::{Layout, Solution};
use super::derive::derive_at_most;
use super::expand::Known;
use super::obligation::{Obligations, Subdomain};
use super::rejection::{Rejection, require};
use super::squares::{Squares, SquaresChecker};
use super::subdivision::{self, Subdivision};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::exact::packed::Packed;
use crate::tasks::{Problem, Value};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How many runs of neighbouring obligations are checked side by side.
const BATCHES: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PolynomialProof {
    pub layout: Layout,
    pub solution: Solution,
    /// One for each obligation, under its key.
    pub witnesses: BTreeMap<String, Witness>,
    /// Per task, the search's estimate of its part in the bound, in millionths. It proves nothing.
    #[serde(default)]
    pub shares: Vec<u32>,
}

/// Evidence that one polynomial is ≥ 0 on its subdomain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Witness {
    Squares(Squares),
    Subdivision(Subdivision),
}

impl Witness {
    /// Accepts only if `claim` ≥ 0 on the subdomain.
    pub fn check(
        &self,
        claim: Packed,
        subdomain: &Subdomain,
        squares: &mut SquaresChecker,
    ) -> Result<(), Rejection> {
        match self {
            Self::Squares(witness) => squares.check(claim, subdomain, witness),
            Self::Subdivision(tree) => {
                subdivision::check(&claim.to_poly(), &subdomain.constraints, subdomain.dimension, tree)
                    .map_err(Rejection::new)
            }
        }
    }
}

impl PolynomialProof {
    /// How many obligations are worth deriving. With room to spare, an edited model is refused at the
    /// first one that fails.
    pub fn most_obligations(&self) -> usize {
        2 * self.witnesses.len() + 64
    }
}

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(
    problem: &Problem,
    laws: &[Schedule],
    proof: &PolynomialProof,
) -> Result<Vec<Rational>, Rejection> {
    let Solution { levels, growth, gains, .. } = &proof.solution;
    proof.solution.require_shape(problem)?;
    require(
        levels.iter().chain(gains).chain([growth]).all(|value| *value >= Rational::ZERO),
        "a level, a gain or the growth rate is negative",
    )?;
    let may_grow = proof.layout.duration(problem).is_some();
    require(may_grow || growth.is_zero(), "an infinite horizon allows no growth rate without a decay")?;
    check_witnesses(&derive_at_most(problem, laws, &proof.layout, proof.most_obligations())?, proof)?;
    Ok(bounds(problem, &proof.layout, &proof.solution))
}

/// Per start, the bound that follows if every obligation holds.
pub fn bounds(problem: &Problem, layout: &Layout, solution: &Solution) -> Vec<Rational> {
    let grown = layout.duration(problem).map_or(Rational::ZERO, |duration| &solution.growth * duration);
    // A bound on every path's final value that is below all positive values leaves only 0.
    let least = if layout.pathwise.is_some() { least_positive_value(problem) } else { Rational::ZERO };
    let bound = |level: &Rational| match level + &grown {
        bound if bound < least => Rational::ZERO,
        // With a multiplier, nothing holds a barrier once it has passed that value.
        bound if layout.multiplier().is_some() => bound.max(problem.failure.clone()),
        bound => bound,
    };
    solution.levels.iter().map(bound).collect()
}

pub fn least_positive_value(problem: &Problem) -> Rational {
    let tasks = problem.tasks.iter().flat_map(|task| [&task.borders, &task.landings, &task.endings]);
    let zones = tasks.chain(problem.starts.iter().map(|start| &start.zones)).flatten();
    let values = zones.filter_map(|zone| match &zone.value {
        Value::Constant(value) if *value > Rational::ZERO => Some(value),
        _ => None,
    });
    values.fold(&problem.failure, Ord::min).clone()
}

fn check_witnesses(obligations: &Obligations, proof: &PolynomialProof) -> Result<(), Rejection> {
    let known = Known::new(obligations, &proof.solution)?;
    let (total, keys) = (obligations.list.len(), obligations.keys());
    let check_batch = |batch: usize| {
        let (mut expander, mut squares) = (known.expander(), SquaresChecker::default());
        (batch * total / BATCHES..(batch + 1) * total / BATCHES).try_for_each(|index| {
            let obligation = &obligations.list[index];
            let subdomain = &obligations.subdomains[obligation.subdomain];
            let witness =
                proof.witnesses.get(&keys[index]).ok_or_else(|| Rejection::new("its witness is missing"));
            let verdict = witness
                .and_then(|witness| witness.check(expander.expand(obligation)?, subdomain, &mut squares));
            verdict.map_err(|fault| fault.leaves_unproved(obligation.kind, &obligation.name))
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
