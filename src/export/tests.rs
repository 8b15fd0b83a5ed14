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
fn many_stages_are_a_table_and_a_law_that_policies_share_is_written_once() {
    let (model, idle) = compiled(
        "subsystem S { state x in [-2, 2]; input u in [-1, 1]; d(x) = u*dt; }
         spec { from x in [0, 0]; require always x < 1; horizon 300; }",
    );
    let mut design = steered(idle, Members::Whole, (1..=300).map(|k| (k, vec![linear(-k, 1)])).collect());
    design.policies.push(design.policies[0].clone());
    let text = export(&model, &design, &[], Language::C, &Prefix::default()).unwrap();
    assert!(
        text.contains("u[out] = LAW0_TERMS[row + 1] * x0_x + LAW0_TERMS[row];") && !text.contains("law1")
    );
    assert!(text.contains("LAW0_TERMS[600] = {\n    1.0, -1.0, 1.0, -2.0,"));
}

#[test]
fn a_prefix_reaches_every_name_or_is_refused() {
    let (model, design) = compiled(include_str!("../../examples/spring.shs"));
    let text = export(&model, &design, &[], Language::C, &"cart_pole".parse().unwrap()).unwrap();
    let words = print::words(&text, Language::C);
    assert!(
        ["CartPole", "cart_pole_step", "CART_POLE_OK", "cart_pole_steer"]
            .iter()
            .all(|name| words.contains(name))
    );
    assert!(!words.iter().any(|word| word.starts_with("controller_") || word.starts_with("CONTROLLER_")));
    for bad in ["", "_x", "a__b", "a_", "2x", "Pole", "a b", "a*/", "θ", "@FUNCTIONS@"] {
        assert_eq!(bad.parse::<Prefix>(), Err(BadPrefix::Spelling), "{bad}");
    }
    assert_eq!("none".parse::<Prefix>(), Err(BadPrefix::Reserved("None".into())));
}

#[test]
fn the_python_export_reads_well() {
    insta::assert_snapshot!(family(3, linear(-2, 1), "The guarantee.", Language::Python));
}
