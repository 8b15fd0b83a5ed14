//! Expressions where a number is wanted.

use super::Elaborator;
use super::arithmetic::{Term, as_integer, literal};
use super::budget::long_number;
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Node, Rational, Var, ratio};
use crate::model::display::decimal;
use crate::model::limits::Measure;
use crate::syntax::ast::{self, ExprKind, Op};

type Links<'a> = &'a [(ast::Operator, ast::Expr)];

impl<'a> Elaborator<'a> {
    pub(super) fn term(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Term> {
        self.deeper(expr.span, |this| match &expr.kind {
            ExprKind::Number(text) => match literal(text) {
                Some(value) => {
                    let number = Expr::number(value);
                    this.spend(Measure::of(&number).size - 1, expr.span)?;
                    Some(number.into())
                }
                None => this.fail(long_number(expr.span)),
            },
            ExprKind::Name(name) => this.lookup(name, scope),
            ExprKind::Path { instance, index, member } => {
                this.path(instance, index.as_deref(), member.as_ref(), scope).map(Term::from)
            }
            ExprKind::Call { function, arguments } => this.call(function, arguments, expr.span, scope),
            ExprKind::Group(inner) => this.term(inner, scope),
            ExprKind::Percent(inner) => {
                Some((&this.plain(inner, scope)? * &Expr::number(ratio(1, 100))).into())
            }
            ExprKind::Prefix(sign, inner) if sign.kind == Op::Plus => this.term(inner, scope),
            ExprKind::Prefix(sign, inner) if sign.kind == Op::Minus => {
                this.term(inner, scope).map(Term::negated)
            }
            ExprKind::Chain(first, links) => this.chain_of_numbers(first, links, expr.span, scope),
            ExprKind::Prefix(..) | ExprKind::Within(..) => this.not_a_number(expr.span),
        })
    }

    pub(super) fn not_a_number<T>(&mut self, span: Span) -> Option<T> {
        self.fail(
            Diagnostic::error("E103", "this is a condition, but a number is needed here")
                .at(span)
                .help("name a condition with `region`; for a value in pieces, use `min`, `max` or `clamp`"),
        )
    }

    fn chain_of_numbers(
        &mut self,
        first: &'a ast::Expr,
        links: Links<'a>,
        span: Span,
        scope: Scope,
    ) -> Option<Term> {
        let kind = links[0].0.kind;
        if kind == Op::Power {
            let (base, exponent) = (self.plain(first, scope), self.plain(&links[0].1, scope));
            return self.power(base?, exponent?, span).map(Term::from);
        }
        if !matches!(kind, Op::Plus | Op::Minus | Op::Times | Op::Divide | Op::Remainder) {
            return self.not_a_number(span);
        }
        let operands = links.iter().map(|(operator, operand)| (operator.kind, operand));
        let operands =
            self.each([(Op::Plus, first)].into_iter().chain(operands), |this, (op, operand)| {
                let term = match op {
                    Op::Minus => this.term(operand, scope)?.negated(),
                    Op::Divide => {
                        let divisor = this.plain(operand, scope)?;
                        this.apply(Func::Reciprocal, divisor, operand.span)?.into()
                    }
                    _ => this.term(operand, scope)?,
                };
                Some((op, term, operand.span))
            })?;
        let mut parts = Vec::new();
        for (op, term, at) in operands {
            if op == Op::Remainder {
                let value = self.multiply(std::mem::take(&mut parts), span)?;
                let (value, modulus) =
                    (self.without_differentials(value, span)?, self.without_differentials(term, at)?);
                parts.push((self.remainder(value, modulus, at)?.into(), span));
            } else {
                parts.push((term, at));
            }
        }
        if matches!(kind, Op::Plus | Op::Minus) { self.add(parts, span) } else { self.multiply(parts, span) }
    }

    pub(super) fn without_differentials(&mut self, term: Term, span: Span) -> Option<Expr> {
        if term.is_plain() {
            return Some(term.plain);
        }
        self.fail(
            Diagnostic::error("E111", "a differential cannot stand here")
                .at(span)
                .help("`dt` and the noises appear only as factors of the terms of a `d(...)` equation"),
        )
    }

    /// A value with no differential in it.
    pub(super) fn plain(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Expr> {
        let term = self.term(expr, scope)?;
        self.without_differentials(term, expr.span)
    }

    /// A value that goes into the IR, so within the limits.
    pub(super) fn number(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Expr> {
        let value = self.plain(expr, scope)?;
        self.admit(Measure::of(&value), expr.span)?;
        Some(value)
    }

    /// A value that does not change along a path. `what` names its role.
    pub(super) fn fixed(&mut self, expr: &'a ast::Expr, scope: Scope, what: &str) -> Option<Expr> {
        let value = self.number(expr, scope)?;
        let changes = |node: &Node| match node {
            Node::Var(var) => !matches!(var, Var::Parameter(_) | Var::Index(_)),
            _ => matches!(node, Node::Member { .. }),
        };
        if value.any(&changes) {
            let message = format!("{what} must be constant, but this changes along the path");
            return self.fail(Diagnostic::error("E105", message).at(expr.span));
        }
        Some(value)
    }

    pub(super) fn rational(&mut self, expr: &'a ast::Expr, scope: Scope, what: &str) -> Option<Rational> {
        let value = self.fixed(expr, scope, what)?;
        let value = self.with_common_arguments(&value);
        value.as_number().cloned().or_else(|| {
            let mut error =
                Diagnostic::error("E105", format!("{what} must be a rational constant")).at(expr.span);
            if let Some(range) = value.constant_range() {
                error = error.help(format!("write it as a decimal; it is {}", decimal(&range.centre())));
            } else if value.any(&|node| matches!(node, Node::Var(Var::Parameter(_)))) {
                error = error.help("a parameter serves only if every instance gives it the same number");
            }
            self.fail(error)
        })
    }

    pub(super) fn integer(&mut self, expr: &'a ast::Expr, scope: Scope, what: &str) -> Option<i64> {
        const LARGEST: u64 = 10u64.pow(18);
        let value = self.rational(expr, scope, what)?;
        as_integer(&value).filter(|whole| whole.unsigned_abs() <= LARGEST).or_else(|| {
            let shown = decimal(&value);
            let error = match value.denominator().is_one() {
                true => Diagnostic::error("E015", format!("{what} is {shown}, past the limit of 1e18")),
                false => {
                    Diagnostic::error("E105", format!("{what} must be a whole number, but it is {shown}"))
                }
            };
            self.fail(error.at(expr.span))
        })
    }

    /// Refuses `[low, high]` if its ends are constants in the wrong order.
    pub(super) fn ordered(&mut self, low: &Expr, high: &Expr, span: Span) -> Option<()> {
        match low.constant_range().zip(high.constant_range()) {
            Some((low, high)) if low.lo > high.hi => {
                let (low, high) = (decimal(&low.centre()), decimal(&high.centre()));
                let message = format!(
                    "this interval is empty: its lower end, {low}, is greater than its upper end, {high}"
                );
                self.fail(Diagnostic::error("E108", message).at(span).help("write the smaller end first"))
            }
            _ => Some(()),
        }
    }
}
