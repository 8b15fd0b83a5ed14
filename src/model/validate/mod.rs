//! Proves what the IR promises: rates are not negative, functions stay in their domains, ranges
//! are not empty and indices are in range. No family is expanded to do so.

mod elimination;
mod events;
mod messages;
mod obligation;
mod sign;
mod space;

use std::collections::{BTreeMap, BTreeSet};

use super::limits::MAX_DIAGNOSTICS;
use super::{Family, Region, Subsystem};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, int};
pub(super) use events::too_many_ticks;
pub(super) use messages::bad_base;
use obligation::{Claim, Collector, Obligation};
use sign::{Doubt, Effort, Sign};
use space::{Context, Space};

/// Where in the source an expression was written, by the identity of its node.
#[derive(Default)]
pub(super) struct Origins {
    nodes: BTreeMap<usize, (Expr, Span)>,
    /// Where a `sqrt`, `log` or `exp` was written as `^`.
    powers: BTreeSet<Span>,
    /// By a subsystem's name and a mode, the triggers of its events.
    pub events: BTreeMap<(Span, usize), Vec<Span>>,
}

impl Origins {
    fn key(expr: &Expr) -> usize {
        std::ptr::from_ref(expr.node()).addr()
    }

    /// Remembers a node that has just been made, if an error could point at it.
    pub fn note(&mut self, expr: Expr, span: Span) -> Expr {
        if !matches!(
            expr.node(),
            Node::Number(_) | Node::Call(Func::Sin | Func::Cos | Func::Tanh | Func::Atan | Func::Abs, _)
        ) {
            self.nodes.insert(Self::key(&expr), (expr.clone(), span));
        }
        expr
    }

    pub fn note_power(&mut self, span: Span) {
        self.powers.insert(span);
    }

    /// A copy of a value that may be shared, which remembers this one use of it.
    pub fn enclose(&mut self, expr: &Expr, span: Span) -> Expr {
        if matches!(expr.node(), Node::Call(..)) && self.of(expr).is_some() {
            return expr.clone();
        }
        let copy = Expr::new(expr.node().clone());
        self.nodes.insert(Self::key(&copy), (copy.clone(), span));
        copy
    }

    fn of(&self, expr: &Expr) -> Option<Span> {
        self.nodes.get(&Self::key(expr)).map(|entry| entry.1)
    }
}

struct Validator<'a> {
    subsystems: &'a [Subsystem],
    families: &'a [Family],
    horizon: Option<&'a Rational>,
    effort: Effort,
    errors: Vec<Diagnostic>,
}

/// Each round relies on those before it: a wire's range needs the domains, and the dynamics need the wires.
pub(super) fn validate(
    subsystems: &[Subsystem],
    families: &[Family],
    regions: &[Region],
    horizon: Option<&Rational>,
    origins: &Origins,
) -> Vec<Diagnostic> {
    let mut validator =
        Validator { subsystems, families, horizon, effort: Effort::default(), errors: Vec::new() };
    let collector = || Collector::new(origins);
    let ranges: Vec<_> = subsystems.iter().map(|subsystem| collector().ranges(subsystem)).collect();
    let dynamics: Vec<_> = subsystems.iter().map(|subsystem| collector().dynamics(subsystem)).collect();
    for family in families {
        let context = validator.context(Some(family), family.indices());
        validator.discharge(&collector().values(&family.arguments, family.span), &context);
    }
    validator.for_distinct_families(&ranges, false);
    if !validator.errors.is_empty() {
        return validator.errors;
    }
    for wire in families.iter().flat_map(|family| family.wires.iter().flatten()) {
        let context = validator.context(None, wire.targets.clone());
        validator.discharge(&collector().values([&wire.value], wire.span), &context);
    }
    validator.for_distinct_families(&dynamics, true);
    for region in regions {
        for (counted, value) in obligation::atoms(&region.condition, None) {
            let family = counted.map(|family| &families[family]);
            let context = validator.context(family, family.map_or(0..1, Family::indices));
            validator.discharge(&collector().values([value], region.span), &context);
        }
    }
    if validator.errors.is_empty() {
        return validator.check_events(origins);
    }
    validator.errors
}

impl<'a> Validator<'a> {
    fn context(&self, own: Option<&'a Family>, indices: std::ops::Range<i64>) -> Context<'a> {
        Context {
            subsystems: self.subsystems,
            families: self.families,
            horizon: self.horizon,
            own,
            indices,
            internals: Vec::new(),
        }
    }

    /// Discharges each subsystem's obligations once per distinct way in which it is instantiated.
    fn for_distinct_families(&mut self, obligations: &[Vec<Obligation>], with_wires: bool) {
        if !self.errors.is_empty() {
            return;
        }
        let mut seen = BTreeSet::new();
        for family in self.families {
            let obligations = &obligations[family.subsystem];
            let mut context = self.context(Some(family), family.indices());
            let is_internal = |node: &Node| matches!(node, Node::Var(Var::Internal(_)));
            if with_wires && obligations.iter().any(|obligation| obligation.value.any(&is_internal)) {
                // A missing wire has been reported already.
                if family.wires.iter().any(Vec::is_empty) {
                    continue;
                }
                context.internals = family.wires.iter().map(|wires| self.wired_range(wires)).collect();
            }
            if seen.insert((
                family.subsystem,
                &family.arguments,
                family.first,
                family.count,
                context.internals.clone(),
            )) {
                self.discharge(obligations, &context);
            }
            if !self.errors.is_empty() {
                return;
            }
        }
    }

    fn wired_range(&self, wires: &[super::Wire]) -> Option<Interval> {
        let ranges = wires.iter().map(|wire| {
            let context = self.context(None, wire.targets.clone());
            Space::range_of(&context, &[], &wire.value)
        });
        ranges.reduce(|a, b| Some(a?.hull(&b?)))?
    }

    fn discharge(&mut self, obligations: &[Obligation], context: &Context) {
        let mut faulty: Vec<&Expr> = Vec::new();
        for obligation in obligations {
            if self.errors.len() >= MAX_DIAGNOSTICS || self.effort.is_spent() {
                return;
            }
            // What contains an undefined part has no range, and would only repeat the error.
            if faulty.iter().any(|part| obligation.value.any(&|node| node == part.node())) {
                continue;
            }
            if let Err(error) = self.prove(obligation, context) {
                faulty.push(&obligation.whole);
                self.errors.push(error);
            } else if self.effort.is_spent() {
                self.errors.push(messages::out_of_effort(obligation.span));
            }
        }
    }

    fn prove(&mut self, obligation: &Obligation, context: &Context) -> Result<(), Diagnostic> {
        let mut space = Space::new(context, &obligation.sums);
        let Some(value) = space.flatten(&obligation.value) else {
            return Err(messages::unbounded(obligation));
        };
        let exponent = obligation.whole.as_power().filter(|_| obligation.claim == Claim::Base);
        let exponent =
            exponent.and_then(|(_, exponent)| Space::range_of(context, &obligation.sums, &exponent));
        let allows_zero = exponent.is_some_and(|range| range.lo > Rational::ZERO);
        let mut shown = |value: &Expr, sign| sign::prove(value, sign, &space, &mut self.effort);
        let whole = |number| Expr::number(int(number));
        let outcome = match obligation.claim {
            Claim::Rate | Claim::SquareRoot | Claim::Ordered => shown(&value, Sign::NonNegative),
            Claim::Base if allows_zero => shown(&value, Sign::NonNegative),
            Claim::Base | Claim::Logarithm | Claim::Wide => shown(&value, Sign::Positive),
            Claim::Argument { sign, .. } => shown(&value, sign),
            Claim::Divisor => shown(&value, Sign::NonZero),
            Claim::Tangent => shown(&Expr::call(Func::Cos, value.clone()), Sign::NonZero),
            Claim::Exponential => {
                self.effort.charge(&value);
                space.range(&Expr::call(Func::Exp, value.clone())).map(drop).ok_or(Doubt::Undecided)
            }
            Claim::Whole if space.is_whole(&value) => Ok(()),
            Claim::Whole => shown(&-&Expr::modulo(value.clone(), whole(1)), Sign::NonNegative),
            Claim::Index(family) => {
                let indices = self.families[family].indices();
                shown(&(&value - &whole(indices.start)), Sign::NonNegative)
                    .and_then(|()| shown(&(&whole(indices.end - 1) - &value), Sign::NonNegative))
            }
        };
        outcome.map_err(|doubt| match doubt {
            Doubt::Undecided if self.effort.is_spent() => messages::out_of_effort(obligation.span),
            _ => messages::describe(obligation, &value, &doubt, &space, allows_zero),
        })
    }
}
