//! That the controller applies the laws which the local proofs assume.

use crate::controller::{Design, Members, Policy, Schedule};
use crate::model::Model;
use crate::network::Instances;

/// Each plan has a policy, which stays in charge once the first label has picked it.
pub fn check_design(design: &Design, plans: usize) -> Result<(), String> {
    let states = design.monitor.states.len();
    if design.policies.len() != plans {
        return Err(format!(
            "the controller has {} policies, and the proof {plans} plans",
            design.policies.len()
        ));
    }
    match design.policies.iter().position(|policy| !policy.keeps.iter().copied().eq(0..states)) {
        Some(policy) => Err(format!("policy {policy} does not stay in charge in every state of the monitor")),
        None => Ok(()),
    }
}

/// The schedules of these classes, which must be exactly the policy's groups.
pub fn schedules<'a>(
    model: &Model,
    policy: &'a Policy,
    classes: impl Iterator<Item = Instances>,
) -> Result<Vec<&'a Schedule>, String> {
    if !policy.groups.iter().map(|group| group.members.clone()).eq(classes.map(|class| members(model, class)))
    {
        return Err("the policy's groups are not the classes that have a barrier".into());
    }
    Ok(policy.groups.iter().map(|group| &group.schedule).collect())
}

pub fn members(model: &Model, class: Instances) -> Members {
    let first = model.families[class.family].first;
    Members::Each { family: class.family, start: class.start.abs_diff(first), end: class.end.abs_diff(first) }
}
