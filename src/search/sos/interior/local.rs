//! One equation's share of a Newton step, in the Helmberg–Kojima–Monteiro direction.

use super::schur::{self, Kernel};
use crate::search::sos::matrix::{Matrix, axpy, dot, largest};
use crate::search::sos::program::{Equation, Form, Program};
use std::cmp::Ordering;

/// The Gram matrices X, the masses z on the sample points, and their moment matrices S.
#[derive(Clone, Default)]
pub struct Variables {
    pub grams: Vec<Matrix>,
    pub masses: Vec<f64>,
    pub moments: Vec<Matrix>,
}

pub struct Local<'a> {
    program: &'a Program,
    pub equation: &'a Equation,
    pub form: &'a Form,
    pub now: Variables,
    pub step: Variables,
    /// What the equation lacks at each point.
    pub residual: Vec<f64>,
    /// Per block, the moments of the masses minus S.
    pub drift: Vec<Matrix>,
    inverses: Vec<Matrix>,
    /// The Cholesky factor of M, the Schur complement on the points.
    schur: Matrix,
    /// Whether a rough factor has let this equation down.
    pub is_careful: bool,
    pub extra_operations: f64,
    /// What the step still lacks at each point.
    lack: Vec<f64>,
}

impl<'a> Local<'a> {
    pub fn new(program: &'a Program, equation: &'a Equation, size: f64) -> Self {
        let form = &program.forms[equation.form];
        let diagonal =
            |entry| form.blocks.iter().map(|block| Matrix::diagonal(block.basis.cols, entry)).collect();
        let now =
            Variables { grams: diagonal(size), masses: vec![0.0; form.points.len()], moments: diagonal(1.0) };
        let (step, schur) = (Variables::default(), Matrix::default());
        Self {
            program,
            equation,
            form,
            now,
            step,
            residual: vec![],
            drift: vec![],
            inverses: vec![],
            schur,
            is_careful: false,
            extra_operations: 0.0,
            lack: vec![],
        }
    }

    /// Returns the images of the masses.
    pub fn measure(&mut self, y: &[f64], trace_cost: f64) -> Vec<f64> {
        self.residual = self.program.residual(self.equation, y, &self.now.grams);
        self.drift = self.form.blocks.iter().map(|block| block.moments(&self.now.masses)).collect();
        self.drift.iter_mut().zip(&self.now.moments).for_each(|(drift, moments)| {
            drift.add(-1.0, moments);
            (0..drift.rows).for_each(|k| drift[(k, k)] += trace_cost);
        });
        self.program.images(self.equation, &self.now.masses)
    }

    /// Factors M, and returns operatorₐ·M⁻¹·operator_bᵀ for each pair of operators in use.
    pub fn linearise(&mut self, operators: &[Matrix]) -> Option<Vec<Vec<Matrix>>> {
        let mut kernels = Vec::new();
        self.inverses.clear();
        for ((block, gram), moments) in self.form.blocks.iter().zip(&self.now.grams).zip(&self.now.moments) {
            let primal =
                block.basis.view().times(gram.clone().cholesky()?.view()).rows_scaled(&block.weights);
            let root = Matrix::diagonal(moments.rows, 1.0).over_transposed(&moments.clone().cholesky()?);
            kernels.push(Kernel { primal, dual: block.basis.view().times(root.view()) });
            self.inverses.push(root.view().symmetric_times(root.t()));
        }
        (self.schur, self.extra_operations) =
            schur::factor(self.form.points.len(), &kernels, self.is_careful);
        let halves: Vec<Matrix> =
            operators.iter().map(|operator| operator.clone().over_transposed(&self.schur)).collect();
        let mut products: Vec<Vec<Matrix>> = vec![Vec::new(); halves.len()];
        for a in 0..halves.len() {
            for b in 0..halves.len() {
                let product = match b.cmp(&a) {
                    Ordering::Less => products[b][a].transposed(),
                    Ordering::Equal => halves[a].view().symmetric_times(halves[a].t()),
                    Ordering::Greater => halves[a].view().times(halves[b].t()),
                };
                products[a].push(product);
            }
        }
        Some(products)
    }

    /// Begins a step toward X·S = `goal`·I. A corrector allows for the second-order term of the last step.
    pub fn begin(&mut self, goal: f64, corrector: bool) {
        let start = |k: usize| {
            let mut pushed = self.now.grams[k].view().times(self.drift[k].view());
            if corrector {
                pushed.add_product(1.0, self.step.grams[k].view(), self.step.moments[k].view());
            }
            let mut change = Matrix::zeros(pushed.rows, pushed.rows);
            change.add(goal, &self.inverses[k]);
            change.add(-1.0, &self.now.grams[k]);
            change.add_symmetric(-1.0, &pushed.view().times(self.inverses[k].view()));
            change
        };
        let grams = (0..self.drift.len()).map(start).collect();
        self.step = Variables { grams, masses: vec![0.0; self.residual.len()], moments: self.drift.clone() };
    }

    /// Records what the step lacks given the change in y, and returns the images of the masses that would make
    /// up for it.
    pub fn lacking(&mut self, change: &[f64]) -> Vec<f64> {
        self.lack = self.residual.clone();
        self.program.add_linear(self.equation, &mut self.lack, 1.0, change);
        for (block, gram) in self.form.blocks.iter().zip(&self.step.grams) {
            block.add_values(&mut self.lack, -1.0, gram);
        }
        let mut solved = self.lack.clone();
        self.schur.solve(&mut solved);
        axpy(&mut solved, -1.0, &self.step.masses);
        self.program.images(self.equation, &solved)
    }

    /// Roughly what it would cost to repair errors of this size at the points.
    pub fn price_of(&self, errors: &[f64]) -> f64 {
        self.equation.price * 2.0 * (errors.len() as f64).sqrt() * largest(errors)
    }

    pub fn price_of_lack(&self) -> f64 {
        self.price_of(&self.lack)
    }

    /// Makes up for the lack, given a further change in y.
    pub fn absorb(&mut self, further: &[f64]) {
        let mut masses: Vec<f64> = self.lack.iter().map(|lack| -lack).collect();
        self.program.add_linear(self.equation, &mut masses, -1.0, further);
        self.schur.solve(&mut masses);
        axpy(&mut self.step.masses, 1.0, &masses);
        for (k, block) in self.form.blocks.iter().enumerate() {
            let moments = block.moments(&masses);
            let pushed = self.now.grams[k].view().times(moments.view());
            self.step.grams[k].add_symmetric(-1.0, &pushed.view().times(self.inverses[k].view()));
            self.step.moments[k].add_symmetric(1.0, &moments);
        }
    }

    /// ⟨X, S⟩.
    pub fn gap(&self) -> f64 {
        self.now.grams.iter().zip(&self.now.moments).map(|(x, s)| dot(&x.data, &s.data)).sum()
    }

    /// ⟨X, S⟩ after steps of these lengths.
    pub fn gap_after(&self, primal: f64, dual: f64) -> f64 {
        let block = |k: usize| {
            let (x, s) = (&self.now.grams[k].data, &self.now.moments[k].data);
            let (dx, ds) = (&self.step.grams[k].data, &self.step.moments[k].data);
            dot(x, s) + primal * dot(dx, s) + dual * dot(x, ds) + primal * dual * dot(dx, ds)
        };
        (0..self.drift.len()).map(block).sum()
    }

    pub fn advance(&mut self, primal: f64, dual: f64) {
        self.now.grams.iter_mut().zip(&self.step.grams).for_each(|(now, step)| now.add(primal, step));
        self.now.moments.iter_mut().zip(&self.step.moments).for_each(|(now, step)| now.add(dual, step));
        axpy(&mut self.now.masses, dual, &self.step.masses);
    }
}

/// About the longest step, up to `most`, that keeps each matrix positive definite.
pub fn longest_step(now: &[Matrix], step: &[Matrix], most: f64) -> f64 {
    now.iter().zip(step).fold(most, |most, (now, step)| {
        let allows = |length: f64| {
            let mut moved = now.clone();
            moved.add(length, step);
            moved.has_cholesky_factor()
        };
        let (mut short, mut long) = (most, most);
        while !allows(short) {
            (short, long) = (0.6 * short, short);
            if short < 1e-8 {
                return 0.0;
            }
        }
        while long > 1.04 * short {
            let middle = 0.5 * (short + long);
            *(if allows(middle) { &mut short } else { &mut long }) = middle;
        }
        short
    })
}
