//! Proposes feedback laws for barriers to be found for. See `docs/controllers.md`.

mod aim;
mod authority;
mod averaged;
mod course;
mod design;
mod detour;
mod dynamics;
mod events;
mod evidence;
mod fit;
mod focus;
mod formula;
mod grid;
mod improve;
mod numbers;
mod paths;
mod reach;
mod regulator;
mod settings;
#[cfg(test)]
mod tests;

pub use formula::{Formula, Point};
pub use improve::improve;
pub use reach::{Reach, VAST};

use crate::controller::{Law, Schedule, Stage};
use crate::exact::Interval;
use crate::tasks::Problem;
use course::{Course, Plan};
use regulator::Tuning;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Coarse grids, few laws, and no grid at all for a plant without inputs.
    Quick,
    Thorough,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// One to three controllers, best first, each with one schedule per task.
    pub candidates: Vec<Vec<Schedule>>,
    /// Per candidate and start, about the true expected final value. Empty if no grid was used.
    pub estimates: Vec<Vec<f64>>,
    /// Per barrier, a box outside of which giving up costs little under the first candidate. A side
    /// that is not worth shrinking is that of the least box around the tasks' stay sets.
    pub frames: Option<Vec<Vec<Interval>>>,
}

/// A survey with one schedule per barrier.
#[derive(Default)]
struct Findings {
    plans: Vec<Plan>,
    estimates: Vec<Vec<f64>>,
    frames: Option<Vec<Vec<Interval>>>,
}

pub fn survey(problem: &Problem, effort: Effort) -> Survey {
    let is_passive = problem.plant.inputs.is_empty();
    if problem.tasks.is_empty() || is_passive && effort == Effort::Quick {
        let modes = vec![Law::Inputs(Vec::new()); problem.plant.modes.len()];
        let schedules =
            problem.tasks.iter().map(|task| vec![Stage::new(task.span.hi.clone(), modes.clone())]);
        return Survey { candidates: vec![schedules.collect()], ..Survey::default() };
    }
    let course = Course::new(problem);
    let forever = problem.horizon.is_none();
    // Supplies call for a quadratic barrier about an equilibrium, which is a regulator's own value.
    let resolution = design::resolution(&course, effort).filter(|_| !forever && problem.supplies.is_empty());
    let mut findings = match resolution {
        Some(resolution) => design::on_grid(course, resolution, effort, &TUNINGS[..2]),
        None if is_passive => Findings { plans: vec![course.idle_plan()], ..Findings::default() },
        None => Findings { plans: without_grid(course, effort, forever), ..Findings::default() },
    };
    if problem.has_events() {
        findings = events::adapt(problem, effort, findings);
    }
    Survey {
        candidates: findings.plans.iter().map(|plan| per_task(problem, plan)).collect(),
        estimates: findings.estimates,
        frames: findings.frames,
    }
}

const TUNINGS: [Tuning; 6] = [
    Tuning { thrift: 0.3, boost: 3.0 },
    Tuning { thrift: 0.03, boost: 2.0 },
    Tuning { thrift: 1.0, boost: 1.5 },
    Tuning { thrift: 3.0, boost: 8.0 },
    Tuning { thrift: 0.1, boost: 1.0 },
    Tuning { thrift: 10.0, boost: 1.5 },
];

/// Regulators on the scale of the motion. Where the inputs are very strong, one alone uses all of that.
fn without_grid(mut course: Course, effort: Effort, forever: bool) -> Vec<Plan> {
    if !forever && let Some(window) = reach::window(&course) {
        course.look_at(window);
    }
    let strong = regulators(&course, effort, forever);
    if authority::temper(&mut course, authority::MODEST[0]).is_none() {
        return strong;
    }
    regulators(&course, effort, forever).into_iter().take(2).chain(strong.into_iter().take(1)).collect()
}

/// Ranked on sample paths.
fn regulators(course: &Course, effort: Effort, forever: bool) -> Vec<Plan> {
    let (tunings, budget) =
        if effort == Effort::Quick { (&TUNINGS[..3], 5_000) } else { (&TUNINGS[..], 40_000) };
    let mut plans = Vec::new();
    for plan in regulator::plans(course, tunings, forever) {
        if !plans.contains(&plan) {
            plans.push(plan);
        }
    }
    if !forever {
        let walker = paths::Walker::new(course, budget);
        plans.sort_by_cached_key(|plan| (walker.risk(plan) / course.scale() * 1e9) as u64);
    }
    plans.truncate(3);
    plans
}

fn per_leg(problem: &Problem, schedules: &[Schedule]) -> Option<Plan> {
    let task_of = |leg: usize| problem.tasks.iter().position(|task| task.barrier == leg);
    (0..problem.barriers()).map(|leg| Some(schedules[task_of(leg)?].clone())).collect()
}

fn per_task(problem: &Problem, plan: &Plan) -> Vec<Schedule> {
    problem.tasks.iter().map(|task| plan[task.barrier].clone()).collect()
}
