//! Array literals and subscripts, and the repair of a matrix that was pasted from MATLAB or NumPy.

use super::ast::{Expr, ExprKind, Op, Subscript};
use super::parser::{Builder, Children, Node, Rule};
use super::tokens::{LINE_ENDS, Token, TokenKind, tokens};
use crate::diagnostics::{Diagnostic, Span};

/// A longer matrix gets the rule and not its repaired text.
const MAX_REPAIRED_BYTES: usize = 4000;

impl<'a> Builder<'a> {
    pub(super) fn array(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let span = self.span(&node);
        self.warn_of_decimal_comma(&node);
        let elements = self.expressions(&mut Children::of(node))?;
        // `[1 -2]` parses, as one difference.
        let starts_element = |sign: Span| {
            self.text[..sign.start].ends_with(char::is_whitespace)
                && !self.text[sign.end..].starts_with(char::is_whitespace)
        };
        if let [Expr { kind: ExprKind::Chain(_, links), .. }] = &elements[..]
            && links.iter().any(|(op, _)| matches!(op.kind, Op::Plus | Op::Minus) && starts_element(op.span))
        {
            return self.refuse_pasted(span);
        }
        Some(ExprKind::Array(elements))
    }

    pub(super) fn indexed(&mut self, array: Expr, node: Node<'a>) -> Option<ExprKind> {
        // `[[1] [2]]` parses too, as an element of `[1]`.
        if matches!(array.kind, ExprKind::Array(_)) {
            return self.refuse_pasted(array.span);
        }
        let (mut subscripts, mut is_end) = (Vec::<Subscript>::new(), false);
        for part in node.into_inner() {
            let rule = part.as_rule();
            match rule {
                Rule::expression if is_end => subscripts.last_mut()?.end = Some(self.expression(part)?),
                Rule::expression => subscripts.push(Subscript { start: self.expression(part)?, end: None }),
                _ => {}
            }
            is_end = rule == Rule::dots;
        }
        Some(ExprKind::Index(Box::new(array), subscripts))
    }

    fn refuse_pasted(&mut self, span: Span) -> Option<ExprKind> {
        let lead = self.text[..span.start].trim_end();
        let start = if lead.ends_with('[') { lead.len() - 1 } else { span.start };
        self.report(pasted(self.text, Span { start, ..span }));
        None
    }
}

/// The error for an array that opens at the start of `span`, and lacks commas or has semicolons.
pub(super) fn pasted(text: &str, span: Span) -> Diagnostic {
    let rest = &text[span.start..];
    let end = rest.char_indices().map(|(at, _)| at).find(|&at| at > MAX_REPAIRED_BYTES).unwrap_or(rest.len());
    let repair = repaired(&rest[..end]).unwrap_or_else(|| "[[0, 1], [-2, -3]]".into());
    Diagnostic::error("E008", "an array has commas between its elements, and brackets round each row")
        .at(span)
        .help(format!("write `{repair}`"))
}

/// The array at the start of `text`, as MATLAB or NumPy would read it.
fn repaired(text: &str) -> Option<String> {
    let mut code = tokens(text);
    code.retain(|token| token.kind != TokenKind::Comment);
    let (mut rows, mut squares, mut rounds) = (vec![vec![String::new()]], 0usize, 0usize);
    let mut is_nested = false;
    for (position, token) in code.iter().enumerate() {
        let gap = position.checked_sub(1).map_or("", |last| &text[code[last].end()..token.start]);
        let is_apart = rounds == 0 && !gap.is_empty() && ends_value(&code[position - 1]);
        if matches!(token.text, "[" | ";") || rounds == 0 && !is_nested && gap.contains(LINE_ENDS) {
            rows.push(vec![String::new()]);
        }
        let row = rows.last_mut()?;
        match token.text {
            "[" => (squares, is_nested) = (squares + 1, squares > 0),
            "]" if squares == 1 => return written(rows, is_nested),
            "]" => squares = squares.checked_sub(1)?,
            ";" => {}
            "," if rounds == 0 => row.push(String::new()),
            _ => {
                if is_apart && starts_value(token, code.get(position + 1)) {
                    row.push(String::new());
                }
                rounds =
                    (rounds + usize::from(token.text == "(")).checked_sub(usize::from(token.text == ")"))?;
                row.last_mut()?.push_str(token.text);
            }
        }
    }
    None
}

fn ends_value(token: &Token) -> bool {
    token.kind != TokenKind::Symbol || token.text == ")"
}

fn starts_value(token: &Token, next: Option<&Token>) -> bool {
    match token.text {
        "-" | "−" | "+" => next.is_some_and(|next| next.start == token.end()),
        _ => token.kind != TokenKind::Symbol || token.text == "(",
    }
}

fn written(mut rows: Vec<Vec<String>>, is_nested: bool) -> Option<String> {
    rows.iter_mut().for_each(|row| row.retain(|element| !element.is_empty()));
    let rows: Vec<_> =
        rows.iter().filter(|row| !row.is_empty()).map(|row| format!("[{}]", row.join(", "))).collect();
    match &rows[..] {
        [] => None,
        [only] if !is_nested => Some(only.clone()),
        _ => Some(format!("[{}]", rows.join(", "))),
    }
}
