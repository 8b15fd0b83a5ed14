//! Obligations as SMT-LIB queries, in which `unsat` means that the obligation holds.

mod answers;
mod script;

use crate::exact::{Poly, Rational, int};
use crate::proof::derive::derive;
use crate::proof::expand::Known;
use crate::proof::local::LocalProof;
use crate::proof::obligation::{Kind, Obligation, Obligations};
use crate::proof::root::RootProof;
use crate::proof::{Part, Rejection, tube};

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
    /// That the symmetric matrix with this lower triangle is positive semidefinite.
    fn quadratic(part: &str, kind: Kind, matrix: &[Vec<Rational>]) -> Self {
        let term = |i: usize, j: usize| {
            let powers = (0..=i).map(|k| u8::from(k == i) + u8::from(k == j)).collect();
            (powers, &matrix[i][j] * int(if i == j { 1 } else { 2 }))
        };
        let poly = Poly::from_terms((0..matrix.len()).flat_map(|i| (0..=i).map(move |j| term(i, j))));
        let what = if kind == Kind::Start { "a tube's start" } else { "a tube's flow or tick" };
        let name = if part.is_empty() { what.to_owned() } else { format!("{part}: {what}") };
        Self { name, dimension: matrix.len(), constraints: Vec::new(), poly }
    }

    pub fn new(obligations: &Obligations, obligation: &Obligation, poly: Poly) -> Self {
        let subdomain = &obligations.subdomains[obligation.subdomain];
        let (name, constraints) = (obligation.name.clone(), subdomain.constraints.clone());
        Self { name, dimension: subdomain.dimension, constraints, poly }
    }
}

/// Every obligation of a proof, with its barriers put in. The witnesses are not read.
pub fn emit(parts: &[Part]) -> Result<String, Rejection> {
    let mut claims = Vec::new();
    let members =
        parts.iter().flat_map(|part| part.proof.members().into_iter().map(move |proof| (part, proof)));
    for (Part { name, problem, laws, .. }, proof) in members {
        let (obligations, solution) = match proof {
            LocalProof::Root(RootProof { root, proof }) => {
                (derive(&root.problem(problem)?, &root.laws(laws)?, &proof.layout)?, &proof.solution)
            }
            LocalProof::Polynomial(proof) => (derive(problem, laws, &proof.layout)?, &proof.solution),
            LocalProof::Grid(_) | LocalProof::Least(_) => {
                let reason =
                    "a proof on a grid has no polynomial obligations; build with `--engine sos` to get some";
                return Err(crate::proof::Cause::Unsupported.because(reason));
            }
            LocalProof::Tube(proof) => {
                let matrices = tube::inequalities(problem, laws, proof)?;
                claims.extend(matrices.iter().map(|(kind, matrix)| Claim::quadratic(name, *kind, matrix)));
                continue;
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
