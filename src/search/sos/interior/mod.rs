//! A primal-dual interior-point method that keeps the program's structure.
//!
//! Equations have rank one in each Gram matrix, so a Newton step on m points costs about m³, where a
//! general conic solver pays the sixth power of each block's side. Obligations meet only in the
//! barriers' coefficients, and those only with their neighbours in time.

mod basis;
mod local;
mod schur;
mod sparse;

pub use schur::sharpening_operations;

use super::matrix::{Matrix, axpy, dot, largest};
use super::program::{Equation, Point, Program};
use crate::proof::obligation::Scalar;
use crate::search::engine::Request;
use crate::search::sos::settings::{
    FLOOR, LEAST_TRACE_COST, MAX_ITERATIONS, MAX_PASSES, PATIENCE, ROUGH_ERROR, STEP_SHARE, SURE_PASSES,
    TOLERANCE, TRACE_COST,
};
use basis::Bases;
use local::{Local, longest_step};
use rayon::prelude::*;
use sparse::BlockMatrix;

/// Equations handled together. It is fixed, so that results do not depend on the number of threads.
const BATCH: usize = 64;
/// Entries of Schur complements that are worth a thread.
const GRAIN: usize = 2000;

struct Solver<'a> {
    program: &'a Program,
    locals: Vec<Local<'a>>,
    /// The fewest equations that are worth a thread.
    grain: usize,
    /// About how large the barriers must get.
    size: f64,
    y: Vec<f64>,
    /// What the traces add to the objective.
    restraint_cost: f64,
    /// cost − Σ Aᵀz.
    cost_residual: Vec<f64>,
    reduced: BlockMatrix,
    /// The bases that `reduced` is in, and those for the next step.
    bases: Bases<'a>,
    next_bases: Bases<'a>,
}

/// Where the iteration stands.
struct Measure {
    objective: f64,
    /// Roughly what it would cost to repair the equations' errors.
    repair: f64,
    gap: f64,
    /// An estimate of the optimum from below.
    lower: f64,
}

/// The best iterate, if it beats the cutoff. After each step, `charge` is told the operations that it
/// took beyond the usual ones, and says whether to go on.
pub fn solve(program: &Program, request: &Request, mut charge: impl FnMut(f64) -> bool) -> Option<Point> {
    let mut solver = Solver::new(program);
    let (mut best, mut best_score, mut least_gap, mut stalled) = (None, f64::INFINITY, f64::INFINITY, 0);
    let (mut feasible, mut affordable) = (false, true);
    for iteration in 0..MAX_ITERATIONS {
        let Measure { objective, repair, gap, lower } = solver.measure(request.restraint);
        let score = objective.max(0.0) + repair;
        let closing = gap < 0.95 * least_gap && gap > repair;
        stalled = if score < 0.995 * best_score || closing { 0 } else { stalled + 1 };
        least_gap = least_gap.min(gap);
        if score < best_score {
            (best, best_score) = (Some(solver.point()), score);
        }
        let converged = gap + repair < TOLERANCE * objective.abs() || score.max(gap) < FLOOR;
        let patience = if best_score < request.cutoff { PATIENCE } else { 4 * PATIENCE };
        let lost = stalled >= patience || stalled > 1 && repair > 100.0 * (best_score + gap);
        if converged || lost || lower > request.cutoff || solver.is_enough(request, repair) {
            break;
        }
        // An iterate that closes the gap before it meets the equations gets stuck on the cone's boundary.
        feasible |= repair < 100.0 * gap || iteration >= 20;
        if !affordable || request.stopped() || solver.step(gap, if feasible { 0.02 } else { 0.8 }).is_none() {
            break;
        }
        affordable = charge(solver.locals.iter().map(|local| local.extra_operations).sum());
    }
    best.filter(|_| best_score < request.cutoff)
}

/// Adds each equation's products of operators to the blocks that they link.
fn assemble(reduced: &mut BlockMatrix, equations: Vec<(&Equation, Vec<Vec<Matrix>>)>) {
    for (equation, products) in equations {
        for a in &equation.links {
            for b in &equation.links {
                if let Some(block) = reduced.block(a.group, b.group) {
                    block.add(a.weight * b.weight, &products[a.operator][b.operator]);
                }
            }
        }
    }
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program) -> Self {
        let size = program.equations.iter().map(|equation| largest(&equation.constant)).fold(1.0, f64::max);
        let locals = program.equations.iter().map(|equation| Local::new(program, equation, size)).collect();
        let entries: usize = program.equations.iter().map(|equation| equation.constant.len().pow(2)).sum();
        let cliques =
            program.equations.iter().map(|equation| equation.links.iter().map(|link| link.group).collect());
        Self {
            program,
            locals,
            size,
            grain: (GRAIN * program.equations.len() / entries).max(1),
            y: vec![0.0; program.cost.len()],
            restraint_cost: 0.0,
            cost_residual: Vec::new(),
            reduced: BlockMatrix::new(&program.groups, cliques),
            bases: Bases::new(program),
            next_bases: Bases::new(program),
        }
    }

    fn measure(&mut self, restraint: f64) -> Measure {
        let objective = dot(&self.program.cost, &self.y);
        let gap: f64 = self.locals.iter().map(Local::gap).sum();
        let steadying = (gap / self.order() as f64).min(LEAST_TRACE_COST);
        let trace_cost = steadying.max(TRACE_COST * objective.abs().min(1.0) / self.locals.len() as f64)
            * restraint
            / self.size;
        let grams = self.locals.iter().flat_map(|local| &local.now.grams);
        self.restraint_cost = trace_cost * grams.flat_map(|gram| gram.diagonal_entries()).sum::<f64>();
        let locals = self.locals.par_iter_mut().with_min_len(self.grain);
        let images: Vec<_> = locals.map(|local| local.measure(&self.y, trace_cost)).collect();
        self.cost_residual = self.program.cost.clone();
        let (mut repair, mut dual, mut doubt) = (0.0, 0.0, 0.0);
        for (local, images) in self.locals.iter().zip(&images) {
            self.program.add_adjoint(local.equation, &mut self.cost_residual, -1.0, images);
            repair = f64::max(repair, local.price_of(&local.residual));
            dual -= dot(&local.equation.constant, &local.now.masses);
            for (gram, drift) in local.now.grams.iter().zip(&local.drift) {
                doubt += dot(&gram.data, &drift.data).abs();
            }
        }
        doubt += self.cost_residual.iter().zip(&self.y).map(|(a, b)| (a * b).abs()).sum::<f64>();
        Measure { objective, repair, gap, lower: (dual - 4.0 * doubt).min(objective - gap) - repair }
    }

    /// The sum of the blocks' sides.
    fn order(&self) -> usize {
        self.locals.iter().flat_map(|local| &local.now.grams).map(|gram| gram.rows).sum()
    }

    fn point(&self) -> Point {
        Point {
            y: self.y.clone(),
            restraint_cost: self.restraint_cost,
            grams: self.locals.iter().map(|local| local.now.grams.clone()).collect(),
            blame: self
                .locals
                .iter()
                .map(|local| -dot(&local.equation.constant, &local.now.masses))
                .collect(),
        }
    }

    fn is_enough(&self, request: &Request, repair: f64) -> bool {
        let value = |scalar| self.y[self.program.groups[self.program.group_of(scalar)].start].max(0.0);
        let common = value(Scalar::Growth) * request.horizon.unwrap_or(0.0)
            + 2.0 * repair / request.weights.iter().sum::<f64>();
        let meets = |(start, enough): (usize, &f64)| value(Scalar::Level(start)) + common < *enough;
        request.enough.as_ref().is_some_and(|enough| enough.iter().enumerate().all(meets))
    }

    /// One predictor-corrector step; `None` if it cannot be taken.
    fn step(&mut self, gap: f64, least_centring: f64) -> Option<()> {
        self.linearise()?;
        self.direction(0.0, false, f64::INFINITY);
        let (primal, dual) = self.lengths(1.0);
        let predicted: f64 = self.locals.iter().map(|local| local.gap_after(primal, dual)).sum();
        let exponent = (3.0 * primal.min(dual).powi(2)).max(1.5);
        let centring = (predicted / gap).clamp(0.0, 1.0).powf(exponent).max(least_centring);
        // After a very short predictor, its second-order term says nothing about the path.
        let change =
            self.direction(centring * gap / self.order() as f64, primal.min(dual) > 0.05, 1e-3 * gap);
        let (primal, dual) = self.lengths(1.0 / STEP_SHARE);
        let (primal, dual) = (STEP_SHARE * primal, STEP_SHARE * dual);
        axpy(&mut self.y, primal, &change);
        self.locals.par_iter_mut().with_min_len(self.grain).for_each(|local| local.advance(primal, dual));
        (primal.max(dual) > 1e-4 && largest(&self.y).is_finite()).then_some(())
    }

    /// Factors Σ AᵀM⁻¹A.
    fn linearise(&mut self) -> Option<()> {
        self.reduced.clear();
        std::mem::swap(&mut self.bases, &mut self.next_bases);
        let operators = self.bases.operators();
        let (reduced, mut waiting) = (&mut self.reduced, Vec::new());
        for batch in self.locals.chunks_mut(BATCH) {
            let locals = batch.par_iter_mut().with_min_len(self.grain);
            let products =
                locals.map(|local| Some((local.equation, local.linearise(&operators[local.equation.form])?)));
            // One batch is added up while the next is worked out.
            waiting = rayon::join(|| products.collect::<Option<_>>(), || assemble(reduced, waiting)).0?;
        }
        assemble(reduced, waiting);
        self.next_bases = self.bases.adapted(&mut self.reduced);
        self.reduced.factor();
        Some(())
    }

    /// Solves the Newton system, and returns the change in y. Later passes correct rounding errors,
    /// until those would cost less than `tolerance`.
    fn direction(&mut self, goal: f64, corrector: bool, tolerance: f64) -> Vec<f64> {
        self.locals.par_iter_mut().with_min_len(self.grain).for_each(|local| local.begin(goal, corrector));
        let (mut change, mut last_price) = (vec![0.0; self.y.len()], f64::INFINITY);
        for pass in 0..if tolerance.is_finite() { MAX_PASSES } else { 1 } {
            let images: Vec<Vec<f64>> = self
                .locals
                .par_iter_mut()
                .with_min_len(self.grain)
                .map(|local| local.lacking(&change))
                .collect();
            let price = self.locals.iter().map(Local::price_of_lack).fold(0.0, f64::max);
            let is_stuck = std::mem::replace(&mut last_price, price) < 2.0 * price && pass >= SURE_PASSES;
            if is_stuck || pass + 1 == MAX_PASSES {
                let limit = ROUGH_ERROR * tolerance;
                self.locals.iter_mut().for_each(|local| local.is_careful |= local.price_of_lack() > limit);
            }
            if pass > 0 && price < tolerance || is_stuck {
                break;
            }
            let mut further: Vec<f64> = self.cost_residual.iter().map(|value| -value).collect();
            for (local, images) in self.locals.iter().zip(&images) {
                self.program.add_adjoint(local.equation, &mut further, -1.0, images);
            }
            self.bases.solve(&self.reduced, &mut further);
            self.locals.par_iter_mut().with_min_len(self.grain).for_each(|local| local.absorb(&further));
            axpy(&mut change, 1.0, &further);
        }
        change
    }

    /// The longest primal and dual steps, up to `most`.
    fn lengths(&self, most: f64) -> (f64, f64) {
        let of_batch = |batch: &[Local]| {
            batch.iter().fold((most, most), |(primal, dual), Local { now, step, .. }| {
                (
                    longest_step(&now.grams, &step.grams, primal),
                    longest_step(&now.moments, &step.moments, dual),
                )
            })
        };
        let shorter = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.min(b.1));
        self.locals
            .par_chunks(self.locals.len().div_ceil(4).max(self.grain))
            .map(of_batch)
            .reduce(|| (most, most), shorter)
    }
}
