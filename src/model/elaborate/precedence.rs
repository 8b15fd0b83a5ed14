//! Warns where a temporal operator covers less than it seems to, as in `always a and b`.

use super::Elaborator;
use super::condition::operands;
use crate::diagnostics::{Diagnostic, Span, shortened};
use crate::model::Formula;
use crate::syntax::ast::{self, ExprKind, Op};

/// The temporal operator without brackets that `expr` ends in, with its last operand.
fn trailing(expr: &ast::Expr) -> Option<(&ast::Operator, &ast::Expr)> {
    let (operator, last) = match &expr.kind {
        ExprKind::Prefix(operator, operand) => (operator, &**operand),
        ExprKind::Chain(_, links) => links.last().map(|(operator, operand)| (operator, operand))?,
        _ => return None,
    };
    let is_temporal = matches!(operator.kind, Op::Always | Op::Eventually | Op::Until | Op::Release);
    trailing(last).or(is_temporal.then_some((operator, last)))
}

/// The `until` or `release` without brackets that `expr` is, with its first operand.
fn leading(expr: &ast::Expr) -> Option<(&ast::Operator, &ast::Expr)> {
    let ExprKind::Chain(first, links) = &expr.kind else { return None };
    matches!(links[0].0.kind, Op::Until | Op::Release).then(|| (&links[0].0, &**first))
}

impl Elaborator<'_> {
    /// `parts` are the formulas of a chain of `and`, `or`, `implies` or `iff`.
    pub(super) fn warn_of_loose_operand(
        &mut self,
        first: &ast::Expr,
        links: &[(ast::Operator, ast::Expr)],
        parts: &[Formula],
    ) {
        let written: Vec<_> = operands(first, links).collect();
        let joint = links[0].0.kind;
        let is_junction = matches!(joint, Op::And | Op::Or);
        for (pair, parts) in written.windows(2).zip(parts.windows(2)) {
            let (left, right) = (pair[0].span, pair[1].span);
            // `always alarm implies eventually clear` reads as a response, and is true of most paths.
            let is_response = |operator: &ast::Operator| {
                let is_invariant = matches!(parts[1], Formula::Always(..));
                joint == Op::Implies && operator.kind == Op::Always && !is_invariant
            };
            let warning = match (trailing(pair[0]), leading(pair[1])) {
                (Some((operator, operand)), _) if !parts[1].is_temporal() || is_response(operator) => {
                    self.loose_operand(operator, right, [left, right], [operand.span.start, right.end], left)
                }
                (_, Some((operator, operand))) if is_junction && !parts[0].is_temporal() => {
                    self.loose_operand(operator, left, [left, right], [left.start, operand.span.end], right)
                }
                _ => continue,
            };
            self.warnings.push(warning);
        }
    }

    /// The operator seems to apply to the text between `meant`, and makes up only `parsed`.
    fn loose_operand(
        &self,
        operator: &ast::Operator,
        loose: Span,
        [left, right]: [Span; 2],
        meant: [usize; 2],
        parsed: Span,
    ) -> Diagnostic {
        let text = |start, end| self.snippet(Span { start, end, ..left });
        let bracketed = |[start, end]: [usize; 2]| {
            let whole = format!("{}({}){}", text(left.start, start), text(start, end), text(end, right.end));
            whole.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let (word, part) = (self.snippet(operator.span), shortened(self.snippet(loose)));
        let when = if self.place.temporal.is_some() { "once" } else { "at time 0" };
        Diagnostic::warning("W006", format!("`{word}` does not cover `{part}`, which is asked only {when}"))
            .at(loose)
            .label(operator.span, "this binds more tightly")
            .help(format!(
                "add brackets: `{}` to cover it, or `{}` to keep this meaning",
                bracketed(meant),
                bracketed([parsed.start, parsed.end])
            ))
    }
}
