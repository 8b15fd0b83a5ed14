//! JSON-RPC messages in the protocol's frames. A malformed one is a value, so that the session goes on.

use lsp_server::ErrorCode;
use serde_json::{Value, json};
use std::io::{self, BufRead, Read, Write};

/// Longer content is skipped. A model is at most 2 MiB, and escapes can make it six times that.
const MAX_CONTENT_BYTES: u64 = 64 << 20;
const MAX_HEADER_BYTES: u64 = 1 << 20;
const LENGTH_HEADER: &str = "content-length:";

pub enum Incoming {
    Request {
        id: Value,
        method: String,
        params: Value,
    },
    Notification {
        method: String,
        params: Value,
    },
    /// To a request of ours.
    Response,
    /// `id` is null if the message has none that can be read.
    Malformed {
        id: Value,
        code: ErrorCode,
        reason: String,
    },
}

fn unreadable(reason: impl ToString) -> Incoming {
    Incoming::Malformed { id: Value::Null, code: ErrorCode::ParseError, reason: reason.to_string() }
}

/// `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // What is left of a badly framed message stands before the next header, on the same line.
        match line.rsplit_once(LENGTH_HEADER) {
            Some((_, value)) => length = value.trim().parse::<u64>().ok(),
            None if line.trim().is_empty() => break,
            None => {}
        }
    }
    let Some(length) = length else { return Ok(Some(unreadable("the header has no valid Content-Length"))) };
    if length > MAX_CONTENT_BYTES {
        io::copy(&mut input.take(length), &mut io::sink())?;
        return Ok(Some(unreadable(format!("a message may have at most {MAX_CONTENT_BYTES} bytes"))));
    }
    let mut content = Vec::new();
    input.take(length).read_to_end(&mut content)?;
    Ok(Some(serde_json::from_slice(&content).map_or_else(unreadable, classify)))
}

fn classify(message: Value) -> Incoming {
    let id = message.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    let params = message["params"].clone();
    match (message["method"].as_str().map(str::to_owned), id) {
        (Some(method), Some(id)) => Incoming::Request { id, method, params },
        (Some(method), None) if message.get("id").is_none() => Incoming::Notification { method, params },
        (None, _) if message.get("result").or(message.get("error")).is_some() => Incoming::Response,
        (_, id) => Incoming::Malformed {
            id: id.unwrap_or_default(),
            code: ErrorCode::InvalidRequest,
            reason: "a request is an object with a `method`, and an `id` that is a number or a string".into(),
        },
    }
}

/// `message` is an object.
pub fn write(output: &mut impl Write, mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = json!("2.0");
    let content = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{content}", content.len())?;
    output.flush()
}
