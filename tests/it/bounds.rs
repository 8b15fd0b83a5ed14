//! Certified bounds against probabilities that are known in closed form.

use crate::common::{SPRING, project};
use shsc::{Build, Engine, Options, Probability, Solver, Source};
use std::f64::consts::PI;

fn build(text: &str, options: Options) -> Build {
    shsc::check(Source::new("m.shs", text)).unwrap().build(&options)
}

fn bounds(text: &str, options: Options) -> Vec<f64> {
    build(text, options).bounds().iter().map(|bound| bound.probability().to_f64()).collect()
}

fn aiming_at(target: f64) -> Options {
    Options::new().target(target.to_string().parse::<Probability>().unwrap())
}

fn model(subsystem: &str, start: &str, region: &str, spec: &str) -> String {
    format!(
        "subsystem S {{ {subsystem} }} region start = {start}; region r = {region}; spec {{ from start; {spec} }}"
    )
}

fn example(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap()
}

/// The search gets all its usual effort, and must end just below the truth.
#[track_caller]
fn assert_just_below(truth: f64, room: f64, text: &str) {
    let bound = bounds(text, Options::new())[0];
    assert!(bound <= truth && bound >= truth - room, "{bound} against {truth}");
}

/// The normal distribution function, by Simpson's rule.
fn normal(x: f64) -> f64 {
    let density = |k: f64| (-(k * x / 1000.0).powi(2) / 2.0).exp() / (2.0 * PI).sqrt();
    let panel = |k: f64| density(k) + 4.0 * density(k + 0.5) + density(k + 1.0);
    0.5 + (0..1000).map(|k| panel(k.into())).sum::<f64>() * x / 6000.0
}

#[test]
fn brownian_motion_stays_in_an_interval() {
    let term = |k: i32| {
        (-1f64).powi(k) / f64::from(2 * k + 1) * (-(f64::from(2 * k + 1) * PI * 0.5).powi(2) / 8.0).exp()
    };
    let text = model(
        "state x in [-2, 2]; brownian dW; d(x) = 0.5*dW;",
        "x in [0, 0]",
        "x in [-1, 1]",
        "require always r; horizon 1;",
    );
    assert_just_below(4.0 / PI * (0..20).map(term).sum::<f64>(), 0.005, &text);
}

#[test]
fn brownian_motion_with_drift_reaches_a_level() {
    // The first passage time to 1 under drift 1 and noise 0.5 is inverse Gaussian.
    let spread = 0.5 * 2f64.sqrt();
    let truth = normal(1.0 / spread) + 8f64.exp() * normal(-3.0 / spread);
    let subsystem = "state x in [-2, 2]; brownian dW; d(x) = dt + 0.5*dW;";
    assert_just_below(
        truth,
        0.01,
        &model(subsystem, "x in [0, 0.1]", "x >= 1", "require eventually r; horizon 2;"),
    );
}

#[test]
fn a_jump_that_clears_the_unsafe_strip_and_leaves_the_domain_fails() {
    let subsystem = "state x in [-1, 2]; poisson dP rate 0.1; d(x) = -x*dt + 5*dP;";
    let spec = |exit| format!("require always not r; horizon 2; on exit {exit};");
    assert_just_below(
        (-0.2f64).exp(),
        0.005,
        &model(subsystem, "x in [0, 0.1]", "x in [1, 1.5]", &spec("fail")),
    );
    assert_just_below(1.0, 1e-6, &model(subsystem, "x in [0, 0.1]", "x in [1, 1.5]", &spec("stop")));
}

#[test]
fn a_window_asks_only_about_its_own_times() {
    let subsystem = "state x in [-3, 3]; brownian dW; d(x) = 0.5*dW;";
    assert_just_below(
        normal(2.0),
        0.02,
        &model(subsystem, "x in [0, 0]", "x <= 1", "require always[1, 1] r; horizon 2;"),
    );
}

#[test]
fn geometric_brownian_motion_stays_below_a_level_for_ever() {
    // x⁹ is a martingale.
    assert_just_below(1.0 - 0.5f64.powi(9), 1e-4, &example("forever"));
    assert!(bounds(&example("forever"), aiming_at(0.99))[0] >= 0.99);
}

#[test]
fn lasting_noise_proves_nothing_for_ever_and_says_why() {
    let build = build(&SPRING.replace("horizon 2", "horizon inf"), Options::new());
    assert_eq!(build.bounds()[0].probability().to_f64(), 0.0);
    assert!(build.diagnostics().iter().any(|note| note.message().contains("noise does not vanish")));
}

#[test]
fn a_model_that_cannot_be_safe_gets_0() {
    let text = model(
        "state x in [-3, 3]; d(x) = x*dt;",
        "x in [0.8, 0.9]",
        "x >= 2",
        "require always not r; horizon 1;",
    );
    let build = build(&text, Options::new());
    assert_eq!(build.bounds()[0].probability().to_f64(), 0.0);
    assert!(build.artifact().is_none());
    assert!(
        build.diagnostics().iter().any(|note| note.message().contains("task q0") && note.help().is_some())
    );
}

#[test]
fn units_and_offsets_do_not_matter() {
    let subsystem =
        "state x in [1e9 - 0.002, 1e9 + 0.002]; brownian dW; d(x) = (1e9 - x)/10000*dt + 5e-6*dW;";
    let within = |radius| format!("x in [1e9 - {radius}, 1e9 + {radius}]");
    let moved = model(subsystem, &within("0.0001"), &within("0.001"), "require always r; horizon 20000;");
    let (moved, plain) =
        (bounds(&moved, Options::new().degree(8))[0], bounds(SPRING, Options::new().degree(8))[0]);
    assert!(plain > 0.93 && (moved - plain).abs() < 1e-3, "{moved} against {plain}");
}

/// The engine is named, or counterexamples would step in when the solver finds nothing.
fn with_clarabel(options: Options) -> Options {
    options.engine(Engine::Sos).solver(Solver::Clarabel)
}

#[test]
fn clarabel_alone_proves_models_with_modes_stiff_drift_deadlines_and_no_horizon() {
    let floors = [
        ("kuramoto", 0.999),
        ("spring", 0.92),
        ("switching", 0.86),
        ("balance", 0.95),
        ("room", 0.9999),
        ("duffing", 0.715),
        ("order4", 0.992),
        ("dock", 0.93),
        ("forever", 0.99),
    ];
    for (name, floor) in floors {
        let found = bounds(&example(name), with_clarabel(aiming_at(floor)));
        assert!(!found.is_empty() && found.iter().all(|bound| *bound >= floor), "{name}: {found:?}");
    }
}

#[test]
fn both_solvers_reach_the_same_optimum() {
    // Without a horizon there are no splines, whose number would depend on the solver's speed.
    let (text, options) = (example("forever"), || Options::new().degree(4));
    let general = 1.0 - bounds(&text, with_clarabel(options()))[0];
    let structured = 1.0 - bounds(&text, options().engine(Engine::Sos).solver(Solver::Structured))[0];
    assert!(general < 0.1 && (general / structured - 1.0).abs() < 0.01, "{general} against {structured}");
}

/// Nejati, Soudjani and Zamani bound each triple of states with a barrier of its own, multiply along
/// each run and add up the runs. Both sides get barriers of the same degree.
#[test]
fn joint_barriers_are_no_worse_than_the_sum_of_products() {
    let text = example("automaton");
    let head = &text[..text.find("automaton Order").unwrap()];
    let options = || Options::new().degree(8);
    let risk = |from: &str, to: &str| {
        1.0 - bounds(
            &format!("{head} spec {{ from {from}; require always not {to}; horizon 3; }}"),
            options(),
        )[0]
    };
    let (p0_p1, p0_p2, p2_p0) = (risk("p0", "p1"), risk("p0", "p2"), risk("p2", "p0"));
    let from_p0 = p0_p1 * risk("p1", "p2") + p0_p2 * risk("p2", "p1");
    let from_p2 = p2_p0 * p0_p1 + risk("p2", "p3");
    let joint = bounds(&text, options());
    assert!(from_p0 < 0.05 && from_p2 < 0.3, "{from_p0} {from_p2}");
    assert!(joint[0] >= 1.0 - from_p0 && joint[1] >= 1.0 - from_p2, "{joint:?} against {from_p0} {from_p2}");
}
