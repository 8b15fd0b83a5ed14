//! Obligations as SMT-LIB queries, in which `unsat` means that the obligation holds.

mod answers;
mod script;

use crate::exact::Poly;
use crate::proof::derive::derive;
use crate::proof::expand::Known;
use crate::proof::local::LocalProof;
use crate::proof::obligation::{Obligation, Obligations};
use crate::proof::root::RootProof;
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
        let (obligations, solution) = match proof {
            LocalProof::Root(RootProof { root, proof }) => {
                (derive(&root.problem(problem)?, &root.laws(laws)?, &proof.layout)?, &proof.solution)
            }
            other => {
                let unsupported =
                    || Cause::Unsupported.because("only polynomial barriers have SMT-LIB obligations");
                let proof = other.as_polynomial().ok_or_else(unsupported)?;
                (derive(problem, laws, &proof.layout)?, &proof.solution)
            }
        };
        solution.require_shape(problem)?;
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
