//! `simulate`, `export` and `report`, as a user runs them.

use crate::common::{SPRING, Sandbox, project};

/// Holds `a.json`, built from an example.
fn built(example: &str) -> Sandbox {
    let (sandbox, model) = (Sandbox::new(), project(&format!("examples/{example}.shs")));
    sandbox.run(&["build", model.to_str().unwrap(), "--target", "0.5", "-o", "a.json"]).exits(0);
    sandbox
}

#[test]
fn the_interval_for_the_spring_holds_the_truth() {
    let report =
        Sandbox::with_model(SPRING).run(&["simulate", "m.shs", "--paths", "40000", "--json"]).exits(0).json();
    let result = &report["results"][0];
    assert!(
        result["low"].as_f64().unwrap() < 0.9524 && 0.9524 < result["high"].as_f64().unwrap(),
        "{result}"
    );
    assert!(result["from"] == "start" && result["certified"].is_null());
}

#[test]
fn an_artifact_is_simulated_under_its_controller_on_any_number_of_threads() {
    let sandbox = built("balance");
    let run = |jobs| {
        sandbox.run(&["simulate", "a.json", "--paths=500", "--csv=p.csv", "--json", "-j", jobs]).exits(0)
    };
    let (one, paths) = (run("1"), sandbox.read("p.csv"));
    assert_eq!((one.stdout.clone(), &paths), (run("3").stdout, &sandbox.read("p.csv")));
    let result = &one.json()["results"][0];
    assert!((0.5..=result["high"].as_f64().unwrap()).contains(&result["certified"].as_f64().unwrap()));
    assert!(paths.starts_with("from,path,met,t,monitor,x,u\n") && paths.contains("\nstart,9,"));
}

#[test]
fn a_step_that_is_too_long_is_blamed_and_the_proof_is_not() {
    let run = built("balance").run(&["simulate", "a.json", "--paths=500", "--step=4"]).exits(0);
    assert!(run.stderr.contains("W620") && run.stdout.contains("unreliable"), "{run:#?}");
}

#[test]
fn what_cannot_be_simulated_is_named() {
    let sandbox = Sandbox::with_model(SPRING);
    let balance = project("examples/balance.shs");
    assert!(
        sandbox
            .run(&["simulate", balance.to_str().unwrap()])
            .exits(1)
            .stderr
            .contains("`u` has no controller")
    );
    assert!(sandbox.run(&["simulate", "m.shs", "--until=3"]).exits(1).stderr.contains("horizon inf"));
    sandbox.run(&["simulate", "m.shs", "--csv=m.shs"]).exits(1);
    assert_eq!(sandbox.read("m.shs"), SPRING);
    for flag in ["--paths=0", "--step=-1", "--step=nan", "--csv-paths=3"] {
        sandbox.run(&["simulate", "m.shs", flag]).exits(2);
    }
}

#[test]
fn exports_state_the_guarantee_and_its_limit() {
    let sandbox = built("balance");
    let bound = sandbox.run(&["verify", "a.json", "--json"]).json()["results"][0]["probability"].to_string();
    for language in ["c", "rust", "python"] {
        let code = sandbox.run(&["export", language, "a.json"]).exits(0).stdout;
        assert!(
            code.contains(&format!("at least {bound}")) && code.contains("continuous-time feedback"),
            "{code}"
        );
    }
}

#[test]
fn a_tampered_artifact_is_refused_and_nothing_is_written() {
    let sandbox = built("balance");
    sandbox.write("a.json", sandbox.read("a.json").replace("0.35*dW", "0.9*dW"));
    for command in
        [&["export", "c", "a.json", "-o"][..], &["report", "a.json", "-o"], &["simulate", "a.json", "--csv"]]
    {
        assert!(sandbox.run(&[command, &["out"]].concat()).exits(1).stderr.contains("E403"));
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn the_report_has_every_part_and_keeps_text_as_text() {
    let sandbox = Sandbox::with_model(&format!("// </pre><script>alert(1)</script>\n{SPRING}"));
    sandbox.run(&["build", "m.shs", "--target=0.5"]).exits(0);
    let page = sandbox.run(&["report", "m.cert.json"]).exits(0).stdout;
    for part in ["always safe", "From start: state x", "Barrier in q0", "\"The monitor\"", "The domain is"] {
        assert!(page.contains(part), "no {part}");
    }
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("NaN"));
    assert_eq!(page, sandbox.run(&["report", "m.cert.json"]).stdout);

    // One task has all of the risk, so only several get a table.
    assert!(!page.contains("Where the risk is"));
    let patrol = Sandbox::with_model(&std::fs::read_to_string(project("examples/patrol.shs")).unwrap());
    patrol.run(&["build", "m.shs", "--target=0.5", "--engine=sos"]).exits(0);
    assert!(patrol.run(&["report", "m.cert.json"]).exits(0).stdout.contains("Where the risk is"));
}
