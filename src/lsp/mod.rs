//! The language server. Its caller hands it the two streams and a way to read files.

mod client;
mod completion;
mod hover;
mod index;
mod navigation;
mod positions;
mod rename;
mod resolve;
mod transport;
mod workspace;

use crate::diagnostics::SourceFile;
use crate::{format, syntax};
use client::Client;
use lsp_server::ErrorCode;
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::{self as lsp, OneOf, request, request::Request as _};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use transport::Incoming;
use workspace::{ReadFile, Workspace};

/// Large enough for a burst of edits to arrive together, so that only the last is checked.
const INPUT_BUFFER: usize = 1 << 20;

/// Why a request gets no result.
type Refusal = (ErrorCode, String);

enum Phase {
    /// Before `initialize`.
    Starting,
    Running(Client),
    ShutDown,
}

/// Serves until `exit` or the end of the input. Tells whether the client asked to shut down first.
pub fn serve(input: impl Read, mut output: impl Write, read: ReadFile) -> io::Result<bool> {
    let mut input = BufReader::with_capacity(INPUT_BUFFER, input);
    let (mut workspace, mut phase) = (Workspace::new(read), Phase::Starting);
    while let Some(message) = transport::read(&mut input)? {
        let is_request = matches!(message, Incoming::Request { .. });
        let reply = match (message, &phase) {
            (Incoming::Malformed { id, code, reason }, _) => Some(response(id, Err((code, reason)))),
            (Incoming::Request { id, method, params }, _) => {
                let result = guarded(|| respond(&mut phase, &mut workspace, &method, &params));
                Some(response(
                    id,
                    result.unwrap_or_else(|| Err((ErrorCode::InternalError, "internal error".into()))),
                ))
            }
            (Incoming::Notification { method, .. }, _) if method == notice::Exit::METHOD => break,
            (Incoming::Notification { method, params }, Phase::Running(client)) => {
                guarded(|| take_note(&mut workspace, &method, params));
                (method == notice::Initialized::METHOD && client.watches_files()).then(watch_models)
            }
            _ => None,
        };
        reply.map_or(Ok(()), |reply| transport::write(&mut output, reply))?;
        if let Phase::Running(client) = &phase
            && (is_request || input.buffer().is_empty())
        {
            for news in workspace.news(client) {
                transport::write(
                    &mut output,
                    json!({ "method": notice::PublishDiagnostics::METHOD, "params": news }),
                )?;
            }
        }
    }
    Ok(matches!(phase, Phase::ShutDown))
}

fn response(id: Value, result: Result<Value, Refusal>) -> Value {
    match result {
        Ok(result) => json!({ "id": id, "result": result }),
        Err((code, message)) => json!({ "id": id, "error": { "code": code as i32, "message": message } }),
    }
}

/// Asks the editor to tell of changes on disk.
fn watch_models() -> Value {
    let registration = json!({
        "id": "models",
        "method": notice::DidChangeWatchedFiles::METHOD,
        "registerOptions": { "watchers": [{ "globPattern": "**/*.shs" }] },
    });
    json!({ "id": "watch", "method": request::RegisterCapability::METHOD, "params": { "registrations": [registration] } })
}

fn respond(
    phase: &mut Phase,
    workspace: &mut Workspace,
    method: &str,
    params: &Value,
) -> Result<Value, Refusal> {
    match (&*phase, method) {
        (Phase::Starting, request::Initialize::METHOD) => {
            let client = Client(params["capabilities"].clone());
            let server = json!({ "name": "shsc", "version": env!("CARGO_PKG_VERSION") });
            let result = json!({ "capabilities": capabilities(&client), "serverInfo": server });
            *phase = Phase::Running(client);
            Ok(result)
        }
        (Phase::Starting, _) => Err((ErrorCode::ServerNotInitialized, "send `initialize` first".into())),
        (Phase::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server is shut down".into())),
        (_, request::Initialize::METHOD) => {
            Err((ErrorCode::InvalidRequest, "the server is initialized already".into()))
        }
        (_, request::Shutdown::METHOD) => {
            *phase = Phase::ShutDown;
            Ok(Value::Null)
        }
        (Phase::Running(client), _) => {
            workspace.notice_changes_on_disk();
            answer(workspace, client, method, params)
        }
    }
}

/// A fault in one answer must not end the editor's session.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

fn take_note(workspace: &mut Workspace, method: &str, params: Value) -> Result<(), Refusal> {
    match method {
        notice::DidOpenTextDocument::METHOD => {
            let document = parameters::<lsp::DidOpenTextDocumentParams>(params)?.text_document;
            workspace.set(document.uri, document.text, document.version);
        }
        notice::DidChangeTextDocument::METHOD => workspace.change(parameters(params)?),
        notice::DidCloseTextDocument::METHOD => {
            workspace.close(parameters::<lsp::DidCloseTextDocumentParams>(params)?.text_document.uri);
        }
        notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => {
            workspace.notice_changes_on_disk()
        }
        _ => {}
    }
    Ok(())
}

fn answer(workspace: &Workspace, client: &Client, method: &str, params: &Value) -> Result<Value, Refusal> {
    let uri = || parameters::<lsp::Url>(params["textDocument"]["uri"].clone());
    let cursor = || {
        let analysis = workspace.analysis(&uri()?)?;
        let offset = positions::offset(analysis.main(), parameters(params["position"].clone())?);
        Ok::<_, Refusal>((analysis, offset))
    };
    Ok(match method {
        request::HoverRequest::METHOD => json!(cursor().map(|(found, at)| hover::hover(found, at, client))?),
        request::Completion::METHOD => {
            let mut items = cursor().map(|(found, at)| completion::complete(found, at))?;
            items
                .iter_mut()
                .for_each(|item| item.kind = item.kind.filter(|kind| client.knows_completion(kind)));
            json!(items)
        }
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
        request::DocumentSymbolRequest::METHOD => {
            json!(navigation::outline(workspace.analysis(&uri()?)?, client))
        }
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

fn capabilities(client: &Client) -> lsp::ServerCapabilities {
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
        rename_provider: Some(match client.prepares_renames() {
            true => OneOf::Right(lsp::RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            }),
            false => OneOf::Left(true),
        }),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        ..Default::default()
    }
}
