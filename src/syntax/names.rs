//! One spelling for names that look the same on the page.

/// Undoes what typesetting does to a name: ligatures, italic letters and look-alike signs.
pub(crate) fn normalise(name: &str) -> String {
    match name {
        "π" | "𝜋" => return "pi".into(),
        "∞" => return "inf".into(),
        _ => {}
    }
    let mut plain = String::with_capacity(name.len());
    for letter in name.chars() {
        match letter {
            'ﬀ' => plain.push_str("ff"),
            'ﬁ' => plain.push_str("fi"),
            'ﬂ' => plain.push_str("fl"),
            'ﬃ' => plain.push_str("ffi"),
            'ﬄ' => plain.push_str("ffl"),
            _ => plain.push(upright(letter)),
        }
    }
    plain
}

fn upright(letter: char) -> char {
    let shifted = |from: char, to: char| char::from_u32(letter as u32 - from as u32 + to as u32);
    let plain = match letter {
        '\u{B5}' => Some('μ'),
        '\u{2126}' => Some('Ω'),
        'ℎ' => Some('h'),
        '′' => Some('\''),
        '𝐴'..='𝑍' => shifted('𝐴', 'A'),
        '𝑎'..='𝑧' => shifted('𝑎', 'a'),
        '𝛼'..='𝜔' => shifted('𝛼', 'α'),
        _ => None,
    };
    plain.unwrap_or(letter)
}
