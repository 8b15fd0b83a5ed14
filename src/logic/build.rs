//! The entry to this stage, and its refusals.

use super::alphabet::MAX_SYMBOLS;
use super::bdd::TooLarge;
use super::deadline::Untimed;
use super::machine::MAX_STATES;
use super::{Dfa, Proposition, Timeline, explicit, progression};
use crate::diagnostics::Diagnostic;
use crate::model::{Model, Requirement, Spec};

/// Says whether some state of the domain may give these values to these regions of the model.
/// It may answer `false` only with a proof.
pub type Possible<'a> = &'a dyn Fn(&[(usize, bool)]) -> bool;

/// The monitor of the model's requirement: minimal for a formula, with its own states for an automaton.
pub fn build(model: &Model, possible: Possible) -> Result<Dfa, Vec<Diagnostic>> {
    let spec = &model.spec;
    let mut errors = Vec::new();
    let built = match &spec.requirement {
        Requirement::Formula(formula) => {
            let untimed = Untimed::new(formula, model.regions.len());
            let untimed = untimed.map_err(|error| vec![error.at(spec.requirement_span)])?;
            progression::translate(&untimed, &model.regions, spec.horizon.as_ref())
        }
        Requirement::Automaton(automaton) => {
            explicit::resolve(automaton, &model.regions, possible, &mut errors)
        }
    };
    match built {
        Err(cause) => errors.push(refusal(cause).at(spec.requirement_span)),
        Ok(dfa) if errors.is_empty() => {
            return check_horizon(&dfa, spec).map(|()| dfa).map_err(|error| vec![error]);
        }
        Ok(_) => {}
    }
    Err(errors)
}

fn refusal(cause: TooLarge) -> Diagnostic {
    let detail = match cause {
        TooLarge::Symbols => {
            format!("it has more than {MAX_SYMBOLS} regions and times, or temporal operators")
        }
        TooLarge::States => format!("its automaton has more than {MAX_STATES} states"),
        TooLarge::Guards => {
            format!("its automaton has more than {MAX_STATES} states, or guards too long to list")
        }
    };
    Diagnostic::error("E200", format!("the requirement is too large: {detail}")).help(
        "name Boolean combinations of regions as regions, and give goals an order: \
         n goals in any order need 2^n states",
    )
}

fn check_horizon(dfa: &Dfa, spec: &Spec) -> Result<(), Diagnostic> {
    if spec.horizon.is_some() {
        return Ok(());
    }
    let error = |message: &str, label: &str| {
        Err(Diagnostic::error("E203", message)
            .at(spec.horizon_span)
            .label(spec.requirement_span, label)
            .help("give a finite horizon, such as `horizon 10;`"))
    };
    if !dfa.timers.is_empty() {
        return error("a requirement with a deadline needs a finite horizon", "this has a deadline");
    }
    if dfa.propositions.iter().any(|proposition| !matches!(proposition, Proposition::Region(_))) {
        return error("a requirement with a time window needs a finite horizon", "this has a window");
    }
    let timeline = Timeline::new(dfa, None);
    let mut pending = timeline.successors(dfa.initial, 0);
    let mut seen = vec![false; dfa.states.len()];
    while let Some(state) = pending.pop() {
        if !dfa.states[state].accepting && timeline.decided(state, 1).is_none() {
            return error(
                "`horizon inf` needs a requirement that only a violation can decide",
                "this can also fail by waiting for ever",
            );
        }
        if !std::mem::replace(&mut seen[state], true) {
            pending.extend(dfa.states[state].edges.iter().map(|edge| edge.to));
        }
    }
    Ok(())
}
