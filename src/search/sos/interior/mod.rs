//! A primal-dual interior-point method that keeps the program's structure.
//!
//! Equations have rank one in each Gram matrix, so a Newton step on m points costs about m³, where a
//! general conic solver pays the sixth power of each block's side. Obligations meet only in the
//! barriers' coefficients, and those only with their neighbours in time.

mod local;
mod sparse;

use super::matrix::{axpy, dot, largest};
use super::program::{Point, Program};
use crate::proof::obligation::Scalar;
use crate::search::engine::Request;
use local::{Local, longest_step};
use rayon::prelude::*;
use sparse::BlockMatrix;

const MAX_ITERATIONS: usize = 90;
/// Iterations without progress after which rounding has taken over.
const PATIENCE: usize = 5;
/// The relative gap at which a bound is as good as it will get.
const TOLERANCE: f64 = 3e-4;
/// Objectives below this are lost in rounding.
const FLOOR: f64 = 1e-13;
/// Equations handled together. It is fixed, so that results do not depend on the number of threads.
const BATCH: usize = 64;

struct Solver<'a> {
    program: &'a Program,
    locals: Vec<Local<'a>>,
    y: Vec<f64>,
    /// cost − Σ Aᵀz.
    cost_residual: Vec<f64>,
    reduced: BlockMatrix,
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

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// The best iterate, if it beats the cutoff.
pub fn solve(program: &Program, request: &Request) -> Option<Point> {
    let mut solver = Solver::new(program);
    let (mut best, mut best_score, mut least_gap, mut stalled) = (None, f64::INFINITY, f64::INFINITY, 0);
    for iteration in 0..MAX_ITERATIONS {
        let measure = solver.measure();
        let score = measure.objective.max(0.0) + measure.repair;
        if knob("IPM", 0.0) > 0.0 {
            eprintln!(
                "{iteration:3} obj {:.6e} repair {:.1e} gap {:.1e} lower {:.4e} rc {:.1e} y {:.1e} X {:.1e}",
                measure.objective,
                measure.repair,
                measure.gap,
                measure.lower,
                largest(&solver.cost_residual), largest(&solver.y), solver.locals.iter().flat_map(|l| &l.now.grams).map(|g| largest(&g.data)).fold(0.0, f64::max)
            );
        }
        stalled =
            if score < 0.995 * best_score || measure.gap < 0.9 * least_gap && measure.gap > measure.repair {
                0
            } else {
                stalled + 1
            };
        least_gap = least_gap.min(measure.gap);
        if score < best_score {
            best_score = score;
            best = Some(solver.point());
        }
        let converged = measure.gap + measure.repair < TOLERANCE * measure.objective.abs()
            || score < FLOOR && measure.gap < FLOOR;
        let pointless = measure.lower > request.cutoff
            || stalled >= knob("PAT", 0.0) as usize + PATIENCE + if best_score > request.cutoff { PATIENCE } else { 0 };
        if converged
            || pointless
            || solver.is_enough(request, measure.repair)
            || request.stopped()
            || solver.step(measure.gap).is_none()
        {
            if knob("TRACE", 0.0) > 0.0 {
                eprint!("[{iteration} its gap {:.0e} rep {:.0e}] ", measure.gap, measure.repair);
            }
            break;
        }
    }
    best.filter(|_| best_score < request.cutoff)
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program) -> Self {
        let mass = knob("S0", 1.0)
            * largest(&program.cost[program.groups[program.sheets].start..][..program.starts]);
        let x0 = knob("X0", 1.0);
        let locals =
            program.equations.iter().map(|equation| Local::new(program, equation, x0, mass)).collect();
        let cliques =
            program.equations.iter().map(|equation| equation.links.iter().map(|link| link.group).collect());
        let reduced = BlockMatrix::new(&program.groups, cliques);
        Self { program, locals, y: vec![0.0; program.cost.len()], cost_residual: Vec::new(), reduced }
    }

    fn measure(&mut self) -> Measure {
        let eps = knob("EPS", 0.0) + knob("EPSR", 0.0) * dot(&self.program.cost, &self.y).abs().min(1.0) / self.locals.len() as f64;
self.locals.par_iter_mut().for_each(|local| local.measure(&self.y, eps));
        self.cost_residual = self.program.cost.clone();
        let (mut repair, mut gap, mut dual, mut doubt) = (0.0, 0.0, 0.0, 0.0);
        for local in &self.locals {
            self.program.add_adjoint(local.equation, &mut self.cost_residual, -1.0, &local.now.masses);
            let amplification = 2.0 * (local.residual.len() as f64).sqrt();
            repair = f64::max(repair, local.equation.price * amplification * largest(&local.residual));
            dual -= dot(&local.equation.constant, &local.now.masses);
            for ((gram, moments), drift) in local.now.grams.iter().zip(&local.now.moments).zip(&local.drift) {
                gap += dot(&gram.data, &moments.data);
                doubt += dot(&gram.data, &drift.data).abs();
            }
        }
        doubt += self.cost_residual.iter().zip(&self.y).map(|(a, b)| (a * b).abs()).sum::<f64>();
        let objective = dot(&self.program.cost, &self.y);
        Measure { objective, repair, gap, lower: (dual - 4.0 * doubt).min(objective - gap) - repair }
    }

    fn point(&self) -> Point {
        Point {
            y: self.y.clone(),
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
        let common = value(Scalar::Leak) * request.horizon.unwrap_or(0.0)
            + 2.0 * repair / request.weights.iter().sum::<f64>();
        let meets = |(start, enough): (usize, &f64)| value(Scalar::Level(start)) + common < *enough;
        request.enough.as_ref().is_some_and(|enough| enough.iter().enumerate().all(meets))
    }

    /// One predictor-corrector step; `None` if it cannot be taken.
    fn step(&mut self, gap: f64) -> Option<()> {
        self.linearise()?;
        let order: usize = self.locals.iter().flat_map(|local| &local.now.grams).map(|gram| gram.rows).sum();
        self.direction(0.0, false, 1);
        let (primal, dual) = self.lengths(1.0);
        let predicted: f64 = self.locals.iter().map(|local| local.gap_after(primal, dual)).sum();
        let exponent = (3.0 * primal.min(dual).powi(2)).max(knob("EXP", 1.0));
        let centring = (predicted / gap).clamp(0.0, 1.0).powf(exponent).max(knob("SMIN", 0.02));
        let change = self.direction(centring * gap / order as f64, true, knob("REF", 2.0) as usize);
        let caution = knob("GAM", 0.9);
        let (primal, dual) = self.lengths(1.0 / caution);
        let (primal, dual) = (caution * primal, caution * dual);
        if knob("IPM", 0.0) > 0.0 {
            eprint!("   steps {primal:.2} {dual:.2} ");
        }
        axpy(&mut self.y, primal, &change);
        self.locals.par_iter_mut().for_each(|local| local.advance(primal, dual));
        (primal.max(dual) > 1e-4 && largest(&self.y).is_finite()).then_some(())
    }

    /// Factors Σ AᵀM⁻¹A.
    fn linearise(&mut self) -> Option<()> {
        self.reduced.clear();
        for batch in self.locals.chunks_mut(BATCH) {
            let products =
                batch.par_iter_mut().with_max_len(1).map(Local::linearise).collect::<Option<Vec<_>>>()?;
            for (local, products) in batch.iter().zip(products) {
                for a in &local.equation.links {
                    for b in &local.equation.links {
                        if let Some(block) = self.reduced.block(a.group, b.group) {
                            block.add(a.weight * b.weight, &products[a.operator][b.operator]);
                        }
                    }
                }
            }
        }
        self.reduced.factor();
        Some(())
    }

    /// Solves the Newton system, and returns the change in y. Later passes correct rounding errors.
    fn direction(&mut self, goal: f64, corrector: bool, passes: usize) -> Vec<f64> {
        self.locals.par_iter_mut().for_each(|local| local.begin(goal, corrector));
        let mut change = vec![0.0; self.y.len()];
        for _ in 0..passes {
            let solved: Vec<Vec<f64>> =
                self.locals.par_iter_mut().map(|local| local.lacking(&change)).collect();
            let mut further: Vec<f64> = self.cost_residual.iter().map(|value| -value).collect();
            for (local, mut solved) in self.locals.iter().zip(solved) {
                axpy(&mut solved, -1.0, &local.step.masses);
                self.program.add_adjoint(local.equation, &mut further, -1.0, &solved);
            }
            self.reduced.solve(&mut further);
            self.locals.par_iter_mut().for_each(|local| local.absorb(&further));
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
        self.locals.par_chunks(self.locals.len().div_ceil(4)).map(of_batch).reduce(|| (most, most), shorter)
    }
}
