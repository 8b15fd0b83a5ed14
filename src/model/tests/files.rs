//! Imports and `--set`.

use super::{SPEC, assert_lines, error_codes};
use crate::model::{Compiled, compile};

const PLANT: &str = "subsystem P { state x in [0, 1]; d(x) = k*dt; }";

fn compile_files(files: &[(&str, &str)], overrides: &[(&str, &str)]) -> Compiled {
    let mut load = |name: &str| {
        files.iter().find(|file| file.0 == name).map(|file| file.1.into()).ok_or("absent".into())
    };
    let overrides: Vec<_> =
        overrides.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    compile(files[0].0, &mut load, &overrides)
}

#[test]
fn a_file_is_read_once_however_it_is_reached() {
    let main = format!(r#"import "parts\plant.shs"; import "./k.shs"; {SPEC}"#);
    let plant = format!(r#"import "../k.shs"; {PLANT}"#);
    let compiled =
        compile_files(&[("m.shs", &main), ("parts/plant.shs", &plant), ("k.shs", "const k = 3;")], &[]);
    assert_eq!(compiled.sources.to_map().keys().collect::<Vec<_>>(), ["k.shs", "m.shs", "parts/plant.shs"]);
    assert_lines(&compiled.model.unwrap(), &["x: 3"]);
}

#[test]
fn a_cycle_is_spelt_out() {
    let files =
        [("m.shs", r#"import "a.shs";"#), ("a.shs", r#"import "b.shs";"#), ("b.shs", r#"import "a.shs";"#)];
    let message = &compile_files(&files, &[]).diagnostics[0].message;
    assert_eq!(message, "these imports form a cycle: a.shs → b.shs → a.shs");
}

#[test]
fn the_models_names_hide_the_librarys() {
    let main = format!("import std.rooms; subsystem Room {{ state own in [0, 1]; d(own) = 0; }} {SPEC}");
    assert_lines(&compile_files(&[("m.shs", &main)], &[]).model.unwrap(), &["state own in [0, 1]"]);
}

#[test]
fn a_stored_copy_of_the_library_comes_before_the_built_in_one() {
    let (main, stored) = (format!("import std.rooms; {SPEC}"), format!("const k = 7; {PLANT}"));
    assert_lines(
        &compile_files(&[("m.shs", &main), ("<std.rooms>", &stored)], &[]).model.unwrap(),
        &["x: 7"],
    );
}

#[test]
fn an_override_reaches_what_depends_on_it() {
    let main = format!("const base = 1; const k = 2*base; {PLANT} {SPEC}");
    let with = |name, value| compile_files(&[("m.shs", &main)], &[(name, value)]);
    assert_lines(&with("base", "1/3").model.unwrap(), &["x: 2/3"]);
    for (name, value, code, words) in [
        ("bsae", "1", "E142", "no constant `bsae`"),
        ("x", "1", "E142", "no constant `x`"),
        ("base", "0,5", "E142", "decimal"),
        ("base", "", "E142", "expected a value"),
        ("base", "1; const z = 2", "E142", "found `;`"),
        ("base", "1/0", "E106", "in `--set base=1/0`"),
        ("base", "1e999999999", "E012", "digits"),
    ] {
        let compiled = with(name, value);
        assert_eq!(error_codes(&compiled), [code], "{name}={value}");
        assert!(compiled.diagnostics[0].message.contains(words), "{:?}", compiled.diagnostics);
    }
}

#[test]
fn an_override_that_nothing_reads_is_refused() {
    let plant = |parameter| format!("subsystem P({parameter}) {{ state x in [0, 1]; d(x) = k*dt; }}");
    let with =
        |rest: String| compile_files(&[("m.shs", &format!("const k = 1; {rest} {SPEC}"))], &[("k", "5")]);
    assert_lines(&with(plant("k = k")).model.unwrap(), &["instance: P(k = 5)"]);
    for rest in [
        plant("k = 1"),
        plant("k = 1") + "const idle = 2*k; fn f() = k;",
        plant("k = k") + "network { p: P(k = 2); }",
        plant("k = 1") + "subsystem Idle { state x in [0, k]; d(x) = 0; } network { p: P; }",
    ] {
        let compiled = with(rest);
        assert_eq!(error_codes(&compiled), ["E142"]);
        assert_eq!(compiled.diagnostics[0].labels[1].1, "this parameter hides it");
    }
}
