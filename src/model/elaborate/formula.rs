//! Expressions where a requirement is wanted.

use super::condition::operands;
use super::globals::Global;
use super::scope::Scope;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span, shortened};
use crate::exact::Rational;
use crate::model::display::decimal;
use crate::model::limits::Measure;
use crate::model::{Formula, Region, Window};
use crate::syntax::ast::{self, ExprKind, Op};
use crate::syntax::{TokenKind, tokens};

/// `left` is there for `until` and `release`.
fn within_deadline(
    operator: Op,
    limit: Rational,
    right: Box<Formula>,
    left: Option<Box<Formula>>,
) -> Formula {
    if limit.is_zero() {
        return *right;
    }
    let or_true = |hold: Option<Box<Formula>>| hold.unwrap_or_else(|| Box::new(Formula::Constant(true)));
    if matches!(operator, Op::Eventually | Op::Until) {
        return Formula::Deadline { limit, hold: or_true(left), goal: right };
    }
    let not = |formula| Box::new(Formula::Not(formula));
    *not(Box::new(Formula::Deadline { limit, hold: or_true(left.map(not)), goal: not(right) }))
}

impl<'a> Elaborator<'a> {
    pub(super) fn formula(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Formula> {
        self.deeper(expr.span, |this| match &expr.kind {
            ExprKind::Group(inner) => this.formula(inner, scope),
            ExprKind::Name(name) => this.named_formula(expr, name, &[], scope),
            ExprKind::Call { function, arguments } => this.named_formula(expr, function, arguments, scope),
            ExprKind::Prefix(operator, inner) => match operator.kind {
                Op::Not => Some(Formula::Not(Box::new(this.formula(inner, scope)?))),
                Op::Always | Op::Eventually | Op::Next => this.temporal(operator, &[inner], scope),
                _ => this.inline_region(expr, scope).map(Formula::Region),
            },
            ExprKind::Chain(first, links) => {
                let (operator, second) = &links[0];
                let join: fn(Vec<Formula>) -> Formula = match operator.kind {
                    Op::Until | Op::Release => return this.temporal(operator, &[first, second], scope),
                    Op::And => Formula::And,
                    Op::Or => Formula::Or,
                    Op::Implies => {
                        |mut parts| Formula::Implies(Box::new(parts.remove(0)), Box::new(parts.remove(0)))
                    }
                    Op::Iff => |mut parts| Formula::Iff(Box::new(parts.remove(0)), Box::new(parts.remove(0))),
                    _ => return this.inline_region(expr, scope).map(Formula::Region),
                };
                let parts =
                    this.each(operands(first, links), |this, operand| this.formula(operand, scope))?;
                this.warn_of_loose_operand(first, links, &parts);
                Some(join(parts))
            }
            _ => this.inline_region(expr, scope).map(Formula::Region),
        })
    }

    fn named_formula(
        &mut self,
        expr: &'a ast::Expr,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        scope: Scope,
    ) -> Option<Formula> {
        let is_call = expr.span != name.span;
        if let Some((argument, home)) = self.argument(scope, &name.text).filter(|_| !is_call) {
            return self.formula(argument, home);
        }
        let kind = match (self.global(&name.text), name.text.as_str()) {
            (Some(Global::Region(index)), _) if !is_call => return Some(Formula::Region(index)),
            (Some(Global::Formula(function) | Global::Function(function)), _) => {
                return self.inline(function, name, arguments, expr.span, scope, Self::formula);
            }
            (None, "true" | "false") if !is_call => return Some(Formula::Constant(name.text == "true")),
            (_, "G") if is_call => Op::Always,
            (_, "F") if is_call => Op::Eventually,
            (_, "X" | "next") if is_call => Op::Next,
            _ => return self.inline_region(expr, scope).map(Formula::Region),
        };
        self.check_arguments(name, arguments, 1..=1, expr.span)?;
        let operator = ast::Operator { kind, window: None, span: name.span };
        self.temporal_with(&operator, Some(None), &[&arguments[0].value], scope)
    }

    fn temporal(
        &mut self,
        operator: &'a ast::Operator,
        operands: &[&'a ast::Expr],
        scope: Scope,
    ) -> Option<Formula> {
        let window =
            operator.window.as_ref().map_or(Some(None), |bounds| self.window(bounds, scope).map(Some));
        self.temporal_with(operator, window, operands, scope)
    }

    /// `window` is `None` if it had an error.
    fn temporal_with(
        &mut self,
        operator: &ast::Operator,
        window: Option<Option<Window>>,
        operands: &[&'a ast::Expr],
        scope: Scope,
    ) -> Option<Formula> {
        if operator.kind == Op::Next {
            return self.fail(
                Diagnostic::error("E133", "`next` has no meaning in continuous time")
                    .at(operator.span)
                    .help("use `eventually`, `until`, or a window such as `eventually[0, 1]`"),
            );
        }
        if self.place.in_guard {
            return self.temporal_in_region(operator.span);
        }
        if let Some(deadline) = self.place.deadline {
            return self.fail(
                Diagnostic::error("E134", "a temporal operator cannot be nested inside a deadline's window")
                    .at(operator.span)
                    .label(deadline, "this is a deadline")
                    .help("a deadline applies to regions, joined by `and`, `or` and `not`"),
            );
        }
        let deadline = operator.window.as_ref().filter(|_| self.place.temporal.is_some()).map(|it| it.span);
        let place = Place { temporal: Some(operator.span), deadline, ..self.place };
        let parts =
            self.at_place(place, |this| this.each(operands, |this, operand| this.formula(operand, scope)));
        let (mut parts, window) = (parts?.into_iter().map(Box::new), window?);
        if deadline.is_some() {
            return Some(within_deadline(operator.kind, window?.end, parts.next_back()?, parts.next()));
        }
        Some(match operator.kind {
            Op::Always => Formula::Always(window, parts.next()?),
            Op::Eventually => Formula::Eventually(window, parts.next()?),
            Op::Until => Formula::Until(window, parts.next()?, parts.next()?),
            _ => Formula::Release(window, parts.next()?, parts.next()?),
        })
    }

    fn window(&mut self, bounds: &'a ast::Bounds, scope: Scope) -> Option<Window> {
        let start = self.rational(&bounds.low, scope, "the start of a window");
        let end = self.rational(&bounds.high, scope, "the end of a window");
        let (start, end) = (start?, end?);
        let (from, to) = (decimal(&start), decimal(&end));
        let error = match &self.horizon {
            _ if start < Rational::ZERO => {
                Diagnostic::error("E135", format!("this window starts at {from}, before time 0"))
            }
            _ if start > end => Diagnostic::error(
                "E108",
                format!("this window is empty: it starts at {from} and ends at {to}"),
            ),
            _ if !start.is_zero() && self.place.temporal.is_some() => {
                return self.fail(
                    Diagnostic::error(
                        "E134",
                        format!("a nested window is a deadline and starts at 0, not at {from}"),
                    )
                    .at(bounds.span)
                    .label(self.place.temporal?, "inside this operator")
                    .help(format!("write `[0, {to}]`, which counts from the moment at which it is asked")),
                );
            }
            Some((horizon, _)) if end > *horizon && self.place.temporal.is_none() => Diagnostic::error(
                "E135",
                format!("this window ends at {to}, past the horizon of {}", decimal(horizon)),
            )
            .help("shorten the window, or lengthen the horizon"),
            _ => return Some(Window { start, end }),
        };
        let mut error = error.at(bounds.span);
        error.labels.extend(
            self.horizon.iter().filter(|_| error.help.is_some()).map(|it| (it.1, "the horizon".into())),
        );
        self.fail(error)
    }

    /// A condition written out in the spec becomes a region, named by its text.
    pub(super) fn inline_region(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<usize> {
        let condition = self.condition(expr, scope)?;
        self.admit(Measure::of_condition(&condition), expr.span)?;
        if let Some(known) = self.inline_indices.get(&condition) {
            return Some(*known);
        }
        self.spend(expr.span.end - expr.span.start, expr.span)?;
        let mut name = shortened(&self.on_one_line(expr.span));
        let uses = self.inline_names.entry(name.clone()).or_default();
        *uses += 1;
        if *uses > 1 {
            name = format!("{name} #{uses}");
        }
        let index = self.named_regions.len() + self.inline_regions.len();
        self.inline_indices.insert(condition.clone(), index);
        self.inline_regions.push(Region { name, span: expr.span, condition });
        Some(index)
    }

    /// Spaced by rule, so that neither comments nor formatting change the name.
    fn on_one_line(&self, span: Span) -> String {
        let (mut line, mut last) = (String::new(), "(");
        let mut follows_operand = false;
        for token in tokens(self.snippet(span)).iter().filter(|token| token.kind != TokenKind::Comment) {
            let opens_call = matches!(token.text, "(" | "[") && follows_operand;
            let is_tight = |text| matches!(text, "." | ".." | "^" | "*" | "/");
            let joins = matches!(last, "(" | "[" | "")
                || matches!(token.text, ")" | "]" | "," | ":")
                || token.kind == TokenKind::Percent;
            if !(joins || opens_call || is_tight(last) || is_tight(token.text)) {
                line.push(' ');
            }
            line.push_str(token.text);
            // A sign clings to its operand.
            last = if token.text == "-" && !follows_operand { "" } else { token.text };
            follows_operand = match token.kind {
                TokenKind::Symbol => matches!(token.text, ")" | "]"),
                _ => !matches!(token.text, "in" | "and" | "or" | "not"),
            };
        }
        line
    }
}
