//! Whether two neighbours on one line have a space between them.

use crate::syntax::{Token, TokenKind as Kind};

/// Words after which an operand begins.
const BEFORE_OPERAND: [&str; 17] = [
    "and",
    "or",
    "not",
    "implies",
    "iff",
    "always",
    "eventually",
    "until",
    "release",
    "in",
    "require",
    "horizon",
    "rate",
    "on",
    "from",
    "initial",
    "connect",
];

/// These are operators in a requirement and names elsewhere, so they keep the author's spacing.
const LETTER_OPERATORS: [&str; 4] = ["G", "F", "U", "R"];

/// The role of a token that its text alone does not settle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// Holds on to what follows: a sign, `!`, the brace that opens a set.
    Prefix,
    /// Holds on to what comes before: a percent sign, the brace that closes a set.
    Suffix,
    /// Holds on to both sides: `^`, `.`, and a `*` or `/` that the author wrote without spaces.
    Tight,
    /// `when`, `every` or `sample` at the start of a statement. Elsewhere they are names.
    Keyword,
}

/// `before` is the last token that is not a comment.
pub fn role(before: Option<(&Token, Role)>, token: &Token, after: Option<&Token>) -> Role {
    let starts_statement = before.is_some_and(|(last, role)| {
        last.text == ";" || role == Role::Plain && matches!(last.text, "{" | "}")
    });
    let spaced =
        before.is_some_and(|(last, _)| apart(last, token)) || after.is_some_and(|next| apart(token, next));
    match token.text {
        "-" | "−" | "–" | "‐" | "‑" | "+" if !before.is_some_and(ends_operand) => Role::Prefix,
        "when" | "every" | "sample" if starts_statement => Role::Keyword,
        "!" | "¬" => Role::Prefix,
        "%" if token.kind == Kind::Percent => Role::Suffix,
        "," | ";" | ":" => Role::Suffix,
        "^" | "**" | "ˆ" | "." | ".." => Role::Tight,
        "*" | "/" | "×" | "·" | "⋅" | "∗" | "∙" | "÷" | "∕" | "⁄" if !spaced => Role::Tight,
        text if text.starts_with(is_superscript) => Role::Suffix,
        _ => Role::Plain,
    }
}

fn ends_operand((token, role): (&Token, Role)) -> bool {
    match token.kind {
        Kind::Word => role != Role::Keyword && !BEFORE_OPERAND.contains(&token.text),
        Kind::Symbol => matches!(token.text, ")" | "]") || token.text.starts_with(is_superscript),
        _ => true,
    }
}

pub fn spaced((left, left_role): (&Token, Role), (right, right_role): (&Token, Role)) -> bool {
    if right.kind == Kind::Comment || left.kind == Kind::Comment {
        return !matches!(left.text, "(" | "[") && !matches!(right.text, ")" | "]" | "," | ";");
    }
    // Without the space these would read as other tokens: `0. ..N`, `x² ³`.
    let both = |test: fn(char) -> bool| left.text.ends_with(test) && right.text.starts_with(test);
    if both(|c| c == '.') || both(is_superscript) {
        return apart(left, right);
    }
    if matches!(left_role, Role::Prefix | Role::Tight) || matches!(right_role, Role::Suffix | Role::Tight) {
        return false;
    }
    match (left.text, right.text) {
        ("in", _) => true,
        ("□" | "◻" | "☐" | "◇" | "◊" | "⋄" | "♢" | "♦", "[") => false,
        (word, "(") if LETTER_OPERATORS.contains(&word) => apart(left, right),
        (_, "(") if left.kind == Kind::Word => !ends_operand((left, left_role)),
        ("]" | ")", "[") => false,
        ("always" | "eventually" | "until" | "release", "[") => false,
        (_, "[") => left.kind != Kind::Word || !ends_operand((left, left_role)),
        _ => true,
    }
}

fn apart(left: &Token, right: &Token) -> bool {
    left.end() < right.start
}

fn is_superscript(c: char) -> bool {
    matches!(c, '¹' | '²' | '³' | '⁰' | '⁴'..='⁹' | '⁻')
}
