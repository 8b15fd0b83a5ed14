//! Expressions where a set of states is wanted.

use super::array::Array;
use super::call::{find_path, has_in_subscript};
use super::globals::Global;
use super::scope::{Memo, Scope};
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Rational, Var};
use crate::model::limits::Measure;
use crate::model::{Condition, Region};
use crate::syntax::ast::{self, Binder, ExprKind, Op};

fn not(condition: Condition) -> Condition {
    Condition::Not(Box::new(condition))
}

fn positive(value: Expr, strict: bool) -> Condition {
    Condition::Positive { value, strict }
}

fn all_of(mut parts: Vec<Condition>) -> Condition {
    if parts.len() == 1 { parts.remove(0) } else { Condition::And(parts) }
}

pub(super) fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Less | Op::AtMost | Op::Greater | Op::AtLeast | Op::Equal | Op::Unequal)
}

pub(super) fn operands<'a>(
    first: &'a ast::Expr,
    links: &'a [(ast::Operator, ast::Expr)],
) -> impl Iterator<Item = &'a ast::Expr> {
    std::iter::once(first).chain(links.iter().map(|(_, operand)| operand))
}

impl<'a> Elaborator<'a> {
    /// Where regions, the spec and what they call are read: with the states in view, if there is no network.
    pub(super) fn open_for_regions(&mut self) -> Scope {
        if self.place.reads_instances && self.has_no_network() {
            self.open_instance(Scope::GLOBAL, 0, Expr::zero())
        } else {
            Scope::GLOBAL
        }
    }

    pub(super) fn named_region(&mut self, index: usize) -> Option<Region> {
        let name = &self.named_regions[index].0.name;
        Some(Region { name: name.text.clone(), span: name.span, condition: self.region(index, name.span)? })
    }

    fn region(&mut self, index: usize, usage: Span) -> Option<Condition> {
        let definition = self.named_regions[index].0;
        match &self.named_regions[index].1 {
            Memo::Failed => None,
            Memo::Running => self.cycle(&definition.name, usage),
            Memo::Done(_, size) => {
                self.spend(*size, usage)?;
                let Memo::Done(condition, _) = &self.named_regions[index].1 else { return None };
                Some(condition.clone())
            }
            Memo::Waiting => {
                self.named_regions[index].1 = Memo::Running;
                let place = Place { reads_instances: true, ..Place::default() };
                let found = self.deeper(usage, |this| {
                    let read = |this: &mut Self| {
                        let scope = this.open_for_regions();
                        this.condition(&definition.value, scope)
                    };
                    let condition = this.at_place(place, |this| this.expand(&definition.name, read))?;
                    let size = this.admit(Measure::of_condition(&condition), definition.name.span)?;
                    Some((condition, size))
                });
                self.named_regions[index].1 =
                    found.clone().map_or(Memo::Failed, |(it, size)| Memo::Done(it, size));
                found.map(|(condition, _)| condition)
            }
        }
    }

    pub(super) fn condition(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Condition> {
        self.deeper(expr.span, |this| match &expr.kind {
            ExprKind::Group(inner) => this.condition(inner, scope),
            ExprKind::Name(name) => this.named_condition(name, &[], expr.span, scope),
            ExprKind::Call { function, arguments } => match function.text.as_str() {
                "all" | "any" | "atleast" => this.count(function, arguments, expr.span, scope),
                name if this.is_built_in(name) => this.not_a_condition(expr.span),
                _ => this.named_condition(function, arguments, expr.span, scope),
            },
            ExprKind::Within(value, bounds) => {
                let parts = this.compared([&**value, &bounds.low, &bounds.high], scope)?;
                let each = this.zip(&parts, |this, parts| {
                    let [value, low, high] = [0, 1, 2].map(|k| &parts[k].0);
                    this.ordered(low, high, bounds.span)?;
                    Some(Condition::And(vec![this.above(value, low, false), this.above(high, value, false)]))
                })?;
                Some(all_of(each.elements.to_vec()))
            }
            ExprKind::Prefix(operator, inner) => match operator.kind {
                Op::Not => this.condition(inner, scope).map(not),
                Op::Plus | Op::Minus => this.not_a_condition(expr.span),
                _ => this.temporal_in_region(operator.span),
            },
            ExprKind::Chain(first, links) => this.chain_of_conditions(first, links, expr.span, scope),
            ExprKind::Number(_)
            | ExprKind::Path { .. }
            | ExprKind::Percent(_)
            | ExprKind::Array(_)
            | ExprKind::Index(..) => this.not_a_condition(expr.span),
        })
    }

    fn not_a_condition<T>(&mut self, span: Span) -> Option<T> {
        self.fail(
            Diagnostic::error("E103", "this is a number, but a condition is needed here")
                .at(span)
                .help("compare it, as in `x <= 1` or `x in [0, 1]`"),
        )
    }

    pub(super) fn temporal_in_region<T>(&mut self, span: Span) -> Option<T> {
        self.fail(
            Diagnostic::error("E103", "a temporal operator cannot stand in a set of states")
                .at(span)
                .help("time belongs in `require` or in a `formula`, outside any `all`, `any` or `atleast`"),
        )
    }

    fn named_condition(
        &mut self,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        span: Span,
        scope: Scope,
    ) -> Option<Condition> {
        let is_call = span != name.span;
        if let Some((argument, home)) = self.argument(scope, &name.text).filter(|_| !is_call) {
            return self.condition(argument, home);
        }
        match (self.global(&name.text), name.text.as_str()) {
            (Some(Global::Region(_)), _) if !self.place.reads_instances => self.fail(
                Diagnostic::error("E164", format!("a guard cannot read the region `{}`", name.text))
                    .at(span)
                    .help("write its condition here, or share it as a `fn` that takes the states"),
            ),
            (Some(Global::Region(index)), _) if !is_call => {
                let condition = self.region(index, span)?;
                if self.place.counted.is_some() && has_count(&condition) {
                    return self.nested_count(span);
                }
                Some(condition)
            }
            (Some(Global::Formula(function) | Global::Function(function)), _) => {
                self.inline(function, name, arguments, span, scope, Self::condition)
            }
            (None, "true") if !is_call => Some(Condition::And(Vec::new())),
            (None, "false") if !is_call => Some(Condition::Or(Vec::new())),
            (None, "G" | "F" | "X" | "next") if is_call => self.temporal_in_region(name.span),
            _ => self.not_a(name, if is_call { "a formula" } else { "a region" }, scope),
        }
    }

    fn chain_of_conditions(
        &mut self,
        first: &'a ast::Expr,
        links: &'a [(ast::Operator, ast::Expr)],
        span: Span,
        scope: Scope,
    ) -> Option<Condition> {
        let operator = &links[0].0;
        match operator.kind {
            kind if is_comparison(kind) => return self.comparisons(first, links, scope),
            Op::Until | Op::Release => return self.temporal_in_region(operator.span),
            Op::And | Op::Or | Op::Implies | Op::Iff => {}
            _ => return self.not_a_condition(span),
        }
        let mut parts = self.each(operands(first, links), |this, operand| this.condition(operand, scope))?;
        Some(match operator.kind {
            Op::And => Condition::And(parts),
            Op::Or => Condition::Or(parts),
            Op::Implies => Condition::Or(vec![not(parts.remove(0)), parts.remove(0)]),
            _ => {
                let size = self.admit(Measure::over(parts.iter().map(Measure::of_condition)), span)?;
                self.spend(size, span)?;
                let neither = Condition::And(parts.iter().cloned().map(not).collect());
                Condition::Or(vec![Condition::And(parts), neither])
            }
        })
    }

    /// `a <= b < c` means `a <= b and b < c`.
    fn comparisons(
        &mut self,
        first: &'a ast::Expr,
        links: &'a [(ast::Operator, ast::Expr)],
        scope: Scope,
    ) -> Option<Condition> {
        let values = self.compared(operands(first, links), scope)?;
        let parts = self.each(links.iter().zip(values.windows(2)), |this, ((operator, _), pair)| {
            let (high, low) = match operator.kind {
                Op::Less | Op::AtMost => (1, 0),
                Op::Greater | Op::AtLeast => (0, 1),
                _ => {
                    return this.fail(
                        Diagnostic::error("E103", "regions compare with `<`, `<=`, `>` and `>=` only")
                            .at(operator.span)
                            .help("write a band such as `x in [0.9, 1.1]`, or `x in [1, 1]` for one point"),
                    );
                }
            };
            let strict = matches!(operator.kind, Op::Less | Op::Greater);
            Some(
                this.zip(pair, |this, pair| Some(this.above(&pair[high].0, &pair[low].0, strict)))?
                    .elements
                    .to_vec(),
            )
        })?;
        Some(all_of(parts.concat()))
    }

    fn compared(
        &mut self,
        operands: impl IntoIterator<Item = &'a ast::Expr>,
        scope: Scope,
    ) -> Option<Vec<(Array<Expr>, Span)>> {
        self.each(operands, |this, operand| Some((this.numbers(operand, scope)?, operand.span)))
    }

    /// A norm is compared by its square, so that a ball is a polynomial set.
    fn above(&self, high: &Expr, low: &Expr, strict: bool) -> Condition {
        let is_positive =
            |value: &Expr| value.constant_range().is_some_and(|range| range.lo > Rational::ZERO);
        match (self.square_of_norm(high), self.square_of_norm(low)) {
            (None, None) => positive(high - low, strict),
            (Some(high), Some(low)) => positive(&high - &low, strict),
            (None, Some(low)) if is_positive(high) => positive(&high.pow(2) - &low, strict),
            (Some(high), None) if is_positive(low) => positive(&high - &low.pow(2), strict),
            (None, Some(low)) => {
                Condition::And(vec![positive(high.clone(), false), positive(&high.pow(2) - &low, strict)])
            }
            (Some(high), None) => {
                Condition::Or(vec![positive(-low, true), positive(&high - &low.pow(2), strict)])
            }
        }
    }

    fn nested_count<T>(&mut self, span: Span) -> Option<T> {
        self.fail(
            Diagnostic::error("E125", "`all`, `any` and `atleast` cannot be nested")
                .at(span)
                .help("join them side by side with `and` or `or`"),
        )
    }

    fn count(
        &mut self,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        span: Span,
        scope: Scope,
    ) -> Option<Condition> {
        let kind = name.text.as_str();
        let (threshold, binder, body) = match (kind, arguments) {
            ("all" | "any", [ast::Argument { binder: Some(binder), value }]) => (None, binder, value),
            (
                "atleast",
                [ast::Argument { binder: None, value: least }, ast::Argument { binder: Some(binder), value }],
            ) => (Some(least), binder, value),
            _ => {
                let lead = if kind == "atleast" { "5, " } else { "" };
                let error =
                    Diagnostic::error("E104", format!("`{kind}` needs a family and a condition")).at(span);
                return self.fail(error.help(format!("write `{kind}({lead}room: T > 23)`")));
            }
        };
        if self.place.counted.is_some() {
            return self.nested_count(span);
        }
        let index = Expr::var(Var::Index(0));
        let (family, inner) = match binder {
            Binder::Family(family) => {
                let family = self.family(family)?;
                (family, self.open_instance(scope, family, index))
            }
            Binder::Range(range) => match self.family_over(range, body, scope)? {
                Some(family) => (family, self.open_with(scope, &range.variable, index)),
                None if kind == "atleast" => {
                    return self
                        .fail(Diagnostic::error("E125", "`atleast` counts over a whole family").at(span));
                }
                None => {
                    let parts =
                        self.for_each_index(range, scope, |this, inner| this.condition(body, inner))?;
                    return Some(if kind == "all" { Condition::And(parts) } else { Condition::Or(parts) });
                }
            },
        };
        let size = self.families[family].ir.count;
        let at_least = match threshold {
            Some(least) => self.threshold(least, size, scope),
            None => Some(if kind == "all" { size } else { 1 }),
        };
        let variant = Some(self.subsystems[self.families[family].ir.subsystem].variant);
        let all = self.families[family].ir.indices();
        let indices = Some((all.start, all.end));
        let each = self
            .at_place(Place { counted: Some(family), variant, indices, ..self.place }, |this| {
                this.condition(body, inner)
            })?;
        Some(Condition::Count { family, at_least: at_least?, each: Box::new(each) })
    }

    /// The family that `all(i in 0..N: room[i].T > 0)` runs through, if it runs through a whole one.
    fn family_over(
        &mut self,
        range: &'a ast::Range,
        body: &'a ast::Expr,
        scope: Scope,
    ) -> Option<Option<usize>> {
        let indices = self.constant_indices(range, scope)?;
        let is_variable = |index: Option<&ast::Expr>| {
            index.and_then(ast::Expr::as_name).is_some_and(|name| name.text == range.variable.text)
        };
        let Some(name) = find_path(body, &is_variable).filter(|_| !has_in_subscript(body, &range.variable))
        else {
            return Some(None);
        };
        let family = self.family(name)?;
        Some((self.families[family].ir.indices() == indices).then_some(family))
    }

    fn threshold(&mut self, least: &'a ast::Expr, size: u64, scope: Scope) -> Option<u64> {
        let count = self.integer(least, scope, "the count of `atleast`")?;
        u64::try_from(count).ok().filter(|count| (1..=size).contains(count)).or_else(|| {
            let message = format!("the count is {count}, but must be from 1 to the family's size, {size}");
            self.fail(Diagnostic::error("E125", message).at(least.span))
        })
    }
}

fn has_count(condition: &Condition) -> bool {
    match condition {
        Condition::Positive { .. } => false,
        Condition::Not(inner) => has_count(inner),
        Condition::And(parts) | Condition::Or(parts) => parts.iter().any(has_count),
        Condition::Count { .. } => true,
    }
}
