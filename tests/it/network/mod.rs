//! Networks, built and then tampered with.

mod composition;
mod handover;
mod language;
mod leaving;
mod many;

use crate::common::{Sandbox, project};
use serde_json::Value;
use std::fs;

fn example(name: &str) -> String {
    fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap()
}

/// Builds `a.json` to a target.
#[track_caller]
fn built(model: &str, target: &str, flags: &[&str]) -> (Sandbox, Value) {
    let sandbox = Sandbox::with_model(model);
    sandbox.run(&[&["build", "m.shs", "-o", "a.json", "--target", target], flags].concat()).exits(0);
    let artifact = serde_json::from_str(&sandbox.read("a.json")).unwrap();
    (sandbox, artifact)
}

fn argument(artifact: &mut Value) -> &mut Value {
    &mut artifact["proof"]["network"]["arguments"][0]
}

#[track_caller]
fn assert_rejected(sandbox: &Sandbox, artifact: &Value, cause: &str, change: impl FnOnce(&mut Value)) {
    let mut changed = artifact.clone();
    change(&mut changed);
    assert_ne!(&changed, artifact);
    sandbox.write("changed.json", changed.to_string());
    let run = sandbox.run(&["verify", "changed.json"]).exits(1);
    assert!(run.stderr.contains(cause), "{}", run.stderr);
}

fn edit_source(artifact: &mut Value, from: &str, to: &str) {
    let source = &mut artifact["sources"]["m.shs"];
    *source = source.as_str().unwrap().replace(from, to).into();
}

fn number(exact: &Value) -> f64 {
    exact.as_str().unwrap().split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|a, b| a / b).unwrap()
}

/// Lengthens the numerator by a digit.
fn tenfold(number: &mut Value) {
    let text = number.as_str().unwrap();
    *number =
        text.split_once('/').map_or(format!("{text}0"), |(above, below)| format!("{above}0/{below}")).into();
}

/// The simulated interval reaches up to the certified bound.
#[track_caller]
fn assert_consistent(sandbox: &Sandbox) {
    let report = sandbox.run(&["simulate", "a.json", "--paths", "200", "--json"]).exits(0).json();
    assert!(report["results"][0]["certified"].as_f64() <= report["results"][0]["high"].as_f64(), "{report}");
}
