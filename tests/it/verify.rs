//! What `verify` accepts and rejects, and what the checker is made of.

use crate::common::{SPRING, project};
use dashu_ratio::RBig;
use serde_json::{Value, json};
use shsc::{Engine, Options, Probability, Source};

fn artifact(text: &str, target: &str) -> Value {
    let options = Options::new().engine(Engine::Sos).target(target.parse::<Probability>().unwrap());
    let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options);
    serde_json::from_str(&build.artifact().unwrap().to_json()).unwrap()
}

fn accepts(artifact: &Value) -> bool {
    shsc::verify(artifact.to_string()).is_ok()
}

#[track_caller]
fn assert_rejected(artifact: &Value, change: impl FnOnce(&mut Value), reason: &str) {
    assert!(accepts(artifact));
    let mut changed = artifact.clone();
    change(&mut changed);
    let error = shsc::verify(changed.to_string()).expect_err("the changed artifact was accepted");
    let message = error.diagnostics()[0].message();
    assert!(message.contains(reason), "{message}");
}

fn witnesses(artifact: &mut Value) -> &mut serde_json::Map<String, Value> {
    artifact["proof"]["whole"]["polynomial"]["witnesses"].as_object_mut().unwrap()
}

fn witness<'a>(artifact: &'a mut Value, kind: &str) -> &'a mut Value {
    witnesses(artifact).iter_mut().find(|(key, _)| key.starts_with(kind)).unwrap().1
}

fn add(number: &mut Value, amount: &str) {
    let sum = number.as_str().unwrap().parse::<RBig>().unwrap() + amount.parse::<RBig>().unwrap();
    *number = sum.to_string().into();
}

#[test]
fn a_raised_probability_is_rejected() {
    let spring = artifact(SPRING, "0.9");
    assert_rejected(&spring, |a| a["results"][0]["probability"] = json!(0.96), "start obligation of `start`");
    let lower_level =
        |a: &mut Value| add(&mut a["proof"]["whole"]["polynomial"]["solution"]["levels"][0], "-1/1000000");
    assert_rejected(&spring, lower_level, "start obligation of `start`");
    assert_rejected(
        &spring,
        |a| add(&mut a["proof"]["whole"]["polynomial"]["solution"]["growth"], "-1/1000"),
        "flow obligation of task",
    );
    assert_rejected(
        &spring,
        |a| a["proof"]["whole"]["polynomial"]["solution"]["growth"] = json!("-1"),
        "negative",
    );
}

#[test]
fn the_sources_decide_what_is_proved() {
    let spring = artifact(SPRING, "0.9");
    let edit = |from: &'static str, to: &'static str| {
        move |a: &mut Value| a["sources"]["m.shs"] = SPRING.replace(from, to).into()
    };
    assert_rejected(&spring, edit("noise = 0.5", "noise = 0.51"), "flow obligation of task");
    assert_rejected(&spring, |a| a["overrides"]["noise"] = json!("0.51"), "flow obligation of task");
    assert_rejected(&spring, edit("[-0.1, 0.1]", "[-0.2, 0.1]"), "start obligation");
    assert_rejected(&spring, edit("[-1, 1]", "[-0.9, 1]"), "border obligation");
    assert_rejected(&spring, edit("horizon 2", "horizon 3"), "start obligation");
    assert_rejected(&spring, edit("always safe", "eventually not safe"), "monitor");
    assert_rejected(&spring, edit("*dt", ""), "has an error: m.shs:6");
    let mut commented = spring.clone();
    edit("const", "// A remark.\nconst")(&mut commented);
    assert!(accepts(&commented));
}

#[test]
fn a_changed_controller_is_rejected() {
    let dock = artifact(&std::fs::read_to_string(project("examples/dock.shs")).unwrap(), "0.8");
    let slower = |a: &mut Value| {
        let law = json!({"inputs": [[[[], "9/10"]]]});
        a["controller"]["policies"][0]["groups"][0]["schedule"][0]["modes"][0] = law;
    };
    assert_rejected(&dock, slower, "flow obligation of task");
    let states = dock["controller"]["entry"].as_array().unwrap().len();
    assert_rejected(
        &dock,
        |a| a["controller"]["entry"] = json!(vec![Value::Null; states]),
        "no policy takes over",
    );
    assert_rejected(&dock, |a| a["controller"]["monitor"]["states"][0]["edges"] = json!([]), "monitor");
}

#[test]
fn a_monitor_is_compared_by_what_it_does() {
    let mut spring = artifact(SPRING, "0.9");
    let edge =
        |a: &mut Value, guard: Value| a["controller"]["monitor"]["states"][0]["edges"][0]["guard"] = guard;
    edge(&mut spring, json!([[[0, false]], [[0, false]]]));
    assert_rejected(&spring, |a| edge(a, json!([[[0, true]]])), "monitor");
    assert_rejected(&spring, |a| edge(a, json!([[[0, false]], [[1, false]]])), "monitor");
    assert_rejected(
        &spring,
        |a| a["controller"]["monitor"]["states"][1]["accepting"] = json!(true),
        "monitor",
    );
    assert_rejected(&spring, |a| a["controller"]["monitor"]["initial"] = json!(1), "monitor");
    let controller = &mut spring["controller"];
    controller["monitor"]["states"][0]["edges"][0]["to"] = json!(0);
    controller["monitor"]["states"].as_array_mut().unwrap().reverse();
    controller["monitor"]["initial"] = json!(1);
    controller["entry"].as_array_mut().unwrap().reverse();
    controller["policies"][0]["keeps"] = json!([1]);
    assert!(accepts(&spring));
}

#[test]
fn a_changed_barrier_is_rejected() {
    let spring = artifact(SPRING, "0.9");
    let shift = |amount| {
        move |a: &mut Value| {
            add(&mut a["proof"]["whole"]["polynomial"]["solution"]["components"][0][0], amount)
        }
    };
    assert_rejected(&spring, shift("1/1000"), "start obligation");
    assert_rejected(&spring, shift("-1/1000"), "border obligation");
}

#[test]
fn a_missing_witness_is_rejected() {
    let spring = artifact(SPRING, "0.9");
    let drop_flow = |a: &mut Value| witnesses(a).retain(|key, _| !key.starts_with("flow"));
    assert_rejected(&spring, drop_flow, "flow obligation of task q0 is not proved: its witness is missing");
    assert_rejected(&spring, |a| *witness(a, "flow") = json!({"squares": {"sums": []}}), "flow obligation");
}

#[test]
fn a_witness_that_is_wrong_by_1e_minus_30_is_rejected() {
    let mut spring = artifact(SPRING, "0.5");
    let grow =
        |a: &mut Value, amount: &str| add(&mut witness(a, "start")["squares"]["sums"][0]["unit"], amount);
    // Use up the witness's slack, digit by digit, until less than 1e-30 is left.
    let steps: Vec<String> = (0..=30).map(|digits| format!("1/1{}", "0".repeat(digits))).collect();
    for step in &steps {
        loop {
            let mut larger = spring.clone();
            grow(&mut larger, step);
            if !accepts(&larger) {
                break;
            }
            spring = larger;
        }
    }
    assert_rejected(&spring, |a| grow(a, &steps[30]), "start obligation");
}

#[test]
fn an_unknown_format_is_named() {
    assert_rejected(&artifact(SPRING, "0.5"), |a| *a = json!({"format": 3}), "format 3");
}

/// These files are never written again: every release must verify them as they are.
#[test]
fn frozen_artifacts_still_verify() {
    let mut count = 0;
    let folder = |format| std::fs::read_dir(project(&format!("tests/artifacts/format-{format}"))).unwrap();
    for entry in [1, 2].into_iter().flat_map(folder) {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let stated: Value = serde_json::from_str(&text).unwrap();
        let verified = shsc::verify(text).unwrap_or_else(|error| panic!("{}: {error}", stated["main"]));
        for (bound, claim) in verified.bounds().iter().zip(stated["results"].as_array().unwrap()) {
            assert_eq!(bound.probability().to_f64(), claim["probability"]);
            count += 1;
        }
        let migrated = verified.to_json();
        assert!(migrated.contains("\"format\": 2"));
        assert_eq!(shsc::verify(migrated).unwrap().bounds(), verified.bounds());
    }
    assert!(count >= 40);
}

#[test]
fn the_checker_uses_no_floats_and_nothing_from_the_search() {
    let trusted = ["exact", "syntax", "model", "logic", "sets", "tasks", "controller", "network", "proof"];
    let mut pending: Vec<_> = trusted.iter().map(|folder| project("src").join(folder)).collect();
    let mut files = 0;
    while let Some(path) = pending.pop() {
        if path.ends_with("tests") || path.ends_with("tests.rs") {
            continue;
        } else if path.is_dir() {
            pending.extend(std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let source = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for word in ["f64", "f32", "search::", "float::", "clarabel", "nalgebra"] {
                assert!(!source.contains(word), "{} mentions {word}", path.display());
            }
            files += 1;
        }
    }
    assert!(files > 50);
}
