//! Diagnostics as text for a terminal and as JSON for a program.

use std::ops::Range;

use codespan_reporting::diagnostic as report;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, termcolor::Buffer};
use serde_json::{Value, json};

use super::sources::SourceFile;
use super::{Diagnostic, Severity, Sources, Span};

/// A longer line is cited by its position and not shown.
const LONGEST_SHOWN_LINE: usize = 500;

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}

impl Diagnostic {
    /// The form that `--json` prints. What a diagnostic lacks is `null`.
    pub fn to_json(&self, sources: &Sources) -> Value {
        let location = self.labels.first().and_then(|(span, _)| sources.location(*span));
        json!({
            "severity": self.severity.name(),
            "code": self.code,
            "message": self.message,
            "help": self.help,
            "file": location.map(|at| at.file),
            "line": location.map(|at| at.line),
            "column": location.map(|at| at.column),
        })
    }

    /// The message beside its source lines, with ANSI colours if asked.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        let files = Printable::new(sources, self);
        match term::emit_to_write_style(
            &mut buffer,
            &term::Config::default(),
            &files,
            &self.to_report(sources),
        ) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}[{}]: {}\n", self.severity.name(), self.code, printable(&self.message)),
        }
    }

    fn to_report(&self, sources: &Sources) -> report::Diagnostic<usize> {
        let mut shown = report::Diagnostic::new(match self.severity {
            Severity::Error => report::Severity::Error,
            Severity::Warning => report::Severity::Warning,
        });
        shown.code = Some(self.code.to_owned());
        shown.message = printable(&self.message);
        for (position, (span, text)) in self.labels.iter().enumerate() {
            let style =
                if position == 0 { report::LabelStyle::Primary } else { report::LabelStyle::Secondary };
            if let Some(range) = shown_range(sources, *span) {
                shown.labels.push(report::Label::new(style, span.file, range).with_message(printable(text)));
            } else if let Some(at) = sources.location(*span) {
                let note = format!("at {}:{}:{} {text}", at.file, at.line, at.column);
                shown.notes.push(printable(note.trim_end()));
            }
        }
        shown.notes.extend(self.help.iter().map(|help| format!("help: {}", printable(help))));
        shown
    }
}

/// The part of a span to underline: all of it if it is short, or else what is on its first line.
fn shown_range(sources: &Sources, span: Span) -> Option<Range<usize>> {
    let file = sources.files().get(span.file)?;
    file.text.get(span.start..span.end)?;
    let (first, last) = (file.line_index(span.start), file.line_index(span.end));
    let is_short = |line| file.line_range(line).len() <= LONGEST_SHOWN_LINE;
    if last - first < 4 && (first..=last).all(is_short) {
        return Some(span.start..span.end);
    }
    let rest_of_line = file.text[span.start..file.line_range(first).end].trim_end();
    is_short(first).then_some(span.start..span.start + rest_of_line.len())
}

/// Masks what a terminal would obey, keeping every byte offset.
fn printable(text: &str) -> String {
    let masked = |character: char| match character {
        '\n' | '\t' => character,
        '\r' => ' ',
        '\0'..='\u{1F}' | '\u{7F}' => '?',
        '\u{80}'..='\u{9F}' => '¿',
        '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => '\u{FFFD}',
        _ => character,
    };
    text.chars().map(masked).collect()
}

/// The files that one diagnostic cites, safe to print.
struct Printable<'a>(Vec<(usize, &'a SourceFile, String)>);

impl<'a> Printable<'a> {
    fn new(sources: &'a Sources, diagnostic: &Diagnostic) -> Self {
        let is_cited = |index: usize| diagnostic.labels.iter().any(|(span, _)| span.file == index);
        let cited = sources.files().iter().enumerate().filter(|(index, _)| is_cited(*index));
        Self(cited.map(|(index, file)| (index, file, printable(&file.text))).collect())
    }

    fn file(&self, id: usize) -> Result<(&SourceFile, &str), Error> {
        let found = self.0.iter().find(|entry| entry.0 == id).ok_or(Error::FileMissing)?;
        Ok((found.1, &found.2))
    }
}

impl<'a> Files<'a> for Printable<'_> {
    type FileId = usize;
    type Name = String;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<String, Error> {
        Ok(printable(&self.file(id)?.0.name))
    }

    fn source(&'a self, id: usize) -> Result<&'a str, Error> {
        Ok(self.file(id)?.1)
    }

    fn line_index(&'a self, id: usize, byte: usize) -> Result<usize, Error> {
        Ok(self.file(id)?.0.line_index(byte))
    }

    fn line_range(&'a self, id: usize, line: usize) -> Result<Range<usize>, Error> {
        Ok(self.file(id)?.0.line_range(line))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str) -> String {
        let mut sources = Sources::default();
        let file = sources.add("m.shs", text);
        Diagnostic::error("E001", "bad").at(Span { file, start: 0, end: 1 }).render(&sources, false)
    }

    #[test]
    fn source_text_cannot_drive_the_terminal() {
        assert!(rendered("x // \u{1B}[2J").contains("x // ?[2J"));
    }

    #[test]
    fn a_huge_line_is_cited_and_not_shown() {
        let text = rendered(&"(".repeat(100_000));
        assert!(text.contains("at m.shs:1:1") && text.len() < 100, "{text}");
    }
}
