//! Bytes to text, for files as editors save them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::LINE_ENDS;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and turns CR and CRLF into LF.
/// Bytes that are not UTF-8 are taken as Windows-1252. The error says why the bytes are not text.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err("it is saved as UTF-32; save it as UTF-8".into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let body = &bytes[mark..];
    let text = if encoding == UTF_8 {
        mixed_utf8(body)
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(body);
        text.ok_or("it starts as UTF-16 text but is cut short or damaged")?.into_owned()
    };
    if text.contains('\0') {
        return Err("it is not a text file: it contains a zero byte".into());
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// UTF-16 without a mark shows itself by the zero half of each ASCII character.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let zeros = |half: usize| bytes.iter().skip(half).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > bytes.len() / 8 && odd > 4 * even => UTF_16LE,
        (even, odd) if even > bytes.len() / 8 && even > 4 * odd => UTF_16BE,
        _ => UTF_8,
    }
}

/// Decides line by line, so that one old comment does not garble the Greek names around it.
fn mixed_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for (line, ending) in lines(bytes) {
        let comment = line.windows(2).position(|pair| pair == b"//" || pair == b"/*").unwrap_or(0);
        for part in [&line[..comment], &line[comment..]] {
            match std::str::from_utf8(part) {
                Ok(valid) => text.push_str(valid),
                Err(_) => text.push_str(&WINDOWS_1252.decode_without_bom_handling(part).0),
            }
        }
        text.extend(ending);
    }
    text
}

/// Each with its ending. A lone 0x85 is none: in Windows-1252 it is an ellipsis.
fn lines(mut rest: &[u8]) -> impl Iterator<Item = (&[u8], Option<char>)> {
    let endings = LINE_ENDS.map(|end| (end, String::from(end)));
    std::iter::from_fn(move || {
        let ending_at = |at: usize| {
            let found = endings.iter().find(|(_, text)| rest[at..].starts_with(text.as_bytes()));
            found.map(|(end, _)| (at, Some(*end)))
        };
        let (length, ending) = (0..rest.len()).find_map(ending_at).unwrap_or((rest.len(), None));
        let line = (!rest.is_empty()).then_some((&rest[..length], ending));
        rest = &rest[length + ending.map_or(0, char::len_utf8)..];
        line
    })
}

#[cfg(test)]
mod tests {
    use super::decode;

    const CLEAN: &str = "const θ = 1; // 20 °C\nconst b = 2;\n";

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let marked = format!("\u{FEFF}{CLEAN}");
        let files = [
            marked.clone().into_bytes(),
            CLEAN.replace('\n', "\r\n").into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
            b"const \xCE\xB8 = 1; // 20 \xB0C\nconst b = 2;\n".to_vec(),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).as_deref(), Ok(CLEAN), "{bytes:?}");
        }
    }

    #[test]
    fn an_old_ellipsis_ends_no_line_and_hides_no_line_end() {
        assert_eq!(decode(b"// a\x85 b\xE2\x80\xA8c").as_deref(), Ok("// a… b\u{2028}c"));
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert!(decode(b"\x7FELF\x02\x01\x01\0\0\0\0\0").unwrap_err().contains("not a text file"));
        assert!(decode(b"\xFF\xFEa\0b").unwrap_err().contains("cut short"));
        assert!(decode(b"\xFF\xFE\0\0a\0\0\0").unwrap_err().contains("UTF-32"));
    }
}
