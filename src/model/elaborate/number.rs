//! Expressions where a number is wanted.

use super::Elaborator;
use super::arithmetic::{Term, as_integer, literal};
use super::array::{Array, Shape, wrong_shape};
use super::budget::long_number;
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Node, Rational, Var, ratio};
use crate::model::display::decimal;
use crate::model::limits::Measure;
use crate::syntax::ast::{self, ExprKind, Op};

type Links<'a> = &'a [(ast::Operator, ast::Expr)];

impl<'a> Elaborator<'a> {
    pub(super) fn value(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Array> {
        self.deeper(expr.span, |this| match &expr.kind {
            ExprKind::Number(text) => match literal(text) {
                Some(value) => {
                    let number = Expr::number(value);
                    this.spend(Measure::of(&number).size - 1, expr.span)?;
                    Some(number.into())
                }
                None => this.fail(long_number(expr.span)),
            },
            ExprKind::Name(name) => this.lookup(name, scope).and_then(|array| this.copied(array, expr.span)),
            ExprKind::Path { instance, index, member } => {
                this.path(instance, index.as_deref(), member, scope).map(Array::from)
            }
            ExprKind::Array(parts) => this.array_of(parts, expr.span, scope),
            ExprKind::Index(array, subscripts) => this.indexed(array, subscripts, scope),
            ExprKind::Call { function, arguments } => this.call(function, arguments, expr.span, scope),
            ExprKind::Group(inner) => this.value(inner, scope),
            ExprKind::Percent(inner) => {
                Some(this.plain(inner, scope)?.map(|value| value * &Expr::number(ratio(1, 100))).into())
            }
            ExprKind::Prefix(sign, inner) if sign.kind == Op::Plus => this.value(inner, scope),
            ExprKind::Prefix(sign, inner) if sign.kind == Op::Minus => {
                Some(this.value(inner, scope)?.map(Term::negated))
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
    ) -> Option<Array> {
        let kind = links[0].0.kind;
        if kind == Op::Power {
            let operands = self.each([first, &links[0].1], |this, part| {
                Some((this.no_matrix(part, scope, "^")?, part.span))
            })?;
            return self
                .zip(&operands, |this, pair| this.power(pair[0].0.clone(), pair[1].0.clone(), span))
                .map(Array::from);
        }
        if !matches!(kind, Op::Plus | Op::Minus | Op::Times | Op::Divide | Op::Remainder) {
            return self.not_a_number(span);
        }
        let operands = links.iter().map(|(operator, operand)| (operator.kind, operand));
        let operands =
            self.each([(Op::Plus, first)].into_iter().chain(operands), |this, (op, operand)| {
                let array = match op {
                    Op::Minus => this.value(operand, scope)?.map(Term::negated),
                    Op::Divide => {
                        let divisor = this.no_matrix(operand, scope, "/")?;
                        divisor
                            .try_map(|each| this.apply(Func::Reciprocal, each.clone(), operand.span))?
                            .into()
                    }
                    _ => this.value(operand, scope)?,
                };
                Some((op, (array, operand.span)))
            })?;
        if matches!(kind, Op::Plus | Op::Minus) {
            let addends: Vec<_> = operands.into_iter().map(|(_, addend)| addend).collect();
            return self.zip(&addends, |this, terms| this.add(terms, span));
        }
        self.product_of(operands, span)
    }

    fn product_of(&mut self, operands: Vec<(Op, (Array, Span))>, span: Span) -> Option<Array> {
        let scaled = |this: &mut Self, factors: &[(Array, Span)]| {
            this.zip(factors, |this, terms| this.multiply(terms, span))
        };
        let (mut factors, mut has_array) = (Vec::<(Array, Span)>::new(), false);
        for (op, right) in operands {
            let is_array = !right.0.shape.is_number();
            if op == Op::Remainder || op == Op::Times && is_array && has_array {
                let so_far = Span { end: factors.last()?.1.end, ..span };
                let (left, at) = ((scaled(self, &factors)?, so_far), right.1);
                let result = match op {
                    Op::Times => self.matrix_product(&left, &right)?,
                    _ => self.zip(&[left, right], |this, pair| {
                        let value = this.without_differentials(pair[0].0.clone(), span)?;
                        let modulus = this.without_differentials(pair[1].0.clone(), at)?;
                        this.remainder(value, modulus, at).map(Term::from)
                    })?,
                };
                factors = vec![(result, Span { end: at.end, ..span })];
            } else {
                factors.push(right);
            }
            has_array |= is_array;
        }
        scaled(self, &factors)
    }

    /// An operand of `/` or `^`, which on a matrix could mean an inverse or a matrix power.
    fn no_matrix(&mut self, expr: &'a ast::Expr, scope: Scope, operator: &str) -> Option<Array<Expr>> {
        let array = self.plain(expr, scope)?;
        if array.shape.sides().1 == 1 {
            return Some(array);
        }
        let message = format!("`{operator}` needs a number or a vector here, but this is {}", array.shape);
        self.fail(wrong_shape(message, expr.span).help("write a matrix power as `A*A`; there is no inverse"))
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
    pub(super) fn plain(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Array<Expr>> {
        self.value(expr, scope)?.try_map(|term| self.without_differentials(term.clone(), expr.span))
    }

    /// Values that go into the IR, so within the limits.
    pub(super) fn numbers(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Array<Expr>> {
        let values = self.plain(expr, scope)?;
        values.try_map(|value| self.admit(Measure::of(value), expr.span))?;
        Some(values)
    }

    pub(super) fn number(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Expr> {
        let values = self.numbers(expr, scope)?;
        Some(self.spread(&values, &Shape::default(), expr.span)?[0].clone())
    }

    /// Values that do not change along a path. `what` names their role.
    pub(super) fn constants(&mut self, expr: &'a ast::Expr, scope: Scope, what: &str) -> Option<Array<Expr>> {
        let values = self.numbers(expr, scope)?;
        let changes = |node: &Node| match node {
            Node::Var(var) => !matches!(var, Var::Parameter(_) | Var::Index(_)),
            _ => matches!(node, Node::Member { .. }),
        };
        if values.elements.iter().any(|value| value.any(&changes)) {
            let message = format!("{what} must be constant, but this changes along the path");
            return self.fail(Diagnostic::error("E105", message).at(expr.span));
        }
        Some(values)
    }

    pub(super) fn fixed(&mut self, expr: &'a ast::Expr, scope: Scope, what: &str) -> Option<Expr> {
        let values = self.constants(expr, scope, what)?;
        Some(self.spread(&values, &Shape::default(), expr.span)?[0].clone())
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
