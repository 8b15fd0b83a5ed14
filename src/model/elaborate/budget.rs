//! Keeps expansion within the limits.
//!
//! A value shares its parts, so its size as a tree can be exponential in the work that built it.
//! Each use of a stored value therefore pays for that size again.

use super::Elaborator;
use crate::diagnostics::{Diagnostic, Span};
use crate::model::limits::*;
use crate::syntax::ast;

pub(super) fn long_number(span: Span) -> Diagnostic {
    Diagnostic::error("E012", format!("this number needs more than the limit of {MAX_DIGITS} digits"))
        .at(span)
        .help("numbers are exact, so a very large or very small one takes that many digits")
}

pub(super) fn high_degree(span: Span) -> Diagnostic {
    Diagnostic::error("E013", format!("the degree of this expression is above the limit of {MAX_DEGREE}"))
        .at(span)
}

impl<'a> Elaborator<'a> {
    pub(super) fn spend(&mut self, work: usize, span: Span) -> Option<()> {
        let was_within = self.work <= MAX_WORK;
        self.work = self.work.saturating_add(work);
        if was_within && self.work > MAX_WORK {
            let span = self.expanding.first().map_or(span, |name| name.span);
            self.report(
                Diagnostic::error(
                    "E014",
                    format!("expanding the model takes more than the limit of {MAX_WORK} steps"),
                )
                .at(span)
                .help("each use of a `fn`, `let`, `region` or `formula` is a copy of its definition"),
            );
        }
        (self.work <= MAX_WORK).then_some(())
    }

    /// Runs `work` one level deeper, and then drops the scopes that it opened.
    pub(super) fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.spend(1, span)?;
        if self.recursion >= MAX_RECURSION {
            // What is left of the chain would only repeat this error.
            self.work = usize::MAX;
            let message =
                format!("definitions refer to one another deeper than the limit of {MAX_RECURSION} levels");
            return self.fail(Diagnostic::error("E011", message).at(span));
        }
        let frames = self.frames.len();
        self.recursion += 1;
        let result = work(self);
        self.recursion -= 1;
        self.frames.truncate(frames);
        result
    }

    pub(super) fn expand<T>(
        &mut self,
        name: &'a ast::Name,
        work: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.expanding.push(name);
        let result = work(self);
        self.expanding.pop();
        result
    }

    pub(super) fn cycle<T>(&mut self, definition: &ast::Name, usage: Span) -> Option<T> {
        let start = self.expanding.iter().rposition(|name| name.span == definition.span).unwrap_or(0);
        let chain: Vec<_> = self.expanding[start..].iter().take(8).map(|name| name.text.as_str()).collect();
        let mut error =
            Diagnostic::error("E102", format!("`{}` is defined in terms of itself", definition.text))
                .at(usage)
                .label(definition.span, "defined here");
        if chain.len() > 1 {
            error = error.help(format!("the cycle runs through {}", chain.join(" → ")));
        }
        self.fail(error)
    }

    /// Gives the size of a value that is within the limits.
    pub(super) fn admit(&mut self, measure: Measure, span: Span) -> Option<usize> {
        if measure.has_long_number {
            self.fail(long_number(span))
        } else if measure.degree > MAX_DEGREE {
            self.fail(high_degree(span))
        } else if measure.size > MAX_SIZE {
            self.fail(
                Diagnostic::error(
                    "E014",
                    format!("this expands to more than the limit of {MAX_SIZE} operations"),
                )
                .at(span)
                .help("each use of a `fn`, `let`, `region` or `formula` is a copy of its definition"),
            )
        } else if measure.depth > MAX_DEPTH {
            let message =
                format!("once expanded, this is nested deeper than the limit of {MAX_DEPTH} levels");
            self.fail(Diagnostic::error("E011", message).at(span))
        } else {
            Some(measure.size)
        }
    }
}
