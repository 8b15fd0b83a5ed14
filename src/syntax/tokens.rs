//! The text as a flat list of tokens, comments included.

use pest::Parser;

use super::parser::{Grammar, Rule};

/// Every `kw_` rule of the grammar. Most are keywords only where a statement expects them.
pub(crate) const KEYWORDS: &[&str] = &[
    "accept",
    "always",
    "and",
    "automaton",
    "brownian",
    "connect",
    "const",
    "disturbance",
    "eventually",
    "every",
    "exit",
    "fail",
    "fn",
    "formula",
    "from",
    "horizon",
    "iff",
    "implies",
    "import",
    "in",
    "initial",
    "input",
    "internal",
    "let",
    "mode",
    "network",
    "next",
    "not",
    "on",
    "or",
    "output",
    "poisson",
    "probability",
    "random",
    "rate",
    "region",
    "reject",
    "release",
    "require",
    "sample",
    "sensor",
    "spec",
    "state",
    "stop",
    "subsystem",
    "time",
    "until",
    "when",
];

/// The grammar's `line_end`: what Unicode takes for one, and so what ends a `//` comment.
pub(crate) const LINE_ENDS: [char; 7] = ['\n', '\r', '\u{0B}', '\u{0C}', '\u{85}', '\u{2028}', '\u{2029}'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Comment,
    String,
    /// A name or a keyword.
    Word,
    Number,
    /// A `%` that is not a remainder.
    Percent,
    /// An operator, a punctuation mark or a character that the language has no use for.
    Symbol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// Splits any text, valid or not. Only white space is left out.
pub(crate) fn tokens(text: &str) -> Vec<Token<'_>> {
    let pairs = Grammar::parse(Rule::tokens, text).into_iter().flatten().flat_map(|all| all.into_inner());
    pairs
        .map(|pair| {
            let kind = match pair.as_rule() {
                Rule::comment => TokenKind::Comment,
                Rule::string => TokenKind::String,
                Rule::word => TokenKind::Word,
                Rule::number => TokenKind::Number,
                Rule::percent => TokenKind::Percent,
                _ => TokenKind::Symbol,
            };
            Token { kind, text: pair.as_str(), start: pair.as_span().start() }
        })
        .collect()
}
