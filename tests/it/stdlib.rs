//! The standard library, and its reference page, which is generated from its comments.

use crate::common::{Sandbox, models_in, project};
use std::fs;

const INTRODUCTION: &str = "\
# The standard library

These modules are built into `shsc`. A model that imports one subsystem and declares none of its own
runs it with the default parameters. To set parameters, make an instance:

```
import std.rooms;
network { office: Room(noise = 0.3); }
```

A name that the model defines hides the library's. An artifact holds a copy of each module that it uses.

This page is generated from `stdlib/`: `UPDATE_DOCS=1 cargo test stdlib` writes it.
";

/// A module's name, and its paragraphs as a comment with the code below it.
fn modules() -> Vec<(String, Vec<(String, String)>)> {
    let paragraph = |text: &str| {
        let (comment, code): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with("//"));
        let comment: Vec<_> = comment.iter().map(|line| line.trim_start_matches('/').trim_start()).collect();
        (comment.join("\n"), code.join("\n"))
    };
    let module = |path: &std::path::PathBuf| {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        (name, fs::read_to_string(path).unwrap().split("\n\n").map(paragraph).collect())
    };
    models_in("stdlib").iter().map(module).collect()
}

fn defined_name(code: &str) -> &str {
    code.split([' ', '(']).nth(1).unwrap()
}

/// The examples that import a module and mention one of its names, or rely on its only subsystem.
fn examples_of(module: &str, name: &str) -> Vec<String> {
    let uses = |text: &str| {
        let is_lone = name.starts_with(char::is_uppercase) && !text.contains("network");
        let is_named = [format!(": {name}"), format!(" {name}(")].iter().any(|usage| text.contains(usage));
        text.contains(&format!("import std.{module};")) && (is_lone || is_named)
    };
    let found = models_in("examples").into_iter().filter(|path| uses(&fs::read_to_string(path).unwrap()));
    found.map(|path| path.file_name().unwrap().to_string_lossy().into_owned()).collect()
}

#[test]
fn the_reference_page_follows_the_source() {
    let mut page = INTRODUCTION.to_owned();
    for (module, paragraphs) in modules() {
        page += &format!("\n## `std.{module}`\n\n{}\n", paragraphs[0].0);
        for (comment, code) in &paragraphs[1..] {
            let name = defined_name(code);
            assert!(!comment.is_empty(), "{name} has no comment");
            page += &format!("\n### `{name}`\n\n{comment}\n\n```\n{code}\n```\n");
            let examples = examples_of(&module, name);
            assert!(code.starts_with("formula") || !examples.is_empty(), "{name} has no example");
            page.extend(examples.first().map(|file| format!("\nExample: [`{file}`](../examples/{file}).\n")));
        }
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(project("docs/stdlib.md"), &page).unwrap();
    }
    assert!(fs::read_to_string(project("docs/stdlib.md")).unwrap() == page, "run with UPDATE_DOCS=1");
}

#[test]
fn every_module_is_built_in_and_the_patterns_expand_as_described() {
    let imports: String = modules().iter().map(|(name, _)| format!("import std.{name};")).collect();
    for (pattern, meaning) in [
        ("avoid(b)", "always not b"),
        ("reach_avoid(a, b)", "not b until a"),
        ("sequence(a, b)", "eventually (a and eventually b)"),
        ("response(a, b)", "always (a implies eventually b)"),
        ("settle(a, 1, 2)", "always[1, 2] a"),
    ] {
        let text = format!(
            "{imports} network {{ p: OrnsteinUhlenbeck; }} region a = p.x > 1; region b = p.x < -1;
             spec {{ from p.x in [0, 0.1]; require {pattern}; horizon 2; }}"
        );
        let model = shsc::check(shsc::Source::new("m.shs", text)).unwrap();
        let ir = model.emit(shsc::Stage::Ir, &shsc::Options::new()).unwrap();
        assert!(ir.contains(&format!("require {meaning}\n")), "{ir}");
    }
}

#[test]
fn the_example_of_each_subsystem_certifies() {
    let mut files = Vec::new();
    for (module, paragraphs) in modules() {
        files.extend(paragraphs[1..].iter().flat_map(|(_, code)| examples_of(&module, defined_name(code))));
    }
    files.sort();
    files.dedup();
    assert!(files.len() >= 7);
    for file in files {
        let sandbox = Sandbox::with_model(&fs::read_to_string(project("examples").join(&file)).unwrap());
        let report = sandbox.run(&["build", "m.shs", "--json", "--target", "0.9"]).exits(0).json();
        assert!(report["results"][0]["probability"].as_f64().unwrap() >= 0.9, "{file}");
    }
}

#[test]
fn the_language_references_whole_models_are_valid() {
    let page = fs::read_to_string(project("docs/language.md")).unwrap();
    let models: Vec<_> =
        page.split("```").skip(1).step_by(2).filter(|block| block.contains("spec {")).collect();
    assert_eq!(models.len(), 4);
    for text in models {
        let model = shsc::check(shsc::Source::new("m.shs", text)).unwrap();
        assert!(model.diagnostics().is_empty(), "{:?}", model.diagnostics());
    }
}
