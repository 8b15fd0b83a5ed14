//! That the controller applies the laws which the local proofs assume.

use super::Argument;
use crate::controller::{Design, Members, Policy, Schedule};
use crate::exact::Rational;
use crate::logic::Proposition;
use crate::model::{Model, Subsystem};
use crate::network::{Instances, Plan};
use crate::proof::rejection::{Cause, Rejection, require};

/// Whether the monitor reads estimates, so that it may pick another policy than the true first label would.
pub fn is_choice_blind(model: &Model) -> bool {
    let has = |test: fn(&Subsystem) -> bool| {
        model.families.iter().any(|family| test(&model.subsystems[family.subsystem]))
    };
    has(|subsystem| !subsystem.sensors.is_empty()) && has(|subsystem| !subsystem.inputs.is_empty())
}

/// The monitor that ships must pick the policy that the true first label does.
pub fn check_choice(model: &Model, design: &Design) -> Result<(), Rejection> {
    Cause::Unsupported.unless(
        model.spec.sample.is_none()
            || !design.monitor.propositions.contains(&Proposition::Past(Rational::ZERO)),
        "under `sample`, a window cannot end at time 0",
    )?;
    Cause::Controller.unless(
        !is_choice_blind(model)
            || design.policies.is_empty()
            || design.entry.iter().all(|entry| *entry == Some(0)),
        "with sensors the monitor can misread the first label, so one policy must serve all its states",
    )
}

/// Per class, its schedule. The policy's groups must be exactly the classes that have a barrier.
pub fn schedules<'a>(
    model: &Model,
    policy: &'a Policy,
    argument: &Argument,
) -> Result<Vec<Option<&'a Schedule>>, Rejection> {
    let runs = |plan: &Plan| plan.classes.iter().map(|class| class.instances).collect::<Vec<_>>();
    let classes = runs(&argument.plan);
    for (plan, terms) in argument.claims() {
        require(runs(plan) == classes, "its fallback has other classes")?;
        require(terms.len() == classes.len(), "it needs one term for each class")?;
    }
    let proved = (0..classes.len()).filter(|&k| {
        argument.claims().any(|(_, terms)| terms[k].is_some())
            || argument.products.iter().any(|product| product.proves(k))
    });
    let groups = policy.groups.iter().map(|group| Some(group.members.clone()));
    require(
        groups.eq(proved.clone().map(|k| members(model, classes[k]))),
        "the policy's groups are not the classes that have a barrier",
    )?;
    let mut schedules = vec![None; classes.len()];
    proved.zip(&policy.groups).for_each(|(k, group)| schedules[k] = Some(&group.schedule));
    Ok(schedules)
}

/// `None` if the model has no such family.
pub fn members(model: &Model, class: Instances) -> Option<Members> {
    let first = model.families.get(class.family)?.first;
    let (start, end) = (class.start.abs_diff(first), class.end.abs_diff(first));
    Some(Members::Each { family: class.family, start, end })
}
