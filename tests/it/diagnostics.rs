//! Every code has a page, and a reviewed example if a model can raise it.

use crate::common::{models_in, project};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// What `check` says about a model whose imports are in `tests/diagnostics`.
pub fn diagnose(name: &str, contents: impl Into<Vec<u8>>) -> Vec<shsc::Diagnostic> {
    let read =
        |path: &Path| fs::read(project("tests/diagnostics").join(path)).map_err(|error| error.kind().into());
    match shsc::check(shsc::Source::new(name, contents).imports(read)) {
        Ok(model) => model.diagnostics().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    }
}

fn codes_in(path: &Path, codes: &mut BTreeSet<String>) {
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| codes_in(&entry.unwrap().path(), codes));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let is_code = |word: &&str| {
            word.len() == 4
                && word.starts_with(['E', 'W'])
                && word[1..].bytes().all(|byte| byte.is_ascii_digit())
        };
        codes.extend(text.split('"').filter(is_code).map(str::to_owned));
    }
}

fn raised_codes() -> BTreeSet<String> {
    let mut codes = BTreeSet::new();
    codes_in(&project("src"), &mut codes);
    codes
}

fn stems(folder: &str) -> BTreeSet<String> {
    let paths = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| path.file_stem().unwrap().to_string_lossy().into_owned()).collect()
}

#[test]
fn codes_and_pages_match() {
    assert_eq!(raised_codes(), stems("src/diagnostics/explain"));
    for code in raised_codes() {
        assert!(shsc::explain(&code).is_some_and(|page| page.lines().count() > 1), "{code}");
    }
}

/// The other codes come from commands, and `transcripts` has them.
#[test]
fn every_code_of_check_has_a_model() {
    // These two need a huge file and a `--set`.
    let covered: BTreeSet<_> =
        stems("tests/diagnostics").into_iter().chain(["E010".into(), "E142".into()]).collect();
    let missing: Vec<_> =
        raised_codes().into_iter().filter(|code| &code[1..] < "200" && !covered.contains(code)).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn every_code_has_a_snapshot() {
    // No input is known that raises these. They report a fault of shsc itself, or of the system.
    let guards = ["E606", "E608", "E609", "E621", "W303"];
    let snapshots = stems("tests/diagnostics/snapshots");
    assert_eq!(raised_codes().difference(&snapshots).collect::<Vec<_>>(), guards);
}

fn assert_reviewed(code: &str, source: &str, diagnostics: &[shsc::Diagnostic]) {
    let messages: String = diagnostics.iter().map(|diagnostic| diagnostic.render(false)).collect();
    assert!(diagnostics.iter().any(|diagnostic| diagnostic.code() == code), "no {code} in\n{messages}");
    let lines: Vec<_> = messages.lines().map(str::trim_end).collect();
    insta::with_settings!({
        snapshot_path => "../diagnostics/snapshots",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, {
        insta::assert_snapshot!(code, format!("{source}\n----\n\n{}", lines.join("\n")));
    });
}

#[test]
fn each_model_gets_its_reviewed_message() {
    for path in models_in("tests/diagnostics") {
        let code = path.file_stem().unwrap().to_str().unwrap();
        let source = fs::read_to_string(&path).unwrap();
        assert_reviewed(code, &source, &diagnose(&format!("{code}.shs"), source.as_str()));
    }
}

#[test]
fn a_huge_file_gets_its_reviewed_message() {
    let line = "// This line, 100,000 times over.\n";
    assert_reviewed("E010", line, &diagnose("E010.shs", line.repeat(100_000)));
}

#[test]
fn an_unknown_override_gets_its_reviewed_message() {
    let source = shsc::Source::new("E142.shs", crate::common::SPRING).set("nose", "1");
    assert_reviewed("E142", crate::common::SPRING, shsc::check(source).err().unwrap().diagnostics());
}

#[test]
fn a_count_that_reads_another_instance_draws_no_false_warning() {
    for other in ["n[(j + 1) % 4].x", "n[0].x"] {
        let source = format!(
            "subsystem S {{ state x in [-2, 2]; d(x) = -x*dt; }} network {{ n[i in 0..4]: S; }}
             spec {{ from all(n: x in [-0.1, 0.1]); require always all(j in 0..4: n[j].x - {other} < 1); horizon 1; }}"
        );
        assert!(diagnose("m.shs", source).is_empty(), "{other}");
    }
}
