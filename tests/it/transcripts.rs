//! The messages that only a command raises, each kept beside the model and the command that cause it.

use crate::common::{Run, SPRING, Sandbox, project};
use serde_json::{Value, json};

const PASSIVE: &str =
    "subsystem Node { state x in [-2, 2]; internal w; brownian dW; d(x) = (w - x)*dt + 0.3*dW; }";

fn ring(count: u32, wire: &str, region: &str, requirement: &str) -> String {
    format!(
        "const N = {count};\n{PASSIVE}\nnetwork {{\n  node[i in 0..N]: Node;\n  connect node[i].w = {wire};\n}}\n\
         region start = all(node: x in [-0.1, 0.1]);\nregion marked = {region};\n\
         spec {{ from start; require {requirement}; horizon 4; }}\n"
    )
}

fn safe_ring(count: u32, wire: &str) -> String {
    ring(count, wire, "all(node: x in [-0.8, 0.8])", "always marked")
}

/// Figures from floating-point work differ from machine to machine.
fn steady(line: &str) -> String {
    if let Some((before, _)) = line.split_once(" adds ") {
        return format!("{before} adds [a figure] to the bound on failure");
    }
    if let Some((before, _)) = line.split_once(" that is too weak: ") {
        return format!("{before} that is too weak: [figures]");
    }
    if let Some((before, _)) = line.split_once(" in simulation too: ") {
        return format!("{before} in simulation too: [figures]");
    }
    line.trim_end().to_owned()
}

#[track_caller]
fn assert_snapshot(code: &str, source: &str, action: &str, messages: &str) {
    assert!(messages.contains(code), "no {code} in\n{messages}");
    let lines: Vec<_> = messages.lines().map(steady).collect();
    insta::with_settings!({
        snapshot_path => "../diagnostics/snapshots",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, {
        insta::assert_snapshot!(code, format!("{source}\n----\n\n{action}\n{}", lines.join("\n")));
    });
}

#[track_caller]
fn assert_transcript(code: &str, source: &str, command: &str, run: &Run) {
    assert_snapshot(code, source, &format!("$ shsc {command}"), &run.stderr);
}

#[track_caller]
fn assert_command(code: &str, model: &str, command: &str) {
    let run = Sandbox::with_model(model).run(&command.split(' ').collect::<Vec<_>>());
    assert_transcript(code, model, command, &run);
}

#[test]
fn a_search_that_proves_nothing_says_why() {
    assert_command("W300", &SPRING.replace("-x*dt", "9*dt"), "m.shs --degree 2");
    assert_command("W301", &SPRING.replace("horizon 2", "horizon inf"), "m.shs --degree 2");
    assert_command("W304", crate::zero::WEAK_INPUT, "m.shs --engine tube");
    assert_command("W305", crate::zero::WEAK_PROOF, "m.shs --engine sos --degree 1");
    assert_command("W302", SPRING, "m.shs --time-limit 1e-9");
    assert_command("W601", &safe_ring(10, "0"), "m.shs --time-limit 1e-9");
}

#[test]
fn a_network_that_is_not_proved_says_why() {
    let tie = "node[0].x*node[1].x >= 3";
    assert_command("W200", &ring(100, "0", tie, "eventually marked"), "m.shs --composition disturbance");
    assert_command("W201", &safe_ring(1000, "0"), "m.shs --degree 4");
    assert_command(
        "W202",
        &safe_ring(4, "2*node[(i + 1) % N].x"),
        "m.shs --composition small-gain --degree 2",
    );
    assert_command("E300", &safe_ring(100, "0"), "m.shs --composition monolithic");
    let unbounded = "sqrt(9*node[(i + 1) % N].x^2 - 6*node[(i + 1) % N].x + 1)";
    assert_command("E301", &safe_ring(100, unbounded), "m.shs");
}

#[test]
fn work_that_is_too_large_is_refused() {
    let goals: String = (0..8).map(|k| format!("region r{k} = x in [0.{k}1, 0.{k}2];\n")).collect();
    let all: Vec<_> = (0..8).map(|k| format!("eventually r{k}")).collect();
    let hopper =
        "subsystem S { state x in [-1, 1]; poisson dP rate 1; poisson dQ rate 1; d(x) = 0.5*dP - 0.5*dQ; }";
    let model =
        format!("{hopper}\n{goals}spec {{ from r0, r1; require {}; horizon 1; }}\n", all.join(" and "));
    assert_command("E204", &model, "emit tasks m.shs");
    assert_command("E500", &safe_ring(6, "0"), "emit sdpa m.shs --composition monolithic --degree 12");
}

#[test]
fn a_wrong_command_is_named() {
    assert_command("E600", SPRING, "explain E999");
    assert_command("E601", SPRING, "check m");
    assert_command("E602", SPRING, "m.shs -o absent/m.json");
    assert_command("E603", SPRING, "m.shs -o m.shs");
    assert_command("E604", SPRING, "verify m.shs");
    assert_command("E605", &SPRING.replace(" = ", "="), "fmt --check m.shs");
    assert_command("E620", SPRING, "simulate m.shs --step 1e-15");
}

#[test]
fn a_solver_that_is_missing_or_silent_is_named() {
    let (sandbox, arguments) = (Sandbox::with_model(SPRING), ["m.shs", "--verifier", "z3"]);
    let run = Run::from(sandbox.command(&arguments).env("PATH", sandbox.path("")).output().unwrap());
    assert_transcript("E610", SPRING, &arguments.join(" "), &run);

    let silent = shsc::Options::new().ask_z3(|_| Err("Z3 timed out".into()));
    let build = shsc::check(shsc::Source::new("m.shs", SPRING)).unwrap().build(&silent);
    let stderr = build.diagnostics().iter().map(|diagnostic| diagnostic.render(false)).collect();
    assert_transcript("W310", SPRING, &arguments.join(" "), &Run { stderr, ..run });
}

#[cfg(unix)]
#[test]
fn a_broken_link_to_the_editor_is_named() {
    let sandbox = Sandbox::new();
    let output = sandbox.command(&["lsp"]).stdin(std::fs::File::open(sandbox.path(".")).unwrap()).output();
    assert_transcript("E607", "a folder as standard input", "lsp", &output.unwrap().into());
}

/// Runs a command on a frozen artifact, after an edit that the transcript describes.
#[track_caller]
fn assert_artifact(code: &str, name: &str, command: &str, (pointer, value): (&str, Value)) {
    let path = format!("tests/artifacts/format-1/{name}.cert.json");
    let mut artifact: Value = serde_json::from_slice(&std::fs::read(project(&path)).unwrap()).unwrap();
    let source = format!("{path}, with {pointer} set to {value}\n");
    *artifact.pointer_mut(pointer).unwrap() = value;
    let sandbox = Sandbox::new();
    sandbox.write("a.json", artifact.to_string());
    assert_transcript(code, &source, command, &sandbox.run(&command.split(' ').collect::<Vec<_>>()));
}

#[test]
fn a_faulty_artifact_is_named() {
    assert_artifact("E400", "forever", "verify a.json", ("/results", json!(7)));
    assert_artifact("E401", "forever", "verify a.json", ("/format", json!(99)));
    assert_artifact("E402", "forever", "verify a.json", ("/sources/forever.shs", json!("const = 1;")));
    assert_artifact("E403", "forever", "verify a.json", ("/results/0/probability", json!(0.9999)));

    let sandbox = Sandbox::with_model(SPRING);
    sandbox.run(&["m.shs", "--target", "0.5"]).exits(0);
    sandbox.write("m.shs", SPRING.replace("noise = 0.5", "noise = 0.6"));
    let arguments = ["verify", "m.cert.json", "--model", "m.shs"];
    assert_transcript(
        "E404",
        "an artifact of m.shs, built with less noise\n",
        &arguments.join(" "),
        &sandbox.run(&arguments),
    );
}

#[test]
fn a_controller_that_cannot_be_run_as_proved_is_named() {
    let balance = std::fs::read_to_string(project("examples/balance.shs")).unwrap();
    let sandbox = Sandbox::with_model(&balance);
    sandbox.run(&["m.shs", "--target", "0.5"]).exits(0);
    // One step over the whole horizon holds the input still, which the guarantee does not cover.
    let arguments = ["simulate", "m.cert.json", "--paths=500", "--step=4"];
    assert_transcript("W620", &balance, &arguments.join(" "), &sandbox.run(&arguments));

    let huge = ring(500_000_000, "0", "all(node: x >= 1)", "always not marked; on exit stop");
    let options = shsc::Options::new().target("0.5".parse::<shsc::Probability>().unwrap());
    let build = shsc::check(shsc::Source::new("m.shs", huge.as_str())).unwrap().build(&options);
    let refusal = build.artifact().unwrap().controller().err().unwrap();
    assert_snapshot("E622", &huge, "artifact.controller()", &refusal.diagnostics()[0].render(false));
}
