//! The files of one model, which spans point into.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Span;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourceFile {
    pub name: String,
    pub text: String,
    line_starts: Vec<usize>,
}

impl SourceFile {
    /// The line that holds a byte, counted from 0.
    pub fn line_index(&self, byte: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= byte) - 1
    }

    /// The bytes of a line, its ending included.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start_of = |line: usize| self.line_starts.get(line).copied().unwrap_or(self.text.len());
        start_of(line)..start_of(line + 1)
    }
}

/// A place as people count it: from 1, and in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

/// File 0 is the main file.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    /// Gives the index that spans in this file carry.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> usize {
        let text = text.into();
        let bytes = text.as_bytes();
        let ends_line =
            |at: usize| bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n');
        let later_lines = (0..bytes.len()).filter(|&at| ends_line(at)).map(|at| at + 1);
        let line_starts = std::iter::once(0).chain(later_lines).collect();
        self.files.push(SourceFile { name: name.into(), text, line_starts });
        self.files.len() - 1
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// File name to text, as an artifact holds them.
    pub fn to_map(&self) -> BTreeMap<String, String> {
        self.files.iter().map(|file| (file.name.clone(), file.text.clone())).collect()
    }

    /// The text under a span; empty if the span is not from these files.
    pub fn snippet(&self, span: Span) -> &str {
        self.files.get(span.file).and_then(|file| file.text.get(span.start..span.end)).unwrap_or("")
    }

    /// Where a span starts.
    pub fn location(&self, span: Span) -> Option<Location<'_>> {
        let file = self.files.get(span.file)?;
        let line = file.line_index(span.start);
        let lead = file.text.get(file.line_range(line).start..span.start)?;
        Some(Location { file: &file.name, line: line + 1, column: lead.chars().count() + 1 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_count_characters_and_every_kind_of_line_end() {
        let mut sources = Sources::default();
        let text = "a\r\nb\rc\nθ x";
        let file = sources.add("m.shs", text);
        let span = Span { file, start: text.len() - 1, end: text.len() };
        assert_eq!(sources.location(span), Some(Location { file: "m.shs", line: 4, column: 3 }));
    }
}
