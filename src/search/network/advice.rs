//! Says why a network was not proved, and what to try.

use super::candidate::ClassResult;
use super::planning::nominal::UNSTABLE;
use super::rules::gain_matrix::Estimate;
use super::selection::PlanSearch;
use crate::diagnostics::Diagnostic;

use crate::model::Model;
use crate::network::{Network, Obstacle};
use crate::search::advice::nothing_proved;
use crate::search::context::Context;

/// The most wires that one diagnostic points at.
const MAX_LABELS: usize = 12;

pub fn explain(search: &PlanSearch, context: &Context) -> Vec<Diagnostic> {
    let network = search.objective.network;
    let gains =
        search.estimate.iter().filter(|estimate| !estimate.worst_loop.is_empty() && !context.stopped());
    gains.map(|estimate| loop_gain(network, estimate)).chain([shortfall(search, context)]).collect()
}

fn shortfall(search: &PlanSearch, context: &Context) -> Diagnostic {
    let (network, state) = (search.objective.network, search.objective.state);
    let (model, task) = (network.model, &network.dfa.states[state].name);
    let Some(best) = search.best() else {
        if context.stopped() {
            return Diagnostic::warning("W302", "the search was stopped before it had proved anything")
                .help("allow it more time");
        }
        let reason = search.obstacle.as_ref().map_or_else(
            || "no way to hold each instance in a set of its own ensures it".into(),
            ToString::to_string,
        );
        return Diagnostic::warning("W200", format!("the requirement cannot be split among the instances in task {task}: {reason}"))
            .at(model.spec.requirement_span)
            .help("write the regions with `all`, `any` and `atleast`, and make sure that the start regions do not violate them");
    };
    for (class, result) in best.plan.classes.iter().zip(&best.results) {
        if let ClassResult::Failed(failed) = result {
            let diagnostic = nothing_proved(model, &failed.0, &failed.1, context);
            let span = model.families[class.instances.family].span;
            return diagnostic
                .label(span, format!("no barrier was found for {}", class.instances.name(model)));
        }
    }
    if best.failures.is_none() && best.plan.centres.is_none() {
        return Diagnostic::warning("W201", format!("no product of barriers keeps a sum or a count of the instances within its limit in task {task}"))
            .at(model.spec.requirement_span)
            .help("leave more room between the limit and the instances' average, or weaken what they have in common");
    }
    let classes = best.plan.classes.iter().zip(best.costs());
    let mut diagnostic =
        Diagnostic::warning("W201", format!("the instances' bounds do not make one below 1 in task {task}"));
    if let Some((class, cost)) = classes.max_by(|a, b| a.1.total_cmp(&b.1)) {
        let text = format!("{} adds {cost:.3} to the bound on failure", class.instances.name(model));
        diagnostic = diagnostic.label(model.families[class.instances.family].span, text);
    }
    diagnostic.help(
        "allow a few instances to stray with `atleast`, widen the regions, or give the inputs more range",
    )
}

fn loop_gain(network: &Network, Estimate { radius, worst_loop, .. }: &Estimate) -> Diagnostic {
    let verdict = match *radius {
        _ if *radius >= UNSTABLE.powf(1.0 / worst_loop.len() as f64) / 100.0 && *radius > 100.0 => {
            "unbounded, because an instance in the loop is not stable by itself".into()
        }
        1.0.. => format!("about {radius:.3}, and must be below 1"),
        _ => format!("about {radius:.3}, which leaves too little room for the noise and the start region"),
    };
    let message =
        format!("the small-gain rule proves nothing: the spectral radius of the gain matrix is {verdict}");
    let label = |diagnostic: Diagnostic, connection: &usize| {
        diagnostic.label(network.connections[*connection].span, "this wire is in the strongest loop")
    };
    (worst_loop.iter().take(MAX_LABELS).fold(Diagnostic::warning("W202", message), label))
        .help("weaken the coupling along this loop, or give its subsystems more damping or more input")
}

pub fn unbounded(model: &Model, cause: &Obstacle) -> Diagnostic {
    Diagnostic::error("E301", format!("the network cannot be bounded: {cause}")).at(model.spec.span)
}

pub fn blind_choice(model: &Model) -> Diagnostic {
    Diagnostic::warning("W200", "the requirement cannot be split among the instances: the start regions need different policies, and with sensors the monitor can misread which one applies")
        .at(model.spec.requirement_span)
        .help("build the model once for each start region, and keep each clear of the borders of the other regions")
}
