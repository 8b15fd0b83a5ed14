//! The language server, fed whole sessions. `tests/external` drives it with a real editor.

use crate::common::{Run, Sandbox};
use lsp_server::{Message, Notification, Request};
use lsp_types::Url;
use serde_json::{Value, json};
use std::io::{BufReader, Write};
use std::process::Stdio;

const PLANT: &str = "// How fast it cools.
const loss = 1/8;
subsystem Room(gain = 2*loss) {
  state θ in [0, 2*pi];
  internal wall;
  brownian dW;
  mode a { let k = 1; }
  mode b { let k = 2; }
  rate a -> b = 1;
  d(θ) = (k*wall - gain*θ)*dt + dW;
}
";

const MAIN: &str = "import \"plant.shs\";
import std.rooms;
network {
  room[i in 0..4]: Room2(gain = loss);
  connect room[j].wall = room[(j + 1) % 4].θ/pi;
}
region start = all(room: /* 𝜔 */ θ in [1, 2]);
spec { from start; require always start; horizon 1; }
";

struct Session {
    sandbox: Sandbox,
    script: Vec<u8>,
}

impl Session {
    /// `plant.shs` is on disk only, and `m.shs` is open with this text.
    fn new(main: &str) -> Self {
        Self::with(main, json!({}))
    }

    fn with(main: &str, capabilities: Value) -> Self {
        let mut session = Self { sandbox: Sandbox::new(), script: Vec::new() };
        session.sandbox.write("plant.shs", PLANT.replace("Room", "Room2"));
        session.request(0, "initialize", json!({ "capabilities": capabilities }));
        session.open("m.shs", main);
        session
    }

    fn uri(&self, name: &str) -> String {
        Url::from_file_path(self.sandbox.path(name)).unwrap().into()
    }

    fn open(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": "shs", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.script).unwrap();
    }

    fn request(&mut self, id: i32, method: &str, params: Value) {
        Message::from(Request::new(id.into(), method.into(), params)).write(&mut self.script).unwrap();
    }

    /// A request makes the server publish its diagnostics, however much input is waiting.
    fn wait(&mut self) {
        self.request(
            1,
            "textDocument/documentSymbol",
            json!({ "textDocument": { "uri": self.uri("m.shs") } }),
        );
    }

    /// Everything that the server sent.
    fn finish(&mut self) -> Vec<Value> {
        self.request(2, "shutdown", Value::Null);
        self.sandbox.write("script", &self.script);
        let script = std::fs::File::open(self.sandbox.path("script")).unwrap();
        let run = Run::from(self.sandbox.command(&["lsp"]).stdin(script).output().unwrap()).exits(0);
        messages_in(&run.stdout)
    }
}

fn messages_in(output: &str) -> Vec<Value> {
    let contents =
        output.split("Content-Length: ").skip(1).map(|frame| frame.split_once("\r\n\r\n").unwrap());
    let read = |(length, content): (&str, &str)| {
        assert_eq!(length.parse(), Ok(content.len()));
        serde_json::from_str(content).unwrap()
    };
    contents.map(read).collect()
}

fn error_codes(messages: &[Value]) -> Vec<i64> {
    messages.iter().filter_map(|message| message["error"]["code"].as_i64()).collect()
}

/// The response to one request, made where `‸` stands in place of nothing in `marked`, a piece of `main`.
fn ask(main: &str, marked: &str, method: &str, new_name: &str) -> Value {
    let lead = &main[..main.find(&marked.replace('‸', "")).unwrap() + marked.find('‸').unwrap()];
    let character = lead.rsplit('\n').next().unwrap().encode_utf16().count();
    let position = json!({ "line": lead.matches('\n').count(), "character": character });
    let mut session = Session::new(main);
    let params =
        json!({ "textDocument": { "uri": session.uri("m.shs") }, "position": position, "newName": new_name });
    session.request(1, &format!("textDocument/{method}"), params);
    session.finish().into_iter().find(|message| message["id"] == 1).unwrap()
}

#[test]
fn hover_shows_values_domains_and_derived_ranges() {
    for (marked, parts) in [
        ("= ‸loss", &["const loss = 1/8;", "0.125", "How fast it cools."][..]),
        ("*/ ‸θ", &["state θ in [0, 2*pi];", "[0, 6.28319]"]),
        (".‸wall", &["internal wall;", "in room", ", 2"]),
    ] {
        let hover = ask(MAIN, marked, "hover", "")["result"]["contents"]["value"].to_string();
        assert!(parts.iter().all(|part| hover.contains(part)), "{hover}");
    }
}

#[test]
fn a_definition_is_found_in_an_import() {
    let found = &ask(MAIN, "*/ ‸θ", "definition", "")["result"];
    assert!(found["uri"].as_str().unwrap().ends_with("/plant.shs"));
    assert_eq!(
        found["range"],
        json!({ "start": { "line": 3, "character": 8 }, "end": { "line": 3, "character": 9 } })
    );
}

#[test]
fn completion_works_in_a_statement_that_does_not_parse() {
    let labels = |broken: &str, marked: &str| -> Vec<String> {
        let items = ask(&format!("{MAIN}{broken}"), marked, "completion", "")["result"].take();
        items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().into()).collect()
    };
    assert_eq!(labels("region r = room[2].", "[2].‸"), ["θ", "wall"]);
    assert!(labels("region r = any(room: ", "any(room: ‸").contains(&"θ".into()));
    assert!(labels("subsystem B { sta", "B { sta‸").contains(&"state".into()));
    assert!(labels("import std.ro;", "std.ro‸;").contains(&"rooms".into()));
    assert!(labels("// room.", "// room.‸").is_empty());
}

#[test]
fn rename_reaches_imports_and_refuses_to_change_meaning() {
    let changes = ask(MAIN, "*/ ‸θ", "rename", "φ")["result"]["changes"].take();
    let counts: Vec<_> =
        changes.as_object().unwrap().values().map(|edits| edits.as_array().unwrap().len()).collect();
    assert_eq!(counts, [2, 3]);
    for (marked, name, reason) in [
        ("*/ ‸θ", "wall", "already names"),
        ("= ‸loss", "i", "already names"),
        ("*/ ‸θ", "sin", "word of the language"),
        ("*/ ‸θ", "a b", "not a name"),
    ] {
        let refusal = ask(MAIN, marked, "rename", name)["error"]["message"].to_string();
        assert!(refusal.contains(reason), "{name}: {refusal}");
    }
}

#[test]
fn diagnostics_follow_unsaved_imports() {
    let errors_in = |messages: &[Value], uri: String| -> Vec<Value> {
        let last = messages.iter().rfind(|message| message["params"]["uri"] == uri).unwrap();
        last["params"]["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|d| d["severity"] == 1)
            .cloned()
            .collect()
    };
    let mut session = Session::new(MAIN);
    session.open("plant.shs", &PLANT.replace("Room", "Room2"));
    session.wait();
    let messages = session.finish();
    assert!(errors_in(&messages, session.uri("m.shs")).is_empty());
    assert!(errors_in(&messages, session.uri("plant.shs")).is_empty(), "a file of parts needs no spec");

    let mut session = Session::new(MAIN);
    session.open("plant.shs", "\n\nconst loss = ;");
    session.wait();
    let messages = session.finish();
    assert_eq!(errors_in(&messages, session.uri("plant.shs"))[0]["range"]["start"]["line"], 2);
    assert_eq!(errors_in(&messages, session.uri("m.shs"))[0]["range"]["start"]["line"], 0, "at the import");
}

#[test]
fn a_bad_request_gets_an_error_and_the_session_goes_on() {
    let mut session = Session::new(MAIN);
    session.request(3, "textDocument/hover", json!({ "textDocument": 5 }));
    session.request(4, "no/such/method", Value::Null);
    assert_eq!(error_codes(&session.finish()), [-32602, -32601]);
}

#[test]
fn a_malformed_message_gets_an_error_and_the_session_goes_on() {
    let mut session = Session::new(MAIN);
    for content in [&b"{\"id\": 3,"[..], b"\xFF", b"[]", b"{\"id\": 4}", b"{\"id\": {}, \"method\": \"a\"}"] {
        session
            .script
            .extend([format!("Content-Length: {}\r\n\r\n", content.len()).as_bytes(), content].concat());
    }
    session.script.extend(b"Content-Length: many\r\n\r\n{}");
    let messages = session.finish();
    assert_eq!(error_codes(&messages), [-32700, -32700, -32600, -32600, -32600, -32700]);
    assert!(messages.iter().any(|message| message["id"] == 4));
}

#[test]
fn nothing_happens_before_initialize_or_after_shutdown() {
    let mut session = Session { sandbox: Sandbox::new(), script: Vec::new() };
    session.open("early.shs", "const");
    session.request(3, "shutdown", Value::Null);
    session.request(4, "initialize", json!({ "capabilities": {} }));
    session.request(5, "initialize", json!({ "capabilities": {} }));
    session.request(6, "shutdown", Value::Null);
    session.open("late.shs", "const");
    let messages = session.finish();
    assert_eq!(error_codes(&messages), [-32002, -32600, -32600]);
    assert_eq!(messages.len(), 5, "only the five responses");
}

#[test]
fn a_client_gets_only_what_it_says_that_it_understands() {
    let transcript = |capabilities| {
        let mut session = Session::with(&format!("{MAIN}const twice = 1; const twice = 2;"), capabilities);
        let at = json!({ "textDocument": { "uri": session.uri("m.shs") }, "position": { "line": 3, "character": 3 } });
        session.notify("initialized", json!({}));
        session.request(3, "textDocument/hover", at.clone());
        session.request(4, "textDocument/documentSymbol", at);
        json!(session.finish()).to_string()
    };
    let basic = transcript(json!({}));
    let full = transcript(json!({
        "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } },
        "textDocument": {
            "hover": { "contentFormat": ["markdown"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": { "valueSet": [19] } },
            "rename": { "prepareSupport": true },
            "publishDiagnostics": { "relatedInformation": true },
        },
    }));
    for part in [
        "registerCapability",
        "```",
        "selectionRange",
        "\"kind\":19",
        "prepareProvider",
        "relatedInformation",
    ] {
        assert!(full.contains(part) && !basic.contains(part), "{part}\n{full}\n{basic}");
    }
}

#[test]
fn an_import_that_changes_on_disk_is_read_again() {
    let mut session = Session::new(MAIN);
    let document = json!({ "textDocument": { "uri": session.uri("m.shs") } });
    let mut command = session.sandbox.command(&["lsp"]);
    let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) =
        (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let mut diagnostics_after = |session: &mut Session, is_last: bool| {
        if is_last {
            session.request(2, "shutdown", Value::Null);
            session.notify("exit", Value::Null);
        }
        input.write_all(&std::mem::take(&mut session.script)).unwrap();
        let mut messages = std::iter::from_fn(|| Message::read(&mut output).unwrap());
        messages.find_map(|message| json!(message)["params"]["diagnostics"].as_array().map(Vec::len))
    };
    assert_eq!(diagnostics_after(&mut session, false), Some(0));
    session.sandbox.write("plant.shs", "const loss = ;");
    session.request(3, "textDocument/documentSymbol", document);
    assert_eq!(diagnostics_after(&mut session, true), Some(1));
    assert!(server.wait().unwrap().success());
}

#[test]
fn events_and_arrays_have_hovers_completions_and_renames() {
    let main = "const K = [2, 3];
subsystem S {
  state x[2] in [-K, K];
  random n ~ normal(0, 1);
  mode idle { when x[0] > 1 -> busy; }
  mode busy { every 1 { next(x[k in 0..2]) = K[k]*n; } }
}
spec { from norm(x) < 1; require true; horizon 1; }";
    for (marked, part) in
        [("when ‸x", "Domain of x[1]: [-3, 3]"), ("= ‸K[k]", "K[1]: 3"), ("*‸n", "normal(0, 1)")]
    {
        let hover = ask(main, marked, "hover", "")["result"]["contents"]["value"].to_string();
        assert!(hover.contains(part), "{hover}");
    }
    for (marked, label) in
        [("-> ‸busy", "busy"), ("~ ‸normal", "uniform"), ("1 { ‸next", "next"), ("from ‸norm", "norm")]
    {
        assert!(
            ask(main, marked, "completion", "")["result"].to_string().contains(&format!("\"{label}\"")),
            "{marked}"
        );
    }
    for (marked, count) in [("-> ‸busy", 2), ("when ‸x", 4), ("K[‸k]", 2)] {
        let changes = ask(main, marked, "rename", "other")["result"]["changes"].take();
        assert_eq!(
            changes.as_object().unwrap().values().next().unwrap().as_array().unwrap().len(),
            count,
            "{marked}"
        );
    }
}
