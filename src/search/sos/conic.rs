//! Solves a program with Clarabel.

use super::matrix::{Matrix, dot};
use super::program::{Point, Program};
use crate::search::engine::Request;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};
use std::f64::consts::SQRT_2;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Clarabel's order for a symmetric matrix: the upper triangle by columns, with √2 off the diagonal.
fn packing(side: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..side).flat_map(|col| (0..=col).map(move |row| (row, col, if row == col { 1.0 } else { SQRT_2 })))
}

fn unpack(side: usize, packed: &mut impl Iterator<Item = f64>) -> Matrix {
    let mut matrix = Matrix::zeros(side, side);
    for ((row, col, scale), value) in packing(side).zip(packed) {
        (matrix[(row, col)], matrix[(col, row)]) = (value / scale, value / scale);
    }
    matrix
}

/// Minimise cost·x with limits − A·x in the cones.
#[derive(Default)]
struct Conic {
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Conic {
    fn set(&mut self, row: usize, col: usize, value: f64) {
        self.entries.0.push(row);
        self.entries.1.push(col);
        self.entries.2.push(value);
    }

    /// The last iterate, primal and dual, whatever the solver's status; `None` if the solver panics.
    fn solve(self, cost: &[f64], stopped: impl Fn() -> bool) -> Option<(Vec<f64>, Vec<f64>)> {
        let (rows, cols, values) = self.entries;
        let matrix = CscMatrix::new_from_triplets(self.limits.len(), cost.len(), rows, cols, values);
        let settings = DefaultSettings {
            verbose: false,
            max_iter: 80,
            chordal_decomposition_enable: false,
            tol_gap_abs: 1e-11,
            tol_gap_rel: 1e-11,
            tol_feas: 1e-11,
            ..DefaultSettings::default()
        };
        let run = || {
            let quadratic = CscMatrix::zeros((cost.len(), cost.len()));
            let mut solver =
                DefaultSolver::new(&quadratic, cost, &matrix, &self.limits, &self.cones, settings).ok()?;
            solver.solve();
            Some((solver.solution.x, solver.solution.z))
        };
        let solution = if stopped() { None } else { catch_unwind(AssertUnwindSafe(run)).ok()? };
        solution.filter(|(primal, _)| primal.iter().all(|value| value.is_finite()))
    }
}

/// Hands over the moment form, whose variables are the masses on the points. Its dual variables are
/// the barriers and the Gram matrices.
pub fn solve(program: &Program, request: &Request) -> Option<Point> {
    let mut conic = Conic { limits: program.cost.clone(), ..Conic::default() };
    conic.cones.push(SupportedConeT::ZeroConeT(program.cost.len()));
    let mut cost = Vec::new();
    for equation in &program.equations {
        let (form, first) = (&program.forms[equation.form], cost.len());
        cost.extend(&equation.constant);
        for link in &equation.links {
            for point in 0..form.points.len() {
                let column = form.operators[link.operator].column(point);
                program.groups[link.group]
                    .clone()
                    .zip(column)
                    .for_each(|(row, value)| conic.set(row, first + point, link.weight * value));
            }
        }
        for block in &form.blocks {
            conic.cones.push(SupportedConeT::PSDTriangleConeT(block.basis.cols));
            for (i, j, scale) in packing(block.basis.cols) {
                for (point, weight) in block.weights.iter().enumerate() {
                    conic.set(
                        conic.limits.len(),
                        first + point,
                        -scale * weight * block.basis[(point, i)] * block.basis[(point, j)],
                    );
                }
                conic.limits.push(0.0);
            }
        }
    }
    let (masses, dual) = conic.solve(&cost, || request.stopped())?;
    let (mut dual, mut masses) = (dual.into_iter(), masses.as_slice());
    let y = dual.by_ref().take(program.cost.len()).map(|value| -value).collect();
    let (mut grams, mut blame) = (Vec::new(), Vec::new());
    for equation in &program.equations {
        grams.push(
            program.forms[equation.form]
                .blocks
                .iter()
                .map(|block| unpack(block.basis.cols, &mut dual))
                .collect(),
        );
        blame.push(-dot(&equation.constant, masses));
        masses = &masses[equation.constant.len()..];
    }
    Some(Point { y, grams, blame }).filter(|point| point.y.iter().all(|value| value.is_finite()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest t with C − t·I ⪰ 0 is C's least eigenvalue, and the dual is its eigenvector's projector.
    #[test]
    fn packing_gives_the_least_eigenvalue_of_a_path_graph() {
        for side in [3, 5] {
            let mut conic = Conic { cones: vec![SupportedConeT::PSDTriangleConeT(side)], ..Conic::default() };
            for (position, (row, col, scale)) in packing(side).enumerate() {
                conic.limits.push(scale * [2.0, -1.0, 0.0, 0.0, 0.0][col - row]);
                conic.set(position, 0, f64::from(row == col));
            }
            let (primal, dual) = conic.solve(&[-1.0], || false).unwrap();
            let angle = std::f64::consts::PI / (side + 1) as f64;
            assert!((primal[0] - (2.0 - 2.0 * angle.cos())).abs() < 1e-7);
            let projector = unpack(side, &mut dual.into_iter());
            let entry = |k: usize| (angle * (k + 1) as f64).sin() * (2.0 / (side + 1) as f64).sqrt();
            assert!(packing(side).all(|(i, j, _)| (projector[(i, j)] - entry(i) * entry(j)).abs() < 1e-5));
        }
    }
}
