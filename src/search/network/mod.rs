//! Searches on a network one instance at a time. See `docs/networks.md`.
//!
//! Each first state of the monitor is an `objective`. `planning` proposes plans for it, the `rules` of
//! composition find barriers for a plan, and `selection` spends the effort on the most promising.

mod advice;
mod assemble;
mod candidate;
mod coordinates;
mod describe;
mod handover;
mod objective;
mod planning;
mod rules;
mod selection;
mod settings;
mod solver;

pub use describe::{describe, representative};
pub use settings::WEAK_LOOK;

use super::allowed_failure;
use super::context::Context;
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::Dfa;
use crate::model::Model;
use crate::network::{Network, View};
use crate::proof::Proof;
use crate::proof::network::{NetworkProof, is_choice_blind};
use candidate::Candidate;
use handover::ProvedPolicy;
use objective::{Objective, first_states, objectives};
use rayon::prelude::*;
use selection::PlanSearch;
use settings::NEGLIGIBLE;
use std::sync::{Mutex, PoisonError};

pub fn solve(model: &Model, dfa: &Dfa, context: &Context) -> Result<(Design, NetworkProof), Vec<Diagnostic>> {
    let (coordinates, refusal) =
        (coordinates::chosen(model, dfa), |cause| vec![advice::unbounded(model, &cause)]);
    let view = View::new(model, Some(&coordinates)).map_err(refusal)?;
    let network = Network::new(&view, dfa).map_err(refusal)?;
    let objectives = context.timed("tasks", || objectives(&network));
    if objectives.len() > 1 && is_choice_blind(model) {
        return Err(vec![advice::blind_choice(model)]);
    }
    let allowed = allowed_failure(model, context).unwrap_or(NEGLIGIBLE);
    let best = Mutex::new(vec![None; objectives.len()]);
    let progress = |position: usize, candidate: &Candidate| {
        let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
        best[position] = Some(ProvedPolicy::alone(objectives[position].state, candidate.clone()));
        let worst = |policy: &Option<ProvedPolicy>| {
            policy.as_ref()?.candidate.failures.as_ref()?.iter().max().cloned()
        };
        let worst =
            best.iter().map(worst).collect::<Option<Vec<_>>>().and_then(|each| each.into_iter().max());
        if let Some(failure) = worst.filter(|failure| *failure < Rational::ONE) {
            let (design, proof) =
                assemble::assemble(&network, &coordinates, best.iter().flatten().cloned().collect());
            context.keep(&failure, design, Proof::Network(proof));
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
    Ok(assemble::assemble(&network, &coordinates, policies))
}
