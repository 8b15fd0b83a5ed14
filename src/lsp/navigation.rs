//! Definitions, references and the outline.

use super::client::Client;
use super::index::{Kind, Symbol};
use super::workspace::Analysis;
use lsp_types::{DocumentSymbol, DocumentSymbolResponse, Location, SymbolInformation, SymbolKind};

pub fn definition(analysis: &Analysis, offset: usize) -> Option<Location> {
    let (_, symbol) = analysis.index.at(offset)?;
    analysis.location(analysis.index.symbols[symbol].span)
}

pub fn references(analysis: &Analysis, offset: usize, with_declaration: bool) -> Option<Vec<Location>> {
    let (_, symbol) = analysis.index.at(offset)?;
    let declaration = analysis.index.symbols[symbol].span;
    let wanted = analysis.index.mentions_of(symbol).filter(|span| with_declaration || *span != declaration);
    Some(wanted.filter_map(|span| analysis.location(span)).collect())
}

pub fn outline(analysis: &Analysis, client: &Client) -> DocumentSymbolResponse {
    let symbols = &analysis.index.symbols;
    let is_listed = |symbol: &Symbol| symbol.span.file == 0 && symbol.kind != Kind::Index;
    let icon =
        |kind| Some(icon(kind)).filter(|icon| client.knows_symbol(icon)).unwrap_or(SymbolKind::VARIABLE);
    if !client.nests_symbols() {
        #[expect(deprecated, reason = "the protocol's type still has the field")]
        let entry = |symbol: &Symbol| {
            Some(SymbolInformation {
                name: analysis.sources.snippet(symbol.span).to_owned(),
                kind: icon(symbol.kind),
                tags: None,
                deprecated: None,
                location: analysis.location(symbol.extent)?,
                container_name: symbol.parent.map(|parent| symbols[parent].name.clone()),
            })
        };
        return DocumentSymbolResponse::Flat(
            symbols.iter().filter(|symbol| is_listed(symbol)).filter_map(entry).collect(),
        );
    }
    let mut children = vec![Vec::new(); symbols.len()];
    let mut top = Vec::new();
    // A symbol comes after its parent, so going backwards finishes each list before it is needed.
    for (number, symbol) in symbols.iter().enumerate().rev() {
        if !is_listed(symbol) {
            continue;
        }
        #[expect(deprecated, reason = "the protocol's type still has the field")]
        let entry = DocumentSymbol {
            name: analysis.sources.snippet(symbol.span).to_owned(),
            detail: Some(symbol.kind.noun().into()),
            kind: icon(symbol.kind),
            tags: None,
            deprecated: None,
            range: analysis.range(symbol.extent),
            selection_range: analysis.range(symbol.span),
            children: Some(children[number].drain(..).rev().collect()),
        };
        symbol.parent.map_or(&mut top, |parent| &mut children[parent]).push(entry);
    }
    top.reverse();
    DocumentSymbolResponse::Nested(top)
}

fn icon(kind: Kind) -> SymbolKind {
    match kind {
        Kind::Constant | Kind::Parameter => SymbolKind::CONSTANT,
        Kind::Function | Kind::Formula => SymbolKind::FUNCTION,
        Kind::Region => SymbolKind::BOOLEAN,
        Kind::Subsystem => SymbolKind::CLASS,
        Kind::Automaton => SymbolKind::ENUM,
        Kind::Instance => SymbolKind::OBJECT,
        Kind::State | Kind::Input | Kind::Disturbance | Kind::Internal | Kind::Output | Kind::Sensor => {
            SymbolKind::FIELD
        }
        Kind::Noise | Kind::Draw => SymbolKind::EVENT,
        Kind::Let | Kind::Index | Kind::Time => SymbolKind::VARIABLE,
        Kind::Mode | Kind::AutomatonState => SymbolKind::ENUM_MEMBER,
    }
}
