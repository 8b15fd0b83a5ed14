//! Fits laws that were designed on an averaged problem to the real one.

use super::course::{Course, Plan};
use super::{Effort, Findings, paths, regulators};
use crate::controller::{Schedule, Stage};
use crate::exact::{Rational, int};
use crate::tasks::{Problem, Task};

/// Adds regulators for a held input, and drops the estimates, which are not about this problem.
pub(super) fn adapt(problem: &Problem, effort: Effort, findings: Findings) -> Findings {
    let (course, mut plans) = (Course::new(problem), findings.plans);
    if course.hold.is_some() && !problem.plant.inputs.is_empty() && problem.horizon.is_some() {
        let fresh =
            regulators(&course, effort, false).into_iter().take(2).filter(|plan| !plans.contains(plan));
        plans = fresh.collect::<Vec<_>>().into_iter().chain(plans).collect();
        let walker = paths::Walker::new(&course, 40_000);
        plans.sort_by_cached_key(|plan| (walker.risk(plan) / course.scale() * 1e9) as u64);
        plans.truncate(3);
    }
    if problem.needs_common_laws() {
        plans = plans
            .iter()
            .flat_map(|plan| [true, false].map(|in_turn| common(problem, plan, in_turn)))
            .collect();
        plans.dedup();
        plans.truncate(3);
    }
    if let Some(period) = problem.periods().max() {
        plans.iter_mut().flatten().for_each(|schedule| align(schedule, period));
    }
    Findings { plans, frames: findings.frames, ..Findings::default() }
}

/// One schedule for all tasks. In each span it takes the tasks' first laws `in_turn`, or the first task's.
fn common(problem: &Problem, plan: &Plan, in_turn: bool) -> Plan {
    let mut tasks: Vec<&Task> = problem.tasks.iter().collect();
    tasks.sort_by_key(|task| &task.span);
    let mut schedule = Schedule::new();
    for tasks in tasks.chunk_by(|a, b| a.span == b.span) {
        let (span, count) =
            (&tasks[0].span, if in_turn && problem.horizon.is_some() { tasks.len() } else { 1 });
        schedule.extend(tasks[..count].iter().zip(1..).map(|(task, turn)| {
            let until = &span.lo + (&span.hi - &span.lo) * int(turn) / int(count as i64);
            Stage::new(until, plan[task.barrier][0].modes.clone())
        }));
    }
    vec![schedule; plan.len()]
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
