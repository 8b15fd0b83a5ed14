//! Solves a program with Clarabel.
//!
//! It gets the moment form: a variable for each coefficient of each equation, a zero row for each unknown,
//! and a cone for each block. The dual variables of those rows are the unknowns and the Gram matrices.

mod coefficients;
mod problem;

use super::matrix::dot;
use super::program::{Equation, Point, Program};
use crate::search::engine::Request;
use crate::search::sos::settings::{CONIC_GAP, CONIC_RESIDUAL, MAX_EMPHASIS};
use clarabel::solver::{DefaultInfo, SupportedConeT};
use coefficients::Coefficients;
use problem::{Problem, Solution, unpack};

/// The last iterate. After each step, `charge` says whether to go on.
pub fn solve(program: &Program, request: &Request, mut charge: impl FnMut() -> bool) -> Option<Point> {
    let forms: Vec<Coefficients> = program.forms.iter().map(Coefficients::new).collect::<Option<_>>()?;
    // Clarabel leaves a like error in every row, so each equation is scaled by what its errors cost.
    let total: f64 = request.weights.iter().sum();
    let emphasis = |equation: &Equation| (equation.price / total).clamp(1.0, MAX_EMPHASIS);
    let problem = moment_form(program, &forms, emphasis);
    let proceed = |info: &DefaultInfo<f64>| charge() && !request.stopped() && !has_converged(info);
    let Solution { primal, dual } = problem.solve(proceed)?;

    let (y, packed) = dual.split_at(program.cost.len());
    let (mut packed, mut first) = (packed.iter(), 0);
    let mut point = Point { y: y.to_vec(), grams: Vec::new(), blame: Vec::new(), restraint_cost: 0.0 };
    for equation in &program.equations {
        let mut entries = packed.by_ref().map(|entry| entry / emphasis(equation));
        let blocks = &program.forms[equation.form].blocks;
        point.grams.push(blocks.iter().map(|block| unpack(block.basis.cols, &mut entries)).collect());
        let own = first..first + equation.constant.len();
        first = own.end;
        point.blame.push(-dot(&problem.cost[own.clone()], &primal[own]));
    }
    Some(point)
}

fn moment_form(program: &Program, forms: &[Coefficients], emphasis: impl Fn(&Equation) -> f64) -> Problem {
    let mut problem = Problem { limits: program.cost.clone(), ..Problem::default() };
    problem.cones.push(SupportedConeT::ZeroConeT(program.cost.len()));
    for equation in &program.equations {
        let (form, first, emphasis) = (&forms[equation.form], problem.cost.len(), emphasis(equation));
        problem.cost.extend(form.of(&equation.constant).iter().map(|value| emphasis * value));
        for link in &equation.links {
            for (row, series) in program.groups[link.group].clone().zip(&form.operators[link.operator]) {
                series
                    .iter()
                    .for_each(|(k, value)| problem.add(row, first + k, emphasis * link.weight * value));
            }
        }
        for (block, entries) in program.forms[equation.form].blocks.iter().zip(&form.blocks) {
            problem.cones.push(SupportedConeT::PSDTriangleConeT(block.basis.cols));
            for series in entries {
                series.iter().for_each(|(k, value)| problem.add(problem.limits.len(), first + k, -value));
                problem.limits.push(0.0);
            }
        }
    }
    problem
}

/// Clarabel's own tolerances are absolute for objectives below 1, which all of ours are.
fn has_converged(info: &DefaultInfo<f64>) -> bool {
    let objective = info.cost_primal.abs();
    info.gap_abs < CONIC_GAP * objective && info.res_primal.max(info.res_dual) < CONIC_RESIDUAL * objective
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::Graded;
    use crate::search::sos::matrix::{Matrix, largest};
    use crate::search::sos::program::{Block, Form, Link};
    use crate::search::sos::samples::{points, vandermonde};
    use std::sync::atomic::{AtomicBool, Ordering};

    /// The least y for which y + x⁴ − x² is a sum of squares, which is 1/4.
    fn double_well() -> Program {
        let points = points(1, 4);
        let basis = vandermonde(&points, &Graded::new(1, 2));
        let block = Block { factors: Vec::new(), weights: vec![1.0; 5], size: 1.0, basis };
        let constant = points.iter().map(|z| z[0].powi(4) - z[0].powi(2)).collect();
        let operators = vec![Matrix { rows: 1, cols: 5, data: vec![1.0; 5] }];
        let links = vec![Link { weight: 1.0, operator: 0, group: 0 }];
        Program {
            groups: std::iter::once(0..1).collect(),
            cost: vec![1.0],
            forms: vec![Form { points, degree: 4, anchor: None, blocks: vec![block], operators }],
            equations: vec![Equation { form: 0, links, constant, scale: 1.0, margin: 0.0, price: 30.0 }],
            anchors: Default::default(),
            components: 0,
            barriers: Vec::new(),
            starts: 1,
        }
    }

    fn request(stop: &AtomicBool) -> Request<'_> {
        Request {
            restraint: 1.0,
            degree: 4,
            weights: vec![1.0],
            horizon: Some(1.0),
            gain_costs: Vec::new(),
            side_constraints: Vec::new(),
            enough: None,
            cutoff: f64::INFINITY,
            stop,
        }
    }

    #[test]
    fn the_point_is_optimal_and_meets_the_equations() {
        let program = double_well();
        let point = solve(&program, &request(&AtomicBool::new(false)), || true).unwrap();
        assert!((point.y[0] - 0.25).abs() < 1e-4 && (point.blame[0] - 0.25).abs() < 1e-4);
        assert!(largest(&program.residual(&program.equations[0], &point.y, &point.grams[0])) < 1e-7);
    }

    #[test]
    fn a_stop_or_a_spent_allowance_ends_the_solve_at_that_step() {
        for by_flag in [true, false] {
            let (stop, mut steps) = (AtomicBool::new(false), 0);
            let charge = || {
                steps += 1;
                stop.store(by_flag && steps == 2, Ordering::Relaxed);
                by_flag || steps < 2
            };
            assert!(solve(&double_well(), &request(&stop), charge).is_some());
            assert_eq!(steps, 2);
        }
    }

    #[test]
    fn a_product_of_chebyshev_polynomials_has_two_coefficients_at_most() {
        let form = Coefficients::new(&double_well().forms[0]).unwrap();
        assert_eq!(form.blocks[0].iter().map(Vec::len).collect::<Vec<_>>(), [1, 1, 2, 1, 2, 2]);
    }
}
