//! Turns the policies that were found into a controller and its proof.

use super::candidate::{Candidate, ClassResult};
use super::handover::ProvedPolicy;
use crate::controller::{Design, Group, Policy};
use crate::logic::Dfa;
use crate::model::Model;
use crate::proof::local::LocalProof;
use crate::proof::network::{Argument, Fallback, NetworkProof, Term, members};

/// Each policy becomes a policy. Its successors must come after it.
pub fn assemble(model: &Model, dfa: &Dfa, policies: Vec<ProvedPolicy>) -> (Design, NetworkProof) {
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
        arguments.push(Argument { plan: policy.candidate.plan, terms, fallback, absent: policy.absent });
    }
    (design, NetworkProof { arguments, locals })
}

fn groups(model: &Model, policy: &ProvedPolicy) -> Vec<Group> {
    let (own, fallback) = (policy.candidate.laws(), policy.fallback.as_ref().map(Candidate::laws));
    let group = |class: usize| {
        let schedule = own[class].as_ref().or_else(|| fallback.as_ref()?[class].as_ref())?.concat();
        Some(Group { members: members(model, policy.candidate.plan.classes[class].instances)?, schedule })
    };
    (0..policy.candidate.plan.classes.len()).filter_map(group).collect()
}

/// Adds the candidate's local proofs to `locals`, each only once.
fn terms_of(candidate: &Candidate, locals: &mut Vec<LocalProof>) -> Vec<Option<Term>> {
    let term = |result: &ClassResult| {
        let ClassResult::Proved { weight, found } = result else { return None };
        let local = locals.iter().position(|known| *known == found.proof).unwrap_or_else(|| {
            locals.push(found.proof.clone());
            locals.len() - 1
        });
        Some(Term { weight: weight.clone(), local })
    };
    candidate.results.iter().map(term).collect()
}
