//! The open documents, what the compiler makes of each, and the diagnostics to publish.

use super::client::Client;
use super::index::Index;
use super::{Refusal, positions};
use crate::diagnostics::{Diagnostic, Severity, SourceFile, Sources, Span};
use crate::model::{self, Compiled, Model, library};
use crate::{syntax, tasks};
use lsp_server::ErrorCode;
use lsp_types::{self as lsp, DiagnosticSeverity, Location, PublishDiagnosticsParams, Url};
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;

pub type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

/// What a file of parts lacks, and only a whole model needs: wiring, one system and a `spec`.
const OF_WHOLE_MODELS: [&str; 3] = ["E120", "E123", "E130"];

struct Document {
    text: String,
    version: i32,
    analysis: OnceCell<Analysis>,
    is_published: bool,
}

pub struct Workspace<'a> {
    read: ReadFile<'a>,
    documents: BTreeMap<Url, Document>,
    closed: Vec<Url>,
}

/// One open document, compiled as a main file.
pub struct Analysis {
    pub sources: Sources,
    pub index: Index,
    pub model: Option<Model>,
    diagnostics: Vec<Diagnostic>,
    /// Per source; none for the standard library.
    uris: Vec<Option<Url>>,
    /// What came of reading each import, also those that failed.
    imports: Vec<(Url, Result<String, String>)>,
}

impl<'a> Workspace<'a> {
    pub fn new(read: ReadFile<'a>) -> Self {
        Self { read, documents: BTreeMap::new(), closed: Vec::new() }
    }

    pub fn set(&mut self, uri: Url, text: String, version: i32) {
        self.forget_analyses();
        self.documents
            .insert(uri, Document { text, version, analysis: OnceCell::new(), is_published: false });
    }

    pub fn change(&mut self, edit: lsp::DidChangeTextDocumentParams) {
        let Some(document) = self.documents.get(&edit.text_document.uri) else { return };
        // Whole texts were asked for, but a part must never be taken for the whole.
        let text = edit.content_changes.into_iter().fold(document.text.clone(), |mut text, change| {
            let Some(range) = change.range else { return change.text };
            let mut sources = Sources::default();
            sources.add("", text.clone());
            let [start, end] = [range.start, range.end].map(|at| positions::offset(&sources.files()[0], at));
            text.replace_range(start..end.max(start), &change.text);
            text
        });
        self.set(edit.text_document.uri, text, edit.text_document.version);
    }

    /// Not every editor watches files, so this is also asked before each answer.
    pub fn notice_changes_on_disk(&mut self) {
        let analyses = self.documents.values().filter_map(|document| document.analysis.get());
        if analyses.flat_map(|analysis| &analysis.imports).any(|(uri, text)| self.text_of(uri) != *text) {
            self.forget_analyses();
        }
    }

    pub fn close(&mut self, uri: Url) {
        self.documents.remove(&uri);
        self.closed.push(uri);
        self.forget_analyses();
    }

    /// Any document may import the one that changed.
    fn forget_analyses(&mut self) {
        for document in self.documents.values_mut() {
            document.analysis.take();
            document.is_published = false;
        }
    }

    pub fn analysis(&self, uri: &Url) -> Result<&Analysis, Refusal> {
        let document = self
            .documents
            .get(uri)
            .ok_or_else(|| (ErrorCode::InvalidParams, format!("{uri} is not open")))?;
        Ok(document.analysis.get_or_init(|| self.analyse(uri, &document.text)))
    }

    pub fn analyses(&self) -> impl Iterator<Item = &Analysis> {
        self.documents.keys().filter_map(|uri| self.analysis(uri).ok())
    }

    /// The diagnostics that the editor has not seen yet.
    pub fn news(&mut self, client: &Client) -> Vec<PublishDiagnosticsParams> {
        let cleared = self.closed.drain(..).map(|uri| PublishDiagnosticsParams::new(uri, Vec::new(), None));
        let mut news: Vec<_> = cleared.collect();
        for (uri, document) in self.documents.iter().filter(|(_, document)| !document.is_published) {
            let shown =
                super::guarded(|| self.analysis(uri).map(|found| found.shown(client)).unwrap_or_default());
            news.push(PublishDiagnosticsParams::new(
                uri.clone(),
                shown.unwrap_or_default(),
                Some(document.version),
            ));
        }
        self.documents.values_mut().for_each(|document| document.is_published = true);
        news
    }

    fn analyse(&self, uri: &Url, text: &str) -> Analysis {
        let path = uri.to_file_path().ok();
        let name = path.as_ref().and_then(|path| path.file_name());
        let main = name.map_or("untitled.shs".into(), |name| name.to_string_lossy());
        let locate = |name: &str| match &path {
            _ if name == main => Some(uri.clone()),
            Some(path) if !library::is_module(name) => self.uri_of(&path.with_file_name(name)),
            _ => None,
        };
        let mut imports = Vec::new();
        let mut load = |name: &str| match locate(name) {
            _ if name == main => Ok(text.to_owned()),
            Some(uri) => {
                let text = self.text_of(&uri);
                imports.push((uri, text.clone()));
                text
            }
            None => Err("save this file first, so that it has a folder".into()),
        };
        let Compiled { sources, model, mut diagnostics } = model::compile(&main, &mut load, &[]);
        diagnostics.extend(model.iter().flat_map(|model| tasks::analyse(model).1));
        let index = Index::new(&sources);
        if !index.has_spec {
            diagnostics.retain(|diagnostic| !OF_WHOLE_MODELS.contains(&diagnostic.code));
        }
        let uris = sources.files().iter().map(|file| locate(&file.name)).collect();
        Analysis { sources, index, model, diagnostics, uris, imports }
    }

    /// Editors differ in which characters they escape, so an open file keeps the editor's spelling.
    fn uri_of(&self, path: &Path) -> Option<Url> {
        let plain = Url::parse(Url::from_file_path(path).ok()?.as_str()).ok()?;
        let open = self.documents.keys().find(|open| open.to_file_path() == plain.to_file_path());
        Some(open.cloned().unwrap_or(plain))
    }

    fn text_of(&self, uri: &Url) -> Result<String, String> {
        if let Some(open) = self.documents.get(uri) {
            return Ok(open.text.clone());
        }
        let bytes = (self.read)(&uri.to_file_path().unwrap_or_default());
        syntax::decode(&bytes.map_err(|error| error.kind().to_string())?)
    }
}

impl Analysis {
    pub fn main(&self) -> &SourceFile {
        &self.sources.files()[0]
    }

    pub fn range(&self, span: Span) -> lsp::Range {
        positions::range(&self.sources.files()[span.file], span.start, span.end)
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        Some(Location::new(self.uris.get(span.file)?.clone()?, self.range(span)))
    }

    fn shown(&self, client: &Client) -> Vec<lsp::Diagnostic> {
        self.diagnostics.iter().filter_map(|diagnostic| self.show(diagnostic, client)).collect()
    }

    /// An error that lies wholly in other files is shown at the import that leads to it.
    fn show(&self, diagnostic: &Diagnostic, client: &Client) -> Option<lsp::Diagnostic> {
        let mut message = diagnostic.message.clone();
        let mut spans = diagnostic.labels.iter().map(|(span, _)| *span);
        let elsewhere = spans.clone().next().filter(|span| span.file != 0);
        if let Some(at) = elsewhere.and_then(|span| self.sources.location(span)) {
            message = format!("{}:{}: {message}", at.file, at.line);
        }
        let span = match (spans.find(|span| span.file == 0), elsewhere) {
            (Some(here), _) => here,
            (None, Some(_)) if diagnostic.severity != Severity::Error => return None,
            (None, there) => there.and_then(|span| self.import_of(span.file)).unwrap_or_default(),
        };
        let related =
            diagnostic.labels.iter().filter(|(other, _)| *other != span).filter_map(|(other, text)| {
                let message = if text.is_empty() { "here".into() } else { text.clone() };
                Some(lsp::DiagnosticRelatedInformation { location: self.location(*other)?, message })
            });
        message.extend(diagnostic.help.iter().map(|help| format!("\nhelp: {help}")));
        Some(lsp::Diagnostic {
            range: self.range(span),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
            }),
            code: Some(lsp::NumberOrString::String(diagnostic.code.into())),
            source: Some("shsc".into()),
            message,
            related_information: client.shows_related_places().then(|| related.collect()),
            ..Default::default()
        })
    }

    /// The import that names a file, or else the first one.
    fn import_of(&self, file: usize) -> Option<Span> {
        let name = self.sources.files().get(file)?.name.rsplit('/').next()?.trim_matches(['<', '>']);
        let imports = &self.index.imports;
        imports.iter().find(|span| self.sources.snippet(**span).contains(name)).or(imports.first()).copied()
    }
}
