//! Runs attempts, has the checker judge them, and keeps the best.

use super::settings::{
    CAUTIONS, DEAR_RESTRAINT, LEAST_WEIGHT, MAX_BYTES, MOST_FAILURES, OVERRUN, RESTRAINT_STEP, STEEP_BOUND,
    TAIL_REACH,
};
use super::shape::Shape;
use super::{Failure, Found, Goal};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::float::to_f64;
use crate::proof::certificate::{Component, Layout, Solution};
use crate::proof::derive::derive;
use crate::proof::local::LocalProof;
use crate::proof::obligation::{Obligation, Obligations, Scalar};
use crate::proof::polynomial::{self, PolynomialProof, Witness, check};
use crate::proof::squares::Squares;
use crate::search::cegis;
use crate::search::context::{Context, Engine, Event, Solver};
use crate::search::engine::{Candidate, Request};
use crate::search::sos::{self, Cost};
use crate::tasks::Problem;

/// An attempt whose obligations and cost are known.
pub struct Prepared {
    pub shape: Shape,
    pub work: f64,
    layout: Layout,
    pub obligations: Obligations,
}

/// The best attempt that the checker has accepted.
#[derive(Clone)]
pub struct Best {
    pub laws: Vec<Schedule>,
    pub proof: PolynomialProof,
    pub bounds: Vec<Rational>,
}

impl Best {
    pub fn into_found(self) -> Found {
        Found { laws: self.laws, proof: LocalProof::Polynomial(self.proof), bounds: self.bounds }
    }
}

pub struct Attempts<'a> {
    pub problem: &'a Problem,
    pub goal: &'a Goal<'a>,
    pub context: &'a Context<'a>,
    pub engine: Engine,
    pub solver: Solver,
    /// The work done so far, by the engines' estimates.
    pub spent: f64,
    /// See [`Request::restraint`].
    restraint: f64,
    pub best: Option<Best>,
    pub failure: Failure,
}

impl<'a> Attempts<'a> {
    pub fn new(problem: &'a Problem, goal: &'a Goal<'a>, context: &'a Context<'a>) -> Self {
        let (engine, solver) = (context.options.engine, context.options.solver);
        let engine = if engine == Engine::Auto && context.smt.is_some() { Engine::Cegis } else { engine };
        Self {
            problem,
            goal,
            context,
            engine,
            solver,
            spent: 0.0,
            restraint: 1.0,
            best: None,
            failure: Failure::default(),
        }
    }

    /// The best bound from each start, or the value of failure.
    pub fn bounds(&self) -> Vec<f64> {
        let trivial = vec![self.problem.failure.clone(); self.problem.starts.len()];
        self.clipped(self.best.as_ref().map_or(&trivial, |best| &best.bounds))
    }

    fn clipped(&self, bounds: &[Rational]) -> Vec<f64> {
        bounds.iter().map(|bound| to_f64(bound.min(&self.problem.failure))).collect()
    }

    /// Whether there is no reason to go on.
    pub fn finished(&self) -> bool {
        let enough = self.enough();
        self.context.stopped()
            || self.best.is_some() && self.bounds().iter().zip(enough).all(|(bound, enough)| *bound <= enough)
    }

    /// The logarithm of the factor by which the bounds miss their targets; infinite without targets.
    pub fn shortfall(&self) -> f64 {
        let factors = self.bounds().into_iter().zip(self.enough()).map(|(bound, enough)| bound / enough);
        if self.goal.targets.is_some() { factors.fold(1.0, f64::max).ln() } else { f64::INFINITY }
    }

    fn enough(&self) -> Vec<f64> {
        let mut enough =
            self.goal.targets.clone().unwrap_or(vec![self.goal.negligible; self.problem.starts.len()]);
        self.goal.served.iter().for_each(|&start| enough[start] = f64::INFINITY);
        enough
    }

    pub fn counted_bounds(&self) -> impl Iterator<Item = f64> {
        self.bounds().into_iter().zip(self.counts()).filter_map(|(bound, counts)| counts.then_some(bound))
    }

    /// Per start, whether its bound matters.
    fn counts(&self) -> Vec<bool> {
        (0..self.problem.starts.len()).map(|start| !self.goal.served.contains(&start)).collect()
    }

    /// `None` if the attempt cannot be stated, or is too large to hold.
    pub fn prepare(&mut self, mut shape: Shape) -> Option<Prepared> {
        if self.goal.is_steady {
            for (schedule, task) in shape.laws.iter_mut().zip(&self.problem.tasks) {
                schedule.truncate(1);
                schedule[0].until = task.span.hi.clone();
            }
        }
        let aims = self.goal.targets.iter().flatten().map(|target| TAIL_REACH * target);
        let layout =
            shape.layout(self.problem, self.counted_bounds().chain(aims).fold(f64::INFINITY, f64::min));
        let derived = self.context.timed("obligations", || derive(self.problem, &shape.laws, &layout));
        let obligations = derived.map_err(|fault| self.failure.obstacle = Some(fault.to_string())).ok()?;
        let Cost { work, bytes } = match self.engine {
            Engine::Cegis => cegis::cost(&obligations, shape.degree)?,
            _ => sos::cost(&obligations, shape.degree, self.solver)?,
        };
        (bytes <= MAX_BYTES).then_some(Prepared { shape, work, layout, obligations })
    }

    /// Tries barriers that are 0 everywhere, which do if no path can fail once it has started.
    pub fn run_zero(&mut self, prepared: &Prepared) {
        let mut levels = vec![Rational::ZERO; self.problem.starts.len()];
        for obligation in &prepared.obligations.list {
            match obligation.scalars.first() {
                Some(&Scalar::Level(start)) => {
                    levels[start] = (-obligation.constant.constant_term()).max(levels[start].clone())
                }
                _ if obligation.constant.is_zero() => {}
                _ => return,
            }
        }
        let components = vec![Component(Vec::new()); prepared.obligations.components.len()];
        let solution = Solution {
            components,
            levels,
            growth: Rational::ZERO,
            gains: vec![Rational::ZERO; self.problem.supplies.len()],
        };
        if self.goal.side_constraints.iter().all(|side| side.constant >= 0.0) {
            let witnesses = vec![Witness::Squares(Squares::default()); prepared.obligations.list.len()];
            self.offer(prepared, Candidate { solution, witnesses }, &[]);
        }
    }

    /// Returns how much the best bounds improved, as a mean logarithm.
    pub fn run(&mut self, prepared: &Prepared) -> f64 {
        let Prepared { shape, obligations, work, .. } = prepared;
        self.context.report(Event::Trying(shape.describe()));
        self.failure.degree = self.failure.degree.max(Some(shape.degree));
        let (before, request) = (self.best_score(), self.request(prepared));
        if self.engine == Engine::Cegis {
            self.spent += work;
            if let Some((candidate, blame)) =
                self.context.timed("cegis", || cegis::solve(obligations, &request, self.context))
            {
                self.offer(prepared, candidate, &blame);
            }
            return before - self.best_score();
        }
        let (solved, done) = self
            .context
            .timed("solver", || sos::solve(obligations, &request, self.solver, (OVERRUN * work).max(1.0)));
        self.spent += done;
        if let Some(solved) = solved {
            let mut rounded = CAUTIONS.iter().map(|&caution| {
                self.context.timed("rounding", || solved.rounded(obligations, &request, caution))
            });
            rounded.any(|candidate| self.offer(prepared, candidate, solved.blame()));
            let bound = self.counted_bounds().fold(0.0, f64::max);
            if bound > STEEP_BOUND * to_f64(&self.problem.failure)
                && solved.restraint_cost() > DEAR_RESTRAINT * bound
            {
                self.restraint = (self.restraint * RESTRAINT_STEP).max(RESTRAINT_STEP * RESTRAINT_STEP);
            }
        }
        before - self.best_score()
    }

    /// By when most failures have happened, as an attempt sees it. Its bound is thrown away.
    pub fn failure_time(&mut self, prepared: &Prepared) -> Option<f64> {
        let Prepared { obligations, work, .. } = prepared;
        let request = Request { cutoff: f64::INFINITY, enough: None, ..self.request(prepared) };
        let (solved, done) =
            self.context.timed("solver", || sos::solve(obligations, &request, self.solver, OVERRUN * work));
        self.spent += done;
        // An obligation's blame is the chance of failing through it, at the time of its barrier's coefficient.
        let timed = |(obligation, part): (&Obligation, &f64)| {
            Some((to_f64(&obligations.components[obligation.terms.first()?.component].time), part.max(0.0)))
        };
        let mut parts: Vec<_> = obligations.list.iter().zip(solved?.blame()).filter_map(timed).collect();
        parts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = MOST_FAILURES * parts.iter().map(|(_, part)| part).sum::<f64>();
        let last = parts.into_iter().find(|(_, part)| {
            left -= part;
            left < 0.0
        });
        last.map(|(time, _)| time)
    }

    fn request(&self, Prepared { shape, layout, .. }: &Prepared) -> Request<'a> {
        // Each start counts relative to its own bound, unless gains are priced against the bounds.
        let bounds = self.bounds();
        let least = self.counted_bounds().fold(f64::INFINITY, f64::min);
        let priced = self.goal.gain_costs.iter().any(|cost| *cost != 0.0);
        let weight = |(bound, counts): (f64, bool)| match counts {
            false => LEAST_WEIGHT,
            true if priced || bound <= least => 1.0,
            true => (least / bound).max(LEAST_WEIGHT),
        };
        let weights: Vec<f64> = bounds.iter().copied().zip(self.counts()).map(weight).collect();
        let mut gain_costs = self.goal.gain_costs.clone();
        gain_costs.resize(self.problem.supplies.len(), 0.0);
        let cutoff =
            weights.iter().zip(&bounds).map(|(weight, bound)| weight * bound).sum::<f64>() * (1.0 - 1e-6);
        let horizon = layout.duration(self.problem).as_ref().map(to_f64);
        let enough = match layout.pathwise {
            Some(_) => vec![0.5 * to_f64(&polynomial::least_positive_value(self.problem)); bounds.len()],
            None => self.enough().iter().map(|bound| 0.99 * bound).collect(),
        };
        Request {
            degree: shape.degree,
            horizon,
            gain_costs,
            side_constraints: self.goal.side_constraints.clone(),
            // Without a growth rate to pay for its errors, an early iterate would not pass the checker.
            enough: (!priced && horizon.is_some()).then_some(enough),
            cutoff: if priced { f64::INFINITY } else { cutoff },
            weights,
            restraint: self.restraint,
            stop: self.context.stop,
        }
    }

    /// Lower is better. It is the mean logarithm of the odds of failure, or of the priced objective.
    fn score(&self, found: Option<(&[Rational], &Solution)>) -> f64 {
        let failure = to_f64(&self.problem.failure);
        let price = |solution: &Solution| {
            solution
                .gains
                .iter()
                .zip(&self.goal.gain_costs)
                .map(|(gain, cost)| to_f64(gain) * cost)
                .sum::<f64>()
        };
        let bound = |start: usize| {
            found.map_or(failure, |(bounds, solution)| to_f64(&bounds[start]) + price(solution))
        };
        let odds = |start: usize| {
            let bound = bound(start).clamp(1e-300, failure);
            let missed = self.goal.targets.as_ref().map_or(bound, |targets| bound.max(0.5 * targets[start]));
            (missed / (1.001 * failure - missed)).ln()
        };
        let starts = (0..self.problem.starts.len()).filter(|start| !self.goal.served.contains(start));
        starts.clone().map(odds).sum::<f64>() / starts.count() as f64
    }

    fn best_score(&self) -> f64 {
        self.score(self.best.as_ref().map(|best| (&best.bounds[..], &best.proof.solution)))
    }

    /// Keeps a candidate that is better and passes the checker. False only if the checker refuses it.
    fn offer(
        &mut self,
        prepared: &Prepared,
        Candidate { solution, witnesses }: Candidate,
        blame: &[f64],
    ) -> bool {
        let claimed = polynomial::bounds(self.problem, &prepared.layout, &solution);
        if self.score(Some((&claimed, &solution))) >= self.best_score() {
            return true;
        }
        let mut parts = vec![0.0; self.problem.tasks.len()];
        for (obligation, part) in prepared.obligations.list.iter().zip(blame) {
            obligation.task.into_iter().for_each(|task| parts[task] += part.max(0.0));
        }
        let total = parts.iter().sum::<f64>().max(1e-300);
        let shares = parts.iter().map(|part| (1e6 * part / total) as u32).collect();
        let witnesses = prepared.obligations.keys().into_iter().zip(witnesses).collect();
        let proof = PolynomialProof { layout: prepared.layout.clone(), solution, witnesses, shares };
        match self.context.timed("exact check", || check(self.problem, &prepared.shape.laws, &proof)) {
            Ok(bounds) => {
                let best = self.best.insert(Best { laws: prepared.shape.laws.clone(), proof, bounds });
                self.goal.progress.inspect(|tell| tell(&best.clone().into_found()));
                true
            }
            Err(fault) => {
                self.failure.obstacle = Some(fault.to_string());
                false
            }
        }
    }
}
