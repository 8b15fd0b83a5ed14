//! The second engine, non-polynomial dynamics, and SMT solvers.

use crate::common::{SPRING, Sandbox, project};
use crate::proved::{CASCADE, model};
use serde_json::Value;
use shsc::{Build, Engine, Options, Probability, Source, Status};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

fn build(text: &str, options: Options) -> Build {
    shsc::check(Source::new("m.shs", text)).unwrap().build(&options)
}

fn bound(build: &Build) -> f64 {
    build.bounds()[0].probability().to_f64()
}

fn cegis() -> Options {
    Options::new().engine(Engine::Cegis)
}

fn aiming_at(target: f64) -> Options {
    cegis().target(target.to_string().parse::<Probability>().unwrap())
}

/// A hopeless search would spend its whole budget. The harmless twin of each hopeless model shows
/// that these few steps would prove it, were its spike overlooked.
fn briefly(options: Options) -> Options {
    let (stop, steps) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
    let options = options.stop_when(Arc::clone(&stop));
    options.on_progress(move |_| stop.store(steps.fetch_add(1, Ordering::Relaxed) >= 2, Ordering::Relaxed))
}

fn spring_artifact() -> Value {
    serde_json::from_str(&build(SPRING, aiming_at(0.8)).artifact().unwrap().to_json()).unwrap()
}

/// The ceilings are the true probabilities, from the backward equation.
#[test]
fn subdivisions_prove_each_kind_of_model() {
    let example = |name| std::fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap();
    // The exponential of the spring, and a second state that follows it.
    let curved = model(
        "state x in [0.1, 4]; state y in [-2, 2]; brownian dW;
         d(x) = x*(0.125 - log(x))*dt + 0.5*x*dW; d(y) = (0.2*x - 2*y)*dt;",
        "x in [exp(-0.1), exp(0.1)] and y in [0, 0.1]",
        "require always x in [exp(-1), exp(1)]; horizon 2;",
    );
    for (name, text, floor, ceiling) in [
        ("spring", example("spring"), 0.94, 0.9526),
        ("switching", example("switching"), 0.84, 0.9194),
        ("thermostat", example("thermostat"), 0.99, 0.9965),
        ("drain", example("drain"), 0.995, 0.9999),
        ("curved", curved, 0.7, 0.9526),
        ("network", CASCADE.into(), 0.9, 0.9526),
    ] {
        let build = build(&text, aiming_at(floor));
        assert!((floor..=ceiling).contains(&bound(&build)), "{name}: {}", bound(&build));
        let saved = build.artifact().unwrap().to_json();
        assert!(saved.contains("\"subdivision\"") && !saved.contains("\"squares\""), "{name}");
        assert_eq!(shsc::verify(saved).unwrap().bounds(), build.bounds(), "{name}");
    }
}

#[test]
fn both_engines_take_functions_in_drift_noise_jumps_and_rates() {
    for dynamics in [
        "d(x) = clamp(-5*tan(x/2), -1, 1)*dt + 0.2*sqrt(2 + x)*dW;",
        "d(x) = -4*log(1 + x/3)*dt + 0.3/(1 + abs(x))*dW;",
        "poisson dP rate exp(-x^2); d(x) = -2*x*dt + 0.3*dW + 0.2*cos(x)*dP;",
        "mode a { d(x) = -tanh(3*x)*dt + 0.3*dW; } mode b { d(x) = 0.3*dW; } \
         rate a -> b = 0.5; rate b -> a = 3 + sin(pi*x);",
    ] {
        let model = SPRING.replace("d(x) = -x*dt + noise*dW;", dynamics);
        for engine in [Engine::Cegis, Engine::Sos] {
            let build = build(&model, aiming_at(0.7).engine(engine));
            assert_eq!(build.status(), Status::Certified, "{engine:?}: {dynamics}");
        }
    }
}

#[test]
fn a_subdivision_does_not_prove_a_noisier_model() {
    let mut artifact = spring_artifact();
    artifact["sources"]["m.shs"] = SPRING.replace("noise = 0.5", "noise = 0.51").into();
    let error = shsc::verify(artifact.to_string()).unwrap_err();
    let message = error.diagnostics()[0].message();
    assert!(message.contains("flow obligation") && message.contains("Bernstein coefficient"), "{message}");
}

/// At a point that no grid holds, jumps out of the safe set come at a rate of `height`.
const SPIKE: &str = "\
const height = 1e12;
subsystem Trap {
  state x in [-2, 2];
  brownian dW;
  poisson dP rate height*exp(-1e14*(x - 0.0123456789)^2);
  d(x) = -x*dt + 0.5*dW + 1.5*dP;
}
region start = x in [-0.1, 0.1];
region safe = x in [-1, 1];
spec { from start; require always safe; horizon 2; }
";

#[test]
fn a_spike_between_the_samples_gets_no_bound_above_the_truth() {
    // The spike is 2e-7 wide with an integral above 1e5, so a path that starts on it has gathered a
    // hazard of thousands within the first hundredth of a second. The truth is below 0.001.
    for engine in [Engine::Cegis, Engine::Sos] {
        let options = || briefly(aiming_at(0.5).engine(engine).degree(4));
        assert!(bound(&build(SPIKE, options())) <= 0.001, "{engine:?}");
        assert!(
            bound(&build(&SPIKE.replace("height = 1e12", "height = 1e-3"), options())) >= 0.5,
            "{engine:?}"
        );
    }
}

#[test]
fn a_spike_in_the_drift_is_not_missed_either() {
    // The spike is a one-way valve. From just above it a path stays in a strip of width 0.1, which it
    // leaves upward within 0.1 s on average; by Markov's inequality, the truth is below 0.05.
    let valve = SPRING
        .replace("-x*dt", "(1e9*exp(-1e14*(x - 0.9000123)^2) - x)*dt")
        .replace("[-0.1, 0.1]", "[0.901, 0.902]");
    for engine in [Engine::Cegis, Engine::Sos] {
        let options = || briefly(aiming_at(0.1).engine(engine).degree(8));
        assert!(bound(&build(&valve, options())) <= 0.05, "{engine:?}");
        assert!(bound(&build(&valve.replace("1e9", "0"), options())) >= 0.1, "{engine:?}");
    }
}

#[test]
fn smt2_names_every_obligation_and_needs_no_valid_proof() {
    let sandbox = Sandbox::with_model(SPRING);
    let mut artifact = spring_artifact();
    let witnesses = artifact.to_string().matches("\"subdivision\"").count();
    artifact["sources"]["m.shs"] = SPRING.replace("noise = 0.5", "noise = 0.9").into();
    sandbox.write("a.json", artifact.to_string());
    let script = sandbox.run(&["emit", "smt2", "a.json"]).exits(0).stdout;
    assert_eq!(script.matches("(check-sat)").count(), witnesses);
    assert!(script.contains("(echo \"1: start obligation of `start`\")"), "{script}");
    assert!(sandbox.run(&["emit", "smt2", "m.shs"]).exits(1).stderr.contains("an artifact is needed"));
}

#[test]
fn a_missing_solver_is_an_error() {
    let sandbox = Sandbox::with_model(SPRING);
    let output = sandbox.command(&["m.shs", "--verifier", "z3"]).env("PATH", sandbox.path("")).output();
    let run = crate::common::Run::from(output.unwrap()).exits(1);
    assert!(run.stderr.contains("E610") && run.stderr.contains("no `z3` on the PATH"), "{}", run.stderr);
    sandbox.run(&["m.shs", "--verifier", "z3", "--engine", "sos"]).exits(2);
}

/// Stands in for a solver that gives one answer to every query.
fn always(answer: &'static str) -> Options {
    Options::new().degree(8).ask_z3(move |script| {
        let echoes = script.lines().filter_map(|line| line.strip_prefix("(echo "));
        Ok(echoes.map(|text| format!("{}\n{answer}\n", text.trim_end_matches(')'))).collect())
    })
}

#[test]
fn a_solver_without_an_answer_proves_nothing() {
    let silent = Options::new().ask_z3(|_| Err("it timed out".into()));
    for (options, message) in [(always("unknown"), "answered `unknown`"), (silent, "it timed out")] {
        let build = build(SPRING, options);
        assert_eq!(build.status(), Status::NotProved);
        assert!(build.diagnostics()[0].message().contains(message), "{:?}", build.diagnostics());
    }
}

#[test]
fn a_solver_that_lies_cannot_raise_the_bound() {
    let build = build(SPRING, always("unsat"));
    assert!((0.5..=0.9526).contains(&bound(&build)), "{}", bound(&build));
    shsc::verify(build.artifact().unwrap().to_json()).unwrap();
}
