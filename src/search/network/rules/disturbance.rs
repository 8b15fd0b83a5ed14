//! The disturbance rule: each class by itself, against the worst that its wires can bring.

use crate::network::{Network, Plan, Reduction};
use crate::search::network::candidate::{Candidate, jobs, results};
use crate::search::network::solver::LocalSolver;

pub fn solve(
    network: &Network,
    plan: &Plan,
    reduction: &Reduction,
    solver: &mut LocalSolver,
    allowed: f64,
    thorough: bool,
) -> Candidate {
    let needed = jobs(plan, reduction, allowed).into_iter().zip(&reduction.parts);
    let jobs: Vec<_> = needed.map(|(job, part)| (!part.is_harmless()).then_some(job)).collect();
    Candidate::new(network, plan, reduction, results(plan, reduction, solver.solve(&jobs, thorough)))
}
