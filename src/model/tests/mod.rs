mod arrays;
mod events;
mod files;
mod meaning;
mod names;
mod networks;
mod powers;
mod signs;

use super::{Compiled, Model, compile};
use crate::diagnostics::Severity;

const SPEC: &str = "spec { from true; require true; horizon 1; }";

fn compiled(text: &str) -> Compiled {
    compile("m.shs", &mut |name| if name == "m.shs" { Ok(text.into()) } else { Err("absent".into()) }, &[])
}

#[track_caller]
fn model(text: &str) -> Model {
    let Compiled { model, diagnostics, .. } = compiled(text);
    model.unwrap_or_else(|| panic!("{text}\n{diagnostics:#?}"))
}

fn error_codes(compiled: &Compiled) -> Vec<&'static str> {
    let errors = compiled.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error);
    errors.map(|error| error.code).collect()
}

#[track_caller]
fn assert_errors(text: &str, codes: &[&str]) {
    let compiled = compiled(text);
    assert_eq!(error_codes(&compiled), codes, "{text}\n{:#?}", compiled.diagnostics);
    assert_eq!(compiled.model.is_some(), codes.is_empty());
}

#[track_caller]
fn assert_warnings(text: &str, codes: &[&str]) {
    let found = compiled(text).diagnostics;
    assert_eq!(found.iter().map(|each| each.code).collect::<Vec<_>>(), codes, "{text}\n{found:#?}");
}

/// Checks that the printed IR has each of these lines.
#[track_caller]
fn assert_lines(model: &Model, lines: &[&str]) {
    let text = model.to_string();
    for line in lines {
        assert!(text.lines().any(|printed| printed.trim() == *line), "no `{line}` in\n{text}");
    }
}

#[test]
fn examples_elaborate_to_their_reviewed_form() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let paths = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "shs")) {
        let load =
            &mut |name: &str| std::fs::read_to_string(folder.join(name)).map_err(|error| error.to_string());
        let compiled = compile(path.file_name().unwrap().to_str().unwrap(), load, &[]);
        assert_eq!(compiled.diagnostics, [], "{path:?}");
        let name = path.file_stem().unwrap().to_str().unwrap();
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, compiled.model.unwrap());
        });
    }
}
