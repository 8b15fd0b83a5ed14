//! The regions and the monitor as functions.

use super::Language;
use super::code::{Function, Statement, Type, identifier, number};
use super::expression::{Place, Writer};
use crate::logic::Edge;
use crate::model::Model;
use crate::runtime::{Monitor, Regions, Shape, Signal};
use std::collections::BTreeSet;

pub fn functions(model: &Model, shape: &Shape, monitor: &Monitor, language: Language) -> Vec<Function> {
    let read = regions_in(monitor, monitor.dfa.states.iter().flat_map(|state| &state.edges));
    let regions = Regions::new(model, |region| read.contains(&region));
    let region = |&k: &usize| {
        let (mut writer, mut last) = (Writer::new(model, shape, language), Vec::new());
        let test = writer.test(&regions, &regions.tests[k], &Place::default(), &mut last);
        Function {
            name: identifier("region", k, &model.regions[k].name),
            comment: format!("Whether x is in the region `{}`.", model.regions[k].name),
            parameters: vec![("x", Type::Reals)],
            body: [writer.preamble, last].concat(),
            result: Some((Type::Truth, test)),
        }
    };
    let fixed = [phase(monitor), transition(model, monitor, language), handover(monitor, language)];
    read.iter().map(region).chain(fixed).chain([accepting(monitor, language)]).collect()
}

fn regions_in<'a>(monitor: &Monitor, edges: impl Iterator<Item = &'a Edge>) -> BTreeSet<usize> {
    let signals = edges.flat_map(|edge| edge.guard.iter().flatten()).map(|&(k, _)| monitor.signals[k]);
    signals
        .filter_map(|signal| if let Signal::Region(region) = signal { Some(region) } else { None })
        .collect()
}

fn give(condition: String, value: impl ToString) -> Statement {
    Statement::If(condition, vec![Statement::Return(Some(value.to_string()))])
}

fn phase(monitor: &Monitor) -> Function {
    let around = |(k, &instant): (usize, &f64)| {
        [
            give(format!("t < {}", number(instant)), 2 * k),
            give(format!("t <= {}", number(instant)), 2 * k + 1),
        ]
    };
    Function {
        name: "phase_at".to_owned(),
        comment: "The ends of the requirement's windows cut time into phases: each end is one, and so is \
                  each span between."
            .to_owned(),
        parameters: vec![("t", Type::Real)],
        body: monitor.instants.iter().enumerate().flat_map(around).collect(),
        result: Some((Type::Index, (2 * monitor.instants.len()).to_string())),
    }
}

fn transition(model: &Model, monitor: &Monitor, language: Language) -> Function {
    let name = |prefix, region: usize| identifier(prefix, region, &model.regions[region].name);
    let literal = |&(proposition, value): &(usize, bool)| match monitor.signals[proposition] {
        Signal::Region(region) => {
            format!("{}{}", if value { "" } else { language.not() }, name("in", region))
        }
        Signal::Phase(first) => format!("phase {} {first}", if value { ">=" } else { "<" }),
    };
    let mut body = Vec::new();
    for (k, state) in monitor.dfa.states.iter().enumerate().filter(|(_, state)| !state.edges.is_empty()) {
        let test =
            |region| Statement::Constant(name("in", region), Type::Truth, name("region", region) + "(x)");
        let mut block = vec![Statement::Comment(format!("In {}.", state.name))];
        block.extend(regions_in(monitor, state.edges.iter()).into_iter().map(test));
        for edge in &state.edges {
            block.extend(edge.guard.iter().map(|cube| {
                let literals: Vec<String> = cube.iter().map(literal).collect();
                give(
                    if cube.is_empty() { language.truth(true).into() } else { literals.join(language.and()) },
                    edge.to,
                )
            }));
        }
        body.push(Statement::If(format!("state == {k}"), block));
    }
    Function {
        name: "next_state".to_owned(),
        comment: "The monitor's state after it sees x.".to_owned(),
        parameters: vec![("state", Type::Index), ("phase", Type::Index), ("x", Type::Reals)],
        body,
        result: Some((Type::Index, "state".to_owned())),
    }
}

fn one_of(states: impl Iterator<Item = usize>, language: Language) -> String {
    let tests: Vec<String> = states.map(|state| format!("state == {state}")).collect();
    if tests.is_empty() { language.truth(false).to_owned() } else { tests.join(language.or()) }
}

fn handover(monitor: &Monitor, language: Language) -> Function {
    let keep = |(policy, states): (usize, &Vec<usize>)| {
        let kept = give(one_of(states.iter().copied(), language), "policy");
        Statement::If(format!("policy == {policy}"), vec![kept])
    };
    let enter =
        |(state, policy): (usize, &Option<usize>)| Some(give(format!("state == {state}"), (*policy)?));
    let keeping = monitor.keeps.iter().enumerate().map(keep);
    Function {
        name: "next_policy".to_owned(),
        comment: "The policy in charge once the monitor is in this state.".to_owned(),
        parameters: vec![("state", Type::Index), ("policy", Type::Index)],
        body: keeping.chain(monitor.entry.iter().enumerate().filter_map(enter)).collect(),
        result: Some((Type::Index, "policy".to_owned())),
    }
}

fn accepting(monitor: &Monitor, language: Language) -> Function {
    let states = (0..monitor.dfa.states.len()).filter(|&state| monitor.dfa.states[state].accepting);
    Function {
        name: "accepts".to_owned(),
        comment: "Whether a run that ends in this state meets the requirement.".to_owned(),
        parameters: vec![("state", Type::Index)],
        body: Vec::new(),
        result: Some((Type::Truth, one_of(states, language))),
    }
}
