//! Searches on a network one instance at a time. See `docs/networks.md`.

mod advice;
mod campaign;
mod describe;
mod itinerary;
mod nominal;
mod perron;
mod plans;
mod pool;
mod poses;
mod small_gain;
mod trial;

pub use describe::{describe, representative};

use super::allowed_failure;
use super::context::{Context, Event};
use super::local::Found;
use crate::controller::{Design, Group, Policy};
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::Dfa;
use crate::model::Model;
use crate::network::{Network, States};
use crate::proof::network::{Argument, NetworkProof, Term, members};
use campaign::{Campaign, Opening};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use trial::{Outcome, Trial};

/// Without a target, a bound on failure below this is not worth improving.
pub const NEGLIGIBLE: f64 = 1e-6;

pub fn solve(model: &Model, dfa: &Dfa, context: &Context) -> Result<(Design, NetworkProof), Vec<Diagnostic>> {
    let network = analysed(model, dfa).map_err(|fault| vec![fault])?;
    let openings = context.timed("tasks", || openings(&network));
    let allowed = allowed_failure(model, context).unwrap_or(NEGLIGIBLE);
    let worst = Mutex::new(vec![Rational::ONE; openings.len()]);
    let progress = |position: usize, trial: &Trial| {
        let mut worst = worst.lock().unwrap_or_else(PoisonError::into_inner);
        worst[position] = trial.failures.iter().flatten().max().map_or(Rational::ONE, Clone::clone);
        if let Some(failure) = worst.iter().max().filter(|failure| **failure < Rational::ONE) {
            context.report(Event::Best(Rational::ONE - failure));
        }
    };
    let pursue = |(position, opening): (usize, &Opening)| {
        let progress = |trial: &Trial| progress(position, trial);
        let campaign = Campaign::run(opening, context, allowed, &progress);
        let useful = |trial: &&Trial| trial.failures.iter().flatten().any(|failure| *failure < Rational::ONE);
        campaign.best().filter(useful).cloned().ok_or_else(|| advice::explain(&campaign, context))
    };
    let results: Vec<_> = openings.par_iter().enumerate().map(pursue).collect();
    let hopeless = |start: usize| {
        openings
            .iter()
            .zip(&results)
            .any(|(opening, result)| result.is_err() && opening.starts.contains(&start))
    };
    if (0..model.spec.starts.len()).all(hopeless) {
        let mut diagnostics: Vec<_> = results.into_iter().filter_map(Result::err).flatten().collect();
        diagnostics.dedup();
        return Err(diagnostics);
    }
    let mut design =
        Design { monitor: dfa.clone(), entry: vec![None; dfa.states.len()], policies: Vec::new() };
    let mut proof = NetworkProof { arguments: Vec::new(), locals: Vec::new() };
    for (opening, trial) in
        openings.iter().zip(results).filter_map(|(opening, result)| Some((opening, result.ok()?)))
    {
        design.entry[opening.state] = Some(design.policies.len());
        add(model, trial, &mut design, &mut proof);
    }
    Ok((design, proof))
}

fn analysed<'a>(model: &'a Model, dfa: &'a Dfa) -> Result<Network<'a>, Diagnostic> {
    Network::new(model, dfa).map_err(|cause| {
        Diagnostic::error("E301", format!("the network cannot be bounded: {cause}")).at(model.spec.span)
    })
}

/// The monitor states that the first label can lead to, unless the requirement is met there already.
fn openings<'a>(network: &'a Network<'a>) -> Vec<Opening<'a>> {
    let mut leading = BTreeMap::<usize, Vec<usize>>::new();
    for start in 0..network.model.spec.starts.len() {
        network
            .first_states(start)
            .into_iter()
            .for_each(|state| leading.entry(state).or_default().push(start));
    }
    leading.retain(|&state, _| !network.is_met(&States::from([state]), &Rational::ZERO));
    leading.into_iter().map(|(state, starts)| Opening { network, state, starts }).collect()
}

/// Adds a policy and its argument.
fn add(model: &Model, trial: Trial, design: &mut Design, proof: &mut NetworkProof) {
    let (mut groups, mut terms) = (Vec::new(), Vec::new());
    for (class, outcome) in trial.plan.classes.iter().zip(trial.outcomes) {
        let Outcome::Proved { weight, found } = outcome else {
            terms.push(None);
            continue;
        };
        let Found { laws, proof: local, .. } = &*found;
        let position = proof.locals.iter().position(|known| known == local).unwrap_or_else(|| {
            proof.locals.push(local.clone());
            proof.locals.len() - 1
        });
        terms.push(Some(Term { weight, local: position }));
        groups.push(Group { members: members(model, class.instances), schedule: laws.concat() });
    }
    design.policies.push(Policy { keeps: (0..design.monitor.states.len()).collect(), groups });
    proof.arguments.push(Argument { plan: trial.plan, terms });
}
