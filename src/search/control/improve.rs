//! Better laws from a barrier.

use super::fit::{self, Sample, Style};
use super::game::{Game, Strategy};
use super::numbers::dot;
use super::paths::Sampler;
use crate::controller::{Law, Schedule};
use crate::float::to_f64;
use crate::tasks::Problem;

/// A barrier's gradient in the states, given a task, a mode, a time and a state.
pub type Gradient<'a> = dyn Fn(usize, usize, f64, &[f64]) -> Vec<f64> + 'a;

/// Refits each law to push against `gradient` where the closed loop goes, keeping the stages. `None` if
/// no law gains by it. The gradient is asked for inside the tasks' stay sets; samples at which it is
/// zero or not finite are left out, so a caller may answer that outside a barrier's frame.
pub fn improve(problem: &Problem, schedules: &[Schedule], gradient: &Gradient) -> Option<Vec<Schedule>> {
    // A refitted law would lose the exact equilibrium that an infinite horizon needs.
    if problem.plant.inputs.is_empty() || problem.horizon.is_none() {
        return None;
    }
    let game = Game::new(problem);
    let task_of = |subgame: usize| problem.tasks.iter().position(|task| task.barrier == subgame);
    let tasks: Vec<usize> = (0..game.subgames.len()).map(task_of).collect::<Option<_>>()?;
    let mut strategy: Strategy = tasks.iter().map(|&task| schedules[task].clone()).collect();
    let stops = Sampler::new(&game, 20_000).stops(&strategy, 2_000 * game.subgames.len());
    let mut changed = false;
    for (subgame, schedule) in strategy.iter_mut().enumerate() {
        let mut from = f64::NEG_INFINITY;
        for stage in schedule {
            let times = from..to_f64(&stage.until);
            for (mode, law) in stage.modes.iter_mut().enumerate() {
                let here = stops.iter().filter(|stop| {
                    stop.subgame == subgame && stop.mode == mode && times.contains(&stop.time)
                });
                let samples = here.map(|stop| Sample {
                    point: &stop.state,
                    gradient: tempered(gradient(tasks[subgame], mode, stop.time, &stop.state), &game.widths),
                });
                if let Some(better) = refit(&game, mode, &fit::thinned(samples.collect(), &game.widths), law)
                {
                    (*law, changed) = (better, true);
                }
            }
            from = times.end;
        }
    }
    changed.then(|| super::per_task(problem, &strategy))
}

/// Shrinks a gradient to the square root of its size. Barriers grow by orders of magnitude toward the
/// border, where the loud paths go far more often than real ones.
fn tempered(gradient: Vec<f64>, widths: &[f64]) -> Vec<f64> {
    let scaled: Vec<_> = gradient.iter().zip(widths).map(|(slope, width)| slope * width).collect();
    let size = dot(&scaled, &scaled).powf(0.25);
    gradient.iter().map(|slope| slope / size).collect()
}

fn refit(game: &Game, mode: usize, samples: &[Sample], law: &Law) -> Option<Law> {
    if samples.len() < 10 * (game.widths.len() + 1) {
        return None;
    }
    let cost_range = fit::cost_range(&game.dynamics, mode, samples);
    let degree = match (fit::degree(law), law) {
        (0, Law::Inputs(_)) => 1,
        (degree, _) => degree,
    };
    let better =
        fit::fit(game, mode, samples, Style { degree, price: 0.004 * cost_range, slack: 0.002 * cost_range });
    let cost = |law: &Law| fit::cost(&game.dynamics, mode, samples, law);
    (cost(&better) < cost(law) - 0.002 * cost_range).then_some(better)
}
