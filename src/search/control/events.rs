//! Fits laws that were designed on an averaged problem to the real one.

use super::game::{Game, Strategy};
use super::settings::{RANKING_STEPS, UNHELD_HANDICAP};
use super::{Effort, Findings, paths, regulators};
use crate::controller::{Schedule, Stage};
use crate::exact::{Rational, int};
use crate::tasks::{Problem, Task};

/// Adds regulators for a held input, and drops the estimates, which are not about this problem.
pub(super) fn adapt(problem: &Problem, effort: Effort, findings: Findings) -> Findings {
    let (game, mut strategies) = (Game::new(problem), findings.strategies);
    if game.hold.is_some() && !problem.plant.inputs.is_empty() && problem.horizon.is_some() {
        let held: Vec<_> = regulators(&game, effort, false).into_iter().take(2).collect();
        strategies.retain(|strategy| !held.contains(strategy));
        strategies.splice(0..0, held.iter().cloned());
        let sampler = paths::Sampler::new(&game, RANKING_STEPS.1);
        strategies.sort_by_cached_key(|strategy| {
            let handicap = if held.contains(strategy) { 1.0 } else { UNHELD_HANDICAP };
            (handicap * sampler.risk(strategy) / game.scale() * 1e9) as u64
        });
        strategies.truncate(3);
    }
    if problem.needs_common_laws() {
        strategies = strategies
            .iter()
            .flat_map(|strategy| [true, false].map(|in_turn| common(problem, strategy, in_turn)))
            .collect();
        strategies.dedup();
        strategies.truncate(3);
    }
    if let Some(period) = problem.periods().max() {
        strategies.iter_mut().flatten().for_each(|schedule| align(schedule, period));
    }
    Findings { strategies, frames: findings.frames, ..Findings::default() }
}

/// One schedule for all tasks. In each span it takes the tasks' first laws `in_turn`, or the first task's.
fn common(problem: &Problem, strategy: &Strategy, in_turn: bool) -> Strategy {
    let mut tasks: Vec<&Task> = problem.tasks.iter().collect();
    tasks.sort_by_key(|task| &task.span);
    let mut schedule = Schedule::new();
    for tasks in tasks.chunk_by(|a, b| a.span == b.span) {
        let (span, count) =
            (&tasks[0].span, if in_turn && problem.horizon.is_some() { tasks.len() } else { 1 });
        schedule.extend(tasks[..count].iter().zip(1..).map(|(task, turn)| {
            let until = &span.lo + (&span.hi - &span.lo) * int(turn) / int(count as i64);
            Stage::new(until, strategy[task.barrier][0].modes.clone())
        }));
    }
    vec![schedule; strategy.len()]
}

/// Moves each change of law onto a tick, since both laws must be proved for a period that holds one.
fn align(schedule: &mut Schedule, period: &Rational) {
    let Some(last) = schedule.pop() else { return };
    schedule
        .iter_mut()
        .for_each(|stage| stage.until = Rational::from((&stage.until / period).floor()) * period);
    schedule.dedup_by(|later, earlier| later.until == earlier.until);
    schedule.retain(|stage| stage.until > Rational::ZERO);
    schedule.push(last);
}
