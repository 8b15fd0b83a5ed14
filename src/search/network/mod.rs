//! Searches on a network one instance at a time. See `docs/networks.md`.

mod advice;
mod assemble;
mod campaign;
mod describe;
mod itinerary;
mod nominal;
mod opening;
mod perron;
mod plans;
mod pool;
mod poses;
mod relay;
mod small_gain;
mod trial;

pub use describe::{describe, representative};

use super::allowed_failure;
use super::context::{Context, Event};
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::Dfa;
use crate::model::Model;
use crate::network::Network;
use crate::proof::network::NetworkProof;
use campaign::Campaign;
use opening::{Opening, first_states, openings};
use rayon::prelude::*;
use relay::Stage;
use std::sync::{Mutex, PoisonError};
use trial::Trial;

/// Without a target, a bound on failure below this is not worth improving.
const NEGLIGIBLE: f64 = 1e-7;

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
        let alone = campaign.result().map(|trial| Stage::alone(opening.state, trial));
        alone.ok_or_else(|| advice::explain(&campaign, context))
    };
    let (mut stages, mut diagnostics) = (Vec::new(), Vec::new());
    for result in openings.par_iter().enumerate().map(pursue).collect::<Vec<_>>() {
        match result {
            Ok(stage) => stages.push(stage),
            Err(causes) => diagnostics.extend(causes),
        }
    }
    let stages = relay::improved(&network, stages, context, allowed);
    let unserved = |state: &usize| stages.iter().all(|stage| stage.state != *state);
    let leading = first_states(&network);
    let hopeless = |start| leading.iter().any(|(state, starts)| unserved(state) && starts.contains(&start));
    if (0..model.spec.starts.len()).all(hopeless) {
        diagnostics.dedup();
        return Err(diagnostics);
    }
    Ok(assemble::assemble(model, dfa, stages))
}

fn analysed<'a>(model: &'a Model, dfa: &'a Dfa) -> Result<Network<'a>, Diagnostic> {
    Network::new(model, dfa).map_err(|cause| {
        Diagnostic::error("E301", format!("the network cannot be bounded: {cause}")).at(model.spec.span)
    })
}
