//! `check` answers every damaged model with a model or an error, and reads a re-saved one as the original.

use crate::common::models_in;
use crate::diagnostics::diagnose;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::fs;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "0", "1", "-1", "0.5", "1e30", "1e-30", "1e18", "pi", "dt", "dW", "x", "i", "N", "inf", "true", "θ", "G", "F", "U",
    "+", "-", "*", "/", "^", "%", "<", ">=", "=", "->", "..", ".", ",", ";", ":", "(", ")", "[", "]", "{", "}", "/*", "\"",
    "not", "and", "or", "always", "eventually", "until", "in", "sqrt", "log", "tan", "exp", "abs", "sum", "all", "any",
    "[0, 1]", "{0, 1}", "(1/x)", "max(x, 0)", "mode m { }", "let x = 1;", "\u{A0}", "\0", "\r", "²",
];

#[derive(Clone, Debug)]
enum Edit {
    Delete,
    Insert(&'static str),
    Replace(&'static str),
    /// With another piece of the same model and the same kind, so that the text often still parses.
    Borrow(Index),
    Number(&'static str),
    DeleteLine,
    CopyLine(Index),
    Truncate,
}

fn edits() -> impl Strategy<Value = Vec<(Index, Edit)>> {
    let edit = prop_oneof![
        1 => Just(Edit::Delete),
        2 => select(PIECES).prop_map(Edit::Insert),
        2 => select(PIECES).prop_map(Edit::Replace),
        6 => any::<Index>().prop_map(Edit::Borrow),
        8 => select(&PIECES[..13]).prop_map(Edit::Number),
        2 => Just(Edit::DeleteLine),
        2 => any::<Index>().prop_map(Edit::CopyLine),
        1 => Just(Edit::Truncate),
    ];
    prop::collection::vec((any::<Index>(), edit), 1..4)
}

fn kind(character: char) -> u8 {
    match character {
        '0'..='9' | '.' => 0,
        _ if character.is_alphabetic() || character == '_' => 1,
        _ if character.is_whitespace() => 2,
        _ => 3,
    }
}

fn apply(text: &str, at: Index, edit: &Edit) -> String {
    let characters: Vec<char> = text.chars().collect();
    let mut pieces: Vec<String> = match edit {
        Edit::DeleteLine | Edit::CopyLine(_) => text.split_inclusive('\n').map(str::to_owned).collect(),
        _ => {
            characters.chunk_by(|a, b| kind(*a) == kind(*b) && kind(*a) < 3).map(String::from_iter).collect()
        }
    };
    let of_kind = |pieces: &[String], wanted: u8, choice: Index| {
        let found: Vec<usize> =
            (0..pieces.len()).filter(|&k| pieces[k].starts_with(|c| kind(c) == wanted)).collect();
        found.get(choice.index(found.len().max(1))).copied().unwrap_or(0)
    };
    if pieces.is_empty() {
        return String::new();
    }
    let position = at.index(pieces.len());
    match edit {
        Edit::Delete | Edit::DeleteLine => drop(pieces.remove(position)),
        Edit::Insert(piece) => pieces.insert(position, format!(" {piece} ")),
        Edit::Replace(piece) => pieces[position] = piece.to_string(),
        Edit::Borrow(other) => {
            let (target, source) = (of_kind(&pieces, 1, at), of_kind(&pieces, 1, *other));
            pieces[target] = pieces[source].clone();
        }
        Edit::Number(piece) => {
            let target = of_kind(&pieces, 0, at);
            pieces[target] = piece.to_string();
        }
        Edit::CopyLine(other) => pieces.insert(position, other.get(&pieces).clone()),
        Edit::Truncate => pieces.truncate(position),
    }
    pieces.concat()
}

fn examples() -> Vec<String> {
    models_in("examples").iter().map(|path| fs::read_to_string(path).unwrap()).collect()
}

/// `PROPTEST_CASES` asks for a longer run.
#[test]
fn check_answers_every_mutated_example() {
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { 2000 };
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() };
    let without_comments =
        |text: &String| text.split_inclusive('\n').filter(|line| !line.starts_with("//")).collect::<String>();
    let mutants = (select(examples().iter().map(without_comments).collect::<Vec<_>>()), edits())
        .prop_map(|(text, edits)| edits.iter().fold(text, |text, (at, edit)| apply(&text, *at, edit)));
    let outcome = TestRunner::new(config).run(&mutants, |text| {
        if let Err(error) = shsc::check(shsc::Source::new("m.shs", text)) {
            prop_assert!(error.diagnostics().iter().any(shsc::Diagnostic::is_error));
            for diagnostic in error.diagnostics() {
                prop_assert!(shsc::explain(diagnostic.code()).is_some());
                prop_assert!(diagnostic.render(false).contains(diagnostic.code()));
            }
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

fn ir(contents: impl Into<Vec<u8>>) -> String {
    let model = shsc::check(shsc::Source::new("m.shs", contents)).unwrap();
    model.emit(shsc::Stage::Ir, &shsc::Options::new()).unwrap()
}

#[test]
fn an_example_means_the_same_however_it_is_saved_or_pasted() {
    let typeset = [
        ("->", "→"),
        ("-", "−"),
        ("*", "·"),
        ("<=", "≤"),
        (">=", "≥"),
        ("*pi", "*π"),
        ("^", "**"),
        ("always ", "□"),
        ("eventually ", "◇"),
        (" not ", " ¬"),
        (" and ", " ∧ "),
        (" or ", " ∨ "),
        ("fine", "ﬁne"),
        ("  ", "\t"),
        (" ", "\u{A0}"),
    ];
    for text in examples() {
        let clean = ir(text.as_str());
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        assert_eq!(ir(windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()), clean);
        assert_eq!(ir(windows), clean);
        assert_eq!(
            ir([b"// \x93caf\xE9\x94 \x96 20 \xB0C\r", text.replace('\n', "\r").as_bytes()].concat()),
            clean
        );
        assert_eq!(ir(typeset.iter().fold(text, |text, (plain, pasted)| text.replace(plain, pasted))), clean);
    }
}

#[test]
fn a_statement_after_any_line_end_counts() {
    for text in examples() {
        for ending in ["\u{0B}", "\u{0C}", "\u{85}", "\u{2028}", "\u{2029}"] {
            assert_eq!(ir(text.replace('\n', ending)), ir(text.as_str()));
        }
    }
}

#[test]
fn positions_do_not_depend_on_line_ends() {
    for ending in ["\n", "\r\n", "\r"] {
        let found = diagnose("m.shs", ["// θ", "const θ = 2x;"].join(ending));
        assert_eq!((found[0].line(), found[0].column()), (Some(2), Some(11)));
    }
}
