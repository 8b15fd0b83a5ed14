//! The regions and the monitor as functions.

use super::Language;
use super::code::{Function, Statement, Type, identifier, number};
use super::expression::{Place, Writer};
use crate::logic::Edge;
use crate::model::Model;
use crate::runtime::{FloatDesign, Monitor, PUNCTUAL, Signal, Test};
use std::collections::BTreeSet;

pub fn functions(model: &Model, design: &FloatDesign, language: Language) -> Vec<Function> {
    let FloatDesign { monitor, regions, laws, .. } = design;
    let read = regions_in(monitor, monitor.dfa.states.iter().flat_map(|state| &state.edges));
    let region = |&k: &usize| {
        let (mut writer, mut last) = (Writer::new(model, &laws.shape, language), Vec::new());
        let test = writer.test(regions, &regions.tests[k], &Place::default(), &mut last);
        let (name, parameters) = (&model.regions[k].name, vec![("t", Type::Real), ("x", Type::Reals)]);
        let (comment, body) =
            (format!("Whether x is in the region `{name}`."), [writer.preamble, last].concat());
        Function::new(&identifier("region", k, name), &comment, parameters, body).giving(Type::Truth, test)
    };
    let mut functions: Vec<Function> = read.iter().map(region).collect();
    functions.extend(design.watches_domain.then(|| domain(model, design, language)));
    functions.extend([phase(monitor), transition(model, monitor, language)]);
    functions.extend((!monitor.timers.is_empty()).then(|| timers(monitor, language)));
    functions.extend([handover(monitor, language), accepting(monitor, language), decided(monitor, language)]);
    functions
}

fn domain(model: &Model, design: &FloatDesign, language: Language) -> Function {
    let (mut writer, mut loops) = (Writer::new(model, &design.laws.shape, language), Vec::new());
    for family in 0..model.families.len() {
        let mut body = Vec::new();
        for (quantity, _) in
            design.regions.states().enumerate().filter(|(_, state)| state.family == Some(family))
        {
            let beyond = |mark| Test::Compare { quantity, mark, row: None, above: mark == 1, strict: true };
            let outside = Test::Or(vec![beyond(0), beyond(1)]);
            let outside = writer.test(&design.regions, &outside, &Place::within(family), &mut body);
            body.push(give(outside, language.truth(false)));
        }
        loops.extend(writer.each(family, body));
    }
    let (comment, body) = ("Whether every state is in its domain.", [writer.preamble, loops].concat());
    Function::new("in_domain", comment, vec![("x", Type::Reals)], body)
        .giving(Type::Truth, language.truth(true))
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
    let comment = "The horizon and the ends of the requirement's windows cut time into phases: each end is \
                   one, and so is each span between.";
    let body = monitor.instants.iter().enumerate().flat_map(around).collect();
    Function::new("phase_at", comment, vec![("t", Type::Real)], body)
        .giving(Type::Index, 2 * monitor.instants.len())
}

fn transition(model: &Model, monitor: &Monitor, language: Language) -> Function {
    let name = |prefix, region: usize| identifier(prefix, region, &model.regions[region].name);
    let literal = |state: usize, &(proposition, value): &(usize, bool)| match monitor.signals[proposition] {
        Signal::Region(region) => {
            format!("{}{}", if value { "" } else { language.not() }, name("in", region))
        }
        Signal::Phase(first) => format!("phase {} {first}", if value { ">=" } else { "<" }),
        Signal::Late(timer) if monitor.runs(timer, state) => {
            let (sign, length) = (if value { ">" } else { "<=" }, number(monitor.timers[timer]));
            format!("t * {} - started[{timer}] {sign} {length}", number(PUNCTUAL))
        }
        Signal::Late(_) => language.truth(!value).into(),
    };
    let mut body = Vec::new();
    for (k, state) in monitor.dfa.states.iter().enumerate().filter(|(_, state)| !state.edges.is_empty()) {
        let test =
            |region| Statement::Constant(name("in", region), Type::Truth, name("region", region) + "(t, x)");
        let mut block = vec![Statement::Comment(format!("In {}.", state.name))];
        block.extend(regions_in(monitor, state.edges.iter()).into_iter().map(test));
        for edge in &state.edges {
            block.extend(edge.guard.iter().map(|cube| {
                let literals: Vec<String> = cube.iter().map(|part| literal(k, part)).collect();
                give(
                    if cube.is_empty() { language.truth(true).into() } else { literals.join(language.and()) },
                    edge.to,
                )
            }));
        }
        body.push(Statement::If(format!("state == {k}"), block));
    }
    let mut parameters = vec![("state", Type::Index), ("phase", Type::Index), ("t", Type::Real)];
    parameters.extend((!monitor.timers.is_empty()).then_some(("started", Type::Reals)));
    parameters.push(("x", Type::Reals));
    Function::new("next_state", "The monitor's state after it sees x.", parameters, body)
        .giving(Type::Index, "state")
}

fn timers(monitor: &Monitor, language: Language) -> Function {
    let start = |(k, timer): (usize, &crate::logic::Timer)| {
        let was_idle: Vec<String> = timer.states.iter().map(|state| format!("before != {state}")).collect();
        let start = vec![Statement::Assign(format!("started[{k}]"), "t".into())];
        let entered = Statement::If(was_idle.join(language.and()), start);
        (!was_idle.is_empty())
            .then(|| Statement::If(one_of(timer.states.iter().copied(), language), vec![entered]))
    };
    let parameters =
        vec![("before", Type::Index), ("state", Type::Index), ("t", Type::Real), ("started", Type::Outputs)];
    let comment = "A deadline begins when the monitor enters the states in which it runs.";
    Function::new(
        "start_timers",
        comment,
        parameters,
        monitor.dfa.timers.iter().enumerate().filter_map(start).collect(),
    )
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
    let body = keeping.chain(monitor.entry.iter().enumerate().filter_map(enter)).collect();
    let comment = "The policy in charge once the monitor is in this state.";
    let parameters = vec![("state", Type::Index), ("policy", Type::Index)];
    Function::new("next_policy", comment, parameters, body).giving(Type::Index, "policy")
}

fn accepting(monitor: &Monitor, language: Language) -> Function {
    let states = (0..monitor.dfa.states.len()).filter(|&state| monitor.dfa.states[state].accepting);
    let comment = "Whether a run that ends in this state meets the requirement.";
    Function::new("accepts", comment, vec![("state", Type::Index)], Vec::new())
        .giving(Type::Truth, one_of(states, language))
}

fn decided(monitor: &Monitor, language: Language) -> Function {
    let mut body = Vec::new();
    for state in 0..monitor.dfa.states.len() {
        let outcome = |phase: usize| monitor.decided[phase][state].map_or(0, |met| if met { 1 } else { 2 });
        for phase in (0..monitor.decided.len()).rev() {
            match phase.checked_sub(1) {
                Some(earlier) if outcome(earlier) != outcome(phase) => {
                    body.push(give(
                        format!("state == {state}{}phase > {earlier}", language.and()),
                        outcome(phase),
                    ));
                }
                None if outcome(0) != 0 => body.push(give(format!("state == {state}"), outcome(0))),
                _ => {}
            }
        }
    }
    let comment =
        "1 if the requirement is met whatever comes next, 2 if it is violated, and 0 if it is open.";
    let parameters = vec![("state", Type::Index), ("phase", Type::Index)];
    Function::new("decided", comment, parameters, body).giving(Type::Index, 0)
}
