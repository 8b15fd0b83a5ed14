//! What a guarantee says and rests on, in sentences. Backquotes mark code.

use crate::diagnostics::Sources;
use crate::exact::{Expr, Var};
use crate::model::{Family, InputValues, Model, OnExit};
use crate::numerals::significant;
use crate::runtime::{evaluate, nearest, with_arguments};

/// As the model writes it.
pub fn requirement(model: &Model, sources: &Sources) -> String {
    sources.snippet(model.spec.requirement_span).trim().to_owned()
}

pub fn period(model: &Model) -> String {
    match &model.spec.horizon {
        Some(horizon) => format!("from time 0 to {}", significant(nearest(horizon), 10)),
        None => "for all time".to_owned(),
    }
}

pub fn assumptions(model: &Model) -> Vec<String> {
    let (mut states, mut inputs, mut disturbances, mut modes) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for family in &model.families {
        let subsystem = &model.subsystems[family.subsystem];
        let owner = if family.name.is_empty() { String::new() } else { format!("{}.", family.name) };
        let range = |name: &str, lo, hi| format!("`{owner}{name}` {}", within(family, &[lo, hi], ['[', ']']));
        states.extend(subsystem.states.iter().map(|state| range(&state.name, &state.lo, &state.hi)));
        disturbances.extend(subsystem.disturbances.iter().map(|d| range(&d.name, &d.lo, &d.hi)));
        inputs.extend(subsystem.inputs.iter().map(|input| match &input.values {
            InputValues::Range { lo, hi } => range(&input.name, lo, hi),
            InputValues::Finite(set) => {
                format!(
                    "`{owner}{}` {}",
                    input.name,
                    within(family, &set.iter().collect::<Vec<_>>(), ['{', '}'])
                )
            }
        }));
        if subsystem.modes.len() > 1 {
            let names: Vec<_> =
                subsystem.initial_modes.iter().map(|&k| format!("`{}`", subsystem.modes[k].name)).collect();
            modes.push(format!("`{}` may start in {}", subsystem.name, names.join(" or ")));
        }
    }
    modes.dedup();
    let exit = match model.spec.on_exit {
        OnExit::Fail => "A path that leaves it before the requirement is decided has failed.",
        OnExit::Stop => {
            "When a path leaves it, the whole system freezes (`on exit stop`), which need not be a failure."
        }
    };
    let listed =
        |lead: &str, items: &[String]| (!items.is_empty()).then(|| format!("{lead} {}.", items.join(", ")));
    let sentences = [
        Some("The plant follows the model’s equations, and its Brownian and Poisson processes are independent.".to_owned()),
        listed("The domain is", &states).map(|domain| format!("{domain} {exit}")),
        listed("The bound holds in every allowed initial mode:", &modes),
        listed("It holds against any choice, at every instant, of the disturbances", &disturbances),
        listed("The controller keeps", &inputs),
        (!inputs.is_empty()).then(|| {
            "The guarantee is for continuous-time feedback: the controller knows the exact state and mode at every \
             instant, and acts at once. Sampling, delay and floating-point rounding are outside the proof."
                .to_owned()
        }),
    ];
    sentences.into_iter().flatten().collect()
}

fn within(family: &Family, values: &[&Expr], [open, close]: [char; 2]) -> String {
    let values: Vec<Expr> = values.iter().map(|value| with_arguments(value, family)).collect();
    if values.iter().any(|value| value.uses(Var::Index(0))) {
        return "within each instance’s own limits".to_owned();
    }
    let values: Vec<String> = values.iter().map(|value| significant(evaluate(value, &[]), 6)).collect();
    format!("in {open}{}{close}", values.join(", "))
}
