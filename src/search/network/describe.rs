//! The first plans that the search would try, for `shsc emit`.

use super::opening::{Opening, openings};
use super::{analysed, plans};
use crate::diagnostics::Diagnostic;
use crate::exact::short;
use crate::logic::Dfa;
use crate::model::Model;
use crate::network::{Plan, Reduction};
use crate::search::context::Composition;
use crate::tasks::Problem;

/// The most classes of one plan that are shown.
const MAX_SHOWN: usize = 12;

fn first_plan(opening: &Opening, composition: Composition) -> Option<(Plan, Reduction)> {
    let (network, first) = (opening.network, opening.first());
    opening.plans().into_iter().find_map(|(mut plan, held)| {
        if composition == Composition::SmallGain {
            plan = plans::centred(network, &plan, &opening.nominal(&held), &first, &opening.origins).ok()?;
        }
        let reduction = network.reduce(&plan, &first, &opening.origins).ok()?;
        Some((plan, reduction))
    })
}

/// For each first state of the monitor, the tasks of each class of instances.
pub fn describe(model: &Model, dfa: &Dfa, composition: Composition) -> Result<String, Diagnostic> {
    let network = analysed(model, dfa)?;
    let mut out = String::new();
    for opening in openings(&network) {
        let state = &dfa.states[opening.state].name;
        let Some((plan, reduction)) = first_plan(&opening, composition) else {
            out += &format!("\nFrom {state}, the requirement does not split among the instances.\n");
            continue;
        };
        for (class, part) in plan.classes.iter().zip(&reduction.parts).take(MAX_SHOWN) {
            let (name, unit) = (class.instances.name(model), short(&class.unit));
            out += &format!("\nFrom {state}, for {name}, where a barrier's value of 1 counts as {unit}:\n");
            for (name, range) in &part.problem.plant.disturbances {
                out += &format!("  disturbance {name} in [{}, {}]\n", short(&range.lo), short(&range.hi));
            }
            let text = part.problem.to_text();
            out.extend(text.lines().filter(|line| !line.is_empty()).map(|line| format!("  {line}\n")));
        }
        if plan.classes.len() > MAX_SHOWN {
            out += &format!("\n{} more classes are not shown.\n", plan.classes.len() - MAX_SHOWN);
        }
    }
    Ok(out)
}

/// The first local problem that needs a barrier.
pub fn representative(model: &Model, dfa: &Dfa, composition: Composition) -> Option<Problem> {
    let network = analysed(model, dfa).ok()?;
    let reductions = openings(&network).into_iter().filter_map(|opening| first_plan(&opening, composition));
    reductions
        .flat_map(|(_, reduction)| reduction.parts)
        .find(|part| !part.is_harmless())
        .map(|part| part.problem)
}
