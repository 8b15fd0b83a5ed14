//! The sum-of-squares engine.

mod anchor;
#[cfg(feature = "bundled-blas")]
mod blas;
mod conic;
mod formulate;
mod interior;
mod matrix;
mod print;
mod program;
mod rounding;
mod samples;
mod settings;
mod slopes;

pub use print::{describe, sdpa};

use super::context::Solver;
use super::engine::{Candidate, Request};
use crate::exact::Graded;
use crate::proof::expand::require_size;
use crate::proof::obligation::Obligations;
use formulate::relaxation;
use program::{Point, Program};
use settings::{CAREFUL_ITERATIONS, OPERATIONS_PER_UNIT, OVERHEAD, TYPICAL_ITERATIONS};

/// What a solve is expected to take.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub work: f64,
    pub bytes: f64,
}

/// Estimates from the sizes alone. `None` if the checker could not hold the polynomials.
pub fn cost(obligations: &Obligations, degree: usize, solver: Solver) -> Option<Cost> {
    let Size { operations, careful, numbers } = size(obligations, degree, solver)?;
    let work = (operations * TYPICAL_ITERATIONS + careful * CAREFUL_ITERATIONS) / OPERATIONS_PER_UNIT;
    Some(Cost { work, bytes: 8.0 * numbers })
}

/// One iteration's operations, what the careful factorisation adds to them, and the floats held.
struct Size {
    operations: f64,
    careful: f64,
    numbers: f64,
}

fn size(obligations: &Obligations, degree: usize, solver: Solver) -> Option<Size> {
    let states = obligations.components.first().map_or(0, |component| component.frame.len());
    require_size(states, degree).ok()?;
    let unknowns = Graded::count(states, degree) as f64;
    let (mut operations, mut careful, mut numbers) = (0.0, 0.0, 0.0);
    for run in obligations.list.chunk_by(|a, b| a.subdomain == b.subdomain) {
        let (subdomain, copies) = (&obligations.subdomains[run[0].subdomain], run.len() as f64);
        let (identity, multipliers) = relaxation(subdomain, &run[0], degree);
        require_size(subdomain.dimension, identity).ok()?;
        let points = Graded::count(subdomain.dimension, identity) as f64;
        let read = unknowns * run[0].terms.len().min(subdomain.operators.len()) as f64;
        operations +=
            copies * (points.powi(3) / 3.0 + read * points * (points + 1.5 * read) + 8.0 * read * read);
        numbers += copies * points * points + read * points;
        for (_, half) in multipliers {
            let side = Graded::count(subdomain.dimension, half) as f64;
            let (own, held) = match solver {
                Solver::Clarabel => {
                    // Fitted to timings. Its factorisation is dense in a block's entries, and not vectorised.
                    let order = (side * side + points) / 2.0;
                    ((28.0 * order + 1000.0) * order * order, (side * side / 2.0 + points).powi(2) * 3.0)
                }
                _ => {
                    careful += copies * interior::sharpening_operations(points, side);
                    (2.5 * points * side * (points + 12.0 * side) + 40.0 * side.powi(3), 8.0 * side * side)
                }
            };
            operations += copies * (own + OVERHEAD);
            numbers += copies * held + points * side;
        }
    }
    let components = obligations.components.len() as f64;
    operations += components * 12.0 * unknowns.powi(3);
    numbers += (components * 5.0 + 100.0) * unknowns * unknowns;
    Some(Size { operations, careful, numbers })
}

/// A solver's answer, still in floats.
pub struct Solved {
    program: Program,
    point: Point,
}

/// Also returns the work done, which is counted and not timed. The solve ends once that passes `allowance`.
pub fn solve(
    obligations: &Obligations,
    request: &Request,
    solver: Solver,
    allowance: f64,
) -> (Option<Solved>, f64) {
    let Some(Size { operations, .. }) = size(obligations, request.degree, solver) else { return (None, 0.0) };
    let program = Program::new(obligations, request);
    let mut work = 0.0;
    let mut charge = |operations: f64| {
        work += operations / OPERATIONS_PER_UNIT;
        work < allowance
    };
    let point = match solver {
        Solver::Clarabel => conic::solve(&program, request, || charge(operations)),
        Solver::Auto | Solver::Structured => {
            // From inside the pool, each parallel loop saves a hand-over between threads.
            rayon::scope(|_| interior::solve(&program, request, |extra| charge(operations + extra)))
        }
    };
    (point.map(|point| Solved { program, point }), work)
}

impl Solved {
    /// A larger `caution` gives up more of the bound against rounding errors.
    pub fn rounded(&self, obligations: &Obligations, request: &Request, caution: f64) -> Candidate {
        rounding::round(obligations, &self.program, request, &self.point, caution)
    }

    pub fn restraint_cost(&self) -> f64 {
        self.point.restraint_cost
    }

    /// Per obligation, its part of the objective according to the dual solution.
    pub fn blame(&self) -> &[f64] {
        &self.point.blame
    }
}
