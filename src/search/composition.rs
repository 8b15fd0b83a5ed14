//! Chooses between composing a network and flattening it.

use super::context::{Composition, Context, Engine};
use super::network::WEAK_LOOK;
use super::{Outcome, allowed_failure};
use crate::float::to_f64;
use crate::logic::Dfa;
use crate::model::{Construct, Model};
use crate::network::{flatten, ties};

/// Without a target, a bound on failure below this is not worth a second approach.
const GOOD: f64 = 1e-3;
/// Nor is more effort on composition, once a tube for the whole network proves this share of its first risk.
const BEYOND_LOOKS: f64 = 1e-2;
/// With more states than this, flattening is only tried in place of nothing, or for a missed target.
const FEW_STATES: usize = 4;

/// With more than this only tubes apply. They are quick, but go after composition.
const MANY_STATES: usize = 12;
/// With more than this they take too long to go before the full effort on composition.
const TUBE_STATES: usize = 30;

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
    flat: &dyn Fn(&Context) -> Outcome,
    composed: &dyn Fn(&Context) -> Outcome,
) -> Outcome {
    let composes = is_composed_first(model, dfa, Composition::Auto);
    let (target, flattened) = (allowed_failure(model, context), flatten(model));
    let worst = |outcome: &Outcome| failures(outcome).into_iter().fold(0.0, f64::max);
    let is_good = |outcome: &Outcome| worst(outcome) <= target.map_or(GOOD, |allowed| allowed * (1.0 + 1e-8));
    // A tube for all instances together sees through any coupling, where polynomials for each take minutes.
    let suits_tube = composes
        && context.wants(Engine::Tube)
        && context.wants(Engine::Sos)
        && flattened
            .as_ref()
            .is_ok_and(|system| (FEW_STATES + 1..=TUBE_STATES).contains(&system.plant.states.len()));
    let mut first = match composes {
        true => composed(&if suits_tube { context.hasty() } else { context.clone() }),
        false => flat(context),
    };
    let mut tube = None;
    if suits_tube && worst(&first) >= WEAK_LOOK && !is_good(&first) && !context.stopped() {
        let whole = flat(&context.only(Engine::Tube));
        if is_good(&whole) || target.is_none() && worst(&whole) <= BEYOND_LOOKS * worst(&first) {
            return whole;
        }
        tube = Some(whole);
        first = if context.stopped() { first } else { composed(context) };
    }
    if context.stopped() && tube.is_none() || is_good(&first) {
        return first;
    }
    let second = match flattened {
        Ok(_) if !composes => composed(context),
        Ok(system) => match (system.plant.states.len(), tube) {
            (states, Some(tube)) if states > MANY_STATES || context.stopped() => tube,
            (..=FEW_STATES, _) => flat(context),
            (states, _) if (MANY_STATES + 1..=TUBE_STATES).contains(&states) => flat(context),
            _ if target.is_some() || worst(&first) >= 1.0 => flat(context),
            (_, Some(tube)) => tube,
            _ => return first,
        },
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
