//! Turns the policies that were found into a controller and its proof.

use super::candidate::{Candidate, ClassResult, ProvedTotal};
use super::handover::ProvedPolicy;
use super::solver::joined;
use crate::controller::{Design, Group, Policy};
use crate::model::Model;
use crate::network::{Coordinates, Network};
use crate::proof::local::LocalProof;
use crate::proof::network::{Argument, Fallback, NetworkProof, Product, Term, is_choice_blind, members};

/// A policy's successors must come after it.
pub fn assemble(
    network: &Network,
    coordinates: &Coordinates,
    policies: Vec<ProvedPolicy>,
) -> (Design, NetworkProof) {
    let Network { model, dfa, .. } = *network;
    let mut design =
        Design { monitor: dfa.clone(), entry: vec![None; dfa.states.len()], policies: Vec::new() };
    let (mut arguments, mut locals) = (Vec::new(), Vec::new());
    for policy in policies {
        design.entry[policy.state] = Some(design.policies.len());
        let keeps = (0..dfa.states.len()).filter(|state| !policy.successors.contains(state)).collect();
        design.policies.push(Policy { keeps, groups: groups(model, &policy) });
        let terms = terms_of(&policy.candidate, &mut locals);
        let fallback = policy
            .fallback
            .map(|candidate| Fallback { terms: terms_of(&candidate, &mut locals), plan: candidate.plan });
        let product = |ProvedTotal { mut product, found, .. }| {
            if let Product::Chernoff { locals: positions, .. } = &mut product {
                *positions = found
                    .iter()
                    .map(|found| Some(position_of(&found.as_ref()?.proof, &mut locals)))
                    .collect();
            }
            product
        };
        let products = policy.candidate.totals.into_iter().map(product).collect();
        arguments.push(Argument {
            plan: policy.candidate.plan,
            terms,
            products,
            fallback,
            absent: policy.absent,
        });
    }
    if is_choice_blind(model) && !arguments.is_empty() {
        design.entry.fill(Some(0));
    }
    (design, NetworkProof { arguments, locals, coordinates: Some(coordinates.clone()) })
}

fn groups(model: &Model, policy: &ProvedPolicy) -> Vec<Group> {
    let (own, fallback) = (policy.candidate.laws(), policy.fallback.as_ref().map(Candidate::laws));
    let group = |class: usize| {
        let schedule = joined(own[class].as_ref().or_else(|| fallback.as_ref()?[class].as_ref())?);
        Some(Group { members: members(model, policy.candidate.plan.classes[class].instances)?, schedule })
    };
    (0..policy.candidate.plan.classes.len()).filter_map(group).collect()
}

fn terms_of(candidate: &Candidate, locals: &mut Vec<LocalProof>) -> Vec<Option<Term>> {
    let term = |result: &ClassResult| {
        let ClassResult::Proved { weight, found } = result else { return None };
        Some(Term { weight: weight.clone(), local: position_of(&found.proof, locals) })
    };
    candidate.results.iter().map(term).collect()
}

/// Adds a proof to `locals`, unless it is there.
fn position_of(proof: &LocalProof, locals: &mut Vec<LocalProof>) -> usize {
    locals.iter().position(|known| known == proof).unwrap_or_else(|| {
        locals.push(proof.clone());
        locals.len() - 1
    })
}
