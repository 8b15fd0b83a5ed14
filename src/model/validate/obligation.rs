//! Lists what must be shown about a piece of the IR.

use std::collections::BTreeSet;

use super::Origins;
use super::sign::Sign;
use crate::diagnostics::Span;
use crate::exact::{Expr, Func, Node, int};
use crate::model::{Condition, Distribution, InputValues, Subsystem, Transition};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    Rate,
    SquareRoot,
    Logarithm,
    /// Of a power: above 0, or at least 0 under an exponent above 0.
    Base,
    Divisor,
    Tangent,
    /// Small enough to enclose.
    Exponential,
    /// About the width of a range: not negative, and for a state above 0.
    Ordered,
    Wide,
    Whole,
    /// About the arguments of a distribution, with the rule in words.
    Argument {
        rule: &'static str,
        sign: Sign,
    },
    /// Among the indices of this family.
    Index(usize),
}

/// The level, start and end of an enclosing sum.
pub(super) type SumRange = (usize, Expr, Expr);

pub(super) struct Obligation {
    pub claim: Claim,
    pub value: Expr,
    /// The expression that needs the claim.
    pub whole: Expr,
    pub sums: Vec<SumRange>,
    pub span: Span,
    /// Whether `whole` was written as a power.
    pub is_power: bool,
}

/// Each compared value of a condition, with the family that is counted around it.
pub(super) fn atoms(condition: &Condition, counted: Option<usize>) -> Vec<(Option<usize>, &Expr)> {
    match condition {
        Condition::Positive { value, .. } => vec![(counted, value)],
        Condition::Not(inner) => atoms(inner, counted),
        Condition::And(parts) | Condition::Or(parts) => {
            parts.iter().flat_map(|part| atoms(part, counted)).collect()
        }
        Condition::Count { family, each, .. } => atoms(each, Some(*family)),
    }
}

/// Gives obligations from the inside out, so that each may assume those before it.
pub(super) struct Collector<'a> {
    origins: &'a Origins,
    sums: Vec<SumRange>,
    seen: BTreeSet<(Claim, Expr, Vec<SumRange>)>,
    found: Vec<Obligation>,
}

impl<'a> Collector<'a> {
    pub fn new(origins: &'a Origins) -> Self {
        Self { origins, sums: Vec::new(), seen: BTreeSet::new(), found: Vec::new() }
    }

    pub fn values<'e>(mut self, values: impl IntoIterator<Item = &'e Expr>, span: Span) -> Vec<Obligation> {
        values.into_iter().for_each(|value| self.walk(value, span));
        self.found
    }

    pub fn ranges(mut self, subsystem: &Subsystem) -> Vec<Obligation> {
        for state in &subsystem.states {
            self.range(Claim::Wide, &state.lo, &state.hi, state.span);
        }
        for disturbance in &subsystem.disturbances {
            self.range(Claim::Ordered, &disturbance.lo, &disturbance.hi, disturbance.span);
        }
        for input in &subsystem.inputs {
            match &input.values {
                InputValues::Range { lo, hi } => self.range(Claim::Ordered, lo, hi, input.span),
                InputValues::Finite(values) => values.iter().for_each(|value| self.walk(value, input.span)),
            }
        }
        subsystem.draws.iter().for_each(|draw| self.distribution(&draw.distribution, subsystem.span));
        self.found
    }

    fn distribution(&mut self, distribution: &Distribution, around: Span) {
        let arguments = distribution.as_call().1;
        arguments.iter().for_each(|argument| self.walk(argument, around));
        let span = arguments.last().and_then(|last| self.origins.of(last)).unwrap_or(around);
        let mut claim =
            |value: &Expr, sign, rule| self.claim(Claim::Argument { rule, sign }, value, value, span);
        match distribution {
            Distribution::Normal { deviation, .. } => {
                claim(deviation, Sign::NonNegative, "a standard deviation cannot be negative, but this one");
            }
            Distribution::Uniform { lo, hi } => {
                claim(
                    &(hi - lo),
                    Sign::Positive,
                    "`uniform` needs the smaller end first, but the second minus the first",
                );
            }
            Distribution::Exponential { rate } => {
                claim(rate, Sign::Positive, "the rate of `exponential` must be above 0, but this one");
            }
            Distribution::Bernoulli { probability } => {
                claim(probability, Sign::NonNegative, "a probability cannot be negative, but this one");
                let rest = &Expr::number(int(1)) - probability;
                claim(&rest, Sign::NonNegative, "a probability cannot be above 1, but 1 minus this one");
            }
        }
    }

    pub fn dynamics(mut self, subsystem: &Subsystem) -> Vec<Obligation> {
        subsystem.sensors.iter().for_each(|sensor| self.walk(&sensor.value, subsystem.span));
        for mode in &subsystem.modes {
            for value in mode.expressions() {
                self.walk(value, subsystem.span);
            }
            for rate in mode.transitions.iter().filter_map(Transition::rate) {
                self.claim(Claim::Rate, rate, rate, self.origins.of(rate).unwrap_or(subsystem.span));
            }
        }
        self.found
    }

    fn range(&mut self, claim: Claim, lo: &Expr, hi: &Expr, span: Span) {
        self.walk(lo, span);
        self.walk(hi, span);
        let width = hi - lo;
        self.claim(claim, &width, &width, span);
    }

    fn claim(&mut self, claim: Claim, value: &Expr, whole: &Expr, span: Span) {
        // What a base needs depends on its exponent.
        let subject = if claim == Claim::Base { whole } else { value };
        if self.seen.insert((claim, subject.clone(), self.sums.clone())) {
            self.found.push(Obligation {
                claim,
                value: value.clone(),
                whole: whole.clone(),
                sums: self.sums.clone(),
                span,
                is_power: self.origins.powers.contains(&span),
            });
        }
    }

    fn walk(&mut self, expr: &Expr, around: Span) {
        let span = self.origins.of(expr).unwrap_or(around);
        if let Node::Sum { level, start, end, body } = expr.node() {
            for bound in [start, end] {
                self.walk(bound, span);
                self.claim(Claim::Whole, bound, expr, span);
            }
            self.sums.push((*level, start.clone(), end.clone()));
            self.walk(body, span);
            self.sums.pop();
            return;
        }
        if let Some((base, exponent)) = expr.as_power().filter(|_| self.origins.powers.contains(&span)) {
            self.walk(base, span);
            self.walk(&exponent, span);
            self.claim(Claim::Base, base, expr, span);
        } else {
            expr.children().into_iter().for_each(|child| self.walk(child, span));
        }
        match expr.node() {
            Node::Call(Func::Sqrt, argument) => self.claim(Claim::SquareRoot, argument, expr, span),
            Node::Call(Func::Log, argument) => self.claim(Claim::Logarithm, argument, expr, span),
            Node::Call(Func::Tan, argument) => self.claim(Claim::Tangent, argument, expr, span),
            Node::Call(Func::Exp, argument) => self.claim(Claim::Exponential, argument, expr, span),
            Node::Call(Func::Reciprocal, divisor) | Node::Mod(_, divisor) => {
                self.claim(Claim::Divisor, divisor, expr, span)
            }
            Node::Member { family, index, .. } => {
                let span = self.origins.of(index).unwrap_or(span);
                self.claim(Claim::Whole, index, expr, span);
                self.claim(Claim::Index(*family), index, expr, span);
            }
            _ => {}
        }
    }
}
