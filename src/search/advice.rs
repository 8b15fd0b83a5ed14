//! Says why nothing was proved, and what to try.

use super::context::{Context, Engine};
use super::local::{Failure, has_deadline};
use super::tube::PLAN_STEPS;
use crate::diagnostics::Diagnostic;
use crate::exact::{Expr, Interval, Var};
use crate::float::to_f64;
use crate::model::Model;
use crate::proof::tube::plant_periods;
use crate::tasks::{Problem, Value};

pub fn nothing_proved(model: &Model, problem: &Problem, failure: &Failure, context: &Context) -> Diagnostic {
    let spec = &model.spec;
    if context.stopped() {
        return stopped();
    }
    let tasks: Vec<&str> = problem.tasks.iter().map(|task| task.name.as_str()).collect();
    let tasks = format!("{} {}", if tasks.len() == 1 { "task" } else { "tasks" }, tasks.join(", "));
    let fails = |value: &Value| *value == Value::Constant(problem.failure.clone());
    if problem.starts.iter().all(|start| start.zones.iter().any(|zone| fails(&zone.value))) {
        return Diagnostic::warning(
            "W300",
            "nothing can be proved: the requirement fails at time 0 in part of each start region",
        )
        .at(spec.requirement_span)
        .help("shrink the start regions");
    }
    if problem.horizon.is_none() && has_lasting_noise(problem) {
        return Diagnostic::warning(
            "W301",
            format!("nothing is proved for all time in {tasks}: the noise does not vanish anywhere"),
        )
        .label(
            spec.horizon_span,
            "noise that never dies out carries a path out of any bounded set in the end",
        )
        .help("use a finite horizon, or noise that vanishes at an equilibrium");
    }
    let (reason, help) = match (failure.degree, &failure.obstacle) {
        _ if context.options.engine == Engine::Tube => (
            "no tube was found".into(),
            "shrink the start region, give the inputs more range, or leave out `--engine tube`",
        ),
        _ if context.options.engine == Engine::Grid => (
            "no grid was found".into(),
            "a grid needs at most three states that change only at 1,000 or fewer ticks of one period; leave out `--engine grid`",
        ),
        (None, obstacle) if failure.has_tried_tubes => (
            format!(
                "no tube was found, and {}",
                obstacle.as_deref().unwrap_or("even the smallest polynomial barrier is too large to try")
            ),
            if has_long_plans(problem) {
                "shrink the start region, or give the inputs more range; a planned motion lasts at most 1,200 periods of an `every`, so a longer one may help"
            } else {
                "shrink the start region, or give the inputs more range or more time"
            },
        ),
        (None, Some(obstacle)) => {
            (format!("its obligations cannot be stated: {obstacle}"), "simplify the dynamics or the regions")
        }
        (None, None) => (
            "even the smallest polynomial barrier is too large to try".into(),
            "use a lower `--degree`, or split the system into a network",
        ),
        (Some(degree), _) => (
            format!("no barrier of degree up to {degree} was found"),
            "shrink the start region or the domain, give the inputs more range, or try a higher `--degree`; \
             `shsc emit tasks` shows what each task asks",
        ),
    };
    Diagnostic::warning("W300", format!("nothing is proved for {tasks}: {reason}"))
        .at(spec.requirement_span)
        .help(help)
}

pub fn stopped() -> Diagnostic {
    Diagnostic::warning("W302", "the search was stopped before it had proved anything")
        .help("allow it more time")
}

pub fn solver_failed(fault: &str) -> Diagnostic {
    Diagnostic::warning("W310", format!("the search ended early: {fault}"))
        .help("give a low `--degree`, or leave out `--verifier z3` to use the built-in verifier")
}

/// Whether some goal may take more of the plant's own ticks to reach than a plan can have.
fn has_long_plans(problem: &Problem) -> bool {
    let ticks = |period| problem.horizon.as_ref().map_or(0.0, |horizon| to_f64(&(horizon / period)));
    has_deadline(problem) && plant_periods(problem).any(|period| ticks(period) > PLAN_STEPS.1 as f64)
}

/// Whether every mode has Brownian noise or jumps of a size that is nowhere 0.
fn has_lasting_noise(problem: &Problem) -> bool {
    let plant = &problem.plant;
    let range_of = |var| match var {
        Var::State(k) => plant.states[k].1.clone(),
        Var::Disturbance(k) => plant.disturbances[k].1.clone(),
        _ => Interval::unit(),
    };
    let never_zero = |term: &Expr| term.range(&range_of).is_ok_and(|range| range.reciprocal().is_some());
    plant.modes.iter().all(|mode| {
        let jumps = mode.jumps().filter(|jump| never_zero(&jump.rate)).flat_map(|jump| jump.shift);
        mode.diffusion.iter().flatten().cloned().chain(jumps).any(|term| never_zero(&term))
    })
}
