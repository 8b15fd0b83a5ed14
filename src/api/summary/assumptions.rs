//! What a result takes for granted.

use super::{capped, code};
use crate::artifact::Verified;
use crate::exact::{Interval, short};
use crate::model::{Bounded, Family, Model, OnExit, Subsystem};

pub fn list(verified: &Verified) -> Vec<String> {
    let model = &verified.model;
    let any = |test: fn(&Subsystem) -> bool| {
        model.families.iter().any(|family| test(&model.subsystems[family.subsystem]))
    };
    let modes = if any(|each| each.initial_modes.len() > 1) { ", in any allowed mode" } else { "" };
    let exit = match model.spec.on_exit {
        OnExit::Fail => "A path that leaves it before the requirement is decided has failed.",
        OnExit::Stop => "When a path leaves it, the whole system freezes (`on exit stop`).",
    };
    let mut lines = vec![
        format!("The run begins anywhere in the start region{modes}."),
        format!("The domain is {}.", ranges(model, |each| &each.states)),
        exit.into(),
    ];
    if any(|each| !each.disturbances.is_empty()) {
        lines.push(format!(
            "At every instant an adversary picks {}.",
            ranges(model, |each| &each.disturbances)
        ));
    }
    if any(|each| !each.inputs.is_empty()) {
        let sensed = if any(|each| each.modes.len() > 1) { "state and mode" } else { "state" };
        lines.push(format!("Feedback acts in continuous time, on the exact {sensed}."));
    }
    let settings = verified.artifact.overrides.iter().map(|(name, value)| code(&format!("{name} = {value}")));
    let settings: Vec<_> = settings.collect();
    if !settings.is_empty() {
        lines.push(format!("Constants were set: {}.", settings.join(", ")));
    }
    lines
}

fn ranges(model: &Model, variables: fn(&Subsystem) -> &[Bounded]) -> String {
    let each = model.families.iter().flat_map(|family| {
        let all = variables(&model.subsystems[family.subsystem]).iter();
        all.map(|variable| qualified(family, &variable.name) + &within(family.domain(variable)))
    });
    capped(each.collect()).join(", ")
}

pub fn qualified(family: &Family, name: &str) -> String {
    match (family.name.as_str(), family.indexed) {
        ("", _) => name.into(),
        (owner, false) => format!("{owner}.{name}"),
        (owner, true) => format!("{owner}[i].{name}"),
    }
}

pub fn within(range: Option<Interval>) -> String {
    range.map(|range| format!(" in [{}, {}]", short(&range.lo), short(&range.hi))).unwrap_or_default()
}
