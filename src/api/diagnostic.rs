//! Errors and warnings, each with the source that it points into.

use crate::diagnostics::{self, Location, Severity, Sources};
use std::fmt;
use std::sync::Arc;

/// An error, a warning or a note. It displays as on a terminal, and serializes as in `shsc --json`.
#[derive(Clone)]
pub struct Diagnostic {
    inner: Box<diagnostics::Diagnostic>,
    sources: Arc<Sources>,
}

impl Diagnostic {
    pub(crate) fn new(inner: diagnostics::Diagnostic, sources: &Arc<Sources>) -> Self {
        Self { inner: Box::new(inner), sources: Arc::clone(sources) }
    }

    pub(crate) fn all(inner: Vec<diagnostics::Diagnostic>, sources: &Arc<Sources>) -> Vec<Self> {
        inner.into_iter().map(|each| Self::new(each, sources)).collect()
    }

    /// An error of the caller's own, to be shown among the compiler's.
    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(diagnostics::Diagnostic::error(code, message), &Arc::default())
    }

    /// A warning of the caller's own.
    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(diagnostics::Diagnostic::warning(code, message), &Arc::default())
    }

    /// Adds a hint on how to repair the fault.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.inner.help = Some(help.into());
        self
    }

    /// Whether this is an error, and not a warning or a note.
    pub fn is_error(&self) -> bool {
        self.inner.severity == Severity::Error
    }

    /// A stable code such as `E101`, which [`explain`] takes.
    pub fn code(&self) -> &'static str {
        self.inner.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// How to repair it.
    pub fn help(&self) -> Option<&str> {
        self.inner.help.as_deref()
    }

    /// The file that the fault is in.
    pub fn file(&self) -> Option<&str> {
        self.location().map(|at| at.file)
    }

    /// Its line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.location().map(|at| at.line)
    }

    /// Its column in characters, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.location().map(|at| at.column)
    }

    /// The message beside its source lines, with ANSI colours if asked.
    pub fn render(&self, colour: bool) -> String {
        self.inner.render(&self.sources, colour)
    }

    fn location(&self) -> Option<Location<'_>> {
        self.sources.location(self.inner.labels.first()?.0)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Diagnostic {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.to_json(&self.sources).serialize(serializer)
    }
}

/// Why a model or an artifact was refused.
#[derive(Clone)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    pub(crate) fn new(inner: Vec<diagnostics::Diagnostic>, sources: &Arc<Sources>) -> Self {
        Self(Diagnostic::all(inner, sources))
    }

    /// At least one error, and any warnings that were found along with it.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|diagnostic| fmt::Display::fmt(diagnostic, f))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// What a diagnostic code means, and what to do about it.
///
/// ```
/// assert!(shsc::explain("E601").unwrap().contains("cannot be read"));
/// ```
pub fn explain(code: &str) -> Option<&'static str> {
    diagnostics::explain(&code.trim().to_uppercase())
}
