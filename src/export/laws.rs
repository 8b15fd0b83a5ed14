//! The functions that pick the rules of the policy in charge, and keep the inputs within their limits.

use super::Language;
use super::code::{Function, Statement, Type, number, offset};
use super::expression::{Place, Writer, is_constant};
use super::rule;
use crate::exact::Expr;
use crate::model::{InputValues, Model};
use crate::runtime::{Laws, Output, Reach, Rule, Shape, with_arguments};

/// Where the memory of a family begins, or with `None` that of the whole network, which comes last.
fn first_memory(laws: &Laws, family: Option<usize>) -> usize {
    let earlier = laws.shape.families.iter().enumerate().take(family.unwrap_or(usize::MAX));
    earlier.map(|(f, block)| block.count * laws.memory(Some(f))).sum()
}

pub fn memory(laws: &Laws) -> usize {
    first_memory(laws, None) + laws.memory(None)
}

pub fn functions(model: &Model, laws: &Laws, fallback: Option<usize>, language: Language) -> Vec<Function> {
    let shape = &laws.shape;
    let mut functions = vec![rest(model, laws, language), limit(model, shape, language)];
    functions.push(modes_exist(shape, language));
    let mut add = |output: Output, name: &str, comment: &str, around: [Vec<Statement>; 2]| {
        let acts = |k: &usize| laws.rules[*k].gives(output);
        let rules = (0..laws.rules.len()).filter(acts);
        functions.extend(rules.map(|k| rule::function(model, shape, k, &laws.rules[k], output, language)));

        // Before any policy is in charge, the monitor already needs an estimate.
        let idle = fallback.filter(|_| output == Output::Estimate).map(|policy| &laws.policies[policy]);
        let mut cases = Vec::<(Vec<String>, Vec<Statement>)>::new();
        for (policy, rules) in laws.policies.iter().chain(idle).enumerate() {
            let calls: Vec<_> =
                rules.iter().copied().filter(acts).flat_map(|k| call(laws, k, output, language)).collect();
            match cases.iter_mut().find(|(_, other)| *other == calls) {
                Some((tests, _)) => tests.push(format!("policy == {policy}")),
                None if calls.is_empty() => {}
                None => cases.push((vec![format!("policy == {policy}")], calls)),
            }
        }
        let cases = cases.into_iter().map(|(tests, calls)| Statement::If(tests.join(language.or()), calls));
        let [before, after] = around;
        let mut parameters = vec![("policy", Type::Index), ("t", Type::Real), ("x", Type::Reals)];
        parameters.extend((output == Output::Inputs).then_some(("modes", Type::Modes)));
        let (memory, written) = rule::arrays(output);
        parameters.extend(laws.has_memory().then_some(memory).into_iter().chain([written]));
        let body = before.into_iter().chain(cases).chain(after).collect();
        functions.push(Function::new(name, comment, parameters, body));
    };
    if shape.has_sensors() {
        add(
            Output::Estimate,
            "observe",
            "Writes the states that the monitor reads.",
            [measured(shape), vec![]],
        );
    }
    let around = ["rest(u)", "limit(u)"].map(|call| vec![Statement::Call(call.into())]);
    add(Output::Inputs, "steer", "Writes every input.", around);
    if laws.has_memory() {
        add(
            Output::Memory,
            "remember",
            "Updates the memory, given the inputs just applied.",
            [vec![], vec![]],
        );
    }
    functions
}

/// Copies the states of the instances that have no sensors.
fn measured(shape: &Shape) -> Vec<Statement> {
    let blocks = shape.families.iter().filter(|block| !block.sensed && block.count * block.states > 0);
    let copy = |block: &crate::runtime::Block| {
        let [to, from] = [block.first_state, block.first_reading].map(|first| offset(first, 1, "i"));
        let copy = Statement::Assign(format!("seen[{to}]"), format!("x[{from}]"));
        Statement::Rows(0..block.count * block.states, vec![copy])
    };
    blocks.map(copy).collect()
}

fn call(laws: &Laws, number: usize, output: Output, language: Language) -> Vec<Statement> {
    let (shape, Rule { reach, memory, .. }) = (&laws.shape, &laws.rules[number]);
    let own = first_memory(laws, reach.family());
    let (rows, [first, mode, own, out]) = match reach {
        Reach::Whole => (0..1, ["0".into(), joint_mode(shape, language), own.to_string(), "0".into()]),
        Reach::Each { family, rows } => {
            let block = &shape.families[*family];
            let at = |start: usize, stride: usize| match rows.len() {
                1 => (start + stride * rows.start).to_string(),
                _ => offset(start, stride, "i"),
            };
            let is_told = block.modes > 1 && !block.sensed;
            let mode = if is_told { language.mode(&at(block.first_instance, 1)) } else { "0".into() };
            let out = match output {
                Output::Estimate => at(block.first_state, block.states),
                _ => at(block.first_input, block.inputs),
            };
            (
                rows.clone(),
                [at(block.first_reading, block.readings), mode, at(own, laws.memory(Some(*family))), out],
            )
        }
    };
    let mode = if output == Output::Inputs { format!("{mode}, ") } else { String::new() };
    let memory = if *memory > 0 { format!("memory, {own}, ") } else { String::new() };
    let (name, (_, (array, _))) = (rule::name(number, output), rule::arrays(output));
    let call = vec![Statement::Call(format!("{name}(t, x, {first}, {mode}{memory}{array}, {out})"))];
    if rows.len() == 1 { call } else { vec![Statement::Rows(rows, call)] }
}

fn joint_mode(shape: &Shape, language: Language) -> String {
    let switching = shape.members().enumerate().filter(|(_, (f, _))| shape.families[*f].modes > 1);
    let digit = |mode: Option<String>, (instance, (f, _)): (usize, (usize, usize))| {
        let block = &shape.families[f];
        let own = if block.sensed { "0".into() } else { language.mode(&instance.to_string()) };
        Some(mode.map_or(own.clone(), |mode| format!("{own} + {} * ({mode})", block.modes)))
    };
    switching.fold(None, digit).unwrap_or_else(|| "0".to_owned())
}

/// A function that sets some of the inputs. `value` gets the input's place in `u`.
fn for_inputs(
    model: &Model,
    shape: &Shape,
    language: Language,
    value: impl Fn(&mut dyn FnMut(&Expr) -> String, usize, usize, &str) -> Option<String>,
) -> Vec<Statement> {
    let (mut writer, mut statements) = (Writer::new(model, shape, language), Vec::new());
    for (f, block) in shape.families.iter().enumerate() {
        let mut body = Vec::new();
        for k in 0..block.inputs {
            let target = format!("u[{}]", writer.row(f, block.first_input + k, block.inputs));
            let value = value(&mut |expr| writer.value(expr, &Place::within(f), &mut body), f, k, &target);
            body.extend(value.map(|value| Statement::Assign(target, value)));
        }
        statements.extend(writer.each(f, body));
    }
    [writer.preamble, statements].concat()
}

fn values(model: &Model, family: usize, input: usize) -> &InputValues {
    &model.subsystems[model.families[family].subsystem].inputs[input].values
}

fn rest(model: &Model, laws: &Laws, language: Language) -> Function {
    let body = for_inputs(model, &laws.shape, language, |code, f, k, _| match values(model, f, k) {
        InputValues::Range { .. } => Some(number(0.0)),
        InputValues::Finite(set)
            if set.iter().all(|value| is_constant(&with_arguments(value, &model.families[f]))) =>
        {
            Some(number(laws.bounds[f][k].rest.at(0)))
        }
        InputValues::Finite(set) => set.iter().map(code).reduce(|a, b| format!("nearer_zero({a}, {b})")),
    });
    let comment = "Where no law applies, an input takes its allowed value nearest to 0.";
    Function::new("rest", comment, vec![("u", Type::Outputs)], body)
}

fn limit(model: &Model, shape: &Shape, language: Language) -> Function {
    let body = for_inputs(model, shape, language, |code, f, k, target| match values(model, f, k) {
        InputValues::Range { lo, hi } => Some(format!("clamp({target}, {}, {})", code(lo), code(hi))),
        InputValues::Finite(_) => None,
    });
    Function::new("limit", "Keeps each input within its range.", vec![("u", Type::Outputs)], body)
}

fn modes_exist(shape: &Shape, language: Language) -> Function {
    let check = |block: &crate::runtime::Block| {
        let mode = language.mode(&offset(block.first_instance, 1, "i"));
        let unknown = match language {
            Language::Python => format!("{mode} not in range({})", block.modes),
            _ => format!("{mode} >= {}", block.modes),
        };
        let refuse = Statement::Return(Some(language.truth(false).to_owned()));
        Statement::Rows(0..block.count, vec![Statement::If(unknown, vec![refuse])])
    };
    let body = shape.families.iter().filter(|block| block.count > 0).map(check).collect();
    let comment = "Whether each instance has the mode that it is given.";
    Function::new("modes_exist", comment, vec![("modes", Type::Modes)], body)
        .giving(Type::Truth, language.truth(true))
}
