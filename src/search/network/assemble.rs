//! Turns the stages that were found into a controller and its proof.

use super::relay::Stage;
use super::trial::{Outcome, Trial};
use crate::controller::{Design, Group, Policy};
use crate::logic::Dfa;
use crate::model::Model;
use crate::proof::local::LocalProof;
use crate::proof::network::{Argument, Backstop, NetworkProof, Term, members};

/// Each stage becomes a policy. Its heirs must come after it.
pub fn assemble(model: &Model, dfa: &Dfa, stages: Vec<Stage>) -> (Design, NetworkProof) {
    let mut design =
        Design { monitor: dfa.clone(), entry: vec![None; dfa.states.len()], policies: Vec::new() };
    let (mut arguments, mut locals) = (Vec::new(), Vec::new());
    for stage in stages {
        design.entry[stage.state] = Some(design.policies.len());
        let keeps = (0..dfa.states.len()).filter(|state| !stage.heirs.contains(state)).collect();
        design.policies.push(Policy { keeps, groups: groups(model, &stage) });
        let terms = terms_of(&stage.trial, &mut locals);
        let backstop =
            stage.backstop.map(|trial| Backstop { terms: terms_of(&trial, &mut locals), plan: trial.plan });
        arguments.push(Argument { plan: stage.trial.plan, terms, backstop, spared: stage.spared });
    }
    (design, NetworkProof { arguments, locals })
}

fn groups(model: &Model, stage: &Stage) -> Vec<Group> {
    let laws = |trial: &Trial, class: usize| match &trial.outcomes[class] {
        Outcome::Proved { found, .. } => Some(found.laws.concat()),
        _ => None,
    };
    let group = |class: usize| {
        let schedule = laws(&stage.trial, class).or_else(|| laws(stage.backstop.as_ref()?, class))?;
        Some(Group { members: members(model, stage.trial.plan.classes[class].instances)?, schedule })
    };
    (0..stage.trial.plan.classes.len()).filter_map(group).collect()
}

/// Adds the trial's local proofs to `locals`, each only once.
fn terms_of(trial: &Trial, locals: &mut Vec<LocalProof>) -> Vec<Option<Term>> {
    let term = |outcome: &Outcome| {
        let Outcome::Proved { weight, found } = outcome else { return None };
        let local = locals.iter().position(|known| *known == found.proof).unwrap_or_else(|| {
            locals.push(found.proof.clone());
            locals.len() - 1
        });
        Some(Term { weight: weight.clone(), local })
    };
    trial.outcomes.iter().map(term).collect()
}
