//! Obligations as SMT-LIB queries, in which `unsat` means that the obligation holds.

mod answers;
mod script;

use crate::exact::Poly;
use crate::proof::derive::derive;
use crate::proof::expand::Known;
use crate::proof::obligation::{Obligation, Obligations};
use crate::proof::rejection::require;
use crate::proof::{Cause, Part, Rejection};

pub use answers::counterexamples;

/// Runs an SMT-LIB script. It returns what the solver printed, or why the solver could not answer.
pub type Solver<'a> = &'a (dyn Fn(&str) -> Result<String, String> + Sync);

/// `poly` ≥ 0 wherever in [−1, 1]^`dimension` all constraints are ≥ 0.
pub struct Claim {
    pub name: String,
    pub dimension: usize,
    pub constraints: Vec<Poly>,
    pub poly: Poly,
}

impl Claim {
    pub fn new(obligations: &Obligations, obligation: &Obligation, poly: Poly) -> Self {
        let subdomain = &obligations.subdomains[obligation.subdomain];
        let (name, constraints) = (obligation.name.clone(), subdomain.constraints.clone());
        Self { name, dimension: subdomain.dimension, constraints, poly }
    }
}

/// Every obligation of a proof, with its barriers put in. The witnesses are not read.
pub fn emit(parts: &[Part]) -> Result<String, Rejection> {
    let mut claims = Vec::new();
    for Part { name, problem, laws, proof, .. } in parts {
        let unsupported = || Cause::Unsupported.because("only polynomial barriers have SMT-LIB obligations");
        let proof = proof.as_polynomial().ok_or_else(unsupported)?;
        let solution = &proof.solution;
        let fits =
            solution.levels.len() == problem.starts.len() && solution.gains.len() == problem.supplies.len();
        require(fits, "the proof needs one level for each start region and one gain for each supply")?;
        let obligations = derive(problem, laws, &proof.layout)?;
        let known = Known::new(&obligations, solution)?;
        let mut expander = known.expander();
        for obligation in &obligations.list {
            let mut claim = Claim::new(&obligations, obligation, expander.expand(obligation)?.to_poly());
            if !name.is_empty() {
                claim.name = format!("{name}: {}", claim.name);
            }
            claims.push(claim);
        }
    }
    Ok(script::script(&claims))
}
