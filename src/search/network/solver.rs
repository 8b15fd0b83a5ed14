//! Solves local problems side by side, and each only once.

use super::settings::{FIRST_LOOK, HANDOVER_EFFORT};

use crate::controller::Schedule;
use crate::proof::local;
use crate::search::context::Context;
use crate::search::engine::SideConstraint;
use crate::search::engines;
use crate::search::local::{Failure, Found, Goal};
use crate::tasks::Problem;
use rayon::prelude::*;
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub struct Job {
    pub problem: Problem,
    /// The bound from each start that will do.
    pub enough: f64,
    pub gain_costs: Vec<f64>,
    /// Coefficients of the gains and a constant, whose sum must not be negative.
    pub sides: Vec<(Vec<f64>, f64)>,
    /// To use in place of a search for them.
    pub laws: Option<Vec<Schedule>>,
}

impl Job {
    pub fn new(problem: Problem, enough: f64) -> Self {
        Self { problem, enough, gain_costs: Vec::new(), sides: Vec::new(), laws: None }
    }
}

pub type Answer = Result<Arc<Found>, Failure>;

pub struct LocalSolver<'a> {
    context: &'a Context<'a>,
    /// Whether laws must not change with time.
    is_steady: bool,
    /// Per class, laws that must be kept.
    laws: Vec<Option<Vec<Schedule>>>,
    /// Each with whether it has had more than a first look.
    done: Vec<(Job, bool, Answer)>,
    /// How many batches have had more than a first look.
    thorough_batches: u32,
}

impl<'a> LocalSolver<'a> {
    pub fn new(context: &'a Context<'a>, is_steady: bool, laws: Vec<Option<Vec<Schedule>>>) -> Self {
        Self { context, is_steady, laws, done: Vec::new(), thorough_batches: 0 }
    }

    pub fn is_stopped(&self) -> bool {
        self.context.stopped()
    }

    /// How many distinct problems have been solved.
    pub fn solved(&self) -> usize {
        self.done.len()
    }

    /// Takes one job or none per class. A thorough batch shares the effort of two problems.
    pub fn solve(&mut self, jobs: &[Option<Job>], thorough: bool) -> Vec<Option<Answer>> {
        let with_laws = |(class, job): (usize, &Option<Job>)| {
            let job = job.clone()?;
            Some(Job { laws: self.laws.get(class).cloned().flatten().or(job.laws), ..job })
        };
        let jobs: Vec<_> = jobs.iter().enumerate().map(with_laws).collect();
        let mut fresh = Vec::<&Job>::new();
        for job in jobs.iter().flatten() {
            if self.answer(job, thorough).is_none() && !fresh.contains(&job) {
                fresh.push(job);
            }
        }
        let (context, is_steady) = (self.context, self.is_steady);
        // Each further batch makes do with less: from the second in several states, and else the third.
        let is_dear = fresh.iter().any(|job| job.problem.plant.states.len() > 1);
        let earlier = f64::from(self.thorough_batches.saturating_sub(u32::from(!is_dear)));
        self.thorough_batches += u32::from(thorough && !fresh.is_empty());
        let most =
            f64::max(FIRST_LOOK, if is_steady { HANDOVER_EFFORT } else { 1.0 } / (1.0 + 2.0 * earlier));
        let effort =
            if thorough { (2.0 * most / fresh.len() as f64).clamp(FIRST_LOOK, most) } else { FIRST_LOOK };
        let solve = |job: &Job| {
            let side = |(coefficients, constant): &(Vec<f64>, f64)| SideConstraint {
                coefficients: coefficients.clone(),
                constant: *constant,
            };
            let goal = Goal {
                targets: Some(vec![job.enough; job.problem.starts.len()]),
                gain_costs: job.gain_costs.clone(),
                side_constraints: job.sides.iter().map(side).collect(),
                laws: job.laws.clone(),
                is_steady,
                effort,
                ..Goal::default()
            };
            let found =
                engines::solve(&job.problem, &goal, context).and_then(|found| under_given_laws(job, found));
            (job.clone(), thorough, found.map(Arc::new))
        };
        self.done.par_extend(fresh.into_par_iter().map(solve));
        jobs.iter().map(|job| self.answer(job.as_ref()?, thorough).cloned()).collect()
    }

    fn answer(&self, job: &Job, thorough: bool) -> Option<&Answer> {
        let suffices = |answer: &Answer| {
            answer
                .as_ref()
                .is_ok_and(|found| found.bounds.iter().all(|bound| crate::float::to_f64(bound) <= job.enough))
        };
        let usable = |(known, deep, answer): &&(Job, bool, Answer)| {
            known == job && (*deep || !thorough || suffices(answer))
        };
        self.done.iter().rev().find(usable).map(|(.., answer)| answer)
    }
}

/// Where there are no inputs, an engine may word the laws in its own way.
fn under_given_laws(job: &Job, found: Found) -> Result<Found, Failure> {
    match job.laws.clone().filter(|laws| *laws != found.laws) {
        None => Ok(found),
        Some(laws) => {
            let bounds = local::check(&job.problem, &laws, &found.proof).map_err(|_| Failure::default())?;
            Ok(Found { laws, bounds, ..found })
        }
    }
}

/// The one schedule of a class, from those of its tasks. A tube gives every task the whole of it.
pub fn joined(laws: &[Schedule]) -> Schedule {
    let mut schedule = Schedule::new();
    for stage in laws.iter().flatten() {
        if schedule.last().is_none_or(|last| last.until < stage.until) {
            schedule.push(stage.clone());
        }
    }
    schedule
}
