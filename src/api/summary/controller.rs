//! The controller: a short law in full, and any other by its kind.

use super::assumptions::{qualified, within};
use super::{capped, gains};
use crate::controller::{Design, Group, Law, Members, Policy};
use crate::exact::{Poly, Rational, rational, short};
use crate::model::{Family, Input, InputValues, Model};

/// A polynomial with more terms is described by its degree.
const MAX_TERMS: usize = 4;
/// Names are listed for laws of at most this many instances.
const MAX_FLAT: u64 = 16;

pub fn describe(model: &Model, design: &Design) -> Vec<String> {
    let inputs = model.families.iter().flat_map(|family| {
        model.subsystems[family.subsystem].inputs.iter().map(move |input| limits(family, input))
    });
    let inputs: Vec<_> = inputs.collect();
    if inputs.is_empty() {
        return vec!["None is needed: the model has no inputs.".into()];
    }
    let mut lines = vec![format!("It keeps {}.", capped(inputs).join(", "))];
    let policies = distinct(design);
    if policies.len() > 1 {
        lines.push(format!("A monitor of the requirement chooses among {} laws.", policies.len()));
    }
    for (number, policy) in policies.iter().enumerate() {
        let entered =
            design.monitor.states.iter().zip(&design.entry).filter(|(_, entry)| **entry == Some(number));
        let states: Vec<_> = entered.map(|(state, _)| state.name.clone()).collect();
        let when =
            if policies.len() > 1 { format!("In {}: ", capped(states).join(", ")) } else { String::new() };
        lines.extend(policy.groups.iter().filter_map(|group| Some(format!("{when}{}", law(model, group)?))));
    }
    lines
}

/// The first policy alone, if all have the same laws.
pub fn distinct(design: &Design) -> &[Policy] {
    match design.policies.split_first() {
        Some((first, rest)) if rest.iter().all(|other| other.groups == first.groups) => {
            std::slice::from_ref(first)
        }
        _ => &design.policies,
    }
}

fn limits(family: &Family, input: &Input) -> String {
    let range = match &input.values {
        InputValues::Range { lo, hi } => within(family.extent([lo, hi])),
        InputValues::Finite(values) => {
            let shown = values.iter().filter_map(|value| Some(short(&family.extent([value])?.centre())));
            format!(" in {{{}}}", capped(shown.collect()).join(", "))
        }
    };
    qualified(family, &input.name) + &range
}

/// A law that is short enough to be written out.
pub fn formulas(model: &Model, group: &Group) -> Option<String> {
    let (whose, states, inputs) = names(model, &group.members)?;
    let mut laws = group.schedule.iter().flat_map(|stage| &stage.modes);
    let first = laws.next()?;
    let Law::Inputs(polys) = first else { return None };
    let is_short = |poly: &Poly| poly.terms().len() <= MAX_TERMS && poly.arity() <= states.len();
    if !(laws.all(|law| law == first) && polys.len() == inputs.len() && polys.iter().all(is_short)) {
        return None;
    }
    let formulas =
        inputs.iter().zip(polys).map(|(input, poly)| format!("{input} = {}", formula(poly, &states)));
    let clamped = if polys.iter().any(|poly| poly.degree() > 0) { ", clamped" } else { "" };
    Some(format!("{}{clamped}{whose}.", formulas.collect::<Vec<_>>().join("; ")))
}

/// `None` for instances that have no inputs.
fn law(model: &Model, group: &Group) -> Option<String> {
    if let Some(written) = formulas(model, group) {
        return Some(written);
    }
    let (whose, states, _) = names(model, &group.members)?;
    let laws: Vec<&Law> = group.schedule.iter().flat_map(|stage| &stage.modes).collect();
    let (boxes, degree) = laws.iter().map(|law| size(law)).fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
    let mut text = match (boxes, degree) {
        (1, 0) => "Constant inputs".into(),
        _ if laws.iter().all(|law| gains::is_affine(law, states.len())) => "Clamped affine feedback".into(),
        (1, _) => format!("Clamped polynomials of degree {degree}"),
        (_, 0) => format!("A table of {boxes} boxes"),
        _ => format!("Clamped polynomials of degree {degree} on {boxes} boxes"),
    };
    if group.schedule.iter().any(|stage| stage.modes.iter().any(|law| *law != stage.modes[0])) {
        text += ", per mode";
    }
    if let Some(memory) =
        group.schedule.iter().map(|stage| stage.memory.len()).max().filter(|memory| *memory > 0)
    {
        text += &format!(", with an observer of order {memory}");
    }
    if group.schedule.len() > 1 {
        text += &format!(", in {} stages over time", group.schedule.len());
    }
    Some(format!("{text}{whose}."))
}

/// Whom a law is for, and the names of what it reads and of its inputs.
pub fn names(model: &Model, members: &Members) -> Option<(String, Vec<String>, Vec<String>)> {
    let (mut whose, mut states, mut inputs) = (String::new(), Vec::new(), Vec::new());
    let mut add = |family: &Family, prefix: &str| {
        let subsystem = &model.subsystems[family.subsystem];
        let unsensed =
            subsystem.states.iter().filter(|_| subsystem.sensors.is_empty()).map(|state| &state.name);
        let readings = subsystem.sensors.iter().map(|sensor| &sensor.name).chain(unsensed);
        states.extend(readings.map(|name| format!("{prefix}{name}")));
        inputs.extend(subsystem.inputs.iter().map(|input| format!("{prefix}{}", input.name)));
    };
    match *members {
        Members::Each { family, start, end } => {
            let family = model.families.get(family)?;
            let index = |position: u64| i128::from(family.first) + i128::from(position);
            add(family, "");
            whose = match family.indexed {
                true => format!(", for each of {}[{}..{}]", family.name, index(start), index(end)),
                false if family.name.is_empty() => whose,
                false => format!(", for {}", family.name),
            };
        }
        Members::Whole => {
            for family in &model.families {
                for index in (family.first..).take(family.count.min(MAX_FLAT) as usize) {
                    add(family, &qualified(family, "").replace("[i]", &format!("[{index}]")));
                }
            }
            if model.families.iter().any(|family| family.count > MAX_FLAT) {
                states.clear();
            }
        }
    }
    (!inputs.is_empty()).then_some((whose, states, inputs))
}

/// The number of boxes, and the highest degree.
fn size(law: &Law) -> (usize, usize) {
    match law {
        Law::Inputs(polys) => (1, polys.iter().map(Poly::degree).max().unwrap_or(0)),
        Law::Split { below, above, .. } => {
            let (below, above) = (size(below), size(above));
            (below.0 + above.0, below.1.max(above.1))
        }
    }
}

fn formula(poly: &Poly, states: &[String]) -> String {
    let mut text = String::new();
    for (powers, coefficient) in poly.terms() {
        text += match (text.is_empty(), *coefficient < Rational::ZERO) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        text += &short(&rational::abs(coefficient));
        text.extend(states.iter().zip(powers).map(|(state, power)| match power {
            0 => String::new(),
            1 => format!("*{state}"),
            _ => format!("*{state}^{power}"),
        }));
    }
    if text.is_empty() { "0".into() } else { text }
}
