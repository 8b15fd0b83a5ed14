//! The language server. Its caller hands it the two streams and a way to read files.

mod completion;
mod hover;
mod index;
mod navigation;
mod positions;
mod rename;
mod resolve;
mod workspace;

use crate::diagnostics::SourceFile;
use crate::{format, syntax};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::{self as lsp, OneOf, request, request::Request as _};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use workspace::{ReadFile, Workspace};

/// Large enough for a burst of edits to arrive together, so that only the last is checked.
const INPUT_BUFFER: usize = 1 << 20;

/// Why a request gets no result.
type Refusal = (ErrorCode, String);

/// Serves until `exit` or the end of the input. Tells whether the client asked to shut down first.
pub fn serve(input: impl Read, mut output: impl Write, read: ReadFile) -> io::Result<bool> {
    let mut input = BufReader::with_capacity(INPUT_BUFFER, input);
    let mut workspace = Workspace::new(read);
    let mut shut_down = false;
    while let Some(message) = Message::read(&mut input)? {
        let is_request = matches!(message, Message::Request(_));
        match message {
            Message::Notification(note) if note.method == notice::Exit::METHOD => break,
            Message::Notification(note) => _ = take_note(&mut workspace, note),
            Message::Request(request) => {
                let id = request.id.clone();
                let refused =
                    shut_down.then(|| Err((ErrorCode::InvalidRequest, "the server is shut down".into())));
                shut_down |= request.method == request::Shutdown::METHOD;
                let answer = refused.or_else(|| guarded(|| answer(&mut workspace, request)));
                let response = match answer {
                    Some(Ok(result)) => Response::new_ok(id, result),
                    Some(Err((code, reason))) => Response::new_err(id, code as i32, reason),
                    None => Response::new_err(id, ErrorCode::InternalError as i32, "internal error".into()),
                };
                Message::from(response).write(&mut output)?;
            }
            Message::Response(_) => {}
        }
        if is_request || input.buffer().is_empty() {
            for news in workspace.news() {
                Message::from(Notification::new(notice::PublishDiagnostics::METHOD.into(), news))
                    .write(&mut output)?;
            }
        }
    }
    Ok(shut_down)
}

/// A fault in one answer must not end the editor's session.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

fn take_note(workspace: &mut Workspace, note: Notification) -> Result<(), Refusal> {
    match note.method.as_str() {
        notice::DidOpenTextDocument::METHOD => {
            let document = parameters::<lsp::DidOpenTextDocumentParams>(note.params)?.text_document;
            workspace.set(document.uri, document.text, document.version);
        }
        notice::DidChangeTextDocument::METHOD => {
            let mut change = parameters::<lsp::DidChangeTextDocumentParams>(note.params)?;
            if let Some(whole) = change.content_changes.pop() {
                workspace.set(change.text_document.uri, whole.text, change.text_document.version);
            }
        }
        notice::DidCloseTextDocument::METHOD => {
            workspace.close(parameters::<lsp::DidCloseTextDocumentParams>(note.params)?.text_document.uri);
        }
        notice::DidSaveTextDocument::METHOD => workspace.forget_analyses(),
        _ => {}
    }
    Ok(())
}

fn answer(workspace: &mut Workspace, request: Request) -> Result<Value, Refusal> {
    let Request { method, params, .. } = request;
    let uri = || parameters::<lsp::Url>(params["textDocument"]["uri"].clone());
    let cursor = || {
        let analysis = workspace.analysis(&uri()?)?;
        let offset = positions::offset(analysis.main(), parameters(params["position"].clone())?);
        Ok::<_, Refusal>((analysis, offset))
    };
    Ok(match method.as_str() {
        request::Initialize::METHOD => json!({
            "capabilities": capabilities(),
            "serverInfo": { "name": "shsc", "version": env!("CARGO_PKG_VERSION") },
        }),
        request::Shutdown::METHOD => Value::Null,
        request::HoverRequest::METHOD => json!(cursor().map(|(found, at)| hover::hover(found, at))?),
        request::Completion::METHOD => json!(cursor().map(|(found, at)| completion::complete(found, at))?),
        request::GotoDefinition::METHOD => {
            json!(cursor().map(|(found, at)| navigation::definition(found, at))?)
        }
        request::References::METHOD => {
            let with_declaration = params["context"]["includeDeclaration"] != false;
            json!(cursor().map(|(found, at)| navigation::references(found, at, with_declaration))?)
        }
        request::PrepareRenameRequest::METHOD => {
            json!(cursor().and_then(|(found, at)| rename::prepare(found, at))?)
        }
        request::Rename::METHOD => {
            let name: String = parameters(params["newName"].clone())?;
            json!(cursor().and_then(|(found, at)| rename::rename(workspace, found, at, &name))?)
        }
        request::DocumentSymbolRequest::METHOD => json!(navigation::outline(workspace.analysis(&uri()?)?)),
        request::Formatting::METHOD => json!(formatting(workspace.analysis(&uri()?)?.main())),
        _ => return Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
    })
}

fn parameters<T: DeserializeOwned>(value: Value) -> Result<T, Refusal> {
    serde_json::from_value(value).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

/// Nothing for a file that does not parse.
fn formatting(file: &SourceFile) -> Option<Vec<lsp::TextEdit>> {
    let formatted = format::format(&syntax::decode(file.text.as_bytes()).ok()?).ok()?;
    let formatted = format::with_line_ends_of(file.text.as_bytes(), formatted);
    let whole = positions::range(file, 0, file.text.len());
    Some(if formatted == file.text { Vec::new() } else { vec![lsp::TextEdit::new(whole, formatted)] })
}

fn capabilities() -> lsp::ServerCapabilities {
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..Default::default()
    };
    lsp::ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: Some(vec![".".into()]),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(lsp::RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        ..Default::default()
    }
}
