//! Renaming a symbol in every open model that sees it, without changing what any name means.

use super::Refusal;
use super::index::Index;
use super::workspace::{Analysis, Workspace};
use crate::diagnostics::{Sources, Span};
use crate::syntax::{KEYWORDS, TokenKind, tokens};
use lsp_server::ErrorCode;
use lsp_types::{Range, TextEdit, Url, WorkspaceEdit};
use std::collections::HashMap;

fn refuse<T>(reason: String) -> Result<T, Refusal> {
    Err((ErrorCode::RequestFailed, reason))
}

pub fn prepare(analysis: &Analysis, offset: usize) -> Result<Range, Refusal> {
    renameable(analysis, offset).map(|(mention, _)| analysis.range(mention))
}

fn renameable(analysis: &Analysis, offset: usize) -> Result<(Span, usize), Refusal> {
    let Some((mention, number)) = analysis.index.at(offset) else {
        return refuse("there is no declared name here".into());
    };
    let symbol = &analysis.index.symbols[number];
    if analysis.location(symbol.span).is_none() {
        return refuse(format!("`{}` belongs to the standard library", symbol.name));
    }
    Ok((mention, number))
}

pub fn rename(
    workspace: &Workspace,
    here: &Analysis,
    offset: usize,
    name: &str,
) -> Result<WorkspaceEdit, Refusal> {
    let (_, symbol) = renameable(here, offset)?;
    if !matches!(tokens(name)[..], [word] if word.kind == TokenKind::Word && word.text == name) {
        return refuse(format!("`{name}` is not a name"));
    }
    if KEYWORDS.contains(&name) || super::completion::is_built_in(name) {
        return refuse(format!("`{name}` is a word of the language"));
    }
    let declaration = here.location(here.index.symbols[symbol].span);
    let mut changes: HashMap<Url, Vec<TextEdit>> = HashMap::new();
    for analysis in workspace.analyses() {
        let same = |symbol: &super::index::Symbol| analysis.location(symbol.span) == declaration;
        let Some(symbol) = analysis.index.symbols.iter().position(same) else { continue };
        if !analysis.index.complete {
            return refuse(format!("fix the syntax errors in {} first", analysis.main().name));
        }
        if !keeps_meaning(analysis, symbol, name) {
            return refuse(format!("`{name}` already names something else in {}", analysis.main().name));
        }
        for location in analysis.index.mentions_of(symbol).filter_map(|span| analysis.location(span)) {
            changes.entry(location.uri).or_default().push(TextEdit::new(location.range, name.into()));
        }
    }
    for edits in changes.values_mut() {
        edits.sort_by_key(|edit| edit.range.start);
        edits.dedup();
    }
    Ok(WorkspaceEdit::new(changes))
}

/// Whether every mention stands for the same symbol after the change as before.
fn keeps_meaning(analysis: &Analysis, symbol: usize, name: &str) -> bool {
    let mentions: Vec<Span> = analysis.index.mentions_of(symbol).collect();
    let mut renamed = Sources::default();
    for (number, file) in analysis.sources.files().iter().enumerate() {
        let mut text = file.text.clone();
        for span in mentions.iter().rev().filter(|span| span.file == number) {
            text.replace_range(span.start..span.end, name);
        }
        renamed.add(&file.name, text);
    }
    Index::new(&renamed).mentions.values().eq(analysis.index.mentions.values())
}
