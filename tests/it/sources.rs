//! An artifact's sources must be what its reader takes them for.

use crate::common::{SPRING, Sandbox, project};
use serde_json::Value;

fn frozen(name: &str) -> String {
    std::fs::read_to_string(project(&format!("tests/artifacts/format-1/{name}.cert.json"))).unwrap()
}

#[track_caller]
fn assert_refused(artifact: &str, reason: &str) {
    let error = shsc::verify(artifact).expect_err("the artifact was accepted").to_string();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn a_copy_of_a_library_module_may_differ_only_in_comments_and_layout() {
    let artifact: Value = serde_json::from_str(&frozen("std_room")).unwrap();
    let rooms = artifact["sources"]["<std.rooms>"].as_str().unwrap();
    let with = |name: &str, text: String| {
        let mut edited = artifact.clone();
        edited["sources"][name] = text.into();
        edited.to_string()
    };
    assert!(shsc::verify(with("<std.rooms>", format!("// A remark.\n\n{rooms}"))).is_ok());
    // The proof would hold for this text too, so only the comparison can refuse it.
    assert_refused(&with("<std.rooms>", format!("{rooms}\nconst spare = 1;")), "copy of `std.rooms`");
    assert_refused(&with("<std.invented>", rooms.into()), "copy of `std.invented`");
}

#[test]
fn a_key_that_is_there_twice_is_refused_at_any_depth() {
    let text = frozen("forever");
    for (place, twin) in [
        ("\"sources\": {", r#""forever.shs": "","#),
        ("\"sources\": {", r#""\u0066orever.shs": "","#),
        ("\"overrides\": {", r#""a": "1", "a": "2""#),
        ("{", r#""remark": [{"a": 1, "a": 2}],"#),
    ] {
        assert_refused(&text.replacen(place, &format!("{place}{twin}"), 1), "is there twice");
    }
}

#[test]
fn an_empty_file_is_called_empty() {
    for text in ["", " \n", "\u{feff}"] {
        assert_refused(text, "the file is empty");
    }
}

#[test]
fn verify_tells_whether_an_artifact_is_about_a_model() {
    let model = format!("import \"k.shs\";\n{}", SPRING.replace("-x*dt", "-k*x*dt"));
    let sandbox = Sandbox::with_model(&model);
    sandbox.write("k.shs", "const k = 1;");
    sandbox.run(&["m.shs", "--target", "0.5", "--set", "noise=1/4"]).exits(0);
    let against = |text: &str, settings: &[&str]| {
        sandbox.write("renamed.shs", text);
        sandbox.run(&[&["verify", "m.cert.json", "--json", "--model", "renamed.shs"], settings].concat())
    };
    let same = ["--set", "noise = 1 / 4"];
    against(&format!("/* new */ {}", model.replace('\n', "\r\n\t")), &same).exits(0);

    let differs = |text: &str, settings: &[&str], words: &str| {
        let report = against(text, settings).exits(1).json();
        assert_eq!((report["status"].as_str(), report["results"][0].is_null()), (Some("rejected"), true));
        assert!(report["diagnostics"][0]["message"].as_str().unwrap().contains(words), "{report}");
    };
    differs(&model, &[], "built with `noise=1/4`");
    differs(&model, &[same[0], same[1], "--set", "k=2"], "without setting `k`");
    differs(&model.replace("horizon 2", "horizon 20"), &same, "it has `2` here");
    differs(&format!("{model} const more = 1;"), &same, "it has nothing more");
    sandbox.write("k.shs", "const k = 2;");
    differs(&model, &same, "it has `1` here");
}
