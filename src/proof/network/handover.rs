//! The conditions under which one policy may give way to another.

use super::Argument;
use crate::controller::{Design, Group, Members};
use crate::network::{Network, States};
use crate::proof::rejection::{Rejection, require};
use std::collections::BTreeSet;

/// The monitor states in which a policy gives way. Each must have a later policy, so that handovers end.
pub fn successors(design: &Design, position: usize, arguments: &[Argument]) -> Result<States, Rejection> {
    let argument = &arguments[position];
    let kept: States = design.policies[position].keeps.iter().copied().collect();
    let successors: States = (0..design.monitor.states.len()).filter(|state| !kept.contains(state)).collect();
    match (&argument.fallback, successors.is_empty()) {
        (None, false) => require(false, "its policy does not stay in charge in every state of the monitor")?,
        (Some(_), true) => require(false, "it has a fallback, but its policy never gives way")?,
        _ => {}
    }
    // `check_steady` sees to it that there is no other step.
    let step = argument.fallback.as_ref().and_then(|fallback| fallback.plan.steps.first());
    let avoided: BTreeSet<_> = step.iter().flat_map(|step| &step.throughout).collect();
    for &successor in &successors {
        let state = &design.monitor.states[successor];
        // The run may end, or freeze, at the very moment of the handover.
        require(state.accepting, &format!("its policy gives way in the rejecting state {}", state.name))?;
        let Some(next) = design.entry[successor].filter(|&next| next > position) else {
            return Err(Rejection::new(format!(
                "its policy gives way in {}, but not to a later one",
                state.name
            )));
        };
        let is_avoided = arguments[next].absent.iter().all(|hazard| avoided.contains(hazard));
        require(is_avoided, &format!("its fallback does not avoid what {} assumes absent", state.name))?;
    }
    Ok(successors)
}

/// A handover can come at any time, so nothing on either side of it may depend on the time.
pub fn check_steady(
    network: &Network,
    design: &Design,
    position: usize,
    argument: &Argument,
) -> Result<(), Rejection> {
    let plans_are_steady = argument.claims().all(|(plan, _)| network.is_steady(plan));
    require(
        plans_are_steady,
        "a plan on either side of a handover has one step, which lasts to the horizon",
    )?;
    let laws_are_steady = design.policies[position].groups.iter().all(|group| group.schedule.len() == 1);
    require(laws_are_steady, "a law on either side of a handover has one stage")?;
    let reads_time = |group: &Group| {
        let Members::Each { family, .. } = group.members else { return true };
        let subsystem =
            network.model.families.get(family).map(|family| &network.model.subsystems[family.subsystem]);
        let states = subsystem.map_or(0, |subsystem| subsystem.states.len());
        group.schedule.iter().flat_map(|stage| &stage.modes).any(|law| law.arity() > states)
    };
    require(
        !design.policies[position].groups.iter().any(reads_time),
        "a law on either side of a handover cannot read the time",
    )
}
