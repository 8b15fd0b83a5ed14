//! What the editor said that it understands. It is sent nothing else.

use serde::Serialize;
use serde_json::{Value, json};

/// A client that lists no kinds of symbol or completion knows the first 18 of each.
const BASIC_KINDS: u64 = 18;

/// The `capabilities` of `initialize`. Read as plain JSON, so that one odd entry spoils no other.
pub struct Client(pub Value);

impl Client {
    fn has(&self, path: &str) -> bool {
        self.0.pointer(path) == Some(&Value::Bool(true))
    }

    fn list(&self, path: &str) -> Option<&Vec<Value>> {
        self.0.pointer(path)?.as_array()
    }

    pub fn shows_markdown(&self) -> bool {
        self.list("/textDocument/hover/contentFormat")
            .is_some_and(|formats| formats.contains(&json!("markdown")))
    }

    pub fn nests_symbols(&self) -> bool {
        self.has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport")
    }

    pub fn prepares_renames(&self) -> bool {
        self.has("/textDocument/rename/prepareSupport")
    }

    pub fn shows_related_places(&self) -> bool {
        self.has("/textDocument/publishDiagnostics/relatedInformation")
    }

    pub fn watches_files(&self) -> bool {
        self.has("/workspace/didChangeWatchedFiles/dynamicRegistration")
    }

    pub fn knows_symbol(&self, kind: impl Serialize) -> bool {
        self.knows("/textDocument/documentSymbol/symbolKind/valueSet", json!(kind))
    }

    pub fn knows_completion(&self, kind: impl Serialize) -> bool {
        self.knows("/textDocument/completion/completionItemKind/valueSet", json!(kind))
    }

    /// One that lists its kinds has promised to cope with others.
    fn knows(&self, path: &str, kind: Value) -> bool {
        self.list(path).is_some() || kind.as_u64().is_some_and(|kind| kind <= BASIC_KINDS)
    }
}
