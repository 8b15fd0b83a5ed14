//! Chooses among the kinds of barrier for one problem.

use super::context::{Context, Engine};
use super::local::{self, Failure, Found, Goal};
use super::tube;
use crate::float::to_f64;
use crate::tasks::Problem;

/// Polynomial barriers are not tried after a tube whose risk is below this, in three or four states
/// and in more. They take seconds there, and seldom get as low.
const BEYOND_POLYNOMIALS: [f64; 2] = [1e-5, 0.02];

/// A regulator's gentle law is kept if its risk is within this factor of that of the laws which the
/// polynomial search designs for itself. Those switch sharply, and do not survive sampling.
const NEAR_BEST: f64 = 2.0;

fn mean(found: &Found) -> f64 {
    found.bounds.iter().map(to_f64).map(|bound| bound.min(1e3)).sum::<f64>() / found.bounds.len() as f64
}

fn is_enough(problem: &Problem, goal: &Goal, found: &Found) -> bool {
    let bounds = found.bounds.iter().map(to_f64);
    let floor = match problem.plant.clock.unwrap_or(problem.plant.states.len()) {
        ..=2 => 0.0,
        states => BEYOND_POLYNOMIALS[usize::from(states > 4)] * to_f64(&problem.failure),
    };
    match &goal.targets {
        Some(targets) => {
            bounds.zip(targets).all(|(bound, target)| bound <= target.max(floor.min(local::NEGLIGIBLE)))
        }
        None => bounds.into_iter().all(|bound| bound <= floor.max(goal.negligible)),
    }
}

/// The one way in, for whole systems and for the classes of a network: the best proof of any kind.
pub fn solve(problem: &Problem, goal: &Goal, context: &Context) -> Result<Found, Failure> {
    let options = &context.options;
    let asks_for_polynomials =
        options.degree.is_some() || context.smt.is_some() || options.solver != Default::default();
    let tubes = match options.engine {
        Engine::Auto if !asks_for_polynomials => {
            context.timed("tubes", || tube::solve(problem, goal, context))
        }
        Engine::Tube => context.timed("tubes", || tube::solve(problem, goal, context)),
        _ => tube::Outcome::default(),
    };
    if let Some((progress, found)) = goal.progress.zip(tubes.found.as_ref()) {
        progress(found);
    }
    let is_final = options.engine == Engine::Tube && !problem.tasks.is_empty()
        || tubes.found.as_ref().is_some_and(|found| context.stopped() || is_enough(problem, goal, found));
    if is_final {
        return tubes.found.ok_or(Failure { laws: tubes.laws, ..Failure::default() });
    }
    let gentle = tubes.laws.as_ref().filter(|_| tubes.is_near_miss).and_then(|laws| {
        local::solve(problem, &Goal { laws: Some(laws.clone()), ..goal.clone() }, context).ok()
    });
    let polynomial = match gentle {
        Some(gentle) if context.stopped() || is_enough(problem, goal, &gentle) => Ok(gentle),
        Some(gentle) => {
            let is_worth_it = |free: &Found| {
                mean(free) * if goal.targets.is_some() { 1.0 } else { NEAR_BEST } < mean(&gentle)
            };
            Ok(local::solve(problem, goal, context).ok().filter(is_worth_it).unwrap_or(gentle))
        }
        None => local::solve(problem, goal, context),
    };
    match (polynomial, tubes.found) {
        (Ok(polynomial), Some(tube)) => Ok(if mean(&polynomial) < mean(&tube) { polynomial } else { tube }),
        (Ok(found), None) | (Err(_), Some(found)) => Ok(found),
        (Err(failure), None) => Err(Failure { laws: tubes.laws.or(failure.laws), ..failure }),
    }
}
