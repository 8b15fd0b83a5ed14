//! What a result takes for granted.

use super::{capped, code};
use crate::exact::{Interval, short};
use crate::model::{Bounded, Family, Model, OnExit, Subsystem, number_text};
use crate::report::Subject;

pub fn list(Subject { model, overrides, .. }: &Subject) -> Vec<String> {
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
    if any(|each| each.modes.iter().flat_map(|mode| mode.events()).next().is_some()) {
        lines.push("Events that pile up in finite time end the path, as leaving the domain does.".into());
    }
    if any(|each| !each.inputs.is_empty()) {
        let exact =
            if any(|each| each.modes.len() > 1) { "the exact state and mode" } else { "the exact state" };
        lines.extend(feedback(model, exact));
    }
    let settings = overrides.iter().map(|(name, value)| code(&format!("{name} = {value}")));
    let settings: Vec<_> = settings.collect();
    if !settings.is_empty() {
        lines.push(format!("Constants were set: {}.", settings.join(", ")));
    }
    lines
}

/// When the controller acts and what it reads, and so whether the exported code is covered.
fn feedback(model: &Model, exact: &str) -> Vec<String> {
    let Some(period) = &model.spec.sample else {
        return vec![
            format!("Feedback acts in continuous time, on {exact}."),
            "For a guarantee on exported code, which runs at ticks, add `sample PERIOD;` to the spec.".into(),
        ];
    };
    let sensors_of = |family: &Family| &model.subsystems[family.subsystem].sensors;
    let sensors = model
        .families
        .iter()
        .flat_map(|family| sensors_of(family).iter().map(|sensor| qualified(family, &sensor.name)));
    let sensors = capped(sensors.collect()).join(", ");
    let reads = match model.families.iter().any(|family| sensors_of(family).is_empty()) {
        _ if sensors.is_empty() => exact.into(),
        true => format!("{sensors}, and {exact} of each subsystem without sensors"),
        false => format!("only {sensors}, with the errors that the model gives"),
    };
    vec![
        format!(
            "The controller runs exactly every {}, from time 0. Its inputs apply at once, and are held.",
            number_text(period)
        ),
        format!("At each tick it reads {reads}. The requirement holds between ticks too."),
        "It computes in real numbers: floating-point rounding in exported code is not part of the proof."
            .into(),
    ]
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
