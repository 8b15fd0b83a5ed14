//! Finds affine laws and tubes: round an operating point if one will do, and else round a planned motion.

pub mod algebra;
mod block;
mod candidates;
mod design;
mod distance;
mod fit;
mod gains;
mod guide;
mod layout;
mod links;
mod motion;
mod nominal;
mod plant;
mod propagate;
mod route;
mod settings;
mod settle;
mod sources;
mod spread;
mod trajectory;
mod transient;
mod tuning;
mod usage;
mod waypoints;
mod write;

pub use settings::PLAN_STEPS;

use super::context::{Context, Event};
use super::local::{Found, Goal};
use crate::controller::{Law, Schedule, Stage};
use crate::exact::{Poly, Rational};
use crate::proof::local::{self, LocalProof};
use crate::proof::tube::{TubeProof, periods};
use crate::tasks::{Problem, Value};
use candidates::Search;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Outcome {
    /// There if the checker accepts a tube that proves something.
    pub found: Option<Found>,
    /// The most promising laws, one schedule per task, whether or not they are proved.
    pub laws: Option<Vec<Schedule>>,
    /// Whether they are a plain regulator of two states that a tube nearly proves. Polynomial barriers
    /// may then do the rest, since they let a law saturate.
    pub is_near_miss: bool,
}

/// The tasks that a path from a start can come to.
fn reachable(problem: &Problem, start: usize) -> BTreeSet<usize> {
    let (mut pending, mut reached) =
        (problem.starts[start].zones.iter().collect::<Vec<_>>(), BTreeSet::new());
    while let Some(zone) = pending.pop() {
        if let Value::Task(index) = zone.value
            && reached.insert(index)
        {
            let task = &problem.tasks[index];
            pending.extend(task.borders.iter().chain(&task.landings).chain(&task.endings));
        }
    }
    reached
}

/// Starts that must share their laws, with their tasks.
fn groups(problem: &Problem) -> Vec<(Vec<usize>, BTreeSet<usize>)> {
    let has_ticks = !periods(problem).is_empty();
    let has_laws = !problem.plant.inputs.is_empty() || !problem.plant.sensors.is_empty();
    let mut groups = Vec::<(Vec<usize>, BTreeSet<usize>)>::new();
    for start in 0..problem.starts.len() {
        let mut group = (vec![start], reachable(problem, start));
        let own = group.1.clone();
        for (starts, tasks) in
            groups.extract_if(.., |(_, tasks)| has_laws && (has_ticks || !tasks.is_disjoint(&own)))
        {
            group.0.extend(starts);
            group.1.extend(tasks);
        }
        groups.push(group);
    }
    groups
}

/// Each input at its allowed value nearest to 0.
fn resting(problem: &Problem) -> Schedule {
    let inputs = problem.plant.inputs.iter().map(|(_, limits)| {
        let range = limits.hull();
        Poly::constant(Rational::ZERO.clamp(range.lo, range.hi))
    });
    let modes = vec![Law::Inputs(inputs.collect()); problem.plant.modes.len()];
    vec![Stage::new(problem.horizon.clone().unwrap_or(Rational::ONE), modes)]
}

/// Then a constant barrier gives a risk of exactly 0, which no tube with noise can.
fn cannot_fail(problem: &Problem) -> bool {
    let mut zones =
        problem.tasks.iter().flat_map(|task| task.borders.iter().chain(&task.landings).chain(&task.endings));
    zones.all(|zone| !matches!(&zone.value, Value::Constant(value) if !value.is_zero()))
}

/// If it `has_polynomials` to follow, it gives up early on tubes that prove little.
pub fn solve(problem: &Problem, goal: &Goal, context: &Context, has_polynomials: bool) -> Outcome {
    if !problem.supplies.is_empty()
        || goal.laws.is_some() && !problem.plant.inputs.is_empty()
        || cannot_fail(problem)
    {
        return Outcome::default();
    }
    context.report(Event::Trying("tubes".into()));
    let mut laws = vec![None; problem.tasks.len()];
    let mut tubes = vec![None; problem.starts.len()];
    let (groups, mut checked, mut is_near_miss) = (groups(problem), None, false);
    for (starts, tasks) in &groups {
        let Some(result) = Search::new(problem, starts, goal, context, has_polynomials).and_then(Search::run)
        else {
            continue;
        };
        let shared = groups.len() == 1 || problem.plant.inputs.is_empty();
        (0..laws.len())
            .filter(|task| shared || tasks.contains(task))
            .for_each(|task| laws[task] = Some(result.schedule.clone()));
        let is_plain =
            result.schedule.len() == 1 && periods(problem).is_empty() && !problem.plant.inputs.is_empty();
        is_near_miss = is_plain
            && groups.len() == 1
            && problem.plant.states.len() == 2
            && result.risk < settings::NEAR_MISS;
        let (tube, bounds) = result.tube.unzip();
        starts.iter().for_each(|&start| tubes[start] = tube.clone());
        checked = bounds.filter(|_| groups.len() == 1);
    }
    if laws.iter().all(Option::is_none) {
        return Outcome::default();
    }
    let laws: Vec<Schedule> = laws.into_iter().map(|laws| laws.unwrap_or_else(|| resting(problem))).collect();
    let proof = LocalProof::Tube(TubeProof { tubes });
    let bounds =
        checked.or_else(|| context.timed("exact check", || local::check(problem, &laws, &proof)).ok());
    let bounds = bounds.filter(|bounds| bounds.iter().any(|bound| *bound < problem.failure));
    Outcome {
        found: bounds.map(|bounds| Found { laws: laws.clone(), proof, bounds }),
        laws: Some(laws),
        is_near_miss,
    }
}
