//! Searches on a network one instance at a time. See `docs/networks.md`.
//!
//! Each first state of the monitor is an `objective`. `planning` proposes plans for it, the `rules` of
//! composition find barriers for a plan, and `selection` spends the effort on the most promising.

mod advice;
mod assemble;
mod candidate;
mod describe;
mod handover;
mod objective;
mod planning;
mod rules;
mod selection;
mod settings;
mod solver;

pub use describe::{describe, representative};

use super::allowed_failure;
use super::context::{Context, Event};
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::Dfa;
use crate::model::Model;
use settings::NEGLIGIBLE;

use crate::proof::network::NetworkProof;
use candidate::Candidate;
use handover::ProvedPolicy;
use objective::{Objective, first_states, objectives};
use rayon::prelude::*;
use selection::PlanSearch;
use std::sync::{Mutex, PoisonError};

pub fn solve(model: &Model, dfa: &Dfa, context: &Context) -> Result<(Design, NetworkProof), Vec<Diagnostic>> {
    let network = advice::analysed(model, dfa).map_err(|fault| vec![fault])?;
    let objectives = context.timed("tasks", || objectives(&network));
    let allowed = allowed_failure(model, context).unwrap_or(NEGLIGIBLE);
    let worst = Mutex::new(vec![Rational::ONE; objectives.len()]);
    let progress = |position: usize, candidate: &Candidate| {
        let mut worst = worst.lock().unwrap_or_else(PoisonError::into_inner);
        worst[position] = candidate.failures.iter().flatten().max().map_or(Rational::ONE, Clone::clone);
        if let Some(failure) = worst.iter().max().filter(|failure| **failure < Rational::ONE) {
            context.report(Event::Best(Rational::ONE - failure));
        }
    };
    let pursue = |(position, objective): (usize, &Objective)| {
        let progress = |candidate: &Candidate| progress(position, candidate);
        let search = PlanSearch::run(objective, context, allowed, &progress);
        let alone = search.result().map(|candidate| ProvedPolicy::alone(objective.state, candidate));
        alone.ok_or_else(|| advice::explain(&search, context))
    };
    let (mut policies, mut diagnostics) = (Vec::new(), Vec::new());
    for result in objectives.par_iter().enumerate().map(pursue).collect::<Vec<_>>() {
        match result {
            Ok(policy) => policies.push(policy),
            Err(causes) => diagnostics.extend(causes),
        }
    }
    let policies = handover::improved(&network, policies, context, allowed);
    let unserved = |state: &usize| policies.iter().all(|policy| policy.state != *state);
    let leading = first_states(&network);
    let hopeless = |start| leading.iter().any(|(state, starts)| unserved(state) && starts.contains(&start));
    if (0..model.spec.starts.len()).all(hopeless) {
        diagnostics.dedup();
        return Err(diagnostics);
    }
    Ok(assemble::assemble(model, dfa, policies))
}
