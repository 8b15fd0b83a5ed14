//! Proposes feedback laws for barriers to be found for. See `docs/controllers.md`.

mod authority;
mod averaged;
mod design;
mod dynamics;
mod events;
mod fit;
mod formula;
mod game;
mod grid;
mod improve;
mod numbers;
mod paths;
mod reach;
mod regulator;
mod scaling;
mod sensitivity;
mod set_point;
mod settings;
#[cfg(test)]
mod tests;
mod waypoint;

pub use formula::{Formula, Point};
pub use improve::improve;
pub use reach::Reach;
pub use settings::VAST;

use crate::controller::{Law, Schedule, Stage};
use crate::exact::Interval;
use crate::tasks::Problem;
use game::{Game, Strategy};
use settings::{RANKING_STEPS, TUNINGS};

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
    strategies: Vec<Strategy>,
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
    let game = Game::new(problem);
    let forever = problem.horizon.is_none();
    // Supplies call for a quadratic barrier about an equilibrium, which is a regulator's own value.
    let resolution = design::resolution(&game, effort).filter(|_| !forever && problem.supplies.is_empty());
    let mut findings = match resolution {
        Some(resolution) => design::on_grid(game, resolution, effort, &TUNINGS[..2]),
        None if is_passive => Findings { strategies: vec![game.idle_strategy()], ..Findings::default() },
        None => Findings { strategies: without_grid(game, effort, forever), ..Findings::default() },
    };
    if problem.has_events() {
        findings = events::adapt(problem, effort, findings);
    }
    Survey {
        candidates: findings.strategies.iter().map(|strategy| per_task(problem, strategy)).collect(),
        estimates: findings.estimates,
        frames: findings.frames,
    }
}

/// Regulators on the scale of the motion. Where the inputs are very strong, one alone uses all of that.
fn without_grid(mut game: Game, effort: Effort, forever: bool) -> Vec<Strategy> {
    if !forever && let Some(window) = reach::window(&game) {
        game.look_at(window);
    }
    let strong = regulators(&game, effort, forever);
    if authority::restrict_inputs(&mut game, settings::MODEST[0]).is_none() {
        return strong;
    }
    regulators(&game, effort, forever).into_iter().take(2).chain(strong.into_iter().take(1)).collect()
}

/// Ranked on sample paths.
fn regulators(game: &Game, effort: Effort, forever: bool) -> Vec<Strategy> {
    let (tunings, budget) = if effort == Effort::Quick {
        (&TUNINGS[..3], RANKING_STEPS.0)
    } else {
        (&TUNINGS[..], RANKING_STEPS.1)
    };
    let mut strategies = Vec::new();
    for strategy in regulator::strategies(game, tunings, forever) {
        if !strategies.contains(&strategy) {
            strategies.push(strategy);
        }
    }
    if !forever {
        let sampler = paths::Sampler::new(game, budget);
        strategies.sort_by_cached_key(|strategy| (sampler.risk(strategy) / game.scale() * 1e9) as u64);
    }
    strategies.truncate(3);
    strategies
}

fn per_subgame(problem: &Problem, schedules: &[Schedule]) -> Option<Strategy> {
    let task_of = |subgame: usize| problem.tasks.iter().position(|task| task.barrier == subgame);
    (0..problem.barriers()).map(|subgame| Some(schedules[task_of(subgame)?].clone())).collect()
}

fn per_task(problem: &Problem, strategy: &Strategy) -> Vec<Schedule> {
    problem.tasks.iter().map(|task| strategy[task.barrier].clone()).collect()
}
