//! The feedback laws as functions.

use super::Language;
use super::code::{Function, Statement, Type, identifier, number, offset};
use super::expression::{Place, Writer, is_constant, signed_sum};
use super::print;
use crate::exact::Expr;
use crate::model::{InputValues, Model};
use crate::runtime::{Horner, Laws, Reach, Rule, Shape, Table, with_arguments};

pub fn functions(model: &Model, laws: &Laws, language: Language) -> Vec<Function> {
    let shape = &laws.shape;
    let mut functions = Vec::new();
    let mut body = vec![Statement::Call("rest(u)".to_owned())];
    for (policy, rules) in laws.rules.iter().enumerate() {
        let mut calls = Vec::new();
        for rule in rules.iter().filter(|rule| steers(rule, shape)) {
            let name = format!("law{}", functions.len());
            calls.extend(call(&name, rule, shape, language));
            functions.push(law(name, model, shape, rule, language));
        }
        if !calls.is_empty() {
            body.push(Statement::If(format!("policy == {policy}"), calls));
        }
    }
    body.push(Statement::Call("limit(u)".to_owned()));
    let steer = Function {
        name: "steer".to_owned(),
        comment: "Writes every input.".to_owned(),
        parameters: vec![
            ("policy", Type::Index),
            ("t", Type::Real),
            ("x", Type::Reals),
            ("modes", Type::Modes),
            ("u", Type::Outputs),
        ],
        body,
        result: None,
    };
    functions.extend([
        rest(model, laws, language),
        limit(model, shape, language),
        modes_exist(shape, language),
        steer,
    ]);
    functions
}

fn steers(rule: &Rule, shape: &Shape) -> bool {
    !rule.stages.is_empty()
        && match &rule.reach {
            Reach::Whole => shape.inputs > 0,
            Reach::Each { family, rows } => shape.families[*family].inputs > 0 && !rows.is_empty(),
        }
}

fn call(name: &str, rule: &Rule, shape: &Shape, language: Language) -> Vec<Statement> {
    let Reach::Each { family, rows } = &rule.reach else {
        let switching = shape.members().enumerate().filter(|(_, (f, _))| shape.families[*f].modes > 1);
        let digit = |mode: Option<String>, (instance, (f, _)): (usize, (usize, usize))| {
            let own = language.mode(&instance.to_string());
            Some(mode.map_or(own.clone(), |mode| format!("{own} + {} * ({mode})", shape.families[f].modes)))
        };
        let mode = switching.fold(None, digit).unwrap_or_else(|| "0".to_owned());
        return vec![Statement::Call(format!("{name}(t, x, 0, {mode}, u, 0)"))];
    };
    let block = &shape.families[*family];
    let at = |start: usize, stride: usize| match rows.len() {
        1 => (start + stride * rows.start).to_string(),
        _ => offset(start, stride, "i"),
    };
    let mode = if block.modes > 1 { language.mode(&at(block.first_instance, 1)) } else { "0".to_owned() };
    let (first, out) = (at(block.first_state, block.states), at(block.first_input, block.inputs));
    let call = vec![Statement::Call(format!("{name}(t, x, {first}, {mode}, u, {out})"))];
    if rows.len() == 1 { call } else { vec![Statement::Rows(rows.clone(), call)] }
}

fn law(name: String, model: &Model, shape: &Shape, rule: &Rule, language: Language) -> Function {
    let states =
        |f: usize| model.subsystems[model.families[f].subsystem].states.iter().map(|state| &state.name);
    let (whom, names): (String, Vec<&String>) = match &rule.reach {
        Reach::Whole => {
            ("the whole network".to_owned(), shape.members().flat_map(|(f, _)| states(f)).collect())
        }
        Reach::Each { family, .. } => (
            format!("one `{}`", model.subsystems[model.families[*family].subsystem].name),
            states(*family).collect(),
        ),
    };
    let names: Vec<String> = names.iter().enumerate().map(|(k, name)| identifier("x", k, name)).collect();
    let stages = rule.stages.iter().map(|(until, tables)| {
        let modes =
            tables.iter().enumerate().map(|(mode, law)| (format!("mode <= {mode}"), table(law, &names)));
        (format!("t < {}", number(*until)), first_that_applies(modes.collect()))
    });
    let mut function = Function {
        name,
        comment: format!(
            "A law for {whom}, before clamping. Its states begin at x[first], its inputs at u[out]."
        ),
        parameters: vec![
            ("t", Type::Real),
            ("x", Type::Reals),
            ("first", Type::Index),
            ("mode", Type::Index),
            ("u", Type::Outputs),
            ("out", Type::Index),
        ],
        body: first_that_applies(stages.collect()),
        result: None,
    };
    let text = print::function(&function, language);
    let used = names.iter().enumerate().filter(|(_, name)| print::mentions(&text, name, language));
    let load = |(k, name): (usize, &String)| {
        Statement::Constant(name.clone(), Type::Real, format!("x[{}]", offset(k, 1, "first")))
    };
    function.body.splice(0..0, used.map(load));
    function
}

/// The last case needs no condition, and a case that equals the next is left to that.
fn first_that_applies(cases: Vec<(String, Vec<Statement>)>) -> Vec<Statement> {
    let (mut statements, mut cases) = (Vec::new(), cases.into_iter().peekable());
    while let Some((condition, mut body)) = cases.next() {
        match cases.peek() {
            None => statements.extend(body),
            Some((_, next)) if *next == body => {}
            Some(_) => {
                body.push(Statement::Return(None));
                statements.push(Statement::If(condition.replace("mode <= 0", "mode == 0"), body));
            }
        }
    }
    statements
}

fn leaves(table: &Table) -> usize {
    match table {
        Table::Inputs(_) => 1,
        Table::Split { below, above, .. } => leaves(below) + leaves(above),
    }
}

fn table(law: &Table, names: &[String]) -> Vec<Statement> {
    match law {
        Table::Inputs(polys) => {
            let assign =
                |(k, poly)| Statement::Assign(format!("u[{}]", offset(k, 1, "out")), horner(poly, names));
            polys.iter().enumerate().map(assign).collect()
        }
        Table::Split { state, at, below, above } => {
            // Nesting the smaller side keeps the depth logarithmic, however lopsided the table is.
            let (sign, inner, outer) =
                if leaves(below) <= leaves(above) { ("<", below, above) } else { (">=", above, below) };
            let condition = format!("{} {sign} {}", names[*state], number(*at));
            first_that_applies(vec![(condition, table(inner, names)), (String::new(), table(outer, names))])
        }
    }
}

fn horner(poly: &Horner, names: &[String]) -> String {
    let (variable, centre, coefficients) = match poly {
        Horner::Constant(value) => return number(*value),
        Horner::Powers { variable, centre, coefficients } => (&names[*variable], centre, coefficients),
    };
    let grouped = |text: String| if text.contains(' ') { format!("({text})") } else { text };
    let z = grouped(signed_sum(&[variable.clone(), number(-centre)]));
    let terms = coefficients.iter().rev().map(|coefficient| horner(coefficient, names));
    terms
        .reduce(|sum, term| signed_sum(&[format!("{} * {z}", grouped(sum)), term]))
        .unwrap_or_else(|| number(0.0))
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
    let comment = "Where no law applies, an input takes its allowed value nearest to 0.".to_owned();
    Function { name: "rest".to_owned(), comment, parameters: vec![("u", Type::Outputs)], body, result: None }
}

fn limit(model: &Model, shape: &Shape, language: Language) -> Function {
    let body = for_inputs(model, shape, language, |code, f, k, target| match values(model, f, k) {
        InputValues::Range { lo, hi } => Some(format!("clamp({target}, {}, {})", code(lo), code(hi))),
        InputValues::Finite(_) => None,
    });
    let comment = "Keeps each input within its range.".to_owned();
    Function { name: "limit".to_owned(), comment, parameters: vec![("u", Type::Outputs)], body, result: None }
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
    Function {
        name: "modes_exist".to_owned(),
        comment: "Whether each instance has the mode that it is given.".to_owned(),
        parameters: vec![("modes", Type::Modes)],
        body: shape.families.iter().filter(|block| block.count > 0).map(check).collect(),
        result: Some((Type::Truth, language.truth(true).to_owned())),
    }
}
