//! The model's files, highlighted.

use super::html::escape;
use crate::diagnostics::Sources;
use crate::syntax::{KEYWORDS, TokenKind, tokens};

pub fn listings(sources: &Sources) -> String {
    let listing = |file: &crate::diagnostics::SourceFile| {
        format!("<h3>{}</h3><pre class=\"source\">{}</pre>\n", escape(&file.name), highlighted(&file.text))
    };
    sources.files().iter().map(listing).collect()
}

fn highlighted(text: &str) -> String {
    let (mut markup, mut done) = (String::new(), 0);
    for token in tokens(text) {
        let class = match token.kind {
            TokenKind::Comment => "comment",
            TokenKind::Number | TokenKind::String => "literal",
            TokenKind::Word if KEYWORDS.contains(&token.text) => "keyword",
            TokenKind::Word | TokenKind::Percent | TokenKind::Symbol => continue,
        };
        markup += &escape(&text[done..token.start]);
        // Each line is an element of its own, which a comment must not straddle.
        let lines: Vec<_> = token
            .text
            .split('\n')
            .map(|line| format!("<span class=\"{class}\">{}</span>", escape(line)))
            .collect();
        markup += &lines.join("\n");
        done = token.end();
    }
    markup += &escape(&text[done..]);
    markup.lines().map(|line| format!("<span class=\"line\">{line}\n</span>")).collect()
}
