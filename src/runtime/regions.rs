//! Regions as comparisons of a few *gauges* (functions of the state) with *marks* (fixed numbers).
//!
//! `x in [1, 2] or 2*x < 1` has one gauge, x, with the marks 1, 2 and 1/2. A label can change only
//! when a gauge passes a mark, which is what lets the simulator follow a path between its steps.

use super::scalar::with_arguments;
use crate::exact::{Expr, Node, Rational, Var};
use crate::model::{Condition, Model};
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Gauge {
    /// The gauge has a value for each instance of this family, or else one value.
    pub family: Option<usize>,
    pub value: Expr,
    /// Set if the gauge is just this state. Its first two marks are then the ends of the domain.
    pub state: Option<usize>,
    pub marks: Vec<Expr>,
}

impl Gauge {
    pub fn is_state(&self) -> bool {
        self.state.is_some()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    /// The gauge is above the mark, or below it. `row` picks the instance outside a count.
    Compare {
        gauge: usize,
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
    pub gauges: Vec<Gauge>,
    /// Each after those that it holds.
    pub counts: Vec<Count>,
    /// Per region of the model.
    pub tests: Vec<Test>,
}

impl Regions {
    /// Regions that are not `wanted` are left empty.
    pub fn new(model: &Model, wanted: impl Fn(usize) -> bool) -> Self {
        let mut regions = Self { gauges: Vec::new(), counts: Vec::new(), tests: Vec::new() };
        for (f, family) in model.families.iter().enumerate() {
            for (k, state) in model.subsystems[family.subsystem].states.iter().enumerate() {
                let marks = [&state.lo, &state.hi].map(|end| with_arguments(end, family)).to_vec();
                let value = Expr::var(Var::State(k));
                regions.gauges.push(Gauge { family: Some(f), value, state: Some(k), marks });
            }
        }
        for (k, region) in model.regions.iter().enumerate() {
            let test =
                if wanted(k) { regions.test(model, &region.condition, None, true) } else { Test::Or(vec![]) };
            regions.tests.push(test);
        }
        regions
    }

    /// Calls `found` with the gauge and the mark of each comparison in a test.
    pub fn visit(&self, test: &Test, found: &mut impl FnMut(usize, usize)) {
        match test {
            Test::Compare { gauge, mark, .. } => found(*gauge, *mark),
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
        let lead = moving.values().next().cloned().unwrap_or(Rational::ONE);
        let mut value = Expr::sum(moving.iter().map(|(term, factor)| term * &Expr::number(factor / &lead)));
        let mark = Expr::sum(fixed.iter().map(|term| term * &Expr::number(-Rational::ONE / &lead)));

        let mut row = family.is_none().then_some(0);
        if let (None, Node::Member { family: f, index, state }) = (family, value.node()) {
            let position = super::evaluate(index, &[]).round() as i64 - model.families[*f].first;
            (family, row, value) = (Some(*f), Some(position as usize), Expr::var(Var::State(*state)));
        }
        let known = self.gauges.iter().position(|gauge| gauge.family == family && gauge.value == value);
        let gauge = known.unwrap_or_else(|| {
            self.gauges.push(Gauge { family, value, state: None, marks: Vec::new() });
            self.gauges.len() - 1
        });
        let mark = position_or_push(&mut self.gauges[gauge].marks, mark);
        Test::Compare { gauge, mark, row, above: lead > Rational::ZERO, strict }
    }
}

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// Sorts the terms of factor·expr into those that move with the state and those that do not.
fn collect(expr: &Expr, factor: &Rational, moving: &mut BTreeMap<Expr, Rational>, fixed: &mut Vec<Expr>) {
    if !expr.any(&|node| matches!(node, Node::Var(Var::State(_)) | Node::Member { .. })) {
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
