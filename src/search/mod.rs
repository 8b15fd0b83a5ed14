//! The search for controllers and barriers. It works in floats, and nothing trusts it.

mod advice;
mod cegis;
mod composition;
mod context;
pub mod control;
mod emit;
mod engine;
mod engines;
mod grid;
pub mod local;
pub mod network;
mod rows;
mod sos;
pub mod tube;
mod whole;

pub use context::{Composition, Context, Engine, Event, MAX_DEGREE, Options, Solver};
pub use emit::{emit_classes, emit_sdpa, emit_sos};

use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::float::to_f64;
use crate::logic::Dfa;
use crate::model::Model;
use crate::proof::{self, Proof, Verdict, risk_unit};

pub struct Outcome {
    /// There if the checker vouches for a probability above 0 from some start region.
    pub found: Option<(Design, Proof, Verdict)>,
    /// Otherwise the best controller that was found, which nothing is proved of.
    pub unproved: Option<Design>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What is left of a search that was stopped and not waited for: the last proof that it handed over.
pub fn abandoned(model: &Model, dfa: &Dfa, context: &Context, kept: Option<(Design, Proof)>) -> Outcome {
    judged(model, dfa, context, kept.ok_or_else(|| vec![advice::stopped()]))
}

pub fn solve(model: &Model, dfa: &Dfa, context: &Context) -> Outcome {
    let flat = |context: &Context| judged(model, dfa, context, whole::solve(model, dfa, context));
    let composed = |context: &Context| {
        let found = network::solve(model, dfa, context);
        judged(model, dfa, context, found.map(|(design, proof)| (design, Proof::Network(proof))))
    };
    let outcome = match context.options.composition {
        _ if model.is_single() => flat(context),
        Composition::Monolithic => flat(context),
        Composition::Disturbance | Composition::SmallGain => composed(context),
        Composition::Auto => composition::automatic(model, dfa, context, &flat, &composed),
    };
    let has_inputs =
        model.families.iter().any(|family| !model.subsystems[family.subsystem].inputs.is_empty());
    let proposed = if has_inputs { context.proposal.get().cloned() } else { Some(Design::idle(dfa.clone())) };
    Outcome { unproved: proposed.filter(|_| outcome.found.is_none()), ..outcome }
}

/// Puts what a search found before the checker that `verify` uses.
fn judged(
    model: &Model,
    dfa: &Dfa,
    context: &Context,
    found: Result<(Design, Proof), Vec<Diagnostic>>,
) -> Outcome {
    let checked = found.and_then(|(design, proof)| {
        let verdict =
            context.timed("exact check", || proof::check(model, dfa, &design, &proof)).map_err(|fault| {
                vec![Diagnostic::warning(
                    "W303",
                    format!("the checker refused the proof that was found: {fault}"),
                )]
            })?;
        Ok(verdict
            .results()
            .iter()
            .any(|result| !result.probability().is_zero())
            .then_some((design, proof, verdict)))
    });
    let unanswered = context.smt_fault.get().map(|fault| advice::solver_failed(fault));
    let (found, diagnostics) = match checked {
        Ok(found) => (found, unanswered.into_iter().collect()),
        Err(diagnostics) => (None, unanswered.map_or(diagnostics, |fault| vec![fault])),
    };
    Outcome { found, unproved: None, diagnostics }
}

/// The bound on failure at which the stated risk meets the target, if there is one.
fn allowed_failure(model: &Model, context: &Context) -> Option<f64> {
    let target = context.options.target.as_ref().or(model.spec.target.as_ref())?;
    let allowed = Rational::ONE - target;
    let unit = risk_unit(&allowed);
    let stated = (Rational::from((allowed / &unit).floor()) * &unit).min(Rational::ONE - unit);
    Some(to_f64(&stated) * (1.0 - 1e-9))
}
