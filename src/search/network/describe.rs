//! The first plans that the search would try, for `shsc emit`.

use super::advice::unbounded;
use super::coordinates::chosen;
use super::objective::{Objective, objectives};
use super::planning::plans;
use crate::diagnostics::Diagnostic;
use crate::exact::short;
use crate::logic::Dfa;
use crate::model::Model;
use crate::network::{Network, Plan, Reduction, View};
use crate::search::context::Composition;
use crate::tasks::Problem;

/// The most classes of one plan that are shown.
const MAX_SHOWN: usize = 12;

fn first_plan(objective: &Objective, composition: Composition) -> Option<(Plan, Reduction)> {
    let (network, first) = (objective.network, objective.first());
    objective.plans().into_iter().find_map(|(mut plan, held)| {
        if composition == Composition::SmallGain {
            plan =
                plans::centred(network, &plan, &objective.nominal(&held), &first, &objective.origins).ok()?;
        }
        let reduction = network.reduce(&plan, &first, &objective.origins).ok()?;
        Some((plan, reduction))
    })
}

/// For each first state of the monitor, the tasks of each class of instances.
pub fn describe(model: &Model, dfa: &Dfa, composition: Composition) -> Result<String, Diagnostic> {
    let view = View::new(model, Some(&chosen(model, dfa))).map_err(|cause| unbounded(model, &cause))?;
    let network = Network::new(&view, dfa).map_err(|cause| unbounded(model, &cause))?;
    let mut out = String::new();
    for objective in objectives(&network) {
        let state = &dfa.states[objective.state].name;
        let Some((plan, reduction)) = first_plan(&objective, composition) else {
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
    let view = View::new(model, Some(&chosen(model, dfa))).ok()?;
    let network = Network::new(&view, dfa).ok()?;
    let reductions =
        objectives(&network).into_iter().filter_map(|objective| first_plan(&objective, composition));
    reductions
        .flat_map(|(_, reduction)| reduction.parts)
        .find(|part| !part.is_harmless())
        .map(|part| part.problem)
}
