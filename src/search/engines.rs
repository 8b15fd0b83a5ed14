//! Chooses among the kinds of barrier for one problem.

use super::context::{Context, Engine};
use super::local::{self, Failure, Found, Goal};
use super::{grid, tube};
use crate::controller::Schedule;
use crate::float::to_f64;
use crate::proof::{self, local::LocalProof};
use crate::tasks::Problem;

/// Polynomial barriers are not tried after a tube whose risk is below this, in three states, in four
/// and in more. They take seconds there, and seldom get as low.
const BEYOND_POLYNOMIALS: [f64; 3] = [1e-5, 1e-4, 0.02];

/// A regulator's gentle law is kept if its risk is within this factor of that of the laws which the
/// polynomial search designs for itself. Those switch sharply, and do not survive sampling.
const NEAR_BEST: f64 = 2.0;

/// The share of the usual work for a first look at such a law, and the risk below which it gets the rest.
const GENTLE_LOOK: f64 = 0.08;
const PROMISING: f64 = 2e-3;

/// The share of the usual work for a glance at one kind of barrier, and at polynomials while a coarse grid waits.
const GLANCE: f64 = 0.05;
const GLANCE_BEFORE_GRID: f64 = 0.002;
/// The least risk that counts as a modest target.
const MODEST: f64 = 1e-3;

/// The least risk that counts as a weak bound.
const WEAK: f64 = 0.1;

/// Polynomial barriers leave a start alone whose bound is below this share of the worst.
const SERVED: f64 = 0.01;

fn mean(found: &Found) -> f64 {
    found.bounds.iter().map(to_f64).map(|bound| bound.min(1e3)).sum::<f64>() / found.bounds.len() as f64
}

fn is_enough(problem: &Problem, goal: &Goal, found: &Found) -> bool {
    let bounds = found.bounds.iter().map(to_f64);
    let floor = match problem.plant.clock.unwrap_or(problem.plant.states.len()) {
        ..=2 => 0.0,
        states => BEYOND_POLYNOMIALS[states.min(5) - 3] * to_f64(&problem.failure),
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
    let suffices = |found: &Found| context.stopped() || is_enough(problem, goal, found);
    // Where no law is to be designed, a low degree often meets a modest target before any other kind has begun.
    let is_small = problem.plant.inputs.is_empty() && problem.plant.states.len() <= 2;
    let is_modest = |target: &f64| *target >= MODEST * to_f64(&problem.failure);
    let glances_first =
        is_small && goal.targets.as_ref().is_some_and(|targets| targets.iter().all(is_modest));
    let has_grid = context.wants(Engine::Grid) && grid::applies(problem);
    let polynomials = |goal: &Goal| local::solve(problem, goal, context).ok();
    let first_effort = if has_grid { GLANCE_BEFORE_GRID } else { GLANCE };
    if glances_first && let Some(found) = glance(problem, goal, context, first_effort, &polynomials) {
        return Ok(found);
    }
    let suits_polynomials = problem.plant.clock.unwrap_or(problem.plant.states.len()) <= 2
        && problem.plant.sensors.is_empty()
        && context.options.engine == Engine::Auto;
    let by_tubes = |has_polynomials: bool| match context.wants(Engine::Tube) {
        true => context.timed("tubes", || tube::solve(problem, goal, context, has_polynomials)),
        false => tube::Outcome::default(),
    };
    let tubes = by_tubes(suits_polynomials);
    let (mut best, mut has_settled) = (tubes.found, false);
    if let Some((progress, found)) = goal.progress.zip(best.as_ref()) {
        progress(found);
    }
    if has_grid && !best.as_ref().is_some_and(suffices) {
        // In one state a polynomial is quicker than any grid.
        let is_quick = is_small && problem.plant.states.len() > 1;
        let coarse = |goal: &Goal| Some(is_quick.then(|| grid::solve(problem, goal, None, context))??.found);
        let glance = |solve| glance(problem, goal, context, GLANCE, solve);
        if let Some(found) = glance(&coarse).or_else(|| glance(&polynomials)) {
            return Ok(found);
        }
        if let Some(grid) = grid::solve(problem, goal, tubes.laws.as_ref(), context) {
            has_settled = grid.has_settled && problem.plant.inputs.is_empty() && goal.targets.is_none();
            best = Some(combined(problem, best, grid.found));
        }
    }
    let is_only = matches!(context.options.engine, Engine::Tube | Engine::Grid) && !problem.tasks.is_empty();
    if is_only || has_settled || best.as_ref().is_some_and(suffices) {
        return best.ok_or(Failure { laws: tubes.laws, ..Failure::default() });
    }
    let gentle = tubes.laws.as_ref().filter(|_| tubes.is_near_miss);
    let goal =
        &Goal { served: best.as_ref().map_or(Vec::new(), |best| served(problem, best)), ..goal.clone() };
    let mut result = polynomial(problem, goal, gentle, context);
    // Tubes gave way to polynomials early, and get their full turn if those have done badly.
    let is_weak = |found: &Found| {
        !suffices(found) && (goal.targets.is_some() || mean(found) > WEAK * to_f64(&problem.failure))
    };
    if suits_polynomials
        && goal.effort >= 1.0
        && !context.stopped()
        && result.iter().chain(&best).all(is_weak)
        && let Some(found) = by_tubes(false).found
    {
        result = Ok(combined(problem, result.ok(), found));
    }
    match (result, best) {
        (Ok(found), best) => Ok(combined(problem, best, found)),
        (Err(_), Some(found)) => Ok(found),
        (Err(failure), None) => Err(Failure {
            has_tried_tubes: tubes.laws.is_some(),
            laws: tubes.laws.or(failure.laws),
            ..failure
        }),
    }
}

/// A proof that meets the targets with this share of the usual work, if the choice of engine is open.
fn glance(
    problem: &Problem,
    goal: &Goal,
    context: &Context,
    effort: f64,
    solve: &dyn Fn(&Goal) -> Option<Found>,
) -> Option<Found> {
    let is_open = context.wants(Engine::Tube) && context.wants(Engine::Grid);
    (is_open && goal.targets.is_some() && goal.effort > GLANCE).then_some(())?;
    solve(&Goal { effort, ..goal.clone() }).filter(|found| is_enough(problem, goal, found))
}

/// With no law to agree on, each start can have a proof of its own kind.
fn served(problem: &Problem, found: &Found) -> Vec<usize> {
    let worst = found.bounds.iter().map(to_f64).fold(0.0, f64::max).min(to_f64(&problem.failure));
    let is_served =
        |&start: &usize| problem.plant.inputs.is_empty() && to_f64(&found.bounds[start]) < SERVED * worst;
    (0..found.bounds.len()).filter(is_served).collect()
}

/// The better proof, or both if each wins from some start and the known one holds under the new laws.
fn combined(problem: &Problem, known: Option<Found>, new: Found) -> Found {
    let Some(known) = known else { return new };
    let wins =
        |a: &Found, b: &Found| a.bounds.iter().zip(&b.bounds).any(|(a, b)| a < b.min(&problem.failure));
    if wins(&known, &new) && wins(&new, &known) {
        let own = match known.laws == new.laws {
            true => Ok(known.bounds.clone()),
            false => proof::local::check(problem, &new.laws, &known.proof),
        };
        if own.is_ok_and(|own| own == known.bounds) {
            let bounds = known.bounds.into_iter().zip(new.bounds).map(|(a, b)| a.min(b)).collect();
            return Found {
                laws: new.laws,
                proof: LocalProof::Least(Box::new([known.proof, new.proof])),
                bounds,
            };
        }
    }
    if mean(&known) <= mean(&new) { known } else { new }
}

/// Under the `gentle` laws if those do nearly as well, and else under laws of its own.
fn polynomial(
    problem: &Problem,
    goal: &Goal,
    gentle: Option<&Vec<Schedule>>,
    context: &Context,
) -> Result<Found, Failure> {
    let under = |effort: f64| {
        let goal = Goal { laws: Some(gentle?.clone()), effort: goal.effort * effort, ..goal.clone() };
        local::solve(problem, &goal, context).ok()
    };
    let (failure, has_target) = (to_f64(&problem.failure), goal.targets.is_some());
    let gentle = match under(if has_target { 1.0 } else { GENTLE_LOOK }) {
        Some(look) if !has_target && mean(&look) < PROMISING * failure => under(1.0).unwrap_or(look),
        Some(found) => found,
        None => return local::solve(problem, goal, context),
    };
    let is_small = !has_target && mean(&gentle) <= BEYOND_POLYNOMIALS[0] * failure;
    if context.stopped() || is_small || is_enough(problem, goal, &gentle) {
        return Ok(gentle);
    }
    let is_worth_it = |free: &Found| mean(free) * if has_target { 1.0 } else { NEAR_BEST } < mean(&gentle);
    Ok(local::solve(problem, goal, context).ok().filter(is_worth_it).unwrap_or(gentle))
}
