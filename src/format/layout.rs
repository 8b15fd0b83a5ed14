//! Puts tokens on lines: one statement a line, and the author's breaks inside a statement.

use super::spacing::{Role, role, spaced};
use crate::syntax::{LINE_ENDS, Token, TokenKind as Kind};

const INDENT: &str = "  ";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    /// A block with a line for each statement.
    Block,
    /// A short block on one line, such as `mode shut { let leak = 1; }`.
    InlineBlock,
    /// Round or square brackets, or the braces of a set.
    Bracket,
}

#[derive(Default)]
struct Line {
    code: String,
    /// A `//` comment after the code.
    remark: Option<String>,
}

#[derive(Default)]
struct Page {
    lines: Vec<Line>,
    /// Each open bracket, with the indentation of the line that opened it.
    open: Vec<(Open, usize)>,
    indentation: usize,
    in_statement: bool,
    /// Whether the next code starts a new line.
    break_due: bool,
}

/// `text` has no CR, and `tokens` are its tokens.
pub fn lay_out(text: &str, tokens: &[Token]) -> String {
    let mut page = Page::default();
    let mut previous: Option<(&Token, Role)> = None;
    let mut last_code: Option<(&Token, Role)> = None;
    for (at, token) in tokens.iter().enumerate() {
        let innermost = page.open.last().map(|(open, _)| *open);
        let opens = opening(text, last_code.map(|(last, _)| last), &tokens[at..]);
        let closes = innermost.filter(|_| matches!(token.text, ")" | "]" | "}"));
        let role = match (opens, closes) {
            (Some(Open::Bracket), _) => Role::Prefix,
            (_, Some(Open::Bracket)) => Role::Suffix,
            _ => role(last_code, token, tokens.get(at + 1)),
        };

        let after_line_comment = previous.is_some_and(|(before, _)| before.text.starts_with("//"));
        let joins = matches!(token.text, ";" | "{") && !after_line_comment;
        let breaks = previous.filter(|_| !joins).map_or(0, |(before, _)| line_breaks(text, before, token));
        let forced = token.kind != Kind::Comment && token.text != ";" && page.break_due;
        match previous {
            Some(before) if breaks == 0 && !forced && closes != Some(Open::Block) => {
                page.append(token, spaced(before, (token, role)));
            }
            _ => {
                let after_opening = previous.is_none_or(|(before, _)| before.text == "{");
                page.start_line(token, closes.is_some(), breaks > 1 && !after_opening && closes.is_none());
            }
        }

        if token.kind != Kind::Comment {
            page.advance(token, opens, closes);
            last_code = Some((token, role));
        }
        previous = Some((token, role));
    }
    page.finish()
}

/// What the first of `tokens` opens, if anything.
fn opening(text: &str, before: Option<&Token>, tokens: &[Token]) -> Option<Open> {
    match tokens[0].text {
        "(" | "[" => Some(Open::Bracket),
        "{" if before.is_some_and(|token| matches!(token.text, "in" | "∈")) => Some(Open::Bracket),
        "{" if is_short_block(text, tokens) => Some(Open::InlineBlock),
        "{" => Some(Open::Block),
        _ => None,
    }
}

/// Whether a block's body is on one line, with no block inside and two statements at most.
fn is_short_block(text: &str, block: &[Token]) -> bool {
    let mut statements = 0;
    for (before, token) in block.iter().zip(&block[1..]) {
        statements += usize::from(token.text == ";");
        if line_breaks(text, before, token) > 0 || token.text == "{" || statements > 2 {
            return false;
        }
        if token.text == "}" {
            return true;
        }
    }
    false
}

fn line_breaks(text: &str, left: &Token, right: &Token) -> usize {
    text[left.end()..right.start].matches(LINE_ENDS).count()
}

impl Page {
    fn start_line(&mut self, token: &Token, closes: bool, blank_before: bool) {
        if blank_before {
            self.lines.push(Line::default());
        }
        self.break_due = false;
        self.indentation = match self.open.last() {
            Some(&(_, outer)) if closes => outer,
            Some(&(Open::Bracket, outer)) => outer + 1,
            Some(&(_, outer)) => outer + 1 + usize::from(self.in_statement),
            None => usize::from(self.in_statement),
        };
        self.lines.push(Line { code: INDENT.repeat(self.indentation) + token.text.trim_end(), remark: None });
    }

    fn append(&mut self, token: &Token, space: bool) {
        let Some(line) = self.lines.last_mut() else { return };
        if token.text.starts_with("//") {
            line.remark = Some(token.text.trim_end().to_owned());
        } else {
            line.code.extend([if space { " " } else { "" }, token.text]);
        }
    }

    fn advance(&mut self, token: &Token, opens: Option<Open>, closes: Option<Open>) {
        if closes.is_some() {
            self.open.pop();
        }
        match opens {
            Some(Open::Bracket) => self.open.push((Open::Bracket, self.indentation)),
            Some(block) => self.open.push((block, self.open.len())),
            None => {}
        }
        let is_block_edge = opens.or(closes).is_some_and(|open| open != Open::Bracket);
        self.in_statement = token.text != ";" && !is_block_edge;
        self.break_due = !self.in_statement && self.open.last().is_none_or(|(open, _)| *open == Open::Block);
    }

    /// Joins the lines. Remarks on neighbouring lines share a column.
    fn finish(self) -> String {
        let width = |line: &Line| line.code.rsplit('\n').next().map_or(0, |last| last.chars().count());
        let mut text = String::new();
        for run in self.lines.chunk_by(|a, b| a.remark.is_some() && b.remark.is_some()) {
            let column = run.iter().map(width).max().unwrap_or(0) + 2;
            for line in run {
                text += &line.code;
                if let Some(remark) = &line.remark {
                    text += &" ".repeat(column - width(line));
                    text += remark;
                }
                text.push('\n');
            }
        }
        text
    }
}
