//! One rule's polynomials as a function: spelt out stage by stage, or for many stages read from a table.

use super::code::{Function, Statement, Type, identifier, number, offset};
use super::expression::signed_sum;
use super::{Language, print};
use crate::float::{Horner, Table};
use crate::model::Model;
use crate::runtime::{Output, Reach, Rule, Shape, Stage};
use std::collections::{BTreeMap, BTreeSet};

/// Past this many stages, a table compiles much faster than code, and a bisection finds the stage.
const MAX_SPELT_STAGES: usize = 6;

type Parameter = (&'static str, Type);

pub fn name(rule: usize, output: Output) -> String {
    let stem = match output {
        Output::Estimate => "estimate",
        Output::Inputs => "law",
        Output::Memory => "update",
    };
    format!("{stem}{rule}")
}

/// The memory, and the other array that the functions of an output take.
pub fn arrays(output: Output) -> (Parameter, Parameter) {
    match output {
        Output::Estimate => (("memory", Type::Reals), ("seen", Type::Outputs)),
        Output::Inputs => (("memory", Type::Reals), ("u", Type::Outputs)),
        Output::Memory => (("memory", Type::Outputs), ("u", Type::Reals)),
    }
}

pub fn function(
    model: &Model,
    shape: &Shape,
    k: usize,
    rule: &Rule,
    output: Output,
    language: Language,
) -> Function {
    let subsystem = |f: usize| &model.subsystems[model.families[f].subsystem];
    let whom = match &rule.reach {
        Reach::Whole => "the whole network".to_owned(),
        Reach::Each { family, .. } => format!("one `{}`", subsystem(*family).name),
    };
    let comment = match output {
        Output::Estimate => {
            format!("The estimate for {whom}. Its readings begin at x[first], its states at seen[out].")
        }
        Output::Inputs => format!(
            "A law for {whom}, before clamping. Its readings begin at x[first], its inputs at u[out]."
        ),
        Output::Memory => format!("The next memory of {whom}, which begins at memory[own]."),
    };
    let (memory, array) = arrays(output);
    let mut parameters = vec![("t", Type::Real), ("x", Type::Reals), ("first", Type::Index)];
    parameters.extend((output == Output::Inputs).then_some(("mode", Type::Index)));
    parameters.extend([memory, ("own", Type::Index)].into_iter().filter(|_| rule.memory > 0));
    parameters.extend([array, ("out", Type::Index)]);

    // Each variable's name, and where it is loaded from.
    let loaded = |stem, array: &'static str, first| {
        move |(k, name): (usize, &str)| {
            (identifier(stem, k, name), format!("{array}[{}]", offset(k, 1, first)))
        }
    };
    let families = || shape.families_of(&rule.reach).map(subsystem);
    let readings = families().flat_map(Shape::reading_names);
    let inputs = families().flat_map(|subsystem| &subsystem.inputs).map(|input| input.name.as_str());
    let mut variables: Vec<_> = readings.enumerate().map(loaded("x", "x", "first")).collect();
    variables.push(("t".into(), String::new()));
    variables.extend(std::iter::repeat_n("", rule.memory).enumerate().map(loaded("m", "memory", "own")));
    variables.extend(inputs.enumerate().map(loaded("u", "u", "out")));

    let target = if output == Output::Memory { ("memory", "own") } else { (array.0, "out") };
    let names = variables.iter().map(|(name, _)| name.clone()).collect();
    let mut function = Function::new(&name(k, output), &comment, parameters, Vec::new());
    Coder { rule, output, target, names }.write(&mut function, language);
    let text = print::body(&function, language);
    let used = print::words(&text, language);
    let loads = variables.iter().filter(|(name, source)| !source.is_empty() && used.contains(name.as_str()));
    function.body.splice(
        0..0,
        loads.map(|(name, source)| Statement::Constant(name.clone(), Type::Real, source.clone())),
    );
    function
}

struct Coder<'a> {
    rule: &'a Rule,
    output: Output,
    /// The array that is written, and the first position in it.
    target: (&'static str, &'static str),
    names: Vec<String>,
}

impl Coder<'_> {
    fn write(mut self, function: &mut Function, language: Language) {
        let (stages, output) = (&self.rule.stages, self.output);
        let is_plain = |stage: &Stage| {
            stage.outputs(output) == stages[0].outputs(output)
                && stage.tables(output).iter().all(|table| matches!(table, Table::Inputs(_)))
        };
        let changes =
            stages.windows(2).filter(|pair| pair[0].tables(output) != pair[1].tables(output)).count();
        if changes >= MAX_SPELT_STAGES && stages.iter().all(is_plain) {
            self.names[self.rule.centres.len()] = "elapsed".into();
            return self.tabulate(function, language);
        }
        let stages = stages.iter().map(|stage| {
            let centres = [&self.rule.centres[..], &[stage.start]].concat();
            let modes = stage.tables(output).iter().enumerate();
            let modes = modes.map(|(mode, table)| (format!("mode <= {mode}"), self.table(table, &centres)));
            (format!("t < {}", number(stage.until)), first_that_applies(modes.collect()))
        });
        function.body = first_that_applies(stages.collect());
    }

    fn assign(&self, k: usize, terms: Vec<(&[u8], String)>, centres: &[f64]) -> Statement {
        let value = nested(&Horner::nest(terms, centres, &number(0.0)), &self.names);
        Statement::Assign(format!("{}[{}]", self.target.0, offset(k, 1, self.target.1)), value)
    }

    fn table(&self, table: &Table, centres: &[f64]) -> Vec<Statement> {
        match table {
            Table::Inputs(polys) => {
                let assign = |(k, poly): (usize, &Horner)| {
                    let terms = poly.terms();
                    self.assign(
                        k,
                        terms.iter().map(|(powers, c)| (&powers[..], number(*c))).collect(),
                        centres,
                    )
                };
                polys.iter().enumerate().map(assign).collect()
            }
            Table::Split { state, at, below, above } => {
                // Nesting the smaller side keeps the depth logarithmic, however lopsided the table is.
                let is_smaller = below.leaves().len() <= above.leaves().len();
                let (sign, sides) = if is_smaller { ("<", [below, above]) } else { (">=", [above, below]) };
                let [inner, outer] = sides.map(|side| self.table(side, centres));
                let condition = format!("{} {sign} {}", self.names[*state], number(*at));
                first_that_applies(vec![(condition, inner), (String::new(), outer)])
            }
        }
    }

    /// The table has a row per stage and mode, and a column for each term that any row has.
    fn tabulate(&self, function: &mut Function, language: Language) {
        let (stages, output) = (&self.rule.stages, self.output);
        let differs = |tables: &&[Table]| tables.iter().any(|table| *table != tables[0]);
        let modes = stages
            .iter()
            .map(|stage| stage.tables(output))
            .filter(differs)
            .map(<[_]>::len)
            .max()
            .unwrap_or(1);
        let row = |stage: &Stage, mode: usize| -> BTreeMap<(usize, Vec<u8>), f64> {
            let tables = stage.tables(output);
            let polys = tables[mode.min(tables.len() - 1)].leaf(|_| 0.0).iter().enumerate();
            polys
                .flat_map(|(k, poly)| poly.terms().into_iter().map(move |(powers, c)| ((k, powers), c)))
                .collect()
        };
        let rows: Vec<_> =
            stages.iter().flat_map(|stage| (0..modes).map(move |mode| row(stage, mode))).collect();
        let columns: BTreeSet<_> = rows.iter().flat_map(BTreeMap::keys).collect();
        let values =
            rows.iter().flat_map(|row| columns.iter().map(|&key| row.get(key).copied().unwrap_or(0.0)));

        let [starts, table] =
            ["STARTS", "TERMS"].map(|part| format!("{}_{part}", function.name.to_uppercase()));
        let search = format!("stage_at({}, {}, t)", language.slice(&starts), stages.len());
        let row = if modes > 1 { format!("({modes} * stage + mode)") } else { "stage".into() };
        function.body = vec![
            Statement::Constant("stage".into(), Type::Index, search),
            Statement::Constant("row".into(), Type::Index, offset(0, columns.len(), &row)),
        ];
        let time = self.rule.centres.len();
        if columns.iter().any(|(_, powers)| powers.get(time).is_some_and(|&power| power > 0)) {
            function.body.push(Statement::Constant(
                "elapsed".into(),
                Type::Real,
                format!("t - {starts}[stage]"),
            ));
        }
        function.body.extend((0..stages[0].outputs(output)).map(|k| {
            let own = columns.iter().enumerate().filter(|(_, (owner, _))| *owner == k);
            let terms =
                own.map(|(at, (_, powers))| (&powers[..], format!("{table}[{}]", offset(at, 1, "row"))));
            self.assign(k, terms.collect(), &self.rule.centres)
        }));
        function.tables =
            vec![(starts, stages.iter().map(|stage| stage.start).collect()), (table, values.collect())];
    }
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

fn nested(poly: &Horner<String>, names: &[String]) -> String {
    let (variable, centre, coefficients) = match poly {
        Horner::Constant(value) => return value.clone(),
        Horner::Powers { variable, centre, coefficients } => (&names[*variable], centre, coefficients),
    };
    let grouped = |text: String| {
        let is_entry =
            text.ends_with(']') && text.matches('[').count() == 1 && text.starts_with(char::is_uppercase);
        if text.contains(' ') && !is_entry { format!("({text})") } else { text }
    };
    let z = grouped(signed_sum(&[variable.clone(), number(-centre)]));
    let terms = coefficients.iter().rev().map(|coefficient| nested(coefficient, names));
    terms
        .reduce(|sum, term| signed_sum(&[format!("{} * {z}", grouped(sum)), term]))
        .unwrap_or_else(|| number(0.0))
}
