//! Refuses a `%` that could be a percent sign or a remainder.
//!
//! The grammar takes it for a remainder exactly if an operand follows. The spacing may say otherwise.

use super::ast::{Expr, ExprKind};
use super::parser::{Builder, Node, Rule};
use crate::diagnostics::{Diagnostic, Span};

/// Whether `mark` is written directly after a literal, as in `20%`.
fn touches_number(value: &Expr, mark: Span) -> bool {
    match &value.kind {
        ExprKind::Number(_) => value.span.end == mark.start,
        ExprKind::Prefix(_, last) => touches_number(last, mark),
        ExprKind::Chain(_, links) => links.last().is_some_and(|(_, last)| touches_number(last, mark)),
        _ => false,
    }
}

impl Builder<'_> {
    /// A sign after the `%` may start a modulus, as in `i % -3` and `20% -5`.
    pub(super) fn check_percent(&mut self, value: &Expr, mark: Span, next: Option<&Node>) -> Option<()> {
        let Some(sign) = next.filter(|next| matches!(next.as_rule(), Rule::plus | Rule::minus)) else {
            return Some(());
        };
        let is_infix = sign.as_rule() == Rule::plus || self.is_space_after(self.span(sign));
        if is_infix && touches_number(value, mark) {
            return Some(());
        }
        self.refuse_percent(
            mark,
            "write `20% - 5` or `(p%) - 5` for a percentage, and `i % (-3)` for a remainder",
        )
    }

    /// `5% x` may be a product that lacks its `*`.
    pub(super) fn check_remainder(&mut self, value: &Expr, mark: Span) -> Option<()> {
        if !(touches_number(value, mark) && self.is_space_after(mark)) {
            return Some(());
        }
        self.refuse_percent(mark, "write `5%*x` for a percentage of `x`, and `5 % x` for a remainder")
    }

    fn is_space_after(&self, span: Span) -> bool {
        self.text[span.end..].starts_with(char::is_whitespace)
    }

    fn refuse_percent(&mut self, mark: Span, help: &str) -> Option<()> {
        let error = Diagnostic::error("E007", "this `%` could be a percent sign or a remainder");
        self.report(error.at(mark).help(help));
        None
    }
}
