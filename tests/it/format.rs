//! `shsc fmt` on files, and on every example.

use crate::common::{SPRING, Sandbox, models_in};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::path::Path;

fn ir(path: &Path, text: &str) -> String {
    let source = shsc::Source::new(path, text).imports(|import| std::fs::read(import));
    shsc::check(source).unwrap().emit(shsc::Stage::Ir, &shsc::Options::new()).unwrap()
}

/// Replaces each space outside comments and imports with other white space, or with a comment.
fn scrambled(text: &str, random: &mut Xoshiro256PlusPlus) -> String {
    const GAPS: [&str; 9] = [" ", " ", " ", "   ", "\t", "\n", "\n\n\n", " /* c */ ", " // c\n"];
    let mut scramble = |line: &str| {
        let (code, comment) =
            line.split_at(line.find(['"']).into_iter().chain(line.find("//")).min().unwrap_or(line.len()));
        let words = code.split(' ').map(|word| word.to_owned() + GAPS[random.random_range(0..GAPS.len())]);
        words.collect::<String>() + comment + "\n"
    };
    text.lines().map(&mut scramble).collect()
}

#[test]
fn formatting_keeps_comments_and_meaning_and_is_idempotent() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let ink = |text: &str| text.split_whitespace().collect::<String>();
    for path in models_in("examples") {
        let original = std::fs::read_to_string(&path).unwrap();
        let meaning = ir(&path, &original);
        for text in [original.clone(), scrambled(&original, &mut random), scrambled(&original, &mut random)] {
            let formatted = shsc::format(&path, &text).unwrap();
            assert_eq!(ink(&formatted), ink(&text), "{path:?}");
            assert_eq!(shsc::format(&path, &formatted).unwrap(), formatted, "{path:?}");
            assert_eq!(ir(&path, &formatted), meaning, "{path:?}");
        }
    }
}

#[test]
fn check_changes_nothing_and_a_broken_file_is_left_alone() {
    let messy = SPRING.replace(" = ", "=").replace("  ", "\t");
    let sandbox = Sandbox::with_model(&messy);
    sandbox.write("broken.shs", "const  a=;");
    assert!(sandbox.run(&["fmt", "--check", "m.shs"]).exits(1).stderr.contains("`m.shs` is not formatted"));
    assert_eq!(sandbox.read("m.shs"), messy);

    assert!(sandbox.run(&["fmt", "broken.shs", "m.shs"]).exits(1).stderr.contains("broken.shs:1:"));
    assert_eq!(sandbox.read("broken.shs"), "const  a=;");
    assert_eq!(sandbox.read("m.shs"), SPRING);
    sandbox.run(&["fmt", "--check", "m.shs"]).exits(0);
}

#[test]
fn windows_line_ends_stay() {
    assert_eq!(
        shsc::format("m.shs", "const a=1;\r\nconst b=2;").unwrap(),
        "const a = 1;\r\nconst b = 2;\r\n"
    );
}
