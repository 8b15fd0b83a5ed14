//! Follows docs/tutorial.md: saves each model, runs each command, and compares what is printed.
//!
//! A `shs` or `c` block begins with `// NAME`. In a `console` block, `...` stands for any text. Figures
//! after a decimal point are not compared, since they depend on the solver.

use crate::common::{Sandbox, project};
use std::collections::BTreeSet;
use std::process::Command;

/// Each fenced block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn without_decimals(text: &str) -> String {
    let mut kept = String::new();
    for letter in text.split_whitespace().collect::<Vec<_>>().join(" ").chars() {
        if !(letter.is_ascii_digit() && kept.ends_with('.')) {
            kept.push(letter);
        }
    }
    kept
}

fn assert_shows(printed: &str, shown: &str) {
    let comparable = without_decimals(printed);
    let mut rest = comparable.as_str();
    for piece in shown.split("...").map(without_decimals) {
        rest = rest.split_once(&piece).unwrap_or_else(|| panic!("no `{piece}` in\n{printed}")).1;
    }
}

#[test]
fn every_model_and_command_does_what_the_page_shows() {
    let page = std::fs::read_to_string(project("docs/tutorial.md")).unwrap().replace("\r\n", "\n");
    let sandbox = Sandbox::new();
    let mut unused = BTreeSet::new();
    for (language, block) in blocks(&page) {
        if language == "shs" || language == "c" {
            let name = block.lines().next().unwrap().strip_prefix("// ").unwrap();
            sandbox.write(name, block);
            assert!(unused.insert(name), "{name} is replaced before any command reads it");
            continue;
        }
        assert_eq!(language, "console", "this block would not be run:\n{block}");
        for step in format!("\n{block}").split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let words: Vec<_> = command.split_whitespace().collect();
            let (program, arguments) = (words[0], &words[1..]);
            unused.retain(|name| !arguments.contains(name));
            let code = if shown.contains("error[") {
                1
            } else if shown.contains("below the target") {
                3
            } else {
                0
            };
            let run = match program {
                "shsc" => sandbox.run(arguments),
                // Rust links through `cc` on Unix, so it is there.
                _ if cfg!(unix) => Command::new("sh")
                    .args(["-c", command])
                    .current_dir(sandbox.path("."))
                    .output()
                    .unwrap()
                    .into(),
                _ => continue,
            };
            let run = run.exits(code);
            assert_shows(&(run.stderr + &run.stdout), shown);
        }
    }
    assert!(unused.is_empty(), "no command reads {unused:?}");
    assert!(sandbox.path("tank.cert.json").exists());
}
