//! Runs the grammar, within limits that keep it off the end of the stack and of memory.

use pest::Parser;
use pest::iterators::Pair;

use super::ast::{Expr, File, Name};
use super::{LINE_ENDS, errors, names};
use crate::diagnostics::{Diagnostic, Severity, Span};

/// For one file, and for a model's files together.
pub(crate) const MAX_SOURCE_BYTES: usize = 2 << 20;
/// For brackets, and for operators that apply to one another's results.
pub(crate) const MAX_NESTING: usize = 100;
/// In one file, outside comments. The parser's time and memory grow with these, not with bytes.
const MAX_MARKS: usize = 400_000;
const MAX_ERRORS: usize = 30;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/shs.pest"]
pub(super) struct Grammar;

pub(super) type Node<'a> = Pair<'a, Rule>;

/// After an error, `file` holds the statements that did parse.
pub(crate) struct Parsed {
    pub file: File,
    pub diagnostics: Vec<Diagnostic>,
}

impl Parsed {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }
}

/// `file` is the index that the spans will carry.
pub(crate) fn parse(text: &str, file: usize) -> Parsed {
    let mut builder = Builder { text, file, depth: 0, diagnostics: Vec::new() };
    let items = builder.run(Rule::file).map(|root| builder.items(root)).unwrap_or_default();
    Parsed { file: File { items }, diagnostics: builder.diagnostics }
}

/// Parses text that is one expression and nothing else.
pub(crate) fn parse_expression(text: &str, file: usize) -> Result<Expr, Vec<Diagnostic>> {
    let mut builder = Builder { text, file, depth: 0, diagnostics: Vec::new() };
    let root = builder.run(Rule::lone_expression).and_then(|root| root.into_inner().next());
    root.and_then(|node| builder.expression(node)).ok_or(builder.diagnostics)
}

/// Turns the grammar's pairs into the tree. A method that gives `None` has reported why.
pub(super) struct Builder<'a> {
    pub text: &'a str,
    pub file: usize,
    pub depth: usize,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Builder<'a> {
    fn run(&mut self, rule: Rule) -> Option<Node<'a>> {
        if let Err(refusal) = self.within_limits() {
            self.report(refusal);
            return None;
        }
        match Grammar::parse(rule, self.text) {
            Ok(mut pairs) => pairs.next(),
            Err(error) => {
                self.report(errors::describe(self.text, self.between(0, self.text.len()), rule, &error));
                None
            }
        }
    }

    fn within_limits(&self) -> Result<(), Diagnostic> {
        if self.text.len() > MAX_SOURCE_BYTES {
            let message = format!("the file is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::error("E010", message)
                .at(self.between(0, 0))
                .help("a family such as `room[i in 0..N]` stands for many instances in one line"));
        }
        let bytes = self.text.as_bytes();
        // Each kind of bracket is counted alone: a stray `)` closes no `{`.
        let (mut open, mut marks, mut at) = ([0usize; 3], 0, 0);
        while at < bytes.len() {
            let rest = &bytes[at..];
            if rest.starts_with(b"//") {
                at += self.text[at..].find(LINE_ENDS).unwrap_or(rest.len());
                continue;
            }
            if rest.starts_with(b"/*") {
                let unclosed = || {
                    Diagnostic::error("E002", "this comment is never closed")
                        .at(self.between(at, at + 2))
                        .help("end it with `*/`")
                };
                at += 4 + self.text[at + 2..].find("*/").ok_or_else(unclosed)?;
                continue;
            }
            marks += usize::from(rest[0].is_ascii_punctuation() && !b"._".contains(&rest[0]));
            if marks > MAX_MARKS {
                let message =
                    format!("the file has more than the limit of {MAX_MARKS} operators and brackets");
                return Err(Diagnostic::error("E010", message).at(self.between(at, at + 1)));
            }
            if let Some(kind) = b"([{".iter().position(|&bracket| bracket == rest[0]) {
                open[kind] += 1;
                if open.iter().sum::<usize>() > MAX_NESTING {
                    return Err(errors::too_deep(self.between(at, at + 1)));
                }
            } else if let Some(kind) = b")]}".iter().position(|&bracket| bracket == rest[0]) {
                open[kind] = open[kind].saturating_sub(1);
            }
            at += 1;
        }
        Ok(())
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let is_first_error = || self.diagnostics.iter().all(|known| known.severity != Severity::Error);
        if self.diagnostics.len() < MAX_ERRORS || diagnostic.severity == Severity::Error && is_first_error() {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Parses a broken statement again as the `rule` that it should have been, to learn where it fails.
    pub fn report_broken(&mut self, node: &Node, rule: Rule) {
        if self.diagnostics.len() > MAX_ERRORS {
            return;
        }
        let span = self.span(node);
        let diagnostic = match Grammar::parse(rule, &self.text[span.start..]) {
            Err(error) => errors::describe(self.text, span, rule, &error),
            Ok(_) => errors::too_deep(span),
        };
        self.report(diagnostic);
    }

    pub fn between(&self, start: usize, end: usize) -> Span {
        Span { file: self.file, start, end }
    }

    pub fn span(&self, node: &Node) -> Span {
        self.between(node.as_span().start(), node.as_span().end())
    }

    pub fn name(&self, node: &Node) -> Name {
        Name { text: names::normalise(node.as_str()), span: self.span(node) }
    }
}

/// The children of a pair, taken by rule and in order.
pub(super) struct Children<'a>(std::collections::VecDeque<Node<'a>>);

impl<'a> Children<'a> {
    pub fn of(node: Node<'a>) -> Self {
        Self(node.into_inner().collect())
    }

    /// The next child of this rule, if there is one. Those before it are dropped.
    pub fn take(&mut self, rule: Rule) -> Option<Node<'a>> {
        let position = self.0.iter().position(|child| child.as_rule() == rule)?;
        self.0.drain(..position);
        self.0.pop_front()
    }

    /// Splits off the children before the next one of this rule.
    pub fn before(&mut self, rule: Rule) -> Self {
        let position = self.0.iter().position(|child| child.as_rule() == rule).unwrap_or(0);
        Self(self.0.drain(..position).collect())
    }

    pub fn take_all(&mut self, rule: Rule) -> Vec<Node<'a>> {
        std::iter::from_fn(|| self.take(rule)).collect()
    }

    pub fn rest(self) -> impl Iterator<Item = Node<'a>> {
        self.0.into_iter()
    }
}
