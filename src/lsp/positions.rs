//! Byte offsets to and from the protocol's positions, whose columns count UTF-16 units.

use crate::diagnostics::SourceFile;
use lsp_types::{Position, Range};

pub fn position(file: &SourceFile, offset: usize) -> Position {
    let line = file.line_index(offset);
    let lead = file.text.get(file.line_range(line).start..offset).unwrap_or_default();
    Position::new(line as u32, lead.encode_utf16().count() as u32)
}

pub fn range(file: &SourceFile, start: usize, end: usize) -> Range {
    Range::new(position(file, start), position(file, end))
}

/// A position past the end of its line, or of the file, stands for that end.
pub fn offset(file: &SourceFile, position: Position) -> usize {
    let bytes = file.line_range(position.line as usize);
    let line = file.text[bytes.clone()].trim_end_matches(['\n', '\r']);
    let mut units = 0;
    let reached = line.char_indices().find(|(_, letter)| {
        units += letter.len_utf16();
        units > position.character as usize
    });
    bytes.start + reached.map_or(line.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostics::Sources;

    #[test]
    fn columns_count_utf16_units() {
        let mut sources = Sources::default();
        sources.add("m.shs", "a\r\nθ𝜔x\r\n");
        let file = &sources.files()[0];
        assert_eq!(position(file, 9), Position::new(1, 3));
        assert_eq!(offset(file, Position::new(1, 3)), 9);
        assert_eq!(offset(file, Position::new(1, 2)), 5, "inside a surrogate pair");
        assert_eq!(offset(file, Position::new(1, 99)), 10);
        assert_eq!(offset(file, Position::new(99, 0)), 12);
    }
}
