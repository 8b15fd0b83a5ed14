//! The model's expressions and regions as code. A sum or a count becomes a loop.

use super::Language;
use super::code::{Statement, Type, number, offset};
use crate::exact::{Expr, Func, Node, Var};
use crate::float::evaluate;
use crate::model::Model;
use crate::runtime::{Regions, Shape, Test, depends_on_instance, hoist, with_arguments};

/// Deeper parts get a name of their own, because compilers limit nesting.
const MAX_DEPTH: usize = 24;

/// How tightly a piece of code binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Grip {
    Sum,
    Product,
    Atom,
}

/// Writes the expressions of one function.
pub struct Writer<'a> {
    model: &'a Model,
    shape: &'a Shape,
    language: Language,
    /// Statements that begin the function: whatever does not depend on an instance.
    pub preamble: Vec<Statement>,
    shared: Vec<(Expr, String)>,
    names: usize,
}

/// Where an expression stands: in a loop over a family, and inside loops for sums.
#[derive(Clone, Default)]
pub struct Place {
    family: Option<usize>,
    counters: Vec<(usize, String)>,
    depth: usize,
}

impl Place {
    pub fn within(family: usize) -> Self {
        Self { family: Some(family), ..Self::default() }
    }
}

impl<'a> Writer<'a> {
    pub fn new(model: &'a Model, shape: &'a Shape, language: Language) -> Self {
        Self { model, shape, language, preamble: Vec::new(), shared: Vec::new(), names: 0 }
    }

    /// `before` receives the statements that must run first.
    pub fn value(&mut self, expr: &Expr, place: &Place, before: &mut Vec<Statement>) -> String {
        let expr = place.family.map_or(expr.clone(), |f| with_arguments(expr, &self.model.families[f]));
        self.code(&hoist(&expr), Grip::Sum, place, before)
    }

    /// The row of a family's instance: `i` inside its loop, which a single instance does without.
    pub fn row(&self, family: usize, start: usize, stride: usize) -> String {
        offset(start, if self.shape.families[family].count == 1 { 0 } else { stride }, "i")
    }

    /// Runs `body` for each instance.
    pub fn each(&self, family: usize, body: Vec<Statement>) -> Vec<Statement> {
        match self.shape.families[family].count {
            _ if body.is_empty() => body,
            0 => Vec::new(),
            1 => body,
            count => vec![Statement::Rows(0..count, body)],
        }
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn code(&mut self, expr: &Expr, needed: Grip, place: &Place, before: &mut Vec<Statement>) -> String {
        if place.depth > MAX_DEPTH {
            let value = self.code(expr, Grip::Sum, &Place { depth: 0, ..place.clone() }, before);
            let name = self.fresh("part");
            before.push(Statement::Constant(name.clone(), Type::Real, value));
            return name;
        }
        let (text, grip) = self.bare(expr, &Place { depth: place.depth + 1, ..place.clone() }, before);
        if grip < needed { format!("({text})") } else { text }
    }

    fn call(
        &mut self,
        name: &str,
        arguments: &[&Expr],
        place: &Place,
        before: &mut Vec<Statement>,
    ) -> String {
        let arguments: Vec<_> =
            arguments.iter().map(|part| self.code(part, Grip::Sum, place, before)).collect();
        format!("{name}({})", arguments.join(", "))
    }

    fn bare(&mut self, expr: &Expr, place: &Place, before: &mut Vec<Statement>) -> (String, Grip) {
        if is_constant(expr) {
            return (number(evaluate(expr, &[])), Grip::Atom);
        }
        let atom = match expr.node() {
            Node::Add(parts) => {
                let terms: Vec<_> =
                    parts.iter().map(|part| self.code(part, Grip::Product, place, before)).collect();
                return (signed_sum(&terms), Grip::Sum);
            }
            Node::Mul(parts) => {
                let factors: Vec<_> =
                    parts.iter().map(|part| self.code(part, Grip::Atom, place, before)).collect();
                let text = factors.join(" * ");
                return (
                    text.strip_prefix("-1.0 * ")
                        .filter(|rest| !rest.starts_with('-'))
                        .map_or(text.clone(), |rest| format!("-{rest}")),
                    Grip::Product,
                );
            }
            Node::Pow(base, exponent) => {
                format!("power({}, {exponent})", self.code(base, Grip::Sum, place, before))
            }
            Node::Call(func, argument) => self.call(helper(*func), &[argument], place, before),
            Node::Min(a, b) => self.call("lesser", &[a, b], place, before),
            Node::Max(a, b) => self.call("greater", &[a, b], place, before),
            Node::Mod(a, b) => self.call("modulo", &[a, b], place, before),
            Node::Member { family, index, state } => {
                let (block, first) = (&self.shape.families[*family], self.model.families[*family].first);
                let (start, stride) = (block.first_state + state, block.states);
                let row = index - &Expr::number(first.into());
                if is_constant(&row) {
                    format!("x[{}]", start + stride * evaluate(&row, &[]).round() as usize)
                } else {
                    format!("x[{}]", offset(start, stride, &self.call("position", &[&row], place, before)))
                }
            }
            Node::Var(var) => return self.variable(*var, place),
            Node::Sum { .. } if !depends_on_instance(expr) => self.shared_sum(expr),
            Node::Sum { .. } => self.sum(expr, place, before),
            Node::Number(_) | Node::Pi => number(evaluate(expr, &[])),
        };
        (atom, Grip::Atom)
    }

    /// Regions and limits hold only states, indices and the time.
    fn variable(&self, var: Var, place: &Place) -> (String, Grip) {
        if var == Var::Time {
            return ("t".to_owned(), Grip::Atom);
        }
        if let Some((_, name)) = place.counters.iter().rev().find(|(level, _)| var == Var::Index(*level)) {
            return (name.clone(), Grip::Atom);
        }
        let family = place.family.unwrap_or_default();
        if let Var::State(k) = var {
            let block = &self.shape.families[family];
            return (format!("x[{}]", self.row(family, block.first_state + k, block.states)), Grip::Atom);
        }
        let first = number(self.model.families[family].first as f64);
        // A family of one has no loop, and so no `i`.
        let row = if self.shape.families[family].count == 1 { number(0.0) } else { self.language.real("i") };
        (signed_sum(&[row, first]), Grip::Sum)
    }

    fn shared_sum(&mut self, expr: &Expr) -> String {
        if let Some((_, name)) = self.shared.iter().find(|(other, _)| other == expr) {
            return name.clone();
        }
        let mut statements = Vec::new();
        let name = self.sum(expr, &Place::default(), &mut statements);
        self.preamble.extend(statements);
        self.shared.push((expr.clone(), name.clone()));
        name
    }

    fn sum(&mut self, expr: &Expr, place: &Place, before: &mut Vec<Statement>) -> String {
        let Node::Sum { level, start, end, body } = expr.node() else {
            return self.value(expr, place, before);
        };
        let (total, counter) = (self.fresh("sum"), self.fresh("j"));
        let [start, end] = [start, end].map(|bound| self.code(bound, Grip::Sum, place, before));
        let (mut inner, mut statements) = (place.clone(), Vec::new());
        inner.counters.push((*level, counter.clone()));
        let term = self.code(body, Grip::Sum, &inner, &mut statements);
        statements.push(Statement::Increase(total.clone(), term));
        statements.push(Statement::Increase(counter.clone(), number(1.0)));
        before.push(Statement::Variable(total.clone(), Type::Real, number(0.0)));
        before.push(Statement::Variable(counter.clone(), Type::Real, start));
        // The half keeps a rounded end from adding a term.
        before.push(Statement::While(format!("{counter} + 0.5 < {end}"), statements));
        total
    }

    pub fn test(
        &mut self,
        regions: &Regions,
        test: &Test,
        place: &Place,
        before: &mut Vec<Statement>,
    ) -> String {
        match test {
            &Test::Compare { quantity, mark, row, above, strict } => {
                let quantity = &regions.quantities[quantity];
                let sides =
                    [&quantity.value, &quantity.marks[mark]].map(|side| match (quantity.family, row) {
                        (Some(family), Some(row)) => self.pinned(side, family, row),
                        _ => side.clone(),
                    });
                let [value, mark] = sides.map(|side| self.value(&side, place, before));
                format!("{value} {}{} {mark}", if above { ">" } else { "<" }, if strict { "" } else { "=" })
            }
            Test::And(parts) | Test::Or(parts) => {
                let all = matches!(test, Test::And(_));
                let deeper = Place { depth: (place.depth + 1) % MAX_DEPTH, ..place.clone() };
                let mut part = |part: &Test| match (part, self.test(regions, part, &deeper, before)) {
                    (Test::And(_) | Test::Or(_), text) if deeper.depth == 0 => {
                        let name = self.fresh("part");
                        before.push(Statement::Constant(name.clone(), Type::Truth, text));
                        name
                    }
                    (Test::And(_) | Test::Or(_), text) if parts.len() > 1 => format!("({text})"),
                    (_, text) => text,
                };
                let parts: Vec<String> = parts.iter().map(&mut part).collect();
                if parts.is_empty() {
                    return self.language.truth(all).to_owned();
                }
                parts.join(if all { self.language.and() } else { self.language.or() })
            }
            Test::Count(count) => {
                let count = &regions.counts[*count];
                let size = self.shape.families[count.family].count as u64;
                if count.at_least == 0 || count.at_least > size {
                    return self.language.truth(count.at_least == 0).to_owned();
                }
                let (name, mut body) = (self.fresh("count"), Vec::new());
                let each = self.test(regions, &count.each, &Place::within(count.family), &mut body);
                body.push(Statement::If(each, vec![Statement::Increase(name.clone(), "1".to_owned())]));
                self.preamble.push(Statement::Variable(name.clone(), Type::Index, "0".to_owned()));
                let counting = self.each(count.family, body);
                self.preamble.extend(counting);
                format!("{name} >= {}", count.at_least)
            }
        }
    }

    /// An expression of a family's instances, for the one in this row.
    fn pinned(&self, expr: &Expr, family: usize, row: usize) -> Expr {
        let index = Expr::number((self.model.families[family].first + row as i64).into());
        expr.substitute(&|var| match var {
            Var::State(state) => Some(Expr::new(Node::Member { family, index: index.clone(), state })),
            Var::Index(0) => Some(index.clone()),
            _ => None,
        })
    }
}

pub fn is_constant(expr: &Expr) -> bool {
    !depends_on_instance(expr)
        && !expr.any(&|node| matches!(node, Node::Member { .. } | Node::Var(Var::Time)))
}

/// Joins terms with + or −, and leaves out zeros.
pub fn signed_sum(terms: &[String]) -> String {
    let mut terms = terms.iter().filter(|term| *term != "0.0");
    let first = terms.next().cloned().unwrap_or_else(|| number(0.0));
    terms.fold(first, |text, term| match term.strip_prefix('-') {
        Some(rest) => format!("{text} - {rest}"),
        None => format!("{text} + {term}"),
    })
}

fn helper(func: Func) -> &'static str {
    match func {
        Func::Sin => "sine",
        Func::Cos => "cosine",
        Func::Tan => "tangent",
        Func::Exp => "exponential",
        Func::Log => "logarithm",
        Func::Sqrt => "square_root",
        Func::Tanh => "hyperbolic_tangent",
        Func::Atan => "arc_tan",
        Func::Abs => "magnitude",
        Func::Reciprocal => "reciprocal",
    }
}
