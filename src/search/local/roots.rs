//! Searches in a root of a state whose noise and drift vanish together.

use super::settings::{ROOT_EFFORT, ROOT_ORDERS};
use super::{Found, Goal, climb};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::proof::local::LocalProof;
use crate::proof::root::{Root, RootProof};
use crate::search::context::Context;
use crate::search::control::{self, Effort};
use crate::tasks::Problem;

/// The best proof over the orders, for the first state that has such a centre.
pub fn solve(problem: &Problem, goal: &Goal, context: &Context) -> Option<Found> {
    let first = centres(problem).find(|root| root.problem(problem).is_ok())?;
    let candidates = match &goal.laws {
        Some(laws) => vec![laws.clone()],
        None => context.timed("controller", || control::survey(problem, Effort::Quick)).candidates,
    };
    let worst = |found: &Found| found.bounds.iter().max().cloned();
    let mut best: Option<Found> = None;
    for order in ROOT_ORDERS {
        let found = solve_in(Root { order, ..first.clone() }, problem, &candidates, goal, context);
        match (found, &best) {
            (Some(found), None) => best = Some(found),
            (Some(found), Some(known)) if worst(&found) < worst(known) => best = Some(found),
            (_, Some(_)) => break,
            (None, None) => {}
        }
    }
    best
}

fn solve_in(
    root: Root,
    problem: &Problem,
    candidates: &[Vec<Schedule>],
    goal: &Goal,
    context: &Context,
) -> Option<Found> {
    let restated = root.problem(problem).ok()?;
    let (laws, in_root) = candidates.iter().find_map(|laws| Some((laws.clone(), root.laws(laws).ok()?)))?;
    let goal =
        Goal { laws: Some(in_root), effort: ROOT_EFFORT * goal.effort, progress: None, ..goal.clone() };
    let found = climb::run(&restated, &goal, context).ok()?;
    let proof = found.proof.as_polynomial()?.clone();
    Some(Found { laws, proof: LocalProof::Root(RootProof { root, proof }), bounds: found.bounds })
}

/// For each noisy state: 0, and the ends of its range, and where a linear noise vanishes.
fn centres(problem: &Problem) -> impl Iterator<Item = Root> {
    problem.plant.states.iter().enumerate().flat_map(|(state, (_, side))| {
        let columns = problem.plant.modes.iter().flat_map(|mode| &mode.diffusion);
        let noise = columns.map(|column| &column[state]).find(|noise| !noise.is_zero());
        let zero = noise.and_then(|noise| {
            let noise = noise.in_states()?;
            let slope = noise.derivative(state).as_constant().filter(|slope| !slope.is_zero())?;
            Some(-noise.constant_term() / slope)
        });
        let centres = zero.into_iter().chain([Rational::ZERO, side.lo.clone(), side.hi.clone()]);
        let usable = centres.filter(move |centre| noise.is_some() && side.contains(centre));
        usable.map(move |centre| Root { state, centre, order: ROOT_ORDERS[0] })
    })
}
