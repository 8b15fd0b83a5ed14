//! `tests/external/exports_check.py` compiles and runs the exports. These need no other program.

use super::*;
use crate::controller::{Law, Members};
use crate::exact::int;
use crate::runtime::tests::{compiled, linear, steered};

const LANGUAGES: [Language; 3] = [Language::C, Language::Rust, Language::Python];

fn family(size: u64, law: Law, guarantee: &str, language: Language) -> String {
    let (model, idle) = compiled(&format!(
        "subsystem Ω(gain) {{ state θ in [-2, 2]; input double in [-gain, pi]; brownian dW; d(θ) = double*dt + dW; }}
         network {{ def[i in 0..{size}]: Ω(gain = 1 + i % 3); }}
         region int = all(def: θ in [-0.1, 0.1]); region struct = atleast(2, def: θ > 1);
         spec {{ from int; require always[1, 2] not struct; horizon 3; }}"
    ));
    let design = steered(idle, Members::Each { family: 0, start: 0, end: size }, vec![(3, vec![law])]);
    export(&model, &design, &[guarantee.to_owned()], language, &Prefix::default()).unwrap()
}

#[test]
fn a_family_is_a_loop() {
    for language in LANGUAGES {
        let [small, large] = [77, 777_777].map(|size| family(size, linear(-2, 0), "", language));
        assert_eq!(small.replace("77", "777777"), large);
    }
}

#[test]
fn code_is_ascii_and_comments_stay_comments() {
    let hostile = "a\nEVIL\rEVIL\u{2028}EVIL */ EVIL ??/ \"\"\" \u{202e} @FUNCTIONS@ EVIL \\";
    for language in LANGUAGES {
        let text = family(3, linear(-2, 0), hostile, language);
        let (comments, code): (Vec<&str>, Vec<&str>) =
            text.lines().partition(|line| line.trim_start().starts_with(language.comment_mark()));
        assert!(code.iter().all(|line| line.is_ascii() && !line.contains("EVIL")));
        assert_eq!(comments.concat().matches("EVIL").count(), 5);
        assert!(!text.contains(['\\', '\r', '\u{2028}', '\u{202e}']) && !text.contains("??"));
    }
}

#[test]
fn a_lopsided_table_is_not_nested_deeply() {
    let split =
        |below, k| Law::Split { state: 0, at: int(k), below: Box::new(below), above: linear(0, k).into() };
    let text = family(3, (1..200).fold(linear(0, 0), split), "", Language::Python);
    assert!(text.contains("x0 >= 199.0"));
    assert!(text.lines().all(|line| line.len() - line.trim_start().len() <= 24));
}

#[test]
fn the_python_export_reads_well() {
    insta::assert_snapshot!(family(3, linear(-2, 1), "The guarantee.", Language::Python));
}
