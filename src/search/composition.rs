//! Chooses between composing a network and flattening it.

use super::context::{Composition, Context};
use super::{Outcome, allowed_failure};
use crate::float::to_f64;
use crate::logic::Dfa;
use crate::model::{Construct, Model};
use crate::network::{flatten, ties};

/// Without a target, a bound on failure below this is not worth a second approach.
const GOOD: f64 = 1e-3;
/// With more states than this, flattening is only tried in place of nothing, or for a missed target.
const FEW_STATES: usize = 4;

/// With more than this only tubes apply. They are quick, but go after composition.
const MANY_STATES: usize = 12;

pub fn is_composed_first(model: &Model, dfa: &Dfa, composition: Composition) -> bool {
    !model.is_single()
        && match composition {
            Composition::Monolithic => false,
            Composition::Disturbance | Composition::SmallGain => true,
            Composition::Auto => {
                !(ties(model, dfa) || is_digital_loop(model))
                    || !flatten(model).is_ok_and(|system| system.plant.states.len() <= MANY_STATES)
            }
        }
}

/// A plant and a controller that ticks. Neither is stable against all that the other could do.
fn is_digital_loop(model: &Model) -> bool {
    model.uses(Construct::Period) && model.families.iter().all(|family| family.count == 1)
}

/// Tries the likelier approach, and then the other if that may help.
pub fn automatic(
    model: &Model,
    dfa: &Dfa,
    context: &Context,
    flat: &dyn Fn() -> Outcome,
    composed: &dyn Fn() -> Outcome,
) -> Outcome {
    let composes = is_composed_first(model, dfa, Composition::Auto);
    let mut first = if composes { composed() } else { flat() };
    let (target, worst) = (allowed_failure(model, context), failures(&first).into_iter().fold(0.0, f64::max));
    if context.stopped() || worst <= target.map_or(GOOD, |allowed| allowed * (1.0 + 1e-8)) {
        return first;
    }
    let second = match flatten(model) {
        Ok(_) if !composes => composed(),
        Ok(system)
            if !(FEW_STATES + 1..=MANY_STATES).contains(&system.plant.states.len())
                || target.is_some()
                || worst >= 1.0 =>
        {
            flat()
        }
        Err(refusal) if first.found.is_none() && ties(model, dfa) => {
            first.diagnostics.push(refusal);
            return first;
        }
        _ => return first,
    };
    if first.found.is_none() && second.found.is_none() {
        first.diagnostics.extend(second.diagnostics);
        first.diagnostics.dedup();
        return first;
    }
    let mean = |outcome: &Outcome| failures(outcome).iter().sum::<f64>() / failures(outcome).len() as f64;
    if first.found.is_none() || mean(&second) < mean(&first) { second } else { first }
}

/// Per start, the bound on failure; a single 1 if nothing was found.
fn failures(outcome: &Outcome) -> Vec<f64> {
    let Some((.., verdict)) = &outcome.found else { return vec![1.0] };
    verdict.results().iter().map(|result| to_f64(result.risk())).collect()
}
