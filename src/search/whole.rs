//! Searches on the model as one system.

use super::context::Context;
use super::local::{Found, Goal};
use super::{advice, allowed_failure, engines};
use crate::controller::{Design, Group, Members, Policy, Schedule};
use crate::diagnostics::Diagnostic;
use crate::logic::Dfa;
use crate::model::Model;
use crate::proof::{Proof, whole};
use crate::tasks::Problem;

pub fn solve(model: &Model, dfa: &Dfa, context: &Context) -> Result<(Design, Proof), Vec<Diagnostic>> {
    let problem = context.timed("tasks", || whole::problem(model, dfa)).map_err(|fault| vec![fault])?;
    let progress = |Found { laws, proof, bounds }: &Found| {
        let worst = bounds.iter().max().cloned().unwrap_or_default();
        context.keep(&worst, design(&problem, dfa, laws.clone()), Proof::Whole(proof.clone()));
    };
    let targets = allowed_failure(model, context).map(|allowed| vec![allowed; problem.starts.len()]);
    let goal = Goal { targets, progress: Some(&progress), ..Goal::default() };
    let found = engines::solve(&problem, &goal, context).map_err(|failure| {
        failure.laws.iter().for_each(|laws| context.propose(design(&problem, dfa, laws.clone())));
        vec![advice::nothing_proved(model, &problem, &failure, context)]
    })?;
    Ok((design(&problem, dfa, found.laws), Proof::Whole(found.proof)))
}

/// One policy for each monitor state that has tasks, with their schedules end to end. Laws that all
/// tasks share hold in every state, so that a monitor which lags or errs does no harm.
fn design(problem: &Problem, dfa: &Dfa, laws: Vec<Schedule>) -> Design {
    let policy =
        |keeps, schedule| Policy { keeps, groups: vec![Group { members: Members::Whole, schedule }] };
    if let [first, rest @ ..] = &laws[..]
        && rest.iter().all(|laws| laws == first)
        && (problem.sample.is_some() || !rest.is_empty())
    {
        let policies = vec![policy((0..dfa.states.len()).collect(), first.clone())];
        return Design { monitor: dfa.clone(), entry: vec![Some(0); dfa.states.len()], policies };
    }
    let mut design =
        Design { monitor: dfa.clone(), entry: vec![None; dfa.states.len()], policies: Vec::new() };
    let mut tasks: Vec<_> = problem.tasks.iter().zip(laws).collect();
    tasks.sort_by_key(|(task, _)| (task.state, &task.span));
    tasks.dedup_by(|a, b| a.0.state == b.0.state && a.1 == b.1);
    for run in tasks.chunk_by(|a, b| a.0.state == b.0.state) {
        let state = run[0].0.state;
        let schedule = run.iter().flat_map(|(_, schedule)| schedule.iter().cloned()).collect();
        design.entry[state] = Some(design.policies.len());
        design.policies.push(policy(vec![state], schedule));
    }
    design
}
