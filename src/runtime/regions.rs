//! Regions as comparisons of a few *quantities* (functions of the state and the time) with *marks* (fixed numbers).
//!
//! `x in [1, 2] or 2*x < 1` has one quantity, x, with the marks 1, 2 and 1/2. A label can change only
//! when a quantity passes a mark, which is what lets the simulator follow a path between its steps.

use super::position_or_push;
use super::scalar::with_arguments;
use crate::exact::{Expr, Func, Node, Rational, Var};
use crate::float::evaluate;
use crate::model::{Condition, Model};
use dashu_base::Abs;
use std::collections::BTreeMap;

/// A comparison with more uses of `abs`, `min` and `max` than this is not split into cases.
const MAX_KINKS: usize = 5;

#[derive(Clone, Debug)]
pub struct Quantity {
    /// The quantity has a value for each instance of this family, or else one value.
    pub family: Option<usize>,
    pub value: Expr,
    /// Set if the quantity is just this state. Its first two marks are then the ends of the domain.
    pub state: Option<usize>,
    pub marks: Vec<Expr>,
}

impl Quantity {
    pub fn is_state(&self) -> bool {
        self.state.is_some()
    }

    /// The marks of the family's first instance.
    pub fn first_marks(&self, model: &Model) -> Vec<f64> {
        let index = self.family.map_or(0.0, |family| model.families[family].first as f64);
        self.marks.iter().map(|mark| evaluate(mark, &[index])).collect()
    }

    /// Of a state.
    pub fn domain(&self, model: &Model) -> (f64, f64) {
        let marks = self.first_marks(model);
        (marks[0], marks[1])
    }

    /// The part of a state's domain between the marks of the regions, or else all of it.
    pub fn focus(&self, model: &Model) -> (f64, f64) {
        let (lo, hi) = self.domain(model);
        let inner = self.first_marks(model).into_iter().skip(2).map(|mark| mark.max(lo).min(hi));
        let (least, most) = inner.fold((hi, lo), |(least, most), mark| (mark.min(least), mark.max(most)));
        if least < most { (least, most) } else { (lo, hi) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    /// The quantity is above the mark, or below it. `row` picks the instance outside a count.
    Compare {
        quantity: usize,
        mark: usize,
        row: Option<usize>,
        above: bool,
        strict: bool,
    },
    And(Vec<Test>),
    Or(Vec<Test>),
    /// An index into [`Regions::counts`].
    Count(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Count {
    pub family: usize,
    pub at_least: u64,
    pub each: Test,
}

#[derive(Clone, Debug)]
pub struct Regions {
    /// The states come first, family by family.
    pub quantities: Vec<Quantity>,
    /// Each after those that it holds.
    pub counts: Vec<Count>,
    /// Per region of the model.
    pub tests: Vec<Test>,
}

impl Regions {
    /// Regions that are not `wanted` are left empty.
    pub fn new(model: &Model, wanted: impl Fn(usize) -> bool) -> Self {
        let mut regions = Self { quantities: Vec::new(), counts: Vec::new(), tests: Vec::new() };
        for (f, family) in model.families.iter().enumerate() {
            for (k, state) in model.subsystems[family.subsystem].states.iter().enumerate() {
                let marks = [&state.lo, &state.hi].map(|end| with_arguments(end, family)).to_vec();
                let value = Expr::var(Var::State(k));
                regions.quantities.push(Quantity { family: Some(f), value, state: Some(k), marks });
            }
        }
        for (k, region) in model.regions.iter().enumerate() {
            let test =
                if wanted(k) { regions.test(model, &region.condition, None, true) } else { Test::Or(vec![]) };
            regions.tests.push(test);
        }
        regions
    }

    pub fn states(&self) -> impl Iterator<Item = &Quantity> {
        self.quantities.iter().take_while(|quantity| quantity.is_state())
    }

    /// The test of a condition on one instance of a family.
    pub fn guard(&mut self, model: &Model, family: usize, condition: &Condition) -> Test {
        self.test(model, condition, Some(family), true)
    }

    /// Calls `found` with the quantity and the mark of each comparison in a test.
    pub fn visit(&self, test: &Test, found: &mut impl FnMut(usize, usize)) {
        match test {
            Test::Compare { quantity, mark, .. } => found(*quantity, *mark),
            Test::And(parts) | Test::Or(parts) => parts.iter().for_each(|part| self.visit(part, found)),
            Test::Count(count) => self.visit(&self.counts[*count].each, found),
        }
    }

    /// The test that `condition` has this truth value, with negations pushed into the comparisons.
    fn test(&mut self, model: &Model, condition: &Condition, family: Option<usize>, truth: bool) -> Test {
        match condition {
            Condition::Positive { value, strict } if truth => self.compare(model, value, family, *strict),
            Condition::Positive { value, strict } => self.compare(model, &-value, family, !strict),
            Condition::Not(inner) => self.test(model, inner, family, !truth),
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.test(model, part, family, truth)).collect();
                if matches!(condition, Condition::And(_)) == truth {
                    Test::And(parts)
                } else {
                    Test::Or(parts)
                }
            }
            Condition::Count { family, at_least, each } => {
                let each = self.test(model, each, Some(*family), truth);
                let size = model.families[*family].count;
                let at_least = if truth { *at_least } else { (size + 1).saturating_sub(*at_least) };
                Test::Count(position_or_push(&mut self.counts, Count { family: *family, at_least, each }))
            }
        }
    }

    fn compare(&mut self, model: &Model, value: &Expr, mut family: Option<usize>, strict: bool) -> Test {
        let value = family.map_or(value.clone(), |f| with_arguments(value, &model.families[f]));
        let (mut moving, mut fixed) = (BTreeMap::new(), Vec::new());
        collect(&value, &Rational::ONE, &mut moving, &mut fixed);
        moving.retain(|_, factor| !factor.is_zero());
        if let Some((cases, any)) = cases(&moving, &fixed).filter(|_| kinks(&value) <= MAX_KINKS) {
            let cases = cases.iter().map(|case| self.compare(model, case, family, strict)).collect();
            return if any { Test::Or(cases) } else { Test::And(cases) };
        }
        let lead = moving.values().next().cloned().unwrap_or(Rational::ONE);
        let mut value = Expr::sum(moving.iter().map(|(term, factor)| term * &Expr::number(factor / &lead)));
        let mark = Expr::sum(fixed.iter().map(|term| term * &Expr::number(-Rational::ONE / &lead)));

        let mut row = family.is_none().then_some(0);
        if let (None, Node::Member { family: f, index, state }) = (family, value.node()) {
            let position = evaluate(index, &[]).round() as i64 - model.families[*f].first;
            (family, row, value) = (Some(*f), Some(position as usize), Expr::var(Var::State(*state)));
        }
        let known =
            self.quantities.iter().position(|quantity| quantity.family == family && quantity.value == value);
        let quantity = known.unwrap_or_else(|| {
            self.quantities.push(Quantity { family, value, state: None, marks: Vec::new() });
            self.quantities.len() - 1
        });
        let mark = position_or_push(&mut self.quantities[quantity].marks, mark);
        Test::Compare { quantity, mark, row, above: lead > Rational::ZERO, strict }
    }
}

fn kinks(expr: &Expr) -> usize {
    let own = matches!(expr.node(), Node::Min(..) | Node::Max(..) | Node::Call(Func::Abs, _)) && moves(expr);
    usize::from(own) + expr.children().into_iter().map(kinks).sum::<usize>()
}

/// Smoother values with the sign of a sum of terms: it is positive where any of them is, or else all.
/// `abs(x - 1) <= 0.1` is then an interval of x, with corners to start from and borders to cross.
fn cases(moving: &BTreeMap<Expr, Rational>, fixed: &[Expr]) -> Option<(Vec<Expr>, bool)> {
    moving.iter().find_map(|(term, factor)| {
        let times = |value: &Expr, factor: &Rational| value * &Expr::number(factor.clone());
        let others = moving.iter().filter(|(other, _)| *other != term).map(|(other, k)| times(other, k));
        let rest = || Expr::sum(others.chain(fixed.iter().cloned()));
        let (choices, greatest) = match term.node() {
            Node::Call(Func::Abs, inner) => ([inner.clone(), -inner], true),
            Node::Max(a, b) => ([a.clone(), b.clone()], true),
            Node::Min(a, b) => ([a.clone(), b.clone()], false),
            Node::Call(Func::Sqrt, square) if moving.len() == 1 => {
                // z ↦ z·|z| keeps the order.
                let (rest, weight) = (rest(), factor * factor.clone().abs());
                let signed_square = &rest * &Expr::call(Func::Abs, rest.clone());
                return Some((vec![&times(square, &weight) + &signed_square], true));
            }
            _ => return None,
        };
        let rest = rest();
        let cases = choices.iter().map(|choice| &rest + &times(choice, factor)).collect();
        Some((cases, greatest == (*factor > Rational::ZERO)))
    })
}

/// Whether it can change along a path.
pub fn moves(expr: &Expr) -> bool {
    expr.any(&|node| match node {
        Node::Var(var) => !matches!(var, Var::Index(_) | Var::Parameter(_)),
        Node::Member { .. } => true,
        _ => false,
    })
}

/// Sorts the terms of factor·expr into those that move with the state and those that do not.
fn collect(expr: &Expr, factor: &Rational, moving: &mut BTreeMap<Expr, Rational>, fixed: &mut Vec<Expr>) {
    if !moves(expr) {
        return fixed.push(expr * &Expr::number(factor.clone()));
    }
    match (expr.node(), expr.children().first().and_then(|first| first.as_number())) {
        (Node::Add(parts), _) => parts.iter().for_each(|part| collect(part, factor, moving, fixed)),
        (Node::Mul(parts), Some(number)) => {
            collect(&Expr::product(parts[1..].iter().cloned()), &(factor * number), moving, fixed);
        }
        _ => *moving.entry(expr.clone()).or_default() += factor,
    }
}
