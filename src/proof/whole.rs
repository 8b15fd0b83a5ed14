//! Checks a proof that treats the model as one system.

use super::local::{self, LocalProof};
use super::rejection::{Cause, Rejection};
use super::verdict::{Certified, Verdict, blame};
use crate::controller::{Design, Group, Members, Schedule};
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::{Dfa, Proposition};
use crate::model::Model;
use crate::tasks::{self, Problem, System};

/// The model's tasks, with a network flattened.
pub fn problem(model: &Model, dfa: &Dfa) -> Result<Problem, Diagnostic> {
    tasks::derive_with_counts(&system(model)?, &model.spec, dfa)
}

/// The problem that `proof` is about.
pub(super) fn problem_of(model: &Model, design: &Design, proof: &LocalProof) -> Result<Problem, Rejection> {
    let problem = if proof.as_polynomial().is_some_and(|proof| proof.layout.continuum) {
        system(model).and_then(|system| tasks::derive(&system, &model.spec, &design.monitor))
    } else {
        problem(model, &design.monitor)
    };
    problem.map_err(|fault| Cause::Unsupported.because(fault.message))
}

fn system(model: &Model) -> Result<System, Diagnostic> {
    if model.is_single() { System::single(model) } else { crate::network::flatten(model) }
}

/// Per task, the laws that the controller applies whenever the monitor is in the task's state.
pub fn laws(problem: &Problem, design: &Design) -> Result<Vec<Schedule>, Rejection> {
    if problem.sample.is_some() && !problem.plant.inputs.is_empty() {
        check_sampled_monitor(problem, design)?;
    }
    let in_charge = |state: usize| {
        let entry = design.entry.get(state).copied().flatten();
        let policy = entry.and_then(|entry| design.policies.get(entry));
        let policy = policy.ok_or_else(|| Cause::Controller.because("no policy takes over"))?;
        let others = design.policies.iter().enumerate().filter(|(index, _)| Some(*index) != entry);
        Cause::Controller.unless(
            others.flat_map(|(_, other)| &other.keeps).all(|kept| *kept != state),
            "another policy can stay in charge",
        )?;
        match &policy.groups[..] {
            [Group { members: Members::Whole, schedule }] => Ok(schedule.clone()),
            _ => Err(Cause::Controller.because("its policy must have one group, for the whole system")),
        }
    };
    let of_task = |task: &tasks::Task| {
        in_charge(task.state).map_err(|fault| fault.within(format!("the controller of task {}", task.name)))
    };
    problem.tasks.iter().map(of_task).collect()
}

/// A monitor that sees only the ticks must still pick the laws of the task that the path is in.
fn check_sampled_monitor(problem: &Problem, design: &Design) -> Result<(), Rejection> {
    let propositions = &design.monitor.propositions;
    Cause::Unsupported.unless(
        !propositions.contains(&Proposition::Past(Rational::ZERO)),
        "under `sample`, a window cannot end at time 0",
    )?;
    // An estimate can put the monitor in any state, from the first tick on.
    let is_sensed = !problem.plant.sensors.is_empty();
    Cause::Controller.unless(
        !is_sensed || design.entry.iter().all(Option::is_some),
        "with sensors, a policy must take over in every monitor state",
    )?;
    let has_window =
        propositions.iter().any(|each| matches!(each, Proposition::From(_) | Proposition::Past(_)));
    Cause::Controller.unless(
        !(is_sensed || has_window || problem.needs_common_laws())
            || design.policies.windows(2).all(|pair| pair[0].groups == pair[1].groups),
        "a sampled monitor may miss a change of state, so every policy must have the same laws",
    )
}

/// `design.monitor` must be the model's own automaton.
pub(super) fn check(model: &Model, design: &Design, proof: &LocalProof) -> Result<Verdict, Rejection> {
    let problem = problem_of(model, design, proof)?;
    let laws = laws(&problem, design)?;
    let in_use = |policy: usize| problem.tasks.iter().any(|task| design.entry[task.state] == Some(policy));
    Cause::Controller
        .unless((0..design.policies.len()).all(in_use), "the controller has a policy that no task uses")?;
    let bounds = local::check(&problem, &laws, proof)?;
    let result = |(start, bound): (usize, _)| {
        Certified::new(&problem.starts[start].name, bound, blame(&problem, proof, start))
    };
    let rule = if model.is_single() { "" } else { "flattening the network into one system" };
    Ok(Verdict::new(bounds.iter().enumerate().map(result).collect(), rule))
}
