//! A result in an engineer's words.

mod assumptions;
mod controller;
mod gains;

pub use controller::names;
pub use gains::slopes;

use super::{Bound, Probability};
use crate::artifact::Verified;
use crate::diagnostics::shortened;
use crate::exact::{Rational, int, short};
use crate::logic::Dfa;
use crate::model::{Model, number_text};
use crate::proof::Certified;
use crate::report::{Subject, Wording};
use crate::syntax::ast::{Clause, Item};
use crate::syntax::{TokenKind, parse, tokens};

/// A longer list ends with a count of the rest.
const MAX_LISTED: usize = 8;
/// More gains than this are left to the report.
const MAX_TABLES: usize = 2;
const MAX_ROWS: usize = 16;
/// More cases of a guard than this would not fit on the line.
const MAX_CUBES: usize = 64;
/// Below this, only the risk is printed.
const LEAST_RISK_IN_NINES: f64 = 1e-9;

pub fn of(verified: &Verified, target: Option<&Probability>) -> String {
    let Verified { model, verdict, artifact, .. } = verified;
    let Wording { requirement, period: span, assumptions, controller, gains, .. } = wording(&verified.into());
    let width = verdict.results().iter().map(|result| result.from().chars().count()).max().unwrap_or(0);
    let results = verdict
        .results()
        .iter()
        .map(|result| format!("from {:width$}  {}", result.from(), outcome(result, target)));

    let mut sections = vec![
        section(&format!("Requirement `{requirement}`, {span}"), results),
        section("Assumptions", assumptions),
        section("Controller", controller),
    ];
    for table in gains.iter().filter(|_| gains.len() <= MAX_TABLES) {
        let is_small = table.rows.len() <= MAX_ROWS && table.inputs.len() <= MAX_LISTED;
        sections.push(section(
            &table.title,
            if is_small { aligned(&table.cells()) } else { vec!["`shsc report` lists them.".into()] },
        ));
    }
    if !verdict.rule().is_empty() {
        let count: u128 = model.families.iter().map(|family| u128::from(family.count)).sum();
        let plural = if count == 1 { "" } else { "s" };
        sections
            .push(section("Network", [format!("{count} instance{plural}, composed by {}.", verdict.rule())]));
    }
    sections
        .extend(verdict.results().iter().filter_map(|result| risks(result, &artifact.controller.monitor)));
    printable(&sections.join("\n"))
}

/// What the summary and the report both say.
pub fn wording(subject: &Subject) -> Wording {
    let results = subject.proved.iter().flat_map(|(_, verdict)| verdict.results());
    let bounds = results.map(|result| Probability(Rational::ONE - result.risk()));
    let groups = controller::distinct(subject.design).iter().flat_map(|policy| &policy.groups);
    let unwritten = groups.filter(|group| {
        controller::distinct(subject.design).len() == 1
            && controller::formulas(subject.model, group).is_none()
    });
    let tables = unwritten.filter_map(|group| gains::table(subject.model, group));
    Wording {
        requirement: requirement(subject),
        period: period(subject.model),
        bounds: bounds.map(|bound| [format!("{bound:#}"), bound.risk_text()]).collect(),
        target: subject.model.spec.target.clone().map(|target| Probability(target).as_given()),
        assumptions: assumptions::list(subject),
        controller: [capped(controller::describe(subject.model, subject.design)), gains::of_tube(subject)]
            .concat(),
        gains: tables.take(MAX_LISTED).collect(),
    }
}

/// As the model writes it. Several `require` lines are joined by `and`.
fn requirement(Subject { model, sources, .. }: &Subject) -> String {
    let file = model.spec.span.file;
    let items = parse(&sources.files()[file].text, file).file.items;
    let clauses =
        items.iter().flat_map(|item| if let Item::Spec(clauses) = &item.node { &clauses[..] } else { &[] });
    let lines = clauses.filter_map(|clause| match &clause.node {
        Clause::Require(formula) => Some(code(sources.snippet(formula.span))),
        _ => None,
    });
    match &lines.collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        several => format!("({})", several.join(") and (")),
    }
}

fn period(model: &Model) -> String {
    model
        .spec
        .horizon
        .as_ref()
        .map_or("for all time".into(), |end| format!("from time 0 to {}", number_text(end)))
}

pub fn of_nothing(bounds: &[Bound]) -> String {
    let results = bounds.iter().map(|bound| format!("from {}  probability at least 0", bound.start()));
    printable(&section("Nothing was proved, and no artifact was made", results))
}

fn outcome(result: &Certified, target: Option<&Probability>) -> String {
    let probability = Probability(Rational::ONE - result.risk());
    let risk = probability.risk();
    let holds = if probability.0.is_zero() {
        return "not proved".into();
    } else if !probability.is_near_one() {
        format!("holds with probability at least {probability}")
    } else if risk >= LEAST_RISK_IN_NINES {
        format!("holds with probability at least {probability} (risk at most {risk:e})")
    } else {
        format!("holds with a risk of at most {risk:e}")
    };
    match target {
        Some(target) if probability < *target => format!("{holds}, below the target {}", target.as_given()),
        Some(target) => format!("{holds}, which meets the target {}", target.as_given()),
        None => holds,
    }
}

/// Which parts of the requirement the bound on failure comes from, if it has several.
fn risks(result: &Certified, monitor: &Dfa) -> Option<String> {
    let failure = result.risk();
    if result.shares().len() < 2 || failure.is_zero() || result.probability().is_zero() {
        return None;
    }
    let mut shares: Vec<_> = result.shares().iter().collect();
    shares.sort_by(|a, b| b.1.cmp(&a.1));
    let line = |(task, share): &(String, Rational)| {
        let percent = (share / failure * int(100)).round().to_string();
        format!("{percent:>3}%  {task}{}", purpose(task, monitor).unwrap_or_default())
    };
    let title = format!("Each task's share of the risk of {} from {}", short(failure), result.from());
    Some(section(&title, capped(shares.into_iter().map(line).collect())))
}

/// What ends a task. Its name begins with that of its monitor state.
fn purpose(task: &str, monitor: &Dfa) -> Option<String> {
    let state = monitor.states.iter().find(|state| task.split(' ').next() == Some(&state.name))?;
    let exits = merged(state.edges.iter().flat_map(|edge| edge.guard.clone()).take(MAX_CUBES).collect());
    let until = if exits.is_empty() { "the horizon".into() } else { monitor.guard_text(&exits) };
    Some(format!(", until {}", shortened(&until)))
}

/// Joins `a and b` with `a and not b` into `a`, as often as possible.
fn merged(cubes: Vec<Vec<(usize, bool)>>) -> Vec<Vec<(usize, bool)>> {
    let mut done: Vec<Vec<(usize, bool)>> = Vec::new();
    for mut cube in cubes {
        while let Some((other, at)) =
            done.iter().enumerate().find_map(|(k, other)| Some((k, sole_difference(&cube, other)?)))
        {
            done.remove(other);
            cube.remove(at);
        }
        done.push(cube);
    }
    done
}

fn sole_difference(a: &[(usize, bool)], b: &[(usize, bool)]) -> Option<usize> {
    let at = a.iter().zip(b).position(|(x, y)| x != y)?;
    (a[at].0 == b[at].0 && a[at + 1..] == b[at + 1..]).then_some(at)
}

fn section(title: &str, lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().fold(format!("{title}:\n"), |text, line| text + "  " + &line + "\n")
}

/// The lines of a table whose columns are flush left.
pub fn aligned(rows: &[impl AsRef<[String]>]) -> Vec<String> {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.as_ref().get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let padded = |(column, cell): (usize, &String)| {
        cell.replace('\n', " ") + &" ".repeat(width(column) - cell.chars().count() + 2)
    };
    rows.iter()
        .map(|row| row.as_ref().iter().enumerate().map(padded).collect::<String>().trim_end().to_owned())
        .collect()
}

fn capped(mut items: Vec<String>) -> Vec<String> {
    if items.len() > MAX_LISTED + 1 {
        let rest = items.drain(MAX_LISTED..).count();
        items.push(format!("and {rest} more"));
    }
    items
}

/// Source text on one line, without its comments.
fn code(text: &str) -> String {
    let kept: Vec<_> = tokens(text).into_iter().filter(|token| token.kind != TokenKind::Comment).collect();
    let is_apart = |at: usize| at > 0 && kept[at - 1].end() < kept[at].start;
    kept.iter()
        .enumerate()
        .flat_map(|(at, token)| [if is_apart(at) { " " } else { "" }, token.text])
        .collect()
}

/// An artifact may come from anyone, so nothing in it may drive the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "?")
}
