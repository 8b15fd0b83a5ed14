//! The command line's contract: exit codes, the JSON report and the handling of files.

use crate::common::{Run, SPRING, Sandbox};
use serde_json::json;
use std::fs::File;
use std::process::Stdio;

/// Reaches 2 within the horizon, for certain.
const DOOMED: &str = "subsystem A { state x in [0, 3]; d(x) = x*dt; }
region start = x in [0.9, 1]; region high = x >= 2;
spec { from start; require always not high; horizon 1; }";

const QUICK: [&str; 3] = ["m.shs", "--target", "0.5"];

fn build(sandbox: &Sandbox, extra: &[&str]) -> Run {
    sandbox.run(&[&QUICK, extra].concat())
}

#[test]
fn a_model_alone_is_built_and_verify_gives_the_same_results() {
    let sandbox = Sandbox::with_model(SPRING);
    let built = build(&sandbox, &["--json"]).exits(0);
    assert_eq!(built.stderr, "");
    let report = built.json();
    assert_eq!((&report["status"], &report["artifact"]), (&json!("certified"), &json!("m.cert.json")));
    assert_eq!(report["results"][0]["from"], "start");
    assert!((0.5..0.9525).contains(&report["results"][0]["probability"].as_f64().unwrap()));

    std::fs::remove_file(sandbox.path("m.shs")).unwrap();
    assert_eq!(
        sandbox.run(&["verify", "m.cert.json", "--json"]).exits(0).json()["results"],
        report["results"]
    );
    let artifact: serde_json::Value = serde_json::from_str(&sandbox.read("m.cert.json")).unwrap();
    assert_eq!(artifact["results"], report["results"]);
}

#[test]
fn the_summary_says_what_was_proved_and_under_which_assumptions() {
    let summary = build(&Sandbox::with_model(SPRING), &[]).exits(0).stdout;
    for part in ["always safe", "from start", "at least", "x in [-2, 2]", "leaves", "m.cert.json"] {
        assert!(summary.contains(part), "no `{part}` in\n{summary}");
    }
}

#[test]
fn the_summary_names_every_requirement_and_none_of_its_comments() {
    let model = SPRING.replace("require always safe;", "require always /* \u{1b}[2J */ safe; require start;");
    let summary = build(&Sandbox::with_model(&model), &[]).exits(0).stdout;
    assert!(summary.starts_with("Requirement `(always safe) and (start)`"), "{summary}");
}

#[test]
fn a_bound_below_the_target_is_still_written() {
    let sandbox = Sandbox::with_model(SPRING);
    let report =
        sandbox.run(&["build", "m.shs", "--target", "99%", "--degree", "4", "--json"]).exits(3).json();
    assert_eq!(report["status"], "below-target");
    sandbox.run(&["verify", "m.cert.json"]).exits(0);
}

#[test]
fn a_failed_build_leaves_an_earlier_artifact_whole() {
    let sandbox = Sandbox::with_model(DOOMED);
    sandbox.write("m.cert.json", "earlier");
    let report = sandbox.run(&["m.shs", "--degree", "2", "--json"]).exits(3).json();
    assert_eq!(report["status"], "not-proved");
    assert_eq!(report["results"], json!([{ "from": "start", "probability": 0.0, "risk": 1.0 }]));
    assert!(report["artifact"].is_null());
    assert_eq!(sandbox.read("m.cert.json"), "earlier");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2, "a scratch file is left");
}

#[test]
fn the_artifact_depends_on_neither_the_folder_nor_the_jobs() {
    let sandbox = Sandbox::with_model(SPRING);
    build(&sandbox, &["-o", "one.json", "--jobs", "1"]).exits(0);
    let absolute = sandbox.path("m.shs");
    sandbox.run(&[absolute.to_str().unwrap(), "--target", "50%", "-o", "three.json", "--jobs", "3"]).exits(0);
    assert_eq!(sandbox.read("one.json"), sandbox.read("three.json"));
}

#[test]
fn settings_reach_the_model_and_the_artifact() {
    let sandbox = Sandbox::with_model(SPRING);
    sandbox.run(&["m.shs", "--target", "0.99", "--set", "noise=0.1"]).exits(0);
    assert!(sandbox.run(&["verify", "m.cert.json"]).exits(0).stdout.contains("noise = 0.1"));
    assert!(sandbox.run(&["check", "m.shs", "--set", "nosie=1"]).exits(1).stderr.contains("noise"));
}

#[test]
fn a_time_limit_stops_the_search_and_says_so() {
    // The limit counts from the command's start, so this one has passed before the search begins.
    let run =
        Sandbox::with_model(SPRING).run(&["m.shs", "--time-limit", "1e-9", "--timings", "--json"]).exits(3);
    assert!(run.json()["diagnostics"].as_array().unwrap().iter().any(|note| note["code"] == "W601"));
    assert!(run.stderr.contains("s  in all"), "{}", run.stderr);
}

#[test]
fn errors_name_the_file_as_it_was_typed() {
    let sandbox = Sandbox::new();
    sandbox.write("plant/m.shs", format!("import \"parts/k.shs\";\n{SPRING}"));
    sandbox.write("plant/parts/k.shs", "// θ\nconst θ = ;");
    let report = sandbox.run(&["check", "plant/m.shs", "--json"]).exits(1).json();
    let fault = &report["diagnostics"][0];
    assert_eq!(
        (&report["status"], &fault["severity"], &fault["line"]),
        (&json!("error"), &json!("error"), &json!(2))
    );
    assert_eq!(fault["file"].as_str().unwrap().replace('\\', "/"), "plant/parts/k.shs");

    let run = sandbox.run(&["check", "plant/m.shs"]).exits(1);
    assert!(run.stdout.is_empty() && run.stderr.contains("const θ = ;"), "{run:?}");
}

#[test]
fn every_failure_has_its_code_its_status_and_one_json_object() {
    let sandbox = Sandbox::with_model(SPRING);
    sandbox.write("a.json", "{\"format\": 1}");
    let cases: [(&[&str], i32, &str, &str); 15] = [
        (&["m.shs", "--target", "99"], 2, "E600", "99%"),
        (&["m.shs", "--target", "0,9"], 2, "E600", "0.9"),
        (&["m.shs", "--target", "-0.5"], 2, "E600", "between 0 and 1"),
        (&["m.shs", "--time-limit", "nan"], 2, "E600", "seconds"),
        (&["m.shs", "--jobs", "0"], 2, "E600", "--jobs"),
        (&["m.shs", "--degree", "1000"], 2, "E600", "whole number"),
        (&["m.shs", "--set", "noise"], 2, "E600", "N=500"),
        (&["m.shs", "-o", "-"], 2, "E600", "standard output"),
        (&["check"], 2, "E600", "<MODEL>"),
        (&["absent.shs"], 1, "E601", "absent.shs"),
        (&["verify", "absent.json"], 1, "E601", "absent.json"),
        (&["m.shs", "-o", "absent/m.json"], 1, "E602", "absent/m.json"),
        (&["m.shs", "-o", "./m.shs"], 1, "E603", "would replace"),
        (&["check", "a.json"], 1, "E604", "a model is needed"),
        (&["verify", "m.shs"], 1, "E604", "an artifact is needed"),
    ];
    for (arguments, exit, code, words) in cases {
        let report = sandbox.run(&[arguments, &["--json"]].concat()).exits(exit).json();
        let fault = &report["diagnostics"][0];
        assert_eq!((&report["status"], &fault["code"]), (&json!("error"), &json!(code)), "{arguments:?}");
        assert!(fault["message"].as_str().unwrap().contains(words), "{arguments:?}: {fault}");
        assert!(!sandbox.run(&["explain", code]).exits(0).stdout.is_empty());
    }
    assert_eq!(sandbox.run(&["verify", "a.json", "--json"]).exits(1).json()["status"], "rejected");
    assert_eq!(sandbox.read("m.shs"), SPRING);
}

#[test]
fn an_import_is_never_replaced_by_the_output() {
    let sandbox = Sandbox::with_model(&format!("import \"k.shs\";\n{SPRING}"));
    sandbox.write("k.shs", "const k = 1;");
    assert!(build(&sandbox, &["-o", "k.shs"]).exits(1).stderr.contains("E603"));
    assert!(sandbox.run(&["emit", "ir", "m.shs", "-o", "k.shs"]).exits(1).stderr.contains("E603"));
    assert_eq!(sandbox.read("k.shs"), "const k = 1;");
}

#[test]
fn no_output_replaces_a_model_that_the_command_does_not_read() {
    let sandbox = Sandbox::with_model(SPRING);
    sandbox.write("other.shs", SPRING);
    build(&sandbox, &[]).exits(0);
    for command in
        ["export c m.cert.json -o", "report m.cert.json -o", "simulate m.cert.json --csv", "m.shs -o"]
    {
        let arguments: Vec<_> = command.split(' ').chain(["other.shs"]).collect();
        assert!(sandbox.run(&arguments).exits(1).stderr.contains("is a model"), "{command}");
    }
    assert_eq!(sandbox.read("other.shs"), SPRING);
}

#[test]
fn wrong_usage_suggests_what_was_meant() {
    let sandbox = Sandbox::with_model(SPRING);
    assert!(sandbox.run(&["biuld", "m.shs"]).exits(2).stderr.contains("'build'"));
    assert!(sandbox.run(&["check", "m"]).exits(1).stderr.contains("did you mean `m.shs`"));
    assert!(sandbox.run(&["emit", "ir", "m.shs", "--format", "dot"]).exits(2).stderr.contains("emit dfa"));
    assert!(sandbox.run(&["explain", "E999"]).exits(2).stderr.contains("E999"));
    assert!(sandbox.run(&[]).exits(2).stderr.contains("Usage"));
    assert_eq!(sandbox.run(&["--json", "check", "m.shs"]).exits(0).json()["status"], "ok");
}

#[test]
fn every_stage_and_every_shell_prints() {
    let sandbox = Sandbox::with_model(SPRING);
    let emit = |arguments: &[&str]| sandbox.run(&[&["emit"], arguments, &["m.shs"]].concat()).exits(0).stdout;
    assert!(emit(&["ir"]).contains("Spring"));
    assert!(emit(&["dfa"]).contains("safe"));
    assert!(emit(&["dfa", "--format", "dot"]).starts_with("digraph"));
    assert!(emit(&["dfa", "--format", "hoa"]).starts_with("HOA: v1"));
    assert!(emit(&["tasks"]).contains("start"));
    assert!(emit(&["sdpa", "--degree", "2"]).len() < emit(&["sdpa", "--degree", "6"]).len());
    assert!(emit(&["sos"]).contains("flow"));
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(sandbox.run(&["completions", shell]).exits(0).stdout.contains("time-limit"));
    }
}

#[test]
fn models_and_artifacts_pass_through_pipes() {
    let sandbox = Sandbox::with_model(SPRING);
    let fed = |arguments: &[&str], file: &str| -> Run {
        sandbox.command(arguments).stdin(File::open(sandbox.path(file)).unwrap()).output().unwrap().into()
    };
    let built = fed(&["build", "-", "--target", "0.5", "-o", "-"], "m.shs").exits(0);
    assert!(built.stderr.contains("at least"));
    sandbox.write("piped", built.stdout);
    fed(&["verify", "-"], "piped").exits(0);
}

#[test]
fn a_reader_that_has_gone_is_not_an_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::with_model(SPRING);
    let output = sandbox.command(&["emit", "ir", "m.shs"]).stdout(writer).stderr(Stdio::piped()).output();
    assert_eq!(Run::from(output.unwrap()).exits(0).stderr, "");
}

#[cfg(unix)]
#[test]
fn writing_keeps_links_and_permissions() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let sandbox = Sandbox::with_model(SPRING);
    let mode = |name| fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777;
    symlink("real.json", sandbox.path("link.json")).unwrap();
    build(&sandbox, &["-o", "link.json"]).exits(0);
    assert!(sandbox.path("link.json").is_symlink());
    assert_eq!(mode("real.json"), mode("m.shs"));

    fs::set_permissions(sandbox.path("real.json"), Permissions::from_mode(0o640)).unwrap();
    build(&sandbox, &["-o", "link.json"]).exits(0);
    assert_eq!(mode("real.json"), 0o640);
    assert_eq!(build(&sandbox, &["-o", "/dev/stdout"]).exits(0).stdout, sandbox.read("real.json"));

    symlink("m.shs", sandbox.path("alias")).unwrap();
    assert!(build(&sandbox, &["-o", "alias"]).exits(1).stderr.contains("E603"));
}
