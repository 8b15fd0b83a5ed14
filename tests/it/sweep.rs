//! `shsc sweep`.

use crate::common::{Run, SPRING, Sandbox};
use serde_json::{Value, json};

fn sweep(sandbox: &Sandbox, arguments: &[&str]) -> Run {
    sandbox.run(&[&["sweep", "m.shs", "--degree", "4", "--vary"], arguments].concat())
}

#[test]
fn each_row_is_the_build_at_that_value_or_its_error() {
    let sandbox = Sandbox::with_model(SPRING);
    let arguments = ["noise=0.5, -1/0,max(0.1, 0.2)", "--json", "--csv", "t.csv", "--html", "t.html"];
    let rows = sweep(&sandbox, &arguments).exits(0).json()["results"].take();
    for (row, setting) in [(0, "noise=0.5"), (2, "noise=0.2")] {
        let built = sandbox.run(&["m.shs", "--degree=4", "--json", "--set", setting]).exits(0).json();
        assert_eq!(rows[row]["results"], built["results"]);
    }
    assert_eq!((&rows[1]["status"], &rows[1]["diagnostics"][0]["code"]), (&json!("error"), &json!("E106")));

    let table = sandbox.read("t.csv");
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[1].starts_with(&format!("0.5,start,{},", rows[0]["probability"])), "{table}");
    assert!(lines[2].starts_with("'-1/0,,,,error,") && lines[3].starts_with("\"max(0.1, 0.2)\","), "{table}");
    assert_eq!(sandbox.read("t.html").matches("<circle").count(), 2);
}

#[test]
fn a_range_gives_the_furthest_proved_value_and_its_artifact() {
    let sandbox = Sandbox::with_model(SPRING);
    let report = sweep(&sandbox, &["noise=0.2..0.7", "--target", "0.95", "--json"]).exits(0).json();
    let limit = report["limit"].as_f64().unwrap();
    // The true probability at 0.5 is 0.9524, and at 0.52 below the target.
    assert!((0.3..0.52).contains(&limit), "{limit}");
    let value = |row: &Value| row["value"].as_f64().unwrap();
    let beyond: Vec<_> =
        report["results"].as_array().unwrap().iter().filter(|row| value(row) > limit).collect();
    assert!(beyond.iter().all(|row| row["status"] != "certified") && value(beyond[0]) < 1.02 * limit);
    sandbox.run(&["verify", "m.cert.json", "--model", "m.shs", "--set", &format!("noise={limit}")]).exits(0);
}

#[test]
fn a_range_that_never_meets_the_target_claims_nothing() {
    let sandbox = Sandbox::with_model(SPRING);
    let run = sweep(&sandbox, &["noise=0.6..0.7", "--target", "0.99"]).exits(3);
    assert!(run.stdout.contains("No value that was tried"), "{}", run.stdout);
    assert!(!sandbox.path("m.cert.json").exists());
}

#[test]
fn wrong_usage_is_refused_before_any_build() {
    let sandbox = Sandbox::with_model(SPRING);
    let cases: [(&[&str], i32, &str); 8] = [
        (&["noise=0.1..2"], 2, "needs a target"),
        (&["noise=0.1,,2"], 2, "a value is missing"),
        (&["noise=0.1..pi"], 2, "two plain numbers"),
        (&["noise=1,2", "--set", "noise=3"], 2, "the same constant"),
        (&["noise=1,2", "-o", "a.json"], 2, "writes no artifact"),
        (&["nosie=1,2"], 1, "did you mean `noise`"),
        (&["noise=1,2", "--csv", "m.shs"], 1, "would replace"),
        (&["noise=1,2", "--csv", "t", "--html", "./t"], 1, "two outputs"),
    ];
    for (arguments, code, words) in cases {
        let run = sweep(&sandbox, arguments).exits(code);
        assert!(run.stderr.contains(words), "{arguments:?}: {}", run.stderr);
    }
}
