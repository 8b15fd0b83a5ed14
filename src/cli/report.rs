//! How a command ended, and the two ways to say so: text for people and JSON for programs.

use super::files;
use serde::Serialize;
use shsc::{Bound, Diagnostic};
use std::io::IsTerminal;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Ok,
    Certified,
    BelowTarget,
    NotProved,
    /// Simulation disagrees with a certified bound.
    Contradicted,
    Rejected,
    Error,
    #[serde(rename = "error")]
    Misused,
}

impl Status {
    pub fn exit_code(self) -> u8 {
        match self {
            Status::Ok | Status::Certified => 0,
            Status::Rejected | Status::Error => 1,
            Status::Misused => 2,
            Status::BelowTarget | Status::NotProved | Status::Contradicted => 3,
        }
    }
}

#[derive(Serialize)]
pub struct Report {
    pub status: Status,
    pub results: Vec<serde_json::Value>,
    pub artifact: Option<String>,
    pub diagnostics: Vec<Diagnostic>,
    /// Further keys of the JSON object.
    #[serde(flatten)]
    pub details: Box<serde_json::Map<String, serde_json::Value>>,
    /// What standard output gets without `--json`.
    #[serde(skip)]
    pub text: String,
}

impl Report {
    pub fn new(status: Status) -> Self {
        Self {
            status,
            results: Vec::new(),
            artifact: None,
            diagnostics: Vec::new(),
            details: Box::default(),
            text: String::new(),
        }
    }

    pub fn with(mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Self {
        self.diagnostics.extend(diagnostics);
        self
    }

    pub fn saying(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    pub fn listing(self, bounds: &[Bound]) -> Self {
        Self { results: bounds.iter().map(|bound| serde_json::json!(bound)).collect(), ..self }
    }

    /// Writes one of the command's products, and tells whether it is now in a file. A failure joins the report.
    pub fn write(&mut self, path: &Path, product: &str) -> bool {
        match files::write(path, product) {
            // Standard output now holds the product, and must hold nothing else.
            Ok(()) if files::is_standard_output(path) => files::tell(&std::mem::take(&mut self.text)),
            Ok(()) => return true,
            Err(fault) => {
                self.status = Status::Error;
                self.diagnostics.push(fault);
            }
        }
        false
    }

    pub fn deliver(self, json: bool) -> u8 {
        let printed = if json {
            files::print(&format!("{}\n", serde_json::to_string_pretty(&self).unwrap_or_default()))
        } else {
            show(&self.diagnostics);
            files::print(&self.text)
        };
        match printed {
            Ok(()) => self.status.exit_code(),
            Err(fault) => {
                show(&[fault]);
                Status::Error.exit_code()
            }
        }
    }
}

fn show(diagnostics: &[Diagnostic]) {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let is_capable =
        std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
    let colour = !is_set("NO_COLOR") && (is_capable || is_set("CLICOLOR_FORCE"));
    for diagnostic in diagnostics {
        files::tell(&diagnostic.render(colour));
    }
    if let Some(error) = diagnostics.iter().find(|shown| shown.is_error() && shown.line().is_some()) {
        files::tell(&format!("For more about an error, run `shsc explain {}`.\n", error.code()));
    }
}

impl From<Diagnostic> for Report {
    fn from(fault: Diagnostic) -> Self {
        Self::new(Status::Error).with([fault])
    }
}

impl From<shsc::Error> for Report {
    fn from(error: shsc::Error) -> Self {
        Self::new(Status::Error).with(error.diagnostics().to_vec())
    }
}
