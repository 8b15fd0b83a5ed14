//! A change of basis for each barrier's coefficients that follows the iteration.
//!
//! Near the optimum a barrier is pinned where paths go and free elsewhere, over more orders of
//! magnitude than floats hold. In a basis that is orthonormal for the last step's matrix, the next
//! step's matrix can still be formed.

use super::sparse::BlockMatrix;
use crate::search::sos::matrix::Matrix;
use crate::search::sos::program::{Equation, Program};

pub struct Bases<'a> {
    program: &'a Program,
    /// Per barrier, T with coefficients = T·(new unknowns).
    changes: Vec<Matrix>,
}

impl<'a> Bases<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut changes = vec![Matrix::default(); program.barriers.last().map_or(0, |last| last + 1)];
        for (&barrier, group) in program.barriers.iter().zip(&program.groups) {
            changes[barrier] = Matrix::diagonal(group.len(), 1.0);
        }
        Self { program, changes }
    }

    /// Per form, its operators on the new unknowns.
    pub fn operators(&self) -> Vec<Vec<Matrix>> {
        let of_form = |equations: &[Equation]| {
            let operators = self.program.forms[equations[0].form].operators.iter().enumerate();
            let changed = |(index, operator): (usize, &Matrix)| {
                let link = equations[0].links.iter().find(|link| link.operator == index);
                let barrier = link.and_then(|link| self.program.barriers.get(link.group));
                barrier.map_or_else(
                    || operator.clone(),
                    |&barrier| self.changes[barrier].t().times(operator.view()),
                )
            };
            operators.map(changed).collect()
        };
        self.program.equations.chunk_by(|a, b| a.form == b.form).map(of_form).collect()
    }

    /// The bases in which the sum of each barrier's diagonal blocks is the identity.
    pub fn adapted(&self, reduced: &mut BlockMatrix) -> Self {
        let mut sums: Vec<Matrix> =
            self.changes.iter().map(|change| Matrix::zeros(change.rows, change.rows)).collect();
        for (component, &barrier) in self.program.barriers.iter().enumerate() {
            reduced.block(component, component).into_iter().for_each(|block| sums[barrier].add(1.0, block));
        }
        let adapt = |(change, mut sum): (&Matrix, Matrix)| {
            let diagonal = sum.stiffen(1e-12);
            change.clone().over_transposed(&sum.forgiving_cholesky(&diagonal))
        };
        Self { program: self.program, changes: self.changes.iter().zip(sums).map(adapt).collect() }
    }

    /// Solves with a matrix that was formed and factored in these bases.
    pub fn solve(&self, reduced: &BlockMatrix, vector: &mut [f64]) {
        self.each_component(vector, Matrix::add_transposed_image);
        reduced.solve(vector);
        self.each_component(vector, Matrix::add_image);
    }

    fn each_component(&self, vector: &mut [f64], apply: fn(&Matrix, &mut [f64], f64, &[f64])) {
        for (&barrier, group) in self.program.barriers.iter().zip(&self.program.groups) {
            let mut image = vec![0.0; group.len()];
            apply(&self.changes[barrier], &mut image, 1.0, &vector[group.clone()]);
            vector[group.clone()].copy_from_slice(&image);
        }
    }
}
