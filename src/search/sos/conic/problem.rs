//! A conic problem in Clarabel's terms, and a run of the solver on it.

use crate::search::sos::matrix::Matrix;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};
use std::f64::consts::SQRT_2;
use std::sync::Mutex;
use std::sync::mpsc::channel;
use std::thread;

/// Clarabel's order for a symmetric matrix: the upper triangle by columns, with √2 off the diagonal.
pub fn packing(side: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..side).flat_map(|col| (0..=col).map(move |row| (row, col, if row == col { 1.0 } else { SQRT_2 })))
}

pub fn unpack(side: usize, packed: &mut impl Iterator<Item = f64>) -> Matrix {
    let mut matrix = Matrix::zeros(side, side);
    for ((row, col, scale), value) in packing(side).zip(packed) {
        (matrix[(row, col)], matrix[(col, row)]) = (value / scale, value / scale);
    }
    matrix
}

/// Minimise cost·x with limits − A·x in the cones.
#[derive(Default)]
pub struct Problem {
    pub entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    pub cost: Vec<f64>,
    pub limits: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

pub struct Solution {
    pub primal: Vec<f64>,
    pub dual: Vec<f64>,
}

impl Problem {
    pub fn add(&mut self, row: usize, col: usize, value: f64) {
        self.entries.0.push(row);
        self.entries.1.push(col);
        self.entries.2.push(value);
    }

    /// The last iterate, whatever the solver's status; `None` if it is not finite or the solver panics.
    /// `proceed` sees each iterate's figures, and says whether to go on.
    pub fn solve(&self, mut proceed: impl FnMut(&DefaultInfo<f64>) -> bool) -> Option<Solution> {
        // Clarabel's callback may borrow nothing, so the solver gets a thread and asks this one.
        let ((ask, questions), (answer, answers)) = (channel(), channel());
        let answers = Mutex::new(answers);
        let halt = move |info: &DefaultInfo<f64>| {
            ask.send(info.clone()).is_err() || !answers.lock().is_ok_and(|answers| answers.recv() == Ok(true))
        };
        let run = move || {
            let mut solver = self.solver()?;
            solver.set_termination_callback(halt);
            solver.solve();
            Some(Solution { primal: solver.solution.x, dual: solver.solution.z })
        };
        let solution = thread::scope(move |scope| {
            let solver = thread::Builder::new().spawn_scoped(scope, run).ok()?;
            for info in questions {
                answer.send(proceed(&info)).ok()?;
            }
            solver.join().ok()?
        })?;
        solution.primal.iter().chain(&solution.dual).all(|value| value.is_finite()).then_some(solution)
    }

    fn solver(&self) -> Option<DefaultSolver<f64>> {
        let ((rows, cols, values), count) = (self.entries.clone(), self.cost.len());
        let matrix = CscMatrix::new_from_triplets(self.limits.len(), count, rows, cols, values);
        let settings = DefaultSettings {
            verbose: false,
            max_iter: 60,
            chordal_decomposition_enable: false,
            // It would undo the scaling of each equation by its price.
            equilibrate_enable: false,
            // With less, the factorisation breaks down early on splines.
            static_regularization_constant: 1e-7,
            tol_gap_abs: 1e-10,
            tol_gap_rel: 1e-10,
            tol_feas: 1e-10,
            ..DefaultSettings::default()
        };
        let quadratic = CscMatrix::zeros((count, count));
        DefaultSolver::new(&quadratic, &self.cost, &matrix, &self.limits, &self.cones, settings).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest t with C − t·I ⪰ 0 is C's least eigenvalue, and the dual is its eigenvector's projector.
    #[test]
    fn packing_gives_the_least_eigenvalue_of_a_path_graph() {
        for side in [3, 5] {
            let cones = vec![SupportedConeT::PSDTriangleConeT(side)];
            let mut problem = Problem { cost: vec![-1.0], cones, ..Problem::default() };
            for (position, (row, col, scale)) in packing(side).enumerate() {
                problem.limits.push(scale * [2.0, -1.0, 0.0, 0.0, 0.0][col - row]);
                problem.add(position, 0, f64::from(row == col));
            }
            let Solution { primal, dual } = problem.solve(|_| true).unwrap();
            let angle = std::f64::consts::PI / (side + 1) as f64;
            assert!((primal[0] - (2.0 - 2.0 * angle.cos())).abs() < 1e-7);
            let projector = unpack(side, &mut dual.into_iter());
            let entry = |k: usize| (angle * (k + 1) as f64).sin() * (2.0 / (side + 1) as f64).sqrt();
            assert!(packing(side).all(|(i, j, _)| (projector[(i, j)] - entry(i) * entry(j)).abs() < 1e-5));
        }
    }
}
